"""What the tests and the benchmarks share."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public terrain and measurements."""
    folder = os.environ.get("OROWIND_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set OROWIND_DATA to the folder of public validation data")
    return Path(folder)
