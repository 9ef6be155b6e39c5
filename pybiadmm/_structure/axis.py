"""The stages that both axes share: weights, path, a certified level, and the tree around it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._base.agreement import adjusted_rand
from .._base.labels import closest, group_means, renumber
from .._base.tree import Tree
from .._base.typing import Array
from . import hierarchy, modularity
from .neighbors import nearest
from .path import ConvexPath, Level
from .structure import Decided, Structure

ALIKE = 0.7  # levels whose adjusted Rand index is above this are not both offered
OFFERED = 3  # levels
_COMPARED = 60  # the most clusters that one of them may have
_SHELLS = 101  # into which the points are dealt by their distance from the centre


def landmarks(points: Array, most: int) -> Array:
    """Return the positions of up to `most` points, in an order of the data's own.

    The choice goes by thin shells about the centre, so one point more or less hardly changes it.
    """
    lengths = np.sqrt(np.einsum("ij,ij->i", points, points))
    order = np.argsort(lengths, kind="stable")
    if len(points) <= most:
        return order
    keys = (_SHELLS * np.arange(len(points)) / len(points)) % 1
    return order[np.sort(np.argsort(keys, kind="stable")[:most])]


class Axis:
    """The convex path of some of an axis's distinct `points`, the `traced` ones.

    They have `coordinates` in the problem, and `neighbors` edges each. `copies` gives each line of
    the table its point.
    """

    def __init__(
        self,
        points: Array,
        copies: Array,
        traced: Array,
        coordinates: Array,
        neighbors: int,
        threads: int = 1,
    ) -> None:
        self.points, self.copies, self.traced, self._threads = points, copies, traced, threads
        self.firsts = renumber(copies)[1]  # each point's first line
        n, coordinates = len(traced), np.ascontiguousarray(coordinates, float)
        self.near = nearest(coordinates, max(neighbors, modularity.neighbor_count(n)), threads)
        self.path = ConvexPath(coordinates, self.near[:, :neighbors])

    @cached_property
    def score(self) -> modularity.Score:
        return modularity.Score(self.path.points, self.near, modularity.resolution(len(self.near)))

    def certified(self, level: Level) -> tuple[Level, Decided]:
        """Solve the whole problem at a level's gamma. Its solution is the level from here on."""
        path, firsts = self.path, self.firsts
        level, found = path.solved(level, self._threads)
        problem = path.points, path.weights, firsts[self.traced], level.gamma
        return level, Decided(*problem, found.gap, found.rows, float(level.strays.mean()))

    def spread(self, level: Level) -> Array:
        """Label all the points. One that was not traced joins the nearest cluster, as strays do."""
        core = self.traced[~level.strays]
        labels = closest(self.points, group_means(self.points[core], level.labels[~level.strays]))
        labels[self.traced] = level.labels
        return labels

    def structure(
        self,
        level: Level,
        decided: Decided,
        criterion: str,
        labels: Array,
        background: Array | None = None,
    ) -> Structure:
        """Return the tree of all lines that has the points' `labels` as a level."""
        apart = np.zeros(len(labels), bool) if background is None else background
        labels, firsts = renumber(labels)[0], self.firsts
        pairs, heights, finest = hierarchy.extended(
            self.points,
            self.traced,
            self.path.tree(),
            labels,
            ~level.strays,
            level.gamma,
            max(level.least, 2),
            apart,
        )
        # Leaves are numbered in the data's own order, so shuffling the table changes no branch.
        repeats = np.flatnonzero(firsts[self.copies] != np.arange(len(self.copies)))
        order = np.append(firsts[landmarks(self.points, len(firsts))], repeats)
        twice = np.column_stack([firsts[self.copies[repeats]], repeats])
        pairs = np.argsort(order)[np.concatenate([firsts[pairs], twice])]
        ranks = np.argsort(np.argsort(-heights, kind="stable"))  # each count gets gammas of its own
        tree = Tree.of(pairs, np.append(heights * (1 - 1e-14 * ranks), np.zeros(len(repeats))))
        count = int(labels.max()) + 1
        return Structure(
            Tree(order[tree.order], tree.heights),
            count,
            criterion if count > 1 else "none",
            finest=finest,
            decided=decided,
            background=None if background is None else background[self.copies],
        )

    def others(self, found: Structure) -> tuple[int, ...]:
        """Return the counts of the tree's best-scoring levels that are unlike its own."""
        assert found.decided is not None
        members, counts = found.decided.members, range(2, min(found.finest, _COMPARED) + 1)
        cuts = {
            count: labels[members] for count, labels in zip(counts, found.tree.cuts(), strict=False)
        }
        offered = {found.n_clusters: found.labels()[members]}
        for count in sorted(cuts, key=lambda count: -self.score(cuts[count])):
            if all(adjusted_rand([cuts[count]], [own]) < ALIKE for own in offered.values()):
                offered[count] = cuts[count]
            if len(offered) == OFFERED:
                break
        return tuple(offered)[1:]
