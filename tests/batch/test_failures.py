"""Runs whose processes die. Everything here stays on this machine's loopback."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from builders import hill_terrain, rough_ground, velocity
from numpy.testing import assert_array_equal

import orowind as ow


@pytest.fixture(scope="module")
def client():
    from distributed import Client

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with Client(n_workers=2, threads_per_worker=1, **local) as started:
        yield started


@pytest.mark.parametrize("model", [ow.nuatmos, ow.lincom], ids=["nuatmos", "lincom"])
def test_a_sweep_on_dask_equals_the_serial_one(client, model):
    prepared = model.prepare(hill_terrain())
    remote = ow.batch.sectors(prepared, directions=36, executor=client.get_executor())
    assert_array_equal(remote.speedup, ow.batch.sectors(prepared, directions=36).speedup)


def test_tiles_on_dask_equal_the_serial_ones_though_a_worker_is_killed(client):
    terrain, wind = ow.Terrain(rough_ground(200, 240), 60), ow.Inflow(10, 235)
    victims = list(client.run(os.getpid).values())[:1]
    assert victims != [os.getpid()]

    def kill_once(fraction):
        if fraction > 0.2 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    remote = ow.batch.tiled(terrain, wind, tile=50, executor=client, progress=kill_once)
    assert not victims
    assert_array_equal(velocity(remote), velocity(ow.batch.tiled(terrain, wind, tile=50)))


SERIES = """
import os, sys, numpy as np, orowind as ow
ground = 50 * np.hanning(30)[:, None] * np.hanning(40)
hours = np.arange(100)
record = ow.InflowRecord(np.datetime64("2024-01-01T00") + hours, 5 + hours % 7, 17 * hours)
def die(fraction):
    if fraction > float(sys.argv[2]):
        os.kill(os.getpid(), 9)
model = ow.nuatmos.prepare(ow.Terrain(ground, 50))
ow.io.write_series(model, record, sys.argv[1], progress=die)
"""


def test_a_killed_series_resumes_to_the_same_result(tmp_path):
    def run(name, until):
        return subprocess.run([sys.executable, "-c", SERIES, tmp_path / name, until]).returncode

    assert run("resumed.nc", "0.5") == -9
    assert not (tmp_path / "resumed.nc").exists()
    assert run("resumed.nc", "2") == run("whole.nc", "2") == 0
    resumed, whole = (xr.load_dataset(tmp_path / name) for name in ("resumed.nc", "whole.nc"))
    xr.testing.assert_identical(resumed, whole)
    assert np.ptp(whole.speed.values) > 5
