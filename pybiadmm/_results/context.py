"""What the fits of one call share: the problem, and the structure behind it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base.blas import serial_blas
from .._base.graph import Graph
from .._base.tree import Tree
from .._base.typing import Array
from .._findings.census import Everyone, census
from .._findings.placing import Basis
from .._prepare.adjust import Design
from .._prepare.chunks import Passes
from .._prepare.given import Reading
from .._prepare.table import Table
from .._prepare.view import View
from .._solvers.problem import Solution
from .._tuning.hierarchy import path_tree
from .._weights.given import Rule
from .._weights.model import Model, build_model
from .._weights.spec import Lasso, Spec
from .._weights.survey import Structures, surveyed


@dataclass
class Context:
    """`spec` states the problem with nothing left to derive. The structure may be `known`."""

    spec: Spec
    graphs: tuple[Graph, Graph]
    known: Structures | None
    notes: tuple[str, ...] = ()  # on the table
    level_notes: tuple[str, ...] = ()  # on the automatic sample clusters, which a cut leaves behind
    terms_known: bool = True  # version 1 saved neither `constraints` nor `nonnegative`
    rules: tuple[Rule, Rule] = (None, None)  # that made the weights; None for the default
    asked: tuple[bool, bool] = (False, False)  # whether the caller set the number of clusters
    paths: dict[int, Tree] = field(default_factory=dict)  # each axis's own, once it is traced
    everyone: Everyone | None = None  # if the table is a sketch
    rules_known: bool = True  # versions 1 and 2 did not save what made the weights

    @classmethod
    def of(cls, model: Model, notes: tuple[str, ...], level_notes: tuple[str, ...] = ()) -> Context:
        graphs = model.problem.rows, model.problem.columns
        stated = replace(model.spec, rules=graphs, sparsity=model.lasso)
        asked = bool(model.spec.counts[0]), bool(model.spec.counts[1])
        context = cls(
            stated, graphs, model.structures, notes, level_notes, True, model.spec.rules, asked
        )
        if model.view is not None:
            context.view = model.view
        return context

    @property
    def table(self) -> Table:
        return self.spec.table

    @property
    def lasso(self) -> Lasso | None:
        return self.spec.sparsity if isinstance(self.spec.sparsity, Lasso) else None

    @cached_property
    def view(self) -> View:
        """The view is as large as the table, so it is made again only when something is read."""
        with serial_blas():
            return self.spec.view()

    def with_weights(self, graphs: tuple[Graph, Graph]) -> Context:
        """Return the context of another fit of a path, which has traced no hierarchy yet."""
        return replace(self, spec=replace(self.spec, rules=graphs), graphs=graphs, paths={})

    def remember(self, reading: Reading) -> None:
        """Note how a table was opened before it came to the fit."""
        self.spec = replace(self.spec, reading=reading)

    def has_path(self, axis: int) -> bool:
        """Say whether an axis's clusters are a level of the convex path of its coordinates."""
        default = self.rules[axis] is None and axis not in self.paths
        return default and self.known is not None and self.known[axis].decided is not None

    def tree(self, solution: Solution, axis: int) -> Tree:
        """Return the hierarchy behind a fit: the default path's, or the problem's own."""
        if axis not in self.paths and self.rules[axis] is not None:
            with serial_blas():
                self.paths[axis] = path_tree(build_model(self.spec), solution, axis)
        return self.paths[axis] if axis in self.paths else self.structures()[axis].tree

    def compared(self) -> Array:
        """Return the features in which samples are compared. Older fits used them all."""
        features = self.structures()[0].features
        return np.arange(self.table.values.shape[1]) if features is None else features

    def structures(self) -> Structures:
        """Return the hierarchies. A fit that needed none finds them now."""
        if self.known is None:
            with serial_blas():
                self.known = surveyed(self.spec).found.structures
        return self.known

    def measured(self) -> Array:
        """Mark the features that were seen in some sample."""
        values = self.spec.source.values
        return np.count_nonzero((values > 0) | (values < 0), axis=0) > 0

    def depths(self) -> Array | None:
        """Return the depths that the view divides the samples by, if the fit's data have them."""
        source, scale = self.spec.source, self.view.scale
        if self.spec.steps or scale.presence:
            return None
        return source.learnt.sizes if source.learnt else scale.sizes(source.values)

    def basis(self) -> Basis:
        return Basis(self.compared(), self.structures()[0].criterion != "bic")


def everyone_in(
    context: Context, solution: Solution, passes: Passes, about: Any, design: Design | None
) -> Everyone:
    labels = solution.rows, solution.columns
    return census(context.spec, context.view, labels, context.basis(), passes, about, design)
