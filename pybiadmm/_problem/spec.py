"""What the caller asked for: the data, and every choice but the gammas."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from .._base.graph import Graph
from .._base.messages import ConvergenceWarning, warn
from .._base.typing import Array
from .._base.version import CURRENT, Conventions, __version__
from .._prepare import naming, transform
from .._prepare.containers import Reading
from .._prepare.normalise import Normalised, normalise
from .._prepare.table import Table
from .._prepare.transform import Source
from .._solvers.problem import MAX_NORM, Constraints, Settings, Solution
from .weights import Rule

Counts = tuple[int | None, int | None]
_AS_GIVEN = Reading()


class Lasso(NamedTuple):
    """The group lasso's multiplier, and each feature's weight in it."""

    strength: float
    weights: Array


@dataclass(frozen=True)
class Spec:
    """The checked arguments of a call."""

    table: Table
    rules: tuple[Rule, Rule]
    norm: int
    compositional: bool
    constraints: Constraints | None
    nonnegative: bool
    sparsity: float | str | Lasso | None
    settings: Settings
    source: Source
    steps: tuple[transform.Step, ...] = ()  # that `table` has been through
    counts: Counts = (None, None)  # asked for
    reading: Reading = _AS_GIVEN
    version: str = __version__  # that made the fit
    conventions: Conventions = CURRENT
    joint: bool = False  # whether one two-way problem on the normalised table decides the clusters

    def on(self, values: Array, rows: Array | None = None) -> Spec:
        """Return the same choices for other data, to be solved by one thread of many.

        `rows` says which of the samples they are, if not all.
        """
        design = self.source.design
        design = design.of_samples(rows) if design and rows is not None else design
        source, settings = Source(values, True, design), self.settings._replace(threads=1)
        return replace(self, table=Table(values), settings=settings, source=source)

    def normalised(self) -> Normalised:
        stated = self.source.stepped and any(step.name != "depth" for step in self.steps)
        return normalise(
            self.source.entries, self.compositional, *self.source[2:], stated, self.conventions
        )

    def path_settings(self) -> Settings:
        """Return the settings of the problems that decide each axis under the default weights."""
        if self.rules[0] is not None and self.rules[1] is not None:  # they only guide the search
            return Settings(threads=self.settings.threads)
        return self.settings._replace(solver="auto", nu=None)

    @property
    def mirror(self) -> Array | None:
        """The column of each row, if the table is symmetric."""
        n, p = self.table.shape
        return naming.column_of_each_row(self.table, self.source.values) if n == p else None

    @property
    def data(self) -> Array:
        return self.table.values

    @property
    def uses_blas(self) -> bool:
        """Whether solving, at given gammas, may multiply large matrices."""
        given = all(isinstance(rule, Graph) for rule in self.rules) and self.sparsity is None
        return not given or math.prod(self.table.shape) > 40_000

    @property
    def selects(self) -> bool:
        """Whether the group lasso's weights are yet to be found."""
        return self.sparsity is not None and not isinstance(self.sparsity, Lasso)

    @property
    def needs_guide(self) -> bool:
        """Whether some weights are made from the automatic clusters or their coordinates."""
        return (
            self.joint or self.selects or any(isinstance(rule, str | None) for rule in self.rules)
        )

    @property
    def is_automatic(self) -> bool:
        """Whether each axis's own convex path decides its clusters."""
        usual = self.rules[0] is None and self.rules[1] is None
        return usual and self.sparsity is None and not self.joint

    @property
    def refit_can_wait(self) -> bool:
        """Whether a refit is sure to keep its clusters, and to give no warning."""
        further = self.nonnegative or self.sparsity or (self.constraints and not self.compositional)
        usual = self.settings._replace(threads=1) == Settings()
        return usual and not (further or self._may_leave_simplex())

    def _may_leave_simplex(self) -> bool:
        """A complete composition under L1 or L2, with no further term, stays nonnegative."""
        if self.joint or not self.compositional or self.constraints is None:
            return False
        further = self.sparsity is not None or len(self.constraints.targets) > 1
        return further or self.norm == MAX_NORM or self.table.has_missing

    def warn_of_gap(self, gap: float) -> None:
        warn(
            f"Stopped at max_iter = {self.settings.max_iter} with a duality gap of {gap:.2g}, "
            f"above tol = {self.settings.tol:g}. Raise max_iter or tol.",
            ConvergenceWarning,
        )

    def warn_about(self, solutions: list[Solution]) -> None:
        if (worst := max(solution.gap for solution in solutions)) > self.settings.tol:
            self.warn_of_gap(worst)
        if (
            self._may_leave_simplex()
            and (least := min(one.blocks.min() for one in solutions)) < -1e-6
        ):
            warn(
                f"The estimate has negative proportions, down to {least:.2g}. Turn nonnegative on."
            )
