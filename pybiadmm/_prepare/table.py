"""Turn whatever the caller passed as X into a checked matrix of doubles, with its names."""

from __future__ import annotations

import math
import sys
from typing import Any, NamedTuple

import numpy as np

from .._base import memory
from .._base.typing import Array
from .containers import Annotations, familiar, labelled

_LEAST = 48  # bytes for each cell, in any mode; the model checks again once it knows the mode


def _text(cell: Any) -> str:
    return cell if isinstance(cell, str) else str(cell)


class Table(NamedTuple):
    """A private, C-ordered copy of the data. Names are None for plain arrays."""

    values: Array
    row_names: Any = None
    column_names: Any = None
    annotations: tuple[Any, Any] = ({}, {})  # of each axis, as {title: {name: text}}

    def name(self, axis: int, position: int) -> str:
        """Return how a message should refer to a row or column."""
        names = self.column_names if axis else self.row_names
        name = position if names is None else names[position]
        return repr(name.item() if isinstance(name, np.generic) else name)

    def names(self, axis: int) -> list[Any]:
        """Return the names, or the positions if there are none."""
        names = self.column_names if axis else self.row_names
        return list(range(self.values.shape[axis]) if names is None else names)

    def described(self, axis: int) -> dict[str, list[str]]:
        """Return an axis's annotations in its own order."""
        names = self.names(axis) if self.annotations[axis] else []
        return {
            str(title): [_text(own.get(name, "")) for name in names]
            for title, own in self.annotations[axis].items()
            if any(name in own for name in names)
        }

    def labels(self, axis: int) -> list[str]:
        """Return what to call each: a feature's symbol or taxon where one is known, or its name."""
        return labelled(list(map(str, self.names(axis))), self.described(1) if axis else {})

    def cell(self, mask: Array) -> str:
        """Describe the first cell that `mask` marks."""
        i, j = np.unravel_index(np.argmax(mask), mask.shape)
        return f"row {self.name(0, int(i))}, column {self.name(1, int(j))}"


def is_sparse(value: Any) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(value)


def is_frame(value: Any) -> bool:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def _annotations(found: Any) -> Annotations:
    """Take what `read_table` left in a DataFrame's attrs, and nothing else that is there."""
    valid = isinstance(found, dict) and all(isinstance(own, dict) for own in found.values())
    return Annotations(found if valid else {})


def _numbers(cells: Table) -> Array:
    """Convert cells of mixed types, naming the first that is no number."""
    import pandas as pd

    values = np.where(pd.isna(cells.values), np.nan, cells.values)
    is_text = np.frompyfunc(
        lambda v: isinstance(v, str | bytes) or not hasattr(v, "__float__"), 1, 1
    )
    if (text := is_text(values).astype(bool)).any():
        raise ValueError(
            f"X holds {values[text][0]!r} in {cells.cell(text)}, which is not a number. "
            "Drop that column, convert it, or make it the row names."
        )
    return values.astype(float)


def as_table(X: Any, whole: bool = True) -> Table:
    """Validate and copy X, whose columns may be empty unless `whole`."""
    names: tuple[Any, ...] = None, None
    if len(getattr(X, "shape", ())) == 2:
        memory.require(_LEAST * math.prod(X.shape), "Fitting {:,} x {:,} cells".format(*X.shape))
    if is_frame(X := familiar(X)):
        known = tuple(_annotations(X.attrs.get(word)) for word in ("samples", "features"))
        names = X.index.copy(), X.columns.copy(), known
        numeric = all(kind.kind in "biuf" for kind in set(X.dtypes))
        X = X.to_numpy(float, na_value=np.nan) if numeric else X.to_numpy(object)
    elif is_sparse(X):
        X = X.toarray()
    try:
        values = np.asarray(X)
    except ValueError:
        raise ValueError("The rows of X differ in length. It must be a matrix.") from None
    if values.ndim != 2:
        raise ValueError(f"X must be a samples x features matrix, but has shape {values.shape}.")
    if values.size == 0:
        raise ValueError(f"X is empty: it has {len(values)} rows and {values.shape[1]} columns.")
    if values.dtype.kind in "cmM":
        raise ValueError(f"X must hold real numbers, not {values.dtype}.")
    if values.dtype.kind not in "biuf":
        values = _numbers(Table(np.array(X, dtype=object), *names))
    table = Table(np.array(values, dtype=float, order="C"), *names)
    _check_cells(table, whole)
    return table


def _check_cells(table: Table, whole: bool) -> None:
    if 1e-100 < max(table.values.max(), -table.values.min()) < 1e100:  # false if any is missing
        return
    size = np.abs(table.values)
    if (infinite := np.isinf(size)).any():
        raise ValueError(
            f"X is infinite in {table.cell(infinite)}. Replace the value or mark it missing; "
            "after a logarithm, add a pseudocount first."
        )
    holes = np.isnan(size)
    for axis, word in enumerate(("Row", "Column")[: 1 + whole]):
        if (empty := holes.all(axis=1 - axis)).any():
            name = table.name(axis, int(empty.argmax()))
            raise ValueError(
                f"{word} {name} of X is wholly missing, so it has no cluster. Drop it."
            )
    largest = np.nanmax(size)
    if largest and not 1e-100 < largest < 1e100:
        raise ValueError(
            f"The largest value of X is {largest:g}, in {table.cell(size == largest)}: too far "
            "from 1 for its square to be summed safely. Change the units."
        )


def as_proportions(table: Table) -> Table:
    """Divide each sample by its total.

    A sample with missing cells has no known total. It takes the one that the complete samples
    share, or 1 or 100 if it looks like proportions or percentages with holes. Otherwise its
    missing features are taken to hold their average share.
    """
    values, holes = table.values, np.isnan(table.values)
    if (negative := values < 0).any():
        raise ValueError(
            f"X is negative in {table.cell(negative)}, so it is no composition. "
            "Use the untransformed abundances, or turn compositional off."
        )
    totals = np.nansum(values, axis=1)
    if (totals == 0).any():
        raise ValueError(
            f"Sample {table.name(0, int(np.argmin(totals)))} has no reads, so it has no "
            "proportions. Drop it, or turn compositional off."
        )
    partial = holes.any(axis=1)
    if partial.any():
        shares = np.nanmean(values / totals[:, None], axis=0)
        guesses = totals / (~holes @ shares / shares.sum())
        whole = totals[~partial]
        for total in (*whole[:1], 1.0, 100.0):
            fits = totals.max() <= total * (1 + 1e-6) and np.median(guesses) > total / 2
            if fits and np.allclose(whole, total, rtol=1e-3, atol=0):
                guesses = np.maximum(totals, total)
                break
        totals = np.where(partial, guesses, totals)
    return table._replace(values=values / totals[:, None])
