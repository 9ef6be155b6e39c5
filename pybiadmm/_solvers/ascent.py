"""Dual ascent for convex clustering of one axis, whose nodes may each stand for several points.

    minimise 1/2 sum_i s_i ||x_i - a_i||^2 + gamma sum_{(i,j)} w_ij ||a_i - a_j||

The nodes of a large problem are cut into two halves. The edges inside each half can be swept at the
same time, and those between the halves come last, so the result does not depend on the threads.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.graph import Graph
from .._base.jit import kernel
from .._base.simd import LANES, load, padded, splat, store, total, zeros
from .._base.threads import deferred
from .._base.typing import Array
from .collapse import Collapse

# The share of its exact step that an edge takes, while it is open and once it is fused. Long steps
# gain most in a few sweeps, but make the momentum oscillate over hundreds.
BOLD, STEADY = (0.55, 0.8), (0.35, 0.9)
_HALVED = 500_000  # cells of the duals, from which a sweep takes longer than waking a thread
_LANES = np.uint64(LANES)  # unsigned positions need no test for a negative index


class Nodes(NamedTuple):
    centroids: Array  # (n, width) the primal: each node's mean less its duals' pull over its size
    before: Array  # the centroids of the sweep before
    sizes: Array

    @classmethod
    def of(cls, centroids: Array, sizes: Array) -> Nodes:
        now, before = zeros((2, len(centroids), padded(centroids.shape[1])), np.float32)
        now[:, : centroids.shape[1]] = centroids
        return cls(now, before, sizes.astype(np.float32))


def _is_large(edges: int, width: int) -> bool:
    return edges * padded(width) >= _HALVED


def with_neighbors_together(graph: Graph, order: Array, width: int) -> Array:
    """Reorder the nodes of a large problem, so that few edges lie between its halves."""
    return graph.banded(order) if _is_large(len(graph.ends), width) else order


class Edges(NamedTuple):
    ends: Array
    weights: Array
    duals: Array  # (edges, width)
    before: Array
    first: int = 0  # where the edges inside the first half end; zero if there are no halves
    second: int = 0

    @classmethod
    def _in_turns(cls, graph: Graph, width: int, turns: Array, parts: Array | int = 0) -> Edges:
        """Go through the nodes in blocks, which stay in the cache."""
        blocks = parts * graph.size + graph.ends[:, 0] // 256
        order = np.argsort(blocks * len(turns) + turns, kind="stable")
        duals, before = zeros((2, len(order), padded(width)), np.float32)
        return cls(graph.ends.take(order, 0), graph.weights[order], duals, before)

    @classmethod
    def of(cls, graph: Graph, width: int) -> Edges:
        """Take each node's first edge, then each one's second, so that steps seldom wait."""
        heads = graph.ends[:, 0]
        return cls._in_turns(graph, width, np.arange(len(heads)) - heads.searchsorted(heads))

    @classmethod
    def for_long_runs(cls, graph: Graph, width: int) -> Edges:
        """Scramble the edges, since in a regular order a long ascent can diverge on a clique."""
        turns = np.random.RandomState(0).permutation(len(graph.ends))
        if not _is_large(len(turns), width):
            return cls._in_turns(graph, width, turns)
        middle = np.cumsum(np.bincount(graph.ends.ravel())).searchsorted(len(turns))
        heads, tails = (graph.ends >= middle).T
        parts = np.where(heads == tails, heads, 2)
        first, second = np.cumsum(np.bincount(parts, minlength=2))[:2].tolist()
        return cls._in_turns(graph, width, turns, parts)._replace(first=first, second=second)

    def collapsed(self, collapse: Collapse) -> Edges:
        """Return the edges between clusters, each with the sum of its parts' weights and duals."""
        _, ends, weights = collapse.side
        duals, before = zeros((2, len(ends), self.duals.shape[1]), np.float32)
        collapse.gather(self.duals, duals)
        return Edges(ends, weights, duals, before)


class _Steps(NamedTuple):
    """What a sweep reads. The centroids are flattened."""

    centroids: Array
    inverses: Array  # of the nodes' sizes
    ends: Array
    radii: Array
    shares: Array  # of its exact step, that each edge takes
    relaxation: Array


