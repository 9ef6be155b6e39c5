"""The weighted graph of near neighbours on denoised points."""

from __future__ import annotations

import math

import numpy as np

from .._base.graph import Graph
from .._base.neighbors import bridges, joining, shared_share, squared_distances
from .._base.typing import Array
from .constants import SAMPLE_NEIGHBORS


def neighbor_count(n: int) -> int:
    return min(round(2.4 * math.log(n)), SAMPLE_NEIGHBORS, max(n // 4, 2), n - 1)


def neighbor_weights(points: Array, near: Array) -> Graph:
    """Join near neighbours into one connected graph.

    The kernel has heavy tails, since a Gaussian underflows on the long edges. It adapts halfway
    to the local density, and favours points that have the same neighbours. The weights are scaled
    so that, at a gamma of 1, a typical point's edges could pull it to its nearest neighbour.
    """
    if len(points) == 1:
        return Graph.empty(1)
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
