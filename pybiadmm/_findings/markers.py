"""The features that set each sample cluster apart from every other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._base.jit import kernel
from .._base.labels import group_means
from .._base.typing import Array
from .._prepare import scale
from .._prepare.screen import trend
from .._prepare.source import Source
from .._prepare.table import Table
from .._prepare.view import View
from .census import Sums
from .tally import tally

PRIOR = 4  # degrees of freedom by which a variance is drawn to what is usual at its level
_SHARED = 0.2  # the least that a feature counts if another cluster has it too
_LOW, _MIRRORED = 0.8, 0.25  # what a low feature counts; of two clusters, it marks the other one
_LOGS = 30.0  # no logarithm of a measurement is larger


class _Groups(NamedTuple):
    """Each cluster's cells of each feature, (clusters, p). A guessed cell does not count."""

    counts: Array
    means: Array
    squares: Array  # summed about the mean
    measured: Array  # the share of the cells that is no hole

    @classmethod
    def of(cls, sums: Array, measured: Array) -> _Groups:
        """From a tally of the view."""
        counts, means = sums[0], sums[1] / np.maximum(sums[0], 1e-9)
        return cls(counts, means, np.maximum(sums[2] - sums[1] * means, 0.0), measured)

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


def _pooled(sums: Array, k: int) -> Array:
    """Return a tally of cluster k, and of all the others."""
    return np.stack([sums[:, k], np.delete(sums, k, 1).sum(axis=1)], axis=1)


def _ranked(cells: Array) -> Array:
    """Return the order of the cells. Most counts are zero, and need no sorting."""
    rest = np.flatnonzero(~(lowest := cells == cells.min()))
    return np.concatenate([np.flatnonzero(lowest), rest[np.argsort(cells[rest])]])


def _auc(view: View, features: Array, inside: Array, weights: Array) -> Array:
    """Return the chance that a member is higher. A sample stands for `weights` of them."""
    cells = view.values.take(features, 1).T.copy()
    if view.guessed is not None:
        cells[view.guessed[:, features].T > 0.5] = np.nan
    order, out = (
        np.array(list(map(_ranked, cells)), int).reshape(cells.shape),
        np.empty(len(features)),
    )
    _rank_sums(cells, order, weights * inside, weights * ~inside, out)
    return out


@kernel
def _rank_sums(cells: Array, order: Array, members: Array, others: Array, out: Array) -> None:
    for j in range(len(cells)):
        wins = above = below = tied_members = tied_others = 0.0
        for k in range(cells.shape[1]):
            i = order[j, k]
            if cells[j, i] != cells[j, i]:
                break
            tied_members, tied_others = tied_members + members[i], tied_others + others[i]
            if k + 1 == cells.shape[1] or cells[j, order[j, k + 1]] != cells[j, i]:
                wins += tied_members * (below + tied_others / 2)
                above, below = above + tied_members, below + tied_others
                tied_members = tied_others = 0.0
        out[j] = wins / (above * below)


def _fold_change(
    view: View,
    source: Source,
    extremes: tuple[float, float],
    steps: tuple[str, ...],
    features: Array,
    sides: Array,
    difference: Array,
) -> Array:
    """Return log2 of the fold change: from logarithms, or else from the means; NaN if neither."""
    values, steps = source.values, steps if source.stepped else ()
    if "standardize" in steps:
        return np.full(len(features), np.nan)
    if view.scale.pseudocount is not None or "log" in steps:
        return difference / np.log(2)
    least, top = extremes[0], max(extremes[1], -extremes[0])
    if view.scale.title() == "values" and values.shape[1] >= scale.WIDE and 1 < top < _LOGS:
        return difference
    if least < 0:
        return np.full(len(features), np.nan)
    cells = values[:, features]
    none = np.where(cells > 0, cells, np.inf).min(axis=0) / len(values)  # stands in for a zero
    own, other = np.maximum(sides, np.minimum(none, top or 1.0))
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
    sums: Sums | None = None,
) -> pd.DataFrame:
    """`sums` are of all the samples, if the table is a sketch of them."""
    (rows, columns), count = labels, labels[0].max() + 1
    parts: list[list[Array]] = [[np.zeros(0, np.int64)] * (2 + len(_COLUMNS))]
    seen = sums.view if sums else tally(view.values, rows, count, view.screen.means, view.guessed)
    sizes = (sums.source[0].max(axis=1) if sums else np.bincount(rows))[:, None]
    whole = seen[0] / sizes if sums or view.holes is None else group_means(1.0 - view.holes, rows)
    found = _contrasts(view, _Groups.of(seen, whole)) if rows.any() else ()
    extremes = float(np.nanmin(source.values)), float(np.nanmax(source.values))
    weights = (sizes[:, 0] / np.bincount(rows))[rows]
    for k, (strength, *measured) in enumerate(zip(*found, strict=True)):
        features = np.argsort(-strength, kind="stable")[:top]
        difference, effect, nearest, parted = (own[features] for own in measured)
        data, given = (
            tally(values.take(features, 1), np.where(rows == k, 0, 1), 2)
            if own is None
            else _pooled(own[..., features], k)
            for values, own in (
                (table.values, sums and sums.data),
                (source.values, sums and sums.source),
            )
        )
        shares = given[3] / [sizes[k], sizes.sum() - sizes[k]]
        with np.errstate(invalid="ignore", divide="ignore"):
            means, raw = data[1] / data[0], given[1] / given[0]
        fold = _fold_change(view, source, extremes, steps, features, raw, difference)
        first = (
            np.full(len(features), k),
            features,
            effect,
            _auc(view, features, rows == k, weights),
        )
        parts.append([*first, *means, columns[features], fold, *shares, nearest, parted])
    clusters, features, *measures = map(np.concatenate, zip(*parts, strict=True))
    names, called = table.names(1), table.labels(1)
    lines = {"cluster": clusters, "feature": [names[j] for j in features]}
    if called != list(map(str, names)):
        lines["label"] = [called[j] for j in features]
    frame = pd.DataFrame(lines | dict(zip(_COLUMNS, measures, strict=True)), features)
    return frame.rename_axis("position")
