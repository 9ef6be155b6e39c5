"""Solve and certify convex clustering of one axis: the plain L2 problem with the other gamma at 0.

Ascent moves a large cluster slowly. So the clusters that are known are collapsed, that small
problem is solved, and its duals are shared out among the edges between them. Inside each cluster,
the duals start from the last gamma's, or from an electrical flow. Ascent on all the points then
corrects them, or splits the cluster. No merge is taken on trust.
"""

from __future__ import annotations

import math

import numpy as np

from ..._base import memory
from ..._base.graph import Graph
from ..._base.jit import kernel
from ..._base.labels import Duplicates, by_first_appearance, components, group_means, offsets_from
from ..._base.simd import LANES, load, padded, splat, store, total, zeros
from ..._base.typing import Array
from ..collapse import Collapse
from ..duplicates import joined_duplicates
from ..primal_dual import bounds
from ..primal_dual.certificate import ROUNDING
from ..primal_dual.state import recast
from ..problem import SINGLE_TOL, Problem, Request, Solution
from .ascent import STEADY, Edges, Nodes, ascend, even, with_neighbors_together
from .cluster_flows import complete_duals

_WIDEST = 256  # with longer rows, the two-way solver and its threads do as well
_MOST_SWEEPS = 2000  # after which the two-way solver takes over
_FEW = 4  # times fewer clusters than points, from which they are collapsed
_VERY_FEW = 16  # likewise, from which a long ascent takes its primal from the collapsed problem
_COARSE = 3.0, 300  # sweeps of all the edges that a collapsed problem may cost, and its own most
_STRETCH = 48  # sweeps between checks, at most
_STALLED = 300, 0.85  # sweeps, and the share of the gap that a stretch then leaves, at a stall
_FLOWS = 100_000  # entries of the duals, from which a first solve starts from flows in its clusters
_FIRST = 4, 30  # sweeps before the first check, at least and at most


@kernel
def _predict(edges: Edges, last: Array, ahead: float, growth: float, gamma: float) -> None:
    """Carry the duals on along the path, and keep them as `last`.

    They go `ahead` by so much of their last change. One on the surface of its ball, which has the
    given `growth`, stays there.
    """
    for edge in range(len(edges.ends)):
        dual, older, step = edges.duals[edge], last[edge], splat(last, ahead)
        old = new = splat(last, 0.0)
        for k in range(0, len(dual), LANES):
            now = load(dual, k)
            moved = now + step * (now - load(older, k))
            store(older, k, now)
            store(dual, k, moved)
            old, new = old + now * now, new + moved * moved
        radius, length = gamma * edges.weights[edge], math.sqrt(total(new))
        if length > radius or (length > 0 and math.sqrt(total(old)) * growth > radius * (1 - 1e-5)):
            for k in range(0, len(dual), LANES):
                store(dual, k, load(dual, k) * splat(last, radius / length))


@kernel
def _openings(a: Array, edges: Edges, gamma: float, out: Array) -> None:
    """Give each edge its squared length, or zero if its dual is inside its ball."""
    for edge in range(len(out)):
        head, tail, dual = a[edges.ends[edge, 0]], a[edges.ends[edge, 1]], edges.duals[edge]
        pull = apart = splat(a, 0.0)
        for k in range(0, len(dual), LANES):
            gap = load(head, k) - load(tail, k)
            pull, apart = pull + load(dual, k) * load(dual, k), apart + gap * gap
        inside = total(pull) < (gamma * edges.weights[edge]) ** 2 * (1 - 2e-6)
        out[edge] = 0.0 if inside else total(apart)


@kernel
def _penalty(means: Array, labels: Array, edges: Edges) -> float:
    value = 0.0
    for edge in range(len(edges.ends)):
        i, j = labels[edges.ends[edge, 0]], labels[edges.ends[edge, 1]]
        if i != j:
            square = splat(means, 0.0)
            for k in range(0, means.shape[1], LANES):
                gap = load(means[i], k) - load(means[j], k)
                square = square + gap * gap
            value += edges.weights[edge] * math.sqrt(total(square))
    return value


def _fused(nodes: Nodes, edges: Edges, gamma: float, limit: float) -> Array:
    """Label the nodes that are joined by short edges, or by duals inside their balls."""
    _openings(nodes.centroids, edges, gamma, lengths := np.empty(len(edges.ends)))
    return components(len(nodes.sizes), edges.ends, lengths, limit)


def applies(problem: Problem, axis: int) -> bool:
    further = problem.constraints is not None or problem.nonnegative or problem.lasso is not None
    short = problem.data.shape[1 - axis] <= _WIDEST and len(problem.graph(axis).weights) > 0
    return short and problem.norm == 2 and not further and not math.isnan(problem.data.max())


