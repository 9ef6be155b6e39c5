"""Rank features by how much more they vary than others of their level."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._base.jit import kernel
from .._base.typing import Array

BINS = 20  # of equal numbers of features, through which the trend is drawn
_LEAST = 50  # features in a bin
_TRIMMED = 6  # from this many samples, a feature's most extreme one is left out of its rank


@kernel
def _add_spreads(values: Array, means: Array, squares: Array, lows: Array, highs: Array) -> None:
    for i in range(len(values)):
        row = values[i]
        for j in range(len(row)):
            entry = np.float64(row[j])
            squares[j] += (entry - means[j]) ** 2
            lows[j] = entry if entry < lows[j] else lows[j]
            highs[j] = entry if entry > highs[j] else highs[j]


class Moments(NamedTuple):
    """Each feature's statistics over the samples."""

    samples: int
    means: Array
    squares: Array  # summed, about the mean
    lows: Array
    highs: Array

    @classmethod
    def of(cls, values: Array) -> Moments:
        means, sums = values.mean(axis=0, dtype=float), np.zeros((3, values.shape[1]))
        sums[1], sums[2] = np.inf, -np.inf
        _add_spreads(np.ascontiguousarray(values), means, *sums)
        return cls(len(values), means, *sums)


class Screen(NamedTuple):
    means: Array
    spreads: Array  # standard deviations; zero for a constant feature
    usual: Array  # the variance that is typical at each feature's level
    ranking: Array  # positions, the most informative first and constant features last
    inherited: bool = False  # whether those two come from a wider table

    @property
    def factors(self) -> Array:
        """What turns a centred feature into z-scores."""
        return 1 / np.where(self.spreads > 0, self.spreads, np.inf)

    def top(self, count: int) -> Array:
        """Return the best features that vary at all, best first."""
        return self.ranking[: max(min(count, np.count_nonzero(self.spreads)), 1)]


def trend(means: Array, variances: Array, varying: Array) -> Array:
    """Return the running median of the variances. Levels that tie are kept in one bin."""
    if not varying.any():
        return np.zeros(len(means))
    order = np.argsort(ordered_means := means[varying])
    ordered_means, ordered = ordered_means[order], variances[varying][order]
    count = max(min(BINS, len(ordered_means) // _LEAST), 1)
    places = np.arange(1, count) / count * (len(ordered_means) - 1)
    edges = np.interp(places, np.arange(len(ordered_means)), ordered_means) + 1e-9 * np.ptp(
        ordered_means
    )
    parts = list(
        pairwise(np.unique([0, *ordered_means.searchsorted(edges, "right"), len(ordered_means)]))
    )
    x = [(ordered_means[(a + b - 1) // 2] + ordered_means[(a + b) // 2]) / 2 for a, b in parts]
    y = [
        (part[(b - a - 1) // 2] + part[(b - a) // 2]) / 2
        for a, b in parts
        for part in [np.sort(ordered[a:b])]
    ]
    return np.interp(means, x, y)


def screened(moments: Moments) -> Screen:
    """Rank by the variance above the trend, so that neither abundance nor one odd sample counts."""
    n, means, squares, lows, highs = moments
    varying = highs - lows > 1e-12 * np.maximum(np.abs(highs), np.abs(lows))
    variances = trimmed = squares * varying / n
    if n >= _TRIMMED:
        extremes = np.maximum(highs - means, means - lows) ** 2 * n / (n - 1)
        trimmed = np.maximum(squares - extremes, 0.0) / (n - 2)
    excess = trimmed - trend(means, trimmed, varying) + 1e-6 * variances
    ranking = np.argsort(np.where(varying, -excess, np.inf), kind="stable")
    return Screen(means, np.sqrt(variances), trend(means, variances, varying), ranking)
