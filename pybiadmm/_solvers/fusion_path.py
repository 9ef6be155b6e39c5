"""The convex clustering path of one axis, traced by merging points as they fuse.

Points that have fused become one node, with their mean, their number, and the sums of their weights
and of their duals. So each gamma starts near its solution, on a smaller problem.

A merge is never undone, though the exact path can split a cluster again. The path therefore
proposes levels, and the one that is chosen is solved again on all the points.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.graph import Graph
from .._base.jit import kernel
from .._base.labels import root
from .._base.simd import LANES, load, splat, total
from .._base.typing import Array
from .ascent import Edges, Nodes, ascend, even
from .collapse import Collapse

_STEPS = 1.05, 1.2  # factors on gamma, while few edges are left and while many are
_SWEEPS = 24, 12  # at each gamma, likewise
_MANY = 4000  # edges
_SMALL = 0.4  # a gamma below which most points are apart, and the ascent converges at once
_LEVELS_BEGIN = 0.6  # the share of the merges before which most points are in no cluster
_ROOM = 4.0  # further steps of its last size that a dual must have room for, to count as fused


class Merges(NamedTuple):
    """The n - 1 merges in order. A cluster is named by its first point."""

    pairs: Array  # (n - 1, 2) the cluster that stays, and the one that joins it
    gammas: Array  # by which each has happened
    tried: Array  # all the gammas that were solved, rising


@kernel
def _merge_nodes(
    nodes: Nodes, edges: Edges, gamma: float, labels: Array, names: Array, pairs: Array
) -> int:
    """Merge the ends that have met, of edges whose dual is inside its ball. Return how many.

    The merges are listed in `pairs`. The nodes and their `names` close up, as `labels` then says.
    """
    a, sizes, count = nodes.centroids, nodes.sizes, 0
    for edge in range(len(edges.ends)):
        i, j, dual = edges.ends[edge, 0], edges.ends[edge, 1], edges.duals[edge]
        pull = apart = splat(a, 0.0)
        for k in range(0, a.shape[1], LANES):
            gap = load(a[i], k) - load(a[j], k)
            pull, apart = pull + load(dual, k) * load(dual, k), apart + gap * gap
        needed = _ROOM * math.sqrt(total(apart)) / (1 / sizes[i] + 1 / sizes[j])
        if math.sqrt(total(pull)) + needed < gamma * edges.weights[edge]:
            i, j = root(labels, i), root(labels, j)
            if i != j:
                i, j = min(i, j), max(i, j)
                labels[j] = i
                pairs[count, 0] = names[i]
                pairs[count, 1] = names[j]
                count = count + 1
    kept = 0
    for node in range(len(a) if count else 0):  # a parent always precedes its children
        if labels[node] == node:
            place, names[kept], sizes[kept], share = kept, names[node], sizes[node], 1.0
            kept += 1
        else:
            place = labels[labels[node]]
            share = sizes[node] / (sizes[place] + sizes[node])
            sizes[place] += sizes[node]
        labels[node] = place
        for k in range(a.shape[1]):
            a[place, k] = a[place, k] * (1 - share) + a[node, k] * share
    return count


@kernel
def _next_fusion(nodes: Nodes, edges: Edges, degrees: Array) -> float:
    """Return by how much gamma must grow before any edge can close, at its ends' greatest speed."""
    a, sizes, least = nodes.centroids, nodes.sizes, math.inf
    for edge in range(len(edges.ends)):
        degrees[edges.ends[edge, 0]] += edges.weights[edge]
        degrees[edges.ends[edge, 1]] += edges.weights[edge]
    for edge in range(len(edges.ends)):
        i, j, apart = edges.ends[edge, 0], edges.ends[edge, 1], splat(a, 0.0)
        for k in range(0, a.shape[1], LANES):
            gap = load(a[i], k) - load(a[j], k)
            apart = apart + gap * gap
        least = min(
            least, math.sqrt(total(apart)) / (degrees[i] / sizes[i] + degrees[j] / sizes[j])
        )
    return least


def trace(points: Array, graph: Graph, fine: bool = False) -> Merges:
    """Raise gamma until the points of a connected graph are one cluster.

    The weights should be scaled so that points fuse at a gamma of about 1. If `fine`, the steps
    are short wherever there are levels, however many edges are left.
    """
    n, names = len(points), np.arange(len(points))
    nodes = Nodes.of(points - points.mean(axis=0), np.ones(n))
    edges = Edges.of(graph, points.shape[1])
    pairs, gammas, tried = np.zeros((n - 1, 2), np.int64), np.zeros(n - 1), [0.0]
    gamma, done = 1e-3, 0
    while len(edges.ends):
        crowding = 0.0 if fine and done >= _LEVELS_BEGIN * n else min(len(edges.ends) / _MANY, 1.0)
        step = _STEPS[0] + (_STEPS[1] - _STEPS[0]) * crowding
        sweeps = _SWEEPS[0] + (_SWEEPS[1] - _SWEEPS[0]) * crowding
        if done < n / 10:  # the first merges make no level worth having
            step *= 1 + crowding**0.5
        if crowding == 1 and gamma * step < _SMALL:
            sweeps /= 3
        gamma = max(gamma * step, 1.01 * (gamma + _next_fusion(nodes, edges, np.zeros(n - done))))
        ascend(nodes, edges, gamma, even(sweeps))
        labels = np.arange(n - done)
        if count := _merge_nodes(nodes, edges, gamma, labels, names, pairs[done:]):
            gammas[done : done + count], done = gamma, done + count
            nodes = Nodes(*(array[: n - done] for array in nodes))
            edges = edges.collapsed(Collapse.of(edges.ends, edges.weights, labels), in_place=True)
        tried.append(gamma)
    return Merges(pairs, gammas, np.array(tried))
