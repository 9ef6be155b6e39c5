"""The clusters of points whose noise is known: the samples, or the features of a checkerboard."""

from __future__ import annotations

import numpy as np

from .._base.typing import Array
from . import bic, graph, replicates
from .axis import Axis, landmarks
from .embedding import Embedding
from .path import MOST_CLUSTERS, Level
from .structure import Structure

LANDMARKS = 12_000  # of more samples, so many are in the problem
STRAY = 0.35  # a cluster needs this times sqrt(n) members, or 5% of them if that is fewer


def least_size(n: int) -> float:
    return max(2.0, min(STRAY * n**0.5, n / 20))


def _coordinates(points: Array) -> Array:
    """In a small study, take out each sample's own noise, and let strong components count more."""
    if not 4 <= len(points) <= replicates.FEW:
        return points
    shared = replicates.shared(points, len(points) // 2)
    strengths = np.linalg.norm(shared, axis=0)
    return shared * np.sqrt(strengths / strengths[0]) if shared.size else points


def _traced(embedding: Embedding, points: Array, most: int, threads: int) -> Axis:
    marks = landmarks(points, most)
    neighbors = graph.neighbor_count(len(marks))
    return Axis(points, embedding.copies, marks, _coordinates(points[marks]), neighbors, threads)


def _by_bic(axis: Axis, embedding: Embedding) -> Level | None:
    n, path = len(axis.traced), axis.path
    assert embedding.signal is not None
    sizes = {least_size(n), 2.0} | ({1.0} if n <= 3 * MOST_CLUSTERS else set())
    levels = [path.whole(2), *(level for least in sorted(sizes) for level in path.levels(least))]
    return bic.best(embedding.signal[axis.traced], embedding.trust[axis.traced], levels)


def _chosen(axis: Axis, embedding: Embedding, lost: int) -> tuple[Level, str]:
    n, path = len(axis.traced), axis.path
    if embedding.is_noise:
        return path.whole(least_size(n)), "bic"
    levels = list(path.levels(least_size(n)))
    if n <= replicates.FEW and (level := replicates.best(axis.points[axis.traced], levels, lost)):
        return level, "replicates"
    if not levels or not (embedding.patterned or embedding.narrow):
        return path.whole(least_size(n)), "modularity"
    return axis.score.best(levels)


def _settled(axis: Axis, level: Level, criterion: str) -> Structure:
    level, decided = axis.certified(level)
    found = axis.structure(level, decided, criterion, axis.spread(level))
    return found._replace(others=axis.others(found))


def as_blocks(embedding: Embedding, most: int, threads: int) -> Structure | None:
    """Return the clusters that leave only even noise, as a checkerboard's do, if there are such.

    A line's level is then signal. At `most` so many lines are in the problem.
    """
    if embedding.exact and len(embedding.points) <= MOST_CLUSTERS:  # copies, with no noise
        axis = _traced(embedding, embedding.points, most, threads)
        return _settled(axis, next(axis.path.levels(1), axis.path.whole(1)), "exact")
    if embedding.signal is None or not embedding.even:
        return None
    plain = embedding.is_noise or embedding.narrow
    axis = _traced(embedding, embedding.points if plain else embedding.signal, most, threads)
    level = axis.path.whole(2) if embedding.is_noise else _by_bic(axis, embedding)
    return _settled(axis, level, "bic") if level else None


def clusters(embedding: Embedding, lost: int, threads: int) -> Structure:
    """Return clusters of any shape. Centring and adjusting have taken `lost` degrees of freedom."""
    axis = _traced(embedding, embedding.points, LANDMARKS, threads)
    return _settled(axis, *_chosen(axis, embedding, lost))


def groups_of(points: Array) -> Array:
    """Cluster points whose noise has unit variance."""
    embedding = Embedding.of(points, None)
    return (as_blocks(embedding, LANDMARKS, 1) or clusters(embedding, 1, 1)).labels()
