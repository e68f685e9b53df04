from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import orowind as ow
from orowind import exact

WEST = ow.Inflow.uniform(1, 270)


def summit_speed(hill, size, spacing, **options):
    terrain = exact.terrain_of(hill, size=size, spacing=spacing)
    return ow.nuatmos.solve(terrain, WEST, heights=[0], **options).sample(0, 0, 0).speed


def smooth_hill_errors(spacing, levels):
    hill = partial(exact.stream_surface_hill, radius=500, level=300)
    terrain = exact.terrain_of(hill, size=6000, spacing=spacing)
    field = ow.nuatmos.solve(terrain, WEST, levels=levels, top=2700)
    x = terrain.x[np.abs(terrain.x) <= 1000]
    y, height = x[:, np.newaxis], np.linspace(0, 300, 31).reshape(-1, 1, 1)
    wind = field.sample(x, y, height)
    truth = exact.sphere_flow(x, y, terrain.elevation_at(x, y) + height, radius=500)
    return np.abs(np.subtract([wind.u, wind.v, wind.w], truth)).max(axis=(1, 2, 3))


def test_closed_forms_match_the_published_values():
    assert exact.sphere_flow(0, 0, 2, radius=2) == (1.5, 0, 0)
    assert exact.cylinder_flow([0, -2], [2, 0], radius=2)[0].tolist() == [2, 0]
    assert_allclose(exact.ellipsoid_speedup(length=300, width=900, height=300), 1.8039, atol=1e-4)
    assert_allclose(exact.ellipsoid_speedup(length=1200, width=300, height=300), 1.0816, atol=1e-4)
    crest = exact.stream_surface_hill(0, 0, radius=500, level=300)
    assert_allclose(exact.sphere_flow(0, 0, crest, radius=500)[0], 1.3564, atol=1e-4)


def test_hemisphere():
    speed = summit_speed(partial(exact.hemisphere, radius=500), 6000, 50, top=2500)
    assert speed == pytest.approx(1.5, rel=0.02)


@pytest.mark.parametrize(("length", "width"), [(300, 900), (1200, 300)])
def test_ellipsoids(length, width):
    axes = {"length": length, "width": width, "height": 300}
    speed = summit_speed(partial(exact.ellipsoid, **axes), 6000, 50)
    assert speed == pytest.approx(exact.ellipsoid_speedup(**axes), rel=0.02)


def test_half_cylinder_on_oblong_cells():
    speed = summit_speed(partial(exact.half_cylinder, radius=500), (12_000, 20_000), (50, 1000))
    assert speed == pytest.approx(2, rel=0.03)


def test_smooth_hill_error_falls_with_the_mesh():
    coarse, fine = smooth_hill_errors(100, 16), smooth_hill_errors(50, 31)
    assert coarse.max() <= 0.02
    assert fine.max() <= 0.007
    assert (fine < coarse / 2.5).all()


@pytest.mark.parametrize("alpha", [0.25, 0.5, 2.0])
def test_alpha_is_a_rescaling_of_height(alpha):
    def solve(scale, **options):
        hill = partial(exact.gaussian_hill, height=100 * scale, radius=400)
        terrain = exact.terrain_of(hill, size=3000, spacing=60)
        heights = np.multiply([0, 20, 150], scale)
        return ow.nuatmos.solve(terrain, WEST, heights=heights, top=900 * scale, **options)

    direct, rescaled = solve(1, alpha=alpha), solve(1 / alpha)
    assert_allclose(
        [direct.u, direct.v, direct.w], [rescaled.u, rescaled.v, alpha * rescaled.w], atol=1e-5
    )


def test_polynomial_hill_is_near_the_papers_model():
    speed = summit_speed(partial(exact.polynomial_hill, height=500), 6000, 50)
    assert speed == pytest.approx(1.33, rel=0.05)
