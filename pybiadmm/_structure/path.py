"""The convex path of one axis: the levels that it passes, and a certified solution at one."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.graph import Graph
from .._base.labels import closest, components, group_means, renumber
from .._base.tree import Tree
from .._base.typing import Array
from .._solvers import fusion
from .._solvers.driver import Solver
from .._solvers.mean import one_cluster
from .._solvers.problem import Problem, Settings, Solution
from . import graph

MOST_STRAYS = 0.35  # a level that leaves a greater share of the points in no cluster is passed over
MOST_CLUSTERS = 100
UPPER = 0.8  # how far up its stretch, on a log scale, a level's gamma is
_PATIENCE, _RETREATS, _BACK = (
    1000,
    4,
    0.94,
)  # iterations; and how often and how far gamma then falls
_KEPT = 2 / 3  # of a level's clusters, which its exact solution should have


class Level(NamedTuple):
    """The path's solution at one gamma. Clusters of fewer than `least` points are strays."""

    gamma: float
    least: float
    labels: Array  # each stray has that of the nearest cluster
    strays: Array  # marks them

    @property
    def n_clusters(self) -> int:
        return int(self.labels.max()) + 1

    @classmethod
    def of(cls, points: Array, gamma: float, least: float, fused: Array) -> Level:
        """`fused` labels the points that the solution makes equal."""
        sizes = np.bincount(fused)
        strays = sizes[fused] < min(least, sizes.max())
        labels = np.empty(len(fused), np.int64)
        labels[~strays] = own = renumber(fused[~strays])[0]
        if strays.any():
            labels[strays] = closest(points[strays], group_means(points[~strays], own))
        return cls(gamma, least, labels, strays)


def solver_of(points: Array, weights: Graph, threads: int) -> Solver:
    """Return the solver of the whole problem, which takes no merge for granted."""
    problem = Problem(points, weights, Graph.empty(points.shape[1]))
    return Solver(problem, Settings(threads=threads))


class ConvexPath:
    """Convex clustering of points, with weights on the edges to their `near` neighbours."""

    def __init__(self, points: Array, near: Array) -> None:
        self.points = points
        self.weights = graph.adaptive(points, near) if len(points) > 1 else Graph.empty(1)
        self._merges = fusion.trace(points, self.weights)

    def tree(self) -> Tree:
        """Return the merges. Those between the same two gammas are kept in order by a trifle."""
        pairs, gammas, _ = self._merges
        return Tree.of(pairs, gammas * (1 - 1e-12 * np.arange(len(gammas))[::-1]))

    def at(self, gamma: float, least: float) -> Level:
        fused = components(len(self.points), self._merges.pairs, self._merges.gammas, gamma)
        return Level.of(self.points, gamma, least, fused)

    def whole(self, least: float) -> Level:
        """Return the level of one cluster."""
        return self.at(1.5 * self._merges.gammas.max(initial=0.0) or 1.0, least)

    def solved(self, level: Level, threads: int) -> tuple[Level, Solution]:
        """Solve on all the points, at the level's gamma or a little below; for one cluster, above.

        Where large clusters are just about to fuse, the solver is slow and the level is fragile.
        """
        gamma = level.gamma
        if level.n_clusters == 1:
            found = one_cluster(self.points, self.weights, gamma)
            return level._replace(gamma=found.gamma[0]), found
        solver = solver_of(self.points, self.weights, threads)
        for left in range(_RETREATS, -1, -1):
            hint = components(len(self.points), self._merges.pairs, self._merges.gammas, gamma)
            found = solver.solve((gamma, 0.0), max_iter=_PATIENCE if left else None, hint=hint)
            exact = Level.of(self.points, gamma, level.least, found.rows)
            if found.gap <= solver.settings.tol and exact.n_clusters > _KEPT * level.n_clusters:
                break
            gamma *= _BACK
        return exact, found

    def levels(self, least: float) -> Iterator[Level]:
        """Yield a level for each stretch of gamma over which two or more clusters stay the same.

        Strays go on joining within a stretch, so its gamma is taken from the upper part.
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
            if 1 < counts[done] <= MOST_CLUSTERS and placed[done] >= (1 - MOST_STRAYS) * n:
                yield self.at(float(gamma), least)
