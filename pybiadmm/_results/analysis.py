"""What is computed from a fit when it is first asked for, and then kept.

This is the private interface of a fit. The command, R's bridge and the estimator get it from
`fit.analysis_of`, and use nothing else that is private.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._automatic.membership import without_gross_entries
from .._base.blas import serial_blas
from .._base.labels import block_means
from .._base.threads import each
from .._base.typing import Array
from .._display.content import Content, Findings, Offered, Outline
from .._findings.denoised import Denoised, in_units, on_normalised_scale
from .._findings.markers import ByCluster, by_cluster, markers
from . import levels, methods, showing, summary
from .fit_state import FitState

if TYPE_CHECKING:
    import pandas as pd

    from .._findings.biclusters import Local
    from .._findings.module_scores import Modules


class Analysis:
    def __init__(self, state: FitState) -> None:
        self.state = state
        self._denoised: dict[bool, Denoised] = {}

    def at_other_level(self, state: FitState, offered: Offered) -> Analysis:
        """Return the analysis of a cut of the samples, which shares what the cut left alone."""
        other, state.normalised = Analysis(state), self.state.normalised
        other.own_level, other.levels = offered, (offered,)
        if np.array_equal(state.partition.columns, self.state.partition.columns):
            other.modules, other.biclusters = self.modules, self.biclusters
        return other

    def names(self, axis: int) -> list[Any]:
        return (self.state.table if axis else showing.all_samples(self.state)).names(axis)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        own = summary.on_cuts(self.state) + summary.on_logarithms(self.state)
        return self.state.notes + self.state.level_notes + own

    @cached_property
    def own_level(self) -> Offered:
        return levels.judged(self.state, self.state.partition.rows)

    @cached_property
    def levels(self) -> tuple[Offered, ...]:
        return self.own_level, *levels.other_levels(self.state)

    @cached_property
    def modules(self) -> Modules:
        from .._findings.module_scores import modules_of

        state, conventions = self.state, self.state.spec.conventions
        default = state.joint or (state.spec.rules[1] is None and 1 not in state.paths)
        borrowed = not conventions.fits_have_own_background and state.known is not None
        background = state.clusterings()[1].background if default or borrowed else None
        table = state.normalised
        table = without_gross_entries(table) if conventions.moves_extremes_for_modules else table
        return modules_of(table, state.partition.columns, background)

    @cached_property
    def biclusters(self) -> list[Local]:
        from . import bicluster_tables

        return bicluster_tables.found_in(self.state, self.modules)

    def denoised(self, normalized: bool) -> Denoised:
        state, clusters = self.state, self.state.partition.rows
        if normalized not in self._denoised:
            about = state.normalised, clusters, self.modules
            self._denoised[normalized] = (
                on_normalised_scale(*about)
                if normalized
                else in_units(state.table.values, state.depths(), *about)
            )
        return self._denoised[normalized]

    def blocks(self) -> dict[str, Array]:
        blocks, rows, columns = self.state.solution[:3]
        i, j = np.indices(blocks.shape).reshape(2, -1)
        return {
            "row_cluster": i,
            "column_cluster": j,
            "n_rows": np.bincount(rows)[i],
            "n_columns": np.bincount(columns)[j],
            "mean": block_means(self.state.table.values, rows, columns).ravel(),
            "estimate": blocks.flatten(),
        }

    def module_scores(self) -> pd.DataFrame:
        import pandas as pd

        state, kept = self.state, np.flatnonzero(~self.modules.background)
        table, scores = state.table, self.modules.scores
        if state.assignment and state.assignment.scores is not None:
            table, scores = showing.all_samples(state), state.assignment.scores
        names = table.index(0), pd.Index(kept, name="module")
        return pd.DataFrame(scores[:, kept].astype(float), *names)

    def markers(self, top: int | None) -> pd.DataFrame:
        state, steps = self.state, tuple(step.name for step in self.state.spec.steps)
        labels, sums = state.partition[:2], state.assignment and state.assignment.sums
        return markers(state.table, state.spec.source, steps, state.normalised, labels, top, sums)

    def by_cluster(self, features: Array) -> ByCluster:
        state, sums = self.state, self.state.assignment and self.state.assignment.sums
        return by_cluster(state.table, state.normalised, state.partition.rows, sums, features)

    def enrichment(self, sets: Any) -> pd.DataFrame:
        from .._findings.enrich import enrich

        return enrich(sets, self.state.table, self.state.strata(), self.modules)

    def traits(self, metadata: Any, subject: Any, quiet: bool) -> pd.DataFrame:
        from .metadata_tests import of_modules

        if not (frame := showing.about_samples(self.state, metadata)).shape[1]:
            raise ValueError("There are no metadata to relate the modules to. Pass a DataFrame.")
        return of_modules(self.state, self.module_scores(), frame, subject, quiet)

    def across(self, first: int) -> str:
        """Describe the biclusters that cut across the clusters, numbered from `first`."""
        from . import bicluster_tables

        return bicluster_tables.mention(
            self.state, self.biclusters, self.state.partition.rows, first
        )

    def outline(self, offered: tuple[Offered, ...]) -> Outline:
        state = self.state
        solution = state.certificate if state.joint or state.two_way else None
        certified = solution is None or solution.gap <= state.spec.settings.tol
        return Outline(
            state.partition,
            solution,
            certified and not state.unconverged(),
            state.spec.compositional,
            summary.decided(state),
            tuple(step.name for step in state.spec.steps),
            self.notes,
            int(state.solution.varying().sum()) if state.lasso else None,
            np.bincount(state.all_rows()),
            summary.problems(state),
            offered,
            self.modules.background,
        )

    def content(self) -> Content:
        """Return what the figures and the report draw."""
        outline = self.outline(self.levels)
        return showing.content_of(
            self.state, outline, self.modules, lambda: self.biclusters, self.denoised
        )

    def findings(
        self,
        metadata: Any,
        subject: Any,
        sets: Any,
        top: int = 10,
        enrichment: Any = None,
        traits: Any = None,
    ) -> Findings:
        """Return the tables of the report. The last two are given if they have been made."""
        from . import bicluster_tables
        from .metadata_tests import of_clusters

        state, frame = self.state, showing.about_samples(self.state, metadata)
        comparison = of_clusters(state, frame, subject, warn=False)
        if enrichment is None and sets is not None:
            enrichment = self.enrichment(sets)
        jobs = lambda: self.markers(top), lambda: self.levels[0].parted
        with serial_blas():
            marking, parted = each(lambda job: job(), jobs, state.spec.settings.threads)
        parted = parted if 1 < state.partition.counts[0] <= showing.MOST_DRAWN else None
        drawn, labels = frame.iloc[state.table.positions(0)], state.partition.rows
        described = bicluster_tables.described(state, self.biclusters, labels, drawn, sets)
        if traits is None and frame.shape[1]:
            traits = self.traits(frame, subject, quiet=True)
        more = "", described, self.across, traits
        return self.with_methods(
            Findings(drawn, marking, comparison, parted, enrichment, None, *more)
        )

    def with_methods(self, findings: Findings) -> Findings:
        return findings._replace(methods=methods.paragraph(self.state, self.modules, findings))

    def printed(self) -> list[str]:
        return summary.printed(self.state, self.outline((self.own_level,)))

    def details(self, first: int = 0) -> list[str]:
        state = self.state
        has_path = bool(state.joint or state.has_path(0)) and state.partition.gamma[0] > 0
        outline = self.outline(self.levels if has_path else ())
        return summary.details(state, outline, self.across(first) if has_path else "")
