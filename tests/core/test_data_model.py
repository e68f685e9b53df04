import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import UTM, hill_terrain, velocity
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import orowind as ow

GROUND = np.arange(20).reshape(4, 5)
FLAT = ow.Terrain(np.zeros((5, 6)), 100.0)


@pytest.mark.parametrize(
    "form",
    [np.ndarray.tolist, np.float32, np.asfortranarray, np.ma.array, lambda a: a[::-1].copy()[::-1]],
)
def test_any_array_like_gives_the_same_terrain(form):
    terrain = ow.Terrain(form(GROUND), 10)
    assert terrain.elevation.dtype == np.float64
    assert_array_equal(terrain.elevation, GROUND)


def test_terrain_keeps_its_own_locked_copy():
    ground, roughness = GROUND.astype(float), np.zeros((4, 5))
    terrain = ow.Terrain(ground, 10, roughness=roughness)
    ground[0, 0] = 99
    assert terrain.elevation[0, 0] == 0
    assert not roughness.any()
    assert_array_equal(terrain.roughness, 0.0002)
    with pytest.raises(ValueError, match="read-only"):
        terrain.elevation[0, 0] = 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"elevation": np.where(GROUND == 7, np.nan, GROUND)}, r"elevation has 1 NaN.*\[1, 2\]"),
        ({"elevation": np.ma.masked_equal(GROUND, 7)}, "masked"),
        ({"elevation": np.full((3, 3), -3e38)}, "fill values"),
        ({"elevation": np.zeros((2, 2, 2))}, "map"),
        ({"elevation": "hill"}, "real number"),
        ({"elevation": np.broadcast_to(0.0, (10**6, 10**6))}, "GiB of memory"),
        ({"spacing": 0}, "spacing must be positive"),
        ({"spacing": (10, -10)}, "spacing must be positive"),
        ({"roughness": 0}, "roughness must be positive"),
        ({"roughness": -np.ones((4, 5))}, "negative"),
        ({"roughness": np.full((4, 5), np.nan)}, "roughness has 20 NaN"),
        ({"roughness": np.ones((5, 4))}, "shape"),
    ],
)
def test_bad_terrain_is_refused_by_name(changes, cause):
    with pytest.raises(ow.InputError, match=cause):
        ow.Terrain(**{"elevation": GROUND, "spacing": 10, **changes})


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ow.Inflow(-1, 270), "speed"),
        (lambda: ow.Inflow(10, np.nan), "direction"),
        (lambda: ow.Inflow(10, 270, 0.12, roughness=0.1), "at or near the roughness"),
        (lambda: ow.Inflow(10, 270, north="magnetic"), "'true', 'grid'"),
        (lambda: ow.Inflow.power_law(10, 270, exponent=-1), "exponent"),
        (lambda: ow.Inflow.from_profile([10, 10], [4, 5], 270), "repeat"),
        (lambda: ow.Inflow.from_profile([10, 20], [4], 270), "one speed per height"),
        (lambda: ow.InflowRecord(["2020-01-02", "2020-01-01"], 5, 270), "times must increase"),
    ],
)
def test_bad_inflow_is_refused_by_name(make, cause):
    with pytest.raises(ow.InputError, match=cause):
        make()


@given(st.floats(0, 359.99), st.floats(0.01, 60))
def test_direction_and_speed_come_back_on_flat_ground(direction, speed):
    field = ow.nuatmos.solve(FLAT, ow.Inflow(speed, direction))
    assert_allclose(field.speed, speed)
    assert_allclose((field.direction - direction + 180) % 360, 180, atol=1e-9)


def test_a_west_wind_blows_along_x_and_a_south_wind_along_y():
    assert_allclose(velocity(ow.nuatmos.solve(FLAT, ow.Inflow(3, 270)))[:, 0, 2, 2], [3, 0, 0])
    assert_allclose(velocity(ow.nuatmos.solve(FLAT, ow.Inflow(3, 180)))[:, 0, 2, 2], [0, 3, 0])


def test_true_north_differs_from_grid_north_by_the_convergence():
    import pyproj

    terrain = ow.Terrain(np.zeros((5, 5)), 100, origin=(200_000, 6_600_000), crs=UTM)
    projection = pyproj.Proj(UTM)
    factors = projection.get_factors(*projection(200_200, 6_600_200, inverse=True))
    true = ow.nuatmos.solve(terrain, ow.Inflow(10, 270))
    grid = ow.nuatmos.solve(
        terrain, ow.Inflow(10, 270 - factors.meridian_convergence, north="grid")
    )
    assert abs(factors.meridian_convergence) > 4
    assert_allclose(true.direction, 270)
    assert_allclose(velocity(true), velocity(grid), atol=1e-5)


