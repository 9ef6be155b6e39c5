"""The samples' side of the route: their coordinates, and which criterion chooses their level.

The features of a true checkerboard are treated in the same way.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.labels import find_duplicates, squares_to
from .._base.spectrum import evenly
from .._base.typing import Array
from .._prepare.normalise import Normalised
from . import criteria, single_cells
from .axis import AxisClustering, Points, spread_over_distances
from .constants import (
    FEW_SAMPLES,
    FEWER_FEATURES,
    FEWEST_FEATURES,
    MOST_CLUSTERS,
    SAMPLE_FEATURES,
    TESTED_CELLS,
    UNLIKE,
)
from .convex_path import ConvexPath, Level, least_size
from .embedding import Embedding, embed
from .neighbor_weights import neighbor_count
from .score import Score


class Embedded(NamedTuple):
    """Both axes' coordinates, from some of the features."""

    features: Array
    rows: Embedding
    columns: Embedding


def embedded_in(table: Normalised, features: Array, threads: int) -> Embedded:
    values = table.entries.of_features(features := np.sort(features)).dense
    imputed = None if table.imputed is None else table.imputed.take(features, 1)
    if table.design:
        values = table.design.whitened(values)
    rows, columns = embed(values, imputed, find_duplicates(values), table.df_used, threads)
    return Embedded(features, rows, columns)


def in_all_features(table: Normalised, embedded: Embedded, threads: int) -> Embedded:
    p = table.shape[1]
    return embedded if len(embedded.features) == p else embedded_in(table, np.arange(p), threads)


