"""Bridges to other packages: PyWake, FLORIS and xarray."""

from .data_arrays import terrain_from_xarray
from .wake_models import floris_map, pywake_site

__all__ = ["floris_map", "pywake_site", "terrain_from_xarray"]
