"""bi-ADMM and biC-ADMM (Wang, Yao, Hu and Li 2021), on the weighted edges only."""

from __future__ import annotations

import math

import numpy as np

from .._base.simd import zeros
from .._base.typing import Array, Gamma
from .admm_step import admm_edges
from .certificate import Certificate
from .state import State

_RELAX = 1.7
Spectrum = tuple[Array, Array]  # eigenvalues, and eigenvectors as columns


def laplacian(size: int, ends: Array) -> Array:
    """Return D'D, where D has one row of (+1, -1) for each edge."""
    matrix = np.diag(np.bincount(ends.ravel(), minlength=size).astype(float))
    matrix[ends[:, 0], ends[:, 1]] = matrix[ends[:, 1], ends[:, 0]] = -1.0
    return matrix


def sylvester(left: Spectrum, right: Spectrum, g: Array) -> Array:
    """Solve M A + A N = G, given the spectra of the symmetric matrices M and N."""
    (m, u), (n, v) = left, right
    return u @ ((u.T @ g @ v) / (m[:, None] + n)) @ v.T


class AdmmSolver:
    """Advances a `State`. Index 0 of each pair holds a multiplier, and index 1 its split variable.

    Missing cells take the last iterate's values, which makes the method a proximal ADMM. The
    sign constraint and the group lasso each split off a copy of A.
    """

    def __init__(self, state: State, certificate: Certificate, nu: Gamma | None) -> None:
        self.state, self.certificate, self._adapt = state, certificate, nu is None
        self._nu = [float(value) for value in nu or (1, 1)]
        self._spectra: dict[tuple[int, int], Spectrum] = {}
        tall, wide = state.data.shape
        self._pull, self._flipped_pull = zeros((tall, wide)), zeros((wide, tall))
        self._scratch = zeros((max(tall, wide),))
        self._steps = self._next_review = 0

    def _spectrum(self, index: int) -> Spectrum:
        state = self.state
        axis, size = ((state.rows, state.n), (state.columns, state.p))[index]
        if (index, axis.active) not in self._spectra:
            matrix = laplacian(size, axis.ends[: axis.active])
            if index:  # biC-ADMM's all-ones term, for any linear constraints
                matrix += state.basis[:, :size].T @ state.basis[:, :size]
            values, vectors = np.linalg.eigh(matrix)
            self._spectra[index, axis.active] = np.maximum(values, 0.0), vectors
        return self._spectra[index, axis.active]

    def restart(self, cold: bool = False) -> None:
        """Start from the current duals, with each split variable at its implied value."""
        state = self.state
        self.certificate.rebuild_primal(cold)
        a = state.primal[state.slot].copy()
        for pair in (state.rows.duals, state.columns.duals, state.fill, state.signs,
                     state.lasso_duals, state.multipliers):  # fmt: skip
            pair[0] = pair[state.slot]
        state.slot, state.primal[0] = 0, a
        for axis, lines in ((state.rows, a), (state.columns, a.T)):
            axis.duals[1] = lines[axis.ends[:, 0]] - lines[axis.ends[:, 1]]
        state.signs[1], state.lasso_duals[1] = a[: state.signs.shape[1]], a.T[: len(state.lasso)]
        self._steps, self._next_review = 0, 2
        self._edge_steps(0.0)

    def _edge_steps(self, relax: float) -> list[tuple[float, float]]:
        """Update V, Z and their multipliers; return each axis's squared changes in the two.

        With `relax` zero, A is ignored and only the right-hand side is brought up to date.
        """
        state = self.state
        a, changes = state.primal[0], []
        for axis, lines, pull, nu in (
            (state.rows, a, self._pull, self._nu[0]),
            (state.columns, a.T.copy(), self._flipped_pull, self._nu[1]),
        ):
            pull[...] = 0.0
            args = axis.packed(), state.problem.norm, nu, relax, pull, self._scratch
            changes.append(admm_edges(lines, *args))
        return changes

    def _primal_step(self) -> None:
        state, (nu1, nu2) = self.state, self._nu
        n, p = state.n, state.p
        g = state.data[:n] + self._pull[:n] + self._flipped_pull.T[:n]
        copies = 0
        if state.has_missing:
            g += state.fill[0] - state.missing * state.data[:n]
        if state.problem.nonnegative:
            g += state.signs[1] - state.signs[0]
            copies += 1
        if len(state.lasso):
            g[:, :p] += (state.lasso_duals[1] - state.lasso_duals[0]).T[:n]
            copies += 1
        if len(state.levels):
            g += np.dot(nu2 * state.levels - state.multipliers[0], state.basis)
        (m, u), (k, v) = self._spectrum(0), self._spectrum(1)
        state.primal[0, :n, :p] = sylvester((1 + copies + nu1 * m, u), (nu2 * k, v), g[:, :p])

    def _other_steps(self) -> None:
        state = self.state
        a = state.primal[0, : state.n]
        if state.has_missing:
            state.fill[0] = a * state.missing
        if len(state.levels):
            state.multipliers[0] += self._nu[1] * (a @ state.basis.T - state.levels)
        if state.problem.nonnegative:
            u = a + state.signs[0]
            state.signs[1] = np.maximum(u, state.floor)
            state.signs[0] = u - state.signs[1]
        if len(state.lasso):
            duals, copy = state.lasso_duals[:, :, : state.n]
            u = a.T[: state.p] + duals
            centred = u - u.mean(axis=1, keepdims=True)
            lengths = np.maximum(np.linalg.norm(centred, axis=1), 1e-300)
            duals[...] = centred * (np.minimum(state.lasso, lengths) / lengths)[:, None]
            copy[...] = u - duals
            state.spreads[:] = np.maximum(lengths - state.lasso, 0.0) ** 2

    def _balance(self, changes: list[tuple[float, float]]) -> None:
        """Move each nu towards the value at which its multipliers and splits change alike."""
        for index, (dual, split) in enumerate(changes):
            if dual + split > 0:
                nu = self._nu[index]
                factor = (dual / max(nu**2 * split, 1e-300)) ** 0.25
                self._nu[index] = min(max(nu * min(max(factor, 1 / 3), 3.0), 0.05), 30.0)
        self._edge_steps(0.0)
        self._next_review = math.ceil(self._steps * 1.3) + 2  # ever rarer, so ADMM converges

    def advance(self, steps: int, goal: float) -> tuple[int, float]:
        """Take up to `steps` iterations, as `DualSolver.advance` does."""
        taken, residual = 0, math.inf
        while taken < steps and residual > goal:
            self._primal_step()
            changes = self._edge_steps(_RELAX)
            self._other_steps()
            taken, self._steps = taken + 1, self._steps + 1
            moved = sum(d / nu + nu * v for (d, v), nu in zip(changes, self._nu, strict=True))
            residual = moved / max(2 * self.state.objective_guess(), 1e-300)
            if self._adapt and self._steps >= self._next_review:
                self._balance(changes)
        return taken, residual

    def steady(self) -> None:
        """Do nothing: ADMM converges as it is."""
