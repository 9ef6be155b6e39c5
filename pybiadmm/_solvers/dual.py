"""The dual solver: block coordinate ascent over the edges, with momentum."""

from __future__ import annotations

import numpy as np

from . import sweeps, threads
from .certificate import Certificate
from .state import State, recast, zeros

# Each edge takes this share of its exact step. A full step makes momentum oscillate.
_RELAX = {2: 0.6, 1: 0.75, sweeps.MAX_NORM: 0.75}
_RELAX_WITH_HOLES = 0.4
_FILL_STEP = 0.5  # and the share by which an imputed value moves to the iterate's


class DualSolver:
    """Advances a `State`. Needs no decomposition, so its cost is linear in the edges."""

    def __init__(self, state: State, certificate: Certificate) -> None:
        self.state, self.certificate = state, certificate
        self._pace = np.zeros(sweeps.PACE_SIZE)
        self._pace[sweeps.RELAX] = (
            _RELAX_WITH_HOLES if state.has_holes else _RELAX[state.problem.norm]
        )
        self._pace[sweeps.TOTAL] = state.total
        self._allocate()

    def _allocate(self) -> None:
        state, dtype = self.state, self.state.dtype
        tall, wide = state.data.shape
        self._work = (
            zeros((tall, wide), dtype),
            zeros((wide, tall), dtype),
            zeros((state.tasks, max(tall, wide)), dtype),
            np.zeros((state.tasks, 16)),
        )
        self._pace[sweeps.NOISE] = 4 * np.finfo(dtype).eps / np.sqrt(state.n * state.p)
        self._terms = None
        if not state.plain:
            self._terms = (
                recast(state.holes, dtype),
                state.fill,
                recast(state.floor, dtype),
                state.signs,
                recast(state.basis, dtype),
                state.levels,
                state.multipliers,
                recast(np.arange(tall) < state.n, dtype),
                state.lasso,
                state.lasso_duals,
                state.spreads,
            )

    def restart(self, cold: bool = False) -> None:
        """Drop the momentum and rebuild the primal from the duals, which clears rounding drift."""
        state = self.state
        if self._work[0].dtype != state.dtype:
            self._allocate()
        self._pace[sweeps.MOMENTUM] = self._pace[sweeps.AGE] = 0
        self._pace[sweeps.FILL] = _FILL_STEP * state.has_holes
        self._pace[sweeps.PATIENCE] = 50.0 if state.has_holes else 1e100
        self.certificate.rebuild_primal(cold)

    def advance(self, steps: int, goal: float) -> tuple[int, float]:
        """Take up to `steps` iterations, stopping once the relative residual is at `goal`.

        Return how many were taken, and the last residual.
        """
        state, pace = self.state, self._pace
        pace[sweeps.STEPS], pace[sweeps.SLOT] = 0, state.slot
        args = (
            (state.primal, *self._work),
            state.rows.packed(),
            state.columns.packed(),
            self._terms,
            state.problem.norm,
            pace,
            np.zeros(sweeps.CLAIMS + state.tasks * sweeps.LINE, np.int64),
            steps,
            goal,
        )
        workers = self.certificate.helpers + 1
        for helper in range(1, workers):
            threads.submit(sweeps.iterate, helper * state.tasks // workers, *args)
        sweeps.iterate(0, *args)
        state.slot = int(pace[sweeps.SLOT])
        return int(pace[sweeps.STEPS]), float(pace[sweeps.RESIDUAL])

    def steady(self) -> None:
        """Damp the missing cells, whose swings can keep a fit from settling."""
        if self.state.has_holes:
            self._pace[sweeps.PATIENCE] = 2.0
            self._pace[sweeps.FILL] *= 0.6 if self._pace[sweeps.FILL] > 0.1 else 1.0
