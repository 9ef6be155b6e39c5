"""Nearest neighbours, without an n x n array."""

from __future__ import annotations

import math

import numpy as np

from .graph import Graph
from .jit import kernel
from .labels import components
from .simd import LANES, any_up_to, exceeds, load, padded, smaller, splat, store, total
from .threads import each
from .typing import Array

_BLOCK_ENTRIES = 250_000
_SAMPLE = 2000
# Dimensions up to which a k-d tree is quicker than all pairs, in double and in single precision.
_LOW, _LOWEST = 12, 4
_ROWS = 64  # queries in a block, at least; with fewer, BLAS mostly copies
_SINGLE = 1e-4  # of a squared length; single precision cannot order shorter squared distances
_BISECTIONS = 6
_TREES, _LEAF = 4, 1000


@kernel
def _keep_least(products: Array, halves: Array, minima: Array, best: Array, who: Array) -> None:
    """Keep, in order, each row's least values of `halves` less its products.

    The row is dealt into groups. If k of their `minima` are under a limit, nothing above it counts.
    """
    last = who.shape[1] - 1
    for i in range(len(who)):
        row, low, high, place = products[i], math.inf, -math.inf, 0
        for k in range(0, len(minima), LANES):
            store(minima, k, splat(row, math.inf))
        for k in range(0, len(row), LANES):
            store(minima, place, smaller(load(halves, k) - load(row, k), load(minima, place)))
            place = place + LANES if place + LANES < len(minima) else 0
        for value in minima:
            low, high = min(low, value), max(high, value)
        for _ in range(_BISECTIONS):
            middle, above = (low + high) / 2, splat(row, 0.0)
            for k in range(0, len(minima), LANES):
                above = above + exceeds(load(minima, k), splat(row, middle))
            low, high = (low, middle) if len(minima) - total(above) > last else (middle, high)
        for k in range(last + 1):
            best[k] = math.inf
        for start in range(0, len(row), LANES):
            if any_up_to(load(halves, start) - load(row, start), splat(row, high)):
                for j in range(start, start + LANES):
                    score, k = halves[j] - row[j], last
                    if score <= high + abs(high) * 1e-6 and score < best[last]:
                        while k > 0 and best[k - 1] > score:
                            best[k], who[i, k] = best[k - 1], who[i, k - 1]
                            k -= 1
                        best[k], who[i, k] = score, j


@kernel
def _count_shared(near: Array, heads: Array, tails: Array, marks: Array, out: Array) -> None:
    for edge in range(len(heads)):
        head, count = heads[edge], 0
        if edge == 0 or head != heads[edge - 1]:
            for a in near[head]:
                marks[a] = head
        for b in near[tails[edge]]:
            count += marks[np.uint64(b)] == head
        out[edge] = count


