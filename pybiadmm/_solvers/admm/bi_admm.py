"""bi-ADMM and biC-ADMM: Algorithms 1 and 2 of Wang, Yao, Hu and Li (2021).

The names are the paper's. X is the data and A the estimate. V holds a difference of rows for each
of their edges, and Z a difference of columns. Lambda 1 and 2 are their multipliers, and lambda 3
is that of the linear constraints, of which the paper has one: that each row sums to 1.

We depart from the paper in these ways, none of which changes the optimum:

- Only the pairs of positive weight have a V or a Z. `all_pairs.py` keeps them all.
- The Sylvester equation is solved by a few steps of conjugate gradients from the last A. They need
  only the sparse M and N, where a direct solution needs their dense decompositions.
- Steps 3 to 5 are over-relaxed, and each nu adapts unless it is given. nu 3 is nu 2.
- A missing entry takes the last A's value. A sign constraint and a group lasso each split off a
  copy of A.
- The duality gap decides when to stop. Its bound uses minus the multipliers, so the state holds
  them with that sign, as duals.
"""

from __future__ import annotations

import math

import numpy as np

from ..._base.simd import zeros
from ..._base.threads import each
from ..._base.typing import Gamma
from ..primal_dual.certificate import Certificate
from ..primal_dual.state import State, recast
from ..sylvester import Laplacian, Sylvester
from .steps import edge_steps, flip, residual_of

_RELAXATION = 1.6
_SHARE = 0.01  # of the squared residual that a Sylvester step leaves; at 0.1, ADMM circles
_MOST_STEPS = 200  # of conjugate gradients; about six are usual
_NU_LIMITS = 0.05, 100.0
Changes = list[tuple[float, float]]  # for each axis, the squared changes of Lambda and of V or Z


