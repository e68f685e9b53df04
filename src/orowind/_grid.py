"""The layout of a map without its values."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._checks import Array
from .errors import InputError
from .terrain import Terrain

Window = tuple[slice, slice]
"""Rows and columns, each with both its ends given."""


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

    def window(self, rows: slice, columns: slice) -> "Grid":
        (x, y), (dx, dy) = self.origin, self.spacing
        shape = rows.stop - rows.start, columns.stop - columns.start
        return replace(self, shape=shape, origin=(x + columns.start * dx, y + rows.start * dy))

    def terrain(self, elevation: Array, **options: Any) -> Terrain:
        return Terrain(elevation, self.spacing, origin=self.origin, crs=self.crs, **options)
