"""The convex clustering path of one axis, traced by merging points as they fuse.

For each gamma the problem is

    minimise 1/2 sum_i s_i ||x_i - a_i||^2 + gamma sum_{(i,j)} w_ij ||a_i - a_j||

Points that have fused become one node, with their mean x, their number s, and the sums of their
weights and of their duals. So each gamma starts near its solution, on a smaller problem.

A merge is never undone, though the exact path can split a cluster again. The path therefore
proposes levels, and the one that is chosen is solved again on all the points.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._base.graph import Graph
from .._base.jit import inner, kernel
from .._base.labels import root
from .._base.typing import Array
from .simd import LANES, load, splat, store, total
from .state import padded, zeros

_STEPS = 1.05, 1.2  # factors on gamma, while few edges are left and while many are
_SWEEPS = 24, 12  # at each gamma, likewise
_MANY = 4000  # edges
_RELAXATION = 0.8  # of each edge's exact step; a full step makes momentum oscillate
_ROOM = 4.0  # further steps of its last size that a dual must have room for, to count as fused
_BAND = 256  # points whose edges take turns


class Merges(NamedTuple):
    """The n - 1 merges in order. A cluster is named by its first point."""

    pairs: Array  # (n - 1, 2) the cluster that stays, and the one that joins it
    gammas: Array  # by which each has happened
    tried: Array  # all the gammas that were solved, rising


class _Nodes(NamedTuple):
    centroids: Array  # (n, width) the primal: each node's mean less its duals' pull over its size
    before: Array  # the centroids of the sweep before
    sizes: Array
    parents: Array  # the node that each was merged into, or itself


class _Edges(NamedTuple):
    ends: Array
    weights: Array
    duals: Array  # (edges, width)
    before: Array
    gaps: Array  # the distance between the ends; negative once they have fused


@inner
def _extrapolate(now: Array, before: Array, momentum: Any) -> None:
    for k in range(0, len(now), LANES):
        last = load(now, k)
        store(now, k, last + momentum * (last - load(before, k)))
        store(before, k, last)


@kernel
def _ascend(nodes: _Nodes, edges: _Edges, live: int, gamma: float, sweeps: int) -> None:
    """Raise the dual over each edge in turn, with momentum."""
    a, width = nodes.centroids, nodes.centroids.shape[1]
    for sweep in range(sweeps):
        momentum = splat(a, sweep / (sweep + 3))
        for node in range(len(a)):
            if nodes.parents[node] == node:
                _extrapolate(a[node], nodes.before[node], momentum)
        for edge in range(live):
            i, j, dual = edges.ends[edge, 0], edges.ends[edge, 1], edges.duals[edge]
            head, tail, near, far = a[i], a[j], 1 / nodes.sizes[i], 1 / nodes.sizes[j]
            step, square = splat(a, _RELAXATION / (near + far)), splat(a, 0.0)
            _extrapolate(dual, edges.before[edge], momentum)
            for k in range(0, width, LANES):
                raised = load(dual, k) + step * (load(head, k) - load(tail, k))
                square = square + raised * raised
            radius, length = gamma * edges.weights[edge], total(square)
            scale = splat(a, radius / math.sqrt(length) if length > radius * radius else 1.0)
            for k in range(0, width, LANES):
                old, first, second = load(dual, k), load(head, k), load(tail, k)
                new = (old + step * (first - second)) * scale
                store(dual, k, new)
                store(head, k, first - splat(a, near) * (new - old))
                store(tail, k, second + splat(a, far) * (new - old))


@kernel
def _measure(nodes: _Nodes, edges: _Edges, live: int, gamma: float) -> None:
    """An edge has fused when its ends have met, and its dual is inside its ball."""
    a = nodes.centroids
    for edge in range(live):
        i, j, dual = edges.ends[edge, 0], edges.ends[edge, 1], edges.duals[edge]
        pull = apart = splat(a, 0.0)
        for k in range(0, a.shape[1], LANES):
            gap = load(a[i], k) - load(a[j], k)
            pull, apart = pull + load(dual, k) * load(dual, k), apart + gap * gap
        distance = math.sqrt(total(apart))
        needed = _ROOM * distance / (1 / nodes.sizes[i] + 1 / nodes.sizes[j])
        fused = math.sqrt(total(pull)) + needed < gamma * edges.weights[edge]
        edges.gaps[edge] = -1.0 if fused else distance


@kernel
def _merge_nodes(nodes: _Nodes, edges: _Edges, live: int, pairs: Array) -> int:
    """Merge the ends of the fused edges, list them in `pairs`, and return their number."""
    a, sizes, parents, count = nodes.centroids, nodes.sizes, nodes.parents, 0
    for edge in range(live):
        if edges.gaps[edge] >= 0:
            continue
        i, j = root(parents, edges.ends[edge, 0]), root(parents, edges.ends[edge, 1])
        if i != j:
            i, j = min(i, j), max(i, j)
            parents[j], pairs[count, 0], pairs[count, 1] = i, i, j
            sizes[i] += sizes[j]
            for k in range(a.shape[1]):
                a[i, k] += (a[j, k] - a[i, k]) * sizes[j] / sizes[i]
            count += 1
    return count


@inner
def _slot(slots: Array, ends: Array, i: int, j: int) -> int:
    """Return where a hash table holds the edge from i to j, or has room for it."""
    slot = (i * 40_503 + j * 2_654_435_761) & (len(slots) - 1)
    for _ in range(len(slots)):
        edge = slots[slot]
        if edge < 0 or (ends[edge, 0] == i and ends[edge, 1] == j):
            break
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel
def _merge_edges(parents: Array, edges: _Edges, live: int, slots: Array) -> int:
    """Drop the edges within a node, and add up those between the same two. Return their number.

    `slots` is room for a hash table, whose size is a power of two.
    """
    slots[:] = -1
    ends, duals, kept = edges.ends, edges.duals, 0
    for edge in range(live):
        i, j = root(parents, ends[edge, 0]), root(parents, ends[edge, 1])
        if i == j:
            continue
        sign, i, j = np.float32(1 if i < j else -1), min(i, j), max(i, j)
        slot = _slot(slots, ends, i, j)
        twin = slots[slot]
        if twin >= 0:
            edges.weights[twin] += edges.weights[edge]
            for k in range(duals.shape[1]):
                duals[twin, k] += sign * duals[edge, k]
            continue
        slots[slot], ends[kept, 0], ends[kept, 1] = kept, i, j
        edges.weights[kept], edges.gaps[kept] = edges.weights[edge], edges.gaps[edge]
        for k in range(duals.shape[1]):
            duals[kept, k] = sign * duals[edge, k]
        kept += 1
    return kept


@kernel
def _next_fusion(sizes: Array, edges: _Edges, live: int, degrees: Array) -> float:
    """Return by how much gamma must grow before any edge can close, at its ends' greatest speed."""
    degrees[:] = 0.0
    for edge in range(live):
        degrees[edges.ends[edge, 0]] += edges.weights[edge]
        degrees[edges.ends[edge, 1]] += edges.weights[edge]
    least = math.inf
    for edge in range(live):
        i, j = edges.ends[edge, 0], edges.ends[edge, 1]
        least = min(least, edges.gaps[edge] / (degrees[i] / sizes[i] + degrees[j] / sizes[j]))
    return least


