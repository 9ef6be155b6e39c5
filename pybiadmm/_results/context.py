"""What the fits of one call share: the problem, and the structure behind it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from .._model import Model
from .._prepare.table import Table
from .._solvers.blas import serial_blas
from .._solvers.problem import Graph
from .._structure.axis import Structure


@dataclass
class Context:
    """`model` states the problem with nothing left to derive but, perhaps, the structure."""

    model: Model
    graphs: tuple[Graph, Graph]
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, model: Model, notes: list[str]) -> Context:
        graphs = model.problem.rows, model.problem.columns
        stated = replace(model, rules=graphs, sparsity=model.lasso, known=model.found_so_far())
        return cls(stated, graphs, notes)

    @property
    def table(self) -> Table:
        return self.model.table

    def structures(self) -> tuple[Structure, Structure]:
        """Return the hierarchies. A fit that needed none finds them now."""
        with serial_blas():
            return self.model.structures