@kernel
def _extrapolate(nodes: Nodes, age: int) -> int:
    """Carry the centroids on. Return the next age, which is zero if the dual has just fallen."""
    momentum = splat(nodes.sizes, age / (age + 3))
    fall = 0.0
    for node in range(len(nodes.sizes)):
        now, before, change = nodes.centroids[node], nodes.before[node], splat(nodes.sizes, 0.0)
        for k in range(0, len(now), LANES):
            last, older = load(now, k), load(before, k)
            store(now, k, last + momentum * (last - older))
            store(before, k, last)
            change = change + (last - older) * (last + older)
        fall += nodes.sizes[node] * total(change)
    return 0 if fall > 0 and age > 2 else age + 1


@kernel
def _raise_duals(
    steps: _Steps, now: Array, new: Array, age: int, start: int, stop: int, room: Array
) -> None:
    """Step on these edges in turn. The duals are flattened, and `new` holds the older ones."""
    a, inverses, ends, radii, shares, relaxation = steps
    ahead, raised, width = room[0], room[1], np.uint64(room.shape[1])
    momentum, loose, firm = splat(a, age / (age + 3)), relaxation[0], relaxation[1]
    for edge in range(np.uint64(start), np.uint64(stop)):
        i, j = np.uint64(ends[edge, 0]), np.uint64(ends[edge, 1])
        head, tail, dual = i * width, j * width, edge * width
        step = splat(a, shares[edge] / (inverses[i] + inverses[j]))
        squares, k = splat(a, 0.0), np.uint64(0)
        while k < width:
            last = load(now, dual + k)
            carried = last + momentum * (last - load(new, dual + k))
            higher = carried + step * (load(a, head + k) - load(a, tail + k))
            store(ahead, k, carried)
            store(raised, k, higher)
            squares, k = squares + higher * higher, k + _LANES
        square, factor, shares[edge] = np.float32(total(squares)), np.float32(1), firm
        if square > radii[edge] * radii[edge]:
            factor, shares[edge] = radii[edge] / np.sqrt(square), loose
        scale, k = splat(a, factor), np.uint64(0)
        near, far = splat(a, inverses[i]), splat(a, inverses[j])
        while k < width:
            projected = load(raised, k) * scale
            change = projected - load(ahead, k)
            store(new, dual + k, projected)
            store(a, head + k, load(a, head + k) - near * change)
            store(a, tail + k, load(a, tail + k) + far * change)
            k += _LANES


@kernel
def _sweep(
    nodes: Nodes, steps: _Steps, now: Array, new: Array, age: int, sweeps: int, room: Array
) -> int:
    for _ in range(sweeps):
        older = _extrapolate(nodes, age)
        _raise_duals(steps, now, new, age, np.int64(0), len(steps.radii), room)
        now, new, age = new, now, older
    return age


def ascend(
    nodes: Nodes,
    edges: Edges,
    gamma: float,
    sweeps: int,
    threads: int = 1,
    age: int = 0,
    relaxation: tuple[float, float] = BOLD,
) -> int:
    """Raise the dual over each edge in turn. Momentum grows with the `age`, which is returned."""
    radii = np.minimum(gamma * edges.weights, 1e18).astype(np.float32)
    shares = np.full(len(radii), relaxation[0], np.float32), np.array(relaxation, np.float32)
    steps = _Steps(nodes.centroids.ravel(), 1 / nodes.sizes, edges.ends, radii, *shares)
    now, new, width = edges.duals.ravel(), edges.before.ravel(), edges.duals.shape[1]
    if threads == 1 or not edges.first:
        age = _sweep(nodes, steps, now, new, age, sweeps, np.empty((2, width), np.float32))
    else:
        room, other_room = zeros((2, 8, width), np.float32)[:, :2]  # on cache lines of their own
        for _ in range(sweeps):
            step = partial(_raise_duals, steps, now, new, age)
            now, new, age = new, now, _extrapolate(nodes, age)
            second_half = deferred(partial(step, edges.first, edges.second, other_room), True)
            step(0, edges.first, room)
            second_half()
            step(edges.second, len(radii), room)
    if sweeps % 2:
        edges.duals[...], edges.before[...] = edges.before, edges.duals.copy()
    return age


def even(count: float) -> int:
    """Round a number of sweeps, since an odd one costs a copy of the duals."""
    return 2 * round(count / 2)
