"""The errors and warnings that orowind raises."""

import os
import warnings
from pathlib import Path
from sys import _getframe

__all__ = ["ConvergenceError", "InputError", "InputWarning", "ValidityWarning"]


class InputError(ValueError):
    """An input cannot be used. The message names the value and the remedy."""


class ConvergenceError(RuntimeError):
    """An iterative solve did not reach its tolerance."""


class ValidityWarning(UserWarning):
    """A model is being used outside the range in which it can be trusted."""


class InputWarning(UserWarning):
    """An input was repaired, or looks wrong but was used."""


def warn(message: str, category: type[Warning] = ValidityWarning) -> None:
    """Warn at the first caller outside the package, however deep the cause lies."""
    package = str(Path(__file__).parent) + os.sep
    frame, level = _getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