def _unfused(points: Array, graph: Graph) -> tuple[_Nodes, _Edges]:
    (n, r), heads = points.shape, graph.ends[:, 0]
    centroids, before = zeros((2, n, padded(r)), np.float32)
    centroids[:, :r] = points - points.mean(axis=0)
    # Each point's first edge, then each point's second: a step then seldom waits for the last.
    order = np.lexsort((np.arange(len(heads)) - heads.searchsorted(heads), heads // _BAND))
    duals, older = zeros((2, len(heads), padded(r)), np.float32)
    return (
        _Nodes(centroids, before, np.ones(n, np.float32), np.arange(n)),
        _Edges(graph.ends[order], graph.weights[order], duals, older, np.zeros(len(heads))),
    )


def trace(points: Array, graph: Graph) -> Merges:
    """Raise gamma until the points of a connected graph are one cluster.

    The weights should be scaled so that points fuse at a gamma of about 1.
    """
    (nodes, edges), n, live = _unfused(points, graph), len(points), len(graph.weights)
    pairs, gammas, tried = np.zeros((n - 1, 2), np.int64), np.zeros(n - 1), [0.0]
    slots, degrees = np.empty(2 << live.bit_length(), np.int64), np.empty(n)
    gamma, done = 1e-3, 0
    _measure(nodes, edges, live, 0.0)
    while live:
        crowding = min(live / _MANY, 1.0)
        step = _STEPS[0] + (_STEPS[1] - _STEPS[0]) * crowding
        if done < n / 10:  # the first merges make no level worth having
            step *= 1 + crowding**0.5
        gamma = max(gamma * step, 1.01 * (gamma + _next_fusion(nodes.sizes, edges, live, degrees)))
        _ascend(nodes, edges, live, gamma, int(_SWEEPS[0] + (_SWEEPS[1] - _SWEEPS[0]) * crowding))
        _measure(nodes, edges, live, gamma)
        if count := _merge_nodes(nodes, edges, live, pairs[done:]):
            gammas[done : done + count], done = gamma, done + count
            live = _merge_edges(nodes.parents, edges, live, slots[: 2 << live.bit_length()])
        tried.append(gamma)
    return Merges(pairs, gammas, np.array(tried))
