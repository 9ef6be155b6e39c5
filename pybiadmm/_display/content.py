"""What a fit hands to the figures and the report."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

from .._base.typing import Array
from .._findings.modules import Modules
from .._prepare.table import Table
from .._prepare.view import View
from .._solvers.problem import Solution
from .arrangement import Arrangement
from .overview import Overview


class Outline(NamedTuple):
    """What can be said of a fit without looking at its table again."""

    solution: Solution
    converged: bool
    compositional: bool
    decided: str  # completes "The clusters are ..."
    transform: tuple[str, ...]
    notes: tuple[str, ...]
    selected: int | None  # how many features the group lasso kept
    sizes: Array  # of the sample clusters, among all samples


class Content(NamedTuple):
    outline: Outline
    table: Table
    view: View
    axes: tuple[Arrangement, Arrangement]
    modules: Modules
    overview: Overview
    paired: bool  # whether the data beside the estimate is the better figure


class Findings(NamedTuple):
    """DataFrames, as the fit's methods return them."""

    metadata: Any
    markers: Any
    comparison: Any
    distinct: Array | None = None  # for each sample cluster
    enrichment: Any = None
    support: Any = None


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
