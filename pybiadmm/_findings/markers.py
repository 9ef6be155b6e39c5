"""The features that set each sample cluster apart from every other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._base.labels import group_means
from .._base.typing import Array
from .._prepare import scale
from .._prepare.screen import trend
from .._prepare.source import Source
from .._prepare.table import Table
from .._prepare.view import View

PRIOR = 4  # degrees of freedom by which a variance is drawn to what is usual at its level
_SHARED = 0.2  # the least that a feature counts if another cluster has it too
_LOW, _MIRRORED = 0.8, 0.25  # what a low feature counts; of two clusters, it marks the other one
_LOGS = 30.0  # no logarithm of a measurement is larger
_CELLS = 1_000_000


class _Groups(NamedTuple):
    """Each cluster's cells of each feature, (clusters, p). A guessed cell does not count."""

    counts: Array
    means: Array
    squares: Array  # summed about the mean
    measured: Array  # the share of the cells that is no hole

    @classmethod
    def of(cls, view: View, rows: Array) -> _Groups:
        sizes, parts = np.bincount(rows)[:, None], []
        for start in range(0, view.values.shape[1], step := _CELLS // len(rows) + 1):
            part = np.s_[:, start : start + step]
            values = view.values[part] - view.screen.means[part[1]]
            weights = np.ones(values.shape) if view.guessed is None else 1.0 - view.guessed[part]
            counts = group_means(weights, rows) * sizes
            means = group_means(values * weights, rows) * sizes / np.maximum(counts, 1e-9)
            squares = group_means((values - means[rows]) ** 2 * weights, rows) * sizes
            measured = (
                counts / sizes if view.holes is None else group_means(1.0 - view.holes[part], rows)
            )
            parts.append([counts, means, squares, measured])
        return cls(*np.concatenate(parts, axis=2))

    def of_the_rest(self, shares: Array) -> Array:
        """Average a statistic over the other clusters."""
        rest = np.maximum(self.counts.sum(axis=0) - self.counts, 1e-9)
        return ((self.counts * shares).sum(axis=0) - self.counts * shares) / rest


class _Contrasts(NamedTuple):
    """Each cluster against the others, in each feature."""

    strength: Array  # by which they are ranked
    difference: Array
    effect: Array
    nearest: Array  # the cluster that comes closest to it, or goes beyond
    effect_nearest: Array


def _rivals(groups: _Groups, sign: float) -> Array:
    """Return, for each cluster and feature, the highest of the other clusters; or the lowest."""
    order = np.argsort(np.where(groups.counts > 0, -sign * groups.means, np.inf), axis=0)
    return np.where(np.arange(len(order))[:, None] == order[0], order[1], order[0])


def _contrasts(view: View, groups: _Groups) -> _Contrasts:
    """Rank by a t statistic with moderated variances, for the margin over the nearest cluster."""
    counts, means, squares, measured = groups
    total, varying = counts.sum(axis=0), view.screen.spreads > 0
    free = np.maximum(total - (counts > 0).sum(axis=0) - view.lost + 1, 0.0)
    within = squares.sum(axis=0)
    typical = trend(view.screen.means, within / np.maximum(free, 1), varying & (free >= 1))
    if view.values.shape[1] < scale.WIDE:  # too few features to say what is usual
        typical = np.minimum(typical, view.screen.spreads**2)
    prior = PRIOR * np.maximum(view.noise_floor(typical), 1e-4 * view.screen.spreads**2) + 1e-300
    pooled = (within + prior) / (free + PRIOR)
    own = (squares + PRIOR * pooled) / (np.maximum(counts - 1, 0) + PRIOR)
    rest, others = np.maximum(total - counts, 1e-9), groups.of_the_rest(means)
    compared = (counts > 1e-6) & (rest > 1e-6) & varying
    difference = (means - others) * compared
    error = np.sqrt(own / np.maximum(counts, 1e-9) + groups.of_the_rest(own) / rest) + 1e-300
    high = difference > 0
    nearest = np.where(high, _rivals(groups, 1.0), _rivals(groups, -1.0))
    margin = (means - np.take_along_axis(means, nearest, 0)) * compared
    strength = np.maximum(np.sign(difference) * margin, _SHARED * np.abs(difference)) / error
    strength *= np.where(
        high, measured, groups.of_the_rest(measured) * (_LOW if len(means) > 2 else _MIRRORED)
    )
    # Cohen's d, whose variance is kept from vanishing where a few samples happen to agree.
    scatter = (squares + counts * means**2).sum(axis=0) - counts * means**2 - rest * others**2
    spread = np.sqrt(np.maximum(scatter / np.maximum(total - 2, 1), prior / (free + PRIOR)))
    strength /= strength.max() or 1.0
    return _Contrasts(
        strength.round(12), difference, difference / spread, nearest, margin / np.sqrt(pooled)
    )


def _sides(cells: Array, inside: Array) -> tuple[Array, Array]:
    """Return the means of each column's observed cells, within the marked rows and without."""
    seen, cells = ~np.isnan(cells), np.nan_to_num(cells)
    with np.errstate(invalid="ignore", divide="ignore"):
        first, second = (
            cells[own].sum(axis=0) / seen[own].sum(axis=0) for own in (inside, ~inside)
        )
    return first, second


def _auc(view: View, features: Array, inside: Array) -> Array:
    cells = view.values[:, features]
    if view.guessed is not None:
        cells[view.guessed[:, features] > 0.5] = np.nan
    ranks = pd.DataFrame(cells).rank().to_numpy()
    own, other = _sides(ranks, inside)
    return 0.5 + (own - other) / np.maximum((ranks == ranks).sum(axis=0), 1)


def _fold_change(
    view: View,
    source: Source,
    steps: tuple[str, ...],
    features: Array,
    inside: Array,
    difference: Array,
) -> Array:
    """Return log2 of the fold change: from logarithms, or else from the means; NaN if neither."""
    values, steps = source.values, steps if source.stepped else ()
    if "standardize" in steps:
        return np.full(len(features), np.nan)
    if view.scale.pseudocount is not None or "log" in steps:
        return difference / np.log(2)
    top = max(np.nanmax(values), -np.nanmin(values))
    if view.scale.title() == "values" and values.shape[1] >= scale.WIDE and 1 < top < _LOGS:
        return difference
    if np.nanmin(values) < 0:
        return np.full(len(features), np.nan)
    cells = values[:, features]
    least = np.where(cells > 0, cells, np.inf).min(axis=0) / len(
        values
    )  # stands in for none at all
    own, other = (np.maximum(side, np.minimum(least, top or 1.0)) for side in _sides(cells, inside))
    return np.log2(own / other)


_COLUMNS = (
    "effect auc mean_inside mean_outside feature_cluster log2_fold_change seen_inside "
    "seen_outside nearest effect_nearest"
).split()


def markers(
    table: Table,
    source: Source,
    steps: tuple[str, ...],
    view: View,
    labels: tuple[Array, Array],
    top: int | None,
) -> pd.DataFrame:
    rows, columns = labels
    parts: list[list[Array]] = [[np.zeros(0, np.int64)] * (2 + len(_COLUMNS))]
    found = _contrasts(view, _Groups.of(view, rows)) if rows.any() else ()
    for k, (strength, *measured) in enumerate(zip(*found, strict=True)):
        features, inside = np.argsort(-strength, kind="stable")[:top], rows == k
        difference, effect, nearest, parted = (own[features] for own in measured)
        means = _sides(table.values[:, features], inside)
        seen = _sides(1.0 * (np.nan_to_num(source.values[:, features]) != 0), inside)
        fold = _fold_change(view, source, steps, features, inside, difference)
        first = np.full(len(features), k), features, effect, _auc(view, features, inside)
        parts.append([*first, *means, columns[features], fold, *seen, nearest, parted])
    clusters, features, *measures = map(np.concatenate, zip(*parts, strict=True))
    names, called = table.names(1), table.labels(1)
    lines = {"cluster": clusters, "feature": [names[j] for j in features]}
    if called != list(map(str, names)):
        lines["label"] = [called[j] for j in features]
    frame = pd.DataFrame(lines | dict(zip(_COLUMNS, measures, strict=True)), features)
    return frame.rename_axis("position")
