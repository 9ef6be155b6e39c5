"""Flows on a spanning tree, which prove that a cluster is fused.

A cluster is fused if its edges can carry a flow that cancels each member's offset from the mean,
with at most gamma times its weight on any edge. On a spanning tree there is just one such flow.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ..._base.graph import Graph
from ..._base.jit import kernel
from ..._base.labels import components
from ..._base.typing import Array
from ..primal_dual.certificate import ROUNDING
from ..problem import Solution

_THIN = 3.6  # edges for each node; a denser graph was not shaped around clusters
_WEAK = 1 / 8  # of the median weight for its length; a weaker edge lies between clusters
_DEEP = 60  # a deeper tree is no use
_SHRINKAGE = 8  # a collapsed problem must have this many times fewer entries


class Edges(Protocol):
    @property
    def ends(self) -> Array: ...

    @property
    def weights(self) -> Array: ...


class Groups(NamedTuple):
    """A partition of one axis."""

    labels: Array
    forest: Array | None = None  # an edge to the parent, and which end is the child; leaves first


@kernel
def _add_lengths(
    data: Array, missing: Array, rows: Array, columns: Array, norm: int, out: tuple[Array, Array]
) -> None:
    """Measure each edge in the dual norm, squared for L2, on the entries that both ends have."""
    for edge in range(len(rows)):
        a, b, size = rows[edge, 0], rows[edge, 1], 0.0
        for k in range(data.shape[1]):
            gap = abs(data[a, k] - data[b, k])
            gap = 0.0 if np.isnan(gap) else gap
            if len(missing):
                gap *= (1 - missing[a, k]) * (1 - missing[b, k])
            size = max(size, gap) if norm == 1 else size + (gap * gap if norm == 2 else gap)
        out[0][edge] = size
    for i in range(len(data)):
        for edge in range(len(columns)):
            a, b, size = columns[edge, 0], columns[edge, 1], out[1][edge]
            gap = abs(data[i, a] - data[i, b])
            gap = 0.0 if np.isnan(gap) else gap
            if i < len(missing):
                gap *= (1 - missing[i, a]) * (1 - missing[i, b])
            out[1][edge] = max(size, gap) if norm == 1 else size + (gap * gap if norm == 2 else gap)


@kernel
def carry(
    duals: Array, forest: Array, ends: Array, points: Array, means: Array, labels: Array
) -> None:
    """Hand each row's difference from its cluster's mean to its parent, through their dual."""
    for k in range(len(forest)):
        edge, end = forest[k, 0], forest[k, 1]
        dual, mean = duals[edge], means[labels[ends[edge, end]]]
        child, parent = points[ends[edge, end]], points[ends[edge, 1 - end]]
        for j in range(len(dual)):
            dual[j] = (1 - 2 * end) * (child[j] - mean[j])
            parent[j] += (1 - 2 * end) * dual[j]
            child[j] -= (1 - 2 * end) * dual[j]


def is_thin(axis: Edges, size: int) -> bool:
    return 0 < len(axis.ends) <= _THIN * size


def are_few(rows: Array, columns: Array) -> bool:
    """Say whether collapsing these clusters is worth it."""
    return bool(_SHRINKAGE * (rows.max() + 1) * (columns.max() + 1) <= len(rows) * len(columns))


def lengths_of(data: Array, missing: Array, ends: list[Array], norm: int) -> list[Array]:
    """Return the lengths of the rows' edges and of the columns', in the dual norm."""
    lengths = np.zeros(len(ends[0])), np.zeros(len(ends[1]))
    _add_lengths(data, missing, *ends, norm, lengths)
    return [np.sqrt(length) if norm == 2 else length for length in lengths]


def strong_edges(axis: Edges, lengths: Array) -> Array:
    ratios = axis.weights[lengths > 0] / lengths[lengths > 0]
    return np.flatnonzero(axis.weights >= _WEAK * np.median(ratios if ratios.size else 0) * lengths)


def spanned(ends: Array, edges: Array, size: int, deepest: int = _DEEP) -> Groups:
    """Return the groups that these `edges` join, with a shallow spanning forest if there is one."""
    labels = components(size, ends[edges], np.zeros(len(edges)), 0.0)
    reached, layers = np.zeros(size, bool), [np.zeros((0, 2), np.int64)]
    reached[np.unique(labels, return_index=True)[1]] = True
    while not reached.all():
        if len(layers) > deepest:
            return Groups(labels)
        known = reached[ends[edges]]
        border = np.flatnonzero(known[:, 0] != known[:, 1])
        steps = np.column_stack([edges[border], known[border, 0]])
        children, firsts = np.unique(ends[tuple(steps.T)], return_index=True)
        layers.append(steps[firsts])
        reached[children], edges = True, edges[~known.any(axis=1)]
    return Groups(labels, np.concatenate(layers[::-1]))


def flows(groups: Groups, ends: Array, amounts: Array) -> Array:
    """Return, for each edge of the forest, the length of the sum of the amounts below it."""
    amounts = np.array(amounts.reshape(len(amounts), -1), float, order="C")
    carried = np.zeros((len(ends), amounts.shape[1]))
    carry(carried, groups.forest, ends, amounts, np.zeros(amounts.shape), groups.labels)
    return np.linalg.norm(carried, axis=1)


def one_cluster(points: Array, graph: Graph, least: float) -> Solution:
    """Return the solution at a gamma, of `least` or more, that provably fuses a connected graph."""
    from scipy.sparse import csgraph

    tree, mean = csgraph.minimum_spanning_tree(-graph.matrix()).tocoo(), points.mean(axis=0)
    ends, offsets = np.column_stack([tree.row, tree.col]).astype(np.int64), points - mean
    groups = spanned(ends, np.arange(len(ends)), len(points), deepest=len(points))
    gamma = max(least, 1.01 * float((flows(groups, ends, offsets) / -tree.data).max(initial=0.0)))
    objective = float(np.vdot(offsets, offsets)) / 2
    labels = np.zeros(len(points), np.int64), np.arange(points.shape[1])
    return Solution(mean[None], *labels, objective, ROUNDING, 0, (gamma, 0.0))
