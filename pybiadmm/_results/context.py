"""What the fits of one call share: the problem, and the structure behind it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from .._base.blas import serial_blas
from .._base.graph import Graph
from .._prepare.table import Table
from .._weights.model import Model
from .._weights.spec import Lasso, Spec
from .._weights.survey import Structures, structures_of


@dataclass
class Context:
    """`spec` states the problem with nothing left to derive. The structure may be `known`."""

    spec: Spec
    graphs: tuple[Graph, Graph]
    known: Structures | None
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, model: Model, notes: list[str]) -> Context:
        graphs = model.problem.rows, model.problem.columns
        stated = replace(model.spec, rules=graphs, sparsity=model.lasso)
        return cls(stated, graphs, model.structures, notes)

    @property
    def table(self) -> Table:
        return self.spec.table

    @property
    def lasso(self) -> Lasso | None:
        return self.spec.sparsity if isinstance(self.spec.sparsity, Lasso) else None

    def structures(self) -> Structures:
        """Return the hierarchies. A fit that needed none finds them now."""
        if self.known is None:
            with serial_blas():
                self.known = structures_of(self.spec)
        return self.known
