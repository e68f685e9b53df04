"""Import optional dependencies on first use, naming the extra that brings a missing one."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any

_EXTRA_OF = {
    "rasterio": "geo",
    "pyproj": "geo",
    "xarray": "geo",
    "netCDF4": "geo",
    "pandas": "geo",
    "matplotlib": "plot",
    "click": "cli",
    "rich": "cli",
    "distributed": "dask",
}


def require(module: str) -> Any:
    """Import `module`; if it or a package it needs is an extra that is missing, say which."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        if package not in _EXTRA_OF:
            raise
        raise ModuleNotFoundError(
            f'this needs {package}; install it with: pip install "orowind[{_EXTRA_OF[package]}]"',
            name=package,
        ) from None


def lazy_names(package: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """A module `__getattr__` that imports each name from its home submodule when first used.

    A name whose home is itself is the submodule.
    """

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = require(f"{package}.{homes[name]}")
        return module if homes[name] == name else getattr(module, name)

    return find
