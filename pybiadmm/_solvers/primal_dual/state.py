"""The arrays that a solver works on: the problem centred, scaled and padded, and its duals."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._base.graph import Graph
from ..._base.simd import padded, zeros
from ..._base.typing import Array, Gamma
from ..problem import Problem
from .feasible import fill_missing
from .schedule import schedule, task_count


def recast(array: Array, dtype: Any) -> Array:
    out = zeros(array.shape, dtype)
    out[...] = array
    return out


class AxisState:
    """The edges of one axis in sweep order, with their duals."""

    def __init__(self, graph: Graph, width: int, tasks: int, dtype: Any) -> None:
        order, self._starts = schedule(graph, tasks)
        self.ends, self.weights = graph.ends.take(order, 0), graph.weights[order]
        self.duals = zeros((2, len(order), width), dtype)  # two iterates
        self.distances = np.zeros(len(order))  # squared; zero where the dual is inside its ball
        self.thresholds = np.zeros(len(order))  # of the last projection on an L1 ball
        self.gamma = 0.0
        self.radii = self.weights * 0.0
        self.used = False  # untouched duals take no memory
        self.active = 0  # no edge counts while gamma is zero

    def move(self, gamma: float, slot: int) -> None:
        """Change gamma. Duals on the surface of their ball stay there, and none leaves it."""
        if self.gamma > 0 and gamma != self.gamma:
            ratio = min(gamma / self.gamma, 4.0)
            factors = np.where(self.distances > 0, ratio, min(ratio, 1.0))
            self.duals[slot] *= factors.astype(self.duals.dtype)[:, None]
        self.gamma, self.radii = gamma, np.minimum(gamma * self.weights, 1e30)
        self.active = len(self.weights) if gamma else 0

    def packed(self) -> tuple[Array, ...]:
        starts = self._starts if self.active else self._starts * 0
        return self.ends, self.radii, starts, self.duals, self.distances, self.thresholds


class State:
    """What both solvers update and the certificate reads.

    Arrays with a leading axis of two hold the current iterate at `slot`, and the solver's own
    companion to it at the other index. A term that the problem lacks has no rows.

    The primal is the observed data, plus `fill`, minus `boost` times the duals' pull.
    """

    def __init__(self, given: Problem, orders: tuple[Array, Array], dtype: Any) -> None:
        """Hold the problem in these orders. The data of `self.problem` are part of `self.data`."""
        self.data = zeros((padded(len(orders[0])), padded(len(orders[1]))))
        self.problem = problem = given.permuted(*orders, self.data)
        self.dtype, self.slot, self.boost = dtype, 0, 1.0
        n, p = self.n, self.p = problem.data.shape
        tall, wide = padded(n), padded(p)
        entries, self.centre = problem.data, float(problem.data.mean())
        self.has_missing = math.isnan(self.centre)
        self.missing = zeros((n if self.has_missing else 0, wide), np.float32)
        if self.has_missing:
            self.missing[:, :p] = np.isnan(entries)
            entries[...] = fill_missing(entries, problem.constraints)
            self.centre = float(entries.mean())
        entries -= self.centre
        extent = max(self.data.max(), -self.data.min()) or abs(self.centre) or 1.0
        self.scale = 2.0 ** math.frexp(extent)[1]  # a power of two, so scaling is exact
        self.data *= 1 / self.scale
        self.total = float(np.einsum("ij,ij->", self.data, self.data))

        self.tasks = task_count(problem)
        self.rows = AxisState(problem.rows, wide, self.tasks, dtype)
        self.columns = AxisState(problem.columns, tall, self.tasks, dtype)
        self.primal = zeros((2, tall, wide), dtype)

        self.fill = zeros((2, *self.missing.shape), dtype)
        if self.has_missing:
            np.multiply(self.data[:n], self.missing, out=self.fill[0], casting="same_kind")

        self.floor = np.zeros(wide)
        self.floor[:p] = -self.centre / self.scale
        self.signs = zeros((2, n if problem.nonnegative else 0, wide), dtype)

        self.basis, self.levels = np.zeros((0, wide)), np.zeros(0)
        if problem.constraints is not None and not given.keeps_its_constraints():
            basis, targets = problem.constraints
            self.basis = np.pad(basis, ((0, 0), (0, wide - p)))
            self.levels = (targets - self.centre * basis.sum(axis=1)) / self.scale
        self.multipliers = np.zeros((2, n, len(self.levels)))

        self.lasso = np.zeros(0) if problem.lasso is None else problem.lasso / self.scale
        self.lasso_duals = zeros((2, len(self.lasso), tall), dtype)
        self.spreads = np.zeros(len(self.lasso))  # like `distances`, from a column to its mean
        further = problem.nonnegative or len(self.levels) or len(self.lasso)
        self.plain = not (self.has_missing or further)
        self.only_missing = self.has_missing and not further

    def objective_guess(self) -> float:
        """Return about what the objective is, from the iterate alone."""
        a = self.primal[self.slot]
        return abs(self.total - float(np.einsum("ij,ij->i", a, a).sum(dtype=float))) / 2

    def move(self, gamma: Gamma) -> None:
        self.rows.move(gamma[0] / self.scale, self.slot)
        self.columns.move(gamma[1] / self.scale, self.slot)

    def bytes_to_double(self) -> int:
        return 2 * (self.rows.duals.nbytes + self.columns.duals.nbytes) + 4 * self.primal.nbytes

    def convert(self, dtype: Any) -> None:
        """Change the working precision."""
        if dtype != self.dtype:
            self.dtype = dtype
            for axis in (self.rows, self.columns):
                old = axis.duals
                axis.duals = recast(old, dtype) if axis.used else zeros(old.shape, dtype)
            for name in ("primal", "fill", "signs", "lasso_duals"):
                old = getattr(self, name)
                setattr(self, name, recast(old, dtype) if old.any() else zeros(old.shape, dtype))


def footprint(
    shape: tuple[int, ...], edges: tuple[float, float], double: bool, missing: bool, terms: int
) -> float:
    """Return bytes, for a checkerboard of few clusters. `terms` counts the sign and the lasso."""
    tall, wide = map(padded, shape)
    word = 8 if double else 4
    duals = 2 * word * (edges[0] * wide + edges[1] * tall)
    # The data and the certificate's two sums; two iterates and two work matrices; two of each term.
    per_entry = 3 * 8 + 4 * word + 2 * word * (missing + terms) + 12 * missing + 52 * terms
    return duals + per_entry * tall * wide
