"""Check the weights that a caller passes."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import checks
from .._base.graph import Graph
from .._base.typing import Array
from .._prepare import naming
from .._prepare.chunks import is_sparse
from .._prepare.table import Table, is_frame
from .._structure.graph import neighbor_count
from .rules import PaperWeights

Rule = Graph | PaperWeights | str | None  # the one string is "neighbors"; None is the default


def _entries(matrix: Any, name: str) -> tuple[Array, Array, Array]:
    if is_sparse(matrix):
        if matrix.format != "csr" or not matrix.has_canonical_format:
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


def checked_rule(value: Any, table: Table, axis: int) -> Rule:
    """Validate `row_weights` or `column_weights`. A matrix's diagonal is ignored."""
    name, word = (("row_weights", "rows"), ("column_weights", "columns"))[axis]
    if value is None or isinstance(value, PaperWeights):
        return value
    if isinstance(value, str):
        checks.choice(value, name, ("paper", "neighbors"))
        return PaperWeights() if value == "paper" else value
    size = table.values.shape[axis]
    if np.shape(value) != (size, size):
        raise ValueError(
            f"{name} must be a weight rule or a {size} x {size} matrix, since X has {size} {word}; "
            f"its shape is {np.shape(value)}."
        )
    if is_frame(value):
        value = _aligned(value, table[1 + axis], name)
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


def expected_edges(rule: Rule, size: int) -> float:
    """Return about the most edges that a rule gives."""
    if isinstance(rule, Graph):
        return len(rule.weights)
    if isinstance(rule, PaperWeights):
        return size * min(rule.m, size / 2)
    return size * (2.4 if rule is None else neighbor_count(size))
