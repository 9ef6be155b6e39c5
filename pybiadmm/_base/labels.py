"""Partitions as label vectors, numbered by first appearance."""

from __future__ import annotations

import numpy as np

from .jit import inner, kernel
from .typing import Array

_ODD = np.uint64(0x9E3779B97F4A7C15)
Twins = tuple[Array, Array]  # each row's number among the distinct rows, and where those first are


@inner
def _root(parents: Array, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def _join(ends: Array, distances: Array, limit: float, labels: Array) -> None:
    """Label, by first appearance, the groups that edges no longer than `limit` connect."""
    for node in range(len(labels)):
        labels[node] = node
    for edge in range(len(ends)):
        if distances[edge] <= limit:
            a, b = _root(labels, ends[edge, 0]), _root(labels, ends[edge, 1])
            labels[max(a, b)] = min(a, b)
    count = 0
    for node in range(len(labels)):  # a parent always precedes its children
        if labels[node] == node:
            labels[node] = count
            count += 1
        else:
            labels[node] = labels[labels[node]]


def components(size: int, ends: Array, distances: Array, limit: float) -> Array:
    """Label the groups that edges with a distance of at most `limit` connect."""
    labels = np.empty(size, np.int64)
    _join(ends, distances, limit, labels)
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


@kernel
def _hash_lines(bits: Array, by_row: Array, by_column: Array) -> None:
    """Hash each row and each column of a matrix's bits. Both zeros hash alike."""
    for i in range(bits.shape[0]):
        own = np.uint64(0)
        for j in range(bits.shape[1]):
            cell = bits[i, j] if bits[i, j] << np.uint64(1) else np.uint64(0)
            cell ^= cell >> np.uint64(29)
            own = ((own ^ (own >> np.uint64(31))) + cell) * _ODD
            by_column[j] = ((by_column[j] ^ (by_column[j] >> np.uint64(31))) + cell) * _ODD
        by_row[i] = own


def _twins(matrix: Array, hashes: Array) -> Twins | None:
    ordered = np.sort(hashes)
    if (ordered[1:] != ordered[:-1]).all():
        return None
    labels, firsts = renumber(hashes)
    copies = np.flatnonzero(firsts[labels] != np.arange(len(labels)))
    for part in np.array_split(copies, len(copies) * matrix.shape[1] // 1_000_000 + 1):
        if not np.array_equal(matrix[part], matrix[firsts[labels[part]]], equal_nan=True):
            lines = np.add(matrix, 0.0, order="C")  # two hashes collide; -0.0 becomes 0.0
            labels, firsts = renumber(lines.view(f"V{lines[0].nbytes}").ravel())
            break
    return (labels, firsts) if len(firsts) < len(labels) else None


def identical_lines(matrix: Array) -> tuple[Twins | None, Twins | None]:
    """Label equal rows alike, as `renumber` does, and equal columns. None if all differ."""
    hashes = np.zeros(len(matrix), np.uint64), np.zeros(matrix.shape[1], np.uint64)
    _hash_lines(np.require(matrix, float, ["C", "W"]).view(np.uint64), *hashes)
    return _twins(matrix, hashes[0]), _twins(matrix.T, hashes[1])


@kernel
def _add_rows(values: Array, labels: Array, sums: Array) -> None:
    for i in range(len(labels)):
        line, own = values[i], sums[labels[i]]
        for k in range(len(line)):
            own[k] += line[k]


def group_means(values: Array, labels: Array) -> Array:
    """Average the rows of `values` within each label."""
    sizes = np.bincount(labels)
    if values.flags.c_contiguous and values.flags.writeable and values.dtype == float:
        sums = np.zeros((len(sizes), values.shape[1]))
        _add_rows(values, np.ascontiguousarray(labels), sums)
        return sums / sizes[:, None]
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
    step, labels = 50_000 // len(centres) + 1, np.empty(len(points), np.int64)
    flipped, halves = centres.T.copy(), np.einsum("ij,ij->i", centres, centres) / 2
    for start in range(0, len(points), step):
        scores = points[start : start + step] @ flipped
        scores -= halves
        scores.argmax(axis=1, out=labels[start : start + step])
    return labels