class OneAxis:
    """Solves where only this axis's gamma is positive, each time from the duals before."""

    def __init__(
        self, problem: Problem, axis: int, duplicates: Duplicates | None, threads: int
    ) -> None:
        points, graph = problem.data.T if axis else problem.data, problem.graph(axis)
        self._axis, self._threads, self._failed = axis, threads, False
        (n, p), order = points.shape, np.argsort(graph.degrees(), kind="stable")
        order = with_neighbors_together(graph, order, p)
        self._places = np.argsort(order)  # so that shuffling the input changes no sweep
        self._copies = duplicates and duplicates[0][order]
        self._centre, self._x = points[order].mean(axis=0, dtype=float), zeros((n, padded(p)))
        np.subtract(points[order], self._centre, out=self._x[:, :p])
        self._unit = 2.0 ** math.frexp(max(self._x.max(), -self._x.min()) or 1.0)[1]
        self._x /= self._unit
        graph = Graph.of(n, self._places[graph.ends], graph.weights)
        self._nodes = Nodes.of(self._x, np.ones(n))
        self._edges = Edges.for_long_runs(graph, p)
        self._pull = zeros(self._x.shape)
        self._last: Array | None = None  # the duals at the gamma before
        self._gammas, self._labels, self._taken = [0.0, 0.0], np.arange(n), _FIRST[1]

    def _dual_value(self, gamma: float) -> float:
        edges, pull = self._edges, self._pull
        bounds.spread_duals(edges.duals, edges.ends, gamma * edges.weights, 2, pull, False)
        return float(np.einsum("ij,ij->", pull, self._x - pull / 2))

    def _move(self, gamma: float) -> None:
        older, old = self._gammas
        if old and gamma != old:
            ahead = (gamma - old) / (old - older) if older else 0.0
            if self._last is None:
                self._last, ahead = zeros(self._edges.duals.shape, self._edges.duals.dtype), 0.0
            _predict(self._edges, self._last, ahead * (0 < ahead < 2), gamma / old, gamma)
        if gamma != old:
            self._gammas = [old, gamma]

    def _collapsed(self, gamma: float, labels: Array) -> tuple[Collapse, Nodes, Edges]:
        """Solve the problem in which these clusters are fused, from the present duals."""
        edges = self._edges
        collapse = Collapse.of(edges.ends, edges.weights, labels)
        coarse, sizes = edges.collapsed(collapse), collapse.side.sizes
        pull = np.empty((len(sizes), self._x.shape[1]))
        bounds.spread_duals(coarse.duals, coarse.ends, gamma * coarse.weights, 2, pull, True)
        nodes = Nodes.of(
            group_means(self._x, labels) - pull / sizes[:, None], sizes, coarse.duals.dtype
        )
        sweeps = min(_COARSE[0] * len(edges.ends) / max(len(coarse.ends), 1), _COARSE[1])
        ascend(nodes, coarse, gamma, even(sweeps))
        return collapse, nodes, coarse

    def _restart(self, gamma: float, labels: Array, cold: bool) -> None:
        if _FEW * (labels.max() + 1) <= len(labels):
            collapse, _, coarse = self._collapsed(gamma, labels)
            collapse.spread(coarse.duals, self._edges.duals, np.arange(self._x.shape[1]))
        edges, pull = self._edges, self._pull
        self._dual_value(gamma)
        if cold and edges.duals.size >= _FLOWS and labels.max() + 1 < len(labels):
            complete_duals(edges, self._x - pull, labels, self._threads)
            bounds.spread_duals(edges.duals, edges.ends, gamma * edges.weights, 2, pull, True)
        np.subtract(self._x, pull, out=self._nodes.centroids, casting="same_kind")

    def _clear_drift(self, gamma: float, long_run: bool) -> float:
        """Set the centroids from the duals, and return the dual value.

        Momentum sums the rounding errors of each sweep, and in a long run they stall the ascent.
        """
        edges, nodes = self._edges, self._nodes
        if long_run:
            radii = gamma * edges.weights
            bounds.spread_duals(edges.before, edges.ends, radii, 2, self._pull, False)
            np.subtract(self._x, self._pull, out=nodes.before, casting="same_kind")
        lower = self._dual_value(gamma)
        exact = (self._x - self._pull).astype(edges.duals.dtype)
        if not long_run:
            nodes.before[...] += exact - nodes.centroids
        nodes.centroids[...] = exact
        return lower

    def use_double_precision(self) -> None:
        """The duals of large clusters are so long that single precision loses their last steps."""
        if self._edges.duals.dtype != float and memory.fits(4 * self._edges.duals.nbytes):
            self._edges = self._edges.in_double_precision()
            self._nodes = Nodes(*(recast(array, float) for array in self._nodes))
            self._last = None

    def _check(self, gamma: float, lower: float, slack: float, polish: bool) -> Solution:
        """Average the primal that the duals imply over its fused clusters, and bound its error.

        That primal has the duals' error to first order, and the collapsed problem's does not.
        """
        limit = slack * max(lower, 0.0) / len(self._x)
        labels = _fused(self._nodes, self._edges, gamma, limit)
        solution = self._evaluate(group_means(self._x - self._pull, labels), labels, gamma, lower)
        if not polish or _VERY_FEW * len(solution.blocks) > len(labels):
            return solution
        _, nodes, coarse = self._collapsed(gamma, labels)
        merged, sizes = _fused(nodes, coarse, gamma, limit), nodes.sizes[:, None].astype(float)
        means = group_means(nodes.centroids * sizes, merged) / group_means(sizes, merged)
        polished = self._evaluate(means, merged[labels], gamma, lower)
        return polished if polished.gap < solution.gap else solution

    def _evaluate(self, means: Array, labels: Array, gamma: float, lower: float) -> Solution:
        edges, x, p = self._edges, self._x, len(self._centre)
        blocks = means[:, :p] * self._unit + self._centre
        means[:, :p] = (blocks - self._centre) / self._unit  # as rounded: the caller gets those
        upper = offsets_from(x, means, labels).sum() / 2 + gamma * _penalty(means, labels, edges)
        gap = min(max(1 - lower / upper, 0.0) + ROUNDING, 1.0) if upper > 0 else 1.0
        return Solution(blocks, labels, np.arange(p), float(upper), float(gap))

    def _with_copies_joined(self, solution: Solution, gamma: float, tol: float) -> Solution:
        """Fuse duplicate rows that no edge joins, where the gap cannot tell them apart."""
        limit = 4 * solution.gap * solution.objective * self._unit**2
        ones = np.arange(len(self._centre))
        labels = joined_duplicates(self._copies, solution.rows, solution.blocks, ones, limit)
        if labels.max() + 1 == len(solution.blocks):
            return solution
        lower = self._dual_value(gamma)
        joined = self._evaluate(group_means(self._x - self._pull, labels), labels, gamma, lower)
        return joined if joined.gap <= tol else solution

    def solve(self, request: Request) -> Solution | None:
        """Give up on a problem for good if it proves too hard."""
        if self._failed or request.tol < SINGLE_TOL:
            return None
        gamma, tol, max_iter, _, hint = request
        solution = self._ascend(gamma[self._axis], tol, min(max_iter, _MOST_SWEEPS), hint)
        self._failed = solution.gap > tol and max_iter > _MOST_SWEEPS
        if self._failed:
            return None
        if self._axis:
            blocks, rows, columns = solution[:3]
            solution = solution._replace(blocks=blocks.T.copy(), rows=columns, columns=rows)
        return solution._replace(gamma=gamma)

    def _ascend(self, gamma: float, tol: float, most: int, hint: Array | None) -> Solution:
        """Return the first certified solution, or the best in `most` sweeps."""
        cold = not self._gammas[1]
        self._move(gamma := min(gamma / self._unit, 1e30))
        if hint is not None:
            self._labels[self._places] = hint
        self._restart(gamma, self._labels, cold)
        best, done, age = None, 0, 0
        sweeps = even(min(max(0.8 * self._taken, _FIRST[0]), _FIRST[1]))
        slack = 0.1 * tol  # of the objective, that closing short edges may cost
        while done < most and (best is None or best.gap > tol):
            sweeps = min(sweeps, most - done)
            age = ascend(self._nodes, self._edges, gamma, sweeps, self._threads, age, STEADY)
            lower, done = self._clear_drift(gamma, age > _FIRST[1]), done + sweeps
            solution = self._check(gamma, lower, slack, polish=done > 2 * _STRETCH)
            if best and solution.gap > 0.7 * best.gap:
                slack *= 0.3  # it may be closing edges that are truly open
            if best and done > _STALLED[0] and solution.gap > _STALLED[1] * best.gap:
                self.use_double_precision()
            best = solution if best is None or solution.gap < best.gap else best
            # The gap falls about as 1 / done^3.
            ahead = done * (1.1 * (solution.gap / tol) ** 0.33 - 1)
            sweeps = even(min(max(ahead, 4), done + 8, _STRETCH))
        assert best is not None
        best = self._with_copies_joined(best, gamma, tol) if best.gap <= tol else best
        self._labels, self._taken = best.rows, done * min(1.2 * best.gap / tol, 1.0) ** 0.3
        rows, old = by_first_appearance(best.rows[self._places], len(best.blocks))
        objective = best.objective * self._unit * self._unit
        return best._replace(blocks=best.blocks[old], rows=rows, objective=objective, n_iter=done)
