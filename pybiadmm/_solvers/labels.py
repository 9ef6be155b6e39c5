"""Partitions as label vectors, numbered by first appearance."""

from __future__ import annotations

import numpy as np

from .._typing import Array
from . import bounds


def components(size: int, ends: Array, distances: Array, limit: float) -> Array:
    """Label the groups that edges with a distance of at most `limit` connect."""
    labels = np.empty(size, np.int64)
    bounds.join(ends, distances, limit, labels)
    return labels


def renumber(values: Array) -> tuple[Array, Array]:
    """Return labels by first appearance, and the position of each label's first member."""
    _, firsts, inverse = np.unique(values, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return np.argsort(order)[inverse.ravel()], firsts[order]


def by_first_appearance(labels: Array, count: int) -> tuple[Array, Array]:
    """Renumber labels that run from 0 to count - 1, without sorting. Also return the old labels."""
    firsts = np.full(count, len(labels))
    np.minimum.at(firsts, labels, np.arange(len(labels)))
    old = firsts.argsort()
    return old.argsort()[labels], old


def identical_rows(matrix: Array) -> tuple[Array, Array] | None:
    """Label equal rows alike, as `renumber` does. None if all rows differ."""
    keys = np.sort(matrix.sum(axis=1))
    if (keys[1:] > keys[:-1]).all():
        return None
    lines = np.add(matrix, 0.0, order="C")  # -0.0 becomes 0.0
    labels, firsts = renumber(lines.view(f"V{lines[0].nbytes}").ravel())
    return (labels, firsts) if len(firsts) < len(labels) else None


def group_means(values: Array, labels: Array) -> Array:
    """Average the rows of `values` within each label."""
    sizes = np.bincount(labels)
    if len(sizes) <= min(64, 2 * values.shape[1] + 8):
        return (labels == np.arange(len(sizes))[:, None]) @ values / sizes[:, None]
    ordered = values[np.argsort(labels, kind="stable")]
    return np.add.reduceat(ordered, np.cumsum(sizes) - sizes) / sizes[:, None]


def block_means(values: Array, rows: Array, columns: Array) -> Array:
    """Average the observed cells of each block. A block that has none is NaN."""
    sums, shares = (
        group_means(group_means(part, rows).T, columns).T
        for part in (np.nan_to_num(values), 1.0 - np.isnan(values))
    )
    return np.divide(sums, shares, out=np.full(sums.shape, np.nan), where=shares > 0)


def closest(points: Array, centres: Array) -> Array:
    """Label each point by its nearest centre."""
    halves, pieces = (centres**2).sum(axis=1) / 2, len(points) * len(centres) // 100_000 + 1
    parts = np.array_split(points, pieces)
    return np.concatenate([(halves - part @ centres.T).argmin(axis=1) for part in parts])
