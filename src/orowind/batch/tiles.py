"""Regions larger than memory, solved as overlapping tiles."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, choice, integer, output_heights
from .._extras import require
from .._progress import Progress
from ..errors import InputError
from ..inflow import Inflow
from ..io.files import PathLike, atomic_write
from ..terrain import Terrain
from .checkpoint import Checkpoint
from .tasks import run_all


def write_tiled(
    dem: PathLike | Terrain,
    wind: Inflow,
    path: PathLike,
    *,
    model: str = "nuatmos",
    heights: ArrayLike = (10.0,),
    tile: int = 512,
    overlap: int | None = None,
    model_options: Mapping[str, Any] | None = None,
    read_options: Mapping[str, Any] | None = None,
    executor: Any = None,
    progress: Progress = None,
) -> None:
    """Solve a region tile by tile into one GeoTIFF or NetCDF field, with one lid and background.

    The same call resumes after an interruption.

    Parameters
    ----------
    dem
        A raster, which is read a window at a time, or a Terrain.
    model
        "nuatmos" or "lincom".
    tile, overlap
        A tile's side, and the margin solved around it, in cells. The default margin is 48 cells,
        or more in a region of over 3 × 10⁷ cells.
    model_options, read_options
        Keyword arguments for the model's `solve` and for `read_terrain`.
    executor
        Any `concurrent.futures` executor, or a Dask client.
    progress
        Called with the fraction done.
    """
    files, regions = require("orowind.io.fields"), require("orowind.batch.region")
    from .tile_model import TileModel
    from .tiling import Tiling

    choice(model, "model", ("nuatmos", "lincom"))
    if not isinstance(wind, Inflow):
        raise InputError(f"tiles take one Inflow for the region, not {type(wind).__name__}")
    levels, tile = output_heights(heights), integer(tile, "tile", minimum=16)
    overlap = None if overlap is None else integer(overlap, "overlap", minimum=4)
    region = regions.Region.of(dem, dict(read_options or {}))
    file = files.field_path(path, tuple(files.STORES))

    overview = regions.survey(region, executor)
    tiling = Tiling(overview.region.grid.shape, overview.block, tile, overlap)
    solver = TileModel(overview, wind, model, levels, model_options or {})
    record, whole = solver.solve_overview(overview)
    record["tiles"] = {"tile": tile, "overlap": tiling.margin}
    text = require("orowind.io.record").to_json(record)
    saved = Checkpoint(file, text, overview.terrain.elevation, overview.terrain.roughness)

    def compute(missing: Sequence[int]) -> Iterator[Array]:
        tasks = (solver.task(overview, whole, *tiling.windows(index)) for index in missing)
        return run_all(solver.solve_tile, tasks, executor)

    size = 16.0 * len(whole) * np.prod(tiling.shape, dtype=float)
    saved.fill(len(tiling.cores), compute, size, progress)
    like = solver.layers(saved[0], record)
    with (
        atomic_write(file, folder=saved.folder) as scratch,
        files.store(file).create(scratch, record, like) as put,
    ):
        for index, (rows, columns) in enumerate(tiling.cores):
            put(rows.start, columns.start, solver.layers(tiling.blended(index, saved), record))
    saved.remove()
    if progress:
        progress(1.0)
