"""Idealised hills and closed-form flows, for testing models."""

from .hills import (
    ellipsoid,
    gaussian_hill,
    half_cylinder,
    hemisphere,
    polynomial_hill,
    stream_surface_hill,
    terrain_of,
)
from .potential import cylinder_flow, ellipsoid_speedup, sphere_flow
from .sources import rankine_flow, rankine_half_body, tanh_source_flow, tanh_source_hill

__all__ = [
    "cylinder_flow",
    "ellipsoid",
    "ellipsoid_speedup",
    "gaussian_hill",
    "half_cylinder",
    "hemisphere",
    "polynomial_hill",
    "rankine_flow",
    "rankine_half_body",
    "sphere_flow",
    "stream_surface_hill",
    "tanh_source_flow",
    "tanh_source_hill",
    "terrain_of",
]
