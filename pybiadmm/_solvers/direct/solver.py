"""Solve and certify a problem whose clusters are surely fused, without holding its duals.

Collapse each cluster and solve that small problem. Its duals, shared out among the edges between
clusters, leave each member a surplus: its offset from the cluster's mean, less the pull of its own
such edges, plus the cluster's mean pull. Surpluses sum to zero within a cluster, so a spanning tree
can cancel them, each edge carrying the sum of those below it. By the triangle inequality that is no
longer than the sum of their lengths. If every tree edge has that much room, a feasible dual point
exists, and its value is the collapsed one's plus the scatter within the blocks.

A missing entry must have no pull. It is filled with its block's mean, and the observed entries take
its share of the block's pull, which adds a little to each surplus.

The table is read twice, in whatever precision it has, and every sum is in double precision.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._base.labels import Duplicates, components, filled_by_blocks, group_means, offsets_from
from ..._base.typing import Array, Gamma
from .. import collapse
from ..primal_dual.certificate import ROUNDING
from ..problem import Problem, Request, Solution
from .spanning_tree import Groups, are_few, flows, is_thin, lengths_of, spanned, strong_edges

_ROOM = 1 + 1e-9  # for rounding, in the lengths that an edge must carry


class _Summary(NamedTuple):
    """All that matters of the table, once it is centred and divided by `unit`."""

    means: Array  # of the blocks
    offsets: tuple[Array, Array]  # the rows' from their means; the columns' in those means
    scatter: float  # within the blocks
    centre: float
    unit: float
    seen: Array | None  # the share of each block that is observed, if not all is


def applies(problem: Problem) -> bool:
    """The problem must be under L2 with no further term that acts, and its weights a refit's."""
    further = problem.nonnegative or problem.lasso is not None
    thin = all(is_thin(graph, graph.size) for graph in (problem.rows, problem.columns))
    return thin and problem.norm == 2 and not further and problem.keeps_its_constraints()


def _summary(data: Array, rows: Array, columns: Array) -> _Summary:
    strips, heights, seen = group_means(data, rows), np.bincount(rows), None
    if np.isnan(strips).any():
        data, seen = filled_by_blocks(data, rows, columns)
        strips = group_means(data, rows)
    means = group_means(strips.T.copy(), columns).T
    squares = offsets_from(data, strips, rows), heights @ (strips - means[:, columns]) ** 2
    scatter, centre = float(squares[0].sum() + squares[1].sum()), float(means.mean())
    unit = 2.0 ** math.frexp(np.ptp(means) + (scatter / data.size) ** 0.5 or 1.0)[1]
    offsets = np.sqrt(squares[0]) / unit, np.sqrt(squares[1]) / unit
    return _Summary((means - centre) / unit, offsets, scatter / unit**2, centre, unit, seen)


def _has_room(groups: Groups, ends: Array, radii: Array, offsets: Array) -> bool:
    labels = groups.labels
    between = radii * (labels[ends[:, 0]] != labels[ends[:, 1]])
    pulls = np.bincount(ends.ravel(), np.repeat(between, 2), len(labels))
    lengths = offsets + pulls + (np.bincount(labels, pulls) / np.bincount(labels))[labels]
    return bool((_ROOM * flows(groups, ends, lengths) <= radii).all())


def _pull(side: collapse.Side, duals: Array, widths: Array) -> Array:
    """Return the duals' mean pull on each cluster, once each is surely within its ball."""
    lengths = np.maximum(np.sqrt(duals**2 @ widths), 1e-300)
    duals = duals * (np.minimum(side.radii, lengths) / lengths)[:, None]
    pull = np.zeros((len(side.sizes), duals.shape[1]))
    np.add.at(pull, side.ends[:, 0], duals)
    np.subtract.at(pull, side.ends[:, 1], duals)
    return pull / side.sizes[:, None]


