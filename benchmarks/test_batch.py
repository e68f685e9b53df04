"""Many winds in the time of a few solves, and a region that is solved in tiles."""

from functools import partial

import numpy as np
import pytest
import rasterio
from measures import best_time, mebibytes, run_python

import orowind as ow

WIND = ow.Inflow(8.3, 222, 3)


@pytest.fixture(scope="module")
def terrain(data):
    return ow.read_terrain(data / "big_butte/dem_30m.tif", roughness=0.01, resolution=87)


@pytest.fixture
def against_one_solve(record, terrain):
    def compare(case, call):
        solve = partial(ow.nuatmos.solve, terrain, WIND)
        ours, one = np.min([(best_time(call, 2), best_time(solve, 10)) for _ in range(3)], axis=0)
        record(case, ours, "one solve, 10⁶ nodes", one)

    return compare


def scattered(terrain, count):
    rng = np.random.default_rng(0)
    return rng.choice(terrain.x[20:-20], count), rng.choice(terrain.y[20:-20], count)


def test_sectors(against_one_solve, terrain):
    against_one_solve(
        "NUATMOS, 36 sectors on the whole map",
        lambda: ow.batch.sectors(ow.nuatmos.prepare(terrain), directions=36),
    )


def test_a_year_of_hours(against_one_solve, terrain):
    hours = np.arange(8760)
    year = ow.InflowRecord(np.datetime64("2025-01-01T00") + hours, 2 + hours % 13, 7.3 * hours)
    against_one_solve(
        "NUATMOS, 8,760 hours at 20 points",
        lambda: ow.batch.series(ow.nuatmos.prepare(terrain), year, points=scattered(terrain, 20)),
    )


def test_ten_stations(against_one_solve, terrain):
    stations = ow.Stations(
        *scattered(terrain, 10), 3, 5 + np.arange(10) / 3, 200 + 5 * np.arange(10)
    )
    against_one_solve("NUATMOS from 10 stations", lambda: ow.nuatmos.solve(terrain, stations))


# VmHWM, unlike getrusage, does not start from the peak of the process that started this one.
TILED = """
import pathlib, sys, orowind as ow
ow.io.write_tiled(sys.argv[1], ow.Inflow(10, 250), sys.argv[2])
print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
"""


@pytest.mark.skipif("sys.platform != 'linux'", reason="reads the peak memory from /proc")
def test_a_region_in_tiles(record, tmp_path):
    x = 30.0 * np.arange(2240)
    ground = 200 * np.outer(np.sin(x / 900), np.cos(x / 1300)) + 300 * np.sin(x / 7000)
    layout = {"count": 1, "dtype": "float32", "transform": rasterio.Affine(30, 0, 0, 0, -30, 0)}
    with rasterio.open(tmp_path / "dem.tif", "w", "GTiff", *ground.shape, **layout) as dem:
        dem.write(ground, 1)
    peaks = []

    def run():
        peaks.append(1024 * int(run_python("-c", TILED, dem.name, tmp_path / "wind.tif")))

    seconds = best_time(run, 1)
    note = f"the process peaks at {mebibytes(peaks[0])}"
    record("NUATMOS in tiles, 10⁸ nodes, file to file", seconds, note=note)
