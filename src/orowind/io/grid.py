"""The layout of a map without its values, and the choice of a metric CRS for it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyproj
from affine import Affine

from .._checks import Array
from ..errors import InputError
from ..terrain import Terrain

_LARGEST_DISTORTION = 0.02  # of map length over ground length, before a CRS is given up for UTM


@dataclass(frozen=True)
class Grid:
    """Cells as a Terrain has them: row 0 in the south, `origin` at the centre of cell [0, 0]."""

    shape: tuple[int, int]
    spacing: tuple[float, float]
    origin: tuple[float, float]
    crs: str | None

    @classmethod
    def of(cls, terrain: Terrain) -> "Grid":
        return cls(terrain.shape, terrain.spacing, terrain.origin, terrain.crs)

    @classmethod
    def inside(cls, bounds: Any, spacing: tuple[float, float], crs: str | None) -> "Grid":
        """The whole cells that fit in (west, south, east, north), from the north-west corner."""
        (west, south, east, north), (dx, dy) = map(float, bounds), spacing
        ny, nx = int((north - south) / dy + 1e-6), int((east - west) / dx + 1e-6)
        if min(nx, ny) < 1:
            raise InputError(
                f"cells of {dx:g} m do not fit in a map of {east - west:.0f} × {north - south:.0f} "
                "m; use a finer resolution"
            )
        return cls((ny, nx), spacing, (west + dx / 2, north - (ny - 0.5) * dy), crs)

    @property
    def x(self) -> Array:
        return self.origin[0] + self.spacing[0] * np.arange(self.shape[1], dtype=np.float64)

    @property
    def y(self) -> Array:
        return self.origin[1] + self.spacing[1] * np.arange(self.shape[0], dtype=np.float64)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        (ny, nx), (dx, dy), (x, y) = self.shape, self.spacing, self.origin
        return x - dx / 2, y - dy / 2, x + (nx - 0.5) * dx, y + (ny - 0.5) * dy

    @property
    def transform(self) -> Affine:
        """GDAL's transform, whose row 0 is in the north."""
        west, _, _, north = self.bounds
        return Affine(self.spacing[0], 0.0, west, 0.0, -self.spacing[1], north)

    def window(self, rows: slice, columns: slice) -> "Grid":
        """A part of the grid; the slices give both their ends."""
        (x, y), (dx, dy) = self.origin, self.spacing
        shape = rows.stop - rows.start, columns.stop - columns.start
        return replace(self, shape=shape, origin=(x + columns.start * dx, y + rows.start * dy))

    def terrain(self, elevation: Array, **options: Any) -> Terrain:
        return Terrain(elevation, self.spacing, origin=self.origin, crs=self.crs, **options)


def parse_crs(crs: Any) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f'crs={crs!r:.80} is not a coordinate reference system; use one like "EPSG:32612"'
        ) from None


def crs_name(crs: pyproj.CRS) -> str:
    """The code that a CRS carries, or else its WKT."""
    code = crs.to_json_dict().get("id")
    return f"{code['authority']}:{code['code']}" if code else crs.to_wkt()


def metric_crs(crs: pyproj.CRS, x: float, y: float) -> pyproj.CRS:
    """`crs` if its units are ground metres around (x, y), and otherwise the UTM zone there."""
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    lon, lat = to_degrees.transform([x, x + 1, x], [y, y, y + 1])
    if not (np.isfinite(lon[0]) and abs(lat[0]) <= 90):
        raise InputError(f"({x:.8g}, {y:.8g}) is not a place in {crs.name}; check the CRS")
    if crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1:
        bearing, _, length = pyproj.Geod(ellps="WGS84").inv(
            [lon[0]] * 2, [lat[0]] * 2, lon[1:], lat[1:]
        )
        steps = np.multiply(length, [np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
        scales = np.linalg.svd(steps, compute_uv=False)
        if np.linalg.det(steps) > 0 and np.abs(scales - 1).max() <= _LARGEST_DISTORTION:
            return crs
    if not -80 <= lat[0] <= 84:  # beyond UTM lie the two polar stereographic zones
        return pyproj.CRS.from_epsg(5041 if lat[0] > 0 else 5042)
    return pyproj.CRS.from_epsg((32601 if lat[0] >= 0 else 32701) + int((lon[0] + 180) % 360 // 6))
