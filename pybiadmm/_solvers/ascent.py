"""Dual ascent for convex clustering of one axis, whose nodes may each stand for several points.

    minimise 1/2 sum_i s_i ||x_i - a_i||^2 + gamma sum_{(i,j)} w_ij ||a_i - a_j||

Rows are short, so an edge's step is mostly a wait for its square root. Edges that share no node are
therefore taken in batches, whose roots are found together.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.jit import inner, kernel
from .._base.typing import Array
from .collapse import Collapse
from .simd import LANES, load, splat, store, total
from .state import padded, zeros

# The share of its exact step that an edge takes, while it is open and once it is fused. Long steps
# gain most in a few sweeps, but make the momentum oscillate over hundreds.
BOLD, STEADY = (0.55, 0.8), (0.35, 0.9)
_BATCH = 16
_SHARED = 0.6  # of a step, the most that one batch may put on a node; a large one takes little


class Nodes(NamedTuple):
    centroids: Array  # (n, width) the primal: each node's mean less its duals' pull over its size
    before: Array  # the centroids of the sweep before
    sizes: Array

    @classmethod
    def of(cls, centroids: Array, sizes: Array) -> Nodes:
        now, before = zeros((2, len(centroids), padded(centroids.shape[1])), np.float32)
        now[:, : centroids.shape[1]] = centroids
        return cls(now, before, sizes.astype(np.float32))


class Edges(NamedTuple):
    ends: Array
    weights: Array
    duals: Array  # (edges, width)
    before: Array

    @classmethod
    def of(cls, ends: Array, weights: Array, width: int, scrambled: bool = False) -> Edges:
        """Take each node's first edge, then each one's second, so that batches are long.

        In that regular order a long ascent can diverge on a clique, so it needs them `scrambled`.
        """
        heads, places = ends[:, 0], np.arange(len(ends))
        turns = places - heads.searchsorted(heads)
        turns = np.random.RandomState(0).permutation(places) if scrambled else turns
        order = np.lexsort((turns, heads // 256))
        duals, before = zeros((2, len(heads), padded(width)), np.float32)
        return cls(ends[order], weights[order], duals, before)

    def collapsed(self, collapse: Collapse) -> Edges:
        """Return the edges between clusters, each with the sum of its parts' weights and duals."""
        _, ends, weights = collapse.side
        duals, before = zeros((2, len(ends), self.duals.shape[1]), np.float32)
        collapse.gather(self.duals, duals)
        return Edges(ends, weights, duals, before)


@kernel
def _deal(sizes: Array, ends: Array, loads: Array, starts: Array) -> int:
    """List where each batch starts, and the end of the last. Return how many places that is."""
    count = first = 0
    for edge in range(len(ends)):
        i, j = ends[edge, 0], ends[edge, 1]
        share = sizes[j] / (sizes[i] + sizes[j])
        crowded = loads[i] > 0 and loads[i] + share > _SHARED
        crowded |= loads[j] > 0 and loads[j] + 1 - share > _SHARED
        if crowded or edge == 0 or edge - first == _BATCH:
            for k in range(first, edge):
                loads[ends[k, 0]] = loads[ends[k, 1]] = 0.0
            starts[count], count, first = edge, count + 1, edge
        loads[i] += share
        loads[j] += 1 - share
    starts[count] = len(ends)
    return count + 1


@inner
def _extrapolate(nodes: Nodes, momentum: Any) -> float:
    """Carry the centroids on. Return twice the fall of the dual in the sweep before."""
    fall = 0.0
    for node in range(len(nodes.sizes)):
        now, before, change = nodes.centroids[node], nodes.before[node], splat(nodes.sizes, 0.0)
        for k in range(0, len(now), LANES):
            last, older = load(now, k), load(before, k)
            store(now, k, last + momentum * (last - older))
            store(before, k, last)
            change = change + (last - older) * (last + older)
        fall += nodes.sizes[node] * total(change)
    return fall


@kernel
def _sweep(
    nodes: Nodes, edges: Edges, radii: Array, inverses: Array, starts: Array,
    age: int, sweeps: int, relaxation: tuple[float, float],
    raised: Array, scales: Array, shares: Array,
) -> int:  # fmt: skip
    a, width = nodes.centroids, nodes.centroids.shape[1]
    loose, firm = np.float32(relaxation[0]), np.float32(relaxation[1])
    for _ in range(sweeps):
        momentum = splat(a, age / (age + 3))
        age = 0 if _extrapolate(nodes, momentum) > 0 and age > 2 else age + 1
        for batch in range(len(starts) - 1):
            first, count = np.uint64(starts[batch]), np.uint64(starts[batch + 1] - starts[batch])
            for place in range(count):
                edge = first + place
                i, j = np.uint64(edges.ends[edge, 0]), np.uint64(edges.ends[edge, 1])
                head, tail, dual, before = a[i], a[j], edges.duals[edge], edges.before[edge]
                step = splat(a, shares[edge] / (inverses[i] + inverses[j]))
                square, proposal = splat(a, 0.0), raised[place]
                for k in range(0, width, LANES):
                    last = load(dual, k)
                    ahead = last + momentum * (last - load(before, k))
                    higher = ahead + step * (load(head, k) - load(tail, k))
                    store(before, k, last)
                    store(dual, k, ahead)
                    store(proposal, k, higher)
                    square = square + higher * higher
                scales[place] = total(square)
            for place in range(count):
                length = np.sqrt(scales[place] + np.float32(1e-36))
                scales[place] = min(radii[first + place] / length, np.float32(1))
                shares[first + place] = loose if scales[place] < 1 else firm
            for place in range(count):
                edge = first + place
                i, j = np.uint64(edges.ends[edge, 0]), np.uint64(edges.ends[edge, 1])
                head, tail, dual, proposal = a[i], a[j], edges.duals[edge], raised[place]
                scale = splat(a, scales[place])
                near = splat(a, inverses[i])
                far = splat(a, inverses[j])
                for k in range(0, width, LANES):
                    new = load(proposal, k) * scale
                    change = new - load(dual, k)
                    store(dual, k, new)
                    store(head, k, load(head, k) - near * change)
                    store(tail, k, load(tail, k) + far * change)
    return age


def batches(nodes: Nodes, edges: Edges) -> Array:
    starts = np.empty(len(edges.ends) + 1, np.int64)
    return starts[: _deal(nodes.sizes, edges.ends, np.zeros(len(nodes.sizes)), starts)]


def ascend(
    nodes: Nodes,
    edges: Edges,
    starts: Array,
    gamma: float,
    sweeps: int,
    age: int = 0,
    relaxation: tuple[float, float] = BOLD,
) -> int:
    """Raise the dual over each edge in turn. Momentum grows with the `age`, which is returned."""
    radii = np.minimum(gamma * edges.weights, 1e18).astype(np.float32)
    room = np.empty((_BATCH, edges.duals.shape[1]), np.float32), np.empty(_BATCH, np.float32)
    shares = np.full(len(radii), relaxation[0], np.float32)
    schedule = starts, age, sweeps, relaxation
    return int(_sweep(nodes, edges, radii, 1 / nodes.sizes, *schedule, *room, shares))
