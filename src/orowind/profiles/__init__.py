"""Surface-layer wind profiles, and their fit to measurements."""

from .fitting import ProfileFit, fit
from .laws import dimensionless_shear, log_law, stability_correction
from .surface_layer import (
    crop_roughness,
    drag_coefficient,
    lettau_roughness,
    obukhov_length,
    richardson_number,
    stress_energy_ratio,
    turbulence,
)

__all__ = [
    "ProfileFit",
    "crop_roughness",
    "dimensionless_shear",
    "drag_coefficient",
    "fit",
    "lettau_roughness",
    "log_law",
    "obukhov_length",
    "richardson_number",
    "stability_correction",
    "stress_energy_ratio",
    "turbulence",
]
