"""Collapse each cluster to one row or column, solve that small problem, and spread its duals.

The path, the one-axis solver, the direct solver and the warm start all collapse through this.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.jit import inner, kernel
from .._base.labels import components, group_means
from .._base.typing import Array, Gamma
from .problem import Problem

_ITERATIONS = 1000


class Side(NamedTuple):
    """One axis of a collapsed problem."""

    sizes: Array
    ends: Array
    radii: Array  # each the sum over the edges between two clusters

    def squares(self, rows: Array, widths: Array) -> Array:
        """Return the edges' squared lengths. Entry k of a row stands for widths[k] entries."""
        return (rows[self.ends[:, 0]] - rows[self.ends[:, 1]]) ** 2 @ widths


@kernel
def _link(ends: Array, radii: Array, labels: Array, slots: Array, side: Side, places: Array) -> int:
    """Add up the edges between each two clusters, through a hash table. Return their count."""
    count = 0
    for edge in range(len(ends)):
        i, j, places[edge] = labels[ends[edge, 0]], labels[ends[edge, 1]], -1
        if i == j:
            continue
        i, j = min(i, j), max(i, j)
        slot = (i * 40_503 + j * 2_654_435_761) & (len(slots) - 1)
        while slots[slot] >= 0 and (
            side.ends[slots[slot], 0] != i or side.ends[slots[slot], 1] != j
        ):
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] < 0:
            slots[slot], side.ends[count, 0], side.ends[count, 1] = count, i, j
            count += 1
        places[edge] = slots[slot]
        side.radii[slots[slot]] += radii[edge]
    return count


@kernel
def _gather(duals: Array, ends: Array, labels: Array, places: Array, sums: Array) -> None:
    for edge in range(len(places)):
        if places[edge] >= 0:
            dual, total = duals[edge], sums[places[edge]]
            sign = np.float32(1 if labels[ends[edge, 0]] < labels[ends[edge, 1]] else -1)
            for k in range(len(dual)):
                total[k] += sign * dual[k]


@kernel
def spread(
    duals: Array, edges: Array, factors: Array, source: Array, which: Array, across: Array
) -> None:
    """Set each listed edge's dual to a multiple of a row of `source`, widened by `across`."""
    for k in range(len(edges)):
        dual, row = duals[edges[k]], source[which[k]]
        for j in range(len(across)):
            dual[j] = factors[k] * row[np.uint64(across[j])]


class Collapse(NamedTuple):
    """One axis's collapsed graph, and how the original edges make it up."""

    side: Side
    ends: Array
    radii: Array
    labels: Array
    places: Array  # each edge's place in `side`, or -1 if it lies within a cluster

    @classmethod
    def of(cls, ends: Array, radii: Array, labels: Array) -> Collapse:
        count, sizes = len(ends), np.bincount(labels).astype(float)
        side = Side(sizes, np.empty((count, 2), np.int64), np.zeros(count))
        places = np.empty(count, np.int64)
        count = _link(ends, radii, labels, np.full(2 << count.bit_length(), -1), side, places)
        return cls(Side(sizes, side.ends[:count], side.radii[:count]), ends, radii, labels, places)

    def gather(self, duals: Array, sums: Array) -> None:
        """Add each edge's dual to that of its collapsed edge."""
        _gather(duals, self.ends, self.labels, self.places, sums)

    def spread(self, collapsed: Array, duals: Array, across: Array) -> None:
        """Share each collapsed edge's dual among its parts, in proportion to their radii."""
        edges = np.flatnonzero(self.places >= 0)
        places, (heads, tails) = self.places[edges], self.labels[self.ends[edges]].T
        shares = np.sign(tails - heads) * self.radii[edges] / self.side.radii[places]
        spread(duals, edges, shares.astype(collapsed.dtype), collapsed, places, across)


