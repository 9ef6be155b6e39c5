"""The entries of a normalised table, and the sums over them that the automatic route needs.

`sparse_entries.py` does the same work on a table that is mostly zeros.
"""

from __future__ import annotations

import numpy as np

from .._base.jit import kernel
from .._base.labels import Duplicates, find_duplicates, group_means, offsets_from
from .._base.memory import bands
from .._base.tally import tally
from .._base.typing import Array
from .screen import Moments

SINGLE = 5_000_000  # entries, from which a table is held in single precision if that loses nothing


@kernel
def _track_extremes(values: Array, lowest: Array, low: Array, high: Array, highest: Array) -> None:
    for i in range(len(values)):
        row = values[i]
        for j in range(len(row)):
            entry, least, most = row[j], lowest[j], highest[j]
            above, below = entry if entry > least else least, entry if entry < most else most
            low[j] = above if above < low[j] else low[j]
            high[j] = below if below > high[j] else high[j]
            lowest[j], highest[j] = (
                entry if entry < least else least,
                entry if entry > most else most,
            )


@kernel
def _add_scores(
    values: Array, means: Array, factors: Array, labels: Array, sums: Array, products: Array
) -> None:
    """`sums` has several copies of each total, so that one addition need not wait for the last."""
    for i in range(len(values)):
        row, totals = values[i], sums[i]
        for j in range(np.uint64(len(row))):
            totals[np.uint64(labels[j]), j & np.uint64(3)] += (row[j] - means[j]) * factors[j]
        for k in range(len(totals)):
            totals[k, 0] += totals[k, 1] + totals[k, 2] + totals[k, 3]
        for j in range(np.uint64(len(row))):
            products[j] += (row[j] - means[j]) * factors[j] * totals[np.uint64(labels[j]), 0]


class DenseEntries:
    def __init__(self, values: Array) -> None:
        self.dense = self.stored = values  # which may be the table's own array
        self.shape, self.dtype, self.nbytes = values.shape, values.dtype, values.nbytes

    def columns(self, features: Array) -> Array:
        return self.dense.take(features, 1)

    def of_features(self, features: Array) -> DenseEntries:
        """Keep these distinct and rising columns."""
        return self if len(features) == self.shape[1] else DenseEntries(self.columns(features))

    def rows(self, samples: Array) -> Array:
        return self.dense[samples]

    def totals(self) -> Array:
        return self.dense.sum(axis=1)

    def lengths(self) -> Array:
        """Return the rows' squared lengths."""
        return np.einsum("ij,ij->i", self.dense, self.dense).astype(float)

    def cluster_means(self, labels: Array) -> Array:
        return group_means(self.dense, labels)

    def offsets(self, labels: Array) -> Array:
        """Return each row's squared distance from its cluster's mean."""
        return offsets_from(self.dense, self.cluster_means(labels), labels)

    def row_products(self, rows: Array) -> Array:
        """Return the samples' (n, k) inner products with these rows."""
        return self.dense @ rows.T

    def moments(self) -> Moments:
        return Moments.of(self.dense)

    def inner_range(self) -> Array:
        """Return each feature's second lowest and second highest value."""
        extremes = np.full((4, self.shape[1]), np.inf, self.dtype)
        extremes[2:] = -np.inf
        _track_extremes(self.dense, *extremes)
        return extremes[1:3]

    def winsorised(self) -> DenseEntries:
        low, high = self.inner_range()
        values = np.maximum(self.dense, low)
        return DenseEntries(np.minimum(values, high, out=values))

    def duplicate_columns(self) -> Duplicates | None:
        return find_duplicates(self.dense)[1]

    def products(self, directions: Array) -> Array:
        """Return the features' (p, k) inner products with these columns."""
        return (directions.T @ self.dense).T

    def z_scores(self, features: Array, means: Array, factors: Array) -> Array:
        out = np.empty((self.shape[0], len(features)), np.float32)
        for band in bands(out.shape, 50_000):
            out[band] = standardised(self.dense[band].take(features, 1), means, factors, np.float32)
        return out

    def module_sums(self, labels: Array, means: Array, factors: Array) -> tuple[Array, Array]:
        """Sum each sample's z-scores by module, and each feature's products with its module's."""
        sums, products = np.zeros((self.shape[0], labels.max() + 1, 4)), np.zeros(len(labels))
        _add_scores(self.dense, means, factors, labels, sums, products)
        return sums[..., 0], products

    def cluster_sums(self, labels: Array, centre: Array, imputed: Array | None) -> Array:
        """Return the first three parts of a `tally`."""
        return tally(self.dense, labels, labels.max() + 1, centre, imputed)[:3]


def standardised(columns: Array, means: Array, factors: Array, dtype: type) -> Array:
    """Centre and scale a copy of some columns, in place if it has that precision."""
    columns = columns.astype(np.result_type(columns, dtype), copy=False)
    columns -= means.astype(columns.dtype)
    columns *= factors.astype(columns.dtype)
    return columns.astype(dtype, copy=False)
