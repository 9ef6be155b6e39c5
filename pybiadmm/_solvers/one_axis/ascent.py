"""Dual ascent for convex clustering of one axis, whose nodes may each stand for several points.

    minimise 1/2 sum_i s_i ||x_i - a_i||^2 + gamma sum_{(i,j)} w_ij ||a_i - a_j||

The nodes of a large problem are cut into two halves. The edges inside each half can be swept at the
same time, and those between the halves come last, so the result does not depend on the threads.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._base.graph import Graph
from ..._base.jit import inner, kernel, part
from ..._base.phases import finish, new_control, next_task
from ..._base.simd import LANES, load, padded, prefetch, splat, store, total, zeros
from ..._base.threads import submit
from ..._base.typing import Array
from ..collapse import Collapse

# The share of its exact step that an edge takes, while it is open and once it is fused. Long steps
# gain most in a few sweeps, but make the momentum oscillate over hundreds.
BOLD, STEADY = (0.55, 0.8), (0.35, 0.9)
_HALVED = 500_000  # entries of the duals, from which a sweep takes longer than waking a thread
_SMOOTHINGS = 12  # after so many, under a tenth of the edges usually lie between the halves
_AHEAD, _EDGES_AHEAD = 2048, 8  # how early the duals' entries, and an edge's tail, are fetched


class Nodes(NamedTuple):
    centroids: Array  # (n, width) the primal: each node's mean less its duals' pull over its size
    before: Array  # the centroids of the sweep before
    sizes: Array

    @classmethod
    def of(cls, centroids: Array, sizes: Array, dtype: Any = np.float32) -> Nodes:
        now, before = zeros((2, len(centroids), padded(centroids.shape[1])), dtype)
        now[:, : centroids.shape[1]] = centroids
        return cls(now, before, sizes.astype(dtype))


def _is_large(edges: int, width: int) -> bool:
    return edges * padded(width) >= _HALVED


def with_neighbors_together(graph: Graph, order: Array, width: int) -> Array:
    """Reorder the nodes of a large problem, so that few edges lie between its halves."""
    return graph.banded(order) if _is_large(len(graph.ends), width) else order


def _halves(graph: Graph) -> Array:
    """Mark half of the nodes, such that few edges lead to the others.

    Their positions are smoothed over the graph, which approaches a spectral bisection.
    """
    links = graph._replace(weights=np.ones(len(graph.weights)))
    matrix, degrees, places = links.matrix(), links.degrees(), np.arange(graph.size, dtype=float)
    for _ in range(_SMOOTHINGS):
        places = (places + matrix @ places) / (1 + degrees)
    return places > np.median(np.repeat(places, degrees.astype(int)))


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
        heads, tails = _halves(graph)[graph.ends].T
        parts = np.where(heads == tails, heads, 2)
        first, second = np.cumsum(np.bincount(parts, minlength=2))[:2].tolist()
        return cls._in_turns(graph, width, turns, parts)._replace(first=first, second=second)

    def collapsed(self, collapse: Collapse, in_place: bool = False) -> Edges:
        """Return the edges between clusters, each with the sum of its parts' weights and duals."""
        _, ends, weights = collapse.side
        if in_place:  # a sweep without momentum ignores what `before` holds
            duals, before = self.before[: len(ends)], self.duals[: len(ends)]
            duals[...] = 0.0
        else:
            duals, before = zeros((2, len(ends), self.duals.shape[1]), self.duals.dtype)
        collapse.gather(self.duals, duals)
        return Edges(ends, weights, duals, before)

    def in_double_precision(self) -> Edges:
        duals, before = zeros((2, *self.duals.shape))
        duals[...], before[...] = self.duals, self.before
        return self._replace(duals=duals, before=before)


class _Steps(NamedTuple):
    """What a sweep reads. The centroids are flattened."""

    centroids: Array
    inverses: Array  # of the nodes' sizes
    ends: Array
    radii: Array
    shares: Array  # of its exact step, that each edge takes
    relaxation: Array


@part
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


@inner
def _proposed(a: Array, now: Array, new: Array, places: Any, k: int, rates: Any) -> Any:
    """Return a vector of an edge's dual after the momentum, and after the step too."""
    (head, tail, dual, coming), (momentum, step) = places, rates
    prefetch(a, coming + k)
    prefetch(now, dual + k + _AHEAD)
    prefetch(new, dual + k + _AHEAD)
    last = load(now, dual + k)
    carried = last + momentum * (last - load(new, dual + k))
    return carried, carried + step * (load(a, head + k) - load(a, tail + k))


@inner
def _accept(a: Array, new: Array, places: Any, k: int, proposal: Any, factors: Any) -> None:
    """Keep the projection of a proposal, and move the edge's ends with it."""
    (head, tail, dual, _), (carried, raised), (scale, near, far) = places, proposal, factors
    change = raised * scale - carried
    store(new, dual + k, raised * scale)
    store(a, head + k, load(a, head + k) - near * change)
    store(a, tail + k, load(a, tail + k) + far * change)


