"""The rules that give weights: the paper's, and the neighbour graph behind the default."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import _options
from .._solvers.problem import Graph
from .._structure.neighbors import bridges, nearest, shared_share, squared_distances
from .._typing import Array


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
    return Graph.of(n, np.column_stack([np.repeat(np.arange(n), k), near.ravel()]), np.ones(n * k))


def gaussian_weights(lines: Array, rule: PaperWeights, threads: int = 1) -> Graph:
    """Apply the paper's formula to the rows of `lines`, as they are."""
    n, p = lines.shape
    if n == 1:
        return no_edges(1)
    lines = np.subtract(lines, lines.mean(axis=0), order="C")
    graph = _neighbor_graph(nearest(lines, min(rule.m, n - 1), threads))
    squares = squared_distances(lines, *graph.ends.T)
    weights = np.exp(-rule.phi * (squares - squares.min()) / p)
    return Graph.of(n, graph.ends, weights / weights.sum() / math.sqrt(p))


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
    graph = Graph.of(n, ends, np.ones(len(ends)))
    heads, tails = graph.ends.T
    squares = squared_distances(points, heads, tails)
    typical = float(np.median(squares)) or float(squares.max()) or 1.0
    local = np.sqrt(squared_distances(points, np.arange(n), near[:, min(1, k - 1)]) + typical / 20)
    t = squares / np.sqrt(local[heads] * local[tails] * typical)
    weights = (shared_share(near, heads, tails) + 0.05) / (1 + t) ** 2
    return graph._replace(weights=np.maximum(weights, 1e-8 * weights.max()))
