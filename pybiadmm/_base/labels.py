"""Partitions as label vectors, numbered by first appearance."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .jit import inner, kernel
from .typing import Array

_ODD = np.uint64(0x9E3779B97F4A7C15)
_KERNEL_TYPES = np.dtype(np.float32), np.dtype(float)
Duplicates = tuple[
    Array, Array
]  # each row's number among the distinct rows, and where those first are


@inner
def root(parents: Array, node: int) -> int:
    """Find a node's set in a union-find forest, and shorten the way there."""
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
            a, b = root(labels, ends[edge, 0]), root(labels, ends[edge, 1])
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


@kernel
def _number(keys: Array, slots: Array, labels: Array, firsts: Array) -> int:
    """`slots` is an empty hash table, whose size is a power of two."""
    count, mask = 0, np.uint64(len(slots) - 1)
    for i in range(len(keys)):
        slot = _mixed(keys[i] + _ODD) & mask
        while slots[slot] >= 0 and keys[firsts[slots[slot]]] != keys[i]:
            slot = (slot + np.uint64(1)) & mask
        if slots[slot] < 0:
            slots[slot], firsts[count], count = count, i, count + 1
        labels[i] = slots[slot]
    return count


def renumber(values: Array) -> tuple[Array, Array]:
    """Return labels by first appearance, and the position of each label's first member."""
    if values.dtype.kind in "iu" and values.ndim == 1:
        slots = np.full(2 << len(values).bit_length(), -1)
        labels, firsts = np.empty((2, len(values)), np.int64)
        return labels, firsts[: _number(values.astype(np.uint64), slots, labels, firsts)]
    _, firsts, inverse = np.unique(values, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return np.argsort(order)[inverse.ravel()], firsts[order]


def by_first_appearance(labels: Array, count: int) -> tuple[Array, Array]:
    """Renumber labels that run from 0 to count - 1, without sorting. Also return the old labels."""
    firsts = np.full(count, len(labels))
    np.minimum.at(firsts, labels, np.arange(len(labels)))
    old = firsts.argsort()
    return old.argsort()[labels], old


@inner
def _mixed(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(29))) * _ODD
    return word ^ (word >> np.uint64(32))


@kernel
def _hash_entries(
    bits: Array, sign: np.uint64, salts: tuple[Array, Array], by_row: Array, by_column: Array
) -> None:
    """Hash each row and each column of a matrix's bits. Both zeros hash alike."""
    for i in range(bits.shape[0]):
        row_hash, row, salt = np.uint64(0), bits[i], salts[0][i]
        for j in range(len(row)):
            entry = _mixed(np.uint64(row[j]) if row[j] != sign else np.uint64(0))
            row_hash += entry * salts[1][j]
            by_column[j] += entry * salt
        by_row[i] = row_hash


@kernel
def _are_equal(matrix: Array, copies: Array, originals: Array, columns: bool) -> bool:
    """Compare these rows, or columns, in the order in which the entries lie."""
    differing = 0
    for k in range(len(matrix) if columns else len(copies)):
        for j in range(len(copies) if columns else matrix.shape[1]):
            a = matrix[k, copies[j]] if columns else matrix[copies[k], j]
            b = matrix[k, originals[j]] if columns else matrix[originals[k], j]
            differing += (a != b) & ~(np.isnan(a) & np.isnan(b))
    return differing == 0


def _duplicates(matrix: Array, hashes: Array, axis: int) -> Duplicates | None:
    ordered = np.sort(hashes)
    if (ordered[1:] != ordered[:-1]).all():
        return None
    labels, firsts = renumber(hashes)
    copies = np.flatnonzero(firsts[labels] != np.arange(len(labels)))
    if not _are_equal(matrix, copies, firsts[labels[copies]], bool(axis)):  # two hashes collide
        rows = np.add(matrix.T if axis else matrix, 0.0, order="C")  # -0.0 becomes 0.0
        labels, firsts = renumber(rows.view(f"V{rows[0].nbytes}").ravel())
    return (labels, firsts) if len(firsts) < len(labels) else None


def _salts(keys: Array) -> Array:
    salts = (keys.astype(np.uint64) + np.uint64(1)) * _ODD
    return ((salts ^ (salts >> np.uint64(31))) * _ODD) | np.uint64(1)


@lru_cache(16)
def _salts_of_positions(size: int) -> Array:
    return _salts(np.arange(size))


def _hashes(matrix: Array, salts: tuple[Array, Array]) -> tuple[Array, Array]:
    """Hash each row with the `salts` of the columns, and each column with those of the rows."""
    hashes = np.zeros(len(matrix), np.uint64), np.zeros(matrix.shape[1], np.uint64)
    sign = np.uint64(1 << (8 * matrix.itemsize - 1))
    _hash_entries(matrix.view(f"u{matrix.itemsize}"), sign, salts, *hashes)
    return hashes


def find_duplicates(matrix: Array) -> tuple[Duplicates | None, Duplicates | None]:
    """Label equal rows alike, as `renumber` does, and equal columns. None if all differ."""
    matrix = np.require(matrix, None if matrix.dtype in _KERNEL_TYPES else float, ["C", "W"])
    hashes = _hashes(
        matrix, (_salts_of_positions(len(matrix)), _salts_of_positions(matrix.shape[1]))
    )
    return _duplicates(matrix, hashes[0], 0), _duplicates(matrix, hashes[1], 1)


