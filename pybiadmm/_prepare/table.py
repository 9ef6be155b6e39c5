"""Turn whatever the caller passed as X into a checked matrix, with its names."""

from __future__ import annotations

import math
import sys
from typing import Any, NamedTuple

import numpy as np

from .._base import memory
from .._base.typing import Array
from .chunks import Passes, is_sparse, loaded
from .containers import Annotations, Column, Given, familiar, labelled, typed
from .dense_entries import SINGLE
from .sparse_entries import SparseEntries, as_entries, compressed_if_sparse
from .taxa import Summed

_LEAST = 12  # bytes for each entry, in any mode; the model checks again once it knows the mode


def _text(entry: Any) -> str:
    return entry if isinstance(entry, str) else str(entry)


class Kept(NamedTuple):
    """Which of an axis of X a table holds."""

    positions: Array
    size: int
    names: Any = None  # of all


class Table(NamedTuple):
    """A private, C-ordered copy of the data. Names are None for plain arrays."""

    entries: Array | SparseEntries  # a large sparse X stays compressed until `values` is read
    row_names: Any = None
    column_names: Any = None
    annotations: tuple[Any, Any] = ({}, {})  # of each axis, as {title: {name: text}}
    kept: tuple[Kept | None, Kept | None] = (None, None)  # None where it holds all
    totals: Array | None = None  # each sample's, over all the features, if some are left out
    reads: Array | None = None  # the totals that a composition was divided by
    summed: Summed | None = None  # if so, `kept` speaks of the summed table, and not of X
    history: tuple[str, ...] = ()  # further steps that were taken, as the methods state them

    @property
    def values(self) -> Array:
        return as_entries(self.entries).dense

    @property
    def shape(self) -> tuple[int, ...]:
        return self.entries.shape

    @property
    def has_missing(self) -> bool:
        return isinstance(self.entries, np.ndarray) and math.isnan(self.entries.max())

    def name(self, axis: int, position: int) -> str:
        """Return how a message should refer to a row or column."""
        names = self.column_names if axis else self.row_names
        name = self.positions(axis)[position] if names is None else names[position]
        return repr(name.item() if isinstance(name, np.generic) else name)

    def positions(self, axis: int) -> Array:
        """Return where the rows, or the columns, are in X."""
        kept = self.kept[axis]
        return np.arange(self.shape[axis]) if kept is None else kept.positions

    def features_in_x(self) -> Array:
        """Return each feature's position in X; for a summed taxon, its most abundant member's."""
        return self.summed.leaders[self.positions(1)] if self.summed else self.positions(1)

    def index(self, axis: int) -> Any:  # type: ignore[override]
        """Return what to index a DataFrame by."""
        names = self.column_names if axis else self.row_names
        return self.positions(axis) if names is None and self.kept[axis] else names

    def names(self, axis: int) -> list[Any]:
        """Return the names, or the positions if there are none."""
        names = self.column_names if axis else self.row_names
        return self.positions(axis).tolist() if names is None else list(names)

    def described(self, axis: int) -> dict[str, list[str]]:
        """Return an axis's annotations in its own order."""
        names = self.names(axis) if self.annotations[axis] else []
        return {
            str(title): (isinstance(column, Column) and column.in_order(names))
            or [_text(column.get(name, "")) for name in names]
            for title, column in self.annotations[axis].items()
            if any(name in column for name in names)
        }

    def labels(self, axis: int) -> list[str]:
        """Return what to call each: a feature's symbol or taxon where one is known, or its name."""
        return labelled(list(map(str, self.names(axis))), self.described(1) if axis else {})

    def entry(self, mask: Array) -> str:
        """Describe the first entry that `mask` marks."""
        i, j = np.unravel_index(np.argmax(mask), mask.shape)
        return f"row {self.name(0, int(i))}, column {self.name(1, int(j))}"


def is_frame(value: Any) -> bool:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def _annotations(given: Any) -> Annotations:
    """Take what `read_table` left in a DataFrame's attrs, and nothing else that is there."""
    valid = isinstance(given, dict) and all(isinstance(value, dict) for value in given.values())
    return Annotations(given if valid else {})


def _numbers(entries: Table) -> Array:
    """Convert entries of mixed types, naming the first that is no number."""
    import pandas as pd

    values = np.where(pd.isna(entries.values), np.nan, entries.values)
    is_text = np.frompyfunc(
        lambda v: isinstance(v, str | bytes) or not hasattr(v, "__float__"), 1, 1
    )
    if (text := is_text(values).astype(bool)).any():
        raise ValueError(
            f"X holds {values[text][0]!r} in {entries.entry(text)}, which is not a number. "
            "Drop that column, convert it, or make it the row names."
        )
    return values.astype(float)


