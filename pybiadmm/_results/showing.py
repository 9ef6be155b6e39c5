"""What a fit hands to its figures and its report."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._base.typing import Array
from .._display.content import Content, Outline, Snapshot
from .._display.overview import Arrangement, mean_abundances, overview
from .._findings.biclusters import Local
from .._findings.denoised import Denoised
from .._findings.module_scores import Modules
from .._prepare import naming
from .._prepare.table import Table
from .._two_way.joint.estimate import as_z_scores
from .fit_state import FitState

MOST_DRAWN = 60  # clusters that the figure by modules can tell apart


def _arranged(state: FitState, axis: int) -> Arrangement:
    table, tree = state.table, state.tree(axis)
    is_path = state.joint or axis in state.paths or state.has_path(axis)
    tree = tree.on_a_log_scale() if is_path else tree
    names = list(map(str, table.names(axis)))
    return Arrangement.of(tree, state.partition.labels(axis), names, table.labels(axis))


def _estimate(state: FitState, features: Array, scale: str) -> Array:
    """Return the estimate of these features, on one of the figures' scales."""
    if scale == "raw" or (scale == "abundance" and state.spec.compositional):
        return state.estimate(features)
    if state.joint:
        values, rows = as_z_scores(state.joint, state.clusterings(), state.normalised)
        means, spreads = (part[features] for part in state.normalised.screen[:2])
        z_scores = values[:, features][rows]
        return z_scores if scale == "features" else z_scores * spreads + means
    if scale == "abundance":
        values = state.estimate()
        return (values if state.spec.steps else state.normalised.scale.applied(values))[:, features]
    data = state.table.values[:, features]
    spreads = np.nanstd(data, axis=0)
    deviations = state.estimate(features) - np.nanmean(data, axis=0)
    return deviations / np.where(spreads > 0, spreads, np.inf)


def snapshot_of(state: FitState) -> Snapshot:
    """Of a joint fit's features, those in its problem are drawn."""
    features, columns = np.arange(state.table.shape[1]), state.joint and state.clusterings()[1]
    by_pattern = bool(columns and columns.by_pattern)
    if columns and columns.solution and by_pattern:
        features = np.sort(columns.solution.members)
    entries = partial(_estimate, state)
    return Snapshot(state.partition, features, by_pattern, state.spec.compositional, entries)


def content_of(
    state: FitState,
    outline: Outline,
    modules: Modules,
    local: Callable[[], list[Local]],
    denoised: Callable[[bool], Denoised],
) -> Content:
    samples, features = state.clusterings()
    axes = (_arranged(state, 0), _arranged(state, 1))
    counts = state.partition.counts
    whole = state.spec.rules[0] is None and counts[0] == samples.n_clusters == 1 and samples.others
    split = samples.labels(samples.others[0]) if whole else None
    abundances = mean_abundances(state.table, state.spec.compositional)
    shown = overview(state.normalised, axes[0], split, modules, axes[1].labels, abundances)
    if kept := state.table.kept[0]:
        shown = shown._replace(
            title=f"A sketch of {shown.title}",
            subtitle=f"Of {kept.size:,}, with rare types over-represented. {shown.subtitle}",
        )
    paired = features.criterion in ("bic", "exact") and counts != (1, 1)
    paired = paired and samples.criterion in ("bic", "exact", "none")
    paired |= state.spec.mirror is not None or (state.joint is not None and counts != (1, 1))
    paired |= counts[0] > MOST_DRAWN or counts[1] > max(len(axes[1].names) / 2, MOST_DRAWN)
    return Content(
        outline,
        state.solution,
        state.table,
        state.normalised,
        axes,
        modules,
        shown,
        paired,
        local,
        denoised,
        snapshot_of(state) if state.joint else None,
    )


def points_of(state: FitState, axis: int) -> Array:
    """Return the samples, or the features, as they were when they were compared."""
    if not axis:
        return state.normalised.entries.of_features(state.compared()).dense
    if state.clusterings()[1].by_pattern:
        return state.normalised.scaled(np.arange(state.normalised.shape[1])).T
    return state.normalised.values.T


def all_samples(state: FitState) -> Table:
    """Return a table with a row for each sample of X."""
    kept = state.table.kept[0]
    return naming.roll(kept.size, kept.names) if kept else state.table


def about_samples(state: FitState, given: Any, what: str = "metadata") -> Any:
    """Return metadata in the order of all samples; by default, what came with the table."""
    table, stored = all_samples(state), state.assignment.about if state.assignment else None
    if given is None:
        return naming.with_even_spaces(
            naming.own_annotations(table, 0) if stored is None else stored
        )
    return naming.chosen(given, table, 0, what, stored)


def subjects_in(state: FitState, metadata: Any, subject: Any) -> Any:
    if subject is None:
        return None
    if isinstance(subject, str) and subject in metadata:
        return metadata[subject]
    if (frame := about_samples(state, subject, "subject")).shape[1] != 1:
        raise ValueError(f"subject must be one column, not {frame.shape[1]}.")
    return frame.iloc[:, 0]
