"""Surface-layer wind profiles."""

from .laws import log_law

__all__ = ["log_law"]