class AdmmSolver:
    """Advances a `State`, in whose pairs index 0 holds the duals and index 1 the split variable."""

    def __init__(self, state: State, certificate: Certificate, nu: Gamma | None) -> None:
        self.state, self.certificate, self._adapts = state, certificate, nu is None
        self._nu = [float(value) for value in nu or (1, 1)]
        self._steps = self._next_review = 0
        self._share, self._threads = _SHARE, certificate.helpers + 1
        self._prepared_for: object = None

    def _prepare(self) -> None:
        """Make the graphs' Laplacians and the work space, in the state's precision."""
        state, dtype = self.state, self.state.dtype
        (tall, wide), self._prepared_for = state.data.shape, self._setting()
        self._laplacians = [
            Laplacian.of(size, axis.ends[: axis.active], np.ones(axis.active), dtype)
            for axis, size in ((state.rows, state.n), (state.columns, state.p))
        ]
        self._X, self._A_transposed = recast(state.data, dtype), zeros((wide, tall), dtype)
        self._pulls = zeros((tall + 1, wide), dtype), zeros((wide + 1, tall), dtype)
        self._sylvester = Sylvester((tall, wide), dtype, self._threads)

    def _setting(self) -> object:
        return self.state.dtype, self.state.rows.active, self.state.columns.active

    def restart(self, cold: bool = False) -> None:
        """Step 1: start from the present multipliers, with V and Z as their A implies."""
        state = self.state
        if self._prepared_for != self._setting():
            self._prepare()
        self.certificate.rebuild_primal(cold)
        pairs = state.fill, state.signs, state.lasso_duals, state.multipliers, state.primal
        for pair in (state.rows.duals, state.columns.duals, *pairs) if state.slot else ():
            pair[0] = pair[1]
        state.slot, A = 0, state.primal[0]
        flip(A, self._A_transposed)
        for axis, lines in ((state.rows, A), (state.columns, self._A_transposed)):
            lines.take(axis.ends[:, 0], 0, axis.duals[1], "clip")
            axis.duals[1] -= lines.take(axis.ends[:, 1], 0)
        state.signs[1], state.lasso_duals[1] = A[: state.signs.shape[1]], A.T[: len(state.lasso)]
        self._steps, self._next_review, self._share = 0, 2, _SHARE
        self._use_nu()

    def _use_nu(self) -> None:
        """Calculate M and N, and bring G up to date."""
        state, (nu_1, nu_2) = self.state, self._nu
        copies = state.problem.nonnegative + bool(len(state.lasso))
        self._M = self._laplacians[0].scaled(nu_1, 1.0 + copies)
        self._N = self._laplacians[1].scaled(nu_2, 0.0)
        self._B = recast(state.basis * nu_2**0.5, state.dtype)  # biC-ADMM adds B'B to N
        self._edge_steps(0.0)

    def advance(self, steps: int, goal: float) -> tuple[int, float]:
        """Take up to `steps` iterations, as `DualSolver.advance` does."""
        taken, residual, scale = 0, math.inf, 0.0
        while taken < steps and residual > goal:
            self._sylvester_step()
            changes = self._edge_steps(_RELAXATION)
            if not self.state.plain:
                self._further_steps()
            taken, self._steps = taken + 1, self._steps + 1
            if self._steps < 4 or not scale:
                scale = max(2 * self.state.objective_guess(), 1e-300)
            moved = sum(d / nu + nu * v for (d, v), nu in zip(changes, self._nu, strict=True))
            residual = moved / scale
            if self._adapts and self._steps >= self._next_review:
                self._balance(changes)
        if (state := self.state).plain:  # an exact Step 2 keeps the mean of X, which is zero
            A = state.primal[0, : state.n, : state.p]
            A -= A.mean(dtype=float).astype(A.dtype)
        return taken, residual

    def _sylvester_step(self) -> None:
        """Step 2: solve M A + A N = G."""
        state, A, residual = self.state, self.state.primal[0], self._sylvester.residual
        residual_of(self._X, A, *self._pulls, residual)
        rows, n = residual[: state.n], state.n
        if state.has_missing:
            rows -= state.missing * (self._X[:n] - A[:n])
        if len(state.levels):
            shortfall = state.levels - A[:n] @ state.basis.T
            rows += np.dot(self._nu[1] * shortfall - state.multipliers[0], state.basis)
        if state.problem.nonnegative:
            rows += state.signs[1] - state.signs[0] - A[:n]
        if p := len(state.lasso):
            rows[:, :p] += (state.lasso_duals[1] - state.lasso_duals[0]).T[:n] - A[:n, :p]
        self._sylvester.correct(A, self._M, self._N, self._B, self._share, _MOST_STEPS)

    def _edge_steps(self, relaxation: float) -> Changes:
        """Steps 3 to 5: update V and Lambda 1 on the rows' edges, and Z and Lambda 2 on the others.

        With a `relaxation` of zero, A is ignored and only G is brought up to date.
        """
        state, (nu_1, nu_2), norm = self.state, self._nu, self.state.problem.norm
        A, A_transposed = state.primal[0], self._A_transposed
        flip(A, A_transposed)
        axes = [
            (A, state.rows.packed(), norm, nu_1, relaxation, self._pulls[0]),
            (A_transposed, state.columns.packed(), norm, nu_2, relaxation, self._pulls[1]),
        ]
        return list(each(lambda arguments: edge_steps(*arguments), axes, self._threads))

    def _further_steps(self) -> None:
        """Update biC-ADMM's lambda 3, as its Step 5 does, and the terms that the paper lacks."""
        state = self.state
        A = state.primal[0, : state.n]
        if len(state.levels):
            state.multipliers[0] += self._nu[1] * (A @ state.basis.T - state.levels)
        if state.has_missing:
            state.fill[0] = A * state.missing
        if state.problem.nonnegative:
            duals, copy = state.signs
            duals += A
            np.maximum(duals, state.floor.astype(A.dtype), out=copy)
            duals -= copy
        if len(state.lasso):
            duals, copy = state.lasso_duals[:, :, : state.n]
            u = A.T[: state.p] + duals
            centred = u - u.mean(axis=1, keepdims=True)
            lengths = np.maximum(np.linalg.norm(centred, axis=1), 1e-30)
            duals[...] = centred * (np.minimum(state.lasso, lengths) / lengths)[:, None]
            copy[...] = u - duals
            state.spreads[:] = np.maximum(lengths - state.lasso, 0.0) ** 2

    def _balance(self, changes: Changes) -> None:
        """Move each nu towards the value at which its multipliers and splits change alike."""
        for index, (dual, split) in enumerate(changes):
            if dual + split > 0:
                nu, (least, most) = self._nu[index], _NU_LIMITS
                factor = (dual / max(nu**2 * split, 1e-300)) ** 0.25
                self._nu[index] = min(max(nu * min(max(factor, 1 / 3), 3.0), least), most)
        self._use_nu()
        self._next_review = math.ceil(self._steps * 1.3) + 2  # ever rarer, so ADMM converges

    def steady(self) -> None:
        """Solve the Sylvester equation more exactly, since the gap has stopped falling."""
        self._share = max(self._share / 4, 1e-8)
