"""Decide which model describes each axis, and return the two structures."""

from __future__ import annotations

import numpy as np

from .._base.labels import group_means
from .._base.progress import stage
from .._base.typing import Array
from . import communities, replicates
from .axis import Axis, Structure
from .embedding import Embedding
from .spectrum import NARROW

LANDMARKS = 3000  # more samples are clustered through this many; features, through half as many
APART = 4.5  # standard deviations; the halves of one cloud are up to 3.5 apart
CROWDED = 3  # clusters for each direction, beyond which they may be slices of a continuum
SHOWN = 0.65  # feature clusters keep this share of what finer ones would show of the samples'
READABLE = 30  # the most feature clusters, unless the table is a true checkerboard
_MOST = 100  # rows that are all copies of more than this are not taken for clusters


def _stand_apart(points: Array, labels: Array) -> bool:
    """Say whether there is a gap between a typical cluster and its nearest."""
    means, gaps = group_means(points, labels), []
    for a, distances in enumerate(communities.squares_to(means, means)):
        distances[a] = np.inf
        b = distances.argmin()
        first, second = (points[labels == c] @ (means[a] - means[b]) for c in (a, b))
        gaps.append(distances[b] ** 2 > APART**2 * (first.var() + second.var()) / 2)
    return 2 * sum(gaps) >= len(gaps)


def _tight(axis: Axis) -> Array | None:
    labels, signal = axis.tight(), axis.signal
    if labels is None or signal is None or labels.max() < CROWDED * (signal.shape[1] + 1):
        return labels
    return labels if _stand_apart(signal, labels) else None


def _checkerboard(rows: Axis, columns: Axis) -> tuple[Array | None, Array | None]:
    """Return each axis's clusters if they leave only noise.

    Many small clusters can do that for one axis of any table. So the samples' count only if the
    features have such clusters too, and the features' alone only if they are few.
    """
    features = _tight(columns)
    samples = None if features is None else _tight(rows)
    many = features is not None and samples is None and features.max() >= READABLE
    return samples, None if many else features


def _broad(axis: Axis, labels: Array) -> Array:
    """Keep communities if features vary together, or if a gap shows between them all the same."""
    seen = axis.points if axis.embedding.narrow or axis.signal is None else axis.signal
    if not labels.any() or axis.embedding.patterned:
        return labels
    many = len(labels) > replicates.FEW
    return labels if many and seen.size and _stand_apart(seen, labels) else axis.whole


def _samples(axis: Axis, tight: Array | None) -> tuple[Array, str]:
    n = len(axis.points)
    if axis.embedding.exact and n <= _MOST:
        return np.arange(n), "exact"
    if tight is not None and (n > replicates.FEW or np.bincount(tight).min() > 1):
        if tight.any() or not axis.embedding.narrow:
            return tight, "checkerboard"
    if n <= replicates.FEW and (axis.signal is None or axis.signal.size):
        return replicates.clusters(axis.points), "replicates"
    return _broad(axis, axis.broad), "communities"


def _features(axis: Axis, tight: Array | None, view: Array, rows: Array) -> tuple[Array, str]:
    """Of the levels that are few enough to read, take only those that show the sample clusters."""
    if axis.embedding.exact and len(axis.points) <= (_MOST if rows.any() else READABLE):
        return np.arange(len(axis.points)), "exact"
    if tight is not None and (tight.any() or not axis.embedding.patterned):
        return tight, "checkerboard"
    levels = [level for level in axis.levels if level.labels.max() < READABLE]
    if not rows.any() or not (axis.embedding.patterned or view.shape[1] <= NARROW):
        return _broad(axis, communities.best(levels)), "communities"
    sizes, means = np.bincount(rows), group_means(view, rows)
    contrasts = np.empty((len(axis.embedding.points), len(sizes)))
    contrasts[axis.embedding.copies] = (means - sizes @ means / len(rows)).T * np.sqrt(sizes)
    contrasts = contrasts[axis.marks]
    shown = [np.bincount(c) @ (group_means(contrasts, c) ** 2).sum(axis=1) for c, *_ in levels]
    levels = [level for level, part in zip(levels, shown, strict=True) if part >= SHOWN * shown[-1]]
    return communities.best(levels), "communities"


def groups_of(points: Array) -> Array:
    """Cluster points whose noise has unit variance."""
    axis = Axis(Embedding.of(points, None), LANDMARKS // 2)
    tight = axis.tight()
    return axis.structure(axis.broad if tight is None else tight, "").labels()


def find(view: Array, embeddings: tuple[Embedding, Embedding]) -> tuple[Structure, Structure]:
    """Return the structure of the samples and of the features of a complete table."""
    stage("finding clusters")
    rows, columns = Axis(embeddings[0], LANDMARKS), Axis(embeddings[1], LANDMARKS // 2)
    tight = _checkerboard(rows, columns)
    samples = rows.structure(*_samples(rows, tight[0]))
    return samples, columns.structure(*_features(columns, tight[1], view, samples.labels()))
