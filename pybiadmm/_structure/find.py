"""Decide which model describes each axis, and return the two structures."""

from __future__ import annotations

from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np

from .._base.labels import group_means, identical_lines
from .._base.progress import stage
from .._base.spectrum import evenly
from .._base.threads import submit
from .._base.typing import Array
from .._prepare.view import View
from . import communities, crowd, modules, replicates
from .axis import Axis, Structure
from .communities import APART
from .embedding import Embedding, embed

INFORMATIVE = 1000  # features from which the sample clusters are found
STRICTER = 5  # if those show nothing, this many times fewer are tried, down to a few dozen
LANDMARKS = 3000  # more samples are clustered through this many; features, through half as many
CROWDED = 3  # clusters for each direction, beyond which they may be slices of a continuum
PARALLEL = 0.95  # the cosine of two patterns that differ only in strength
READABLE = 30  # the most feature clusters by level, unless the samples are a checkerboard too
_MOST = 100  # rows that are all copies of more than this are not taken for clusters
_FEWEST = 25
_LOOSE = "communities", "none"
_AHEAD = 1e6, 3e8  # cells, between which a helper seeks the modules while the samples are clustered


class Found(NamedTuple):
    structures: tuple[Structure, Structure]
    embeddings: tuple[Embedding, Embedding]

    @property
    def features(self) -> Array:
        assert self.structures[0].features is not None
        return self.structures[0].features


class _Sight(NamedTuple):
    """Both axes, as seen in some of the features."""

    features: Array
    rows: Axis
    columns: Axis


