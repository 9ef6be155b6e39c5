"""The weights that a caller can state: the paper's rule, or a matrix."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.graph import Graph
from .._base.neighbors import joining, nearest, squared_distances
from .._base.typing import Array, Shaped
from .._base.version import public
from .._prepare import naming
from .._prepare.chunks import is_sparse
from .._prepare.table import Table, is_frame
from .tree_weights import TreeWeights, tree_graph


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

    Examples
    --------
    >>> import pybiadmm
    >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
    >>> pybiadmm.bicluster(X, weights=pybiadmm.PaperWeights(m=8)).n_clusters
    (4, 4)
    """

    m: int = 5
    phi: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "m", checks.whole(self.m, "m"))
        object.__setattr__(self, "phi", checks.number(self.phi, "phi"))


def gaussian_weights(points: Array, rule: PaperWeights, threads: int = 1) -> Graph:
    """Apply the paper's formula to the rows of `points`, as they are."""
    n, p = points.shape
    if n == 1:
        return Graph.empty(1)
    points = np.subtract(points, points.mean(axis=0), order="C")
    graph = joining(nearest(points, min(rule.m, n - 1), threads))
    squares = squared_distances(points, *graph.ends.T)
    weights = np.exp(-rule.phi * (squares - squares.min()) / p)
    return Graph.of(n, graph.ends, weights / weights.sum() / math.sqrt(p))


def paper_weights(points: Array, rule: PaperWeights, threads: int) -> Graph:
    centred = points - points.mean()
    return gaussian_weights(centred / (np.linalg.norm(centred) or 1.0), rule, threads)


Weights = Literal["paper", "neighbors"] | PaperWeights | TreeWeights | ArrayLike | Shaped
Rule = Graph | PaperWeights | str | None  # the one string is "neighbors"; None is the default


def _is_canonical(matrix: Any) -> bool:
    return is_sparse(matrix) and matrix.format == "csr" and bool(matrix.has_canonical_format)


def _entries(matrix: Any, name: str) -> tuple[Array, Array, Array]:
    if is_sparse(matrix):
        if not _is_canonical(matrix):
            matrix = matrix.tocsr(copy=True)
            matrix.sum_duplicates()
        heads = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        return heads, matrix.indices.astype(np.int64), matrix.data.astype(float)
    try:
        matrix = checks.unmasked(matrix)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold numbers only.") from None
    heads, tails = np.nonzero(matrix)
    return heads, tails, matrix[heads, tails]


def _aligned(frame: Any, names: Any, name: str) -> Any:
    """Put a labelled weight matrix in the order of X. Names on one side serve for both."""
    rows, columns = (naming.positions(side, names, name) for side in frame.axes)
    if rows is None and columns is None:
        return frame
    same = np.arange(len(frame))
    if not naming.is_named(frame.index) or not naming.is_named(frame.columns):
        rows = columns = columns if rows is None else rows
    return frame.iloc[same if rows is None else rows, same if columns is None else columns]


def named_rule(value: Any, axis: int) -> Any:
    """Check what can be checked of `row_weights` or `column_weights` without the table."""
    name = ("row_weights", "column_weights")[axis]
    if isinstance(value, TreeWeights) and not axis:
        raise ValueError("A tree relates the features, so pass it as column_weights.")
    if not isinstance(value, str):
        return value
    if "(" in value or value == "taxonomy" or value.endswith((".nwk", ".tre", ".tree")):
        raise ValueError(f"{name} looks like a tree. Pass TreeWeights(tree) as column_weights.")
    return (
        PaperWeights() if checks.choice(value, name, ("paper", "neighbors")) == "paper" else value
    )


def checked_rule(value: Any, table: Table, axis: int) -> Rule:
    """Turn a tree or a matrix into its graph. A matrix's diagonal is ignored."""
    name, word = (("row_weights", "rows"), ("column_weights", "columns"))[axis]
    if value is None or isinstance(value, PaperWeights | str):
        return value
    if isinstance(value, TreeWeights):
        return tree_graph(value, table)
    size = table.shape[axis]
    if np.shape(value) != (size, size):
        raise ValueError(
            f"{name} must be a weight rule or a {size} x {size} matrix, since X has {size} {word}; "
            f"its shape is {np.shape(value)}."
        )
    if is_frame(value):
        value = _aligned(value, table[1 + axis], name)
    if _is_canonical(value) and value.dtype == float and (graph := Graph.of_symmetric(value)):
        return graph
    heads, tails, weights = _entries(value, name)

    def refuse(faults: Array, problem: str) -> None:
        if faults.any():
            i, j = (table.name(axis, int(end[faults.argmax()])) for end in (heads, tails))
            raise ValueError(f"{name} is {problem} between {word} {i} and {j}.")

    refuse(~np.isfinite(weights), "missing or infinite")
    refuse(weights < 0, "negative")
    keys, mirrored = heads * size + tails, tails * size + heads
    spots = np.minimum(keys.searchsorted(mirrored), len(keys) - 1)
    opposite = weights[spots] * (keys[spots] == mirrored)
    refuse(np.abs(weights - opposite) > 1e-9 * weights, "not symmetric")
    kept = (heads < tails) & (weights > 0)
    return Graph(size, np.column_stack([heads[kept], tails[kept]]), weights[kept])


def expected_edges(rule: Any, size: int) -> float:
    """Return about the most edges that a rule, a tree or a matrix gives."""
    if is_sparse(rule):
        return rule.nnz / 2
    if isinstance(rule, np.ndarray) or is_frame(rule):
        return np.count_nonzero(np.asarray(rule)) / 2
    if isinstance(rule, PaperWeights):
        return size * min(rule.m, size / 2)
    return size * (2.4 if rule is None else min(10, size))


def tied(graph: Graph, originals: Array) -> Graph:
    """Tie each copy to its original by more than all that pulls on the two, so they never part."""
    pull = np.zeros(graph.size)
    np.maximum.at(pull, originals, graph.degrees())
    ties = 2.1 * np.where(pull > 0, pull, pull.max() or 1.0)[originals]
    ends = np.concatenate([graph.ends, np.column_stack([originals, np.arange(graph.size)])])
    return Graph.of(graph.size, ends, np.concatenate([graph.weights, ties]))


def with_duplicates(graph: Graph, copies: Array, firsts: Array) -> Graph:
    """Extend a graph on distinct rows to their copies."""
    return tied(Graph(len(copies), firsts[graph.ends], graph.weights), firsts[copies])
