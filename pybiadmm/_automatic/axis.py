"""What is found on one axis: a certified level of its path, and the hierarchy around it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.graph import Graph
from .._base.labels import adjusted_rand, closest, group_means, renumber
from .._base.tree import Tree
from .._base.typing import Array
from .._solvers.problem import Settings, Solution
from . import hierarchy
from .constants import MOST_OFFERED_CLUSTERS, OFFERED, SIMILAR_LEVELS
from .convex_path import ConvexPath, Level, is_level, solver_of
from .score import Score


class AxisSolution(NamedTuple):
    """The convex problem whose solution gave an axis's clusters."""

    data: Array  # (k, d) coordinates
    weights: Graph
    members: Array  # (k,) their positions on the axis
    gamma: float
    gap: float
    labels: Array  # (k,) the solution's own, with its unassigned points
    unassigned: float  # the share of the members that were labelled afterwards
    tol: float = 1e-6  # that `gap` was to reach

    def at(self, gamma: float, hint: Array, settings: Settings) -> AxisSolution:
        """Return the same problem, solved at another gamma, whose clusters are about the `hint`."""
        if gamma == self.gamma:
            return self
        solver = solver_of(self.data, self.weights, settings)
        solution = solver.solve((gamma, 0.0), hint=renumber(hint)[0])
        return self._replace(gamma=gamma, gap=solution.gap, labels=solution.rows, tol=settings.tol)


class AxisClustering(NamedTuple):
    """An axis's hierarchy, whose heights are gammas, and the level of its clusters."""

    tree: Tree
    n_clusters: int
    criterion: str  # "bic", "replicates", "modularity", "silhouette", "exact"; "none" for 1 cluster
    others: tuple[int, ...] = ()  # the numbers of clusters of other levels that are worth a look
    finest: int = 0  # the most clusters of a level without unassigned points
    solution: AxisSolution | None = None  # None in a fit from before version 1.3, which had no path
    background: Array | None = None  # marks the features that follow no module, if by pattern
    features: Array | None = None  # the positions of those in which the samples were compared

    @property
    def by_pattern(self) -> bool:
        """Whether these are modules, in which a feature's level plays no part."""
        return self.background is not None

    def reordered(self, positions: Array) -> AxisClustering:
        """Return the clustering of the table in which row i is at positions[i]."""
        solution = self.solution and self.solution._replace(
            members=positions[self.solution.members]
        )
        background = None if self.background is None else self.background[np.argsort(positions)]
        tree = Tree(positions[self.tree.order], self.tree.heights)
        return self._replace(tree=tree, solution=solution, background=background)

    def labels(self, count: int | None = None) -> Array:
        return self.tree.cut(count or self.n_clusters)

    def count_at(self, gamma: float) -> int:
        """Return the number of clusters at a gamma."""
        return 1 + int(np.count_nonzero(self.tree.heights > gamma))

    def gamma_for(self, count: int) -> float:
        """Return a gamma in the middle of those that give so many clusters."""
        if count == self.n_clusters and self.solution:
            return self.solution.gamma
        heights = np.sort(self.tree.heights)[::-1]
        if count == 1:
            return 1.5 * float(heights.max(initial=0.0)) or 1.0
        high, low = heights[count - 2], heights[count - 1] if count <= len(heights) else 0.0
        return float(np.sqrt(high * low) or high / 2)


Clusterings = tuple[AxisClustering, AxisClustering]
_SHELLS = 101  # into which the points are dealt by their distance from the centre


def spread_over_distances(points: Array, most: int) -> Array:
    """Return the positions of up to `most` points, in an order of the data's own.

    The choice goes by thin shells about the centre, so one point more or less hardly changes it.
    """
    lengths = np.sqrt(np.einsum("ij,ij->i", points, points))
    order = np.argsort(lengths, kind="stable")
    if len(points) <= most:
        return order
    keys = (_SHELLS * np.arange(len(points), dtype=float) / len(points)) % 1
    return order[np.sort(np.argsort(keys, kind="stable")[:most])]