class Direct:
    """Solves a problem to which it `applies`, at the gammas that fuse its clusters beyond doubt."""

    def __init__(
        self, problem: Problem, duplicates: tuple[Duplicates | None, Duplicates | None]
    ) -> None:
        self._problem, self._duplicates = problem, duplicates
        self._graphs = problem.rows, problem.columns

    @cached_property
    def _groups(self) -> list[Groups] | None:
        problem, graphs = self._problem, self._graphs
        if problem.clusters:
            inner = [
                np.flatnonzero(labels[graph.ends[:, 0]] == labels[graph.ends[:, 1]])
                for graph, labels in zip(graphs, problem.clusters, strict=True)
            ]
        else:
            ends = [graph.ends for graph in graphs]
            lengths = lengths_of(problem.data, np.zeros((0, 0), np.float32), ends, 2)
            inner = list(map(strong_edges, graphs, lengths))
        groups = [spanned(g.ends, edges, g.size) for g, edges in zip(graphs, inner, strict=True)]
        usable = are_few(groups[0].labels, groups[1].labels) and all(
            group.forest is not None
            and (
                duplicates is None
                or np.array_equal(group.labels, group.labels[duplicates[1]][duplicates[0]])
            )
            for group, duplicates in zip(groups, self._duplicates, strict=True)
        )
        return groups if usable else None

    @cached_property
    def _table(self) -> _Summary:
        assert self._groups is not None
        return _summary(self._problem.data, self._groups[0].labels, self._groups[1].labels)

    def _sides(self, gamma: Gamma, extra: tuple[Any, Any] = (0.0, 0.0)) -> list[collapse.Side]:
        """Return the collapsed problem's axes; fewer than two if a cluster may not be fused.

        The rows' surpluses may be longer than their offsets by an `extra`.
        """
        sides = []
        for axis, groups in enumerate(self._groups or () if all(gamma) else ()):
            graph = self._graphs[axis]
            radii = np.minimum(gamma[axis] / self._table.unit * graph.weights, 1e30)
            if radii.min() > 0 and _has_room(
                groups, graph.ends, radii, self._table.offsets[axis] + extra[axis]
            ):
                sides.append(collapse.Collapse.of(graph.ends, radii, groups.labels).side)
        return sides

    def solve(self, request: Request) -> Solution | None:
        """Return the certified optimum, or None if this way cannot prove it."""
        gamma, tol = request.gamma, request.tol
        if len(sides := self._sides(gamma)) < 2:
            return None
        (rows, columns), table = sides, self._table
        masses = np.outer(rows.sizes, columns.sizes)
        goal = max(table.scatter, 1e-9 * np.vdot(masses, table.means**2)) * (1e-3 * tol) ** 1.5
        if table.seen is not None and not table.seen.all():
            return None
        missing = None if table.seen is None else 1 - table.seen
        blocks, duals, taken = collapse.solve(table.means, missing, (rows, columns), 2, goal)
        pull = _pull(rows, duals[0], columns.sizes) + _pull(columns, duals[1], rows.sizes).T
        assert self._groups is not None
        if table.seen is not None:
            masses, pull = masses * table.seen, pull / table.seen
            down = 2 * np.sqrt(pull**2 @ columns.sizes)[self._groups[0].labels]
            across = np.sqrt(rows.sizes @ pull**2)[self._groups[1].labels]
            if len(self._sides(gamma, (down, across))) < 2:
                return None
        lower = table.scatter / 2 + np.vdot(masses * pull, table.means - pull / 2)

        fused = []  # clusters whose edges are so short that closing them costs next to nothing
        for side, other in ((rows, columns), (columns, rows)):
            squares, budget = side.squares(blocks, other.sizes), 0.1 * tol * lower
            labels = components(len(blocks), side.ends, squares, budget / side.sizes.sum())
            shares = side.sizes / group_means(side.sizes[:, None], labels)[labels, 0]
            blocks = group_means(blocks * shares[:, None], labels)[labels].T.copy()
            fused.append(labels)

        answer = blocks * table.unit + table.centre
        if constraints := self._problem.constraints:  # only rounding has moved the rows' sums
            total = constraints.targets[0] / constraints.basis[0, 0]
            answer += (total - answer @ columns.sizes)[:, None] / columns.sizes.sum()
        blocks = (answer - table.centre) / table.unit  # as rounded: they are what the caller gets
        upper = (table.scatter + np.vdot(masses, (blocks - table.means) ** 2)) / 2
        upper += rows.radii @ np.sqrt(rows.squares(blocks, columns.sizes))
        upper += columns.radii @ np.sqrt(columns.squares(blocks.T, rows.sizes))
        # The blocks' means are rounded too, which a table far from zero makes count.
        grain = 1e-15 * masses.sum() ** 0.5 * (abs(table.centre) / table.unit + 1)
        if (
            not upper > 0
            or (gap := max(1 - lower / upper, 0) + ROUNDING + grain / upper**0.5) > tol
        ):
            return None
        firsts = [np.unique(labels, return_index=True)[1] for labels in fused]
        first, second = (
            new[groups.labels] for new, groups in zip(fused, self._groups, strict=True)
        )
        objective = float(upper) * table.unit * table.unit
        return Solution(answer[np.ix_(*firsts)], first, second, objective, float(gap), taken, gamma)
