"""The clusters of points whose noise is known: the samples, or the features of a checkerboard."""

from __future__ import annotations

import numpy as np

from .._base.typing import Array
from . import bic, modularity, replicates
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


def traced(embedding: Embedding, points: Array, most: int, threads: int) -> Axis:
    marks = landmarks(points, most)
    return Axis(points, embedding.copies, marks, _coordinates(points[marks]), threads=threads)


def by_bic(axis: Axis, embedding: Embedding) -> Level | None:
    """Return the level whose clusters leave only noise, if there is one."""
    n, path = len(axis.traced), axis.path
    if embedding.exact and n <= MOST_CLUSTERS:  # copies of a few lines, with no noise to remove
        return next(path.levels(1), path.whole(1))
    if embedding.signal is None or not embedding.even:
        return None
    sizes = {least_size(n), 2.0} | ({1.0} if n <= 3 * MOST_CLUSTERS else set())
    levels = [path.whole(2), *(level for least in sorted(sizes) for level in path.levels(least))]
    return bic.best(embedding.signal[axis.traced], embedding.trust[axis.traced], levels)


def _chosen(axis: Axis, embedding: Embedding, lost: int, blocks: bool) -> tuple[Level, str]:
    n, path = len(axis.traced), axis.path
    if embedding.is_noise and not embedding.exact:
        return path.whole(least_size(n)), "bic"
    if (blocks or embedding.exact) and (level := by_bic(axis, embedding)):
        return level, "exact" if embedding.exact else "bic"
    levels = list(path.levels(least_size(n)))
    if n <= replicates.FEW and (level := replicates.best(axis.points[axis.traced], levels, lost)):
        return level, "replicates"
    if not levels or not (embedding.patterned or embedding.narrow):
        return path.whole(least_size(n)), "modularity"
    return axis.score.best(levels, modularity.CLEAR)


def settled(axis: Axis, level: Level, criterion: str) -> Structure:
    level, decided = axis.certified(level)
    return axis.structure(level, decided, criterion, axis.spread(level))


def clusters(embedding: Embedding, lost: int, blocks: bool, threads: int) -> Structure:
    """Trace the path, and take the level of the first criterion that applies.

    `blocks` says whether the table could be a checkerboard, in which a line's level is signal.
    Centring and adjusting have taken `lost` degrees of freedom.
    """
    points, signal = embedding.points, embedding.signal
    if blocks and embedding.even and not embedding.narrow and signal is not None and signal.size:
        points = signal
    axis = traced(embedding, points, LANDMARKS, threads)
    found = settled(axis, *_chosen(axis, embedding, lost, blocks))
    return found._replace(others=axis.others(found))


def groups_of(points: Array) -> Array:
    """Cluster points whose noise has unit variance."""
    return clusters(Embedding.of(points, None), 1, True, 1).labels()
