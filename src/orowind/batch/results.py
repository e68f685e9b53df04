"""What sweeps and series share: gathering chunks in memory, or streaming them to NetCDF."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Array, read_only
from .._extras import require
from .._progress import Progress, within
from .._runtime import check_memory
from ..io.files import atomic_write
from ..terrain import resolve_north
from .checkpoint import Checkpoint
from .steps import Chunk, Places, Steps

Derive = Callable[[Chunk], Sequence[Array]]


@dataclass(frozen=True, eq=False)
class Layout:
    """How a result is labelled: its first axis (`time` or `direction`), places and provenance."""

    axis: str
    labels: Any
    places: Places
    model: str
    wind: Any
    options: Mapping[str, Any]
    north: str

    @classmethod
    def of(cls, steps: Steps, axis: str, labels: Any, wind: Any) -> "Layout":
        north = resolve_north(steps.places.terrain, steps.wind.north)[0]
        model = type(steps.model).__module__.split(".")[1]
        return cls(axis, labels, steps.places, model, wind, steps.model._options, north)

    def record(self) -> dict[str, Any]:
        terrain = self.places.terrain
        return {
            "content": "series" if self.axis == "time" else "sweep",
            "model": self.model,
            "north": self.north,
            "heights": self.places.heights.ravel(),
            "grid": require("orowind.io.grid").Grid.of(terrain),
            "terrain": terrain.source,
            "roughness": terrain.roughness if isinstance(terrain.roughness, float) else None,
            "wind": self.wind,
            "options": dict(self.options),
        }

    def variables(self, arrays: Mapping[str, Array]) -> dict[str, Any]:
        """CF variables for arrays `[step, height, y, x]` or `[step, height, point]`."""
        cf, places, record = require("orowind.io.cf"), self.places, self.record()
        terrain = places.terrain
        if self.axis == "time":
            epoch = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "standard"}
            first = self.labels.astype(np.float64), {"standard_name": "time", "axis": "T", **epoch}
        else:
            text = f"where the undisturbed wind comes from, clockwise from {self.north} north"
            first = self.labels, {"long_name": text, "units": "degree"}
        result = {self.axis: cf.Variable((self.axis,), *first)}
        dimensions: tuple[str, ...]
        if places.x is None or places.y is None:
            dimensions, extra = (self.axis, "height", "y", "x"), {}
            result |= cf.positions(record["grid"], terrain.x, terrain.y, places.heights)
            ground = cf.Variable(dimensions[2:], terrain.elevation, {})
        else:
            own = places.heights.shape[1] > 1
            dimensions = (self.axis, "point") if own else (self.axis, "height", "point")
            result |= cf.positions(
                record["grid"], places.x, places.y, places.heights.ravel(), "point"
            )
            result["height"] = result["height"]._replace(dimensions=("point" if own else "height",))
            result["name"] = cf.Variable(("point",), np.array(places.name), {"long_name": "name"})
            ground = cf.Variable(("point",), terrain.elevation_at(places.x, places.y), {})
            extra = {"coordinates": "x y name" + " height" * own}
        result["elevation"] = ground._replace(attributes=cf.attributes("elevation", record) | extra)
        for name, values in arrays.items():
            shaped = values[:, 0] if values.ndim > len(dimensions) else values
            result[name] = cf.Variable(dimensions, shaped, cf.attributes(name, record) | extra)
        return result

    def to_xarray(self, arrays: Mapping[str, Array]) -> Any:
        dataset = require("orowind.io.cf").to_dataset(self.variables(arrays), self.record())
        return require("xarray").decode_cf(dataset)


def gather(steps: Steps, derive: Derive, count: int, executor: Any, progress: Progress) -> Array:
    """The `count` arrays that `derive` makes of each chunk, joined."""
    shape = count, steps.count, *steps.places.shape
    check_memory(
        8.0 * np.prod(shape, dtype=float),
        f"keeping {steps.count} winds",
        "ask for points, or stream them to a file with write_sectors or write_series",
    )
    result = np.empty(shape)
    for chunk in steps.evaluate(range(len(steps.chunks)), executor, within(progress, 0, 0.5)):
        for target, values in zip(result, derive(chunk), strict=True):
            target[chunk.steps] = values
        if progress:
            progress(0.5 + 0.5 * chunk.steps.stop / steps.count)
    return read_only(result)


def checkpointed(
    file: Path,
    steps: Steps,
    layout: Layout,
    derive: Derive,
    count: int,
    executor: Any,
    progress: Progress,
) -> Checkpoint:
    """Bring every chunk's `count` arrays to disk, in single precision."""
    places = layout.places
    record = require("orowind.io.record").to_json(layout.record() | {"steps": layout.labels})
    inputs = places.terrain.elevation, places.terrain.roughness, places.x, places.y
    saved = Checkpoint(file, record, *(array for array in inputs if array is not None))

    def compute(missing: Sequence[int]) -> Iterator[Any]:
        first = within(progress, 0, 0.1) if len(missing) == len(steps.chunks) else None
        for chunk in steps.evaluate(missing, executor, first):
            yield np.array(derive(chunk), dtype=np.float32)

    size = 4.0 * count * steps.count * np.prod(places.shape, dtype=float)
    saved.fill(len(steps.chunks), compute, size, within(progress, 0.1, 1))
    return saved


def stream_netcdf(
    file: Path,
    steps: Steps,
    layout: Layout,
    derive: Derive,
    names: Sequence[str],
    executor: Any,
    progress: Progress,
) -> None:
    netcdf = require("orowind.io.netcdf")
    saved = checkpointed(file, steps, layout, derive, len(names), executor, progress)
    like: Any = np.broadcast_to(np.float32(0), (steps.count, *layout.places.shape))
    variables = layout.variables(dict.fromkeys(names, like))
    with (
        atomic_write(file, folder=saved.folder) as scratch,
        netcdf.new_dataset(scratch, layout.record(), variables, later=names) as dataset,
    ):
        for index, chunk in enumerate(steps.chunks):
            for name, values in zip(names, saved[index], strict=True):
                dataset[name][chunk] = values.reshape(-1, *dataset[name].shape[1:])
    saved.remove()
    if progress:
        progress(1.0)


@dataclass(frozen=True, eq=False, repr=False)
class Placed:
    """The attributes that say where a result's values lie."""

    _layout: Layout

    @property
    def terrain(self) -> Any:
        return self._layout.places.terrain

    @property
    def heights(self) -> Array:
        """Metres above ground: rising, or one for each point."""
        return self._layout.places.heights.ravel()

    @property
    def points(self) -> tuple[Array, Array] | None:
        """`(x, y)`, or None for results on the map."""
        x, y = self._layout.places.x, self._layout.places.y
        return None if x is None or y is None else (x, y)

    @property
    def north(self) -> str:
        """Either "true" or "grid"."""
        return self._layout.north

    def __repr__(self) -> str:
        layout = self._layout
        shape = " × ".join(map(str, (len(layout.labels), *layout.places.shape)))
        return f"<{type(self).__name__} from {layout.model}: {shape}>"
