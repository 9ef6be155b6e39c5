"""The dual solver: block coordinate ascent over the edges, with momentum."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._base import threads
from ..._base.phases import new_control
from ..._base.simd import zeros
from ..._base.typing import Array
from ..primal_dual.certificate import Certificate
from ..primal_dual.state import State, recast
from ..problem import MAX_NORM
from . import sweeps

# Each edge takes this share of its exact step. A full step makes momentum oscillate.
# A fused edge bears a longer step than one whose dual is on the surface of its ball.
_RELAX = {2: (0.55, 0.8), 1: (0.75, 0.75), MAX_NORM: (0.75, 0.75)}
_RELAX_WITH_HOLES = 0.4, 0.6
_WILD = 1e-3  # a residual that stays above this is fed by the momentum
_PULL = (
    0.5  # the least that edges should move a missing entry by, as a share of the entries' spread
)
_FILL_STEP = 0.5  # and the share by which an imputed value moves to the iterate's


class DualSolver:
    """Advances a `State`. Needs no decomposition, so its cost is linear in the edges."""

    def __init__(self, state: State, certificate: Certificate) -> None:
        self.state, self.certificate = state, certificate
        self._pace = np.zeros(sweeps.PACE_SIZE)
        self._pace[[sweeps.RELAX, sweeps.RELAX_FUSED]] = (
            _RELAX_WITH_HOLES if state.has_missing else _RELAX[state.problem.norm]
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
        self._boosted, self._fixed = state.boost > 1, state.primal
        if state.plain:
            self._terms = sweeps.no_terms(dtype)
        else:
            self._terms = sweeps.Terms(
                recast(state.missing, dtype),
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

        A missing entry moves only as fast as its edges pull, which at a tiny gamma takes for ever.
        """
        state = self.state
        if not state.only_missing:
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
        if self._fixed is not state.primal or self._boosted != (state.boost > 1):
            self._allocate()
        self._pace[sweeps.MOMENTUM] = self._pace[sweeps.AGE] = 0
        self._pace[sweeps.FILL] = _FILL_STEP * state.has_missing
        self._pace[sweeps.PATIENCE] = 50.0 if state.has_missing else 1e100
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
            new_control(state.tasks),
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
        """Damp the swings that keep a fit from settling: of missing entries, or on a clique."""
        if self._pace[sweeps.RESIDUAL] > _WILD and not self.state.has_missing:
            self._pace[sweeps.INERTIA] = 0.0
            self.restart()
        if self.state.has_missing:
            self._pace[sweeps.PATIENCE] = 2.0
            self._pace[sweeps.FILL] *= 0.6 if self._pace[sweeps.FILL] > 0.1 else 1.0


_SAMPLES, _SPACING = 20, 5  # iterates in a lap's average, and iterations between them
_AVERAGED_RELAX, _AVERAGED_FILL_STEP = 0.9, 0.7


class AveragedSolver(DualSolver):
    """The dual solver without momentum, in double precision, for tables of mostly missing entries.

    Those make the problem a saddle, round which the iterates circle. Starting again from the
    average of each lap goes to the centre instead, as in first-order methods for linear programs.
    """

    def __init__(self, state: State, certificate: Certificate) -> None:
        super().__init__(state, certificate)
        self._pace[[sweeps.RELAX, sweeps.RELAX_FUSED, sweeps.INERTIA]] = (
            _AVERAGED_RELAX,
            _AVERAGED_RELAX,
            0.0,
        )
        self._balance, self._samples = state.boost, 0
        self._start = [part.copy() for part in self._parts()]
        self._sums = [np.zeros(part.shape) for part in self._start]

    def _parts(self) -> list[Array]:
        state = self.state
        return [pair[state.slot] for pair in (state.rows.duals, state.columns.duals, state.fill)]

    def _boost(self) -> float:
        return self._balance

    def restart(self, cold: bool = False) -> None:
        super().restart(cold)
        self._pace[sweeps.FILL] = _AVERAGED_FILL_STEP

    def _close_lap(self) -> None:
        """Move to the average, and towards the boost at which entries and duals travel alike."""
        lengths: list[Any] = []
        for part, total, start in zip(self._parts(), self._sums, self._start, strict=True):
            np.divide(total, _SAMPLES, out=part)
            start -= part
            lengths.append(
                np.linalg.norm(start * self.state.missing if len(lengths) == 2 else start)
            )
            start[...], total[...] = part, 0.0
        if (duals := math.hypot(*lengths[:2])) and lengths[2]:
            ratio = min(max(lengths[2] / duals / self._balance, 0.1), 10.0)
            self._balance = max(self._balance * ratio**0.5, 1.0)
        self.restart()

    def advance(self, steps: int, goal: float) -> tuple[int, float]:
        taken, residual = 0, math.inf
        while taken < steps:
            count, residual = super().advance(min(_SPACING, steps - taken), -1.0)
            for total, part in zip(self._sums, self._parts(), strict=True):
                total += part
            taken, self._samples = taken + count, self._samples + 1
            if self._samples % _SAMPLES == 0:
                self._close_lap()
        return taken, residual

    def steady(self) -> None:
        """Do nothing: averaging damps the swings."""
