"""Modules: groups of features that rise and fall together across the samples.

Each feature is represented by the direction of its z-scores, so its mean and spread play no part.
The convex path of the most informative features gives the modules, and every other feature is
assigned to the nearest. `membership.py` then decides which features really belong.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.labels import group_means, renumber, unit_rows
from .._base.neighbors import kth_largest_product, nearest, smoothed
from .._base.sparse_products import Shifted
from .._base.spectrum import leading
from .._base.typing import Array
from .._prepare.normalise import Normalised
from . import membership
from .axis import AxisClustering, CertifiedLevel, Points
from .constants import (
    CANDIDATES,
    JUDGING_NEIGHBORS,
    MANY_SAMPLES,
    MODULE_COMPONENTS,
    MODULE_FEATURES,
    MODULE_NEIGHBORS,
    MOST_REPEATED,
    PARTNERS,
    PER_SAMPLE,
    SCORE_NOISE,
    SIMILAR_MODULES,
    SMALLEST_MODULE,
    TEMPER,
)
from .convex_path import ConvexPath, Level
from .embedding import Embedding
from .score import Score


def _without_outliers(normalised: Normalised) -> Normalised:
    """Among few samples, a peak in one of them may be real, so only gross values are moved."""
    if normalised.shape[0] >= MANY_SAMPLES:
        return normalised.winsorised()
    return membership.without_gross_entries(normalised)


def _by_correlation(normalised: Normalised, features: Array, threads: int) -> Array:
    """Return each feature's rank by its correlation with its tenth best partner.

    Only those with the greatest share of their variance in the leading components are compared.
    """
    components = leading(normalised.z_scores(features), MODULE_COMPONENTS)[0]
    loadings = normalised.correlations(components)[features].astype(np.float32)
    strongest = loadings[:, : normalised.shape[0] // 5]
    candidates = np.argsort(-np.square(strongest).sum(axis=1), kind="stable")[:CANDIDATES]
    correlations = kth_largest_product(loadings[candidates], PARTNERS, threads)
    ranks = np.full(len(features), len(features))
    ranks[candidates[np.argsort(-correlations, kind="stable")]] = np.arange(len(candidates))
    return ranks


def _by_whole_variance(normalised: Normalised, features: Array) -> Array:
    """Rank with no sample trimmed. In a short time course, a peak at one time is a pattern."""
    excess = (normalised.screen.spreads**2 - normalised.screen.usual)[features]
    return np.argsort(np.argsort(-excess, kind="stable"))


def _informative(
    normalised: Normalised, allowed: Array | None, originals: Array, count: int, threads: int
) -> Array:
    """Return the features of the problem, the best first and without duplicates.

    Tight programmes such as the ribosome vary little. So a feature is ranked both by its variance
    and by its correlation with others, and the better rank counts.
    """
    by_variance = normalised.screen.top(len(originals))
    if allowed is not None and allowed[by_variance].any():
        by_variance = by_variance[allowed[by_variance]]
    by_variance = originals[by_variance]
    by_variance = by_variance[renumber(by_variance)[1]]
    if len(by_variance) <= count:
        return by_variance
    if normalised.shape[0] >= MANY_SAMPLES:
        ranks = _by_correlation(normalised, by_variance, threads)
    else:
        ranks = _by_whole_variance(normalised, by_variance)
    ranks = np.minimum(np.arange(len(by_variance)), ranks)
    return by_variance[np.argsort(ranks, kind="stable")[:count]]


def _directions(normalised: Normalised, components: Array, variances: Array) -> Array:
    """Return every feature's unit vector, in these principal components."""
    strengths = np.maximum(variances / (variances[0] or 1.0), 1e-12) ** ((TEMPER - 1) / 2)
    return unit_rows(normalised.correlations(components) * strengths)


