"""The automatic route, from a table to the clusters of both its axes.

`cluster_table` normalises and embeds the table, and `cluster_axis` is what it does for each axis:
neighbour weights, convex path, choice of a level, certificate.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.graph import Graph
from .._base.messages import stage
from .._base.neighbors import nearest
from .._base.threads import deferred
from .._base.typing import Array
from .._prepare.normalise import Normalised
from .._prepare.ordering import in_canonical_order
from .._problem.spec import Spec
from .._solvers.problem import Settings
from . import modules, samples
from .axis import AxisClustering, CertifiedLevel, Clusterings, Points
from .constants import GROSS_MADS, MOST_BLOCK_FEATURES, MOST_SAMPLES
from .contrasts import strong_markers
from .convex_path import ConvexPath, Level
from .embedding import Embedding
from .neighbor_weights import neighbor_weights
from .score import Score, judging_count

Criterion = Callable[[ConvexPath, Score], Level | None]
_CONCURRENT_BYTES = 1.2e9  # up to so many, memory allows both axes to be worked on at once


class Clustering(NamedTuple):
    """The clusters of both axes, and what they were found in."""

    axes: Clusterings
    embeddings: tuple[Embedding, Embedding]
    normalised: Normalised


class _Blocks(NamedTuple):
    """The clusters of each axis that leave only even noise, and the features' embedding."""

    rows: AxisClustering | None
    columns: AxisClustering | None
    features: Embedding

    @property
    def is_checkerboard(self) -> bool:
        return all(axis is not None and axis.n_clusters > 1 for axis in (self.rows, self.columns))


def cluster_table(spec: Spec) -> Clustering:
    """Cluster a table as one of three cases: symmetric, a checkerboard, or samples and modules."""
    settings, normalised = spec.path_settings(), spec.normalised()
    if (mirror := spec.mirror) is not None:
        return _cluster_symmetric(normalised, mirror, settings)
    table, orders = in_canonical_order(normalised)
    module_path = _start_modules(table, settings)
    stage("finding clusters")
    embedded = samples.embed_samples(table, settings.threads)
    blocks = _blocks_of_table(table, embedded, settings)
    rows = blocks.rows or _clusters(embedded.rows, table.df_used, settings)
    if blocks.columns:  # a checkerboard
        columns, features = blocks.columns, blocks.features
    else:
        stage("finding modules")
        markers = strong_markers(table, rows.labels())
        candidates = module_path(embedded.rows.patterned or rows.n_clusters > 1)
        columns, features = candidates.settled(table, markers), candidates.embedding()
    rows = rows.reordered(orders[0])._replace(features=np.sort(orders[1][embedded.features]))
    embeddings = embedded.rows.reordered(orders[0]), features.reordered(orders[1])
    return Clustering((rows, columns.reordered(orders[1])), embeddings, normalised)


def neighborhood(points: Points, threads: int) -> tuple[Score, Graph]:
    """Return the score of an axis's partitions, and its weights. Both come from its neighbours."""
    count = max(points.n_neighbors, judging_count(len(points.members)))
    near = nearest(points.coordinates, count, threads, exact=False)
    score = Score(points.coordinates, near, threads=threads)
    return score, neighbor_weights(points.coordinates, near[:, : points.n_neighbors])


def cluster_axis(
    points: Points, choose_level: Criterion, settings: Settings
) -> CertifiedLevel | None:
    """Return the certified level of one axis's convex path, or None if the criterion takes none."""
    score, weights = neighborhood(points, settings.threads)
    path = ConvexPath(points.coordinates, weights)
    if (level := choose_level(path, score)) is None:
        return None
    return CertifiedLevel(points, score, path, *path.certified(level, settings), settings)


def _clusters(embedding: Embedding, df_used: int, settings: Settings) -> AxisClustering:
    """Return clusters of any shape."""
    points = samples.points_of(embedding, embedding.points, MOST_SAMPLES)
    certified = cluster_axis(
        points, partial(samples.choose_level, embedding, points, df_used), settings
    )
    assert certified is not None
    # Under six samples, an outlier leaves too few for two groups of replicates.
    ungrouped = certified.level.n_clusters == 1 or len(points.members) < 6
    if ungrouped and (lone := samples.lone_sample(embedding)):
        certified = cluster_axis(*lone, settings) or certified
    return certified.with_other_levels()


def _blocks(
    embedding: Embedding, settings: Settings, most: int = MOST_SAMPLES
) -> AxisClustering | None:
    """Return clusters that leave only even noise, as a checkerboard's do, if there are such."""
    for points, choose_level in samples.block_models(embedding, most):
        if certified := cluster_axis(points, choose_level, settings):
            return certified.with_other_levels()
    return None


def _feature_blocks(embedding: Embedding, settings: Settings) -> AxisClustering | None:
    blocks = _blocks(embedding, settings, MOST_BLOCK_FEATURES)
    return None if blocks and blocks.n_clusters == 1 and embedding.patterned else blocks


