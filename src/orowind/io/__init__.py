"""Read users' files and write the ones their tools need. Needs the `geo` extra."""

from .._extras import lazy_names

_HOMES = {
    "read_field": "fields",
    "read_inflows": "inflows",
    "read_mast": "masts",
    "read_points": "places",
    "read_roughness": "roughness",
    "read_section": "sections",
    "read_sounding": "soundings",
    "read_stations": "stations",
    "read_terrain": "terrain",
    "write_atm": "farsite",
    "write_field": "fields",
    "write_points": "points",
    "write_sectors": "streams",
    "write_series": "streams",
    "write_tiled": "tiled",
}
__all__ = sorted(_HOMES)
__getattr__ = lazy_names(__name__, _HOMES)
