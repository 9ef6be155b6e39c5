"""One axis: its hierarchy, and the level of it that each model would choose."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.labels import closest, group_means, majority, renumber
from .._base.spectrum import evenly
from .._base.tree import Tree
from .._base.typing import Array
from . import agglomerate, checkerboard, communities, graph
from .embedding import Embedding
from .neighbors import nearest, squared_distances
from .regions import balanced

_THINNED = 4  # points for each landmark, beyond which an even choice would lose rare groups


class Structure(NamedTuple):
    """An axis's hierarchy, and its clusters, which are one level of it."""

    tree: Tree
    n_clusters: int
    model: str  # what chose the level: "exact", "checkerboard", "replicates", "communities",
    # "crowd", "modules", "weak" for a small study's split that may be chance, or "none" for one
    other: int = 0  # a level worth a look: the best split of one cluster, or broader groups
    background: Array | None = None  # marks the features that share no pattern
    features: Array | None = None  # the positions of those in which the samples were compared

    def labels(self, count: int | None = None) -> Array:
        return self.tree.cut(count or self.n_clusters)


class Axis:
    """Works on landmarks, in an order of the data's own, so that shuffling changes nothing."""

    def __init__(self, embedding: Embedding, landmarks: int, keep_rare: bool = False) -> None:
        self.embedding, (points, signal) = embedding, embedding[:2]
        keys = np.einsum("ij,ij->i", points, points)
        thinned = keep_rare and embedding.patterned and len(points) > _THINNED * landmarks
        self.marks = balanced(points, keys, landmarks) if thinned else evenly(keys, landmarks)
        self.points = points[self.marks]
        self.signal = None if signal is None else signal[self.marks]
        self.whole = np.zeros(len(self.marks), np.int64)  # the labels of one cluster

    @cached_property
    def _near(self) -> Array:
        n = len(self.points)
        return nearest(self.points, max(graph.neighbor_count(n), communities.neighbor_count(n)))

    @cached_property
    def _tree(self) -> Tree:
        if len(self.points) == 1:
            return Tree(self.whole, np.zeros(0))
        near = self._near[:, : graph.neighbor_count(len(self.points))]
        return agglomerate.along(graph.adaptive(self.points, near), self.points)

    @cached_property
    def levels(self) -> list[communities.Level]:
        """The upper levels, scored as communities; one cluster if there are none."""
        found = len(self.points) > 1 and communities.levels(self._tree, self.points, self._near)
        return found or [communities.Level(self.whole, 0.0, 0.0)]

    @property
    def broad(self) -> Array:
        return communities.best(self.levels)[0]

    def tight(self) -> Array | None:
        """Return clusters that leave only noise, if there are such."""
        if self.signal is not None and (not self.signal.size or len(self.signal) == 1):
            return self.whole
        if self.signal is None or not self.embedding.even:
            return None
        return checkerboard.clusters(
            self.signal, self.embedding.trust[self.marks], self._tree, self.broad
        )

    def structure(self, labels: Array, model: str, other: Array | None = None) -> Structure:
        """Extend the landmarks' tree and labels to all rows, and make the labels a level.

        So are the `other` labels, which split one cluster or join several. A crowd's labels are
        of all the points already.
        """
        (points, signal), marks, copies = self.embedding[:2], self.marks, self.embedding.copies
        leaders = closest(points, self.points) if len(marks) < len(points) else marks.copy()
        leaders[marks] = np.arange(len(marks))
        distances = squared_distances(points, np.arange(len(points)), marks[leaders])
        whole = labels if model == "crowd" else labels[leaders]
        if model == "checkerboard" and signal is not None and labels.any():
            whole = closest(signal, group_means(signal[marks], labels))
            whole[marks] = labels
        tree = self._tree.with_followers(leaders, distances).around(whole)
        if other is not None:
            other = other[leaders]
            if labels.any():  # each cluster goes where most of its members do
                other = renumber(majority(whole, other))[0][whole]
            tree = tree.around(other)
        count = 0 if other is None or other.max() in (0, labels.max()) else int(other.max()) + 1
        tree = tree.with_followers(copies, np.zeros(len(copies))).measured(points[copies])
        return Structure(tree, int(labels.max()) + 1, model if labels.any() else "none", count)