def _sight(view: View, features: Array, threads: int) -> _Sight:
    whole, features = len(features) == view.values.shape[1], np.sort(features)
    values = view.values if whole else view.values.take(features, 1)
    twins = identical_lines(values)
    seen = view.seen(0), view.seen(1)[features]
    rows, columns = embed(values, seen, twins, view.lost, threads)
    return _Sight(features, Axis(rows, LANDMARKS, True), Axis(columns, LANDMARKS // 2))


def _has_gap(points: Array, labels: Array, a: int, b: int) -> bool:
    first, second = points[labels == a], points[labels == b]
    line = first.mean(axis=0) - second.mean(axis=0)
    return bool((line @ line) ** 2 > APART**2 * ((first @ line).var() + (second @ line).var()) / 2)


def _stand_apart(points: Array, labels: Array) -> bool:
    """Say whether there is a gap between a typical cluster and its nearest."""
    means = group_means(points, labels)
    distances = communities.squares_to(means, means)
    np.fill_diagonal(distances, np.inf)
    gaps = [_has_gap(points, labels, a, b) for a, b in enumerate(distances.argmin(axis=1))]
    return 2 * sum(gaps) >= len(gaps)


def _slices_a_module(signal: Array, labels: Array) -> bool:
    """Say whether two clusters are only the stronger and the weaker features of one pattern."""
    means = group_means(signal, labels)
    means /= np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1e-300)
    pairs = np.argwhere(np.triu(means @ means.T, 1) > PARALLEL)
    return not all(_has_gap(signal, labels, a, b) for a, b in pairs)


def _tight(axis: Axis) -> Array | None:
    labels, signal = axis.tight(), axis.signal
    if labels is None or signal is None or labels.max() < CROWDED * (signal.shape[1] + 1):
        return labels
    return labels if _stand_apart(signal, labels) else None


def _by_level(sight: _Sight) -> tuple[Array | None, Structure | None]:
    """Return the samples' labels and the features' structure, where they leave only noise.

    In such a checkerboard a feature's level is signal. Many small clusters can do that for one axis
    of any table. So the samples' count only if the features have such clusters too, and the
    features' alone only if they are few. Features may also have baselines of their own, in an
    otherwise true checkerboard.
    """
    rows, columns = sight.rows, sight.columns
    count = len(columns.points)
    if columns.embedding.exact and count <= (_MOST if rows.embedding.exact else READABLE):
        return _tight(rows), columns.structure(np.arange(count), "exact")
    features, patterned = _tight(columns), columns.embedding.patterned
    baselines = features is None and patterned and columns.embedding.levelled
    if features is None and not baselines:
        return None, None
    samples = _tight(rows)
    if baselines and samples is not None and samples.any():
        columns = Axis(columns.embedding.without_levels(), LANDMARKS // 2)
        features = _tight(columns)
        # The blocks must account for every direction that stands above the noise.
        if features is None or columns.signal is None or features.max() < columns.signal.shape[1]:
            return None, None
    if features is None or (samples is None and features.max() >= READABLE):
        return None, None
    if patterned and not columns.embedding.levelled and columns.signal is not None:
        if samples is None or _slices_a_module(columns.signal, features):
            return samples, None
    if patterned and not features.any():
        return samples, None
    return samples, columns.structure(features, "checkerboard")._replace(model="checkerboard")


def _checkerboard(
    view: View, first: _Sight, threads: int
) -> tuple[_Sight, Array | None, Structure | None]:
    """Test the whole table for a checkerboard; a wide one only if a part of it passes."""
    p = view.values.shape[1]
    if view.scale.depth:  # among genes or proteins, a level is an abundance
        return first, None, None
    if len(first.features) < p:
        part = _sight(view, evenly(view.screen.means, INFORMATIVE), threads)
        if all(own is None for own in _by_level(part)):
            return first, None, None
    whole = first if len(first.features) == p else _sight(view, np.arange(p), threads)
    samples, features = _by_level(whole)
    return first if samples is None else whole, samples, features


def _small_study(axis: Axis, lost: int) -> Structure:
    found = replicates.clusters(axis.points, lost)
    if axis.signal is not None and not axis.signal.size:
        return axis.structure(axis.whole, "none", found.labels)
    if found.chance < replicates.CHANCE:
        return axis.structure(found.labels, "replicates")
    plain = (
        found.labels.any() and communities.silhouette(axis.points, found.labels) > replicates.PLAIN
    )
    if plain and axis.embedding.patterned and not axis.embedding.narrow:
        return axis.structure(found.labels, "weak")
    return axis.structure(axis.whole, "none", found.labels)


def _large_study(axis: Axis) -> Structure:
    """Keep communities if features vary together, or if a gap shows between them all the same."""
    labels, broader = communities.best(axis.levels)
    seen = axis.points if axis.embedding.narrow or axis.signal is None else axis.signal
    if labels.any() and (axis.embedding.patterned or (seen.size and _stand_apart(seen, labels))):
        return axis.structure(labels, "communities", broader)
    return axis.structure(axis.whole, "none", broader)


def _samples(axis: Axis, tight: Array | None, lost: int) -> Structure:
    n = len(axis.points)
    if axis.embedding.exact and n <= _MOST:
        return axis.structure(np.arange(n), "exact")
    if tight is not None and tight.any() and (n > replicates.FEW or np.bincount(tight).min() > 1):
        return axis.structure(tight, "checkerboard")
    found = _small_study(axis, lost) if n <= replicates.FEW else _large_study(axis)
    if tight is not None and not tight.any() and not axis.embedding.narrow and found.n_clusters > 1:
        return found._replace(n_clusters=1, model="none", other=found.n_clusters)
    return found


def _in_fewer(view: View, sight: _Sight, threads: int) -> tuple[_Sight, Structure] | None:
    """Look for groups that few features mark, which the noise of many others can hide."""
    count = len(sight.features) // STRICTER
    while count >= _FEWEST:
        fewer = _sight(view, view.screen.top(count), threads)
        if fewer.rows.embedding.patterned:
            samples = _samples(fewer.rows, None, view.lost)
            if samples.model not in ("none", "weak"):
                return fewer, samples
        count //= STRICTER
    return None


def _of_crowd(view: View, broad: Array, threads: int) -> tuple[Embedding, Structure]:
    """Part the `broad` clusters of very many cells wherever a gap shows."""
    features = np.sort(view.screen.top(crowd.FEATURES))
    compass = crowd.Compass.of(view.values, view.screen, features, threads)
    points = compass.points(view.values, threads)
    axis = Axis(Embedding.of(points, None), LANDMARKS, True)
    found = axis.structure(crowd.types(points, broad), "crowd")
    return axis.embedding, found._replace(features=features)


def groups_of(points: Array) -> Array:
    """Cluster points whose noise has unit variance."""
    axis = Axis(Embedding.of(points, None), LANDMARKS // 2)
    tight = axis.tight()
    return axis.structure(axis.broad if tight is None else tight, "").labels()


def _modules(
    view: View,
    rows: Axis,
    samples: Structure,
    allowed: Array | None,
    early: Future[Any] | None = None,
) -> tuple[Structure, Embedding]:
    stage("finding modules")
    patterned = rows.embedding.patterned or samples.n_clusters > 1
    ready = early.result() if early and not early.cancel() and patterned else None
    found, points = ready or modules.find(view, patterned, allowed)
    return found, Embedding.of(points, None)


def find(view: View, threads: int, population: int = 0) -> Found:
    """Return the structure of the samples, which stand for a `population`, and the features'."""
    stage("finding clusters")
    p, early, all_threads = view.values.shape[1], None, threads
    if threads > 1 and view.scale.depth and _AHEAD[0] < view.values.size < _AHEAD[1]:
        early, threads = submit(modules.find, view, True), threads - 1  # as they nearly always are
    sight = _sight(
        view, np.arange(p) if p <= INFORMATIVE else view.screen.top(INFORMATIVE), threads
    )
    sight, tight, features = _checkerboard(view, sight, threads)
    samples, columns = _samples(sight.rows, tight, view.lost), sight.columns.embedding
    if samples.n_clusters == 1 and tight is None and (fewer := _in_fewer(view, sight, threads)):
        (sight, samples), features = fewer, None
    rows, samples = sight.rows.embedding, samples._replace(features=sight.features)
    if population > crowd.CROWD and samples.model in _LOOSE and crowd.is_shallow(view):
        if (parted := _of_crowd(view, samples.labels(), all_threads))[1].n_clusters > 1:
            rows, samples = parted
    if features is None or len(columns.copies) < p:
        by_pattern, columns = _modules(view, sight.rows, samples, None, early)
        features = features or by_pattern
    return Found((samples, features), (rows, columns))


def find_selected(
    view: View, selected: Array, informative: Array, points: Array, threads: int
) -> Found:
    """Return the structures under the group lasso, whose screening gave the features `points`.

    The samples are compared in the `selected` features, and the others are background.
    """
    stage("finding clusters")
    kept = np.flatnonzero(selected) if selected.any() else np.arange(len(selected))
    rows = _sight(view, kept, threads).rows.embedding
    # The features were kept for varying together, even if only in their level.
    rows = rows._replace(patterned=rows.patterned or informative.sum() > 1)
    columns = Embedding.of(points, identical_lines(view.values)[1])
    sight = _Sight(kept, Axis(rows, LANDMARKS, True), Axis(columns, LANDMARKS // 2))
    tight, features = _by_level(sight)
    samples = _samples(sight.rows, tight, view.lost)
    if features is None:
        features, columns = _modules(view, sight.rows, samples, informative)
    return Found((samples._replace(features=kept), features), (rows, columns))
