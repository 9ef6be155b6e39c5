"""The rules that give weights: the paper's, and the graphs behind the default."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import _options
from .._solvers.labels import components
from .._solvers.problem import Graph
from .._typing import Array
from .neighbors import bridges, nearest, shared_share, squared_distances

_MOST_NEIGHBORS = 10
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
    k = min(round(2.4 * math.log(n)), _MOST_NEIGHBORS, max(n // 4, 2), n - 1)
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


def with_twins(graph: Graph, labels: Array, firsts: Array) -> Graph:
    """Extend a graph on distinct rows to their copies.

    A copy hangs on its original by more than all that pulls on the original, so the two never
    part when fully observed.
    """
    degrees = graph.degrees()
    pull = np.where(degrees > 0, 1.01 * degrees, degrees.max() or 1.0)
    heads = np.concatenate([firsts[graph.ends[:, 0]], firsts[labels]])
    tails = np.concatenate([firsts[graph.ends[:, 1]], np.arange(len(labels))])
    return Graph.of(len(labels), heads, tails, np.concatenate([graph.weights, pull[labels]]))


def sharpened(graph: Graph, points: Array, lines: Array, groups: Array) -> Graph:
    """Strengthen a graph within the pilot's groups, and weaken it between them.

    Each group's weights also follow its spread in the data `lines`, so that tight and broad
    groups, or rare and abundant taxa, fuse at about the same gamma.
    """
    if graph.size == 1:
        return graph
    inside = groups[graph.ends[:, 0]] == groups[graph.ends[:, 1]]
    pieces = components(graph.size, graph.ends, 1.0 - inside, 0.0)
    ends = [graph.ends]
    for group in np.flatnonzero(np.bincount(groups[np.unique(pieces, return_index=True)[1]]) > 1):
        members = np.flatnonzero(groups == group)
        own = graph.ends[inside & (groups[graph.ends[:, 0]] == group)]
        ends.append(members[bridges(points[members], np.searchsorted(members, own))])
    heads, tails = np.concatenate(ends).T
    typical = np.median(graph.weights)
    weights = np.concatenate([graph.weights, np.full(len(heads) - len(inside), 2 * typical)])
    inside, a, b = groups[heads] == groups[tails], groups[heads], groups[tails]

    squares = squared_distances(lines, heads, tails)
    squares += 1e-12 * squares.mean() or 1.0
    counts = np.bincount(a, inside, groups.max() + 1)
    spreads = np.bincount(a, inside * squares, len(counts)) / np.maximum(counts, 1)
    spreads[counts == 0] = np.inf
    lengths = np.sqrt(
        np.where(inside, spreads[a], np.minimum.reduce([spreads[a], spreads[b], squares]))
    )
    weights = np.where(
        inside, np.maximum(weights, typical / 2), _BETWEEN * (weights + typical / 20)
    )
    return Graph.of(graph.size, heads, tails, weights * lengths)
