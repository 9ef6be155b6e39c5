"""The default weights: a graph shaped so that one known gamma fuses exactly the given clusters.

Each cluster is a wheel. Its spokes can carry each member's distance from the cluster's mean, and
its rim follows the hierarchy, so that close members fuse first. Clusters are joined by weak
bundles of edges, one for each merge above them. As in the adaptive lasso, clusters then fuse
without being dragged towards each other.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._solvers.jit import kernel
from .._solvers.labels import block_means, group_means
from .._solvers.problem import Graph
from .._structure.tree import Tree
from .._typing import Array

# In units of the gamma at which the spokes just suffice:
_CHOSEN = 2.0  # the gamma of an automatic fit
_FIRST_MERGE, _LAST_MERGE = 400.0, 20_000.0  # those at which clusters fuse
_RIM = 4.0, 0.25  # the weight of its lowest and highest edge, over a typical spoke's
_PER_EDGE = 4  # members for each edge of a bundle; through one edge, fusing takes far longer
_DUAL_NORMS = {2: 2.0, 1: np.inf, 0: 1.0}


class Shaped(NamedTuple):
    graph: Graph
    gamma: float


@kernel
def _add_offsets(
    data: Array, row_means: Array, column_means: Array, labels: tuple[Array, Array], norm: int,
    out: tuple[Array, Array],
) -> None:  # fmt: skip
    """Measure each row and column from its cluster's mean, in the dual norm; squared for L2."""
    (rows, columns), (by_row, by_column) = labels, out
    for i in range(len(rows)):
        line, centre, across, size = data[i], row_means[rows[i]], column_means[i], 0.0
        for j in range(len(line)):
            a, b = abs(line[j] - centre[j]), abs(line[j] - across[columns[j]])
            if norm == 1:
                size, by_column[j] = max(size, a), max(by_column[j], b)
            else:
                size += a * a if norm == 2 else a
                by_column[j] += b * b if norm == 2 else b
        by_row[i] = size


def _measures(data: Array, labels: tuple[Array, Array], norm: int) -> tuple[Array, list[Array]]:
    """Return the block means, and each row's and column's distance from its cluster's mean."""
    if (holes := np.isnan(data)).any():
        blocks = block_means(data, *labels)
        filled = np.where(np.isnan(blocks), np.nanmean(blocks), blocks)[:, labels[1]][labels[0]]
        np.copyto(filled, data, where=~holes)
        data = filled
    row_means = np.ascontiguousarray(group_means(data, labels[0]))
    column_means = np.ascontiguousarray(group_means(data.T, labels[1]).T)
    out = np.zeros(len(data)), np.zeros(data.shape[1])
    _add_offsets(data, row_means, column_means, labels, norm, out)
    return group_means(column_means, labels[0]), [np.sqrt(x) if norm == 2 else x for x in out]


def _bundles(
    tree: Tree, groups: Array, blocks: Array, widths: Array, norm: int, least: float
) -> tuple[Array, Array]:
    """Return the edges between clusters, as places in the tree's order, and their weights."""
    n, count = len(groups), len(blocks)
    sequence, merges = (part[n - count :] for part in tree.merges())
    first, middle, end = merges[:, 2], sequence + 1, merges[:, 3] + 1
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    sums = np.zeros((count + 1, blocks.shape[1]))
    sizes = np.diff(starts, append=n)[:, None]
    np.cumsum((blocks - blocks.mean())[groups[starts]] * sizes, axis=0, out=sums[1:])
    low, mid, high = (sums[np.searchsorted(starts, places)] for places in (first, middle, end))
    a, b, dual = middle - first, end - middle, _DUAL_NORMS[norm]
    apart = ((mid - low) / a[:, None] - (high - mid) / b[:, None]) * widths ** (1 / dual)
    lengths = np.maximum(np.linalg.norm(apart, dual, axis=1), least)
    lengths = np.minimum(lengths, 30 * lengths.min(initial=np.inf))  # or far pulls fuse near pairs
    totals = lengths * a * b / (a + b) / np.geomspace(_FIRST_MERGE, _LAST_MERGE, count - 1)
    counts = -(-np.minimum(a, b) // _PER_EDGE)
    own = np.repeat(np.arange(count - 1), counts)
    along = (np.arange(len(own)) - (np.cumsum(counts) - counts)[own] + 0.5) / counts[own]
    ends = np.column_stack([first[own] + along * a[own], middle[own] + along * b[own]])
    return ends.astype(np.int64), (totals / counts)[own]


def _graph(
    tree: Tree, labels: Array, offsets: Array, blocks: Array, widths: Array, norm: int
) -> Shaped:
    n, groups, offsets = len(labels), labels[tree.order], offsets[tree.order]
    least = 1e-6 * max(float(np.ptp(blocks)), float(offsets.mean())) or 1.0
    bundles, across = _bundles(tree, groups, blocks, widths, norm, least)
    pulls, sizes = np.bincount(bundles.ravel(), np.repeat(across, 2), n), np.bincount(groups)
    spreads = (np.bincount(groups, offsets + 2 * pulls) / sizes + least)[groups]
    nearest = np.lexsort((np.round(offsets / spreads, 7), groups))
    hubs = nearest[np.cumsum(sizes) - sizes][groups]
    spokes = np.maximum(offsets, spreads) + 2 * pulls
    rim = np.flatnonzero(groups[1:] == groups[:-1])
    ranks = np.argsort(tree.sequence())[rim] / max(len(rim), 1)
    ends = [np.column_stack([np.arange(n), hubs]), np.column_stack([rim, rim + 1]), bundles]
    weights = [spokes, spreads[rim] * _RIM[0] * (_RIM[1] / _RIM[0]) ** ranks, across]
    graph = Graph.of(n, tree.order[np.concatenate(ends)], np.concatenate(weights))
    unit = graph.weights.sum() * math.sqrt(widths.sum())  # as the paper's, they sum to 1 / sqrt(p)
    return Shaped(graph._replace(weights=graph.weights / (unit or 1.0)), _CHOSEN * unit)


def shaped(
    data: Array, trees: tuple[Tree, Tree], counts: tuple[int, int], norm: int
) -> tuple[Shaped, Shaped]:
    """Return the weights and the gamma of each axis, for a level of each tree."""
    labels = trees[0].cut(counts[0]), trees[1].cut(counts[1])
    blocks, offsets = _measures(data, labels, norm)
    rows, columns = (
        _graph(trees[a], labels[a], offsets[a], lines, np.bincount(labels[1 - a]), norm)
        for a, lines in enumerate((blocks, blocks.T))
    )
    return rows, columns
