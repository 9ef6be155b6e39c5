"""The level for a small study: groups of replicates."""

from __future__ import annotations

import math
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._base.labels import group_means
from .._base.typing import Array
from .agglomerate import ward
from .communities import adopted, silhouette, squares_to

FEW = 16  # samples; too few for a graph of neighbours to show anything
CHANCE = 0.03  # how often samples with no groups may be given a certain number of them
PLAIN = 0.25  # a silhouette that independent noise does not reach, so that a split is worth giving
_LISTED = 12  # the most samples of which every equal grouping can be tried


class Grouping(NamedTuple):
    labels: Array
    chance: float  # that samples without groups would part as well


@cache
def _groupings(n: int, k: int) -> int:
    """Count the ways to part n samples into k groups of two or more."""
    if k == 0 or n < 2 * k:
        return int(n == k == 0)
    return k * _groupings(n - 1, k) + (n - 1) * _groupings(n - 2, k - 1)


@cache
def _balanced(n: int, size: int) -> Array:
    """Return the labels of every way to part n samples into groups of this size."""
    if n == size:
        return np.zeros((1, n), np.int8)
    rests, ways = _balanced(n - size, size) + 1, []
    for others in combinations(range(1, n), n - size):
        ways.append(np.zeros((len(rests), n), np.int8))
        ways[-1][:, others] = rests
    return np.concatenate(ways)


def _rivals(labels: Array) -> float:
    """Count the groupings that this one was picked from. Equal groups get half of the chances."""
    n, sizes = len(labels), np.bincount(labels)
    every = _groupings(n, len(sizes))
    if n % len(sizes):
        return every
    equal = math.factorial(n) / math.factorial(sizes[0]) ** len(sizes) / math.factorial(len(sizes))
    return 2 * (every if np.ptp(sizes) else equal)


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


def _nested(points: Array, lost: int) -> list[Grouping]:
    """Return Ward's grouping for each count, coarsest first."""
    n, found = len(points), []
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
        chance = _chance(shared, groups, lost) * _rivals(groups) * math.comb(n, len(groups))
        found.append(Grouping(adopted(labels, points, 2), chance))
    return found


def _components(points: Array) -> Array:
    left, values, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    return left[:, values > 1e-6 * values[0]]


def _refines(coarse: Array, fine: Array, points: Array, lost: int) -> bool:
    """Say whether `fine` parts the groups of `coarse` further, by more than chance."""
    count, added = coarse.max() + 1, fine.max() - coarse.max()
    if added <= 0 or len(np.unique(fine * count + coarse)) > fine.max() + 1:
        return False
    from scipy.special import betainc

    leading = _components(points - group_means(points, coarse)[coarse])[:, :1]
    left = float(((leading - group_means(leading, fine)[fine]) ** 2).sum())
    if not leading.size or (free := len(fine) - lost - fine.max()) < 1:
        return False
    parts = [np.unique(fine[coarse == k], return_inverse=True)[1] for k in range(count)]
    rivals = math.prod(_rivals(own) for own in parts if own.any())
    return bool(betainc(free / 2, added / 2, min(left, 1.0)) * rivals < CHANCE)


def _crossed(points: Array, lost: int) -> Grouping | None:
    """Return the stronger factor of a design in which two are crossed, if it is such a one.

    No two samples are then replicates. But each factor's groups are equal, and lie within the
    leading components, however those mix the two.
    """
    n, components, best = len(points), _components(points), None
    for count in range(2, n // 2 + 1):
        rank = count + n // count - 2
        if n % count or rank >= min(components.shape[1], n - lost - 1):
            continue
        ways, near = _balanced(n, n // count), components[:, :rank] @ components[:, :rank].T
        labels = ways[_within(ways, near).argmax()].astype(np.int64)
        chance = _chance(components[:, :rank], labels, lost) * _rivals(labels)
        if best is None or chance < best.chance:
            best = Grouping(labels, chance)
    if best is None or best.chance >= CHANCE:
        return None
    ways = _balanced(n, best.labels.max() + 1)
    ways = ways[_within(ways, best.labels[:, None] == best.labels) == 0]
    centred = points - points.mean(axis=0)
    factors = best.labels, ways[_within(ways, centred @ centred.T).argmax()].astype(np.int64)
    strengths = [(group_means(centred, own)[own] ** 2).sum() / own.max() for own in factors]
    return best._replace(labels=factors[int(np.argmax(strengths))])


def _within(ways: Array, affinities: Array) -> Array:
    """Sum, for each grouping, the affinities of the pairs that it keeps together."""
    heads, tails = np.triu_indices(len(affinities), 1)
    return (ways[:, heads] == ways[:, tails]) @ affinities[heads, tails].astype(float)


def clusters(points: Array, lost: int) -> Grouping:
    """Return the grouping least likely to be chance, or a finer one that is sure as well.

    If none is sure, return the one that parts best, with its chance; or one group, if too few.
    """
    found = _nested(points, lost)
    sure = [one for one in found if one.chance < CHANCE]
    if not sure:
        whole = Grouping(np.zeros(len(points), np.int64), 1.0)
        crossed = _crossed(points, lost) if found and len(points) <= _LISTED else None
        return crossed or max(found, key=lambda one: silhouette(points, one.labels), default=whole)
    surest = min(range(len(sure)), key=lambda index: sure[index].chance)
    best = max(sure[surest:], key=lambda one: silhouette(points, one.labels))
    for one in sure:
        best = one if _refines(best.labels, one.labels, points, lost) else best
    return best
