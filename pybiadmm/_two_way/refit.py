"""The weights of the refit, which gives the estimate in X's units once the clusters are decided.

They are built to fuse exactly those clusters, as the relaxed lasso refits the features it kept.
Within a cluster, the lowest merges of the hierarchy are edges, so that close members fuse first.
A scrambled ring with chords leaves the cluster no bottleneck, so it then fuses in few iterations.
Clusters are joined by weak bundles of edges, one for each merge above them. As in the adaptive
lasso, clusters then fuse without being dragged towards each other.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.graph import Graph
from .._base.jit import kernel
from .._base.labels import filled_by_blocks, group_means
from .._base.tree import Tree
from .._base.typing import Array

_FIRST_MERGE, _LAST_MERGE = 200.0, 10_000.0  # where clusters fuse, over the refit's gamma
_ARC = 4  # the most members that the lowest merges join; a long chain is slow to fuse
_CLOSE = 6.0, 1.0  # the weights of the first and last such merge, over a typical one of the ring
_PER_EDGE = 4  # members for each edge of a bundle; through one edge, fusing takes far longer
_FAINT = 3e-6  # of the loss; a few times the default tolerance
_DRIFT = 0.02  # of the way to its nearest partner, at most, that the bundles move a cluster
_DUAL_NORMS = {2: 2.0, 1: np.inf, 0: 1.0}


class Refit(NamedTuple):
    graph: Graph  # for a gamma of 1
    labels: Array


@kernel
def _add_offsets(
    data: Array, row_means: Array, labels: tuple[Array, Array], widths: Array, norm: int,
    out: tuple[Array, Array, Array, Array],
) -> float:  # fmt: skip
    """Measure each row and column from its cluster's mean, in the dual norm; squared for L2.

    The last two of `out` are room for five numbers for each column cluster, and for a row. Return
    all squares' sum, except under L2.
    """
    (rows, columns), (by_row, by_column, sums, cell_means), scatter = labels, out, 0.0
    for i in range(len(rows)):
        row, centre, across, size = data[i], row_means[rows[i]], sums[0], 0.0
        for j in range(len(row)):  # in four parts, so that no addition waits for the last
            sums[np.uint64(1 + (j & 3)), np.uint64(columns[j])] += row[j]
        for r in range(len(widths)):
            across[r] = (sums[1, r] + sums[2, r] + sums[3, r] + sums[4, r]) / widths[r]
            sums[1, r] = sums[2, r] = sums[3, r] = sums[4, r] = 0.0
        for j in range(len(row)):  # apart, so that the next loop runs on vectors
            cell_means[j] = across[np.uint64(columns[j])]
        if norm == 2:
            for j in range(len(row)):
                size += (row[j] - centre[j]) ** 2
                by_column[j] += (row[j] - cell_means[j]) ** 2
            by_row[i] = size
            continue
        for j in range(len(row)):
            a, b = abs(row[j] - centre[j]), abs(row[j] - cell_means[j])
            scatter += a * a + b * b
            if norm == 1:
                size, by_column[j] = max(size, a), max(by_column[j], b)
            else:
                size += a
                by_column[j] += b
        by_row[i] = size
    return scatter


def _measures(
    data: Array, labels: tuple[Array, Array], norm: int
) -> tuple[Array, Array, list[Array], float]:
    """Return the blocks' means and observed shares, each row's offset, and about the loss."""
    row_means, widths = group_means(data, labels[0]), np.bincount(labels[1])
    seen = np.ones((len(row_means), len(widths)))
    if np.isnan(row_means).any():
        data, seen = filled_by_blocks(data, *labels)
        row_means = group_means(data, labels[0])
    n, p = data.shape
    out = np.zeros(n), np.zeros(p), np.zeros((5, len(widths))), np.zeros(p)
    loss = _add_offsets(data, np.ascontiguousarray(row_means), labels, widths, norm, out) / 2
    loss += (out[0].sum() + out[1].sum()) / 2 * (norm == 2)
    offsets = [np.sqrt(offset) if norm == 2 else offset for offset in out[:2]]
    return group_means(row_means.T.copy(), labels[1]).T, seen, offsets, loss


def _bundles(
    tree: Tree, groups: Array, blocks: Array, widths: Array, norm: int, least: float
) -> tuple[Array, Array]:
    """Return the edges between clusters, as places in the tree's order, and their pulls."""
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
    totals = lengths * a * b / (a + b) / np.geomspace(_FIRST_MERGE, _LAST_MERGE, count - 1)
    counts = -(-np.minimum(a, b) // _PER_EDGE)
    bundle = np.repeat(np.arange(count - 1), counts)
    along = (np.arange(len(bundle)) - (np.cumsum(counts) - counts)[bundle] + 0.5) / counts[bundle]
    ends = np.column_stack([first[bundle] + along * a[bundle], middle[bundle] + along * b[bundle]])
    return ends.astype(np.int64), (totals / counts)[bundle]


class _Board(NamedTuple):
    """The blocks, with one axis's clusters in the rows."""

    means: Array
    seen: Array  # the share of each block's entries that is observed
    widths: Array  # the sizes of the other axis's clusters
    loss: float

    def lengths(self, pairs: Array, order: float) -> Array:
        """Return the distances of pairs of clusters, in as far as both are observed."""
        keys, slots = np.unique(pairs @ [len(self.means), 1], return_inverse=True)
        a, b = np.divmod(keys, len(self.means))
        gaps = (self.means[a] - self.means[b]) * np.minimum(self.seen[a], self.seen[b])
        return np.linalg.norm(gaps * self.widths ** (1 / order), order, axis=1)[slots]

    def farthest(self, clusters: Array) -> Array:
        """Return, for each of these clusters, the one of a few extreme ones that is farthest."""
        points = (self.means - self.means.mean(axis=0)) * self.seen.min(axis=1, keepdims=True)
        extremes = np.argsort(-(points**2) @ self.widths, kind="stable")[:4]
        pairs = np.column_stack(
            [np.repeat(clusters, len(extremes)), np.tile(extremes, len(clusters))]
        )
        return extremes[self.lengths(pairs, 2).reshape(len(clusters), -1).argmax(axis=1)]


def _kept_apart(
    ends: Array, pulls: Array, groups: Array, board: _Board, norm: int, least: float
) -> tuple[Array, Array]:
    """Mend the bundles that would fuse two clusters.

    Modules of faint features can lie so close, beside the loss in loud ones, that no certificate
    tells them apart. Both are then tied to a far cluster, and not to each other. And no cluster is
    pulled more than a little of the way to one that it is tied to.
    """
    sizes, dual = np.bincount(groups), _DUAL_NORMS[norm]
    costs = sizes[groups[ends]].min(axis=1) * board.lengths(groups[ends], 2) ** 2
    if (faint := costs < _FAINT * board.loss).any() and len(sizes) > 2:
        loose = ends[faint].ravel()
        clusters, starts = groups[loose], np.unique(groups, return_index=True)[1]
        far = board.farthest(clusters)
        moved = np.column_stack([loose, starts[far] + np.arange(len(loose)) % sizes[far]])
        shares = (
            np.minimum(sizes[far], sizes[clusters]) / np.bincount(clusters)[clusters] / _LAST_MERGE
        )
        added = np.maximum(board.lengths(groups[moved], dual), least) * shares
        ends, pulls = np.concatenate([ends[~faint], moved]), np.concatenate([pulls[~faint], added])
    pairs, nearest = groups[ends], np.full(len(sizes), np.inf)
    np.minimum.at(
        nearest, pairs.ravel(), np.repeat(np.maximum(board.lengths(pairs, dual), least), 2)
    )
    drift = np.bincount(pairs.ravel(), np.repeat(pulls, 2), len(sizes)) / sizes / nearest
    return ends, pulls / np.maximum(drift[pairs].max(axis=1) / _DRIFT, 1.0)


def _ring(groups: Array, seed: int) -> Array:
    """Return a cycle through each group, in a scrambled order. Groups are stretches of places."""
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    stretches = np.cumsum(np.diff(groups, prepend=groups[0]) != 0)
    members = np.argsort(
        stretches * len(groups) + np.random.RandomState(seed).permutation(len(groups))
    )
    following = np.arange(1, len(groups) + 1)
    following[np.append(starts[1:], len(groups)) - 1] = starts
    return np.column_stack([members, members[following]])


def _graph(tree: Tree, labels: Array, offsets: Array, board: _Board, norm: int) -> Refit:
    blocks, widths = board.means, board.widths
    n, groups, offsets = len(labels), labels[tree.order], offsets[tree.order]
    least = 1e-6 * max(float(np.ptp(blocks)), float(offsets.mean())) or 1.0
    bundles, pulls = _bundles(tree, groups, blocks, widths, norm, least)
    if len(pulls):
        bundles, pulls = _kept_apart(bundles, pulls, groups, board, norm, least)
    sizes, loads = np.bincount(groups), np.bincount(bundles.ravel(), np.repeat(pulls, 2), n)
    spreads = (np.bincount(groups, offsets + 2 * loads) / sizes + least)[groups]
    ring = np.concatenate([_ring(groups, 0), _ring(groups, 1)[::2]])
    sequence, merges = (part[: n - len(sizes)] for part in tree.merges())
    low = sequence[merges[:, 3] - merges[:, 2] < _ARC]
    # At this multiple of the onset, any one edge could carry all of its cluster's offsets.
    margin = max(float(sizes.max()), 8.0)
    ends = [ring, np.column_stack([low, low + 1]), bundles]
    weights = [
        np.maximum(offsets[ring].max(axis=1), spreads[ring[:, 0]]),
        spreads[low] * np.geomspace(*_CLOSE, len(low)),
        pulls / margin,
    ]
    graph = Graph.of(n, tree.order[np.concatenate(ends)], np.concatenate(weights))
    return Refit(graph._replace(weights=graph.weights * margin), labels)


def refit_weights(
    data: Array, trees: tuple[Tree, Tree], counts: tuple[int, int], norm: int
) -> tuple[Refit, Refit]:
    """Return the weights of each axis, for a level of each tree."""
    labels = trees[0].cut(counts[0]), trees[1].cut(counts[1])
    blocks, seen, offsets, loss = _measures(data, labels, norm)
    rows, columns = (
        _graph(
            trees[a],
            labels[a],
            offsets[a],
            _Board(oriented[0], oriented[1], np.bincount(labels[1 - a]), loss),
            norm,
        )
        for a, oriented in enumerate(((blocks, seen), (blocks.T, seen.T)))
    )
    return rows, columns
