"""The criteria that choose a level of the samples' path by a model; `score.py` needs none.

The BIC of a Gaussian mixture is for a table whose noise has one variance. A test for replicates is
for a small study.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from .._base.labels import group_means, squares_to
from .._base.typing import Array
from .constants import (
    BIC_EXCESS,
    BIC_HANDFUL,
    BIC_MEMBERS,
    REPLICATE_ALPHA,
)
from .convex_path import Level
from .score import Silhouette


def _mixture_cost(squares: Array, sizes: Array) -> float:
    """Return minus the log-likelihood of a mixture, from squared distances in its own units."""
    logs = np.log(sizes / sizes.sum()) - squares / 2
    top = logs.max(axis=1)
    return -float((top + np.log(np.exp(logs - top[:, None]).sum(axis=1))).sum())


def _parameter_cost(sizes: Array, variances: Array) -> float:
    """Return the cost, in nats, of stating each cluster's mean and share."""
    means = np.log1p(sizes[:, None] * np.maximum(variances - 1, 0.0)).sum()
    return float(means + len(sizes) * np.minimum(variances, 1.0).sum() + np.log(sizes).sum()) / 2


def _bic(points: Array, sample_weights: Array, labels: Array) -> float:
    sizes, squares = np.bincount(labels), squares_to(points, group_means(points, labels))
    squares *= sample_weights[:, None]
    return _mixture_cost(squares, sizes) + _parameter_cost(sizes, points.var(axis=0))


def _broad_bic(points: Array, sample_weights: Array, labels: Array) -> float:
    """Return the BIC of Gaussian clusters that share a covariance of any shape."""
    (n, r), sizes, means = points.shape, np.bincount(labels), group_means(points, labels)
    within = points - means[labels]
    variances, axes = np.linalg.eigh(within.T @ within / n)
    variances = np.maximum(variances, 1.0)
    axes = axes / np.sqrt(variances)
    fit = _mixture_cost(squares_to(points @ axes, means @ axes) * sample_weights[:, None], sizes)
    shape = r * (r + 1) / 2 * math.log(n) + n * np.log(variances).sum()
    return fit + shape / 2 + _parameter_cost(sizes, points.var(axis=0))


def _leftover(points: Array, sample_weights: Array, labels: Array) -> float:
    """Return the variance within the clusters, less what chance could add to it."""
    freedom = max(len(points) - labels.max() - 1, 1) * points.shape[1]
    squares = sample_weights @ (points - group_means(points, labels)[labels]) ** 2
    return float(squares.sum() / freedom - freedom**-0.5)


def by_bic(points: Array, sample_weights: Array, levels: list[Level]) -> Level | None:
    """Return the level with the least BIC, or None if its clusters are not Gaussian noise.

    Enough small clusters soak up any shape. So they must also do better than fewer broad ones.
    The points' noise has unit variance, and `sample_weights` scales each one's squared distances.
    """
    n = len(points)
    tight = [
        one for one in levels if _leftover(points, sample_weights, one.labels) <= 2 * BIC_EXCESS
    ]
    if not tight:
        return None
    costs = [_bic(points, sample_weights, one.labels) for one in tight]
    chosen = tight[int(np.argmin(costs))]
    if _leftover(points, sample_weights, chosen.labels) > BIC_EXCESS:
        return None
    if chosen.n_clusters > max(n / BIC_MEMBERS, min(n - 1, BIC_HANDFUL)):
        return None
    coarser = (
        one
        for one in levels
        if one.n_clusters == 1 < chosen.n_clusters or 2 * one.n_clusters <= chosen.n_clusters
    )
    broader = any(_broad_bic(points, sample_weights, one.labels) < min(costs) for one in coarser)
    return None if broader else chosen


@cache
def _groupings(n: int, k: int) -> int:
    """Count the ways to part n samples into k groups of two or more."""
    if k == 0 or n < 2 * k:
        return int(n == k == 0)
    return k * _groupings(n - 1, k) + (n - 1) * _groupings(n - 2, k - 1)


def _rivals(labels: Array) -> float:
    """Count the groupings that this one was picked from. Equal groups get half of the chances."""
    n, sizes = len(labels), np.bincount(labels)
    every = _groupings(n, len(sizes))
    if n % len(sizes):
        return every
    equal = math.factorial(n) / math.factorial(sizes[0]) ** len(sizes) / math.factorial(len(sizes))
    return 2 * (every if np.ptp(sizes) else equal)


def shared(points: Array, rank: int) -> Array:
    """Return the leading principal coordinates of what the samples share.

    A noisy sample is far from all the others, and would take a component for itself. So each
    sample's own part of its distances is fitted along with the components, and taken out.
    """
    n, squares = len(points), squares_to(points, points)
    centring, coordinates = np.eye(n) - 1 / n, np.zeros((n, 1))
    for _ in range(8):
        rest = (squares - squares_to(coordinates, coordinates)).sum(axis=1)
        private = (rest - rest.sum() / (2 * n - 2)) / (n - 2)
        common = (squares - private - private[:, None]) * (1 - np.eye(n))
        values, vectors = np.linalg.eigh(-centring @ common @ centring / 2)
        coordinates = (vectors * np.sqrt(np.maximum(values, 0.0)))[:, : -rank - 1 : -1]
    return coordinates[:, values[: -rank - 1 : -1] > 1e-12 * abs(values[-1])]


def _wilks_p_value(components: Array, labels: Array, df_used: int) -> float:
    """Bound the chance that one given grouping follows the components as closely as this one.

    Among samples from one Gaussian, of any covariance, the components point anywhere with equal
    chance. So Wilks' lambda of the first few on the groups has its usual law.
    """
    from scipy.special import fdtrc

    free, q = len(labels) - df_used, int(labels.max())
    within = components - group_means(components, labels)[labels]
    within /= np.linalg.norm(components, axis=0)
    p_values = []
    for r in range(1, min(within.shape[1], free - q) + 1):
        wilks = min(max(np.linalg.det(within[:, :r].T @ within[:, :r]), 1e-200), 1.0)
        t = math.sqrt((r * r * q * q - 4) / (r * r + q * q - 5)) if r * q > 2 else 1.0
        freedom = (free - (r + q + 1) / 2) * t - (r * q - 2) / 2  # Rao's approximation
        p_values.append(fdtrc(r * q, freedom, (wilks ** (-1 / t) - 1) * freedom / (r * q)))
    return min(p_values) * len(p_values) if p_values else 1.0


def _p_value(points: Array, level: Level, df_used: int) -> float:
    """Test the assigned points, allowing for all the groupings that could have been picked."""
    n, groups = len(points), level.labels[~level.unassigned]
    if n - len(groups) > n // 4:
        return math.inf
    components = shared(points[~level.unassigned], level.n_clusters - 1)
    return _wilks_p_value(components, groups, df_used) * _rivals(groups) * math.comb(n, len(groups))


def by_replicates(points: Array, levels: list[Level], df_used: int) -> Level | None:
    """Return the level least likely to be chance, or a finer and clearer one that is sure too.

    No level is sure if every p-value is above CHANCE. The levels run from fine to coarse.
    """
    tested = [(_p_value(points, one, df_used), one) for one in levels]
    if not (sure := [pair for pair in tested if pair[0] < REPLICATE_ALPHA]):
        return None
    surest = min(range(len(sure)), key=lambda index: sure[index][0])
    silhouette = Silhouette(points)
    return max((one for _, one in sure[: surest + 1]), key=lambda one: silhouette(one.labels))
