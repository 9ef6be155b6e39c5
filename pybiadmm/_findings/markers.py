"""The features that set each sample cluster apart from every other."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._automatic.constants import PRIOR_DF
from .._automatic.contrasts import Groups, contrasts
from .._base.jit import kernel
from .._base.tally import tally
from .._base.typing import Array
from .._prepare.normalise import Normalised
from .._prepare.sparse_entries import as_entries
from .._prepare.table import Table
from .._prepare.transform import Source
from .assignment import Sums
from .fold_changes import log2_fold_changes, units_for

if TYPE_CHECKING:
    import pandas as pd


def _pooled(sums: Array, k: int) -> Array:
    """Return a tally of cluster k, and of all the others."""
    return np.stack([sums[:, k], np.delete(sums, k, 1).sum(axis=1)], axis=1)


def _ranked(entries: Array) -> Array:
    """Return the order of the entries. Most counts are zero, and need no sorting."""
    rest = np.flatnonzero(~(lowest := entries == entries.min()))
    return np.concatenate([np.flatnonzero(lowest), rest[np.argsort(entries[rest])]])


def _auc(normalised: Normalised, features: Array, inside: Array, weights: Array) -> Array:
    """Return the chance that a member is higher. A sample stands for `weights` of them."""
    entries = normalised.entries.columns(features).T.copy()
    if normalised.imputed is not None:
        entries[normalised.imputed[:, features].T > 0.5] = np.nan
    order = np.array(list(map(_ranked, entries)), np.int64).reshape(entries.shape)
    out = np.empty(len(features))
    _rank_sums(entries, order, weights * inside, weights * ~inside, out)
    return out


@kernel
def _rank_sums(entries: Array, order: Array, members: Array, others: Array, out: Array) -> None:
    for j in range(len(entries)):
        wins = above = below = tied_members = tied_others = 0.0
        for k in range(entries.shape[1]):
            i = order[j, k]
            if np.isnan(entries[j, i]):
                break
            tied_members, tied_others = tied_members + members[i], tied_others + others[i]
            if k + 1 == entries.shape[1] or entries[j, order[j, k + 1]] != entries[j, i]:
                wins += tied_members * (below + tied_others / 2)
                above, below = above + tied_members, below + tied_others
                tied_members = tied_others = 0.0
        out[j] = wins / (above * below)


def _measured(normalised: Normalised, features: Array, labels: Array, count: int) -> Groups:
    """Return these features' statistics in each group, from the measured entries alone."""
    missing = None if normalised.missing is None else normalised.missing.take(features, 1)
    means = normalised.screen.means[features]
    sums = tally(normalised.entries.columns(features), labels, count, means, missing)
    return Groups.of(sums, sums[0])


def _normalised_means(
    normalised: Normalised, groups: Groups, features: Array, rows: Array, k: int
) -> Array:
    """Return the means inside and outside cluster k; NaN where nothing was measured."""
    if normalised.absence == "used":
        counts, means = _measured(normalised, features, rows, rows.max() + 1)[:2]
    else:
        counts, means = groups.counts[:, features], groups.means[:, features]
    totals = _pooled(np.stack([counts, counts * means]), k)
    return (
        totals[1] / np.where(totals[0] > 1e-6, totals[0], np.nan)
        + normalised.screen.means[features]
    )


def _measured_effects(
    normalised: Normalised, features: Array, rows: Array, k: int, nearest: Array
) -> tuple[Array, Array]:
    """Return Cohen's d against all other samples, and against the `nearest` cluster."""
    effects, places = [], np.arange(len(features))
    for labels, inside, other in ((np.where(rows == k, 0, 1), 0, 1), (rows, k, nearest)):
        counts, means, squares, _ = _measured(normalised, features, labels, labels.max() + 1)
        free = np.maximum(counts.sum(axis=0) - np.count_nonzero(counts, axis=0), 0)
        prior = PRIOR_DF * np.median(normalised.screen.usual) + 1e-300
        means = np.where(counts > 0, means, np.nan)
        spreads = np.sqrt((squares.sum(axis=0) + prior) / (free + PRIOR_DF))
        effects.append((means[inside] - means[other, places]) / spreads)
    return effects[0], effects[1]


