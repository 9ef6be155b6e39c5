"""The dual solver: block coordinate ascent over the edges, with momentum."""

from __future__ import annotations

import numpy as np

from .._base import threads
from . import sweeps
from .certificate import Certificate
from .state import State, recast, zeros

# Each edge takes this share of its exact step. A full step makes momentum oscillate.
# A fused edge bears a longer step than one whose dual is on the surface of its ball.
_RELAX = {2: (0.55, 0.8), 1: (0.75, 0.75), sweeps.MAX_NORM: (0.75, 0.75)}
_RELAX_WITH_HOLES = 0.4, 0.6
_WILD = 1e-3  # a residual that stays above this is fed by the momentum
_PULL = 0.5  # the least that edges should move a missing cell by, as a share of the cells' spread
_FILL_STEP = 0.5  # and the share by which an imputed value moves to the iterate's


class DualSolver:
    """Advances a `State`. Needs no decomposition, so its cost is linear in the edges."""

    def __init__(self, state: State, certificate: Certificate) -> None:
        self.state, self.certificate = state, certificate
        self._pace = np.zeros(sweeps.PACE_SIZE)
        self._pace[[sweeps.RELAX, sweeps.RELAX_FUSED]] = (
            _RELAX_WITH_HOLES if state.has_holes else _RELAX[state.problem.norm]
        )
        self._pace[[sweeps.TOTAL, sweeps.INERTIA]] = state.total, 1.0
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
        self._terms, self._boosted, self._held = None, state.boost > 1, state.primal
        if not state.plain:
            self._terms = sweeps.Terms(
                recast(state.holes, dtype),
                state.fill,
                recast(state.data[: state.n * (state.boost > 1)], dtype),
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

    def _boost(self) -> float:
        """Return the factor on the primal's step.

        A missing cell moves only as fast as its edges pull, which at a tiny gamma takes for ever.
        """
        state = self.state
        if not state.only_holes:
            return 1.0
        power = {1: 0.0, 2: 0.5}.get(state.problem.norm, 1.0)
        pull = 2 * state.rows.radii.sum() / state.n / state.p**power
        pull += 2 * state.columns.radii.sum() / state.p / state.n**power
        boost = _PULL * (state.total / state.n / state.p) ** 0.5 / pull
        return min(boost, 1e9) if boost > 2 else 1.0

    def restart(self, cold: bool = False) -> None:
        """Drop the momentum and rebuild the primal from the duals, which clears rounding drift."""
        state = self.state
        state.boost = self._pace[sweeps.BOOST] = self._boost()
        if state.boost > 1:
            state.convert(np.float64)
        # The kernel holds the state's arrays, which a change of precision replaces.
        if self._held is not state.primal or self._boosted != (state.boost > 1):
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
        """Damp the swings that keep a fit from settling: of missing cells, or on a clique."""
        if self._pace[sweeps.RESIDUAL] > _WILD and not self.state.has_holes:
            self._pace[sweeps.INERTIA] = 0.0
            self.restart()
        if self.state.has_holes:
            self._pace[sweeps.PATIENCE] = 2.0
            self._pace[sweeps.FILL] *= 0.6 if self._pace[sweeps.FILL] > 0.1 else 1.0
