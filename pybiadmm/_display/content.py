"""What a fit hands to the figures and the report."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

from .._base.typing import Array
from .._prepare.table import Table
from .._solvers.problem import Solution
from .arrangement import Arrangement


class Outline(NamedTuple):
    """What can be said of a fit without looking at its table again."""

    solution: Solution
    converged: bool
    compositional: bool
    criterion: str | None
    transform: tuple[str, ...]
    notes: tuple[str, ...]
    selected: int | None  # how many features the group lasso kept


class Content(NamedTuple):
    outline: Outline
    table: Table
    axes: tuple[Arrangement, Arrangement]


class Fit(Protocol):
    """A result of `bicluster`."""

    criterion: str | None

    @property
    def tuning(self) -> Any: ...

    def _content(self) -> Content: ...


class Path(Protocol):
    """A result of `bicluster_path`."""

    gammas: Array

    def linkage(self, axis: str = "rows") -> Array: ...

    def _steps(self) -> tuple[Table, list[Solution]]: ...
