"""Ground shapes, transects, Davenport's classes and the flows made by a source."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orowind as ow
from orowind.exact import sources


def plane(**place):
    """Rises by 0.1 along +x and by 0.02 along +y."""
    y, x = np.mgrid[:41, :61] * 10.0
    return ow.Terrain(0.1 * x + 0.02 * y, 10, **place)


@given(st.floats(0, 360))
def test_a_transect_runs_downwind_across_the_whole_map(direction):
    x, ground = ow.hill2d.transect(plane(), direction, through=(300, 200))
    angle = np.radians(direction)
    slope = -0.1 * np.sin(angle) - 0.02 * np.cos(angle)
    assert ground[1:-1] == pytest.approx(34 + slope * x[1:-1])
    assert -x[0] == x[-1] >= 200


def test_a_transect_follows_true_north_unless_told_otherwise():
    pytest.importorskip("pyproj")
    terrain, point = plane(origin=(750e3, 66e5), crs=32632), (750300, 6600200)
    assert terrain.convergence > 3
    true = ow.hill2d.transect(terrain, 270, through=point)
    turned = ow.hill2d.transect(terrain, 270 - terrain.convergence, through=point, north="grid")
    assert np.array(true) == pytest.approx(np.array(turned))


def test_a_transect_passes_through_the_summit_by_default():
    x, ground = ow.hill2d.transect(ow.Terrain([0, 1, 5, 2, 0, 0], 10), 90)
    assert x.tolist() == [-30, -20, -10, 0, 10, 20]
    assert ground.tolist() == [0, 0, 2, 5, 1, 0]


@pytest.mark.parametrize(("through", "message"), [((-99, 0), "off the map"), ((0, 0), "3 cells")])
def test_a_transect_that_misses_the_map_is_refused(through, message):
    with pytest.raises(ow.InputError, match=message):
        ow.hill2d.transect(plane(), 315, through=through)


def test_shapes():
    assert ow.hill2d.thesis_hill([0, 0.4], half_width=0.4).tolist() == [0.3, 0.15]
    bank = ow.hill2d.embankment([-30, -11, 0, 5, 17], height=6, crest_width=10)
    assert bank.tolist() == [0, 3, 6, 6, 0]


def test_davenports_classes():
    assert ow.hill2d.davenport("wooded", 30)([43, 430, 900]) == pytest.approx(
        [15.744, 30, 30], 1e-4
    )
    assert ow.hill2d.davenport("city", 8, height=10)(10) == pytest.approx(8)
    with pytest.raises(ow.InputError, match="'open', 'wooded', 'city'"):
        ow.hill2d.davenport("forest", 10)


def test_rankines_half_body_has_its_known_points():
    ground = sources.rankine_half_body([-5, -2 / np.pi, 0, 1e9], height=2)
    assert ground == pytest.approx([0, 0, 1, 2], abs=1e-6)
    assert sources.rankine_flow(-2 / np.pi, 0, height=2) == pytest.approx((0, 0))
    x = np.linspace(-0.5, 3, 2001)
    fastest = np.hypot(*sources.rankine_flow(x, sources.rankine_half_body(x, height=2), height=2))
    assert fastest.max() == pytest.approx(1.26, abs=0.001)


@pytest.mark.parametrize(
    ("hill", "flow", "size"),
    [
        (sources.rankine_half_body, sources.rankine_flow, {"height": 2}),
        (sources.tanh_source_hill, sources.tanh_source_flow, {"height": 2, "depth": 0.7}),
        (sources.tanh_source_hill, sources.tanh_source_flow, {"height": 2, "depth": 0.001}),
    ],
)
def test_a_source_flow_runs_along_its_ground(hill, flow, size):
    x = np.linspace(-0.5, 6, 14)
    u, w = flow(x, hill(x, **size), **size)
    assert w / u == pytest.approx((hill(x + 1e-5, **size) - hill(x - 1e-5, **size)) / 2e-5, 1e-5)
    assert hill(1e9, **size) == pytest.approx(2)
    with pytest.raises(ow.InputError, match="infinite"):
        flow(0, 0, **size)