@inner
def _project(dual: Array, widths: Array, radius: float, norm: int) -> None:
    """Project on the dual ball, where entry k stands for widths[k] equal ones."""
    if norm == 2:
        square = 0.0
        for k in range(len(dual)):
            square += widths[k] * dual[k] ** 2
        scale = radius / math.sqrt(square) if square > radius * radius else 1.0
        for k in range(len(dual)):
            dual[k] *= scale
        return
    threshold = radius if norm == 1 else 0.0
    for _ in range(0 if norm == 1 else len(dual)):  # Newton's method, from below
        excess, count = -radius, 0.0
        for k in range(len(dual)):
            if abs(dual[k]) > threshold:
                excess, count = excess + widths[k] * (abs(dual[k]) - threshold), count + widths[k]
        if excess <= 1e-14 * radius:
            break
        threshold += excess / count
    for k in range(len(dual)):
        clipped = min(max(dual[k], -threshold), threshold)
        dual[k] = clipped if norm == 1 else dual[k] - clipped


@kernel
def sweep(rows: Array, side: Side, widths: Array, norm: int, duals: Array, old: Array) -> None:
    """Raise the dual over each edge in turn, keeping `rows` at the primal that it implies."""
    for edge in range(len(side.ends)):
        i, j, dual = side.ends[edge, 0], side.ends[edge, 1], duals[edge]
        head, tail, a, b = rows[i], rows[j], 1 / side.sizes[i], 1 / side.sizes[j]
        step = 0.7 / (a + b)
        for k in range(len(dual)):
            old[k] = dual[k]
            dual[k] += step * (head[k] - tail[k])
        _project(dual, widths, side.radii[edge], norm)
        for k in range(len(dual)):
            head[k] -= a * (dual[k] - old[k])
            tail[k] += b * (dual[k] - old[k])


def solve(
    means: Array, missing: Array | None, sides: tuple[Side, Side], norm: int, goal: float
) -> tuple[Array, list[Array], int]:
    """Iterate until the blocks move by a weighted sum of squares of at most `goal`.

    `means` are of the observed entries, and `missing` is each block's share of the others. Returns
    the blocks, each side's duals, and the number of iterations.
    """
    (rows, columns), means = sides, np.ascontiguousarray(means)
    masses, scratch = np.outer(rows.sizes, columns.sizes), np.zeros(max(means.shape))
    duals = [np.zeros((len(side.ends), means.shape[1 - axis])) for axis, side in enumerate(sides)]
    now = before = [means, means, *duals]  # the blocks, the imputed means, and the duals
    age = taken = 0
    while taken < _ITERATIONS:
        ahead = [x + age / (age + 3) * (x - y) for x, y in zip(now, before, strict=True)]
        start, (blocks, target) = ahead[0].copy(), ahead[:2]
        if missing is not None:
            change = means + missing * (blocks - means) - target
            blocks, target = blocks + change, target + change
        sweep(blocks, rows, columns.sizes, norm, ahead[2], scratch)
        flipped = blocks.T.copy()
        sweep(flipped, columns, rows.sizes, norm, ahead[3], scratch)
        before, now, taken = now, [flipped.T.copy(), target, *ahead[2:]], taken + 1
        step = now[0] - start
        if np.vdot(step * masses, step) <= goal:
            break
        harmful = missing is not None or np.vdot(step * masses, now[0] - before[0]) < 0
        age = 0 if harmful else age + 1
    return now[0], now[2:], taken


def merged_further(
    problem: Problem, labels: tuple[Array, Array], gamma: Gamma, tol: float
) -> tuple[Array, Array]:
    """Return the clusters at `gamma` if these stay fused, which is not certified."""
    rows, columns = (
        Collapse.of(graph.ends, graph.weights * gamma[axis], labels[axis]).side
        for axis, graph in enumerate((problem.rows, problem.columns))
    )
    means = group_means(group_means(problem.data, labels[0]).T.copy(), labels[1]).T
    means -= rows.sizes @ means @ columns.sizes / problem.data.size
    scatter = float(rows.sizes @ means**2 @ columns.sizes)
    blocks = solve(means, None, (rows, columns), problem.norm, scatter * (1e-3 * tol) ** 2)[0]
    first, second = (
        components(len(lines), side.ends, side.squares(lines, other.sizes), limit)[own]
        for side, other, lines, own in zip(
            (rows, columns), (columns, rows), (blocks, blocks.T), labels, strict=True
        )
        for limit in [1e-3 * tol * scatter / len(own)]
    )
    return first, second
