"""The logarithmic wind profile and its corrections for stability."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array

VON_KARMAN = 0.4


def log_shape(height: ArrayLike, roughness: ArrayLike, obukhov_length: float | None) -> Array:
    """k u / u* = ln(z/z₀) − ψ(z/L), and 0 where that would be negative. Inputs are not checked."""
    shape = np.log(np.maximum(np.divide(height, roughness), 1.0))
    if obukhov_length is None:
        return shape
    zeta = np.divide(height, obukhov_length)
    if obukhov_length > 0:
        return np.where(shape > 0, shape + 5 * zeta, 0.0)
    r = (1 - 16 * zeta) ** 0.25
    psi = 2 * np.log((1 + r) / 2) + np.log((1 + r * r) / 2) - 2 * np.arctan(r) + np.pi / 2
    return np.maximum(shape - psi, 0.0)


def log_law(height: ArrayLike, *, friction_velocity: float, roughness: float) -> Array:
    """u = (u*/k) ln(z/z₀), in m/s."""
    return friction_velocity / VON_KARMAN * log_shape(height, roughness, None)