def has_baselines(table: Normalised) -> bool:
    """Among genes, proteins or taxa, a feature's mean is its abundance, and marks no cluster."""
    return bool(table.scale.depth or table.scale.root)


def _blocks_as_given(table: Normalised, embedded: samples.Embedded, settings: Settings) -> _Blocks:
    rows, columns, features = None, None, embedded.columns
    copied = [embedding.exact is not None for embedding in (embedded.rows, features)]
    if copied[0] or not has_baselines(table):
        rows = _blocks(embedded.rows, settings)
    if all(copied) or ((rows or copied[1]) and not has_baselines(table)):
        features = samples.in_all_features(table, embedded, settings.threads).columns
        columns = _feature_blocks(features, settings)
    if rows and not columns and samples.slices_a_gradient(rows, embedded.rows):
        rows = None
    return _Blocks(rows, columns, features)


def _blocks_of_table(table: Normalised, embedded: samples.Embedded, settings: Settings) -> _Blocks:
    """A table that is no checkerboard may be one once a few far entries are clipped."""
    blocks = _blocks_as_given(table, embedded, settings)
    if blocks.is_checkerboard or table.scale.title() != "values":
        return blocks
    if (clipped := table.clipped(GROSS_MADS)) is None:
        return blocks
    others = _blocks_as_given(clipped, samples.embed_samples(clipped, settings.threads), settings)
    return others if others.is_checkerboard else blocks


def _module_candidates(
    table: Normalised, settings: Settings, patterned: bool, allowed: Array | None = None
) -> modules.Candidates:
    """All features are background unless the table is `patterned`."""
    features = modules.embed_features(table, allowed, settings.threads)
    certified = cluster_axis(
        features.points, partial(modules.choose_level, features, patterned), settings
    )
    assert certified is not None
    return modules.candidates(features, certified, patterned, allowed)


def _start_modules(table: Normalised, settings: Settings) -> Callable[[bool], modules.Candidates]:
    """Begin the features' path on a second thread, where it is likely to be needed.

    The result is the same as if it were traced when it is asked for.
    """
    likely = has_baselines(table) and table.entries.nbytes < _CONCURRENT_BYTES
    patterned = deferred(
        partial(_module_candidates, table, settings, True), likely and settings.threads > 1
    )
    return lambda is_patterned: (
        patterned() if is_patterned else _module_candidates(table, settings, False)
    )


def _cluster_symmetric(normalised: Normalised, mirror: Array, settings: Settings) -> Clustering:
    """Give both axes the samples' clusters. `mirror` has the column of each row."""
    table, orders = in_canonical_order(normalised)
    embedded = samples.embed_samples(table, settings.threads)
    rows = _blocks(embedded.rows, settings) or _clusters(embedded.rows, table.df_used, settings)
    features = np.sort(orders[1][embedded.features])
    orders = orders[0], mirror[orders[0]]
    axes = rows.reordered(orders[0])._replace(features=features), rows.reordered(orders[1])
    embeddings = embedded.rows.reordered(orders[0]), embedded.rows.reordered(orders[1])
    return Clustering(axes, embeddings, normalised)


def cluster_selected(
    normalised: Normalised, selected: Array, informative: Array, points: Array, settings: Settings
) -> Clustering:
    """Cluster under the group lasso, whose screening gave the features these `points`.

    The samples are compared in the `selected` features, and only `informative` ones form modules.
    """
    stage("finding clusters")
    kept = np.flatnonzero(selected) if selected.any() else np.arange(len(selected))
    embedding = samples.embedded_in(normalised, kept, settings.threads).rows
    # The features were kept for varying together, even if only in their mean.
    embedding = embedding._replace(patterned=embedding.patterned or informative.sum() > 1)
    features = Embedding.of(points, normalised.entries.duplicate_columns())
    rows = _blocks(embedding, settings)
    columns = _feature_blocks(features, settings) if rows else None
    if rows is None or (not columns and samples.slices_a_gradient(rows, embedding)):
        rows = _clusters(embedding, normalised.df_used, settings)
    if columns is None:
        candidates = _module_candidates(normalised, settings, embedding.patterned, informative)
        columns, features = candidates.settled(normalised, None), candidates.embedding()
    return Clustering((rows._replace(features=kept), columns), (embedding, features), normalised)


def cluster_points(points: Array) -> Array:
    """Label points whose noise has unit variance."""
    embedding = Embedding.of(points, None)
    for model in samples.block_models(embedding, MOST_BLOCK_FEATURES):
        if certified := cluster_axis(*model, Settings()):
            return certified.labels()
    some = samples.points_of(embedding, embedding.points, MOST_BLOCK_FEATURES)
    certified = cluster_axis(some, partial(samples.choose_level, embedding, some, 1), Settings())
    assert certified is not None
    return certified.labels()
