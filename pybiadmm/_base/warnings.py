"""The package's warnings."""

from __future__ import annotations

import sys
import warnings


class ConvergenceWarning(UserWarning):
    """A fit stopped at `max_iter` before its duality gap reached `tol`."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first frame outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("pybiadmm"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
