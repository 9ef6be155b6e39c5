"""The rules that give weights: the paper's, and the graphs behind the default."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import _options
from .._solvers.labels import group_means
from .._solvers.problem import Graph
from .._typing import Array
from .neighbors import bridges, nearest, shared_share, squared_distances

_BETWEEN = 0.005  # the share of its weight that an edge between two of the pilot's groups keeps


@dataclass(frozen=True)
class PaperWeights:
    """The weights of the bi-ADMM paper and of COBRA, for one axis.

    Two rows are joined when either is among the other's `m` nearest, with weight
    exp(-phi d^2 / p), scaled to sum to 1 / sqrt(p). Columns have n in place of p. Distances are
    taken on X centred and scaled to unit Frobenius norm; X itself is solved as given.

    Parameters
    ----------
    m : int
        Number of neighbours.
    phi : float
        Rate at which weights fall with distance.
    """

    m: int = 5
    phi: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "m", _options.whole(self.m, "m"))
        object.__setattr__(self, "phi", _options.number(self.phi, "phi"))


def no_edges(size: int) -> Graph:
    return Graph(size, np.zeros((0, 2), np.int64), np.zeros(0))


def _neighbor_graph(near: Array) -> Graph:
    n, k = near.shape
    return Graph.of(n, np.repeat(np.arange(n), k), near.ravel(), np.ones(n * k))


def gaussian_weights(lines: Array, rule: PaperWeights, threads: int = 1) -> Graph:
    """Apply the paper's formula to the rows of `lines`, as they are."""
    n, p = lines.shape
    if n == 1:
        return no_edges(1)
    lines = np.subtract(lines, lines.mean(axis=0), order="C")
    graph = _neighbor_graph(nearest(lines, min(rule.m, n - 1), threads))
    squares = squared_distances(lines, *graph.ends.T)
    weights = np.exp(-rule.phi * (squares - squares.min()) / p)
    return Graph.of(n, *graph.ends.T, weights / weights.sum() / math.sqrt(p))


def paper_weights(lines: Array, rule: PaperWeights, threads: int) -> Graph:
    centred = lines - lines.mean()
    return gaussian_weights(centred / (np.linalg.norm(centred) or 1.0), rule, threads)


def adaptive_graph(points: Array, threads: int) -> Graph:
    """Join near neighbours into one connected graph.

    The kernel has heavy tails, since a Gaussian underflows on the long edges. It adapts halfway
    to the local density, and favours points that have the same neighbours.
    """
    n = len(points)
    if n == 1:
        return no_edges(1)
    most = 10 if n <= 2000 else 6  # the duals of a long axis dominate the memory
    k = min(round(2.4 * math.log(n)), most, max(n // 4, 2), n - 1)
    near = nearest(points, k, threads)
    ends = _neighbor_graph(near).ends
    ends = np.concatenate([ends, bridges(points, ends)])
    graph = Graph.of(n, *ends.T, np.ones(len(ends)))
    heads, tails = graph.ends.T
    squares = squared_distances(points, heads, tails)
    typical = float(np.median(squares)) or float(squares.max()) or 1.0
    local = np.sqrt(squared_distances(points, np.arange(n), near[:, min(1, k - 1)]) + typical / 20)
    t = squares / np.sqrt(local[heads] * local[tails] * typical)
    weights = (shared_share(near, heads, tails) + 0.05) / (1 + t) ** 2
    return graph._replace(weights=np.maximum(weights, 1e-8 * weights.max()))


def _tied(graph: Graph, originals: Array) -> Graph:
    """Tie each copy to its original by more than all that pulls on the two, so they never part."""
    pull = np.zeros(graph.size)
    np.maximum.at(pull, originals, graph.degrees())
    ties = 2.1 * np.where(pull > 0, pull, pull.max() or 1.0)[originals]
    ends = np.concatenate([graph.ends, np.column_stack([originals, np.arange(graph.size)])])
    return Graph.of(graph.size, *ends.T, np.concatenate([graph.weights, ties]))


def with_twins(graph: Graph, copies: Array, firsts: Array) -> Graph:
    """Extend a graph on distinct rows to their copies."""
    return _tied(Graph(len(copies), firsts[graph.ends], graph.weights), firsts[copies])


def _rings(groups: Array, keys: tuple[Array, ...]) -> Array:
    """Return a cycle through each group, in a scrambled order that only `keys` decide."""
    order = np.lexsort(keys)[np.random.RandomState(0).permutation(len(groups))]
    order = order[np.argsort(groups[order], kind="stable")]
    sizes, following = np.bincount(groups), np.arange(1, len(groups) + 1)
    following[np.cumsum(sizes) - 1] -= sizes
    return np.column_stack([order, order[following]])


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

    typical, (a, b) = np.median(graph.weights), groups[near].T
    within = np.maximum(graph.weights, typical / 2) * spreads[a]
    limits = np.where(np.bincount(groups[firsts], minlength=len(sizes)) > 1, spreads, np.inf)
    lengths = np.minimum.reduce([limits[a], limits[b], lengths + least])
    between = _BETWEEN * (graph.weights + typical / 20) * lengths
    rings = _rings(
        groups, (graph.degrees()[copies], np.round(offsets / (offsets.max() + least), 7))
    )
    round_about = typical / 2 * np.maximum(offsets[rings].max(axis=1), spreads[groups[rings[:, 0]]])
    weights = np.concatenate([np.where(a == b, within, between), round_about])
    graph = Graph.of(n, *np.concatenate([near, rings]).T, weights)
    graph = graph._replace(weights=graph.weights / graph.weights.sum() / math.sqrt(lines.shape[1]))
    return graph if twins is None else _tied(graph, firsts[copies])
