"""The convex path of one axis: the levels that it passes, and a certified solution at one."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.graph import Graph
from .._base.labels import closest, components, group_means, renumber
from .._base.tree import Tree
from .._base.typing import Array
from .._solvers.direct.spanning_tree import one_cluster
from .._solvers.one_axis import fusion_path
from .._solvers.problem import Problem, Settings, Solution
from .._solvers.solver import Solver
from .constants import (
    KEPT_CLUSTERS,
    LEAST_SIZE,
    MANY_POINTS,
    MOST_CLUSTERS,
    MOST_UNASSIGNED,
    PATIENCE,
    RETREAT,
    RETREATS,
    UPPER,
)

_TOL = Settings().tol


def least_size(n: int) -> float:
    """Return the size that a cluster among n points must have."""
    return max(2.0, min(LEAST_SIZE * n**0.5, n / 20))


class Level(NamedTuple):
    """The path's solution at one gamma. Clusters of fewer than `least` points are unassigned."""

    gamma: float
    least: float
    labels: Array  # each unassigned point has that of the nearest cluster
    unassigned: Array  # marks them
    criterion: str = "none"  # that chose it

    @property
    def n_clusters(self) -> int:
        return int(self.labels.max()) + 1

    @classmethod
    def of(cls, points: Array, gamma: float, least: float, fused: Array) -> Level:
        """`fused` labels the points that the solution makes equal."""
        sizes = np.bincount(fused)
        unassigned = sizes[fused] < min(least, sizes.max())
        labels = np.empty(len(fused), np.int64)
        labels[~unassigned] = assigned = renumber(fused[~unassigned])[0]
        if unassigned.any():
            labels[unassigned] = closest(
                points[unassigned], group_means(points[~unassigned], assigned)
            )
        return cls(gamma, least, labels, unassigned)


def is_level(fused: Array, labels: Array) -> bool:
    """Say whether `labels` are the clusters of a solution, apart from its unassigned points."""
    sizes, count = np.bincount(fused), len(np.unique(labels))
    if count > len(sizes):
        return False
    assigned = sizes[fused] >= min(least_size(len(fused)), np.sort(sizes)[-count])
    pairs = np.unique(fused[assigned] * (labels.max() + 1) + labels[assigned])
    one_to_one = (
        len(pairs) == len(np.unique(fused[assigned])) == len(np.unique(labels[assigned])) == count
    )
    return bool(one_to_one and assigned.mean() >= 1 - MOST_UNASSIGNED)


def solver_of(points: Array, weights: Graph, settings: Settings) -> Solver:
    """Return the solver of the whole problem, which takes no merge for granted."""
    return Solver(Problem(points, weights, Graph.empty(points.shape[1])), settings)


class ConvexPath:
    """Convex clustering of weighted points at every gamma."""

    def __init__(
        self, points: Array, weights: Graph, merges: fusion_path.Merges | None = None
    ) -> None:
        """If the `merges` are given, the points serve only to place those that are unassigned."""
        self.points, self.weights = points, weights
        self._merges = merges or fusion_path.trace(points, weights, len(points) >= MANY_POINTS)

    def span(self) -> Array:
        """Return the gammas of the first merge and of the last."""
        return self._merges.gammas[[0, -1]] if len(self.points) > 1 else np.ones(2)

    def gammas_below(self, gamma: float) -> list[float]:
        """Return the positive gammas that were traced, from this one down."""
        tried = self._merges.tried
        return tried[(tried > 0) & (tried <= gamma)][::-1].tolist()

    def tree(self) -> Tree:
        """Return the merges. An epsilon keeps those between the same two gammas in order."""
        pairs, gammas, _ = self._merges
        return Tree.of(pairs, gammas * (1 - 1e-12 * np.arange(len(gammas))[::-1]))

    def fused(self, gamma: float) -> Array:
        """Label the points that the path has merged by this gamma."""
        return components(len(self.points), self._merges.pairs, self._merges.gammas, gamma)

    def at(self, gamma: float, least: float) -> Level:
        return Level.of(self.points, gamma, least, self.fused(gamma))

    def one_cluster(self, least: float) -> Level:
        return self.at(1.5 * self._merges.gammas.max(initial=0.0) or 1.0, least)

    def certified(self, level: Level, settings: Settings) -> tuple[Level, Solution]:
        """Solve on all the points, at the level's gamma or a little below; for one cluster, above.

        Where large clusters are just about to fuse, the solver is slow and the level is fragile.
        """
        if level.n_clusters == 1:
            solution = one_cluster(self.points, self.weights, level.gamma)
            return level._replace(gamma=solution.gamma[0]), solution
        solver, gamma = solver_of(self.points, self.weights, settings), level.gamma
        # The gamma is sought at the usual tolerance, so that `tol` changes only the proof.
        for left in range(RETREATS, -1, -1):
            solution = solver.solve(
                (gamma, 0.0), _TOL, PATIENCE if left else None, hint=self.fused(gamma)
            )
            count = Level.of(self.points, gamma, level.least, solution.rows).n_clusters
            good = solution.gap <= _TOL and count > KEPT_CLUSTERS * level.n_clusters
            if good or not left or solution.n_iter == settings.max_iter:
                break
            gamma *= RETREAT
        if settings.tol < solution.gap <= _TOL:
            solution = min(solution, solver.solve((gamma, 0.0)), key=lambda one: one.gap)
        # Far from convergence, the path's own clusters are nearer the truth than the solver's.
        fused = solution.rows if solution.gap <= 100 * _TOL else self.fused(gamma)
        level = Level.of(self.points, gamma, level.least, fused)._replace(criterion=level.criterion)
        return level, solution

    def levels(self, least: float) -> Iterator[Level]:
        """Yield a level for each stretch of gamma over which two or more clusters stay the same.

        Unassigned points go on joining within a stretch, so its gamma is taken from the upper part.
        """
        n, (pairs, gammas, tried) = len(self.points), self._merges
        sizes, parts = [1] * n, []
        for kept, joining in pairs.tolist():
            parts.append((sizes[kept], sizes[joining]))
            sizes[kept] += sizes[joining]
        before = np.array(parts).reshape(-1, 2)
        large, formed = before >= least, before.sum(axis=1) >= least
        changes = formed * 1 - large.sum(axis=1)  # a cluster forms, or two become one
        counts = np.append(0, changes.cumsum()) + n * (least <= 1)
        placed = np.append(0, ((before * ~large).sum(axis=1) * formed).cumsum()) + n * (least <= 1)
        ends = np.unique(gammas[changes != 0])
        for low, end in zip(np.append(0.0, ends), ends, strict=False):
            high = max(tried[tried.searchsorted(end) - 1], end / 1.2)  # long steps pass no fusion
            gamma = low * (high / low) ** UPPER if low else high / 2
            done = gammas.searchsorted(gamma, "right")
            if 1 < counts[done] <= MOST_CLUSTERS and placed[done] >= (1 - MOST_UNASSIGNED) * n:
                yield self.at(float(gamma), least)
