"""The criterion for clusters that are broad and of any shape: modularity with the silhouette."""

from __future__ import annotations

import numpy as np

from .._base.jit import kernel
from .._base.labels import group_means, squares_to
from .._base.typing import Array
from .neighbors import shared_share
from .path import Level

RESOLUTION = 0.45  # of the modularity, at 100 samples; at the usual 1, a broad class is cut up
GROWTH = 0.1  # the power of their number by which it grows, since more samples resolve finer types
SILHOUETTE = 0.75  # its weight beside the modularity
STRAYS = 0.2  # what a level loses for its share of strays, whose labels the path did not give
REACH = 1.5  # each point has this times sqrt(n) neighbours in the graph that judges a level
CLEAR = 0.65  # a silhouette that puts a level beyond doubt
_JUDGES = 1000  # points on which the silhouette is taken


def neighbor_count(n: int) -> int:
    return min(max(int(REACH * n**0.5), 5), 50, n - 1)


def resolution(n: int) -> float:
    return RESOLUTION * (n / 100) ** GROWTH


def silhouette(points: Array, labels: Array) -> float:
    """Return the mean silhouette, with root mean squares for mean distances."""
    sizes, means = np.bincount(labels), group_means(points, labels)
    spreads = np.bincount(labels, np.einsum("ij,ij->i", points, points)) / sizes
    spreads = np.maximum(spreads - (means**2).sum(axis=1), 0.0)
    step = len(points) // _JUDGES + 1
    labels, squares = labels[::step], squares_to(points[::step], means) + spreads
    places, size = np.arange(len(labels)), sizes[labels]
    own = np.sqrt(squares[places, labels] * size / np.maximum(size - 1, 1))
    squares[places, labels] = np.inf
    other = np.sqrt(squares.min(axis=1))
    return float(((other - own) / np.maximum(np.maximum(own, other), 1e-300) * (size > 1)).mean())


@kernel
def _inside(labels: Array, near: Array, weights: Array) -> float:
    total = 0.0
    for i in range(len(near)):
        for k in range(near.shape[1]):
            total += weights[i, k] * (labels[near[i, k]] == labels[i])
    return total


class Score:
    """Scores partitions of the points, on the graph to their `near` neighbours.

    Modularity alone splits a large class and joins small ones that are far apart. The silhouette
    errs the other way in both, so the score is their sum.
    """

    def __init__(self, points: Array, near: Array, resolution: float) -> None:
        n, k = near.shape
        shared = shared_share(near, np.repeat(np.arange(n), k), near.ravel()).reshape(n, k)
        jaccard = shared / (2 - shared)  # of the two neighbourhoods
        self._weights = jaccard / (jaccard.sum() or 1.0)
        self._points, self._near, self._resolution = points, np.ascontiguousarray(near), resolution
        self._degrees = self._weights.sum(axis=1)

    def _modularity(self, labels: Array) -> float:
        shares, inside = (
            np.bincount(labels, self._degrees),
            _inside(labels, self._near, self._weights),
        )
        return float(inside - self._resolution * shares @ shares)

    def __call__(self, labels: Array) -> float:
        return self._modularity(labels) + SILHOUETTE * silhouette(self._points, labels)

    def of_level(self, level: Level) -> float:
        return self(level.labels) - STRAYS * float(level.strays.mean())

    def best(self, levels: list[Level]) -> tuple[Level, str]:
        """Return the level with the best score, or a finer one whose silhouette is CLEAR.

        Groups of replicates are smaller than a neighbourhood, so modularity cannot see them. Also
        return which of the two decided.
        """
        widths = np.array([silhouette(self._points, level.labels) for level in levels])
        rest = [self._modularity(one.labels) - STRAYS * one.strays.mean() for one in levels]
        top = int((rest + SILHOUETTE * widths).argmax())
        clearest = int(widths[: top + 1].argmax())
        if clearest < top and widths[clearest] >= CLEAR:
            return levels[clearest], "silhouette"
        return levels[top], "modularity"