def test_a_crs_in_degrees_is_refused_for_a_terrain():
    with pytest.raises(ow.InputError, match="read_terrain"):
        ow.nuatmos.solve(ow.Terrain(np.zeros((4, 4)), 0.01, crs=4326), ow.Inflow(5, 0))


def test_a_field_is_frozen_and_pickles_with_its_flow():
    field = ow.nuatmos.solve(hill_terrain(), ow.Inflow(10, 250))
    copy = pickle.loads(pickle.dumps(field))
    assert_array_equal(velocity(copy.sample(33, -70, 57)), velocity(field.sample(33, -70, 57)))
    with pytest.raises(dataclasses.FrozenInstanceError):
        field.u = None


def test_sampling_agrees_with_the_maps_at_stored_and_other_heights():
    terrain, wind = hill_terrain(), ow.Inflow(10, 250)
    both = ow.nuatmos.solve(terrain, wind, heights=[80, 10])
    points = terrain.x, terrain.y[:, np.newaxis], both.heights.reshape(-1, 1, 1)
    for field in (both, ow.nuatmos.solve(terrain, wind)):
        assert_allclose(velocity(field.sample(*points)), velocity(both), atol=1e-12)
        assert_allclose(field.sample(*points).speedup, both.speedup)


@pytest.mark.parametrize(
    ("point", "cause"),
    [
        ((9e3, 0, 10), r"\(9000, 0\) is off the map"),
        ((0, 0, -1), "below the ground"),
        ((0, 0, 1e5), "above the top"),
        ((0, 0, 0.01), "roughness"),
        ((np.nan, 0, 10), "x must be"),
        (([0, 1], [0, 1, 2], 10), "broadcast"),
    ],
)
def test_bad_sample_points_are_refused(point, cause):
    with pytest.raises(ow.InputError, match=cause):
        ow.nuatmos.solve(FLAT, ow.Inflow(5, 0)).sample(*point)


def test_a_record_is_interpolated_as_vectors_and_not_across_long_gaps():
    times = ["2020-01-01T00:00", "2020-01-01T02:00+01:00", "2020-01-01T12:00Z"]
    record = ow.Stations(0, 0, 10, [[5], [5], [5]], [[350], [10], [90]], time=times)
    between = record.at("2020-01-01T00:30")
    assert_allclose([between.speed[0], between.direction[0]], [5 * np.cos(np.radians(10)), 0])
    assert_allclose(record.at(["2020-01-01T01:50", "2020-01-01T06:00"]).speed, [[5], [np.nan]])


@pytest.mark.parametrize("order", [("y", "x"), ("x", "y")])
@pytest.mark.parametrize("steps", [(1, 1), (-1, 1), (1, -1)])
def test_labelled_arrays_are_read_by_their_labels(order, steps):
    values, axes = np.arange(1.0, 10).reshape(3, 3) / 10, {"y": [0, 50, 100], "x": [0, 50, 100]}
    array = xr.DataArray(values, axes)[:: steps[0], :: steps[1]].transpose(*order)
    terrain = ow.Terrain(array, 50, roughness=array)
    forecast = ow.GriddedWind(array.x, array.y, 10, array, array)
    for found in (terrain.elevation, terrain.roughness, forecast.u[0]):
        np.testing.assert_array_equal(found, values)


def test_pandas_missing_values_are_missing():
    speed = pd.Series([5, pd.NA], dtype="Float64")
    assert np.isnan(ow.Stations([0, 1], 0, 10, speed, 270).speed).tolist() == [False, True]


def test_a_fill_value_in_an_array_warns():
    with pytest.warns(ow.InputWarning, match="fill value"):
        ow.Terrain([[100, -9999]], 30)


@pytest.mark.parametrize("north", [None, "grid"])
def test_a_crs_that_is_not_in_ground_metres_never_passes_in_silence(north):
    def solve(crs):
        terrain = ow.Terrain(np.zeros((3, 3)), 50, origin=(1e6, 8.4e6), crs=crs)
        ow.nuatmos.solve(terrain, ow.Inflow(5, 0, north=north))

    with pytest.warns(ow.ValidityWarning, match="0.50 m on the ground"):
        solve(3857)
    for crs in (2241, 4326, "foo"):
        with pytest.raises(ow.InputError, match=r"metres|not a coordinate"):
            solve(crs)
