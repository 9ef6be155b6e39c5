"""From data and rules to a problem that a solver can take."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from . import _memory, _options
from ._prepare.table import Table, as_proportions, as_table
from ._progress import Progress
from ._solvers.driver import Solver
from ._solvers.labels import identical_rows
from ._solvers.problem import Constraints, Graph, Problem, Settings
from ._structure.embedding import Embedding, complete, embed, evened
from ._structure.evidence import contrasts
from ._structure.pilot import Pilot, run_pilot
from ._tuning.search import Search
from ._typing import Array
from ._weights.features import Screening, screen
from ._weights.given import checked_rule
from ._weights.rules import PaperWeights, paper_weights
from ._weights.sharpen import sharpened

Rule = Graph | PaperWeights | None


@dataclass(frozen=True)
class Model:
    """The data and every choice but the gammas. Derived parts are computed when first needed."""

    table: Table
    rules: tuple[Rule, Rule]
    norm: int
    compositional: bool
    constraints: Constraints | None
    nonnegative: bool
    sparsity: float | str | None
    settings: Settings
    features: Array | None = None  # those that a first fit selected, to shape the row weights
    counts: tuple[int | None, int | None] = (None, None)  # asked for, to shape the default weights

    @classmethod
    def checked(
        cls,
        X: Any,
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
        n, p = table.values.shape
        if compositional:
            table = as_proportions(table)
        if settings.solver == "admm":
            _memory.require(32.0 * (n * n + p * p), "ADMM's decomposition", "Use the dual solver.")
        constraints = _options.linear_constraints(constraints, p, compositional)
        if (nonnegative := _options.flag(nonnegative, "nonnegative")) and constraints is not None:
            _options.check_sign_is_feasible(constraints)
        if isinstance(sparsity, str):
            _options.choice(sparsity, "sparsity, if not a number,", ("auto",))
        elif sparsity is not None:
            sparsity = _options.number(sparsity, "sparsity") or None
        rules = checked_rule(weights[0], table, 0), checked_rule(weights[1], table, 1)
        code = _options.norm_code(norm)
        return cls(table, rules, code, compositional, constraints, nonnegative, sparsity, settings)

    def on(self, values: Array) -> Model:
        """Return the same model for other data, to be solved by one thread of many."""
        settings = self.settings._replace(threads=1)
        return replace(self, table=Table(values), settings=settings, features=None)

    @property
    def data(self) -> Array:
        return self.table.values

    @cached_property
    def filled(self) -> Array:
        """The data, with missing cells imputed."""
        return complete(self.data)[0]

    @cached_property
    def view(self) -> tuple[Array, float]:
        """The data as the default weights see them, complete, and the share that is observed."""
        if self.compositional:
            return complete(evened(self.data))
        return self.filled, 1 - float(np.isnan(self.data).mean())

    @cached_property
    def screening(self) -> Screening:
        return screen(
            self.view[0],
            self.filled,
            lambda seen: run_pilot(seen, None, None, self.settings.threads).labels,
        )

    @cached_property
    def shaping(self) -> Any:
        """An index of the features from which the row weights are made."""
        if self.sparsity is None:
            return slice(None)
        mask = self.screening.informative if self.features is None else self.features
        return mask if mask.any() else slice(None)

    @cached_property
    def embeddings(self) -> tuple[Embedding, Embedding]:
        view, observed = self.view
        rows = embed(view[:, self.shaping], observed, identical_rows(self.data))
        twins = identical_rows(self.data.T)
        if self.sparsity is not None:
            return rows, self.screening.columns._replace(twins=twins)
        return rows, embed(view.T, observed, twins)

    @cached_property
    def _pilots(self) -> dict[int, Pilot]:
        return {}

    def pilot(self, axis: int) -> Pilot:
        if axis not in self._pilots:
            apart = contrasts(self.view[0], self.pilot(0).labels) if axis else None
            count, threads = self.counts[axis], self.settings.threads
            self._pilots[axis] = run_pilot(self.embeddings[axis], apart, count, threads)
        return self._pilots[axis]

    def _graph(self, axis: int) -> Graph:
        rule, threads = self.rules[axis], self.settings.threads
        if rule is None:
            lines = self.filled.T if axis else self.filled
            pilot = self.pilot(axis)
            return sharpened(pilot.graph, lines, pilot.labels, self.embeddings[axis].twins)
        if isinstance(rule, PaperWeights):
            lines = self.filled.T if axis else self.filled[:, self.shaping]
            return paper_weights(lines, rule, threads)
        return rule

    @property
    def level(self) -> float:
        """The group lasso's multiplier, as a number."""
        return self.screening.level if isinstance(self.sparsity, str) else self.sparsity or 0.0

    @cached_property
    def problem(self) -> Problem:
        lasso = None if self.sparsity is None else self.level * self.screening.weights
        graphs = self._graph(0), self._graph(1)
        return Problem(self.data, *graphs, self.norm, self.constraints, self.nonnegative, lasso)

    def solver(self) -> Solver:
        return Solver(self.problem, self.settings)

    def search(self, progress: Progress) -> Search:
        return Search(self.problem, self.settings, self.filled, progress)
