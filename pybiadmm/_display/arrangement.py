"""One axis of a fit as it is drawn: in the order of a tree that has its clusters as a level."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.tree import Tree
from .._base.typing import Array


class Arrangement(NamedTuple):
    tree: Tree
    clusters: Array  # in the table's order
    names: list[str]
    labels: list[str]  # what to call each: a symbol or taxon where one is known
    is_level: bool  # False if the hierarchy had to be regrouped around the clusters

    @classmethod
    def of(cls, tree: Tree, clusters: Array, names: list[str], labels: list[str]) -> Arrangement:
        if np.array_equal(tree.cut(clusters.max() + 1), clusters):
            return cls(tree, clusters, names, labels, True)
        order, heights = tree.around(clusters)
        return cls(Tree(order, heights / heights.max()), clusters, names, labels, False)

    def forks(self, most: int) -> Array:
        """Return the highest merges: the places and heights of two branches, and their own height.

        A branch whose own merge is not among them stands at the middle of its leaves.
        """
        n, (sequence, merges) = len(self.clusters), self.tree.merges()
        low = max(n - 1 - most, 0)
        places = np.concatenate([np.argsort(self.tree.order), merges[:, 2:].mean(axis=1)]) + 0.5
        heights = np.concatenate([np.zeros(n + low), self.tree.heights[sequence[low:]]])
        for step in range(low, n - 1):
            places[n + step] = places[merges[step, :2]].mean()
        nodes = merges[low:, :2]
        return np.column_stack([places[nodes], heights[nodes], heights[n + low :]])
