"""How well each feature separates each sample cluster from the cluster that comes nearest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.labels import group_means
from .._base.typing import Array
from .._prepare import scale
from .._prepare.normalise import Normalised
from .._prepare.screen import trend
from .constants import LEADING_MARKERS, MARKER_EFFECT, MARKER_T, PRIOR_DF
from .membership import rests_on_one_sample

_LOW, _MIRRORED = 0.8, 0.25  # what a low feature counts; of two clusters, it marks the other one
_SHARED = 1e-6  # what a feature counts if another cluster has it as much


class Groups(NamedTuple):
    """Each cluster's entries of each feature, (clusters, p). A imputed entry does not count."""

    counts: Array
    means: Array
    squares: Array  # summed about the mean
    measured: Array  # the share of the entries that was measured

    @classmethod
    def of(cls, sums: Array, measured: Array) -> Groups:
        """From a tally of the normalised table."""
        counts, means = sums[0], sums[1] / np.maximum(sums[0], 1e-9)
        return cls(counts, means, np.maximum(sums[2] - sums[1] * means, 0.0), measured)

    @classmethod
    def of_normalised(cls, normalised: Normalised, labels: Array) -> Groups:
        sums = normalised.entries.cluster_sums(labels, normalised.screen.means, normalised.imputed)
        if normalised.missing is None:
            return cls.of(sums, np.ones_like(sums[0]))
        return cls.of(
            sums, group_means(np.subtract(1, normalised.missing, dtype=np.float32), labels)
        )

    def of_the_rest(self, shares: Array) -> Array:
        """Average a statistic over the other clusters."""
        rest = np.maximum(self.counts.sum(axis=0) - self.counts, 1e-9)
        return ((self.counts * shares).sum(axis=0) - self.counts * shares) / rest


class Contrasts(NamedTuple):
    """Each cluster against the others, in each feature."""

    strength: Array  # by which they are ranked
    difference: Array
    effect: Array
    nearest: Array  # the cluster that comes closest to it, or goes beyond
    effect_nearest: Array


def _rivals(groups: Groups, sign: float) -> Array:
    """Return, for each cluster and feature, the highest of the other clusters; or the lowest."""
    order = np.argsort(np.where(groups.counts > 0, -sign * groups.means, np.inf), axis=0)
    return np.where(np.arange(len(order))[:, None] == order[0], order[1], order[0])


def contrasts(normalised: Normalised, groups: Groups) -> Contrasts:
    """Rank by a t statistic with moderated variances, for the margin over the nearest cluster."""
    counts, means, squares, measured = groups
    total, varying = counts.sum(axis=0), normalised.screen.spreads > 0
    free = np.maximum(total - (counts > 0).sum(axis=0) - normalised.df_used + 1, 0.0)
    within = squares.sum(axis=0)
    typical = trend(normalised.screen.means, within / np.maximum(free, 1), varying & (free >= 1))
    if normalised.shape[1] < scale.WIDE:  # too few features to say what is usual
        typical = np.minimum(typical, normalised.screen.spreads**2)
    prior = (
        PRIOR_DF * np.maximum(normalised.noise_floor(typical), 1e-4 * normalised.screen.spreads**2)
        + 1e-300
    )
    pooled = (within + prior) / (free + PRIOR_DF)
    variances = (squares + PRIOR_DF * pooled) / (np.maximum(counts - 1, 0) + PRIOR_DF)
    rest, others = np.maximum(total - counts, 1e-9), groups.of_the_rest(means)
    compared = (counts > 1e-6) & (rest > 1e-6) & varying
    difference = (means - others) * compared
    error = (
        np.sqrt(variances / np.maximum(counts, 1e-9) + groups.of_the_rest(variances) / rest)
        + 1e-300
    )
    high = difference > 0
    nearest = np.where(high, _rivals(groups, 1.0), _rivals(groups, -1.0))
    margin = (means - np.take_along_axis(means, nearest, 0)) * compared
    shared = _SHARED if normalised.conventions.needs_wide_margins else 0.2
    strength = np.maximum(np.sign(difference) * margin, shared * np.abs(difference)) / error
    strength *= np.where(
        high, measured, groups.of_the_rest(measured) * (_LOW if len(means) > 2 else _MIRRORED)
    )
    # Cohen's d, whose variance is kept from vanishing where a few samples happen to agree.
    scatter = (squares + counts * means**2).sum(axis=0) - counts * means**2 - rest * others**2
    spread = np.sqrt(np.maximum(scatter / np.maximum(total - 2, 1), prior / (free + PRIOR_DF)))
    strength = np.minimum(strength, 1e30).astype(np.float32)  # so that rounding breaks no tie
    return Contrasts(strength, difference, difference / spread, nearest, margin / np.sqrt(pooled))


def _leading(strengths: Array) -> Array:
    count = min(LEADING_MARKERS, len(strengths))
    return strengths >= np.partition(strengths, -count)[-count]


def strong_markers(normalised: Normalised, labels: Array) -> Array:
    """Mark the features that lead some cluster's markers, with a sure and large effect.

    A bloom that spans several clusters marks no single one. So the features that differ most
    between all the clusters count too, if those explain most of their variance.
    """
    if not labels.any():
        return np.zeros(normalised.shape[1], bool)
    groups = Groups.of_normalised(normalised, labels)
    between = (groups.counts * groups.means**2).sum(axis=0).astype(np.float32)
    marks = _leading(between) & (between > groups.squares.sum(axis=0))
    marks[marks] = ~rests_on_one_sample(normalised.entries.columns(np.flatnonzero(marks)))
    statistics = contrasts(normalised, groups)
    for strength, effect in zip(statistics.strength, statistics.effect, strict=True):
        marks |= _leading(strength) & (strength >= MARKER_T) & (np.abs(effect) >= MARKER_EFFECT)
    return marks
