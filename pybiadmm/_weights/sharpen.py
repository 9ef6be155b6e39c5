"""The default weights: a neighbour graph, reshaped around the groups that a pilot found."""

from __future__ import annotations

import math

import numpy as np

from .._solvers.labels import group_means
from .._solvers.problem import Graph
from .._structure.neighbors import squared_distances
from .._typing import Array

_BETWEEN = 0.005  # the share of its weight that an edge between two groups keeps


def _tied(graph: Graph, originals: Array) -> Graph:
    """Tie each copy to its original by more than all that pulls on the two, so they never part."""
    pull = np.zeros(graph.size)
    np.maximum.at(pull, originals, graph.degrees())
    ties = 2.1 * np.where(pull > 0, pull, pull.max() or 1.0)[originals]
    ends = np.concatenate([graph.ends, np.column_stack([originals, np.arange(graph.size)])])
    return Graph.of(graph.size, ends, np.concatenate([graph.weights, ties]))


def with_twins(graph: Graph, copies: Array, firsts: Array) -> Graph:
    """Extend a graph on distinct rows to their copies."""
    return _tied(Graph(len(copies), firsts[graph.ends], graph.weights), firsts[copies])


def _ring(members: Array, sizes: Array) -> Array:
    """Return a cycle through each group. `members` lists the groups one after another."""
    following = np.arange(1, len(members) + 1)
    following[np.cumsum(sizes) - 1] -= sizes
    return np.column_stack([members, members[following]])


def _bundles(pairs: Array, weights: Array, members: Array, sizes: Array) -> tuple[Array, Array]:
    """Spread the total weight between each two groups over many edges, about one for each row.

    Two large groups that fuse through a few edges take thousands of iterations to do so.
    """
    keys, which = np.unique(np.sort(pairs, axis=1) @ [len(sizes), 1], return_inverse=True)
    pairs = np.column_stack(np.divmod(keys, len(sizes)))
    room = sizes[pairs].min(axis=1)
    counts = np.ceil(room * min(1.0, 0.6 * len(members) / max(room.sum(), 1))).astype(np.int64)
    steps = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    own = np.repeat(pairs, counts, axis=0)
    places = (steps[:, None] + 7919 * sizes[own[:, ::-1]]) % sizes[
        own
    ]  # each pair starts elsewhere
    ends = members[(np.cumsum(sizes) - sizes)[own] + places]
    return ends, np.repeat(np.bincount(which, weights) / counts, counts)


def sharpened(
    graph: Graph, lines: Array, groups: Array, twins: tuple[Array, Array] | None
) -> Graph:
    """Strengthen a graph within the pilot's groups, and weaken it between them.

    A scrambled ring through each group leaves it no bottleneck, so it fuses early and in few
    iterations. Weights follow the group's spread in the data `lines`: tight and broad groups, or
    rare and abundant taxa, fuse at a like gamma. Before duplicates are tied to their originals,
    the weights sum to 1 / sqrt(p), like the paper's.
    """
    n, sizes = len(lines), np.bincount(groups)
    copies, firsts = twins or (np.arange(n), np.arange(n))
    if graph.size == 1:
        return with_twins(graph, copies, firsts)
    lines = np.concatenate([np.ascontiguousarray(lines), group_means(lines, groups)])
    offsets = np.sqrt(squared_distances(lines, np.arange(n), n + groups))
    near = firsts[graph.ends]
    lengths = np.sqrt(squared_distances(lines, *near.T))
    least = 1e-6 * lengths.mean() or 1.0
    spreads = np.sqrt(2 * np.bincount(groups, offsets**2) / np.maximum(sizes - 1, 1)) + least

    # The scrambling starts from an order that the data decide, not their position in X.
    members = np.lexsort((graph.degrees()[copies], np.round(offsets / (offsets.max() + least), 7)))
    members = members[np.random.RandomState(0).permutation(n)]
    members = members[np.argsort(groups[members], kind="stable")]

    typical, pairs = np.median(graph.weights), groups[near]
    inside = pairs[:, 0] == pairs[:, 1]
    within = np.maximum(graph.weights, typical / 2) * spreads[pairs[:, 0]]
    ring = _ring(members, sizes)
    around = typical / 2 * np.maximum(offsets[ring].max(axis=1), spreads[groups[ring[:, 0]]])
    limits = np.where(np.bincount(groups[firsts], minlength=len(sizes)) > 1, spreads, np.inf)
    between = _BETWEEN * (graph.weights + typical / 20)
    between *= np.minimum(limits[pairs].min(axis=1), lengths + least)
    bundles, across = _bundles(pairs[~inside], between[~inside], members, sizes)

    ends, weights = [near[inside], ring, bundles], [within[inside], around, across]
    graph = Graph.of(n, np.concatenate(ends), np.concatenate(weights))
    graph = graph._replace(weights=graph.weights / graph.weights.sum() / math.sqrt(lines.shape[1]))
    return graph if twins is None else _tied(graph, firsts[copies])
