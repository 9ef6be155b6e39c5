"""The criterion for a small study: a test of whether a level's clusters are replicates."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from .._base.labels import group_means, squares_to
from .._base.typing import Array
from .modularity import silhouette
from .path import Level

FEW = 16  # samples; so few have too few neighbours for modularity to be trusted first
CHANCE = 0.03  # how often samples with no groups may be given a certain number of them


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
    centring, found = np.eye(n) - 1 / n, np.zeros((n, 1))
    for _ in range(8):
        rest = (squares - squares_to(found, found)).sum(axis=1)
        own = (rest - rest.sum() / (2 * n - 2)) / (n - 2)
        common = (squares - own - own[:, None]) * (1 - np.eye(n))
        values, vectors = np.linalg.eigh(-centring @ common @ centring / 2)
        found = (vectors * np.sqrt(np.maximum(values, 0.0)))[:, : -rank - 1 : -1]
    return found[:, values[: -rank - 1 : -1] > 1e-12 * abs(values[-1])]


def _chance(components: Array, labels: Array, lost: int) -> float:
    """Bound the chance that one given grouping follows the components as closely as this one.

    Among samples from one Gaussian, of any covariance, the components point anywhere with equal
    chance. So Wilks' lambda of the first few on the groups has its usual law.
    """
    from scipy.special import fdtrc

    free, q = len(labels) - lost, int(labels.max())
    within = components - group_means(components, labels)[labels]
    within /= np.linalg.norm(components, axis=0)
    chances = []
    for r in range(1, min(within.shape[1], free - q) + 1):
        wilks = min(max(np.linalg.det(within[:, :r].T @ within[:, :r]), 1e-200), 1.0)
        t = math.sqrt((r * r * q * q - 4) / (r * r + q * q - 5)) if r * q > 2 else 1.0
        freedom = (free - (r + q + 1) / 2) * t - (r * q - 2) / 2  # Rao's approximation
        chances.append(fdtrc(r * q, freedom, (wilks ** (-1 / t) - 1) * freedom / (r * q)))
    return min(chances) * len(chances) if chances else 1.0


def _p_value(points: Array, level: Level, lost: int) -> float:
    """Allow for all the groupings that could have been picked. Strays are left out of the test."""
    n, groups = len(points), level.labels[~level.strays]
    if n - len(groups) > n // 4:
        return math.inf
    components = shared(points[~level.strays], level.n_clusters - 1)
    return _chance(components, groups, lost) * _rivals(groups) * math.comb(n, len(groups))


def best(points: Array, levels: list[Level], lost: int) -> Level | None:
    """Return the level least likely to be chance, or a finer and clearer one that is sure too.

    None is sure if every p-value is above CHANCE. The levels run from fine to coarse.
    """
    tested = [(_p_value(points, one, lost), one) for one in levels]
    if not (sure := [pair for pair in tested if pair[0] < CHANCE]):
        return None
    surest = min(range(len(sure)), key=lambda index: sure[index][0])
    return max(
        (one for _, one in sure[: surest + 1]), key=lambda one: silhouette(points, one.labels)
    )