def _is_single(entries: Array) -> bool:
    """Say whether single precision holds every entry exactly, and its square too."""
    if entries.dtype.kind not in "biuf" or not entries.size:
        return False
    exact = np.can_cast(entries.dtype, np.float32) or all(
        np.array_equal(part, part.clip(-1e30, 1e30).astype(np.float32))
        for part in np.array_split(entries, entries.size // 1_000_000 + 1)
    )
    return bool(exact and 1e-12 < max(float(entries.max()), -float(entries.min())) < 1e12)


def of_frame(frame: Any) -> Table:
    """Take a DataFrame's entries as they are, with what `read_table` said of them."""
    first, second = (_annotations(frame.attrs.get(word)) for word in ("samples", "features"))
    kinds = set(frame.dtypes)
    if kinds == {np.dtype(np.float32)}:
        values = frame.to_numpy()
    elif all(kind.kind in "biuf" for kind in kinds):
        values = frame.to_numpy(float, na_value=np.nan)
    else:
        values = frame.to_numpy(object)
    return Table(values, frame.index.copy(), frame.columns.copy(), (first, second))


def as_given(X: Any) -> Given:
    """Open any table, without copying a matrix that holds numbers already."""
    if isinstance(X := familiar(X), Given):
        return X
    if is_sparse(X) or (isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "biuf"):
        return Given(X)
    table = of_frame(X) if is_frame(X) else as_table(X, False)
    values = table.values if table.values.dtype.kind == "f" else _numbers(table)
    first, second = (typed(table.described(axis), range(values.shape[axis])) for axis in (0, 1))
    return Given(values, (table.row_names, table.column_names), (first, second))


def as_table(X: Any, whole: bool = True) -> Table:
    """Validate and copy X, whose columns may be empty unless `whole`."""
    names: tuple[Any, ...] = None, None
    X, fresh = familiar(X), False
    if len(getattr(X, "shape", ())) == 2:
        memory.require(_LEAST * math.prod(X.shape), "Holding {:,} x {:,} entries".format(*X.shape))
    if isinstance(X, Given):
        X, names = loaded(Passes(X.matrix)), (*X.names, X.annotations())
    elif is_frame(X):
        X, *rest = of_frame(X)[:4]
        names = tuple(rest)
    if is_sparse(X) and X.dtype.kind in "biuf":
        X = X.tocsr()
        single = math.prod(X.shape) >= SINGLE and X.has_canonical_format and _is_single(X.data)
        X, fresh = X.astype(np.float32 if single else float, copy=False), True
        if (block := compressed_if_sparse(X)) is not None:
            return Table(SparseEntries(block), *names)
    X = X.toarray() if is_sparse(X) else X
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
    if not fresh:
        single = values.size >= SINGLE and _is_single(values)
        values = np.array(values, np.float32 if single else float, order="C")
    table = Table(values, *names)
    _check_entries(table, whole)
    return table


def _check_entries(table: Table, whole: bool) -> None:
    largest = float(max(table.values.max(), -table.values.min()))
    if 1e-100 < largest < 1e100:  # false if any is missing
        return
    size = np.abs(table.values)
    if (infinite := np.isinf(size)).any():
        raise ValueError(
            f"X is infinite in {table.entry(infinite)}. Replace the value or mark it missing; "
            "after a logarithm, add a pseudocount first."
        )
    missing = np.isnan(size)
    for axis, word in enumerate(("Row", "Column")[: 1 + whole]):
        if (empty := missing.all(axis=1 - axis)).any():
            name = table.name(axis, int(empty.argmax()))
            raise ValueError(
                f"{word} {name} of X is wholly missing, so it has no cluster. Drop it."
            )
    largest = np.nanmax(size)
    if largest and not 1e-100 < largest < 1e100:
        raise ValueError(
            f"The largest value of X is {largest:g}, in {table.entry(size == largest)}: too far "
            "from 1 for its square to be summed safely. Change the units."
        )


def as_proportions(table: Table) -> Table:
    """Divide each sample by its total.

    A sample with missing entries has no known total. It takes the one that the complete samples
    share, or 1 or 100 if it looks like proportions or percentages with missing entries. Otherwise
    its missing features are taken to hold their average share.
    """
    values, missing = np.asarray(table.values, float), np.isnan(table.values)
    if (negative := values < 0).any():
        raise ValueError(
            f"X is negative in {table.entry(negative)}, so it is no composition. "
            "Use the untransformed abundances, or turn compositional off."
        )
    totals = np.nansum(values, axis=1)
    if (totals == 0).any():
        raise ValueError(
            f"Sample {table.name(0, int(np.argmin(totals)))} has no reads, so it has no "
            "proportions. Drop it, or turn compositional off."
        )
    partial = missing.any(axis=1)
    if partial.any():
        shares = np.nanmean(values / totals[:, None], axis=0)
        guesses = totals / (~missing @ shares / shares.sum())
        whole = totals[~partial]
        for total in (*whole[:1], 1.0, 100.0):
            fits = totals.max() <= total * (1 + 1e-6) and np.median(guesses) > total / 2
            if fits and np.allclose(whole, total, rtol=1e-3, atol=0):
                guesses = np.maximum(totals, total)
                break
        totals = np.where(partial, guesses, totals)
    return table._replace(entries=values / totals[:, None], reads=totals)