def _smoothed(points: Array, threads: int) -> Array:
    """Move each point to the mean direction of its neighbourhood."""
    near = nearest(points, min(MODULE_NEIGHBORS, len(points) // 10), threads, exact=False)
    return unit_rows(smoothed(points, np.column_stack([np.arange(len(points)), near])))


def _repeated(patterns: Array, labels: Array) -> float:
    """Return the share of the features whose module has nearly the pattern of another."""
    scores = unit_rows(group_means(patterns, labels))
    return float(((scores @ scores.T > SIMILAR_MODULES).sum(axis=1) > 1)[labels].mean())


class Features(NamedTuple):
    """The features' points, and what the choice of a level and the test for members need."""

    points: Points
    table: Normalised  # without its outliers
    chosen: Array  # the positions of the features that are in the problem
    z_scores: Array | Shifted  # theirs
    patterns: Array  # their z-scores in the principal components

    @property
    def smallest(self) -> int:
        """The least size of a module."""
        return int(np.clip(len(self.chosen) // 50, 2, SMALLEST_MODULE))


def embed_features(
    table: Normalised, allowed: Array | None, threads: int, most: int | None = None
) -> Features:
    """If given, only the features that are `allowed` enter the problem, and at `most` so many."""
    (n, p), table = table.shape, _without_outliers(table)
    copies, firsts = table.entries.duplicate_columns() or (np.arange(p),) * 2
    most = most or min(MODULE_FEATURES, PER_SAMPLE * n)
    chosen = _informative(table, allowed, firsts[copies], most, threads)
    z_scores = table.z_scores(chosen) if len(chosen) * n > 1e6 else table.scaled(chosen)
    components, variances = leading(z_scores, min(MODULE_COMPONENTS, max(len(chosen) // 4, 2)))
    directions = _directions(table, components, variances)[firsts]
    coordinates = _smoothed(directions[copies[chosen]], threads)
    n_neighbors = min(MODULE_NEIGHBORS, max(len(chosen) // 8, 2), len(chosen) - 1)
    points = Points(directions, copies, copies[chosen], coordinates, n_neighbors)
    return Features(
        points, table, chosen, z_scores, (components.T.astype(z_scores.dtype) @ z_scores).T
    )


def choose_level(features: Features, patterned: bool, path: ConvexPath, score: Score) -> Level:
    """Choose by modularity with the silhouette, among levels whose modules differ in pattern.

    The score is flat over a wide range of gamma, so its maximum jumps about. We take the level at
    the mean of log gamma, weighted towards high scores, which moves only as much as they do.
    """
    if not patterned or not (levels := list(path.levels(features.smallest))):
        return path.one_cluster(features.smallest)
    most = 2 * (features.table.shape[0] - 1)  # each direction has two signs
    eligible = [
        level
        for level in levels
        if level.n_clusters <= most and _repeated(features.patterns, level.labels) <= MOST_REPEATED
    ]
    if len(eligible) < 2:
        return (eligible or levels)[-1]
    score = Score(path.points, score.near[:, :JUDGING_NEIGHBORS], 1.0)
    scores = np.array([score.of_level(level) for level in eligible])
    logs = np.log([level.gamma for level in eligible])
    weights = np.exp((scores - scores.max()) / SCORE_NOISE) * np.gradient(logs)
    return eligible[np.abs(logs - np.average(logs, weights=weights)).argmin()]


class Candidates(NamedTuple):
    """The certified level of the features' path, and the features that follow its modules."""

    certified: CertifiedLevel
    labels: Array  # each feature's best module
    follows: Array  # marks those that follow it by more than chance
    smallest: int

    def embedding(self) -> Embedding:
        points = self.certified.points
        return Embedding.of(points.distinct, (points.copies, np.arange(len(points.distinct))))

    def settled(self, table: Normalised, markers: Array | None) -> AxisClustering:
        """Return the modules and the background, given the sample clusters' strong `markers`."""
        directions, copies = self.certified.points[:2]
        labels = np.where(self.follows, self.labels, membership.BACKGROUND)
        if markers is not None:
            markers = np.bincount(copies, markers) * np.count_nonzero(directions, axis=1) > 0
            labels = membership.settled(
                table, self.labels, self.follows, markers[copies], self.smallest
            )
        labels = labels[renumber(copies)[1]]
        clustering = self.certified.clustering(labels, labels == membership.BACKGROUND)
        return clustering._replace(criterion="modularity" if clustering.n_clusters > 1 else "none")


def candidates(
    features: Features, certified: CertifiedLevel, patterned: bool, allowed: Array | None
) -> Candidates:
    """Give every feature a module, and test it there. If given, `allowed` are the members."""
    labels, follows = certified.labels()[features.points.copies], allowed
    if follows is None:
        fused = ~certified.level.unassigned
        labels, follows = membership.assigned(
            features.table, features.chosen, features.z_scores, labels, fused
        )
    return Candidates(certified, labels, follows & patterned, features.smallest)
