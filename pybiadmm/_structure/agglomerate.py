"""Build a tree by joining, again and again, the two clusters that a graph holds closest."""

from __future__ import annotations

import math

import numpy as np

from .._base.graph import Graph
from .._base.jit import inner, kernel
from .._base.tree import Tree
from .._base.typing import Array


@inner
def _cost(means: Array, sizes: Array, a: int, b: int, weight: float, ward: bool) -> float:
    square = 0.0
    for k in range(means.shape[1]):
        square += (means[a, k] - means[b, k]) ** 2
    pairs = sizes[a] * sizes[b]
    return square * pairs / (sizes[a] + sizes[b]) if ward else math.sqrt(square) * pairs / weight


@kernel
def _join_all(
    means: Array, sizes: Array, ends: Array, edges: Array, ward: bool, links: Array
) -> None:
    """Merge along the cheapest edge until one cluster is left, which is then cluster 0.

    `edges` holds each edge's weight and cost. `links` holds, for each leaf, the next leaf, the
    step that joined the two, the last leaf of the cluster that it leads, and a scratch cell.
    """
    following, steps, last, slots = links[0], links[1], links[2], links[3]
    weights, costs, live = edges[0], edges[1], len(ends)
    for edge in range(live):
        costs[edge] = _cost(means, sizes, ends[edge, 0], ends[edge, 1], weights[edge], ward)
    for step in range(len(means) - 1):
        best = 0
        for edge in range(live):
            if costs[edge] < costs[best]:
                best = edge
        a, b = min(ends[best, 0], ends[best, 1]), max(ends[best, 0], ends[best, 1])
        following[last[a]], steps[last[a]], last[a] = b, step, last[b]
        sizes[a] += sizes[b]
        for k in range(means.shape[1]):
            means[a, k] += (means[b, k] - means[a, k]) * sizes[b] / sizes[a]
        edge = 0
        while edge < live:
            head, tail = ends[edge, 0], ends[edge, 1]
            if head != a and head != b and tail != a and tail != b:
                edge += 1
                continue
            other = tail if head == a or head == b else head
            twin = slots[other]  # an edge to the same cluster, if this step has met one
            known = twin < edge and ends[twin, 0] == a and ends[twin, 1] == other
            if other != a and other != b and not known:
                ends[edge, 0], ends[edge, 1], slots[other] = a, other, edge
                costs[edge] = _cost(means, sizes, a, other, weights[edge], ward)
                edge += 1
                continue
            if known:
                weights[twin] += weights[edge]
                costs[twin] = _cost(means, sizes, a, other, weights[twin], ward)
            live -= 1
            ends[edge, 0], ends[edge, 1] = ends[live, 0], ends[live, 1]
            weights[edge], costs[edge] = weights[live], costs[live]


def _tree(points: Array, sizes: Array, ends: Array, weights: Array, ward: bool) -> Tree:
    n, edges = len(points), np.array([weights, weights], float)
    links = np.zeros((4, n), np.int64)
    links[2] = np.arange(n)
    ends = np.array(ends, np.int64, order="C")
    _join_all(np.array(points, order="C"), sizes.astype(float), ends, edges, ward, links)
    order, following = [0], links[0].tolist()
    for _ in range(n - 1):
        order.append(following[order[-1]])
    return Tree(np.array(order), links[1, order[:-1]].astype(float))


def along(graph: Graph, points: Array) -> Tree:
    """Join clusters in order of their distance over the mean weight between their members.

    Two clusters of a convex path fuse when the pull of their edges outweighs their distance. This
    follows that rule greedily. Dividing by both sizes lets stray points join early.
    """
    return _tree(points, np.ones(len(points)), graph.ends, graph.weights, False)


def ward(points: Array, sizes: Array) -> Tree:
    """Join clusters of these means and sizes so that the least scatter is added."""
    ends = np.column_stack(np.triu_indices(len(points), 1))
    return _tree(points, sizes, ends, np.ones(len(ends)), True)
