"""The dual solver without momentum, for tables in which missing cells dominate.

Missing cells make the problem a saddle, round which the iterates circle. Starting again from the
average of each lap goes to the centre instead, as in first-order methods for linear programs.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base.typing import Array
from . import sweeps
from .certificate import Certificate
from .dual import DualSolver
from .state import State

_SAMPLES, _SPACING = 20, 5  # iterates in a lap's average, and iterations between them
_RELAX, _FILL_STEP = 0.9, 0.7


class AveragedSolver(DualSolver):
    """Takes over a `State` in double precision."""

    def __init__(self, state: State, certificate: Certificate) -> None:
        super().__init__(state, certificate)
        self._pace[[sweeps.RELAX, sweeps.RELAX_FUSED, sweeps.INERTIA]] = _RELAX, _RELAX, 0.0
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
        self._pace[sweeps.FILL] = _FILL_STEP

    def _close_lap(self) -> None:
        """Move to the average, and towards the boost at which cells and duals travel alike."""
        lengths: list[Any] = []
        for part, total, start in zip(self._parts(), self._sums, self._start, strict=True):
            np.divide(total, _SAMPLES, out=part)
            start -= part
            lengths.append(np.linalg.norm(start * self.state.holes if len(lengths) == 2 else start))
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
