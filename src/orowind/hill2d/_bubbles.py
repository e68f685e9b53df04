"""Wall vorticity and separation bubbles, from a solved grid."""

from typing import Any

import numpy as np

from .._checks import Array
from ._grid import SOUTH, CutGrid, ground_at

_CLIFF_SLOPE = 4.0
_NOISE = 1e-12  # of the whole flux


def ground_vorticity(grid: CutGrid, omega: Array) -> Array:
    """ω on the ground in each column, extrapolated from the two nodes above it.

    This is smoother than the boundary condition's own value, which varies with the arms' lengths.
    """
    rows, columns = grid.lowest_row, np.arange(grid.x.size)
    first, second = omega[rows, columns], omega[rows + 1, columns]
    return first + grid.arms[rows, columns, SOUTH] * (first - second)


def find_bubbles(
    grid: CutGrid, psi: Array, shear: Array, profile: tuple[Array, Array]
) -> list[tuple[float, float]]:
    """(separation, reattachment) of each stretch of ground that the stream ψ = 0 has left.

    Air with ψ < 0 marks a bubble, so that the small eddies within one do not split it.
    The ends are placed where the wall shear changes sign.
    """
    trapped = (psi < -_NOISE).any(axis=0)
    inside = trapped | (shear < 0)
    inside[0] = False
    edges = np.flatnonzero(np.diff(inside, append=False)).reshape(-1, 2)
    return [
        (_edge(grid, shear, profile, before), _edge(grid, shear, profile, last))
        for before, last in edges.tolist()
        if _is_bubble(trapped, before + 1, last)
    ]


def _is_bubble(trapped: Any, first: int, last: int) -> bool:
    """One lone column of reversed shear with no air trapped above it is noise of the cut cells."""
    return last > first or bool(trapped[first])


def _edge(grid: CutGrid, shear: Array, profile: tuple[Array, Array], column: int) -> float:
    """Where a bubble starts or ends, between `column` and the next."""
    if column == grid.x.size - 1:
        return float(grid.x[-1])
    left, right = grid.x[column : column + 2]
    if np.ptp(grid.ground[column : column + 2]) > max(_CLIFF_SLOPE * grid.dx, 2 * grid.dy):
        # The bubble ends on a face between the columns: find the face.
        places = np.linspace(left, right, 65)
        steepest = np.abs(np.diff(ground_at(*profile, places))).argmax()
        return float(places[steepest : steepest + 2].mean())
    here, there = shear[column : column + 2]
    return float(left + grid.dx * (here / (here - there) if here * there < 0 else 0.5))
