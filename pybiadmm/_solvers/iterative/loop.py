"""Run a solver until the duality gap meets the tolerance."""

from __future__ import annotations

import math

import numpy as np

from ..._base.messages import stage
from ..duplicates import joined_duplicates
from ..primal_dual.certificate import ROUNDING, Certificate
from ..primal_dual.feasible import fill_missing, nearest_feasible
from ..primal_dual.schedule import node_orders
from ..primal_dual.state import State
from ..problem import Enough, Problem, Request, Settings, Solution
from .polishing import Polisher
from .stepper import Stepper, precision_for
from .warm_start import WarmStart


class Iterative:
    """Solves at each gamma from the duals of the one before."""

    def __init__(self, problem: Problem, settings: Settings, large: bool) -> None:
        self.settings, self._order = settings, node_orders(problem)
        self._problem = problem
        self._state = state = State(problem, self._order, precision_for(settings.tol))
        self._certificate = Certificate(state, min(settings.threads, state.tasks) - 1)
        self._stepper = Stepper(state, self._certificate, settings, large)
        self._warm_start = WarmStart(state, self._certificate) if large else None
        self._last: Solution | None = None
        self._duplicates = problem.duplicates or (None, None)

    def solve(self, request: Request) -> Solution:
        (gamma, tol, max_iter, enough, _), state = request, self._state
        state.move(gamma)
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
            state.convert(np.float64 if state.has_missing else precision_for(tol))
            taken, cold = warm_start.take(groups, tol), False
            solution = self._certificate.check(budget := 0.1 * tol * state.objective_guess())
            if solution.gap <= tol:
                return self._join_duplicates(solution, tol, budget)._replace(
                    n_iter=min(taken, max_iter)
                )
        else:
            state.convert(precision_for(tol))
            last = self._last
            if warm_start and last and last.n_iter > 20:  # after fewer, iterating is as cheap
                if groups := warm_start.likely(last.rows, last.columns):
                    warm_start.take(groups, tol)
        self._stepper.begin(cold)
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

    def _iterate(self, tol: float, max_iter: int, enough: Enough | None) -> Solution:
        """Alternate iterations and checks.

        A check costs a few iterations, so the residual, which is free, is used to guess when the
        gap will pass.
        """
        stepper, polisher = self._stepper, Polisher(self._warm_start, tol)
        goal, share, done, stalls = 0.02 * tol, 0.1 * tol, 0, 0
        best: Solution | None = None
        while True:
            most = min(max(done // 2, 10) if done else 30, max_iter - done)
            taken, residual = stepper.advance(min(done // 10, most), most, goal)
            done += taken
            budget = share * (best.objective if best else self._state.objective_guess())
            solution = self._certificate.check(budget if budget < math.inf else 0.0)
            if solution.gap > tol and best and solution.blocks.shape == best.blocks.shape:
                solution = polisher.with_exact_blocks(solution, budget)
            solution = solution._replace(n_iter=done)
            if solution.gap <= tol:
                return self._join_duplicates(solution, tol, budget)._replace(n_iter=done)
            stage(f"solving: gap {solution.gap:.0e} after {done} iterations")
            if enough and solution.objective < math.inf and enough(best, solution):
                return solution
            stalls = stalls + 1 if best and solution.gap > 0.9 * best.gap else 0
            if best is None or (solution.gap, solution.objective) <= (best.gap, best.objective):
                best = solution
            elif done > 100:
                stepper.method.steady()
            if done >= max_iter:
                return self._feasible(best)._replace(n_iter=done)
            if stalls and done > 100:
                share *= 0.3  # the checkerboard may be closing edges that are truly open
            goal = residual * min(max(0.4 * tol / solution.gap, 1e-3), 0.5)
            if not stepper.has_taken_over and polisher.improved_duals(solution):
                stepper.method.restart()
            elif stepper.review(best._replace(n_iter=done), tol, max_iter, stalls):
                stalls = 0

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
