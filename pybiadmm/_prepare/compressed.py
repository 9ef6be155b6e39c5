"""The steps of normalising, on a block of compressed rows, in which a zero stays a zero."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.jit import kernel
from .._base.typing import Array
from .screen import Moments
from .stabilise import Depth, Scale


def with_entries(block: Any, entries: Array) -> Any:
    """Return a matrix with the block's pattern, which it shares."""
    return type(block)((entries, block.indices, block.indptr), block.shape, copy=False)


def row_sums(block: Any, entries: Array) -> Array:
    return with_entries(block, np.asarray(entries, float)) @ np.ones(block.shape[1])


def depths(block: Any, depth: Depth | None, covered: float = 1.0) -> tuple[Array, Array]:
    """Return each row's total, and its size by `depth`. The block has a `covered` share of both."""
    totals = row_sums(block, np.fmax(block.data, 0))
    if depth is None:
        return totals, totals
    seen = np.full(len(totals), covered)
    if (missing := np.isnan(block.data)).any():
        seen -= with_entries(block, missing.astype(float)) @ depth.shares
    totals /= np.where(seen > 1e-12, seen, 1.0)
    anchored = block[:, depth.anchors].toarray() if len(depth.anchors) else np.zeros(0)
    return totals, depth.corrected(totals, anchored)


def on_scale(block: Any, scale: Scale, sizes: Array) -> Any:
    entries = block.data.astype(float)
    if scale.pseudocount is not None:
        np.maximum(entries, 0.0, out=entries)
        units = np.where(sizes > 0, sizes, np.inf) if scale.depth else np.ones(len(sizes))
        entries /= np.repeat(units * scale.pseudocount, np.diff(block.indptr))
        np.log1p(entries, out=entries)
    if scale.presence:
        entries = np.sqrt(
            entries / np.repeat(np.where(sizes > 0, sizes, np.inf), np.diff(block.indptr))
        )
    if scale.units is not None:
        entries /= scale.units[block.indices]
    return with_entries(block, entries)


@kernel
def _add_entries(entries: Array, columns: Array, out: Array) -> None:
    for k in range(len(entries)):
        entry, totals = entries[k], out[columns[k]]
        if not np.isnan(entry):
            totals[0], totals[2], totals[3] = (
                totals[0] + 1,
                totals[2] + entry,
                totals[3] + entry * entry,
            )
            totals[4], totals[5] = min(totals[4], entry), max(totals[5], entry)
        else:
            totals[1] += 1


def column_sums(block: Any) -> Array:
    """Return each column's counts of measured and missing entries, two sums, and its extremes."""
    out = np.zeros((block.shape[1], 6))
    out[:, 4], out[:, 5] = np.inf, -np.inf
    columns = block.indices
    if block.format == "csc":
        columns = np.arange(block.shape[1], dtype=columns.dtype).repeat(np.diff(block.indptr))
    _add_entries(block.data, columns, out)
    return out.T


def moments(parts: list[Array], n: int) -> Moments:
    """Join the `column_sums` of a table's blocks. A missing entry counts as its column's mean."""
    stored, missing, sums, squares = np.add.reduce([part[:4] for part in parts])
    lows = np.minimum.reduce([part[4] for part in parts])
    highs = np.maximum.reduce([part[5] for part in parts])
    zeros = (stored + missing < n) | (stored == 0)
    lows[zeros], highs[zeros] = np.minimum(lows[zeros], 0.0), np.maximum(highs[zeros], 0.0)
    means = sums / np.maximum(n - missing, 1)
    return Moments(n, means, np.maximum(squares - sums * means, 0.0), lows, highs)
