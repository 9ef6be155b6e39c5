"""A hierarchy, held as its leaves in order and the height at which each two neighbours join."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .jit import kernel
from .labels import by_first_appearance, members_of, root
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


@kernel
def _chain(pairs: Array, heights: Array, links: Array, gaps: Array) -> None:
    """Join lists of leaves end to end. `links` has each leaf's parent, follower and list's end."""
    parents, following, last = links[0], links[1], links[2]
    for step in range(len(pairs)):
        a, b = root(parents, pairs[step, 0]), root(parents, pairs[step, 1])
        a, b = min(a, b), max(a, b)
        following[last[a]], gaps[last[a]] = b, heights[step]
        parents[b], last[a] = a, last[b]
    leaf = 0
    for place in range(len(parents)):  # the parents give way to the order
        parents[place], leaf = leaf, following[leaf]


class Tree(NamedTuple):
    """Every cluster is a stretch of `order`."""

    order: Array  # (n,)
    heights: Array  # (n - 1,) between order[i] and order[i + 1]

    @classmethod
    def of(cls, pairs: Array, heights: Array) -> Tree:
        """Return the tree in which each of n - 1 pairs of leaves is joined at its height."""
        n, rising = len(pairs) + 1, np.argsort(heights, kind="stable")
        links, gaps = np.tile(np.arange(n), (3, 1)), np.zeros(n)
        _chain(pairs[rising], heights[rising], links, gaps)
        return cls(links[0].copy(), gaps[links[0, :-1]])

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

    def cuts(self) -> Iterator[Array]:
        """Yield the labels of two clusters, of three, and so on."""
        labels = np.zeros(len(self.order), np.int64)
        for gap in self.sequence()[::-1]:
            labels[self.order[gap + 1 :]] += 1
            yield labels.copy()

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

    def joins(self, places: Array) -> Array:
        """Return the height at which the leaves at each two successive rising places join."""
        return np.maximum.reduceat(np.append(self.heights, 0.0), places)[:-1]

    def by_number(self, labels: Array) -> Tree:
        """Turn the branches above these clusters, so that each begins with its lowest label."""
        gaps, ranks = np.flatnonzero(np.diff(labels[self.order])), np.argsort(self.sequence())
        if not len(gaps):
            return self
        leaves, inner = np.split(self.order, gaps + 1), np.split(self.heights, gaps + 1)
        numbers = labels[[part[0] for part in leaves]]
        top = Tree.of(np.column_stack([numbers[:-1], numbers[1:]]), ranks[gaps].astype(float))
        # Tied merges are parted by a hair, since their sequence would change with their places.
        above = np.sort(self.heights)[top.heights.astype(int)] + 1e-15 * (1 + top.heights)
        places = np.argsort(numbers)[top.order]
        heights = [
            np.append(inner[k][: len(leaves[k]) - 1], height)
            for k, height in zip(places, [*above, 0.0], strict=True)
        ]
        return Tree(np.concatenate([leaves[k] for k in places]), np.concatenate(heights)[:-1])

    def around(self, labels: Array) -> Tree:
        """Return a tree that has these clusters as one level, and is otherwise like this one."""
        members = members_of(labels[self.order])
        members.sort(key=lambda places: places[len(places) // 2])
        above = self.joins(np.array([places[len(places) // 2] for places in members]))
        above += self.heights.max(initial=0.0) + 1
        gaps = [
            np.append(self.joins(places), height)
            for places, height in zip(members, [*above, 0.0], strict=True)
        ]
        return Tree(self.order[np.concatenate(members)], np.concatenate(gaps)[:-1])
