"""A weighted graph on the rows, or the columns, of a matrix."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .jit import kernel
from .labels import components
from .typing import Array


@kernel
def _upper_edges(rows: Any, cursors: Array, ends: Array, weights: Array) -> int:
    """List the positive entries above the diagonal of compressed rows, and return their number.

    Return -1 unless the matrix is exactly symmetric, with finite entries that are not negative.
    `cursors` begin at the rows' starts, and pass each entry below the diagonal as it is matched.
    """
    starts, columns, entries = rows
    count = 0
    for i in range(len(cursors)):
        for place in range(cursors[i], starts[i + 1]):
            j, entry = columns[place], entries[place]
            if j < i or not 0 <= entry < np.inf:
                return -1
            if j > i:
                mirror, cursors[j] = cursors[j], cursors[j] + 1
                if mirror == starts[j + 1] or columns[mirror] != i or entries[mirror] != entry:
                    return -1
                ends[count, 0], ends[count, 1], weights[count] = i, j, entry
                count += entry > 0
    return count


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
    def of_symmetric(cls, matrix: Any) -> Graph | None:
        """Read SciPy's canonical compressed rows, or return None if they need a closer look."""
        rows = matrix.indptr, matrix.indices, matrix.data
        ends, weights = np.empty((len(matrix.data), 2), np.int64), np.empty(len(matrix.data))
        count = _upper_edges(rows, rows[0][:-1].copy(), ends, weights)
        return cls(matrix.shape[0], ends[:count], weights[:count]) if count >= 0 else None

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
        ends = names.take(self.ends)
        heads, tails = ends.T
        heads[:], tails[:] = np.minimum(heads, tails), np.maximum(heads, tails)
        order = (heads * self.size + tails).argsort()
        return Graph(self.size, ends.take(order, 0), self.weights[order])