@inner
def _at_width(steps: _Steps, now: Array, new: Array, age: int, span: Any, width: int) -> None:
    """A proposal's first three vectors stay in registers, and any others are computed twice."""
    a, inverses, ends, radii, shares, relaxation = steps
    momentum = splat(a, age / (age + 3))
    for edge in range(np.uint64(span[0]), np.uint64(span[1])):
        i, j = np.uint64(ends[edge, 0]), np.uint64(ends[edge, 1])
        coming = ends[min(edge + np.uint64(_EDGES_AHEAD), np.uint64(span[1] - 1)), 1] * width
        places = np.int64(i) * width, np.int64(j) * width, np.int64(edge) * width, coming
        rates = momentum, splat(a, shares[edge] / (inverses[i] + inverses[j]))
        first = second = third = _proposed(a, now, new, places, np.int64(0), rates)
        squares = first[1] * first[1]
        if width > LANES:
            second = _proposed(a, now, new, places, np.int64(LANES), rates)
            squares = squares + second[1] * second[1]
        if width > 2 * LANES:
            third = _proposed(a, now, new, places, np.int64(2 * LANES), rates)
            squares = squares + third[1] * third[1]
        for k in range(3 * LANES, width, LANES):
            raised = _proposed(a, now, new, places, k, rates)[1]
            squares = squares + raised * raised
        square, radius = a.dtype.type(total(squares)), radii[edge]
        # No branch asks whether the dual is inside its ball, since it would often be mispredicted.
        shares[edge] = relaxation[np.uint64(square <= radius * radius)]
        scale = radius / max(np.sqrt(square), radius)
        factors = splat(a, scale), splat(a, inverses[i]), splat(a, inverses[j])
        _accept(a, new, places, np.int64(0), first, factors)
        if width > LANES:
            _accept(a, new, places, np.int64(LANES), second, factors)
        if width > 2 * LANES:
            _accept(a, new, places, np.int64(2 * LANES), third, factors)
        for k in range(3 * LANES, width, LANES):
            _accept(a, new, places, k, _proposed(a, now, new, places, k, rates), factors)


@part
def _raise_duals(steps: _Steps, now: Array, new: Array, age: int, start: int, stop: int) -> None:
    """Step on these edges in turn. The duals are flattened, and `new` holds the older ones.

    The usual widths are named, so that each gets machine code without branches.
    """
    width, span = len(steps.centroids) // len(steps.inverses), (start, stop)
    if width == LANES:
        _at_width(steps, now, new, age, span, np.int64(LANES))
    elif width == 2 * LANES:
        _at_width(steps, now, new, age, span, np.int64(2 * LANES))
    elif width == 3 * LANES:
        _at_width(steps, now, new, age, span, np.int64(3 * LANES))
    else:
        _at_width(steps, now, new, age, span, width)


@kernel
def _sweep(
    worker: int, nodes: Nodes, steps: _Steps, duals: Any, plan: Any, ages: Array, control: Array
) -> None:
    """Sweep in two alternating phases. `ages` holds this sweep's age and the next one's.

    In one phase, each task sweeps a half. In the other, the first task sweeps the edges between
    the halves, and begins the next sweep.
    """
    sweeps, tasks, first, second = plan
    while True:
        phase, task = next_task(control, tasks, worker)
        if phase < 0:
            return
        start, stop = (first, second) if task else (0, first)
        if phase % 2 == 0:
            start, stop = second, len(steps.radii) if phase and not task else second
        now, new = duals[(phase - 1) // 2 % 2], duals[(phase + 1) // 2 % 2]
        _raise_duals(steps, now, new, ages[0], start, stop)
        between = phase % 2 == 0 and task == 0
        if between and phase < 2 * sweeps:
            ages[0] = ages[1]
            ages[1] = _extrapolate(nodes, ages[0])
        finish(control, between and phase == 2 * sweeps)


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
    dtype = edges.duals.dtype
    radii = np.clip(gamma * edges.weights, 1e-18, 1e18).astype(dtype)
    shares = np.full(len(radii), relaxation[0], dtype), np.array(relaxation, dtype)
    steps = _Steps(nodes.centroids.ravel(), 1 / nodes.sizes, edges.ends, radii, *shares)
    tasks, ages = 2 if threads > 1 and edges.first else 1, np.array([age, age])
    plan = (sweeps, 2, edges.first, edges.second) if tasks == 2 else (sweeps, 1, 0, 0)
    duals = edges.duals.ravel(), edges.before.ravel()
    args = nodes, steps, duals, plan, ages, new_control(tasks)
    helper = submit(_sweep, 1, *args) if tasks == 2 else None
    _sweep(0, *args)
    if helper:
        helper.cancel()  # if it never began, it would hold on to the arrays
    if sweeps % 2:
        edges.duals[...], edges.before[...] = edges.before, edges.duals.copy()
    return int(ages[1])


def even(count: float) -> int:
    """Round a number of sweeps, since an odd one costs a copy of the duals."""
    return 2 * round(count / 2)
