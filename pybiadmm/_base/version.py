"""The version, which the R package shares, and the names that outlast it."""

from typing import TypeVar

__version__ = "1.5.0"
Release = tuple[int, int]
RELEASE: Release = 1, 4  # a fit keeps the rules of the release that made it

_Class = TypeVar("_Class", bound=type)


def public(kind: _Class) -> _Class:
    """Give a class its public address, so that its pickles name no private module."""
    kind.__module__ = "pybiadmm"
    return kind
