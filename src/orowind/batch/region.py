"""A terrain too large to hold, seen a window at a time and as a coarse overview."""

import os
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, product
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Array, positive
from ..errors import InputError
from ..io.dem import Dem
from ..io.files import PathLike, input_path
from ..io.grid import Grid
from ..io.terrain import check_repairs, read_terrain, warn_of_fills, with_roughness
from ..io.voids import fill_holes, without_empty_edges
from ..terrain import Terrain
from .tasks import run_all

Window = tuple[slice, slice]

_OVERVIEW_SIDE = 700  # cells; the overview is solved whole
_SURVEY_SIDE = 1024


@dataclass(frozen=True, eq=False)
class Region:
    """`ground` is a Dem, or elevations on `grid`. `roughness` is a number, a file or a map."""

    grid: Grid
    ground: Dem | Array
    roughness: Any
    land_cover: Any
    source: str

    @classmethod
    def of(cls, dem: PathLike | Terrain, options: dict[str, Any]) -> "Region":
        """`options` are those of `read_terrain`."""
        if isinstance(dem, Terrain) and options:
            raise InputError("read_options are for a file; this is a Terrain already")
        if not isinstance(dem, Terrain) and Path(dem).suffix.lower() == ".map":
            dem = read_terrain(dem, **options)
        if isinstance(dem, Terrain):
            return cls(Grid.of(dem), dem.elevation, dem.roughness, None, dem.source)
        roughness, land_cover = options.pop("roughness", None), options.pop("land_cover", None)
        if isinstance(roughness, str | os.PathLike):
            roughness = input_path(roughness).absolute()  # workers may start in another folder
        else:
            roughness = positive(0.03 if roughness is None else roughness, "roughness")
        file = Dem(dem, **options)
        return cls(file.grid, file, roughness, land_cover, file.file.name)

    def part(self, window: Window) -> "Region":
        """A window of the region, with no more data than it needs to travel to a worker."""
        ground, roughness = (
            values[window] if isinstance(values, np.ndarray) else values
            for values in (self.ground, self.roughness)
        )
        return replace(self, grid=self.grid.window(*window), ground=ground, roughness=roughness)

    def elevation(self, fills: Counter[float] | None = None) -> Array:
        return self.ground.read(self.grid, fills) if isinstance(self.ground, Dem) else self.ground

    def terrain(self, elevation: Array | None = None) -> Terrain:
        elevation = self.elevation() if elevation is None else elevation
        if np.isnan(elevation).all():
            raise InputError(f"{self.source} has a void wider than a tile; give its cells a height")
        if np.isnan(elevation).any():
            elevation = fill_holes(elevation)
        return with_roughness(self.grid, elevation, self.roughness, self.land_cover, self.source)


@dataclass(frozen=True, eq=False)
class Overview:
    """`terrain` averages `region`, less any empty edges, over blocks of `block` × `block` cells."""

    region: Region
    block: int
    terrain: Terrain
    lowest: float
    highest: float
    mean_roughness: float


def survey(region: Region, executor: Any) -> Overview:
    """Read the whole region once."""
    ny, nx = region.grid.shape
    block = max(1, min(max(4, ceil((nx * ny) ** 0.5 / _OVERVIEW_SIDE)), min(nx, ny) // 8))
    step = block * max(1, _SURVEY_SIDE // block)
    rows, columns = (spans([*range(0, count, step), count]) for count in (ny, nx))
    windows = list(product(rows, columns))
    sums = np.empty((6, ceil(ny / block), ceil(nx / block)))
    fills: Counter[float] = Counter()
    parts = run_all(partial(_block_sums, block), map(region.part, windows), executor)
    for window, (values, met) in zip(windows, parts, strict=True):
        sums[(..., *in_blocks(window, block))] = values
        fills += met
    warn_of_fills(region.source, fills)

    kept = without_empty_edges(sums[1] < sums[0])
    cells, valid, total, low, high, log_roughness = sums[(..., *kept)]
    trimmed = region.part(in_cells(kept, block, (ny, nx)))
    if isinstance(region.ground, Dem):
        holes = int((cells - valid).sum())
        check_repairs(region.ground, (ny, nx), trimmed.grid.shape, int(sums[1].sum()), holes, fills)
    elevation = total / np.where(valid > 0, valid, np.nan)
    (dx, dy), (x, y) = trimmed.grid.spacing, trimmed.grid.origin
    uniform = region.roughness if isinstance(region.roughness, float) else None
    coarse = Terrain(
        fill_holes(elevation) if (valid == 0).any() else elevation,
        (block * dx, block * dy),
        roughness=uniform or np.exp(log_roughness / cells),
        origin=(x + (block - 1) * dx / 2, y + (block - 1) * dy / 2),
    )
    mean = uniform or float(np.exp(log_roughness.sum() / cells.sum()))
    return Overview(trimmed, block, coarse, float(low.min()), float(high.max()), mean)


def spans(edges: Any) -> list[slice]:
    return [slice(int(start), int(stop)) for start, stop in pairwise(edges)]


def in_cells(window: Window, block: int, shape: tuple[int, int]) -> Window:
    rows, columns = (
        slice(span.start * block, min(span.stop * block, count))
        for span, count in zip(window, shape, strict=True)
    )
    return rows, columns


def in_blocks(window: Window, block: int) -> Window:
    rows, columns = (slice(span.start // block, ceil(span.stop / block)) for span in window)
    return rows, columns


def _block_sums(block: int, region: Region) -> tuple[Array, Counter[float]]:
    """Per block: cells, cells with data, their sum, lowest and highest, and the sum of ln z₀."""
    fills: Counter[float] = Counter()
    elevation = region.elevation(fills)
    valid = np.isfinite(elevation)
    roughness = np.broadcast_to(region.terrain(np.zeros(valid.shape)).roughness, valid.shape)
    rows, columns = (np.arange(0, count, block) for count in valid.shape)
    measures: list[tuple[Any, Array]] = [
        (np.add, np.ones(valid.shape)),
        (np.add, valid.astype(np.float64)),
        (np.add, np.where(valid, elevation, 0.0)),
        (np.minimum, np.where(valid, elevation, np.inf)),
        (np.maximum, np.where(valid, elevation, -np.inf)),
        (np.add, np.log(roughness)),
    ]
    sums = [how.reduceat(how.reduceat(what, rows), columns, axis=1) for how, what in measures]
    return np.array(sums), fills
