"""A hierarchy, held as its leaves in order and the height at which each two neighbours join."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .jit import kernel
from .labels import by_first_appearance
from .typing import Array


@kernel
def _replay(sequence: Array, other_end: Array, nodes: Array, out: Array) -> None:
    """Close the gaps in sequence. For each, record its two nodes, and its first and last leaf."""
    for step in range(len(sequence)):
        gap = sequence[step]
        first, last = other_end[gap], other_end[gap + 1]
        out[step, 0], out[step, 1] = nodes[gap], nodes[gap + 1]
        out[step, 2], out[step, 3] = first, last
        other_end[first], other_end[last] = last, first
        nodes[first] = nodes[last] = len(nodes) + step


class Tree(NamedTuple):
    """Every cluster is a stretch of `order`."""

    order: Array  # (n,)
    heights: Array  # (n - 1,) between order[i] and order[i + 1]

    def sequence(self) -> Array:
        """Return the gaps from lowest to highest. Ties close in pairs, so the tree is shallow."""
        places = np.arange(1, len(self.order))
        return np.lexsort((places & -places, self.heights))

    def merges(self) -> tuple[Array, Array]:
        """Return the sequence, and each merge's two nodes and first and last place in `order`."""
        sequence, out = self.sequence(), np.zeros((len(self.heights), 4), np.int64)
        _replay(sequence, np.arange(len(self.order)), self.order.astype(np.int64), out)
        return sequence, out

    def cut(self, count: int) -> Array:
        """Return the labels of `count` clusters."""
        starts, labels = np.zeros((2, len(self.order)), np.int64)
        starts[self.sequence()[len(self.order) - count :] + 1] = 1
        labels[self.order] = np.cumsum(starts)
        return by_first_appearance(labels, count)[0]

    def linkage(self) -> Array:
        """Return the tree in SciPy's format, with its leaves in `order`."""
        sequence, merges = self.merges()
        sizes = merges[:, 3] - merges[:, 2] + 1
        return np.column_stack([merges[:, :2], self.heights[sequence], sizes]).astype(float)

    def on_a_log_scale(self) -> Tree:
        """Return the same merges, with the logs of their heights spread between 0 and 1."""
        if not (positive := self.heights > 0).any():
            return self
        logs = np.log(np.maximum(self.heights / self.heights[positive].min(), 1.0)) + 0.1
        return Tree(self.order, logs * positive / logs.max())

    def _joins(self, places: Array) -> Array:
        """Return the height at which the leaves at each two successive rising places join."""
        return np.maximum.reduceat(np.append(self.heights, 0.0), places)[:-1]

    def around(self, labels: Array) -> Tree:
        """Return a tree that has these clusters as one level, and is otherwise like this one."""
        sizes = np.bincount(labels)
        members = np.split(np.argsort(labels[self.order], kind="stable"), np.cumsum(sizes)[:-1])
        members.sort(key=lambda places: places[len(places) // 2])
        above = self._joins(np.array([places[len(places) // 2] for places in members]))
        above += self.heights.max(initial=0.0) + 1
        gaps = [
            np.append(self._joins(places), height)
            for places, height in zip(members, [*above, 0.0], strict=True)
        ]
        return Tree(self.order[np.concatenate(members)], np.concatenate(gaps)[:-1])

    def with_followers(self, leaders: Array, distances: Array) -> Tree:
        """Return a tree of more leaves. Each hangs below a leaf of this one, nearest first."""
        places = np.argsort(self.order)[leaders]
        order = np.lexsort((distances, places))
        gaps = distances[order[1:]]
        gaps[np.diff(places[order]) > 0] = self.heights + distances.max() + 1
        return Tree(order, gaps)

    def measured(self, points: Array) -> Tree:
        """Keep the merges, and give each the spread that is within the clusters after it.

        That is a root mean square, as a share of the points' whole spread.
        """
        sequence, merges = self.merges()
        sums = np.zeros((len(points) + 1, points.shape[1]))
        np.cumsum(points[self.order], axis=0, out=sums[1:])
        first, middle, end = merges[:, 2], sequence + 1, merges[:, 3] + 1
        a, b = middle - first, end - middle
        apart = (sums[middle] - sums[first]) / a[:, None] - (sums[end] - sums[middle]) / b[:, None]
        losses = np.einsum("ij,ij->i", apart, apart) * (a * b / (a + b))
        losses = np.cumsum(np.maximum(losses, 1e-12 * losses.sum() or 1.0))  # no two merges tie
        heights = np.empty(len(sequence))
        heights[sequence] = np.sqrt(losses / losses.max(initial=1e-300))
        return Tree(self.order, heights)
