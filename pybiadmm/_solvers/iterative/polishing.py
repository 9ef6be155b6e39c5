"""Help a slow fit along, by solving for the clusters that it has found so far."""

from __future__ import annotations

import math

from ..problem import MAX_NORM, Solution
from .warm_start import WarmStart, polishing_cost

_COST = 20  # iterations that polishing costs, beside its linear systems
_WORTH = 4  # times its cost that must lie ahead
_LOOSE = 1e-5  # a trial with a tolerance above this ends too soon to need it


def iterations_ahead(solution: Solution, tol: float) -> float:
    """Foresee how many more the dual solver needs, since its gap falls about as their square."""
    return solution.n_iter * ((solution.gap / tol) ** 0.5 - 1) if tol else math.inf


class Polisher:
    """Serves one solve. Without a warm start, or with further terms, it does nothing."""

    def __init__(self, warm_start: WarmStart | None, tol: float) -> None:
        self._warm_start = warm_start if warm_start and warm_start.state.plain else None
        self._tol, self._failures, self._gap_before = tol, 0, math.inf
        self._exact: Solution | None = None

    def improved_duals(self, solution: Solution) -> bool:
        """Under L2, solve for the blocks of these clusters and for the flows within them.

        Say whether that was done. It ends once it has twice failed to cut the gap to a third.
        """
        self._failures += solution.gap > self._gap_before / 3
        self._gap_before, warm_start = math.inf, self._warm_start
        if not warm_start or self._failures >= 2 or not 0 < self._tol < _LOOSE:
            return False
        state = warm_start.state
        if state.problem.norm != 2 or solution.n_iter < _COST:
            return False
        entries = (state.rows.duals.size + state.columns.duals.size) / 2 + 1
        cost = _COST + polishing_cost(solution.rows, solution.columns) / entries
        if iterations_ahead(solution, self._tol) < _WORTH * cost:
            return False
        if groups := warm_start.likely(solution.rows, solution.columns):
            warm_start.polish(groups, self._tol)
            self._gap_before = solution.gap
        return bool(groups)

    def with_exact_blocks(self, solution: Solution, budget: float) -> Solution:
        """Solve for the blocks of clusters that have stopped changing.

        Under L-infinity the iterate's blocks settle long after the duals have.
        """
        if not (warm_start := self._warm_start) or warm_start.state.problem.norm != MAX_NORM:
            return solution
        state, certificate = warm_start.state, warm_start.certificate
        if self._exact is None or self._exact.blocks.shape != solution.blocks.shape:
            if not (groups := warm_start.likely(solution.rows, solution.columns)):
                return solution
            blocks = warm_start.blocks(groups, self._tol) * state.scale + state.centre
            self._exact = certificate.evaluate(blocks, solution.rows, solution.columns, budget)
        return min(solution, certificate.certify(self._exact), key=lambda one: one.gap)
