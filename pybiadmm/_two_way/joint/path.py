"""Choose the joint problem's gammas on its own path, on which one gamma rises at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._automatic.constants import MANY_POINTS
from ..._automatic.convex_path import ConvexPath, Level
from ..._base.labels import adjusted_rand, group_means, renumber
from ..._base.typing import Array, FixedGammas
from ..._problem.spec import Counts
from ..._solvers.collapse import Collapse
from ..._solvers.one_axis import fusion_path
from .problem import Axis, JointProblem, onset, principal

_HELD = 32  # clusters and unassigned points of the held axis, unless it has more clusters than this
_UNASSIGNED, _ALIKE = 0.2, 0.9  # the most, and the least Rand index, at which a level still holds
_MARGINS = 1.15, 1.5  # times the least gamma at which it holds: at first, and for the last turn


class Chosen(NamedTuple):
    """One axis's path, with the other gamma held, and the level that was taken from it."""

    path: ConvexPath
    level: Level


def _traced(axis: Axis, points: Array, held: fusion_path.Held | None) -> ConvexPath:
    power = {2: 0.5, 1: 0.0}.get(held.norm, 1.0) if held else 0.0
    unit = onset(axis.weights, points * held.side.sizes**power if held else points)
    weights = axis.weights._replace(weights=axis.weights.weights * unit)
    pairs, gammas, tried = fusion_path.trace(points, weights, len(points) >= MANY_POINTS, held)
    merges = fusion_path.Merges(pairs, gammas * unit, tried * unit)
    return ConvexPath(axis.points.coordinates, axis.weights, merges)


def _with_other_held(joint: JointProblem, index: int, other: Chosen, gamma: float) -> ConvexPath:
    """Trace one axis, with the other collapsed to its clusters and a few unassigned points.

    Those points are all that tells the features apart where the samples are one cluster.
    """
    (path, level), graph = other, joint.axes[1 - index].weights
    fused = path.fused(level.gamma)
    largest = np.argsort(-np.bincount(fused), kind="stable")[: max(_HELD, level.n_clusters)]
    apart = level.unassigned & np.isin(fused, largest)
    labels = renumber(np.where(apart, fused + level.n_clusters, level.labels))[0]
    moving, held = joint.coordinates, np.ascontiguousarray(joint.loadings.T)
    moving, held = (held, moving) if index else (moving, held)
    side = Collapse.of(graph.ends, graph.weights * gamma, labels).side
    points = moving @ group_means(held, labels).T
    return _traced(joint.axes[index], points, fusion_path.Held(side, joint.problem.norm))


def _lowered(path: ConvexPath, level: Level, margin: float) -> Level:
    """Return the same clusters at a gamma near their least, where the estimate shrinks least."""
    least, most = level.gamma, max(_UNASSIGNED, level.unassigned.mean())
    for gamma in path.gammas_below(level.gamma):
        lower = path.at(gamma, level.least)
        if lower.n_clusters != level.n_clusters or lower.unassigned.mean() > most:
            break
        if adjusted_rand([lower.labels], [level.labels]) < _ALIKE:
            break
        least = gamma
    gamma = min(least * margin, level.gamma)
    return path.at(gamma, level.least)._replace(criterion=level.criterion)


def _nearest_count(path: ConvexPath, least: float, count: int) -> Level:
    levels = [*path.levels(least), path.one_cluster(least)]
    levels += [] if count in (one.n_clusters for one in levels) else path.levels(1)
    return min(levels, key=lambda one: (abs(one.n_clusters - count), one.n_clusters < count))


def chosen_levels(
    joint: JointProblem,
    fixed: FixedGammas = (None, None),
    counts: Counts = (None, None),
) -> tuple[Chosen, Chosen] | None:
    """Raise the samples' gamma, then the features', then the samples' again.

    An axis with a `fixed` gamma or a count takes that level, and not its criterion's. Return None
    if a criterion refuses every level.
    """

    def taken(index: int, path: ConvexPath, margin: float, gamma: float | None) -> Chosen | None:
        axis, count = joint.axes[index], counts[index]
        if (level := axis.criterion(path, axis.score)) is None:
            if not count and gamma is None:
                return None
            level = path.one_cluster(2)
        if gamma is not None:
            return Chosen(path, path.at(gamma, level.least))
        if count and count != level.n_clusters:
            has_background = bool(index and joint.features) and count > 2
            level = _nearest_count(path, level.least, count - has_background)
        # One cluster of samples must leave some unassigned, or the modules would fuse too.
        has_modules = not index and joint.features and joint.embedded.rows.patterned
        lower = level.n_clusters > 1 or has_modules
        return Chosen(path, _lowered(path, level, margin) if lower else level)

    # The first turn is under L2, for which a few principal coordinates give all distances.
    is_l2, points = joint.problem.norm == 2, principal(joint.coordinates, joint.loadings)
    first = taken(0, _traced(joint.axes[0], points, None), _MARGINS[0], fixed[0] if is_l2 else None)
    if first is None:
        return None
    path = _with_other_held(joint, 1, first, first.level.gamma if is_l2 else 0.0)
    if (columns := taken(1, path, _MARGINS[0], fixed[1])) is None:
        return None
    if is_l2 and columns.level.n_clusters == 1:  # fused features can hide the samples' clusters
        return first, columns
    path = _with_other_held(joint, 0, columns, columns.level.gamma)
    return taken(0, path, _MARGINS[1], fixed[0]) or first, columns
