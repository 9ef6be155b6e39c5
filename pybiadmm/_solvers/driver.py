"""Run a solver until the duality gap meets the tolerance."""

from __future__ import annotations

import math
import sys

import numpy as np

from .._typing import Array, Gamma
from .admm import AdmmSolver
from .certificate import ROUNDING, Certificate
from .dual import DualSolver
from .feasible import nearest_feasible
from .labels import components, identical_rows
from .problem import Problem, Settings, Solution
from .schedule import node_orders
from .state import State

_CELLS_PER_CALL = 100_000_000  # a kernel returns this often, so that Ctrl-C is heard
_RESYNC = 200  # single-precision iterations between clearings of their drift


class Solver:
    """Solves one problem at any number of gammas, each from the duals of the one before."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.settings, self._order = settings, node_orders(problem)
        problem = problem.permuted(*self._order)
        self._use_admm = settings.solver == "admm"
        self._state = state = State(problem, self._precision(settings.tol))
        self._certificate = Certificate(state, min(settings.threads, state.tasks) - 1)
        self._method: DualSolver | AdmmSolver = (
            AdmmSolver(state, self._certificate, settings.nu)
            if self._use_admm
            else DualSolver(state, self._certificate)
        )
        self._twins = identical_rows(problem.data), identical_rows(problem.data.T)
        self.distinct = [  # how many rows, and columns, are no copy of another
            size if twins is None else len(twins[1])
            for twins, size in zip(self._twins, problem.data.shape, strict=True)
        ]
        self._cold = True

    def _precision(self, tol: float) -> type:
        return np.float64 if self._use_admm or tol < 2e-7 else np.float32

    def solve(
        self, gamma: Gamma, tol: float | None = None, max_iter: int | None = None
    ) -> Solution:
        """Return the certified optimum, or the best checkerboard found within `max_iter`."""
        tol = self.settings.tol if tol is None else tol
        state = self._state
        state.move(gamma)
        found = self._unpenalised()
        if found is None:
            self._certificate.prepare()
            state.convert(self._precision(tol))
            self._method.restart(self._cold)
            self._cold = False
            found = self._iterate(tol, min(self.settings.max_iter, max_iter or sys.maxsize))
        found = found.unpermuted(*self._order)
        objective = found.objective * state.scale * state.scale
        return _merge_identical(found)._replace(objective=objective, gamma=gamma)

    def _unpenalised(self) -> Solution | None:
        """Return the closed-form answer if no penalty acts."""
        state, problem = self._state, self._state.problem
        if state.rows.active or state.columns.active or state.lasso.any():
            return None
        a = state.filled
        if problem.constraints is not None:
            a = nearest_feasible(a, np.isnan(problem.data), problem.constraints)
        if problem.nonnegative and a.min() < 0:
            return None
        objective = np.nansum(((a - problem.data) / state.scale) ** 2) / 2
        return Solution(
            a, np.arange(state.n), np.arange(state.p), objective, ROUNDING * bool(objective)
        )

    def _advance(self, least: int, most: int, goal: float) -> tuple[int, float]:
        """Iterate until the residual is at `goal`, within the two counts."""
        state = self._state
        cells = state.rows.duals.size + state.columns.duals.size + state.data.size
        if self._use_admm:
            cells += state.data.size * (state.n + state.p)
        done, residual = 0, math.inf
        while done < most and (done < least or residual > goal):
            until, aim = (least, -1.0) if done < least else (most, goal)
            taken, residual = self._method.advance(
                min(until - done, _CELLS_PER_CALL // cells + 1), aim
            )
            done += taken
        return done, residual

    def _iterate(self, tol: float, max_iter: int) -> Solution:
        """Alternate iterations and checks.

        A check costs a few iterations, so the residual, which is free, is used to guess when the
        gap will pass.
        """
        state, method = self._state, self._method
        goal, share = 0.02 * tol, 0.1 * tol
        done = synced = stalls = 0
        best: Solution | None = None
        gap_at_sync = math.inf
        while True:
            most = min(max(done // 2, 10) if done else 30, max_iter - done)
            taken, residual = self._advance(min(done // 10, most), most, goal)
            done += taken
            budget = share * (best.objective if best else state.objective_guess())
            found = self._certificate.check(budget if budget < math.inf else 0.0)
            if found.gap <= tol:
                return self._join_twins(found, tol, budget)._replace(n_iter=done)
            stalls = stalls + 1 if best is not None and found.gap > 0.9 * best.gap else 0
            if best is None or (found.gap, found.objective) <= (best.gap, best.objective):
                best = found
            elif done > 100:
                method.steady()
            if done >= max_iter:
                return self._feasible(best)._replace(n_iter=done)
            if stalls and done > 100:
                share *= 0.3  # the checkerboard may be closing edges that are truly open
            goal = residual * min(max(0.4 * tol / found.gap, 1e-3), 0.5)
            if state.dtype == np.float32:
                spent = done - synced >= _RESYNC or stalls >= 4
                blunt = state.has_holes and (stalls or best.gap < 1e-4)  # a first-order bound
                # Double precision doubles the memory, so a large problem is given longer without.
                stuck = spent and best.gap > 0.7 * gap_at_sync
                if blunt or (stuck and (state.data.size < 1e6 or done > 5 * _RESYNC)):
                    state.convert(np.float64)
                elif not spent:
                    continue
                method.restart()
                synced, stalls, gap_at_sync = done, 0, best.gap

    def _feasible(self, best: Solution) -> Solution:
        """Fall back on unfused columns if no checkerboard so far could meet the constraints."""
        if best.objective < math.inf:
            return best
        board = self._certificate.checkerboard(best.rows, np.arange(self._state.p), -1.0)
        return self._certificate.certify(board)

    def _join_twins(self, found: Solution, tol: float, budget: float) -> Solution:
        """Fuse duplicate rows or columns that no edge joins, where the gap cannot tell them apart.

        The optimum is within sqrt(2 gap) of the estimate, so rows that are equal there are
        within twice that here.
        """
        if not any(self._twins):
            return found
        limit = 4 * found.gap * found.objective * self._state.scale**2
        rows = _twin_labels(self._twins[0], found.rows, found.blocks, found.columns, limit)
        columns = _twin_labels(self._twins[1], found.columns, found.blocks.T, found.rows, limit)
        if (rows.max() + 1, columns.max() + 1) == found.blocks.shape:
            return found
        joined = self._certificate.certify(self._certificate.checkerboard(rows, columns, budget))
        return joined if joined.gap <= tol else found


def _twin_labels(
    twins: tuple[Array, Array] | None, labels: Array, blocks: Array, across: Array, limit: float
) -> Array:
    if twins is None:
        return labels
    order = np.lexsort((np.abs(blocks).sum(axis=1)[labels], twins[0]))
    pairs = np.column_stack([order[:-1], order[1:]])
    pairs = labels[pairs[twins[0][pairs[:, 0]] == twins[0][pairs[:, 1]]]]
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    distances = (blocks[pairs[:, 0]] - blocks[pairs[:, 1]]) ** 2 @ np.bincount(across)
    return components(len(blocks), pairs, distances, limit)[labels]


def _merge_identical(found: Solution) -> Solution:
    """Give equal rows, and equal columns, of the estimate one label."""
    blocks, rows, columns = found[:3]
    if same := identical_rows(blocks):
        blocks, rows = blocks[same[1]], same[0][rows]
    if same := identical_rows(blocks.T):
        blocks, columns = blocks[:, same[1]], same[0][columns]
    return found._replace(blocks=blocks, rows=rows, columns=columns)
