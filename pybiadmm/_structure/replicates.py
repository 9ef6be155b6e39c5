"""The level for a small study: groups of replicates, if they are more than chance."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from .._base.labels import group_means
from .._base.typing import Array
from .agglomerate import ward
from .communities import adopted, silhouette, squares_to

FEW = 12  # samples; too few for a graph of neighbours to show anything
CHANCE = 0.03  # how often samples with no groups may be given a certain number of them


@cache
def _groupings(n: int, k: int) -> int:
    """Count the ways to part n samples into k groups of two or more."""
    if k == 0 or n < 2 * k:
        return int(n == k == 0)
    return k * _groupings(n - 1, k) + (n - 1) * _groupings(n - 2, k - 1)


def _shared(points: Array, rank: int) -> Array:
    """Return the leading principal coordinates of what the samples share.

    A noisy sample is far from all the others, and would take a component for itself. So each
    sample's own part of its distances is fitted along with the components, and taken out.
    """
    n, squares = len(points), squares_to(points, points)
    centring, shared = np.eye(n) - 1 / n, np.zeros((n, 1))
    for _ in range(8):
        rest = (squares - squares_to(shared, shared)).sum(axis=1)
        own = (rest - rest.sum() / (2 * n - 2)) / (n - 2)
        common = (squares - own - own[:, None]) * (1 - np.eye(n))
        values, vectors = np.linalg.eigh(-centring @ common @ centring / 2)
        shared = (vectors * np.sqrt(np.maximum(values, 0.0)))[:, : -rank - 1 : -1]
    return shared[:, values[: -rank - 1 : -1] > 1e-12 * abs(values[-1])]


def _chance(components: Array, labels: Array) -> float:
    """Bound the chance that some grouping follows the components as closely as this one.

    Among samples from one Gaussian, of any covariance, the components point anywhere with equal
    chance. So Wilks' lambda of the first few on the groups has its usual law.
    """
    from scipy.special import fdtrc

    n, q = len(labels), int(labels.max())
    within = components - group_means(components, labels)[labels]
    within /= np.linalg.norm(components, axis=0)
    chances = []
    for r in range(1, min(within.shape[1], n - q - 1) + 1):
        wilks = min(max(np.linalg.det(within[:, :r].T @ within[:, :r]), 1e-200), 1.0)
        t = math.sqrt((r * r * q * q - 4) / (r * r + q * q - 5)) if r * q > 2 else 1.0
        freedom = (n - 1 - (r + q + 1) / 2) * t - (r * q - 2) / 2  # Rao's approximation
        chances.append(fdtrc(r * q, freedom, (wilks ** (-1 / t) - 1) * freedom / (r * q)))
    return min(chances) * len(chances) * _groupings(n, q + 1) if chances else 1.0


def clusters(points: Array) -> Array:
    """Return the grouping least likely to be chance, or a finer one that parts better, or none."""
    n = len(points)
    found = []
    for count in range(2, n // 2 + 2) if n >= 4 else ():
        if not (shared := _shared(points, count - 1)).size:
            break
        labels = ward(shared, np.ones(n)).cut(count)
        grouped = np.bincount(labels)[labels] > 1
        groups = np.unique(labels[grouped], return_inverse=True)[1]
        if not groups.any() or n - len(groups) > n // 4:
            continue
        if not grouped.all():  # outliers are left out of the test, and then adopted
            shared = _shared(points[grouped], groups.max())
        if (chance := _chance(shared, groups) * math.comb(n, len(groups))) < CHANCE:
            found.append((chance, adopted(labels, points, 2)))
    if not found:
        return np.zeros(n, np.int64)
    surest = min(range(len(found)), key=lambda index: found[index][0])
    return max((labels for _, labels in found[surest:]), key=lambda one: silhouette(points, one))
