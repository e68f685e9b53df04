"""Stored fields, and the exports for other tools."""

import base64
import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import xarray as xr
from builders import ORIGIN, UTM, hill_terrain, velocity, write_dem
from numpy.testing import assert_allclose, assert_array_equal

import orowind as ow

HILL = hill_terrain(23, 17, (150), crs=UTM)
PATCHY = hill_terrain(23, 17, 150, roughness=np.where(np.arange(23) < 9, 0, [[0.1]] * 17))
MASTS = ow.Stations(
    ORIGIN[0] + np.array([-600, 0, 700]), ORIGIN[1], [3, 10, 40], [4, np.nan, 9], [250, 0, 265],
    name=["=1+1", "Østby", "c"], uncertainty=[0, 0, 0.5],
)  # fmt: skip
FORECAST = ow.GriddedWind(
    np.linspace(-3e3, 3e3, 30), np.linspace(-3e3, 3e3, 20), 10, *np.ones((2, 20, 30))
)
RUNS = {
    "log law": (ow.nuatmos, HILL, ow.Inflow(9, 250, 20, obukhov_length=-80), {}),
    "profile": (ow.nuatmos, HILL, ow.Inflow.from_profile([10, 90], [5, 8], [200, 220]), {}),
    "stations": (ow.nuatmos, HILL, MASTS, {"leave_one_out": True}),
    "layers": (ow.nuatmos, PATCHY, FORECAST, {"alpha": ow.nuatmos.AlphaLayers([1050], [0.1, 1])}),
    "alpha array": (ow.nuatmos, HILL, ow.Inflow.uniform(3, 10), {"alpha": np.ones((20, 17, 23))}),
    "lincom": (ow.lincom, PATCHY, ow.Inflow.power_law(7, 280), {"variant": "full"}),
    "lincom stations": (ow.lincom, HILL, MASTS, {}),
    "ridge": (ow.lincom, ow.Terrain(HILL.elevation[8], 150), ow.Inflow(7, 280), {}),
}


@pytest.fixture(scope="module")
def field():
    return ow.nuatmos.solve(HILL, ow.Inflow(10, 250), heights=[80, 10])


@pytest.mark.parametrize("name", ["wind.tif", "wind.nc"])
@pytest.mark.parametrize("run", RUNS)
def test_a_stored_field_comes_back_whole(tmp_path, run, name):
    model, terrain, wind, options = RUNS[run]
    field = model.solve(terrain, wind, heights=[50, 10], **options)
    ow.write_field(field, tmp_path / name)
    back = ow.read_field(tmp_path / name)
    for key in ("heights", "u", "v", "w", "direction", "speedup", "friction_velocity"):
        assert_array_equal(getattr(back, key), getattr(field, key))
    for key in ("elevation", "roughness", "bounds", "crs"):
        assert_array_equal(getattr(back.terrain, key), getattr(terrain, key))
    assert (back.model, back.north, back.diagnostics) == (
        field.model,
        field.north,
        field.diagnostics,
    )
    assert type(back.wind) is type(wind)
    if field.stations:
        assert back.stations.name == field.stations.name
        assert_array_equal(back.stations.residual, field.stations.residual)
    between = terrain.x[5], terrain.y[-1], 23.0
    assert_allclose(velocity(back.sample(*between)), velocity(field.sample(*between)))


@pytest.mark.parametrize("cells", [np.s_[:, :], np.s_[3:7, 2:5], np.s_[8:9, :], np.s_[:, 9:10]])
def test_gdal_finds_each_cell_of_a_netcdf_map_in_its_place(tmp_path, cells):
    ground = (HILL.elevation + 5 * np.arange(17)[:, np.newaxis] ** 1.2)[cells]
    terrain = ow.Terrain(ground, (150, 120), origin=ORIGIN, crs=UTM)
    field = ow.lincom.solve(terrain, ow.Inflow(10, 250))
    ow.write_field(field, tmp_path / "wind.nc")
    centres = np.reshape(np.meshgrid(terrain.x, terrain.y), (2, -1)).T
    with rasterio.open(f"netcdf:{tmp_path / 'wind.nc'}:speed") as speed:
        assert speed.crs == rasterio.CRS.from_user_input(UTM)
        assert sorted(speed.bounds) == pytest.approx(sorted(terrain.bounds))
        assert_array_equal(np.ravel(list(speed.sample(centres))), field.speed.ravel())


