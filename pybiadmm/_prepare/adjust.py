"""Take a batch or subject out of a table, by least squares on each feature."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.memory import bands
from .._base.typing import Array
from .._base.warnings import warn
from . import naming
from .table import Table


class Design(NamedTuple):
    """What is taken out."""

    names: tuple[str, ...]
    basis: Array  # (n, k) orthonormal, and orthogonal to the constant

    def of_samples(self, rows: Array) -> Design:
        return Design(self.names, _basis(self.basis[rows]))

    def effects(self, complete: Array) -> Array:
        """Return the (k, p) coefficients, to be taken out as basis @ effects."""
        return np.add.reduce([self.basis[own].T @ complete[own] for own in bands(complete.shape)])

    def without(self, effects: Array, values: Array) -> Array:
        out = np.empty_like(values)
        for rows in bands(values.shape):
            out[rows] = values[rows] - self.basis[rows] @ effects
        return out


def _basis(columns: Array) -> Array:
    left, values, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return np.ascontiguousarray(left[:, values > 1e-8])


def _columns(title: str, values: Any, table: Table) -> Array:
    """Whole numbers are taken for names, as of batches; other numbers for a linear trend."""
    import pandas as pd

    if (absent := values.isna().to_numpy()).any():
        raise ValueError(
            f"adjust has no {title!r} for sample {table.name(0, int(absent.argmax()))}. Give it "
            "one, or drop the sample."
        )
    numbers = pd.to_numeric(values.astype(object), errors="coerce").to_numpy(float)
    if values.dtype.name != "category" and np.isfinite(numbers).all() and (numbers % 1).any():
        return numbers[:, None] / (numbers.std() or 1.0)
    codes = pd.factorize(values)[0]
    sizes = np.bincount(codes)
    if len(sizes) == len(codes):
        raise ValueError(
            f"Every sample has a {title!r} of its own, so adjusting for it leaves nothing to "
            "compare. Adjust for something that samples share."
        )
    if (alone := sizes[codes] == 1).any():
        warn(
            f"{alone.sum()} of the samples, such as {table.name(0, int(alone.argmax()))}, are "
            f"alone in their {title!r}. Adjusting leaves nothing of them to compare, so their "
            "clusters mean nothing."
        )
    return np.eye(len(sizes))[codes]


def checked_design(adjust: Any, table: Table, own: Any = None) -> Design | None:
    if adjust is None:
        return None
    frame = naming.chosen(adjust, table, 0, "adjust", own)
    if not frame.shape[1]:
        return None
    names = tuple(title if isinstance(title, str) else "batch" for title in frame)
    parts = [_columns(name, frame.iloc[:, j], table) for j, name in enumerate(names)]
    design = Design(names, _basis(np.hstack(parts)))
    if design.basis.shape[1] >= len(frame) - 2:
        raise ValueError(
            f"Together, {' and '.join(map(repr, names))} all but tell the samples apart, so "
            "adjusting for them leaves nothing to compare. Adjust for fewer."
        )
    return design
