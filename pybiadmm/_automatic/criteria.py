"""The three criteria that choose a level of the samples' path.

Modularity with the silhouette is for broad clusters of any shape. The BIC of a Gaussian mixture is
for a table whose noise has one variance. A test for replicates is for a small study.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from .._base.jit import kernel
from .._base.labels import group_means, squares_to
from .._base.neighbors import shared_share
from .._base.threads import deferred
from .._base.typing import Array
from .constants import (
    BIC_EXCESS,
    BIC_HANDFUL,
    BIC_MEMBERS,
    CLEAR_SILHOUETTE,
    MANY_POINTS,
    MODULARITY_NEIGHBORS,
    REPLICATE_ALPHA,
    RESOLUTION,
    RESOLUTION_GROWTH,
    SILHOUETTE_WEIGHT,
    SUCCESSION,
    TIE,
    UNASSIGNED_PENALTY,
)
from .convex_path import Level


def neighbor_count(n: int) -> int:
    return min(max(int(MODULARITY_NEIGHBORS * n**0.5), 5), 50, n - 1)


@kernel
def _add_widths(
    squares: Array, rows: Array, sizes: Array, labels: Array, lengths: Array, least: Array
) -> float:
    """Each cluster has one of the `rows` of `squares`: mean squared distances, less `lengths`."""
    for k in range(len(sizes)):
        row = squares[rows[k]]
        for i in range(len(labels)):
            least[i] = row[i] if (row[i] < least[i]) & (labels[i] != k) else least[i]
    widths = 0.0
    for i in range(len(labels)):
        size, own = sizes[labels[i]], squares[rows[labels[i]], i]
        within = math.sqrt(max(lengths[i] + own, 0.0) * size / max(size - 1, 1))
        other = math.sqrt(max(lengths[i] + least[i], 0.0))
        widths += (other - within) / max(within, other, 1e-300) * (size > 1)
    return widths


class Silhouette:
    """The mean silhouette of the points' partitions, with root mean squares for mean distances."""

    def __init__(self, points: Array) -> None:
        self._lengths = np.einsum("ij,ij->i", points, points)
        self._terms = np.column_stack([points, self._lengths])
        self._factors = np.vstack([-2 * points.T, np.ones(len(points))]).copy()

    def _mean(self, squares: Array, rows: Array, labels: Array) -> float:
        sizes, least = np.bincount(labels), np.full(len(labels), np.inf)
        return _add_widths(squares, rows, sizes, labels, self._lengths, least) / len(labels)

    def __call__(self, labels: Array) -> float:
        squares = group_means(self._terms, labels) @ self._factors
        return self._mean(squares, np.arange(len(squares)), labels)

    def of_unions(self, finest: Array, unions: list[Array]) -> list[float]:
        """Each of the `unions` labels the clusters of `finest`. They share most of their own."""
        parts = [np.eye(labels.max() + 1, dtype=bool)[labels].T for labels in unions]
        distinct, places = np.unique(np.vstack(parts), axis=0, return_inverse=True)
        shares = distinct * np.bincount(finest)
        means = shares / shares.sum(axis=1, keepdims=True) @ group_means(self._terms, finest)
        squares = means @ self._factors
        rows = np.split(places.ravel(), np.cumsum([len(part) for part in parts]))
        return [self._mean(squares, rows[k], labels[finest]) for k, labels in enumerate(unions)]


@kernel
def _inside(labels: Array, near: Array, weights: Array) -> float:
    total = 0.0
    for i in range(len(near)):
        for k in range(near.shape[1]):
            total += weights[i, k] * (labels[np.uint64(near[i, k])] == labels[i])
    return total


def _jaccard(near: Array) -> tuple[Array, Array]:
    """Weigh each link by the overlap of the two neighbourhoods. Also return each point's total."""
    n, k = near.shape
    shared = shared_share(near, np.repeat(np.arange(n), k), near.ravel()).reshape(n, k)
    weights = shared / (2 - shared)
    weights /= weights.sum() or 1.0
    return weights, weights.sum(axis=1)


class Score:
    """Scores partitions of the points, on the graph to their `near` neighbours.

    Modularity alone splits a large class and joins small ones that are far apart. The silhouette
    errs the other way in both, so the score is their sum.
    """

    def __init__(
        self, points: Array, near: Array, resolution: float | None = None, threads: int = 1
    ) -> None:
        """Among many points, a second thread weighs the graph while the caller goes on."""
        self.near, self._silhouette = np.ascontiguousarray(near), Silhouette(points)
        self._resolution = resolution or RESOLUTION * (len(near) / 100) ** RESOLUTION_GROWTH
        self._many, self._threaded = len(near) >= MANY_POINTS, threads > 1
        self._graph = cache(deferred(partial(_jaccard, self.near), self._many and self._threaded))

    def _modularity(self, labels: Array) -> float:
        weights, degrees = self._graph()
        shares, inside = np.bincount(labels, degrees), _inside(labels, self.near, weights)
        return float(inside - self._resolution * shares @ shares)

    def __call__(self, labels: Array) -> float:
        return self._modularity(labels) + SILHOUETTE_WEIGHT * self._silhouette(labels)

    def of_nested(self, partitions: list[Array]) -> Iterator[float]:
        """Score partitions whose clusters are all unions of the last one's."""
        finest = partitions[-1]
        count, firsts = finest.max() + 1, np.unique(finest, return_index=True)[1]
        pairs = finest[:, None] * count + finest[self.near]
        links = np.bincount(pairs.ravel(), self._graph()[0].ravel(), count**2).reshape(count, count)
        unions = [labels[firsts] for labels in partitions]
        for labels, width in zip(unions, self._silhouette.of_unions(finest, unions), strict=True):
            inside = links[labels[:, None] == labels].sum()
            shares = np.bincount(labels, links.sum(axis=1))
            yield inside - self._resolution * shares @ shares + SILHOUETTE_WEIGHT * width

    def of_level(self, level: Level) -> float:
        return self(level.labels) - UNASSIGNED_PENALTY * float(level.unassigned.mean())

    def best(self, levels: list[Level]) -> Level:
        """Return the level with the best score, or a finer one whose silhouette is clear.

        Groups of replicates are smaller than a neighbourhood, so modularity cannot see them.
        """
        silhouettes = deferred(
            lambda: [self._silhouette(one.labels) for one in levels], self._many and self._threaded
        )
        rest = [
            self._modularity(one.labels) - UNASSIGNED_PENALTY * one.unassigned.mean()
            for one in levels
        ]
        widths = np.array(silhouettes())
        scores = rest + SILHOUETTE_WEIGHT * widths
        top = int(scores.argmax())
        if self._many:
            soon = np.array([one.gamma for one in levels]) <= SUCCESSION * levels[top].gamma
            top = int(np.flatnonzero(soon & (scores >= scores[top] - TIE))[-1])
        clearest = int(widths[: top + 1].argmax())
        if clearest < top and widths[clearest] >= CLEAR_SILHOUETTE:
            return levels[clearest]._replace(criterion="silhouette")
        return levels[top]._replace(criterion="modularity")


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
