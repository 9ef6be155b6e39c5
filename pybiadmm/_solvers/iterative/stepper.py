"""Which solver takes the next iterations, and in which precision."""

from __future__ import annotations

import math

import numpy as np

from ..._base import memory
from ..admm.bi_admm import AdmmSolver
from ..dual.solver import AveragedSolver, DualSolver
from ..primal_dual.certificate import Certificate
from ..primal_dual.state import State
from ..problem import SINGLE_TOL, Settings, Solution
from .polishing import iterations_ahead

_ENTRIES_PER_CALL = 100_000_000  # a kernel returns this often, so that Ctrl-C is heard
_CIRCLING = 300  # iterations with missing entries, after which momentum gives way to averaging
_RESYNC = 200  # single-precision iterations between clearings of their drift
_TRIED = 40  # iterations of the dual solver, before its pace is judged
_SLOW = 700  # iterations ahead, from which ADMM is sooner done; each of its own costs about five
_ADMM_BYTES = 80  # for each entry, in double precision


def precision_for(tol: float) -> type:
    return np.float64 if tol < SINGLE_TOL else np.float32


class Stepper:
    def __init__(
        self, state: State, certificate: Certificate, settings: Settings, large: bool
    ) -> None:
        self._state, self._certificate = state, certificate
        self._first: DualSolver | AdmmSolver = (
            AdmmSolver(state, certificate, settings.nu)
            if settings.solver == "admm"
            else DualSolver(state, certificate)
        )
        self._may_hand_over = large and settings.solver == "auto" and not state.has_missing
        self.method, self._synced, self._gap_at_sync = self._first, 0, math.inf

    @property
    def has_taken_over(self) -> bool:
        """Whether another solver is finishing what the first began."""
        return self.method is not self._first

    def begin(self, cold: bool) -> None:
        self.method, self._synced, self._gap_at_sync = self._first, 0, math.inf
        self.method.restart(cold)

    def advance(self, least: int, most: int, goal: float) -> tuple[int, float]:
        """Iterate until the residual is at `goal`, within the two counts."""
        state, done, residual = self._state, 0, math.inf
        entries = state.rows.duals.size + state.columns.duals.size + state.data.size
        while done < most and (done < least or residual > goal):
            until, aim = (least, -1.0) if done < least else (most, goal)
            steps = min(until - done, _ENTRIES_PER_CALL // entries + 1)
            taken, residual = self.method.advance(steps, aim)
            done += taken
        return done, residual

    def review(self, best: Solution, tol: float, max_iter: int, stalls: int) -> bool:
        """Change the solver or the precision if the fit needs it. Say whether it starts afresh."""
        state = self._state
        if type(self.method) is DualSolver:
            if self._is_circling(best):
                state.convert(np.float64)
                self.method = AveragedSolver(state, self._certificate)
            elif self._is_slow(best, tol, max_iter):
                self.method = AdmmSolver(state, self._certificate, None)
            if self.has_taken_over:
                self.method.restart()
                self._synced, self._gap_at_sync = best.n_iter, best.gap
                return True
        return state.dtype == np.float32 and self._resynced(best, stalls)

    def _is_circling(self, best: Solution) -> bool:
        circling = self._state.only_missing and best.n_iter >= _CIRCLING and best.gap > 1e-4
        return circling and memory.fits(self._state.bytes_to_double())

    def _is_slow(self, best: Solution, tol: float, max_iter: int) -> bool:
        """A sweep moves a pull by one edge, and a Sylvester step through a whole large cluster."""
        ahead = min(iterations_ahead(best, tol), max_iter - best.n_iter)
        slow = best.n_iter >= _TRIED and ahead > _SLOW
        return self._may_hand_over and slow and memory.fits(_ADMM_BYTES * self._state.data.size)

    def _resynced(self, best: Solution, stalls: int) -> bool:
        """Clear the drift of single precision now and then, or change to double."""
        state = self._state
        spent = best.n_iter - self._synced >= _RESYNC or stalls >= 4
        # With missing entries the bound is of the first order, and soon feels the rounding.
        blunt = state.has_missing and (stalls > 0 or best.gap < 1e-3)
        # Double precision doubles the memory, so a large problem is given longer without.
        stuck = spent and best.gap > 0.7 * self._gap_at_sync
        stuck &= state.data.size < 1e6 or best.n_iter > 5 * _RESYNC
        double = blunt or (stuck and memory.fits(state.bytes_to_double()))
        if not (double or spent):
            return False
        state.convert(np.float64 if double else np.float32)
        if double or not isinstance(self.method, AdmmSolver):  # whose steps correct their own drift
            self.method.restart()
        self._synced, self._gap_at_sync = best.n_iter, best.gap
        return True
