"""Modules: groups of features that rise and fall together across the samples.

Each feature is represented by the direction of its z-scores, so its mean and spread play no part.
The convex path of the most informative features gives the modules, and every other feature is
assigned to the nearest. `membership.py` then decides which features really belong.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.labels import group_means, identical_lines, renumber, unit_rows
from .._base.spectrum import leading
from .._base.typing import Array
from .._prepare.view import View
from . import graph, membership, modularity
from .axis import Axis
from .neighbors import kth_largest_product, nearest
from .path import Level
from .structure import Decided, Structure

INFORMATIVE = 3000  # features in the convex problem, at most
PER_SAMPLE = 60  # at most; among few samples, features of pure noise fill every direction
GROSS = 8  # an outlier is this many times farther out than nine in ten features vary
CANDIDATES = 6000  # features that are compared with each other, which costs their number squared
PARTNERS = 10  # a feature moves with others if it correlates well with this many
NEIGHBORS = 20  # in the smoothing and in the weights; with fewer, small changes move the modules
JUDGING_NEIGHBORS = 15  # in the graph whose modularity judges a level
COMPONENTS = 48
TEMPER = 0.4  # a component counts by this power of its strength, so that small modules show
ALIKE = 0.9  # modules whose scores correlate above this repeat each other
REPEATED = 0.5  # a level with a greater share of its features in such modules is passed over
SCORE_NOISE = 0.05  # a level that scores this much below the best counts 1 / e as much
SMALLEST = 5  # features of a module, except in narrow tables


def _without_outliers(view: View) -> View:
    """Among few samples, a peak in one of them may be real, so only gross values are moved.

    Logs and roots of abundances have none.
    """
    if len(view.values) >= membership.MANY_SAMPLES:
        return view.winsorised()
    spreads = view.screen.spreads
    if view.scale.of_abundances or len(view.values) < 3 or not spreads.any():
        return view
    return view.winsorised(GROSS * np.quantile(spreads[spreads > 0], 0.9))


def _by_correlation(view: View, features: Array) -> Array:
    """Return each feature's rank by its correlation with its tenth best partner.

    Only those with the greatest share of their variance in the leading components are compared.
    """
    components = leading(view.scaled(features, np.float32), COMPONENTS)[0]
    loadings = view.correlations(components)[features].astype(np.float32)
    strongest = loadings[:, : len(view.values) // 5]
    candidates = np.argsort(-np.square(strongest).sum(axis=1), kind="stable")[:CANDIDATES]
    correlations = kth_largest_product(loadings[candidates], PARTNERS)
    ranks = np.full(len(features), len(features))
    ranks[candidates[np.argsort(-correlations, kind="stable")]] = np.arange(len(candidates))
    return ranks


def _by_whole_variance(view: View, features: Array) -> Array:
    """Rank with no sample trimmed. In a short time course, a peak at one time is a pattern."""
    excess = (view.screen.spreads**2 - view.screen.usual)[features]
    return np.argsort(np.argsort(-excess, kind="stable"))


def _informative(view: View, allowed: Array | None, originals: Array) -> Array:
    """Return the features of the problem, the best first and without duplicates.

    Tight programmes such as the ribosome vary little. So a feature is ranked both by its variance
    and by its correlation with others, and the better rank counts.
    """
    by_variance = view.screen.top(len(originals))
    if allowed is not None and allowed[by_variance].any():
        by_variance = by_variance[allowed[by_variance]]
    by_variance = originals[by_variance]
    by_variance = by_variance[renumber(by_variance)[1]]
    count = min(INFORMATIVE, PER_SAMPLE * len(view.values))
    if len(by_variance) <= count:
        return by_variance
    second = _by_correlation if len(view.values) >= membership.MANY_SAMPLES else _by_whole_variance
    ranks = np.minimum(np.arange(len(by_variance)), second(view, by_variance))
    return by_variance[np.argsort(ranks, kind="stable")[:count]]


def _directions(view: View, components: Array, variances: Array) -> Array:
    """Return every feature's unit vector, in these principal components."""
    strengths = np.maximum(variances / (variances[0] or 1.0), 1e-12) ** ((TEMPER - 1) / 2)
    return unit_rows(view.correlations(components) * strengths)