class Points(NamedTuple):
    """One axis, as its convex problem sees it."""

    distinct: Array  # the coordinates of every row that is no copy of another
    copies: Array  # each row's place among those
    members: Array  # the places of those that are in the problem
    coordinates: Array  # of the members, in the problem
    n_neighbors: int  # to which each is joined


class CertifiedLevel(NamedTuple):
    """A level of a path, and the solution of the whole problem at its gamma."""

    points: Points
    score: Score
    path: ConvexPath
    level: Level
    solution: Solution
    settings: Settings

    def labels(self) -> Array:
        """Label the distinct points. One that is not in the problem joins the nearest cluster."""
        points, assigned = self.points, ~self.level.unassigned
        means = group_means(points.distinct[points.members[assigned]], self.level.labels[assigned])
        labels = closest(points.distinct, means)
        labels[points.members] = self.level.labels
        return labels

    def clustering(self, labels: Array, background: Array | None = None) -> AxisClustering:
        """Return the hierarchy of all rows in which the distinct points' `labels` are a level."""
        (distinct, copies, members, coordinates, _), level = self.points, self.level
        moved = level.unassigned | (labels[members] != level.labels)
        labels, firsts = renumber(labels)[0], renumber(copies)[1]
        pairs, heights, finest = hierarchy.extended(
            distinct,
            members,
            self.path.tree(),
            labels,
            ~level.unassigned,
            level.gamma,
            max(level.least, 2),
            np.zeros(len(labels), bool) if background is None else background,
        )
        # Leaves are numbered in the data's own order, so shuffling the table changes no branch.
        repeats = np.flatnonzero(firsts[copies] != np.arange(len(copies)))
        order = np.append(firsts[spread_over_distances(distinct, len(firsts))], repeats)
        duplicates = np.column_stack([firsts[copies[repeats]], repeats])
        pairs = np.argsort(order)[np.concatenate([firsts[pairs], duplicates])]
        ranks = np.argsort(np.argsort(-heights, kind="stable"))  # each count gets gammas of its own
        tree = Tree.of(pairs, np.append(heights * (1 - 1e-14 * ranks), np.zeros(len(repeats))))
        problem = coordinates, self.path.weights, firsts[members], level.gamma
        count = int(labels.max()) + 1
        return AxisClustering(
            Tree(order[tree.order], tree.heights),
            count,
            level.criterion if count > 1 else "none",
            finest=finest,
            solution=AxisSolution(
                *problem,
                self.solution.gap,
                self.solution.rows,
                float(moved.mean()),
                self.settings.tol,
            ),
            background=None if background is None else background[copies],
        )

    def with_other_levels(self) -> AxisClustering:
        """Return the hierarchy, with the best-scoring of its levels that are unlike this one."""
        clustering = self.clustering(self.labels())
        members = renumber(self.points.copies)[1][self.points.members]
        counts = range(2, min(clustering.finest, MOST_OFFERED_CLUSTERS) + 1)
        cuts = {
            k: labels[members] for k, labels in zip(counts, clustering.tree.cuts(), strict=False)
        }
        others = [clustering.n_clusters]
        if not cuts:
            return clustering
        scores = dict(zip(cuts, self.score.of_nested(list(cuts.values())), strict=True))
        ranked = sorted(cuts, key=lambda count: -scores[count])
        cuts[clustering.n_clusters] = self.level.labels
        for count in ranked:
            unlike = all(adjusted_rand([cuts[count]], [cuts[k]]) < SIMILAR_LEVELS for k in others)
            best_split = others == [1]  # of a single cluster, which the figure shows in any case
            gamma = clustering.gamma_for(count)
            if best_split or (unlike and is_level(self.path.fused(gamma), cuts[count])):
                others.append(count)
            if len(others) > OFFERED:  # one is spare, in case the exact solution differs
                break
        return clustering._replace(others=tuple(others[1:]))
