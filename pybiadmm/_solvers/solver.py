"""Solve a problem at any number of gammas, each by the cheapest method that can certify it."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._base import memory
from .._base.labels import find_duplicates
from .._base.messages import stage
from .._base.typing import Array, Gamma
from .direct import solver as direct
from .iterative.loop import Iterative
from .one_axis import solver as one_axis
from .primal_dual.state import footprint
from .problem import SINGLE_TOL, Enough, Method, Problem, Request, Settings, Solution

LARGE = 40_000  # entries; a smaller problem is iterated sooner than it is collapsed
_REFIT_EDGES = 2.5  # for each node; a refit is collapsed at any size, which spares compiling
_GRAIN = 64 * sys.float_info.epsilon


class Solver:
    """Offers each request to the methods that apply, the cheapest first."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        duplicates = problem.duplicates or find_duplicates(problem.data)
        self.settings, self._duplicates = settings, duplicates
        self._problem = problem if problem.duplicates else replace(problem, duplicates=duplicates)
        self._large = problem.data.size >= LARGE
        graphs = problem.rows, problem.columns
        like_a_refit = all(len(graph.ends) <= _REFIT_EDGES * graph.size for graph in graphs)
        usable = (
            (self._large or like_a_refit) and settings.solver != "admm" and direct.applies(problem)
        )
        self._direct = direct.Direct(problem, duplicates) if usable else None
        self._one_axis: dict[int, one_axis.OneAxis] = {}
        self.distinct = [  # how many rows, and columns, are no copy of another
            size if copies is None else len(copies[1])
            for copies, size in zip(duplicates, problem.data.shape, strict=True)
        ]

    @cached_property
    def _iterative(self) -> Iterative:
        if self._direct:  # the call's own check may have counted on the direct way
            (n, p), problem = self._problem.data.shape, self._problem
            edges = len(problem.rows.ends), len(problem.columns.ends)
            size = footprint((n, p), edges, self.settings.tol < SINGLE_TOL, False, 0)
            memory.require(size, f"Iterating on {n:,} x {p:,} entries")
        return Iterative(self._problem, self.settings, self._large)

    def _methods(self, request: Request) -> Iterator[Method]:
        axes = [axis for axis in (0, 1) if request.gamma[axis] > 0]
        if len(axes) == 1 and self.settings.solver != "admm" and not request.enough:
            (axis,) = axes
            if axis not in self._one_axis and one_axis.applies(self._problem, axis):
                self._one_axis[axis] = one_axis.OneAxis(
                    self._problem, axis, self._duplicates[axis], self.settings.threads
                )
            if axis in self._one_axis:
                yield self._one_axis[axis]
        if self._direct:
            yield self._direct
        yield self._iterative

    def solve(
        self,
        gamma: Gamma,
        tol: float | None = None,
        max_iter: int | None = None,
        enough: Enough | None = None,
        hint: Array | None = None,
    ) -> Solution:
        """Return the certified optimum, or the best checkerboard found within `max_iter`."""
        tol = self.settings.tol if tol is None else tol
        max_iter = min(self.settings.max_iter, max_iter or sys.maxsize)
        stage("solving")
        request = Request(gamma, tol, max_iter, enough, hint)
        solution = next(filter(None, (method.solve(request) for method in self._methods(request))))
        if self._problem.constraints is not None and any(gamma):
            solution = _without_rounding(solution)
        return _merge_identical(solution)._replace(n_iter=min(solution.n_iter, max_iter))


def _without_rounding(solution: Solution) -> Solution:
    """Make equal the rows that differ by rounding alone, as those that constraints fix can."""
    blocks = solution.blocks.copy()
    order = np.argsort(blocks @ np.sqrt(np.arange(2, blocks.shape[1] + 2)))
    apart = np.abs(np.diff(blocks[order], axis=0)).max(axis=1) > _GRAIN * np.abs(blocks).max()
    starts = np.maximum.accumulate(np.arange(len(order)) * np.append(True, apart))
    blocks[order] = blocks[order[starts]]
    return solution._replace(blocks=blocks)


def _merge_identical(solution: Solution) -> Solution:
    """Give equal rows, and equal columns, of the estimate one label."""
    blocks, rows, columns = solution[:3]
    same_rows, same_columns = find_duplicates(blocks)
    if same_rows:
        blocks, rows = blocks[same_rows[1]], same_rows[0][rows]
    if same_columns:
        blocks, columns = blocks[:, same_columns[1]], same_columns[0][columns]
    return solution._replace(blocks=blocks, rows=rows, columns=columns)
