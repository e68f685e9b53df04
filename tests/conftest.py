import importlib
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

import orowind

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# Hypothesis also draws the constants in the modules loaded so far. With all of them loaded, its
# examples do not depend on which tests a worker ran before.
PACKAGE = Path(orowind.__file__).parent
for source in sorted(PACKAGE.rglob("*.py")):
    name = ".".join(source.relative_to(PACKAGE.parent).with_suffix("").parts)
    importlib.import_module(name.removesuffix(".__init__"))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run `orowind ...` in a scratch folder; gives .status, .out and .err."""
    from orowind.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run
