"""LINCOM: linear spectral flow over gentle hills and changes of roughness."""

from .model import Prepared, prepare, solve
from .steepness import ruggedness

__all__ = ["Prepared", "prepare", "ruggedness", "solve"]