def _smoothed(points: Array, threads: int) -> Array:
    """Move each point to the mean direction of its neighbourhood."""
    near = nearest(points, min(NEIGHBORS, len(points) // 10), threads)
    return unit_rows(graph.smoothed(points, np.column_stack([np.arange(len(points)), near])))


def _repeated(patterns: Array, labels: Array) -> float:
    """Return the share of the features whose module has nearly the pattern of another."""
    scores = unit_rows(group_means(patterns, labels))
    return float(((scores @ scores.T > ALIKE).sum(axis=1) > 1)[labels].mean())


def _level(axis: Axis, patterns: Array, smallest: int, samples: int) -> Level:
    """Choose by modularity with the silhouette, among levels whose modules differ in pattern.

    The score is flat over a wide range of gamma, so its maximum jumps about. We take the level at
    the mean of log gamma, weighted towards high scores, which moves only as much as they do.
    """
    if not (levels := list(axis.path.levels(smallest))):
        return axis.path.whole(smallest)
    most = 2 * (samples - 1)  # each direction has two signs
    eligible = [
        level
        for level in levels
        if level.n_clusters <= most and _repeated(patterns, level.labels) <= REPEATED
    ]
    if len(eligible) < 2:
        return (eligible or levels)[-1]
    score = modularity.Score(axis.path.points, axis.near[:, :JUDGING_NEIGHBORS], 1.0)
    scores = np.array([score.of_level(level) for level in eligible])
    logs = np.log([level.gamma for level in eligible])
    weights = np.exp((scores - scores.max()) / SCORE_NOISE) * np.gradient(logs)
    return eligible[np.abs(logs - np.average(logs, weights=weights)).argmin()]


class Candidates(NamedTuple):
    """The certified level of the features' path, and the features that follow its modules."""

    axis: Axis
    level: Level
    decided: Decided
    labels: Array  # each feature's best module
    follows: Array  # marks those that follow it by more than chance
    smallest: int

    def settled(self, view: View, markers: Array | None) -> Structure:
        """Return the modules and the background, given the sample clusters' strong `markers`."""
        axis, labels = self.axis, np.where(self.follows, self.labels, membership.BACKGROUND)
        if markers is not None:
            markers = np.bincount(axis.copies, markers)[axis.copies] > 0
            markers &= np.count_nonzero(axis.points, axis=1)[axis.copies] > 0
            labels = membership.settled(view, self.labels, self.follows, markers, self.smallest)
        moved = (labels != self.labels)[axis.firsts[axis.traced]]
        decided = self.decided._replace(strays=float((self.level.strays | moved).mean()))
        labels = labels[axis.firsts]
        background: Array = labels == membership.BACKGROUND
        return axis.structure(self.level, decided, "modularity", labels, background)


def candidates(
    view: View, patterned: bool, allowed: Array | None = None, threads: int = 1
) -> Candidates:
    """All are background unless the table is `patterned`. If given, `allowed` are the members."""
    n, p = view.values.shape
    view = _without_outliers(view)
    copies, firsts = identical_lines(view.values)[1] or (np.arange(p),) * 2
    chosen = _informative(view, allowed, firsts[copies])
    z_scores = view.scaled(chosen, np.float32 if len(chosen) * n > 1e6 else float)
    components, variances = leading(z_scores, min(COMPONENTS, max(len(chosen) // 4, 2)))
    points = _directions(view, components, variances)[firsts]
    coordinates = _smoothed(points[copies[chosen]], threads)
    neighbors = min(NEIGHBORS, max(len(chosen) // 8, 2), len(chosen) - 1)
    axis = Axis(points, copies, copies[chosen], coordinates, neighbors, threads)

    smallest = int(np.clip(len(chosen) // 50, 2, SMALLEST))
    patterns = z_scores.T @ components.astype(z_scores.dtype)
    level = _level(axis, patterns, smallest, n) if patterned else axis.path.whole(smallest)
    level, decided = axis.certified(level)

    labels, follows = axis.spread(level)[copies], allowed
    if follows is None:
        labels, follows = membership.assigned(view, chosen, z_scores, labels, ~level.strays)
    return Candidates(axis, level, decided, labels, follows & patterned, smallest)