def content_orders(matrix: Array) -> tuple[Array, Array]:
    """Return orders of the rows and the columns that depend only on their entries.

    Rows that hold the same values are told apart by the columns that hold them, and so on.
    """
    keys = np.zeros(len(matrix), np.uint64), np.zeros(matrix.shape[1], np.uint64)
    for _ in range(3):
        keys = _hashes(matrix, (_salts(keys[0]), _salts(keys[1])))
    return np.argsort(keys[0], kind="stable"), np.argsort(keys[1], kind="stable")


def sparse_content_orders(block: Any) -> tuple[Array, Array]:
    """Do the same for compressed rows in single precision. Sums of whole numbers are exact."""
    bits = block.data.view(np.uint32).astype(np.uint64) * _ODD
    hashed = type(block)((bits ^ (bits >> np.uint64(31)), block.indices, block.indptr), block.shape)
    rows = hashed @ np.ones(block.shape[1], np.uint64)
    columns = hashed.T @ _salts(rows)
    return np.argsort(hashed @ _salts(columns), kind="stable"), np.argsort(columns, kind="stable")


@kernel
def _add_rows(values: Array, labels: Array, sums: Array) -> None:
    for i in range(len(labels)):
        row, total = values[i], sums[labels[i]]
        for k in range(len(row)):
            total[k] += row[k]


def group_means(values: Array, labels: Array) -> Array:
    """Average the rows of `values` within each label."""
    sizes = np.bincount(labels)
    if values.flags.c_contiguous and values.flags.writeable and values.dtype in _KERNEL_TYPES:
        sums = np.zeros((len(sizes), values.shape[1]))
        _add_rows(values, np.ascontiguousarray(labels), sums)
        return sums / sizes[:, None]
    if len(sizes) <= min(64, 2 * values.shape[1] + 8):
        return (labels == np.arange(len(sizes))[:, None]) @ values / sizes[:, None]
    ordered = values[np.argsort(labels, kind="stable")]
    return np.add.reduceat(ordered, np.cumsum(sizes) - sizes) / sizes[:, None]


@kernel
def _squares_from(values: Array, means: Array, labels: Array, out: Array) -> None:
    for i in range(len(labels)):
        row, mean, square = values[i], means[labels[i]], 0.0
        for k in range(len(row)):
            square += (row[k] - mean[k]) ** 2
        out[i] = square


def offsets_from(values: Array, means: Array, labels: Array) -> Array:
    """Return each row's squared distance from its label's row of `means`."""
    _squares_from(values, means, labels, out := np.empty(len(labels)))
    return out


@kernel
def _add_observed(values: Array, labels: Array, sums: Array, counts: Array) -> None:
    for i in range(len(labels)):
        row, total, seen = values[i], sums[labels[i]], counts[labels[i]]
        for k in range(len(row)):
            total[k] += 0.0 if np.isnan(row[k]) else row[k]
            seen[k] += 0.0 if np.isnan(row[k]) else 1.0


def _observed(values: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Return each block's mean, which is NaN if it has no observed entry, and their share."""
    sizes = np.bincount(rows)[:, None]
    strips = np.zeros((2, len(sizes), values.shape[1]))
    _add_observed(np.require(values, float, ["C", "W"]), np.ascontiguousarray(rows), *strips)
    sums, shares = (group_means((strip / sizes).T, columns).T for strip in strips)
    return np.divide(sums, shares, out=np.full(sums.shape, np.nan), where=shares > 0), shares


def block_means(values: Array, rows: Array, columns: Array) -> Array:
    """Average the observed entries of each block. A block that has none is NaN."""
    if not np.isnan(strips := group_means(values, rows)).any():
        return group_means(strips.T, columns).T
    return _observed(values, rows, columns)[0]


def filled_by_blocks(values: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Return the table with block means for missing entries, and the blocks' observed shares."""
    means, shares = _observed(values, rows, columns)
    filled = np.where(np.isnan(means), np.nanmean(means), means)[:, columns][rows]
    np.copyto(filled, values, where=~np.isnan(values))
    return filled, shares


def closest(points: Array, centres: Array) -> Array:
    """Label each point by its nearest centre."""
    step, labels = 50_000 // len(centres) + 1, np.empty(len(points), np.int64)
    flipped, halves = centres.T.copy(), np.einsum("ij,ij->i", centres, centres) / 2
    for start in range(0, len(points), step):
        scores = points[start : start + step] @ flipped
        scores -= halves
        scores.argmax(axis=1, out=labels[start : start + step])
    return labels


def squares_to(points: Array, means: Array) -> Array:
    """Return the squared distance from each point to each mean."""
    squares = (means**2).sum(axis=1) - 2 * points @ means.T
    squares += np.einsum("ij,ij->i", points, points)[:, None]
    return np.maximum(squares, 0.0, out=squares)


def unit_rows(points: Array) -> Array:
    """Scale each row to unit length. A row of zeros stays so."""
    return points / np.maximum(np.sqrt(np.einsum("ij,ij->i", points, points)), 1e-30)[:, None]


def members_of(labels: Array) -> list[Array]:
    """Return the positions that have each label, in order."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def adjusted_rand(first: Sequence[Array], second: Sequence[Array]) -> float:
    """Compare two partitions, each given as one label vector per axis.

    The entries' contingency table is the Kronecker product of the axes' tables, so its sums of
    squares multiply and the entries are never listed.
    """
    sums = np.ones(4)
    for a, b in zip(first, second, strict=True):
        joint = np.unique(a * (b.max() + 1) + b, return_counts=True)[1]
        sums *= np.array([joint @ joint, *((np.bincount(x) ** 2).sum() for x in (a, b)), len(a)])
    both, left, right = sums[:3] - sums[3]
    expected = left * right / max(sums[3] * (sums[3] - 1), 1)
    return (
        1.0 if both == left == right else float((both - expected) / ((left + right) / 2 - expected))
    )
