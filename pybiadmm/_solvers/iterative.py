"""Run a solver until the duality gap meets the tolerance."""

from __future__ import annotations

import math

import numpy as np

from .._base import memory
from .._base.labels import components
from .._base.messages import stage
from .._base.typing import Array
from .bi_admm import AdmmSolver
from .certificate import ROUNDING, Certificate
from .dual import AveragedSolver, DualSolver
from .feasible import fill_missing, nearest_feasible
from .problem import Enough, Problem, Request, Settings, Solution
from .schedule import node_orders
from .state import State
from .sweeps import MAX_NORM
from .warm_start import WarmStart, polishing_cost

SINGLE_TOL = 2e-7  # the least gap that single precision reaches reliably
_CELLS_PER_CALL = 100_000_000  # a kernel returns this often, so that Ctrl-C is heard
_CIRCLING = 300  # iterations with missing cells, after which momentum gives way to averaging
_POLISHING = 20  # iterations that mending costs, beside its linear systems
_WORTH = 4  # times its cost that must lie ahead
_LOOSE = 1e-5  # a trial with a tolerance above this ends too soon to need it
_RESYNC = 200  # single-precision iterations between clearings of their drift


class Iterative:
    """Solves at each gamma from the duals of the one before."""

    def __init__(self, problem: Problem, settings: Settings, large: bool) -> None:
        self.settings, self._order = settings, node_orders(problem)
        self._problem, self._use_admm = problem, settings.solver == "admm"
        self._state = state = State(problem, self._order, self._precision(settings.tol))
        self._certificate = Certificate(state, min(settings.threads, state.tasks) - 1)
        self._method: DualSolver | AdmmSolver = (
            AdmmSolver(state, self._certificate, settings.nu)
            if self._use_admm
            else DualSolver(state, self._certificate)
        )
        self._warm_start = WarmStart(state, self._certificate) if large else None
        self._last: Solution | None = None
        self._exact_blocks: Solution | None = None
        self._duplicates = problem.duplicates or (None, None)

    def _precision(self, tol: float) -> type:
        return np.float64 if tol < SINGLE_TOL else np.float32

    def solve(self, request: Request) -> Solution:
        (gamma, tol, max_iter, enough, _), state = request, self._state
        state.move(gamma)
        self._exact_blocks = None
        solution = self._unpenalised()
        if solution is None:
            self._certificate.prepare()
            solution = self._last = self._solve_penalised(tol, max_iter, enough)
            solution = solution.unpermuted(*self._order)
        objective = solution.objective * state.scale * state.scale
        return solution._replace(objective=objective, gamma=gamma)

    def _solve_penalised(self, tol: float, max_iter: int, enough: Enough | None) -> Solution:
        state, warm_start, cold = self._state, self._warm_start, self._last is None
        if warm_start and (groups := warm_start.sure()):
            state.convert(np.float64 if state.has_missing else self._precision(tol))
            taken, cold = warm_start.take(groups, tol), False
            solution = self._certificate.check(budget := 0.1 * tol * state.objective_guess())
            if solution.gap <= tol:
                return self._join_duplicates(solution, tol, budget)._replace(
                    n_iter=min(taken, max_iter)
                )
        else:
            state.convert(self._precision(tol))
            last = self._last
            if warm_start and last and last.n_iter > 20:  # after fewer, iterating is as cheap
                if groups := warm_start.likely(last.rows, last.columns):
                    warm_start.take(groups, tol)
        self._method.restart(cold)
        state.rows.used = state.columns.used = True
        return self._iterate(tol, max_iter, enough)

    def _unpenalised(self) -> Solution | None:
        """Return the closed-form answer if no penalty acts."""
        state, problem = self._state, self._problem
        if state.rows.active or state.columns.active or state.lasso.any():
            return None
        a = fill_missing(problem.data, problem.constraints).copy()
        if problem.constraints is not None:
            a = nearest_feasible(a, np.isnan(problem.data), problem.constraints)
        if problem.nonnegative and a.min() < 0:
            return None
        objective = np.nansum(((a - problem.data) / state.scale) ** 2) / 2
        return Solution(
            a, np.arange(state.n), np.arange(state.p), objective, ROUNDING * bool(objective)
        )

    def _advance(
        self, method: DualSolver | AdmmSolver, least: int, most: int, goal: float
    ) -> tuple[int, float]:
        """Iterate until the residual is at `goal`, within the two counts."""
        state = self._state
        cells = state.rows.duals.size + state.columns.duals.size + state.data.size
        cells *= 5 if self._use_admm else 1
        done, residual = 0, math.inf
        while done < most and (done < least or residual > goal):
            until, aim = (least, -1.0) if done < least else (most, goal)
            taken, residual = method.advance(min(until - done, _CELLS_PER_CALL // cells + 1), aim)
            done += taken
        return done, residual

    def _iterate(self, tol: float, max_iter: int, enough: Enough | None) -> Solution:
        """Alternate iterations and checks.

        A check costs a few iterations, so the residual, which is free, is used to guess when the
        gap will pass.
        """
        state, method = self._state, self._method
        goal, share = 0.02 * tol, 0.1 * tol
        done = synced = stalls = 0
        best: Solution | None = None
        gap_at_sync, gap_at_polishing, failures = math.inf, math.inf, 0
        while True:
            most = min(max(done // 2, 10) if done else 30, max_iter - done)
            taken, residual = self._advance(method, min(done // 10, most), most, goal)
            done += taken
            budget = share * (best.objective if best else state.objective_guess())
            solution = self._certificate.check(budget if budget < math.inf else 0.0)
            if (
                solution.gap > tol
                and best is not None
                and solution.blocks.shape == best.blocks.shape
            ):
                solution = self._polished_blocks(solution, tol, budget)
            if solution.gap <= tol:
                return self._join_duplicates(solution, tol, budget)._replace(n_iter=done)
            stage(f"solving: gap {solution.gap:.0e} after {done} iterations")
            if (
                enough
                and solution.objective < math.inf
                and enough(best, solution._replace(n_iter=done))
            ):
                return solution._replace(n_iter=done)
            stalls = stalls + 1 if best is not None and solution.gap > 0.9 * best.gap else 0
            if best is None or (solution.gap, solution.objective) <= (best.gap, best.objective):
                best = solution
            elif done > 100:
                method.steady()
            if done >= max_iter:
                return self._feasible(best)._replace(n_iter=done)
            failures += solution.gap > gap_at_polishing / 3
            polished = failures < 2 and self._polished_duals(solution, tol, done)
            gap_at_polishing = solution.gap if polished else math.inf
            if stalls and done > 100:
                share *= 0.3  # the checkerboard may be closing edges that are truly open
            goal = residual * min(max(0.4 * tol / solution.gap, 1e-3), 0.5)
            circling = state.only_missing and done >= _CIRCLING and best.gap > 1e-4
            if circling and type(method) is DualSolver and memory.fits(state.bytes_to_double()):
                state.convert(np.float64)
                method = AveragedSolver(state, self._certificate)
                method.restart()
            elif state.dtype == np.float32:
                spent = done - synced >= _RESYNC or stalls >= 4
                blunt = state.has_missing and (stalls or best.gap < 1e-3)  # a first-order bound
                # Double precision doubles the memory, so a large problem is given longer without.
                stuck = spent and best.gap > 0.7 * gap_at_sync
                stuck &= state.data.size < 1e6 or done > 5 * _RESYNC
                double = blunt or (stuck and memory.fits(state.bytes_to_double()))
                if double or spent:
                    state.convert(np.float64 if double else np.float32)
                    if double or not self._use_admm:  # whose steps correct their own drift
                        method.restart()
                    synced, stalls, gap_at_sync = done, 0, best.gap

    def _polished_duals(self, solution: Solution, tol: float, done: int) -> bool:
        """Under L2, solve for the blocks of the present clusters and for the flows within them.

        Iterating, the gap falls about as 1 / done^2, which says whether that is worth it.
        """
        state, warm_start = self._state, self._warm_start
        if not (warm_start and state.plain and state.problem.norm == 2 and 0 < tol < _LOOSE):
            return False
        cells = (state.rows.duals.size + state.columns.duals.size) / 2 + 1
        cost = _POLISHING + polishing_cost(solution.rows, solution.columns) / cells
        if done < _POLISHING or done * ((solution.gap / tol) ** 0.5 - 1) < _WORTH * cost:
            return False
        if groups := warm_start.likely(solution.rows, solution.columns):
            warm_start.polish(groups, tol)
            self._method.restart()
        return bool(groups)

    def _polished_blocks(self, solution: Solution, tol: float, budget: float) -> Solution:
        """Solve for the blocks of clusters that have stopped changing.

        Under L-infinity the iterate's blocks settle long after the duals have.
        """
        state, warm_start = self._state, self._warm_start
        if not (warm_start and state.plain and state.problem.norm == MAX_NORM):
            return solution
        if self._exact_blocks is None or self._exact_blocks.blocks.shape != solution.blocks.shape:
            if not (groups := warm_start.likely(solution.rows, solution.columns)):
                return solution
            blocks = warm_start.blocks(groups, tol) * state.scale + state.centre
            self._exact_blocks = self._certificate.evaluate(
                blocks, solution.rows, solution.columns, budget
            )
        return min(solution, self._certificate.certify(self._exact_blocks), key=lambda one: one.gap)

    def _feasible(self, best: Solution) -> Solution:
        """Fall back on unfused columns if no checkerboard so far could meet the constraints."""
        if best.objective < math.inf:
            return best
        board = self._certificate.checkerboard(best.rows, np.arange(self._state.p), -1.0)
        return self._certificate.certify(board)

    def _join_duplicates(self, solution: Solution, tol: float, budget: float) -> Solution:
        """Fuse duplicate rows or columns that no edge joins, where the gap cannot tell them apart.

        The optimum is within sqrt(2 gap) of the estimate, so rows that are equal there are
        within twice that here.
        """
        if not any(self._duplicates):
            return solution
        limit = 4 * solution.gap * solution.objective * self._state.scale**2
        duplicates = [
            copies and copies[0][order]
            for copies, order in zip(self._duplicates, self._order, strict=True)
        ]
        rows = joined_duplicates(
            duplicates[0], solution.rows, solution.blocks, solution.columns, limit
        )
        columns = joined_duplicates(
            duplicates[1], solution.columns, solution.blocks.T, solution.rows, limit
        )
        if (rows.max() + 1, columns.max() + 1) == solution.blocks.shape:
            return solution
        joined = self._certificate.certify(self._certificate.checkerboard(rows, columns, budget))
        return joined if joined.gap <= tol else solution


def joined_duplicates(
    duplicates: Array | None, labels: Array, blocks: Array, across: Array, limit: float
) -> Array:
    if duplicates is None:
        return labels
    order = np.lexsort((np.abs(blocks).sum(axis=1)[labels], duplicates))
    pairs = np.column_stack([order[:-1], order[1:]])
    pairs = labels[pairs[duplicates[pairs[:, 0]] == duplicates[pairs[:, 1]]]]
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    distances = (blocks[pairs[:, 0]] - blocks[pairs[:, 1]]) ** 2 @ np.bincount(across)
    return components(len(blocks), pairs, distances, limit)[labels]
