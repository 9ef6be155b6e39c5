"""Check the arguments other than X and the weights."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from .typing import Gamma


def number(value: Any, name: str, positive: bool = False) -> float:
    """Return a finite number that is not negative, or with `positive`, not zero either."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    valid = isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf
    if not valid or (positive and value == 0):
        bound = "above 0" if positive else "of 0 or more"
        raise ValueError(f"{name} must be a finite number {bound}, not {value!r}.")
    return float(value)


def whole(value: Any, name: str, least: int = 1) -> int:
    """Return a whole number of at least `least`."""
    valid = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not valid or isinstance(value, bool) or value < least:
        raise ValueError(f"{name} must be a whole number of {least} or more, not {value!r}.")
    return int(value)


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def choice(value: Any, name: str, allowed: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}.")
    return value


_AXES = {
    **dict.fromkeys(("rows", "row", "row_gamma", "samples"), 0),
    **dict.fromkeys(("columns", "column", "cols", "col", "column_gamma", "features"), 1),
}


def pair(value: Any, name: str) -> tuple[Any, Any]:
    """Return (rows, columns) from that, from one value for both, or from values named by axis."""
    keys = list(value.keys() if hasattr(value, "keys") else getattr(value, "_fields", ()))
    if isinstance(value, Mapping) or any(key in _AXES for key in keys):
        given = value.values() if isinstance(value, Mapping) else value
        by_axis = {_AXES.get(key): one for key, one in zip(keys, given, strict=True)}
        if None in by_axis or len(by_axis) < len(keys):
            raise ValueError(f"{name} may name 'rows' and 'columns', once each, not {keys}.")
        return by_axis.get(0), by_axis.get(1)
    if value is None or (not isinstance(value, tuple | list) and np.ndim(value) == 0):
        return value, value
    if len(value) != 2:
        raise ValueError(f"{name} must be one value or two (rows, columns), not {len(value)}.")
    first, second = value
    return first, second


def gamma_pair(value: Any, name: str, positive: bool = False) -> Gamma:
    first, second = pair(value, name)
    return number(first, name, positive), number(second, name, positive)


def gamma_list(values: Any, name: str) -> list[Gamma]:
    if hasattr(values, "iterrows"):
        values = [row for _, row in values.iterrows()]
    if isinstance(values, str) or not np.iterable(values) or not (values := list(values)):
        raise ValueError(f"{name} must be a non-empty sequence of numbers, or of (rows, columns).")
    return [gamma_pair(value, name) for value in values]


def axis(name: Any) -> int:
    return ("rows", "columns").index(choice(name, "axis", ("rows", "columns")))


def cluster_counts(
    value: Any, shape: tuple[int, ...], name: str = "n_clusters"
) -> tuple[int | None, int | None]:
    counts = [None if k is None else whole(k, name) for k in pair(value, name)]
    for count, size, word in zip(counts, shape, ("row", "column"), strict=True):
        if count is not None and count > size:
            raise ValueError(f"{name} asks for {count} {word} clusters of only {size} {word}s.")
    return counts[0], counts[1]


def seed(random_state: Any) -> int:
    """Return an integer seed from a seed, a NumPy generator, or None for a fresh one."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**31))
    return whole(random_state, "random_state", 0)


def jobs(n_jobs: Any) -> int | None:
    if n_jobs is not None and (not isinstance(n_jobs, Real) or n_jobs == 0 or float(n_jobs) % 1):
        raise ValueError(f"n_jobs must be a number of cores, or -1 for all, not {n_jobs!r}.")
    return None if n_jobs is None else int(float(n_jobs))


def unmasked(values: Any) -> Any:
    """Return an array of doubles, with NaN for whatever a mask hides."""
    return np.ma.filled(np.ma.asarray(values, float), np.nan).view(np.ndarray)
