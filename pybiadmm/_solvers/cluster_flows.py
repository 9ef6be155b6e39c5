"""Complete the one-axis duals inside each cluster, by a linear system in its Laplacian.

In a fused cluster, the duals carry off what sets each member apart from the mean. Ascent spreads
that by one edge for each sweep. The electrical flow does it at once, and seldom leaves a dual's
ball if each edge conducts by its squared weight. It is only a start, which the ascent corrects.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.jit import kernel
from .._base.labels import components, group_means
from .._base.simd import LANES, load, splat, store, total, zeros
from .._base.threads import each
from .._base.typing import Array
from .ascent import Edges

_STEPS = 50  # of conjugate gradients, at most; each costs about a third of a sweep
_ENOUGH = 1e-4  # the share of its first squared residual at which a cluster is done
_WEAKEST = 1e-6  # conductance, beside the greatest; single precision resolves no less


class _System(NamedTuple):
    """The nodes and the edges are each listed by cluster."""

    members: Array
    member_starts: Array
    edges: Array
    edge_starts: Array
    ends: Array
    conductances: Array
    resistances: Array  # one over each node's total conductance, which is the preconditioner


@kernel
def _add_flows(system: _System, work: Array, duals: Array, first: int, last: int) -> None:
    """Run conjugate gradients on each of these clusters. `work` begins with the surpluses."""
    members, member_starts, edges, edge_starts, ends, conductances, resistances = system
    residual, potential, direction, image = work[0], work[1], work[2], work[3]
    width, zero = work.shape[2], splat(work, 0.0)
    for cluster in range(first, last):
        nodes = members[member_starts[cluster] : member_starts[cluster + 1]]
        start, stop = edge_starts[cluster], edge_starts[cluster + 1]
        step, before, goal = zero, 0.0, 0.0
        for taken in range(_STEPS + 1 if start < stop else 0):
            squares = zero
            for i in nodes:
                for k in range(0, width, LANES):
                    store(potential[i], k, load(potential[i], k) + step * load(direction[i], k))
                    left = load(residual[i], k) - step * load(image[i], k)
                    store(residual[i], k, left)
                    squares = squares + left * left * splat(work, resistances[i])
            energy = total(squares)
            goal = goal if taken else _ENOUGH * energy + 1e-30
            if energy <= goal or taken == _STEPS:
                break
            kept, before = splat(work, energy / before if taken else 0.0), energy
            for i in nodes:
                for k in range(0, width, LANES):
                    scaled = load(residual[i], k) * splat(work, resistances[i])
                    store(direction[i], k, scaled + kept * load(direction[i], k))
                    store(image[i], k, zero)
            squares = zero
            for edge in range(np.uint64(start), np.uint64(stop)):
                head, tail = np.uint64(ends[edge, 0]), np.uint64(ends[edge, 1])
                for k in range(0, width, LANES):
                    drop = load(direction[head], k) - load(direction[tail], k)
                    flow = drop * splat(work, conductances[edge])
                    store(image[head], k, load(image[head], k) + flow)
                    store(image[tail], k, load(image[tail], k) - flow)
                    squares = squares + flow * drop
            if total(squares) < _WEAKEST * energy:  # only rounding errors are left
                break
            step = splat(work, energy / total(squares))
        for edge in range(start, stop):
            dual = duals[edges[edge]]
            for k in range(0, width, LANES):
                drop = load(potential[ends[edge, 0]], k) - load(potential[ends[edge, 1]], k)
                store(dual, k, load(dual, k) + drop * splat(work, conductances[edge]))


def _by_label(labels: Array, count: int) -> tuple[Array, Array]:
    """Return the positions in the order of their labels, and where each label starts."""
    order = np.argsort(labels.astype(np.min_scalar_type(count)), kind="stable")
    return order, np.append(0, np.bincount(labels, minlength=count).cumsum())


def complete_duals(edges: Edges, primal: Array, labels: Array, threads: int) -> None:
    """Add the flows that bring the `primal` to its mean in each connected part of a cluster."""
    apart = (labels[edges.ends[:, 0]] != labels[edges.ends[:, 1]]).astype(float)
    labels, inside = components(len(labels), edges.ends, apart, 0.0), np.flatnonzero(apart == 0)
    if not inside.size:
        return
    count, dtype = int(labels.max()) + 1, edges.duals.dtype
    order, edge_starts = _by_label(labels[edges.ends[inside, 0]], count)
    inside, ends = inside[order], edges.ends.take(inside[order], 0)
    weights = edges.weights[inside]
    conductances = np.maximum(np.square(weights / weights.max()), _WEAKEST)
    degrees = np.bincount(ends.ravel(), np.repeat(conductances, 2), len(labels))
    terms = conductances.astype(dtype), (1 / np.maximum(degrees, _WEAKEST)).astype(dtype)
    system = _System(*_by_label(labels, count), inside, edge_starts, ends, *terms)
    work = zeros((4, *primal.shape), dtype)
    np.subtract(primal, group_means(primal, labels)[labels], out=work[0], casting="same_kind")
    middle = int(np.abs(edge_starts - len(inside) / 2).argmin())
    halves = [(0, middle), (middle, count)]
    list(each(lambda half: _add_flows(system, work, edges.duals, *half), halves, threads))
