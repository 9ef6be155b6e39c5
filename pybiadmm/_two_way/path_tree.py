"""The hierarchy of one axis along a problem's own path, with the other gamma held."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from .._base.labels import group_means, renumber
from .._base.messages import Progress
from .._base.neighbors import squared_distances
from .._base.spectrum import leading
from .._base.tree import Tree
from .._base.typing import Array
from .._prepare.missing import completed
from .._solvers.problem import Partition
from .model import Model
from .tuning.search import Search, Trial, moved

_STEP, _STEPS = 2.0, 30  # of gamma, to either side of the fit's
_SPLITS, _READ = 20, 40  # trials that part merges which tie, among so many clusters or fewer
_TIE = 1e-6  # merges between two trials are told apart by this share of their height


def _trials(model: Model, fit: Partition, axis: int) -> tuple[list[Trial], Trial]:
    """Return trials from no fusion to full fusion, in order, and the fit among them."""
    search = Search(model, Progress(False))
    fitted = Trial.of(fit)
    trials, start = [fitted], fit.gamma[axis] or search.onset(axis) / 8
    if not len(model.problem.graph(axis).weights):
        return trials, fitted
    for step in range(1, _STEPS):
        if not fit.gamma[axis] or trials[0].counts[axis] >= search.most[axis]:
            break
        lower = trials[0].gamma[axis] / _STEP
        if trials[0].counts[axis] == 1:  # the fit may lie far beyond the last merge
            lower = min(lower, search.onset(axis) * 1e7 / _STEP**step)
        trials.insert(0, search.at(moved(fit.gamma, axis, lower)))
    for step in range(1, _STEPS):
        if trials[-1].counts[axis] <= search.fewest[axis]:
            break
        trials.append(search.at(moved(fit.gamma, axis, start * _STEP**step)))
    for _ in range(_SPLITS):
        ties = [
            (math.log((low.counts[axis] - 1) / high.counts[axis]) * width, place)
            for place, (low, high) in enumerate(pairwise(trials))
            if low.gamma[axis] and _READ >= high.counts[axis] < low.counts[axis] - 1
            if (width := math.log(high.gamma[axis] / low.gamma[axis])) > 0.01
        ]
        if not ties:
            break
        search.split(axis, trials, max(ties)[1])
    return trials, fitted


def _nested(partitions: list[Array], fixed: int) -> list[Array]:
    """Clusters can split again along a path. Nest the levels, and keep one as it is."""
    n, levels = len(partitions[0]), [partitions[fixed]]
    for labels in reversed(partitions[:fixed]):
        levels.insert(0, renumber(levels[0] * n + labels)[0])
    for labels in partitions[fixed + 1 :]:
        # Each cluster goes where most of its members do.
        pairs, votes = np.unique(np.column_stack([levels[-1], labels]), axis=0, return_counts=True)
        homes = np.empty(levels[-1].max() + 1, np.int64)
        pairs = pairs[np.argsort(votes, kind="stable")]
        homes[pairs[:, 0]] = pairs[:, 1]
        levels.append(renumber(homes[levels[-1]])[0])
    return levels


def path_tree(model: Model, fit: Partition, axis: int) -> Tree:
    """Return a tree whose heights are gammas, and which has the fit's clusters as a level.

    Of merges that no trial told apart, the nearer clusters' comes first. What never fuses is joined
    at twice the last gamma.
    """
    trials, fitted = _trials(model, fit, axis)
    fixed, points = [trial is fitted for trial in trials].index(True), completed(model.spec.data)
    points = np.ascontiguousarray(points.T if axis else points)
    levels = [np.arange(len(points)), *_nested([trial.labels[axis] for trial in trials], fixed)]
    gammas = [*(trial.gamma[axis] for trial in trials), 2 * trials[-1].gamma[axis] or 1.0]
    places = leading(points - points.mean(axis=0), 1)[0]
    order = np.lexsort(
        [key for labels in levels for key in (labels, group_means(places, labels)[labels, 0])]
    )
    heights = np.zeros(len(points) - 1)
    for labels, above, gamma in zip(levels, [*levels[1:], 0 * levels[0]], gammas, strict=True):
        joins = np.flatnonzero((np.diff(labels[order]) != 0) & (np.diff(above[order]) == 0))
        if joins.size:
            ends = labels[order[joins]], labels[order[joins + 1]]
            ranks = squared_distances(group_means(points, labels), *ends).argsort().argsort()
            heights[joins] = gamma * (1 - _TIE * (1 - (ranks + 1) / len(joins)))
    return Tree(order, heights)


def gamma_for(tree: Tree, count: int) -> float:
    """Return the gamma of the first trial that had no more than `count` clusters."""
    heights = np.sort(tree.heights)[: len(tree.order) - count]
    return float(heights[-1]) if heights.size else 0.0
