"""Two-dimensional flow with separation over any hill, valley, step or embankment."""

from ._davenport import davenport
from ._flow import HillFlow, HillSample
from ._ground import embankment, thesis_hill, transect
from ._onset import separation_onset
from ._solve import solve

__all__ = [
    "HillFlow",
    "HillSample",
    "davenport",
    "embankment",
    "separation_onset",
    "solve",
    "thesis_hill",
    "transect",
]
