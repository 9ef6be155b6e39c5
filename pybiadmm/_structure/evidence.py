"""A BIC for partitions of one axis, on its denoised coordinates."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._solvers.labels import group_means
from .._typing import Array
from .embedding import Embedding

_FEW = 12  # so few rows cannot show that the checkerboard model fails
_BROAD = 1e3  # added to the broad model's scores, so that the checkerboard model ranks first
_SHATTERED = 2e3  # and to partitions too fine for either
_DIRECTIONS = 8
_PLENTY = 1000  # more rows than this do not make a further broad cluster cheaper
_RESOLUTION = 0.08  # the share of the total variance that the broad model treats as blur


def tight_limit(n: int) -> float:
    """Return the most clusters of n rows that still count as a checkerboard."""
    return max(1.5 * math.sqrt(n), _FEW)


class Score(NamedTuple):
    value: float  # nats per row; lower is better
    floor: float  # no coarser partition scores below this under the same model
    is_tight: bool = False  # scored under the checkerboard model
    settled: bool = False  # only noise is left within the clusters, and no merge would help


class Evidence:
    """Scores partitions of the rows of an embedding.

    In the checkerboard model, rows scatter round their cluster's mean by the noise alone. It
    applies if a few clusters leave little more than that scatter. Real clusters are mostly
    broader, and it would cut them to pieces. They get the broad model: a common covariance of
    any shape, blurred so that only differences of a visible size count.

    `contrasts`, from the function of that name, belongs to the feature axis.
    """

    def __init__(self, embedding: Embedding, contrasts: Array | None = None) -> None:
        self.points = embedding.points - embedding.points.mean(axis=0)
        self._structured, self._contrasts = embedding.structured, contrasts
        n = len(self.points)
        self._spread = (self.points**2).mean(axis=0)
        self._scatter = self.points.T @ self.points
        self._log_factorials = np.concatenate([[0.0], np.cumsum(np.log(np.arange(1, 2 * n + 1)))])
        self._most = tight_limit(n) if embedding.noise_known else 0
        self._seen: dict[bytes, Score] = {}

    def __call__(self, labels: Array) -> Score:
        key = labels.tobytes()
        if key not in self._seen:
            self._seen[key] = self._score(labels)
        return self._seen[key]

    def _naming(self, sizes: Array) -> float:
        """Return the cost of stating the labels, under a flat prior on the clusters' shares."""
        n, k, logs = len(self.points), len(sizes), self._log_factorials
        return float(logs[n + k - 1] - logs[k - 1] - logs[k] - logs[sizes].sum())

    def _mean_cost(self, sizes: Array) -> Array:
        """Return the cost of stating each cluster's mean."""
        signal = np.log1p(sizes[:, None] * np.maximum(self._spread - 1, 0.0)).sum(axis=1)
        return (signal + np.minimum(self._spread, 1.0).sum()) / 2

    def _merge_helps(self, sizes: Array, means: Array) -> bool:
        """Say whether joining some two clusters might lower the checkerboard model's score."""
        i, j = np.triu_indices(len(sizes), 1)
        a, b, logs = sizes[i], sizes[j], self._log_factorials
        loss = a * b / (a + b) * ((means[i] - means[j]) ** 2).sum(axis=1) / 2
        costs = self._mean_cost(sizes)
        saving = costs[i] + costs[j] - self._mean_cost(a + b) + logs[a + b] - logs[a] - logs[b]
        return bool((loss < saving + math.log(len(self.points))).any())

    def _is_checkerboard(self, labels: Array, sizes: Array, means: Array, scatter: float) -> bool:
        """Say whether the clusters leave only noise.

        Enough clusters soak up any shape. So unless they stand well apart, the more there are, the
        less excess is allowed. Few may be singletons, and most rows must share in the scatter,
        which skewed counts do not.
        """
        k = len(sizes)
        if not self._most or scatter > 2 or k > 300 or (sizes == 1).sum() > 2 + k / 3:
            return False
        if k > self._most or scatter > 2 - 0.85 * k / self._most:
            norms = (means**2).sum(axis=1)
            gaps = np.sort(norms[:, None] + norms - 2 * means @ means.T, axis=1)[:, min(1, k - 1)]
            if scatter > 1.5 or np.median(gaps) < 25 + 2 * means.shape[1]:
                return False
        squares = ((self.points - means[labels]) ** 2).sum(axis=1)
        return bool(np.median(squares) + 1e-3 >= squares.mean() / 4)

    def _hidden(self, labels: Array, sizes: Array) -> float:
        """Charge for feature clusters that average away most of what sets the samples apart."""
        if self._contrasts is None:
            return 0.0
        shown = sizes @ (group_means(self._contrasts, labels) ** 2).sum(axis=1)
        return 8 * max(0.5 - float(shown), 0.0)

    def _score(self, labels: Array) -> Score:
        sizes = np.bincount(labels)
        (n, r), k = self.points.shape, len(sizes)
        if not self._structured:
            return Score(math.log(k), 0.0, True, k == 1)
        if k > max(self._most, n / 2, n * (n <= _FEW)):
            return Score(_SHATTERED + k / n, -math.inf)
        means, naming = group_means(self.points, labels), self._naming(sizes)
        within = self._scatter - (means.T * sizes) @ means
        squares, hidden = max(float(np.trace(within)), 0.0), self._hidden(labels, sizes)
        scatter = squares / max((n - k) * r, 1)  # 1 if only noise is left
        if n <= _FEW or self._is_checkerboard(labels, sizes, means, scatter):
            value = (squares / 2 + naming + self._mean_cost(sizes).sum()) / n + hidden
            settled = scatter <= 1.2 and k <= 100 and not self._merge_helps(sizes, means)
            return Score(value, squares / 2 / n, True, settled)
        d = min(_DIRECTIONS, r)
        blur = max(_RESOLUTION * self._spread.sum(), 0.5) * np.eye(d)
        fit = _BROAD + np.linalg.slogdet(within[:d, :d] / (n - k) + blur)[1] / 2
        counted = min(n, _PLENTY)
        value = fit + naming / 2 / n + 2 * k * math.log(counted) / counted + hidden
        return Score(value, fit if k <= self._most or not self._most else -math.inf)


def contrasts(view: Array, rows: Array) -> Array | None:
    """Return each feature's means over the sample clusters, scaled to unit signal, if any."""
    sizes = np.bincount(rows)
    n, k = len(rows), len(sizes)
    if not 1 < k <= n / 2:
        return None
    centred = view - view.mean(axis=0)
    profiles = group_means(centred, rows) * np.sqrt(sizes)[:, None]
    between = np.vdot(profiles, profiles)
    signal = between - (np.vdot(centred, centred) - between) * (k - 1) / (n - k)
    return profiles.T / math.sqrt(signal) if signal > 0 else None