def test_netcdf_is_labelled_for_xarray(tmp_path, field):
    ow.write_field(field, tmp_path / "wind.nc")
    stored = xr.load_dataset(tmp_path / "wind.nc")
    assert_array_equal(stored.u.sel(height=80), field.to_xarray().u.sel(height=80))
    assert (stored.speed.units, stored.north, stored.model) == ("m s-1", "true", "nuatmos")
    assert json.loads(stored.orowind)["wind"]["direction"] == 250


def test_a_newer_format_and_a_foreign_file_are_refused(tmp_path, field):
    ow.write_field(field, tmp_path / "wind.tif")
    with rasterio.open(tmp_path / "wind.tif", "r+") as dataset:
        dataset.update_tags(orowind='{"format_version": 99}')
    with pytest.raises(ow.InputError, match="upgrade orowind"):
        ow.read_field(tmp_path / "wind.tif")
    with pytest.raises(ow.InputError, match="not written by orowind"):
        ow.read_field(write_dem(tmp_path / "dem.tif", HILL))


@pytest.mark.parametrize(
    ("units", "speed"), [("metric", 36.0), ("english", 22.369 * np.log(203.2) / np.log(333.33))]
)
def test_atm_grids_are_in_farsites_units_and_from_grid_north(tmp_path, units, speed):
    flat = ow.Terrain(np.zeros((5, 6)), 100, origin=(200_000, 7_000_000), crs="EPSG:32633")
    field = ow.nuatmos.solve(flat, ow.Inflow(10, 270))
    assert_allclose(field.direction, 270)
    assert flat.convergence == pytest.approx(-5.3, abs=0.1)
    when = {"time": "2024-07-04T20:30Z", "timezone": "America/Denver"}
    ow.io.write_atm(field, tmp_path / "a fire.atm", units=units, **when)
    lines = (tmp_path / "a fire.atm").read_text().splitlines()
    assert lines == ["WINDS", units.upper(), "07 04 1430 a_fire_vel.asc a_fire_ang.asc"]
    for kind, expected in {"vel": speed, "ang": 270 - flat.convergence}.items():
        with rasterio.open(tmp_path / f"a_fire_{kind}.asc") as grid:
            assert_allclose(grid.read(1), expected, atol=0.006)
            assert (tuple(grid.bounds), grid.crs.to_epsg()) == (flat.bounds, 32633)


def test_vtk_points_follow_the_terrain(tmp_path, field):
    ow.write_field(field, tmp_path / "wind.vts")
    arrays = {
        element.get("Name"): np.frombuffer(base64.b64decode(element.text)[8:])
        for element in ElementTree.parse(tmp_path / "wind.vts").iter("DataArray")
    }
    points = arrays["points"].reshape(2, *HILL.shape, 3)
    assert_allclose(points[..., 2], [HILL.elevation + 10, HILL.elevation + 80])
    assert_array_equal(arrays["wind"].reshape(points.shape)[..., 1], field.v[::-1])
    ow.write_field(field, tmp_path / "wind.vtk")
    legacy = (tmp_path / "wind.vtk").read_bytes().split(b"DIMENSIONS 23 17 2\nPOINTS 782 double\n")
    assert_array_equal(np.frombuffer(legacy[1], ">f8", points.size), points.ravel())


def test_points_are_written_with_names_that_stay_text(tmp_path, field):
    names = ["=1+1", "+a", "-b", "@c", "Østby, north"]
    ow.io.write_points(field, tmp_path / "at.csv", HILL.x[:5], HILL.y[3], 10, name=names)
    with (tmp_path / "at.csv").open(encoding="utf-8-sig", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["name"] for row in rows] == ["'=1+1", "'+a", "'-b", "'@c", "Østby, north"]
    assert [float(row["speed (m/s)"]) for row in rows] == pytest.approx(field.speed[1, 3, :5])
    assert (rows[0]["north_reference"], rows[0]["orowind_version"]) == ("true", ow.__version__)


def test_an_input_is_never_overwritten_even_through_a_link(tmp_path, field):
    dem = write_dem(tmp_path / "dem.tif", HILL)
    (tmp_path / "link.tif").symlink_to(dem)
    before = dem.read_bytes()
    ow.read_terrain(dem)
    for path in (dem, tmp_path / "link.tif"):
        with pytest.raises(ow.InputError, match="is an input"):
            ow.write_field(field, path)
    assert dem.read_bytes() == before


@pytest.mark.parametrize("name", ["wind.tif", "wind.nc", "wind.atm", "wind.vts"])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, field, name, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    (tmp_path / name).write_text("old")
    monkeypatch.setattr("pathlib.Path.replace", interrupt)
    with pytest.raises(KeyboardInterrupt):
        ow.write_field(field, tmp_path / name)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "old")]
