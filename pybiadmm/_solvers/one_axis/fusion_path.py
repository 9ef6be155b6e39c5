"""The convex clustering path of one axis, traced by merging points as they fuse.

Points that have fused become one node, with their mean, their number, and the sums of their weights
and of their duals. So each gamma starts near its solution, on a smaller problem.

A merge is never undone, though the exact path can split a cluster again. The path therefore
proposes levels, and the one that is chosen is solved again on all the points.

On the path of a two-way problem, one gamma rises while the other is held. The held axis is
collapsed to its clusters, and its penalty goes on drawing those together.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._base.graph import Graph
from ..._base.jit import kernel
from ..._base.labels import group_means, root
from ..._base.simd import LANES, load, splat, total
from ..._base.typing import Array
from ..collapse import Collapse, Side, sweep
from .ascent import Edges, Nodes, ascend, even

_STEPS = 1.05, 1.2  # factors on gamma, while few edges are left and while many are
_SWEEPS = 24, 12  # at each gamma, likewise
_MANY = 4000  # edges
_SMALL = 0.4  # a gamma below which most points are apart, and the ascent converges at once
_LEVELS_BEGIN = 0.6  # the share of the merges before which most points are in no cluster
_ROOM = 4.0  # further steps of its last size that a dual must have room for, to count as fused
_FIRST = 1e-3, 1e-2  # gamma, on a one-way and on a two-way path
_HELD_SWEEPS = 12, 2  # of the held axis's edges, at the start and then at each gamma
_UNAIDED = 3  # times more sweeps under other norms than L2, which have no momentum
_UNLINKED = 4.0  # times the last gamma, at which the parts of a disconnected graph are joined


class Merges(NamedTuple):
    """The n - 1 merges in order. A cluster is named by its first point."""

    pairs: Array  # (n - 1, 2) the cluster that stays, and the one that joins it
    gammas: Array  # by which each has happened
    tried: Array  # all the gammas that were solved, rising


@kernel
def _needed_radii(nodes: Nodes, edges: Edges, out: Array) -> None:
    """Give each edge the radius at which its dual is well inside its ball, and its ends meet."""
    a, sizes = nodes.centroids, nodes.sizes
    for edge in range(len(edges.ends)):
        i, j, dual = edges.ends[edge, 0], edges.ends[edge, 1], edges.duals[edge]
        pull = apart = splat(a, 0.0)
        for k in range(0, a.shape[1], LANES):
            gap = load(a[i], k) - load(a[j], k)
            pull, apart = pull + load(dual, k) * load(dual, k), apart + gap * gap
        needed = _ROOM * math.sqrt(total(apart)) / (1 / sizes[i] + 1 / sizes[j])
        out[edge] = math.sqrt(total(pull)) + needed


@kernel
def _merge_nodes(nodes: Nodes, fused: Array, labels: Array, names: Array, pairs: Array) -> int:
    """Merge the ends of the `fused` edges. Return the number of merges.

    The merges are listed in `pairs`. The nodes and their `names` close up, as `labels` then says.
    """
    a, sizes, count = nodes.centroids, nodes.sizes, 0
    for edge in range(len(fused)):
        i, j = root(labels, fused[edge, 0]), root(labels, fused[edge, 1])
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


class Held(NamedTuple):
    """The other axis of a two-way problem, whose gamma is held. Each coordinate is a cluster."""

    side: Side
    norm: int


class _OneWay:
    """The penalty of one axis, under the L2 norm."""

    def start(self, points: Array) -> Nodes:
        return Nodes.of(points - points.mean(axis=0), np.ones(len(points)))

    def ascend(self, nodes: Nodes, edges: Edges, gamma: float, sweeps: int) -> Array:
        """Raise the duals, and return the radius that each edge needs to count as fused."""
        ascend(nodes, edges, gamma, sweeps)
        _needed_radii(nodes, edges, needed := np.empty(len(edges.ends)))
        return needed

    def merge(self, labels: Array, sizes: Array) -> None:
        """Follow a merge of the nodes, which had these `sizes`."""


class _TwoWay(_OneWay):
    """Both penalties, whose duals are raised in turn.

    Under L2, each coordinate is multiplied by the root of its cluster's size, so that the lengths
    of the moving axis's edges need no weights.
    """

    def __init__(self, held: Held, count: int) -> None:
        self._side, self._norm = held
        self._roots = self._side.sizes ** (0.5 if held.norm == 2 else 0.0)
        self._duals = np.zeros((len(self._side.ends), count))

    def start(self, points: Array) -> Nodes:
        nodes = Nodes.of((points - points.mean()) * self._roots, np.ones(len(points)))
        self._pull(nodes, _HELD_SWEEPS[0])
        return nodes

    def _pull(self, nodes: Nodes, sweeps: int) -> None:
        centroids, widths = nodes.centroids[:, : len(self._roots)], nodes.sizes.astype(float)
        blocks, scratch = (centroids / self._roots).T.copy(), np.empty(len(widths))
        for _ in range(sweeps):
            sweep(blocks, self._side, widths, self._norm, self._duals, scratch)
        centroids[...] = blocks.T * self._roots

    def ascend(self, nodes: Nodes, edges: Edges, gamma: float, sweeps: int) -> Array:
        self._pull(nodes, _HELD_SWEEPS[1])
        if self._norm == 2:
            return super().ascend(nodes, edges, gamma, sweeps)
        widths, sizes = self._side.sizes, nodes.sizes.astype(float)
        a, duals = (x[:, : len(widths)].astype(float) for x in (nodes.centroids, edges.duals))
        side, scratch = Side(sizes, edges.ends, gamma * edges.weights), np.empty(len(widths))
        for _ in range(_UNAIDED * sweeps):
            sweep(a, side, widths, self._norm, duals, scratch)
        nodes.centroids[:, : len(widths)], edges.duals[:, : len(widths)] = a, duals
        heads, tails = edges.ends.T
        steps = np.abs(a[heads] - a[tails]) / (1 / sizes[heads] + 1 / sizes[tails])[:, None]
        needed = np.abs(duals) + _ROOM * steps
        return needed.max(axis=1) if self._norm == 1 else needed @ widths

    def merge(self, labels: Array, sizes: Array) -> None:
        totals = np.bincount(labels, sizes)
        sums = group_means((self._duals * sizes).T.copy(), labels) * np.bincount(labels)[:, None]
        self._duals = (sums / totals[:, None]).T.copy()


def trace(points: Array, graph: Graph, fine: bool = False, held: Held | None = None) -> Merges:
    """Raise gamma until the points are one cluster. Those that no edges link merge last.

    The weights should be scaled so that points fuse at a gamma of about 1. If `fine`, the steps
    are short wherever there are levels, however many edges are left.
    """
    n, names = len(points), np.arange(len(points))
    penalty = _TwoWay(held, n) if held else _OneWay()
    nodes, edges = penalty.start(points), Edges.of(graph, points.shape[1])
    pairs, gammas, tried = np.zeros((n - 1, 2), np.int64), np.zeros(n - 1), [0.0]
    gamma, done = _FIRST[bool(held)], 0
    while len(edges.ends):
        crowding = 0.0 if fine and done >= _LEVELS_BEGIN * n else min(len(edges.ends) / _MANY, 1.0)
        step = _STEPS[0] + (_STEPS[1] - _STEPS[0]) * crowding
        sweeps = _SWEEPS[0] + (_SWEEPS[1] - _SWEEPS[0]) * crowding
        if done < n / 10:  # the first merges make no level worth having
            step *= 1 + crowding**0.5
        if crowding == 1 and gamma * step < _SMALL:
            sweeps /= 3
        # Under other norms, the bound on the next fusion does not hold.
        wait = 0.0 if held and held.norm != 2 else _next_fusion(nodes, edges, np.zeros(n - done))
        gamma = max(gamma * step, 1.01 * (gamma + wait))
        fused = penalty.ascend(nodes, edges, gamma, even(sweeps)) < gamma * edges.weights
        labels, sizes = np.arange(n - done), nodes.sizes.astype(float)
        if count := _merge_nodes(nodes, edges.ends[fused], labels, names, pairs[done:]):
            gammas[done : done + count], done = gamma, done + count
            nodes = Nodes(*(array[: n - done] for array in nodes))
            edges = edges.collapsed(Collapse.of(edges.ends, edges.weights, labels), in_place=True)
            penalty.merge(labels, sizes)
        tried.append(gamma)
    if done < n - 1:
        pairs[done:, 1], gammas[done:] = names[1 : n - done], _UNLINKED * gamma
        tried += [_UNLINKED * gamma / _STEPS[1], _UNLINKED * gamma]
    return Merges(pairs, gammas, np.array(tried))
