"""Nearest neighbours, without an n x n array."""

from __future__ import annotations

import numpy as np

from .graph import Graph
from .jit import kernel
from .labels import components
from .threads import each
from .typing import Array

_BLOCK_CELLS = 250_000
_SAMPLE = 2000
_LOW = 12  # dimensions, up to which a k-d tree is quicker than comparing all pairs
_TREES, _LEAF = 4, 1000


@kernel
def _keep_nearest(
    products: Array, halves: Array, query_groups: Array, groups: Array, best: Array, who: Array
) -> None:
    """Keep, in order, each query's nearest points outside its own group."""
    last = best.shape[1] - 1
    for i in range(len(products)):
        worst = best[i, last]
        for j in range(len(halves)):
            score = halves[j] - products[i, j]
            if score < worst and groups[j] != query_groups[i]:
                k = last
                while k > 0 and best[i, k - 1] > score:
                    best[i, k], who[i, k] = best[i, k - 1], who[i, k - 1]
                    k -= 1
                best[i, k], who[i, k] = score, j
                worst = best[i, last]


@kernel
def _count_shared(near: Array, heads: Array, tails: Array, marks: Array, out: Array) -> None:
    for edge in range(len(heads)):
        head, count = heads[edge], 0
        if edge == 0 or head != heads[edge - 1]:
            for a in near[head]:
                marks[a] = head
        for b in near[tails[edge]]:
            count += marks[b] == head
        out[edge] = count


def _search(
    points: Array, k: int, groups: Array, threads: int = 1, halves: Array | None = None
) -> Array:
    """Return each point's k nearest outside its own group.

    The nearest have the largest inner products, less `halves` of their squared lengths.
    """
    halves = np.einsum("ij,ij->i", points, points) / 2 if halves is None else halves
    best, who = np.full((len(points), k), np.inf), np.zeros((len(points), k), np.int64)
    step, flipped = max(_BLOCK_CELLS // len(points), 16), points.T.copy()

    def search(starts: Array) -> None:
        for rows in (slice(start, start + step) for start in starts):
            products = points[rows] @ flipped
            _keep_nearest(products, halves, groups[rows], groups, best[rows], who[rows])

    starts = np.arange(0, len(points) if k else 0, step)
    list(each(search, np.array_split(starts, threads if len(starts) > 8 else 1), threads))
    return who


def nearest(points: Array, k: int, threads: int = 1) -> Array:
    """Return the k nearest others of each point, nearest first."""
    n = len(points)
    if n <= 2 * _SAMPLE or points.shape[1] > _LOW:
        return _search(points, k, np.arange(n), threads)
    from scipy.spatial import KDTree

    neighbors = KDTree(points).query(points, k + 1, workers=threads)[1].astype(np.int64)
    others = np.argsort(neighbors == np.arange(n)[:, None], axis=1, kind="stable")[:, :k]
    return np.take_along_axis(neighbors, others, axis=1)


def kth_largest_product(points: Array, k: int) -> Array:
    """Return each point's k-th largest inner product with the other points."""
    n = len(points)
    partners = _search(points, k, np.arange(n), halves=np.zeros(n, points.dtype))[:, -1]
    return np.einsum("ij,ij->i", points, points[partners])


def nearly_nearest(points: Array, k: int) -> Array:
    """Return about each point's k nearest others, in a time that grows about linearly.

    The points are halved along their widest direction until the parts are small, and each part is
    searched. That is repeated with other directions, and the nearest of all that were met are kept.
    """
    n = len(points)
    if n <= 4 * _SAMPLE:
        return _search(points, k, np.arange(n))
    rng, neighbors = np.random.default_rng(0), np.empty((n, _TREES, k), np.int64)
    by_length = np.argsort(np.einsum("ij,ij->i", points, points), kind="stable")
    for tree in range(_TREES):
        parts = [by_length]
        while parts:
            part_points = points[part := parts.pop()]
            if len(part) <= _LEAF:
                neighbors[part, tree] = part[_search(part_points, k, np.arange(len(part)))]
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
    out, step = np.empty(len(heads)), _BLOCK_CELLS // points.shape[1] + 1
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
        partners = tried[_search(points[tried], 1, groups[tried])[:, 0]]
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
