"""The criterion where the noise is even: the BIC of Gaussian clusters with the noise's variance."""

from __future__ import annotations

import math

import numpy as np

from .._base.labels import group_means, squares_to
from .._base.typing import Array
from .path import Level

EXCESS = 1.5  # the most variance that the clusters may leave, over that of the noise
MEMBERS = 3.0  # the least mean size of the clusters, once there are more than a handful
_HANDFUL = 6


def _mixture_cost(squares: Array, sizes: Array) -> float:
    """Return minus the log-likelihood of a mixture, from squared distances in its own units."""
    logs = np.log(sizes / sizes.sum()) - squares / 2
    top = logs.max(axis=1)
    return -float((top + np.log(np.exp(logs - top[:, None]).sum(axis=1))).sum())


def _parameter_cost(sizes: Array, variances: Array) -> float:
    """Return the cost, in nats, of stating each cluster's mean and share."""
    means = np.log1p(sizes[:, None] * np.maximum(variances - 1, 0.0)).sum()
    return float(means + len(sizes) * np.minimum(variances, 1.0).sum() + np.log(sizes).sum()) / 2


def _bic(points: Array, trust: Array, labels: Array) -> float:
    sizes, squares = np.bincount(labels), squares_to(points, group_means(points, labels))
    squares *= trust[:, None]
    return _mixture_cost(squares, sizes) + _parameter_cost(sizes, points.var(axis=0))


def _broad_bic(points: Array, trust: Array, labels: Array) -> float:
    """Return the BIC of Gaussian clusters that share a covariance of any shape."""
    (n, r), sizes, means = points.shape, np.bincount(labels), group_means(points, labels)
    within = points - means[labels]
    variances, axes = np.linalg.eigh(within.T @ within / n)
    variances = np.maximum(variances, 1.0)
    axes = axes / np.sqrt(variances)
    fit = _mixture_cost(squares_to(points @ axes, means @ axes) * trust[:, None], sizes)
    shape = r * (r + 1) / 2 * math.log(n) + n * np.log(variances).sum()
    return fit + shape / 2 + _parameter_cost(sizes, points.var(axis=0))


def _leftover(points: Array, trust: Array, labels: Array) -> float:
    """Return the variance within the clusters, less what chance could add to it."""
    freedom = max(len(points) - labels.max() - 1, 1) * points.shape[1]
    squares = trust @ (points - group_means(points, labels)[labels]) ** 2
    return float(squares.sum() / freedom - freedom**-0.5)


def best(points: Array, trust: Array, levels: list[Level]) -> Level | None:
    """Return the level with the least BIC, or None if its clusters are not Gaussian noise.

    Enough small clusters soak up any shape. So they must also do better than fewer broad ones.
    The points' noise has unit variance, and `trust` scales each one's squared distances.
    """
    n = len(points)
    tight = [one for one in levels if _leftover(points, trust, one.labels) <= 2 * EXCESS]
    if not tight:
        return None
    costs = [_bic(points, trust, one.labels) for one in tight]
    chosen = tight[int(np.argmin(costs))]
    if _leftover(points, trust, chosen.labels) > EXCESS:
        return None
    if chosen.n_clusters > max(n / MEMBERS, min(n - 1, _HANDFUL)):
        return None
    coarser = (
        one
        for one in levels
        if one.n_clusters == 1 < chosen.n_clusters or 2 * one.n_clusters <= chosen.n_clusters
    )
    broader = any(_broad_bic(points, trust, one.labels) < min(costs) for one in coarser)
    return None if broader else chosen
