"""What the fits of one call share: the problem, and the structure behind it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.blas import serial_blas
from .._base.graph import Graph
from .._base.typing import Array
from .._prepare.table import Table
from .._prepare.view import View
from .._weights.model import Model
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

    @classmethod
    def of(cls, model: Model, notes: tuple[str, ...], level_notes: tuple[str, ...] = ()) -> Context:
        graphs = model.problem.rows, model.problem.columns
        stated = replace(model.spec, rules=graphs, sparsity=model.lasso)
        return cls(stated, graphs, model.structures, notes, level_notes)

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
