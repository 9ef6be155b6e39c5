"""The level for a true checkerboard, whose clusters scatter by the noise alone."""

from __future__ import annotations

import math

import numpy as np

from .._base.labels import closest, group_means, renumber
from .._base.tree import Tree
from .._base.typing import Array
from .agglomerate import ward
from .communities import adopted, squares_to
from .replicates import FEW

EXCESS = 1.5  # the most variance that the clusters may leave, over that of the noise
MEMBERS = 3.0  # the least mean size of the clusters, once there are more than a few
_HANDFUL, _MOST = 6, 100  # clusters
_SEEDS = 200  # Ward's rule starts from this many of the tree's clusters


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


def _reassigned(points: Array, labels: Array) -> Array:
    for _ in range(10):
        moved = closest(points, group_means(points, labels))
        if (moved == labels).all():
            break
        labels = moved if np.bincount(moved).all() else renumber(moved)[0]
    return labels


def _merged(points: Array, labels: Array) -> Array:
    return ward(group_means(points, labels), np.bincount(labels)).cut(labels.max())[labels]


def _without_outliers(points: Array, labels: Array) -> Array:
    """One odd row may stand alone. More are adopted, unless clusters are so small anyway."""
    n, sizes = len(labels), np.bincount(labels)
    expected = n * (1 - 1 / len(sizes)) ** (n - 1)
    return labels if (sizes == 1).sum() <= 1 + 2 * expected else adopted(labels, points, 3)


def _first_guess(points: Array, seeds: Array, most: int) -> Array | None:
    """Join the seeds by Ward's rule to a little above the best count, if that leaves only noise."""
    (n, r), variances = points.shape, points.var(axis=0)
    top = ward(group_means(points, seeds), np.bincount(seeds))
    heights = top.with_followers(seeds, np.zeros(n)).measured(points).heights
    scatter = np.append(np.sort(heights)[::-1], 0.0)[:most] ** 2 * variances.sum() * n
    counts = np.arange(1, len(scatter) + 1)
    each = np.log1p(n / counts[:, None] * np.maximum(variances - 1, 0.0)).sum(axis=1) + r
    best = int((scatter + counts * each + n * np.log(counts)).argmin())
    if scatter[best] > 2 * EXCESS * max(n - counts[best], 1) * r:
        return None
    return top.cut(min(best + 4, len(counts)))[seeds]


def clusters(points: Array, trust: Array, tree: Tree, rival: Array) -> Array | None:
    """Return the clusters by BIC, or None if they leave more than noise.

    Enough small clusters soak up any shape. So the model must also do better than broad clusters
    do, whether one or those of `rival`. `trust` scales each row's squared distances.
    """
    sure, seeds = trust > 0, tree.cut(min(len(points), _SEEDS))
    if sure.all():
        return _fitted(points, trust, seeds, rival)
    parts = points[sure], trust[sure], renumber(seeds[sure])[0], renumber(rival[sure])[0]
    if (found := _fitted(*parts)) is None:
        return None
    labels = closest(points, group_means(points[sure], found))
    labels[sure] = found
    return labels


def _fitted(points: Array, trust: Array, seeds: Array, rival: Array) -> Array | None:
    n, r = points.shape
    labels = _first_guess(points, seeds, min(_MOST, n - 1))
    if labels is None:
        return None
    options = []
    while True:
        labels = _reassigned(points, labels)
        options.append((_bic(points, trust, labels), labels))
        best, chosen = min(options, key=lambda option: option[0])
        if not labels.any() or labels.max() < chosen.max() - 1:
            break
        labels = _merged(points, labels)
    sizes = np.bincount(chosen)
    freedom = max(n - len(sizes), 1) * r
    left = (trust @ (points - group_means(points, chosen)[chosen]) ** 2).sum() / freedom
    if left > EXCESS + freedom**-0.5 or len(sizes) > max(n / MEMBERS, min(n - 1, _HANDFUL)):
        return None
    if n > FEW and best > min(_broad_bic(points, trust, one) for one in (rival, 0 * rival)):
        return None
    return _without_outliers(points, chosen)
