"""Solve a problem at any number of gammas, each by the cheapest way that can certify it."""

from __future__ import annotations

import sys
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._base import memory
from .._base.labels import identical_lines
from .._base.progress import stage
from .._base.typing import Array, Gamma
from . import direct, one_axis
from .footprint import footprint
from .iterative import SINGLE_TOL, Enough, Iterative
from .problem import Problem, Settings, Solution

_LARGE = 40_000  # cells; a smaller problem is iterated sooner than it is collapsed
_ONE_AXIS = 2000  # sweeps in single precision, after which the two-way solver takes over
_GRAIN = 64 * sys.float_info.epsilon


class Solver:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.settings, twins = settings, problem.twins or identical_lines(problem.data)
        self._problem, self._twins = replace(problem, twins=twins), twins
        self._large = large = problem.data.size >= _LARGE and settings.solver != "admm"
        self._direct = direct.Direct(problem, twins) if large and direct.applies(problem) else None
        self._axes: dict[int, one_axis.OneAxis | None] = {}
        self.distinct = [  # how many rows, and columns, are no copy of another
            size if own is None else len(own[1])
            for own, size in zip(twins, problem.data.shape, strict=True)
        ]

    @cached_property
    def _iterative(self) -> Iterative:
        if self._direct:  # the call's own check may have counted on the direct way
            (n, p), problem = self._problem.data.shape, self._problem
            edges = len(problem.rows.ends), len(problem.columns.ends)
            size = footprint((n, p), edges, self.settings.tol < SINGLE_TOL, False, 0)
            memory.require(size, f"Iterating on {n:,} x {p:,} cells")
        return Iterative(self._problem, self.settings, self._large)

    def _of_one_axis(
        self, gamma: Gamma, tol: float, max_iter: int, hint: Array | None
    ) -> Solution | None:
        problem, axis = self._problem, int(gamma[1] > 0)
        if all(gamma) or not any(gamma) or tol < SINGLE_TOL or self.settings.solver == "admm":
            return None
        if axis not in self._axes:
            points, twins = problem.data.T if axis else problem.data, self._twins[axis]
            usable = one_axis.applies(problem, axis)
            self._axes[axis] = (
                one_axis.OneAxis(points, problem.graph(axis), twins) if usable else None
            )
        if (solver := self._axes[axis]) is None:
            return None
        found = solver.solve(gamma[axis], tol, min(max_iter, _ONE_AXIS), hint)
        if found.gap > tol and max_iter > _ONE_AXIS:
            self._axes[axis] = None
            return None
        if axis:
            found = found._replace(
                blocks=found.blocks.T.copy(), rows=found.columns, columns=found.rows
            )
        return found._replace(gamma=gamma)

    def solve(
        self,
        gamma: Gamma,
        tol: float | None = None,
        max_iter: int | None = None,
        enough: Enough | None = None,
        hint: Array | None = None,
    ) -> Solution:
        """Return the certified optimum, or the best checkerboard found within `max_iter`.

        `enough` may stop it at any check, and changes nothing before that. Where only one gamma is
        positive, `hint` labels the lines that are likely to be fused.
        """
        tol = self.settings.tol if tol is None else tol
        max_iter = min(self.settings.max_iter, max_iter or sys.maxsize)
        stage("solving")
        if not enough and (found := self._of_one_axis(gamma, tol, max_iter, hint)):
            return _merge_identical(found)
        if self._direct and (found := self._direct.solve(gamma, tol)):
            return _merge_identical(found)._replace(n_iter=min(found.n_iter, max_iter))
        found = self._iterative.solve(gamma, tol, max_iter, enough)
        constrained = self._problem.constraints is not None and any(gamma)
        return _merge_identical(_without_rounding(found) if constrained else found)


def _without_rounding(found: Solution) -> Solution:
    """Make equal the rows that differ by rounding alone, as those that constraints fix can."""
    blocks = found.blocks.copy()
    order = np.argsort(blocks @ np.sqrt(np.arange(2, blocks.shape[1] + 2)))
    apart = np.abs(np.diff(blocks[order], axis=0)).max(axis=1) > _GRAIN * np.abs(blocks).max()
    starts = np.maximum.accumulate(np.arange(len(order)) * np.append(True, apart))
    blocks[order] = blocks[order[starts]]
    return found._replace(blocks=blocks)


def _merge_identical(found: Solution) -> Solution:
    """Give equal rows, and equal columns, of the estimate one label."""
    blocks, rows, columns = found[:3]
    same_rows, same_columns = identical_lines(blocks)
    if same_rows:
        blocks, rows = blocks[same_rows[1]], same_rows[0][rows]
    if same_columns:
        blocks, columns = blocks[:, same_columns[1]], same_columns[0][columns]
    return found._replace(blocks=blocks, rows=rows, columns=columns)
