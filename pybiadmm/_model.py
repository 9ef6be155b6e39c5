"""From data and rules to a problem that a solver can take."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from . import _memory, _options
from ._prepare import naming, scale, transform
from ._prepare.missing import completed
from ._prepare.table import Table, as_proportions, as_table
from ._prepare.view import View, view_of
from ._progress import stage
from ._solvers.driver import SINGLE_TOL, Solver
from ._solvers.footprint import footprint
from ._solvers.labels import Twins, identical_rows
from ._solvers.problem import Constraints, Graph, Problem, Settings, Solution
from ._solvers.sweeps import MAX_NORM
from ._structure.axis import Structure
from ._structure.embedding import Embedding, embed
from ._structure.find import find
from ._typing import Array
from ._warnings import ConvergenceWarning, warn
from ._weights.features import Screening, screen
from ._weights.given import Rule, checked_rule, expected_edges
from ._weights.rules import PaperWeights, neighbor_weights, paper_weights
from ._weights.shaped import Shaped, shaped
from ._weights.twins import tied

Counts = tuple[int | None, int | None]


class Lasso(NamedTuple):
    """The group lasso's multiplier, and each feature's weight in it."""

    level: float
    weights: Array


def _by_name(constraints: Any, table: Table) -> Any:
    """Put the rows of a labelled B in the order of the features, and c in that of its columns."""
    if not isinstance(constraints, tuple | list) or len(constraints) != 2:
        return constraints
    b = naming.in_order(constraints[0], table.column_names, "B in constraints")
    return b, naming.in_order(constraints[1], getattr(b, "columns", None), "c in constraints")


@dataclass(frozen=True)
class Model:
    """The data and every choice but the gammas. Derived parts are computed when first needed."""

    table: Table
    rules: tuple[Rule, Rule]
    norm: int
    compositional: bool
    constraints: Constraints | None
    nonnegative: bool
    sparsity: float | str | Lasso | None
    settings: Settings
    steps: tuple[transform.Step, ...] = ()  # that `table` has been through
    features: Array | None = None  # those that a first fit selected, to shape the row weights
    counts: Counts = (None, None)  # asked for, to shape the default weights
    known: tuple[Structure, Structure] | None = None  # spares finding the structure again

    @classmethod
    def checked(
        cls,
        X: Any,
        steps: Any,
        weights: tuple[Any, Any],
        norm: Any,
        compositional: Any,
        constraints: Any,
        nonnegative: Any,
        sparsity: Any,
        settings: Settings,
    ) -> Model:
        """Validate the caller's arguments."""
        table, compositional = as_table(X), _options.flag(compositional, "compositional")
        p = table.values.shape[1]
        table, steps = transform.transformed(table, transform.checked_steps(steps, compositional))
        if compositional:
            table = as_proportions(table)
        constraints = _options.linear_constraints(_by_name(constraints, table), p, compositional)
        if (nonnegative := _options.flag(nonnegative, "nonnegative")) and constraints is not None:
            _options.check_sign_is_feasible(constraints)
        if isinstance(sparsity, str):
            _options.choice(sparsity, "sparsity, if not a number,", ("auto",))
        elif sparsity is not None:
            sparsity = _options.number(sparsity, "sparsity") or None
        rules = checked_rule(weights[0], table, 0), checked_rule(weights[1], table, 1)
        terms = _options.norm_code(norm), compositional, constraints, nonnegative, sparsity
        return cls(table, rules, *terms, settings, steps)

    def _peak(self, unfused: int, holes: bool) -> float:
        (n, p), settings = self.data.shape, self.settings
        admm, terms = settings.solver == "admm", self.nonnegative + (self.sparsity is not None)
        edges = expected_edges(self.rules[0], n), expected_edges(self.rules[1], p)
        size = footprint((n, p), edges, admm or holes or settings.tol < SINGLE_TOL, holes, terms)
        # A check holds four more copies of an estimate, and a search the imputed data.
        return size + 8 * n * p * (unfused + (4 + holes) * bool(unfused) + 6 * admm)

    def require_memory(self, unfused: int, refits: int = 0) -> None:
        """Refuse a fit that cannot end, before it starts.

        It may hold `unfused` estimates as large as the data, and run `refits` on masked or
        resampled copies at once.
        """
        n, p = self.data.shape
        if self.settings.solver == "admm":
            _memory.require(32.0 * (n * n + p * p), "ADMM's decomposition", "Use the dual solver.")
        if n * p > 20_000:
            size = self._peak(unfused, math.isnan(self.data.sum())) + refits * self._peak(3, True)
            _memory.require(size, f"Fitting {n:,} x {p:,} cells in this mode")

    def on(self, values: Array) -> Model:
        """Return the same model for other data, to be solved by one thread of many."""
        settings = self.settings._replace(threads=1)
        return replace(self, table=Table(values), settings=settings, features=None, known=None)

    @property
    def data(self) -> Array:
        return self.table.values

    @property
    def uses_blas(self) -> bool:
        """Whether solving, at given gammas, may multiply large matrices."""
        given = all(isinstance(rule, Graph) for rule in self.rules) and self.sparsity is None
        return not given or self.settings.solver == "admm" or self.data.size > 40_000

    @cached_property
    def filled(self) -> Array:
        """The data, with missing cells imputed."""
        return completed(self.data)

    @cached_property
    def kind(self) -> scale.Kind:
        return scale.Kind() if self.compositional else scale.kind_of(self.data)

    @cached_property
    def _twins(self) -> tuple[Twins | None, Twins | None]:
        return identical_rows(self.data), identical_rows(self.data.T)

    @cached_property
    def _view(self) -> View:
        stage("preparing")
        return view_of(self.data, self.compositional, self.kind)

    @cached_property
    def screening(self) -> Screening:
        stage("screening features")
        return screen(self._view.values, self.filled)

    @cached_property
    def shaping(self) -> Any:
        """An index of the features from which the row weights are made."""
        if self.sparsity is None or isinstance(self.sparsity, Lasso):
            return slice(None)
        mask = self.screening.informative if self.features is None else self.features
        return mask if mask.any() else slice(None)

    @cached_property
    def embeddings(self) -> tuple[Embedding, Embedding]:
        if self.sparsity is None or isinstance(self.sparsity, Lasso):
            return embed(*self._view, self._twins, self.settings.threads)
        kept = self._view.of_features(self.shaping)
        rows = embed(*kept, (self._twins[0], identical_rows(kept.values.T)), self.settings.threads)[
            0
        ]
        # The features were kept for varying together, even if only in their level.
        rows = rows._replace(patterned=rows.patterned or self.screening.informative.sum() > 1)
        return rows, Embedding.of(self.screening.points, self._twins[1])

    @cached_property
    def structures(self) -> tuple[Structure, Structure]:
        if self.known is not None:
            return self.known
        found = find(self._view.values, self.embeddings)
        del self.__dict__["_view"]  # a copy of the table, which nothing needs again
        return found

    def found_so_far(self) -> tuple[Structure, Structure] | None:
        """Return the structures if something has needed them."""
        return self.__dict__.get("structures", self.known)

    def count(self, axis: int) -> int:
        """Return the number of clusters to aim at."""
        return self.counts[axis] or self.structures[axis].n_clusters

    @cached_property
    def shaped(self) -> tuple[Shaped, Shaped]:
        trees = self.structures[0].tree, self.structures[1].tree
        return shaped(self.data, trees, (self.count(0), self.count(1)), self.norm)

    def _graph(self, axis: int) -> Graph:
        rule, threads = self.rules[axis], self.settings.threads
        stage("weights")
        if isinstance(rule, Graph):
            return rule
        if isinstance(rule, PaperWeights):
            lines = self.filled.T if axis else self.filled[:, self.shaping]
            return paper_weights(lines, rule, threads)
        if rule is not None:
            return neighbor_weights(self.embeddings[axis], self.data.shape[1 - axis])
        graph, twins = self.shaped[axis].graph, self._twins[axis]
        return graph if twins is None else tied(graph, twins[1][twins[0]])

    @cached_property
    def lasso(self) -> Lasso | None:
        if self.sparsity is None or isinstance(self.sparsity, Lasso):
            return self.sparsity
        level = self.screening.level if isinstance(self.sparsity, str) else self.sparsity
        return Lasso(level, self.screening.weights)

    @cached_property
    def problem(self) -> Problem:
        lasso = self.lasso and np.multiply(*self.lasso)
        graphs = self._graph(0), self._graph(1)
        terms = self.norm, self.constraints, self.nonnegative, lasso
        return Problem(self.data, graphs[0], graphs[1], *terms, self._twins)

    def solver(self) -> Solver:
        return Solver(self.problem, self.settings)

    def _may_leave_simplex(self) -> bool:
        """A complete composition under L1 or L2, with no further term, stays nonnegative."""
        if not self.compositional or self.constraints is None:
            return False
        further = self.sparsity is not None or len(self.constraints.levels) > 1
        return further or self.norm == MAX_NORM or bool(np.isnan(self.data).any())

    def warn_about(self, found: list[Solution]) -> None:
        tol, worst = self.settings.tol, max(one.gap for one in found)
        if worst > tol:
            warn(
                f"Stopped at max_iter = {self.settings.max_iter} with a duality gap of "
                f"{worst:.2g}, above tol = {tol:g}. Raise max_iter or tol.",
                ConvergenceWarning,
            )
        if self._may_leave_simplex() and (least := min(one.blocks.min() for one in found)) < -1e-6:
            warn(
                f"The estimate has negative proportions, down to {least:.2g}. Turn nonnegative on."
            )
