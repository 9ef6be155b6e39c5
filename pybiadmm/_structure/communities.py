"""The level for real clusters, which are broad and of any shape."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.labels import closest, group_means, renumber
from .._base.tree import Tree
from .._base.typing import Array
from .neighbors import shared_share

RESOLUTION = 0.35  # of the modularity, at 100 points; at the usual 1, a broad class is cut up
GROWTH = 0.2  # the power of their number by which it grows, since more points resolve finer types
SILHOUETTE = 0.75  # its weight beside the modularity
REACH = 1.5  # each point has this times sqrt(n) neighbours in the graph that judges a cut
STRAY = 0.5  # a cluster needs this times sqrt(n) members, or 5% of them if that is fewer
CLEAR = 0.6  # a silhouette that puts a level beyond doubt
APART = 4.5  # standard deviations; the halves of one cloud are up to 3.5 apart
_LEVELS = 60
_ROUNDS = 3  # of moving points to their nearest mean
_JUDGES = 1000  # points on which the silhouette is taken


def neighbor_count(n: int) -> int:
    return min(max(int(REACH * n**0.5), 5), 50, n - 1)


def adopted(labels: Array, points: Array, least: float) -> Array:
    """Give each member of a cluster of under `least` to the nearest larger cluster, if any."""
    sizes = np.bincount(labels)
    large = np.flatnonzero(sizes >= least)
    if len(large) in (0, len(sizes)):
        return labels
    strays, labels = sizes[labels] < least, labels.copy()
    labels[strays] = large[closest(points[strays], group_means(points, labels)[large])]
    return renumber(labels)[0]


def squares_to(points: Array, means: Array) -> Array:
    """Return the squared distance from each point to each mean."""
    squares = (means**2).sum(axis=1) - 2 * points @ means.T
    squares += np.einsum("ij,ij->i", points, points)[:, None]
    return np.maximum(squares, 0.0, out=squares)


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


class Level(NamedTuple):
    labels: Array
    score: float
    silhouette: float


def _tidied(labels: Array, points: Array, near: Array) -> Array:
    """Move each point to the nearest mean, if it has a neighbour in that cluster.

    In a plane, the neighbours know a cluster's shape better than its mean does.
    """
    for _ in range(_ROUNDS if points.shape[1] > 2 else 0):
        nearest = closest(points, group_means(points, labels))
        movers = np.flatnonzero(nearest != labels)
        movers = movers[(labels[near[movers]] == nearest[movers, None]).any(axis=1)]
        moved = labels.copy()
        moved[movers] = nearest[movers]
        if not movers.size or np.bincount(moved, minlength=labels.max() + 1).min() < 2:
            break
        labels = moved
    return labels


def levels(tree: Tree, points: Array, near: Array) -> list[Level]:
    """Return the tree's upper levels, from coarse to fine, without their strays.

    Modularity alone splits a large class and joins small ones that are far apart. The silhouette
    errs the other way in both, so the score is their sum.
    """
    (n, k), found = near.shape, []
    shared = shared_share(near, np.repeat(np.arange(n), k), near.ravel()).reshape(n, k)
    weights = shared / (2 - shared)  # Jaccard's index of the two neighbourhoods
    weights /= weights.sum()
    least = max(2.0, min(STRAY * n**0.5, n / 20)) if n > 12 else 1.0
    resolution = RESOLUTION * (n / 100) ** GROWTH
    degrees, cut, count = weights.sum(axis=1), np.zeros(n, np.int64), 1
    for gap in tree.sequence()[: -min(_LEVELS, n) : -1]:
        cut[tree.order[gap + 1 :]] += 1
        if (np.bincount(cut) >= least).sum() > count:
            labels = _tidied(adopted(cut.copy(), points, least), points, near)
            shares, count = np.bincount(labels, degrees), labels.max() + 1
            inside = np.vdot(weights, labels[near] == labels[:, None])
            width = silhouette(points, labels)
            score = inside - resolution * shares @ shares + SILHOUETTE * width
            found.append(Level(labels, score, width))
    return found


def best(found: list[Level]) -> tuple[Array, Array]:
    """Return the level to take, and that with the best score. A finer one wins if beyond doubt.

    Groups of replicates are smaller than a neighbourhood, so modularity cannot see them.
    """
    top = max(range(len(found)), key=lambda index: found[index].score)
    clearest = max(found[top:], key=lambda level: level.silhouette)
    return (clearest if clearest.silhouette >= CLEAR else found[top]).labels, found[top].labels
