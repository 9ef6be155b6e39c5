"""Modularity with the silhouette, which chooses a level of broad clusters of any shape."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from .._base.jit import kernel
from .._base.labels import group_means, renumber
from .._base.neighbors import shared_share
from .._base.threads import deferred
from .._base.typing import Array
from .constants import (
    CLEAR_SILHOUETTE,
    MANY_POINTS,
    MODULARITY_NEIGHBORS,
    RESOLUTION,
    RESOLUTION_GROWTH,
    SILHOUETTE_WEIGHT,
    SUCCESSION,
    TIE,
    UNASSIGNED_PENALTY,
)
from .convex_path import Level


def judging_count(n: int) -> int:
    """Return the neighbours of each point in the graph whose modularity is taken."""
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
        finest, firsts = renumber(partitions[-1])
        count = len(firsts)
        pairs = finest[:, None] * count + finest[self.near]
        links = np.bincount(pairs.ravel(), self._graph()[0].ravel(), count**2).reshape(count, count)
        unions = [renumber(labels[firsts])[0] for labels in partitions]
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
