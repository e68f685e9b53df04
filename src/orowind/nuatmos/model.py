"""NUATMOS for one wind, or prepared for many."""

from typing import Any

from numpy.typing import ArrayLike

from .._progress import Progress
from ..field import WindField
from ..terrain import Terrain
from .prepared import Prepared, Wind


def solve(
    terrain: Terrain,
    wind: Wind,
    *,
    heights: ArrayLike = (10.0,),
    alpha: Any = 1.0,
    levels: int = 20,
    top: float | None = None,
    tolerance: float = 1e-6,
    radius: float | None = None,
    leave_one_out: bool = False,
    progress: Progress = None,
) -> WindField:
    """The mass-consistent wind nearest to a first guess (Ross, Smith, Manins and Fox 1988).

    Parameters
    ----------
    wind
        An `Inflow`, `Stations`, a `GriddedWind` or a coarser `WindField`.
    heights
        Metres above ground at which to return maps.
    alpha
        The freedom of the vertical wind: 1 in neutral air, towards 0 in stable air. A number,
        `AlphaLayers`, a function of altitude, or an array `[levels, y, x]`.
    levels
        The number of terrain-following levels, the ground and the lid included.
    top
        The lid, in metres above the lowest ground. By default it follows from the map's relief
        and width.
    tolerance
        The solve stops when the flux divergence has fallen to this share of the first guess's.
    radius
        For stations: the distance in metres over which a station's departure from the background
        fades out. By default 1 km, or half the usual gap between stations if that is more.
    leave_one_out
        For stations: also predict each from the others, in `field.stations`.
    progress
        Called with the fraction done after each iteration. An exception from it stops the solve.
    """
    model = Prepared(terrain, alpha, levels, top, tolerance, radius, None, remember=False)
    return model.solve(wind, heights=heights, leave_one_out=leave_one_out, progress=progress)


def prepare(
    terrain: Terrain,
    *,
    alpha: Any = 1.0,
    levels: int = 20,
    top: float | None = None,
    tolerance: float = 1e-6,
    radius: float | None = None,
    reference_roughness: float | None = None,
) -> Prepared:
    """Set NUATMOS up for a terrain, to evaluate many winds. The options are those of `solve`.

    `reference_roughness` replaces the map's log-mean as the roughness under the undisturbed wind.
    """
    return Prepared(terrain, alpha, levels, top, tolerance, radius, reference_roughness)
