"""What a fit hands to the figures and the report."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._base.typing import Array, AxisName
from .._findings.biclusters import Local
from .._findings.denoised import Denoised
from .._findings.distinct import ALPHA
from .._findings.markers import ByCluster
from .._findings.module_scores import Modules
from .._prepare.normalise import Normalised
from .._prepare.table import Table
from .._solvers.problem import Partition, Solution
from .overview import Arrangement, Overview, counted, measured_z_scores

_CONTINUUM = "they may be parts of a continuum, so also read module_scores()"


class Offered(NamedTuple):
    """A level of the samples' hierarchy."""

    n_clusters: int
    distinct: bool
    p_value: float
    parted: Array  # whether each of its clusters is distinct

    def word(self) -> str:
        if np.isnan(self.p_value):
            return "too small or too many to test"
        if not self.parted.any():
            return "not shown to be separate"
        return f"{self.parted.sum():,} of {self.n_clusters:,} well separated"

    def verdict(self) -> str:
        """Say what the dip test found, and what follows from it."""
        if np.isnan(self.p_value):
            return self.word()
        if not self.parted.any():
            return f"{self.word()} (p = {self.p_value:.2g}): {_CONTINUUM}"
        rest = "" if self.parted.all() else ", and the others are not shown to be separate"
        return f"{self.word()} (p < {ALPHA}){rest}"

    def title(self) -> str:
        return f"{self.n_clusters} ({self.word()})" if self.n_clusters > 1 else "1"


class Outline(NamedTuple):
    """What a summary says of a fit."""

    partition: Partition
    solution: Solution | None  # of the two-way problem; None for a refit that was not needed yet
    converged: bool
    compositional: bool
    decided: str  # completes "The clusters are ..."
    transform: tuple[str, ...]
    notes: tuple[str, ...]
    selected: int | None  # how many features the group lasso kept
    sizes: Array  # of the sample clusters, among all samples
    problems: tuple[tuple[str, str], ...]  # each axis that a convex path decided, and how
    levels: tuple[Offered, ...]  # the fit's own first; none if they were not looked at
    background: Array  # marks the feature clusters that are no module

    def modules_text(self) -> str:
        """Say how many modules there are, and how many features they hold."""
        sizes, count = np.bincount(self.partition.columns), int((~self.background).sum())
        if not count:
            return "no modules: the features show no shared pattern"
        held = f"{counted(count, 'module')} {'holds' if count == 1 else 'hold'}"
        if not self.background.any():
            return f"{held} all {counted(sizes.sum(), 'feature')}"
        members = counted(sizes[~self.background].sum(), "feature")
        return f"{held} {members}; the others show no shared pattern"

    def listed_levels(self) -> str:
        fitted, *others = (one.title() for one in self.levels)
        return f"{fitted} in this fit" + (
            f"; also {' or '.join(others)}, by a cut" if others else ""
        )


class Snapshot(NamedTuple):
    """The estimate of one fit, as a figure draws it."""

    partition: Partition
    features: Array  # those that are drawn unless others are named
    by_pattern: bool  # whether each feature has a baseline of its own, so that z-scores show most
    compositional: bool
    cells: Callable[[Array, str], Array]  # of these features in all samples, on a figure's scale


class Content(NamedTuple):
    outline: Outline
    solution: Solution
    table: Table
    normalised: Normalised
    axes: tuple[Arrangement, Arrangement]
    modules: Modules
    overview: Overview
    paired: bool  # whether the data beside the estimate is the better figure
    local: Callable[[], list[Local]]  # finds the local biclusters, once
    denoised: Callable[[bool], Denoised]  # on the normalised scale, or else in the table's units
    joint: Snapshot | None = None  # a joint fit's estimate, which is not `solution`'s blocks

    def estimate(self) -> Array:
        """Return the whole estimate, in the table's units."""
        if self.joint:
            return self.joint.cells(np.arange(self.table.shape[1]), "raw")
        return self.solution.expand()

    def cells(self, features: Array, z_scores: bool, denoised: bool) -> Array:
        """Return these features in all the samples, as z-scores or in the table's units."""
        if not denoised:
            return (
                measured_z_scores(self.normalised, features)
                if z_scores
                else self.table.values[:, features]
            )
        values = self.denoised(z_scores).of_features(features).rows()
        if not z_scores:
            return values
        means = self.normalised.screen.means[features]
        spreads = self.normalised.screen.spreads[features]
        return (values - means) / np.where(spreads > 0, spreads, np.inf)


class Findings(NamedTuple):
    """DataFrames, as the fit's methods return them."""

    metadata: Any
    markers: Any
    comparison: Any
    distinct: Array | None = None  # for each sample cluster
    enrichment: Any = None
    support: Any = None
    methods: str = ""
    biclusters: Any = None  # a row for each, with what goes with it
    across: Callable[[int], str] = lambda first: ""  # names those that cut across the clusters
    traits: Any = None
    resampling: tuple[int, bool] = (0, False)  # the parts behind `support`, and whether of subjects


class ReportLevel(NamedTuple):
    """All that the report shows of one level of the sample clusters."""

    content: Content
    findings: Findings
    statistics: Callable[[Array], ByCluster]  # of these features


class Fit(Protocol):
    """A result of `bicluster`."""

    criterion: str | None

    @property
    def tuning(self) -> Any: ...

    def module_traits(self, metadata: Any = None, subject: Any = None) -> Any: ...

    def _content(self) -> Content: ...


class Path(Protocol):
    """A result of `bicluster_path`."""

    gammas: Array
    n_clusters: Array

    def linkage(self, axis: AxisName = "rows") -> Array: ...

    def _snapshot(self, index: int) -> Snapshot: ...

    def _table(self) -> Table: ...
