"""What the caller asked for: the data, and every choice but the gammas."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .._base import checks, memory
from .._base.graph import Graph
from .._base.messages import ConvergenceWarning, warn
from .._base.typing import Array
from .._base.version import Release, __version__
from .._prepare import naming, transform
from .._prepare.containers import Reading
from .._prepare.normalise import Normalised, normalise
from .._prepare.table import Table
from .._prepare.transform import Intake, Source, prepared
from .._solvers.primal_dual.state import footprint
from .._solvers.problem import MAX_NORM, SINGLE_TOL, Constraints, Settings, Solution
from . import terms
from .weights import Rule, checked_rule, expected_edges

Counts = tuple[int | None, int | None]
_AS_GIVEN = Reading()
_JOINT_ENTRIES = 3_600_000  # of the largest joint problem


class Load(NamedTuple):
    """What a call holds at once."""

    unfused: int  # estimates that may be as large as the data
    refits: int = 0  # fits of masked or resampled copies


def fewer_features(count: int, size: float) -> str:
    """Advise on a fit that takes `size` bytes with `count` features."""
    fitting = int(0.7 * count * max(memory.available(), 0) / size)
    fitting = fitting // 10 ** max(len(str(fitting)) - 2, 0) * 10 ** max(len(str(fitting)) - 2, 0)
    if fitting < 2:
        return "Keep fewer samples."
    return f"Keep fewer features: top={fitting} (--top {fitting}) would fit."


class Lasso(NamedTuple):
    """The group lasso's multiplier, and each feature's weight in it."""

    strength: float
    weights: Array


def _by_name(constraints: Any, table: Table) -> Any:
    """Put the rows of a labelled B in the order of the features, and c in that of its columns."""
    if not isinstance(constraints, tuple | list) or len(constraints) != 2:
        return constraints
    b = naming.in_order(constraints[0], table.column_names, "B in constraints")
    return b, naming.in_order(constraints[1], getattr(b, "columns", None), "c in constraints")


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
    joint: bool = False  # whether one two-way problem on the normalised table decides the clusters

    @classmethod
    def checked(
        cls,
        intake: Intake,
        steps: Any,
        weights: tuple[Any, Any],
        norm: Any,
        compositional: Any,
        constraints: Any,
        nonnegative: Any,
        sparsity: Any,
        settings: Settings,
    ) -> Spec:
        """Validate the caller's arguments."""
        compositional, p = checks.flag(compositional, "compositional"), intake.table.shape[1]
        table, steps, source = prepared(intake, steps, compositional)
        constraints = terms.linear_constraints(_by_name(constraints, table), p, compositional)
        if (nonnegative := checks.flag(nonnegative, "nonnegative")) and constraints is not None:
            terms.check_sign_is_feasible(constraints)
        if isinstance(sparsity, str):
            checks.choice(sparsity, "sparsity, if not a number,", ("auto",))
        elif sparsity is not None:
            sparsity = checks.number(sparsity, "sparsity") or None
        rules = checked_rule(weights[0], table, 0), checked_rule(weights[1], table, 1)
        chosen = terms.norm_code(norm), compositional, constraints, nonnegative, sparsity
        return cls(table, rules, *chosen, settings, source, steps)

    def _peak(self, shape: tuple[int, ...], unfused: int, missing: bool, word: int) -> float:
        (n, p), settings = shape, self.settings
        if self.joint:  # it has few of the features, unless the caller's weights join them all
            m = p if isinstance(self.rules[1], Graph) else min(p, _JOINT_ENTRIES // n + 1)
            return 4.0 * word * n * p + footprint((n, m), (7 * n, 14 * m), True, False, 1)
        admm, terms = settings.solver == "admm", self.nonnegative + (self.sparsity is not None)
        double = missing or settings.tol < SINGLE_TOL
        if not (unfused or admm or double or terms or self.constraints) and self.norm == 2:
            return 4.0 * word * n * p  # the normalised table and its working copies, but no duals
        edges = expected_edges(self.rules[0], n), expected_edges(self.rules[1], p)
        size = footprint((n, p), edges, double, missing, terms)
        # A check holds four more copies of an estimate, and a search the imputed data.
        return size + 8 * n * p * (unfused + (4 + missing) * bool(unfused) + 6 * admm)

    def need(self, shape: tuple[int, ...], load: Load, missing: bool, word: int) -> float:
        """Return the bytes that a fit takes beside its table, whose cells have `word` each."""
        peak = self._peak(shape, load.unfused, missing, word)
        return peak + load.refits * self._peak(shape, 3, True, word)

    def require_memory(self, load: Load) -> None:
        """Refuse a fit that cannot end, before it starts."""
        (n, p), word = self.table.shape, self.table.cells.dtype.itemsize
        size = self.need((n, p), load, self.table.has_missing, word)
        if not memory.fits(size):
            advice = fewer_features(p, size + n * p * word)
            memory.require(size, f"Fitting {n:,} x {p:,} cells in this mode", advice)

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
            self.source.cells, self.compositional, *self.source[2:], stated, self.release
        )

    def path_settings(self) -> Settings:
        """Return the settings of the problems that decide each axis under the default weights."""
        if self.rules[0] is not None and self.rules[1] is not None:  # they only guide the search
            return Settings(threads=self.settings.threads)
        return self.settings._replace(solver="auto", nu=None)

    @property
    def release(self) -> Release:
        major, minor = self.version.split(".")[:2]
        return int(major), int(minor)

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
