"""The weighted graph of near neighbours on denoised points."""

from __future__ import annotations

import math

import numpy as np

from .._base.graph import Graph
from .._base.typing import Array
from .neighbors import bridges, shared_share, squared_distances

MOST_NEIGHBORS = 10


def neighbor_count(n: int) -> int:
    return min(round(2.4 * math.log(n)), MOST_NEIGHBORS, max(n // 4, 2), n - 1)


def joining(near: Array) -> Graph:
    """Return the graph that joins each point to its listed neighbours."""
    n, k = near.shape
    heads, tails = np.repeat(np.arange(n), k), near.ravel()
    keys = np.sort(np.minimum(heads, tails) * n + np.maximum(heads, tails))
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return Graph(n, np.column_stack(np.divmod(keys, n)), np.ones(len(keys)))


def adaptive(points: Array, near: Array) -> Graph:
    """Join near neighbours into one connected graph.

    The kernel has heavy tails, since a Gaussian underflows on the long edges. It adapts halfway
    to the local density, and favours points that have the same neighbours. The weights are scaled
    so that, at a gamma of 1, a typical point's edges could pull it to its nearest neighbour.
    """
    (n, k), graph = near.shape, joining(near)
    if len(added := bridges(points, graph.ends)):
        ends = np.concatenate([graph.ends, added])
        graph = Graph.of(n, ends, np.ones(len(ends)))
    heads, tails = graph.ends.T
    squares = squared_distances(points, heads, tails)
    typical = float(np.median(squares)) or float(squares.max()) or 1.0
    local = np.sqrt(squared_distances(points, np.arange(n), near[:, min(1, k - 1)]) + typical / 20)
    t = squares / np.sqrt(local[heads] * local[tails] * typical)
    weights = (shared_share(near, heads, tails) + 0.05) / (1 + t) ** 2
    graph = graph._replace(weights=np.maximum(weights, 1e-8 * weights.max()))
    return graph._replace(weights=graph.weights * np.median(local / graph.degrees()))


def smoothed(points: Array, near: Array, rounds: int = 1) -> Array:
    """Move each point to the mean of those listed for it, so many times."""
    from scipy import sparse

    n, k = near.shape
    shape = n, len(points)
    mean = sparse.csr_matrix((np.full(n * k, 1 / k), near.ravel(), np.arange(n + 1) * k), shape)
    for _ in range(rounds):
        points = mean @ points
    return points