_COLUMNS = (
    "effect auc mean_inside mean_outside feature_cluster log2_fold_change seen_inside "
    "seen_outside nearest effect_nearest normalized_inside normalized_outside"
).split()


def _groups(normalised: Normalised, rows: Array, sums: Sums | None) -> tuple[Array, Groups]:
    """Return the clusters' sizes and statistics, among all the samples."""
    if sums is None:
        return np.bincount(rows)[:, None], Groups.of_normalised(normalised, rows)
    sizes = sums.source[0].max(axis=1)[:, None]
    return sizes, Groups.of(sums.normalised, sums.normalised[0] / sizes)


class ByCluster(NamedTuple):
    """(clusters, features) arrays of what `markers` gives for the leading features."""

    effect: Array
    mean: Array
    normalised: Array


def by_cluster(
    table: Table, normalised: Normalised, rows: Array, sums: Sums | None, features: Array
) -> ByCluster:
    groups, clusters = _groups(normalised, rows, sums)[1], range(rows.max() + 1)
    if not rows.any():
        effects = np.full((1, len(features)), np.nan)
    elif normalised.absence == "used":
        others = np.zeros(len(features), np.int64)
        effects = np.array(
            [_measured_effects(normalised, features, rows, k, others)[0] for k in clusters]
        )
    else:
        effects = contrasts(normalised, groups).effect[:, features]
    data = tally(table.values, rows, len(clusters)) if not sums or sums.data is None else sums.data
    data = data[..., features]
    means = [_normalised_means(normalised, groups, features, rows, k)[0] for k in clusters]
    return ByCluster(effects, data[1] / np.where(data[0] > 0, data[0], np.nan), np.array(means))


def markers(
    table: Table,
    source: Source,
    steps: tuple[str, ...],
    normalised: Normalised,
    labels: tuple[Array, Array],
    top: int | None,
    sums: Sums | None = None,
) -> pd.DataFrame:
    """`sums` are of all the samples, if the table is a sketch of them."""
    rows, columns = labels
    parts: list[list[Array]] = [[np.zeros(0, np.int64)] * (2 + len(_COLUMNS))]
    sizes, groups = _groups(normalised, rows, sums)
    statistics = contrasts(normalised, groups) if rows.any() else ()
    units = units_for(normalised, source, steps)
    weights = (sizes[:, 0] / np.bincount(rows))[rows]
    for k, (strength, *measured) in enumerate(zip(*statistics, strict=True)):
        features = np.argsort(-strength, kind="stable")[:top]
        difference, effect, nearest, parted = (shares[features] for shares in measured)
        data, given = (
            tally(as_entries(entries).columns(features), np.where(rows == k, 0, 1), 2)
            if tallies is None
            else _pooled(tallies[..., features], k)
            for entries, tallies in (
                (table.entries, sums and sums.data),
                (source.entries, sums and sums.source),
            )
        )
        shares = given[3] / [sizes[k], sizes.sum() - sizes[k]]
        with np.errstate(invalid="ignore", divide="ignore"):
            means, raw = data[1] / data[0], given[1] / given[0]
        scaled = _normalised_means(normalised, groups, features, rows, k)
        if normalised.absence == "used":  # absence ranks a marker, but measures no effect
            difference = scaled[0] - scaled[1]
            effect, parted = _measured_effects(normalised, features, rows, k, nearest)
        sides = rows == k, weights
        fold = log2_fold_changes(normalised, source, units, features, sides, (raw, difference))
        first = (
            np.full(len(features), k),
            features,
            effect,
            _auc(normalised, features, rows == k, weights),
        )
        parts.append([*first, *means, columns[features], fold, *shares, nearest, parted, *scaled])
    clusters, features, *measures = map(np.concatenate, zip(*parts, strict=True))
    names, called = table.names(1), table.labels(1)
    lines = {"cluster": clusters, "feature": [names[j] for j in features]}
    if called != list(map(str, names)):
        lines["label"] = [called[j] for j in features]
    import pandas as pd

    frame = pd.DataFrame(lines | dict(zip(_COLUMNS, measures, strict=True)), features)
    return frame.rename_axis("position")