def _in_informative_features(table: Normalised, threads: int) -> Embedded:
    """Groups that few features mark can be hidden by the noise of many others."""
    p = table.shape[1]
    top = np.arange(p) if p <= SAMPLE_FEATURES else table.screen.top(SAMPLE_FEATURES)
    first = last = embedded_in(table, top, threads)
    while not last.rows.patterned and len(last.features) // FEWER_FEATURES >= FEWEST_FEATURES:
        last = embedded_in(table, table.screen.top(len(last.features) // FEWER_FEATURES), threads)
    return last if last.rows.patterned else first


def _patterned_part(table: Normalised, threads: int) -> Embedded | None:
    """Embed a few of many cells, if those show a pattern already, and no copies."""
    n, features = table.shape[0], np.sort(table.screen.top(SAMPLE_FEATURES))
    if n <= 2 * TESTED_CELLS or table.design or table.imputed is not None:
        return None
    chosen = table.entries.of_features(features)
    part = chosen.rows(np.sort(evenly(chosen.lengths(), TESTED_CELLS)))
    duplicates = find_duplicates(part)
    if duplicates[0] is not None:
        return None
    rows, columns = embed(part, None, duplicates, table.df_used, threads)
    return Embedded(features, rows, columns) if rows.patterned and columns.exact is None else None


def embed_samples(table: Normalised, threads: int) -> Embedded:
    """Return the principal components that stand above the noise."""
    shallow = table.shape[0] > FEW_SAMPLES and single_cells.is_shallow(table)
    embedded = (shallow and _patterned_part(table, threads)) or _in_informative_features(
        table, threads
    )
    if embedded.rows.exact is not None or not shallow:
        return embedded
    projection = single_cells.Projection.of(table.entries.stored, table.screen, threads)
    points = projection.points(table.entries.stored, threads)
    rows = Embedding.of(points, find_duplicates(points)[0])
    # Depth alone gives these coordinates a direction, so the first test for a pattern stands.
    rows = rows._replace(patterned=embedded.rows.patterned, signal=None)
    return embedded._replace(features=projection.features, rows=rows)


def _without_private_noise(coordinates: Array) -> Array:
    """In a small study, take out each sample's own noise, and let strong components count more."""
    if not 4 <= len(coordinates) <= FEW_SAMPLES:
        return coordinates
    shared = criteria.shared(coordinates, len(coordinates) // 2)
    strengths = np.linalg.norm(shared, axis=0)
    return shared * np.sqrt(strengths / strengths[0]) if shared.size else coordinates


def points_of(embedding: Embedding, coordinates: Array, most: int) -> Points:
    """Put up to `most` of the distinct rows, which have these coordinates, in the problem."""
    members = spread_over_distances(coordinates, most)
    in_problem = np.ascontiguousarray(_without_private_noise(coordinates[members]), float)
    return Points(coordinates, embedding.copies, members, in_problem, neighbor_count(len(members)))


def choose_level(
    embedding: Embedding, points: Points, df_used: int, path: ConvexPath, score: Score
) -> Level:
    """Choose by a test for replicates in a small study, and otherwise by modularity."""
    n = len(points.members)
    if embedding.is_noise:
        return path.one_cluster(least_size(n))
    levels = list(path.levels(least_size(n)))
    if n <= FEW_SAMPLES:
        if level := criteria.by_replicates(points.distinct[points.members], levels, df_used):
            return level._replace(criterion="replicates")
    if not levels or not (embedding.patterned or embedding.narrow):
        return path.one_cluster(least_size(n))
    return score.best(levels)


def _by_bic(embedding: Embedding, points: Points, path: ConvexPath, _: Score) -> Level | None:
    n, members = len(points.members), points.members
    if embedding.is_noise:
        return path.one_cluster(2)
    assert embedding.signal is not None
    sizes = {least_size(n), 2.0} | ({1.0} if n <= 3 * MOST_CLUSTERS else set())
    levels = [
        path.one_cluster(2),
        *(level for size in sorted(sizes) for level in path.levels(size)),
    ]
    level = criteria.by_bic(embedding.signal[members], embedding.sample_weights[members], levels)
    if level is None or (level.n_clusters == 1 and embedding.exact is not None):
        return None
    return level._replace(criterion="bic")


def lone_sample(
    embedding: Embedding,
) -> tuple[Points, Callable[[ConvexPath, Score], Level | None]] | None:
    """In a small study, return the points and the criterion that set one far sample apart.

    It shares nothing with the others, so the usual coordinates take it for noise.
    """
    coordinates, n = embedding.points, len(embedding.points)
    if not 4 <= n <= FEW_SAMPLES:
        return None
    nearest = np.sort(np.sort(squares_to(coordinates, coordinates), axis=1)[:, 1]) ** 0.5
    if nearest[-1] <= UNLIKE * nearest[-2]:
        return None
    members = spread_over_distances(coordinates, n)
    return Points(coordinates, embedding.copies, members, coordinates[members], n - 1), _one_apart


def _one_apart(path: ConvexPath, _: Score) -> Level | None:
    levels = [level for level in path.levels(1) if level.n_clusters == 2]
    if not levels or np.bincount(levels[-1].labels).min() > 1:
        return None
    return levels[-1]._replace(criterion="outlier")


def _only_copies(path: ConvexPath, _: Score) -> Level:
    return next(path.levels(1), path.one_cluster(1))._replace(criterion="exact")


def block_models(
    embedding: Embedding, most: int
) -> Iterator[tuple[Points, Callable[[ConvexPath, Score], Level | None]]]:
    """Yield the points and the criterion of each kind of checkerboard that the axis might be."""
    copies = None
    if embedding.exact is not None:
        members = spread_over_distances(embedding.exact, most)
        neighbors = neighbor_count(len(members))
        copies = Points(
            embedding.exact, embedding.copies, members, embedding.exact[members], neighbors
        )
    # Many distinct rows that fall into blocks are noisy ones that were repeated.
    noisy = len(embedding.points) > FEW_SAMPLES and not embedding.is_noise
    if embedding.signal is not None and embedding.even and (noisy or copies is None):
        plain = embedding.is_noise or embedding.narrow
        points = points_of(embedding, embedding.points if plain else embedding.signal, most)
        yield points, partial(_by_bic, embedding, points)
    if copies:
        yield copies, _only_copies


def slices_a_gradient(blocks: AxisClustering, embedding: Embedding) -> bool:
    """Without blocks of features, only a gradient explains more clusters than directions."""
    if blocks.criterion == "exact" or embedding.signal is None:
        return False
    return blocks.n_clusters > embedding.signal.shape[1] + 1
