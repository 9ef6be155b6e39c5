"""The entries of a large table that is mostly zeros, held as compressed rows.

The methods are those of `DenseEntries`. Whether a table is held so depends only on its values, so
that it has the same clusters whether it was given as sparse or as dense.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from .._base.jit import kernel
from .._base.labels import Duplicates, members_of, renumber
from .._base.sparse_products import Shifted, product
from .._base.typing import Array
from . import compressed
from .dense_entries import DenseEntries
from .screen import Moments

_DENSEST = 0.3  # the share of nonzero entries beyond which dense products are quicker
_FEWEST_ROWS = 250


@kernel
def _compress(values: Array, starts: Array, columns: Array, entries: Array) -> None:
    place = np.uint64(0)
    for i in range(len(values)):
        row = values[i]
        for j in range(len(row)):
            entries[place], columns[place] = row[j], j
            place += np.uint64(row[j] != 0)
        starts[i + 1] = place


def compressed_rows(values: Array, count: int) -> tuple[Array, Array, Array]:
    """Return the nonzero entries, at most `count`, their columns, and the rows' starts."""
    starts = np.zeros(len(values) + 1, np.int32)
    columns, entries = np.empty(count + 1, np.int32), np.empty(count + 1, values.dtype)
    _compress(np.ascontiguousarray(values), starts, columns, entries)
    return entries[: starts[-1]], columns[: starts[-1]], starts


def compressed_if_sparse(values: Any) -> Any:
    """Return new compressed rows, or None unless the table is large, nonnegative and mostly zeros.

    The table is an array, or compressed rows in canonical form.
    """
    (n, p), given = values.shape, not isinstance(values, np.ndarray)
    if values.dtype != np.float32 or n < _FEWEST_ROWS:
        return None
    entries = values.data if given else np.ascontiguousarray(values)
    if not 0 < (count := np.count_nonzero(entries.view(np.uint32))) < min(_DENSEST * n * p, 2e9):
        return None
    from scipy import sparse

    if given:
        pattern = values.indices.astype(np.int32), values.indptr.astype(np.int32)
        block = sparse.csr_matrix((entries.copy(), *pattern), (n, p))
        if not entries.min() > 0:
            block.eliminate_zeros()
        return block if block.nnz and block.data.min() > 0 else None
    parts = compressed_rows(entries, int(count))
    return sparse.csr_matrix(parts, (n, p)) if (parts[0] > 0).all() else None


class SparseEntries:
    def __init__(self, block: Any) -> None:
        self._block = block  # compressed by rows or by columns
        self.shape, self.dtype, self.nbytes = block.shape, block.dtype, 8 * block.nnz

    @cached_property
    def stored(self) -> Any:
        return self._block.tocsr()

    @cached_property
    def dense(self) -> Array:
        return self.stored.toarray()

    @cached_property
    def _by_column(self) -> Any:
        return self._block.tocsc()

    def columns(self, features: Array) -> Array:
        return self._by_column[:, features].toarray("C")

    def of_features(self, features: Array) -> SparseEntries:
        whole = len(features) == self.shape[1]
        return self if whole else SparseEntries(self._by_column[:, features])

    def rows(self, samples: Array) -> Array:
        return self.stored[samples].toarray()

    def totals(self) -> Array:
        return compressed.row_sums(self.stored, self.stored.data)

    def lengths(self) -> Array:
        return compressed.row_sums(self.stored, self.stored.data**2)

    def cluster_means(self, labels: Array) -> Array:
        sizes, sums, _ = self.cluster_sums(labels, np.zeros(self.shape[1]), None)
        return sums / sizes

    def offsets(self, labels: Array) -> Array:
        means = self.cluster_means(labels)
        own = self.row_products(means)[np.arange(len(labels)), labels]
        return self.lengths() - 2 * own + np.square(means).sum(axis=1)[labels]

    def row_products(self, rows: Array) -> Array:
        return product(self.stored, rows.T)

    def moments(self) -> Moments:
        return compressed.moments([compressed.column_sums(self._block)], self.shape[0])

    def winsorised(self) -> SparseEntries:
        """Only each feature's highest entry moves, and its lowest if it has under two zeros."""
        block = compressed.with_entries(self._by_column, self._by_column.data.copy())
        counts = np.diff(block.indptr)
        seen, starts = counts > 0, block.indptr[:-1][counts > 0]
        highest = np.repeat(np.maximum.reduceat(block.data, starts), counts[seen])
        tops = np.flatnonzero(block.data == highest)
        tops = tops[tops.searchsorted(starts)]
        block.data[tops] = 0.0
        block.data[tops] = np.maximum.reduceat(block.data, starts)
        if (full := np.flatnonzero(counts >= self.shape[0] - 1)).size:
            entries = self.columns(full)
            rises = np.partition(entries, 1, axis=0)[1] - entries.min(axis=0)
            block = block + type(block)((rises, (entries.argmin(axis=0), full)), self.shape)
        return SparseEntries(block)

    def duplicate_columns(self) -> Duplicates | None:
        """Columns are taken to be equal if two random sums of their entries are."""
        weights = np.random.RandomState(0).uniform(1, 2, (self.shape[0], 2))
        sums = np.ascontiguousarray(self._by_column.T @ weights).view(np.uint64)
        labels, firsts = renumber(sums[:, 0] * np.uint64(1_000_003) + sums[:, 1])
        return (labels, firsts) if len(firsts) < len(labels) else None

    def products(self, directions: Array) -> Array:
        return product(self._block, directions, True)

    def z_scores(self, features: Array, means: Array, factors: Array) -> Shifted:
        block = self._by_column[:, features]
        block.data *= np.repeat(factors.astype(np.float32), np.diff(block.indptr))
        shifts = (means * factors).astype(np.float32)
        return Shifted(
            block if len(features) >= self.shape[0] else block.tocsr(),
            np.ones(self.shape[0], np.float32),
            shifts,
        )

    def module_sums(self, labels: Array, means: Array, factors: Array) -> tuple[Array, Array]:
        block, shifts = self.stored, means * factors
        sums = np.tile(-np.bincount(labels, shifts), (self.shape[0], 1))
        products = np.zeros(len(labels))
        _add_scores(block.indptr, block.indices, block.data, factors, labels, sums, products)
        return sums, products - shifts * sums.sum(axis=0)[labels]

    def cluster_sums(self, labels: Array, centre: Array, imputed: Array | None) -> Array:
        sizes = np.bincount(labels)[:, None]
        parts = [compressed.column_sums(self.stored[rows])[2:4] for rows in members_of(labels)]
        sums, squares = np.stack(parts, axis=1)
        squares += centre * (sizes * centre - 2 * sums)
        return np.stack([np.broadcast_to(sizes, sums.shape), sums - sizes * centre, squares])


def as_entries(entries: Array | SparseEntries) -> DenseEntries | SparseEntries:
    return entries if isinstance(entries, SparseEntries) else DenseEntries(entries)


@kernel
def _add_scores(
    starts: Array, columns: Array, entries: Array, factors: Array, labels: Array,
    sums: Array, products: Array,
) -> None:  # fmt: skip
    for i in range(len(sums)):
        totals = sums[i]
        for place in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            j = np.uint64(columns[place])
            totals[np.uint64(labels[j])] += entries[place] * factors[j]
        for place in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            j = np.uint64(columns[place])
            products[j] += entries[place] * factors[j] * totals[np.uint64(labels[j])]
