"""The paper's weights."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._base import checks
from .._base.graph import Graph
from .._base.typing import Array
from .._base.version import public
from .._structure.graph import joining
from .._structure.neighbors import nearest, squared_distances


@public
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
        object.__setattr__(self, "m", checks.whole(self.m, "m"))
        object.__setattr__(self, "phi", checks.number(self.phi, "phi"))


def gaussian_weights(lines: Array, rule: PaperWeights, threads: int = 1) -> Graph:
    """Apply the paper's formula to the rows of `lines`, as they are."""
    n, p = lines.shape
    if n == 1:
        return Graph.empty(1)
    lines = np.subtract(lines, lines.mean(axis=0), order="C")
    graph = joining(nearest(lines, min(rule.m, n - 1), threads))
    squares = squared_distances(lines, *graph.ends.T)
    weights = np.exp(-rule.phi * (squares - squares.min()) / p)
    return Graph.of(n, graph.ends, weights / weights.sum() / math.sqrt(p))


def paper_weights(lines: Array, rule: PaperWeights, threads: int) -> Graph:
    centred = lines - lines.mean()
    return gaussian_weights(centred / (np.linalg.norm(centred) or 1.0), rule, threads)
