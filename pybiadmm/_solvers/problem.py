"""The optimisation problem, and what a solver returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from .._base.graph import Graph
from .._base.labels import Duplicates, by_first_appearance, renumber
from .._base.typing import Array, Gamma

MAX_NORM = 0  # the code of the L-infinity norm; 1 and 2 stand for themselves
SINGLE_TOL = 2e-7  # the least gap that single precision reaches reliably


class Constraints(NamedTuple):
    """A @ basis.T = targets on every row of A. The rows of `basis` are orthonormal."""

    basis: Array  # (m, p)
    targets: Array  # (m,)


@dataclass(frozen=True)
class Problem:
    """Everything in the objective but the two gammas."""

    data: Array  # (n, p), NaN where missing
    rows: Graph
    columns: Graph
    norm: int = 2  # 1, 2 or MAX_NORM
    constraints: Constraints | None = None
    nonnegative: bool = False
    lasso: Array | None = None  # (p,) multipliers of ||column - its mean||
    duplicates: tuple[Duplicates | None, Duplicates | None] | None = (
        None  # if they are known already
    )
    clusters: tuple[Array, Array] | None = None  # that the weights were shaped around, if known

    def graph(self, axis: int) -> Graph:
        return self.columns if axis else self.rows

    def keeps_its_constraints(self) -> bool:
        """Under L2, complete rows that share a sum keep it without being made to."""
        if self.constraints is None:
            return True
        basis, targets = self.constraints
        if self.norm != 2 or self.nonnegative or self.lasso is not None:
            return False
        if len(basis) > 1 or np.ptp(basis) > 1e-14:
            return False
        return bool(np.abs(self.data @ basis[0] - targets[0]).max() <= 1e-13 * np.ptp(self.data))

    def permuted(self, rows: Array, columns: Array, space: Array) -> Problem:
        """Return the same problem on data[rows][:, columns], which go in a corner of `space`."""
        constraints, gathered = self.constraints, space[: len(rows), : len(columns)]
        for start in range(0, len(rows), step := 50_000 // len(columns) + 1):
            gathered[start : start + step] = self.data[rows[start : start + step]].take(columns, 1)
        return replace(
            self,
            data=gathered,
            duplicates=None,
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


class Partition(NamedTuple):
    """The clusters of both axes, and the gammas that give them."""

    rows: Array
    columns: Array
    gamma: Gamma

    @property
    def counts(self) -> tuple[int, int]:
        return int(self.rows.max()) + 1, int(self.columns.max()) + 1

    def labels(self, axis: int) -> Array:
        return self.columns if axis else self.rows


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

    @property
    def partition(self) -> Partition:
        return Partition(self.rows, self.columns, (float(self.gamma[0]), float(self.gamma[1])))

    def on(self, rows: Array, columns: Array) -> Solution:
        """Return the same estimate with these clusters, if it is constant on their blocks."""
        i, j = (old[renumber(new)[1]] for old, new in ((self.rows, rows), (self.columns, columns)))
        if not (np.array_equal(i[rows], self.rows) and np.array_equal(j[columns], self.columns)):
            return self
        return self._replace(blocks=self.blocks[np.ix_(i, j)], rows=rows, columns=columns)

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


# Says whether to stop early, given the best checkerboard before a check and the one at it.
Enough = Callable[[Solution | None, Solution], bool]


class Request(NamedTuple):
    """One solve of a problem."""

    gamma: Gamma
    tol: float
    max_iter: int
    enough: Enough | None = None  # changes nothing before it stops the solve
    hint: Array | None = None  # where one gamma is positive, labels that are likely to be fused


class Method(Protocol):
    """The contract of every way to solve a problem. It is made for one, and may keep its duals."""

    def solve(self, request: Request) -> Solution | None:
        """Return a checkerboard with a true bound on its gap, or None to leave it to the next."""
