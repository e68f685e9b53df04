"""Extend a map so that its periodic copies join smoothly, far from the ground of interest."""

from collections.abc import Callable

import numpy as np
import scipy.fft

from .._checks import Array
from ..terrain import Terrain

_LEAST_CELLS = 32
_LEAST_CELLS_IF_ROUGH = 384  # the air remembers a coast for much longer than a hill
_ENOUGH_CELLS = 128
_ENOUGH_METRES = 20_000.0
_SLOPE_CELLS = 8.0


def padded_shape(terrain: Terrain, *, rough: bool) -> tuple[int, int]:
    """A fast transform size with a margin as wide as the map, up to 20 km. One row needs none."""
    least = _LEAST_CELLS_IF_ROUGH if rough else _LEAST_CELLS

    def size(cells: int, step: float) -> int:
        margin = min(max(cells, least), max(_ENOUGH_METRES / step, _ENOUGH_CELLS))
        return 1 if cells == 1 else scipy.fft.next_fast_len(cells + int(margin), real=True)

    (ny, nx), (dx, dy) = terrain.shape, terrain.spacing
    return size(ny, dy), size(nx, dx)


def overall_slope(terrain: Terrain) -> tuple[float, float]:
    """The tilt of the whole map along x and y, which no periodic surface can have.

    It is the lesser of the mean and the median slope, so a hill cut by one edge has none.
    """

    def along(axis: int, step: float) -> float:
        rises = np.diff(terrain.elevation, axis=axis)
        if rises.size == 0:
            return 0.0
        return float(np.median([0, rises.mean(), np.median(rises, overwrite_input=True)])) / step

    return along(1, terrain.spacing[0]), along(0, terrain.spacing[1])


def pad_elevation(elevation: Array, shape: tuple[int, int]) -> Array:
    """Mirror the ground in each edge: a cut hill stays a hill, and a ridge stays a ridge."""

    def mirrored(inward: Array, distance: Array) -> Array:
        # The slope runs on for a few cells before it turns, or the edge would be a sharp crest.
        run_on = np.outer(2 * distance * np.exp(-distance / _SLOPE_CELLS), inward[0] - inward[1])
        return inward[np.minimum(distance, len(inward) - 1).astype(np.intp)] + run_on

    return _pad(elevation, shape, mirrored, held=0.3)


def pad_roughness(log_roughness: Array, shape: tuple[int, int]) -> Array:
    """Let each edge run on unchanged, so that sea stays sea."""
    return _pad(log_roughness, shape, lambda inward, distance: inward[0], held=0.45)


def _pad(
    values: Array, shape: tuple[int, int], extend: Callable[[Array, Array], Array], *, held: float
) -> Array:
    """`values` in the corner of an array of `shape`, with both axes and both ends treated alike.

    `extend` continues lines, given from the edge inwards, to distances outside. Each edge has
    the share `held` of the margin to itself, and the two are blended in between.
    """
    if values.shape == shape:
        return values
    padded = np.zeros(shape)
    ny, nx = values.shape
    padded[:ny, :nx] = values
    for lines, cells in ((padded[:ny].T, nx), (padded, ny)):
        inside, margin = lines[:cells], lines[cells:]
        if len(margin) == 0:
            continue
        distance = np.arange(1.0, len(margin) + 1)
        across = (distance / (len(margin) + 1) - held) / (1 - 2 * held)
        share = (1 + np.cos(np.pi * np.maximum(across[across < 1], 0)))[:, np.newaxis] / 2
        for inward, outward in ((inside[::-1], margin), (inside, margin[::-1])):
            outward[: len(share)] += share * extend(inward, distance[: len(share)])
    return padded
