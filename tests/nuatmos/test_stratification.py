from functools import partial

import numpy as np
import pytest
from builders import hill_terrain, velocity
from numpy.testing import assert_allclose

import orowind as ow
from orowind import nuatmos

HILL = ow.exact.terrain_of(partial(ow.exact.polynomial_hill, height=500), size=6000, spacing=75)
WEST = ow.Inflow.uniform(5, 270)


def sounding_of(frequencies, altitudes, **wind):
    """Layers of even buoyancy frequency, at about 280 K."""
    lapse = np.square(frequencies) * 280 / 9.81 - 0.0098
    return nuatmos.Sounding(
        altitudes, 280 + np.r_[0, np.cumsum(lapse * np.diff(altitudes))], **wind
    )


def test_the_papers_formulas():
    assert_allclose(nuatmos.froude_number(5, [0.02, 0], 500), [0.5, np.inf])
    assert_allclose(nuatmos.dividing_streamline(500, [0.2, 1.5, np.inf]), [400, 0, 0])
    assert_allclose(nuatmos.alpha_from_froude([4, 0.3, np.inf]), [0.65**0.5, 0.01, 1])
    assert_allclose(nuatmos.alpha_from_froude([2, 0.7], equation=32), [0.85**0.5, 0.01])


def test_snyders_integral_reduces_to_the_simple_form():
    sounding = sounding_of([0.02], [0, 500])
    assert sounding.dividing_streamline(HILL, WEST) == pytest.approx(250, rel=0.02)
    assert sounding.dividing_streamline(HILL, ow.Inflow.uniform(20, 0)) == 0


def test_snyders_integral_counts_only_the_stable_layer():
    sounding = sounding_of([0.04, 0], [0, 200, 1000], speed=5)
    # N² [(h − H)² − (h − 200)²] = U²
    assert sounding.dividing_streamline(HILL) == pytest.approx(500 - np.hypot(125, 300), rel=0.02)


def test_the_layer_procedure():
    altitudes = np.arange(0, 2001, 20)
    frequencies = np.select([altitudes[1:] <= 600, altitudes[1:] <= 1400], [0.015, 0], 0.008)
    alpha = sounding_of(frequencies, altitudes).alpha(HILL, WEST)
    assert_allclose(alpha.boundaries, [500 * (1 - 5 / 7.5), 600, 1400], rtol=0.02)
    expected = nuatmos.alpha_from_froude([0, 5 / (0.015 * 500), np.inf, 5 / (0.008 * 600)])
    assert_allclose(alpha.values, expected, atol=0.04)


def test_unstable_air_is_neutral():
    assert nuatmos.Sounding([0, 1000], [300, 285]).alpha(HILL, WEST).values.tolist() == [1]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: nuatmos.Sounding([0, 100], [15, 14]), "kelvin"),
        (lambda: nuatmos.Sounding([0, 0], [280, 281]), "each given once"),
        (lambda: sounding_of([0.01], [0, 500]).alpha(HILL), "no speeds"),
        (lambda: sounding_of([0.01], [0, 500]).alpha(hill_terrain(), WEST), "datum"),
        (lambda: nuatmos.AlphaLayers([100], [1]), "need 2 values"),
        (lambda: nuatmos.alpha_from_froude(1, equation=31), "33"),
    ],
)
def test_bad_stratification_is_refused(make, cause):
    with pytest.raises(ow.InputError, match=cause):
        make()


def test_every_form_of_a_constant_alpha_is_the_same():
    terrain = hill_terrain(21, 17)
    expected = velocity(nuatmos.solve(terrain, WEST, alpha=0.3))
    for alpha in (
        np.full((20, 17, 21), 0.3),
        nuatmos.AlphaLayers([1050], [0.3, 0.3]),
        lambda z: 0.3,
    ):
        assert_allclose(velocity(nuatmos.solve(terrain, WEST, alpha=alpha)), expected, atol=1e-5)


def test_alpha_by_altitude_matches_alpha_by_node():
    def alpha(altitude):
        return 1 - 0.8 * np.exp(-altitude / 300)

    by_altitude = nuatmos.solve(HILL, WEST, alpha=alpha)
    by_node = nuatmos.solve(HILL, WEST, alpha=alpha(nuatmos.sigma_levels(by_altitude).altitude))
    assert_allclose(velocity(by_node), velocity(by_altitude), atol=0.02)


def test_streamlines_follow_the_exact_stream_surfaces():
    hill = partial(ow.exact.stream_surface_hill, radius=500, level=300)
    field = nuatmos.solve(ow.exact.terrain_of(hill, size=8000, spacing=80), WEST)
    lines = ow.trace_streamlines(field, -2500, [0, 0, 400], [0, 100, 200])
    for line in lines:
        distance = np.linalg.norm([line.x, line.y, line.altitude], axis=0)
        level = line.altitude * np.sqrt(1 - (500 / distance) ** 3)
        assert line.x[-1] > 3900
        assert np.ptp(level[np.abs(line.x) < 2500]) < 8
        assert line.time[-1] == pytest.approx(6500 / 5, rel=0.05)
    [back] = ow.trace_streamlines(field, line.x[-1], line.y[-1], line.height[-1], backward=True)
    assert np.interp(-2500, back.x[::-1], back.y[::-1]) == pytest.approx(400, abs=1)


def test_streamlines_end_in_a_calm():
    [line] = ow.trace_streamlines(nuatmos.solve(HILL, ow.Inflow(0, 0)), 0, 0, 10)
    assert line.x.size == 1


def test_streamlines_sink_towards_the_crest_as_alpha_falls():
    clearances = []
    for alpha in (1, 0.6, 0.3, 0.1, 0.01):
        field = nuatmos.solve(HILL, WEST, alpha=alpha)
        assert field.diagnostics.iterations <= 40
        [line] = ow.trace_streamlines(field, -2500, 0, 600)
        clearances.append(np.interp(0, line.x, line.height))
    assert (np.diff(clearances) < 0).all()


def test_flow_below_the_dividing_streamline_goes_round():
    stable = nuatmos.solve(HILL, WEST, alpha=sounding_of([0.016], [0, 500]).alpha(HILL, WEST))
    assert stable.diagnostics.iterations <= 40
    [around], [over] = (
        ow.trace_streamlines(field, -2500, 100, 80) for field in (stable, nuatmos.solve(HILL, WEST))
    )
    assert around.altitude.max() < 190 < 350 < over.altitude.max()
    assert around.y.max() > 600
