"""The optimisation problem, and what a solver returns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base.graph import Graph
from .._base.labels import Twins, by_first_appearance
from .._base.typing import Array, Gamma


class Constraints(NamedTuple):
    """A @ basis.T = levels on every row of A. The rows of `basis` are orthonormal."""

    basis: Array  # (m, p)
    levels: Array  # (m,)


@dataclass(frozen=True)
class Problem:
    """Everything in the objective but the two gammas."""

    data: Array  # (n, p), NaN where missing
    rows: Graph
    columns: Graph
    norm: int = 2  # 1, 2 or sweeps.MAX_NORM
    constraints: Constraints | None = None
    nonnegative: bool = False
    lasso: Array | None = None  # (p,) multipliers of ||column - its mean||
    twins: tuple[Twins | None, Twins | None] | None = None  # if they are known already
    clusters: tuple[Array, Array] | None = None  # that the weights were shaped around, if known

    def graph(self, axis: int) -> Graph:
        return self.columns if axis else self.rows

    def keeps_its_constraints(self) -> bool:
        """Under L2, complete rows that share a sum keep it without being made to."""
        if self.constraints is None:
            return True
        basis, levels = self.constraints
        if self.norm != 2 or self.nonnegative or self.lasso is not None:
            return False
        if len(basis) > 1 or np.ptp(basis) > 1e-14:
            return False
        return bool(np.abs(self.data @ basis[0] - levels[0]).max() <= 1e-13 * np.ptp(self.data))

    def permuted(self, rows: Array, columns: Array, space: Array) -> Problem:
        """Return the same problem on data[rows][:, columns], which go in a corner of `space`."""
        constraints, gathered = self.constraints, space[: len(rows), : len(columns)]
        for start in range(0, len(rows), step := 50_000 // len(columns) + 1):
            gathered[start : start + step] = self.data[rows[start : start + step]].take(columns, 1)
        return replace(
            self,
            data=gathered,
            twins=None,
            clusters=None,
            rows=self.rows.renumbered(rows.argsort()),
            columns=self.columns.renumbered(columns.argsort()),
            constraints=constraints and constraints._replace(basis=constraints.basis[:, columns]),
            lasso=None if self.lasso is None else self.lasso[columns],
        )


class Settings(NamedTuple):
    """How to solve."""

    tol: float = 1e-6
    max_iter: int = 20_000
    solver: str = "auto"
    nu: Gamma | None = None
    threads: int = 1


class Solution(NamedTuple):
    """A checkerboard with its certificate."""

    blocks: Array  # (K, R)
    rows: Array  # (n,) labels
    columns: Array  # (p,) labels
    objective: float
    gap: float
    n_iter: int = 0
    gamma: Gamma = (0.0, 0.0)

    def labels(self, axis: int) -> Array:
        return self.columns if axis else self.rows

    def varying(self) -> Array:
        """Mark the columns that are not constant."""
        return (np.ptp(self.blocks, axis=0) > 0)[self.columns]

    def expand(self) -> Array:
        return self.blocks[np.ix_(self.rows, self.columns)]

    def unpermuted(self, rows: Array, columns: Array) -> Solution:
        """Carry a solution of `problem.permuted(rows, columns)` back to the problem."""
        new_rows, i = by_first_appearance(self.rows[rows.argsort()], self.blocks.shape[0])
        new_columns, j = by_first_appearance(self.columns[columns.argsort()], self.blocks.shape[1])
        blocks = self.blocks[i[:, None], j]
        return self._replace(blocks=blocks, rows=new_rows, columns=new_columns)