def _search(
    points: Array, k: int, threads: int = 1, groups: Array | None = None, lengths: bool = True
) -> Array:
    """Return each point's k nearest others, or the nearest outside its own group.

    The nearest have the largest inner products, less half their squared `lengths`.
    """
    (n, d), kind = points.shape, points.dtype
    halves, flipped = np.full(padded(n), np.inf, kind), np.zeros((d, padded(n)), kind)
    halves[:n], flipped[:, :n] = lengths * np.einsum("ij,ij->i", points, points) / 2, points.T
    who, step = np.zeros((n, k), np.int64), min(max(_BLOCK_ENTRIES // n, _ROWS), n)

    def search(starts: Array) -> None:
        block, room = np.empty((step, padded(n)), kind), np.empty(padded(3 * k), kind)
        for start in starts:
            rows = np.arange(start, min(start + step, n))
            products = np.matmul(points[start : start + step], flipped, out=block[: len(rows)])
            products[rows - start, rows] = -np.inf
            if groups is not None:
                products[:, :n][groups[rows, None] == groups] = -np.inf
            _keep_least(products, halves, room, np.empty(k, kind), who[start : start + step])

    starts = np.arange(0, n if k else 0, step)
    list(each(search, np.array_split(starts, threads if len(starts) > 8 else 1), threads))
    return who


def nearest(points: Array, k: int, threads: int = 1, exact: bool = True) -> Array:
    """Return the k nearest others of each point, nearest first.

    Unless they must be `exact`, many points are compared in single precision if that suffices.
    """
    (n, d), few = points.shape, len(points) <= 2 * _SAMPLE
    if not exact and k and n > _SAMPLE // 2 and (few or d > _LOWEST):
        centred = points - points.mean(axis=0)
        centred = (centred / (np.abs(centred).max() or 1.0)).astype(np.float32)
        near = _search(centred, k, threads)
        reach = squared_distances(centred, np.arange(n), near[:, k // 2])
        if (reach > _SINGLE * np.einsum("ij,ij->i", centred, centred)).mean() > 0.9:
            return near
    if few or d > _LOW:
        return _search(points, k, threads)
    from scipy.spatial import KDTree

    # The tree scans all copies of a point for each of them, and genes without reads are all copies.
    distinct, copies = np.unique(points, axis=0, return_inverse=True)
    neighbors = KDTree(points).query(distinct, k + 1, workers=threads)[1][copies.ravel()]
    neighbors = neighbors.astype(np.int64)
    others = np.argsort(neighbors == np.arange(n)[:, None], axis=1, kind="stable")[:, :k]
    return np.take_along_axis(neighbors, others, axis=1)


def kth_largest_product(points: Array, k: int, threads: int = 1) -> Array:
    """Return each point's k-th largest inner product with the other points."""
    partners = _search(points, k, threads, lengths=False)[:, -1]
    return np.einsum("ij,ij->i", points, points[partners])


def nearly_nearest(points: Array, k: int) -> Array:
    """Return about each point's k nearest others, in a time that grows about linearly.

    The points are halved along their widest direction until the parts are small, and each part is
    searched. That is repeated with other directions, and the nearest of all that were met are kept.
    """
    n = len(points)
    if n <= 4 * _SAMPLE:
        return _search(points, k)
    rng, neighbors = np.random.default_rng(0), np.empty((n, _TREES, k), np.int64)
    by_length = np.argsort(np.einsum("ij,ij->i", points, points), kind="stable")
    for tree in range(_TREES):
        parts = [by_length]
        while parts:
            part_points = points[part := parts.pop()]
            if len(part) <= _LEAF:
                neighbors[part, tree] = part[_search(part_points, k)]
                continue
            few = part_points[rng.integers(len(part_points), size=8)]
            few -= few.mean(axis=0)
            parts += np.array_split(
                part[np.argsort(part_points @ (few @ few[0] @ few), kind="stable")], 2
            )
    met = np.sort(neighbors.reshape(n, -1), axis=1)
    squares = squared_distances(points, np.repeat(np.arange(n), met.shape[1]), met.ravel())
    squares = np.where(np.diff(met, axis=1, prepend=-1) > 0, squares.reshape(met.shape), np.inf)
    return np.take_along_axis(met, np.argsort(squares, axis=1, kind="stable")[:, :k], axis=1)


def squared_distances(points: Array, heads: Array, tails: Array) -> Array:
    out, step = np.empty(len(heads)), _BLOCK_ENTRIES // points.shape[1] + 1
    for start in range(0, len(heads), step):
        gaps = points[heads[start : start + step]] - points[tails[start : start + step]]
        out[start : start + step] = np.einsum("ij,ij->i", gaps, gaps)
    return out


def shared_share(near: Array, heads: Array, tails: Array) -> Array:
    """Return the overlap of two points' neighbourhoods, each point counting in its own."""
    closed, out = np.column_stack([np.arange(len(near)), near]), np.zeros(len(heads))
    _count_shared(closed, heads.copy(), tails.copy(), np.full(len(near), -1), out)
    return out / closed.shape[1]


def bridges(points: Array, ends: Array) -> Array:
    """Return short edges that make a graph connected, by Boruvka's method.

    Among many points, only an even sample and one point of each component are tried.
    """
    n, added = len(points), np.zeros((0, 2), np.int64)
    order = np.argsort(np.einsum("ij,ij->i", points, points), kind="stable")
    while True:
        both = np.concatenate([ends, added])
        groups = components(n, both, np.zeros(len(both)), 0.0)
        if not groups.any():
            return added
        firsts = np.unique(groups[order], return_index=True)[1]
        tried = order[np.union1d(firsts, np.arange(0, n, -(-n // _SAMPLE)))]
        partners = tried[_search(points[tried], 1, groups=groups[tried])[:, 0]]
        by_length = np.argsort(squared_distances(points, tried, partners), kind="stable")
        shortest = by_length[np.unique(groups[tried[by_length]], return_index=True)[1]]
        added = np.concatenate([added, np.column_stack([tried[shortest], partners[shortest]])])


def joining(near: Array) -> Graph:
    """Return the graph that joins each point to its listed neighbours."""
    n, k = near.shape
    heads, tails = np.repeat(np.arange(n), k), near.ravel()
    keys = np.sort(np.minimum(heads, tails) * n + np.maximum(heads, tails))
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return Graph(n, np.column_stack(np.divmod(keys, n)), np.ones(len(keys)))


def smoothed(points: Array, near: Array, rounds: int = 1) -> Array:
    """Move each point to the mean of those listed for it, so many times."""
    from scipy import sparse

    n, k = near.shape
    shape = n, len(points)
    mean = sparse.csr_matrix(
        (np.full(n * k, 1 / k), near.ravel(), np.arange(n + 1, dtype=np.int64) * k), shape
    )
    for _ in range(rounds):
        points = mean @ points
    return points
