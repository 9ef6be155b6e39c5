"""A weighted graph on the rows, or the columns, of a matrix."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .labels import components
from .typing import Array


class Graph(NamedTuple):
    """Weighted edges between the rows, or the columns, of a matrix."""

    size: int
    ends: Array  # (edges, 2) int64, the smaller index first, in ascending order
    weights: Array  # (edges,) positive

    @classmethod
    def of(cls, size: int, ends: Array, weights: Array) -> Graph:
        """Build a graph from pairs in any order, keeping the heaviest copy of each."""
        low, high = np.minimum(*ends.T).astype(np.int64), np.maximum(*ends.T)
        kept = np.flatnonzero((low != high) & (weights > 0))
        order = np.argsort(keys := low[kept] * size + high[kept])
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        kept = kept[order]
        heaviest = np.maximum.reduceat(weights[kept].astype(float), starts)
        return cls(size, np.column_stack([low[kept[starts]], high[kept[starts]]]), heaviest)

    @classmethod
    def empty(cls, size: int) -> Graph:
        return cls(size, np.zeros((0, 2), np.int64), np.zeros(0))

    def degrees(self) -> Array:
        """Return each node's total weight."""
        return np.bincount(self.ends.ravel(), np.repeat(self.weights, 2), self.size)

    def groups(self) -> Array:
        """Label the connected components."""
        return components(self.size, self.ends, self.weights, np.inf)

    def matrix(self) -> Any:
        """Return the weights as a symmetric sparse matrix."""
        from scipy import sparse

        both = np.concatenate([self.ends[:, ::-1], self.ends]).astype(np.int32)
        return sparse.csr_matrix((np.tile(self.weights, 2), both.T), shape=(self.size, self.size))

    def restricted(self, kept: Array) -> Graph:
        """Return the graph on some of its nodes, with the same total weight."""
        names = np.full(self.size, -1)
        names[kept] = np.arange(len(kept))
        ends = names[self.ends]
        part = Graph.of(len(kept), ends, self.weights * (ends.min(axis=1) >= 0))
        return part._replace(
            weights=part.weights * self.weights.sum() / (part.weights.sum() or 1.0)
        )

    def banded(self, order: Array) -> Array:
        """Return an order of the nodes in which neighbours are near. Ties go by the `order`."""
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        matrix = self.renumbered(np.argsort(order)).matrix()
        return order[reverse_cuthill_mckee(matrix, symmetric_mode=True)]

    def renumbered(self, names: Array) -> Graph:
        """Return the graph in which node i is called names[i]."""
        heads, tails = names[self.ends].T
        low, high = np.minimum(heads, tails), np.maximum(heads, tails)
        order = (low * self.size + high).argsort()
        return Graph(self.size, np.array([low[order], high[order]]).T.copy(), self.weights[order])
