"""One model, lid and background for every tile of a region.

A tile cannot feel hills beyond its edge. So the region is also solved whole on a coarse grid, and
each tile once more on that grid. The difference between the two is what the tile missed, and it is
smooth enough to be added to the tile's fine solution.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array, positive
from .._compass import grid_convergence
from .._extras import require
from ..errors import held_warnings
from ..field import WindField, WindSample
from ..inflow import Inflow, with_reading
from ..io.grid import Grid
from ..io.layers import WIND, Layers
from ..io.record import record_of
from ..nuatmos.mesh import default_top
from ..terrain import Terrain, interpolate, resolve_north
from .region import Overview, Region, Window, in_blocks


class Task(NamedTuple):
    region: Region
    coarse: Terrain
    whole: Array  # the overview's solution over `coarse`
    kept: Window  # within `region`


class TileModel:
    """Solutions travel as stacks of maps: u, v and w by height, then any friction velocity."""

    def __init__(
        self,
        overview: Overview,
        wind: Inflow,
        model: str,
        heights: Array,
        options: Mapping[str, Any],
    ) -> None:
        grid = overview.region.grid
        west, south, east, north = grid.bounds
        self._given, self._convergence = wind, 0.0
        if grid.crs is None:
            resolve_north(overview.terrain, wind.north)  # refuses true north
        elif wind.north != "grid":
            self._convergence = grid_convergence(grid.crs, (west + east) / 2, (south + north) / 2)
        turned = with_reading(wind, wind.speed, wind.direction - self._convergence)
        self._wind, self._model, self._heights = replace(turned, north="grid"), model, heights
        self._options = {"reference_roughness": overview.mean_roughness, **options}
        self._lid = None
        if model == "nuatmos":
            relief, width = overview.highest - overview.lowest, min(east - west, north - south)
            top = self._options.pop("top", None)
            top = default_top(relief, width) if top is None else positive(top, "top")
            self._lid = overview.lowest + top

    def solve_overview(self, overview: Overview) -> tuple[dict[str, Any], Array]:
        """The record of the whole job, and the coarse solution."""
        with held_warnings():  # the fine tiles give the ones that matter
            field = self._solve(overview.terrain)
        region = overview.region
        is_true = region.grid.crs is not None and self._given.north != "grid"
        record = record_of(field) | {
            "north": "true" if is_true else "grid",
            "grid": region.grid,
            "terrain": region.source,
            "wind": self._given,
            "solvable": False,
        }
        if self._lid is not None:
            record["options"]["top"] = self._lid - overview.lowest
        return record, _stack(field)

    def task(self, overview: Overview, whole: Array, solved: Window, kept: Window) -> Task:
        blocks, terrain = in_blocks(solved, overview.block), overview.terrain
        roughness = terrain.roughness
        part = roughness if isinstance(roughness, float) else roughness[blocks]
        coarse = Grid.of(terrain).window(*blocks).terrain(terrain.elevation[blocks], roughness=part)
        rows, columns = (
            slice(inner.start - outer.start, inner.stop - outer.start)
            for inner, outer in zip(kept, solved, strict=True)
        )
        return Task(overview.region.part(solved), coarse, whole[(..., *blocks)], (rows, columns))

    def solve_tile(self, task: Task) -> Array:
        """The stack over the kept window, followed by the elevation and the roughness."""
        with held_warnings():
            missed = task.whole - _stack(self._solve(task.coarse))
        terrain, (rows, columns) = task.region.terrain(), task.kept
        maps = _stack(self._solve(terrain))[:, rows, columns]
        for values, correction in zip(maps, missed, strict=True):
            values += interpolate(
                task.coarse, correction, terrain.x[columns], terrain.y[rows, None]
            )
        ground = np.array(np.broadcast_arrays(terrain.elevation, terrain.roughness))
        return np.concatenate([maps, ground[:, rows, columns]])

    def layers(self, maps: Array, record: Mapping[str, Any]) -> Layers:
        """What a file holds, from `solve_tile`'s maps."""
        count = 3 * self._heights.size
        u, v, w = np.split(maps[:count], 3)
        wind = WindSample(u, v, w, record["undisturbed_speed"].reshape(-1, 1, 1), self._convergence)
        layers = {name: getattr(wind, name) for name in WIND} | {"elevation": maps[-2]}
        if record["roughness"] is None:
            layers["roughness"] = maps[-1]
        if len(maps) > count + 2:
            layers["friction_velocity"] = maps[count]
        return layers

    def _solve(self, terrain: Terrain) -> WindField:
        lid = {} if self._lid is None else {"top": self._lid - terrain.elevation.min()}
        solve = require(f"orowind.{self._model}").solve
        return solve(terrain, self._wind, heights=self._heights, **self._options, **lid)


def _stack(field: WindField) -> Array:
    friction = [] if field.friction_velocity is None else [field.friction_velocity[np.newaxis]]
    return np.concatenate([field.u, field.v, field.w, *friction])
