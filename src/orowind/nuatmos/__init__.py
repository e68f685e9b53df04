"""NUATMOS: mass-consistent wind over terrain of any steepness."""

from .alpha import AlphaLayers
from .model import prepare, solve
from .prepared import Prepared
from .sigma import sigma_levels
from .stratification import Sounding, alpha_from_froude, dividing_streamline, froude_number

__all__ = [
    "AlphaLayers",
    "Prepared",
    "Sounding",
    "alpha_from_froude",
    "dividing_streamline",
    "froude_number",
    "prepare",
    "sigma_levels",
    "solve",
]
