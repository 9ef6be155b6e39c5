"""Rank the features of a table that may be sparse, as its view would, before it is made dense."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.spectrum import evenly
from .._base.typing import Array
from .screen import Moments, screened
from .stabilise import Scale, stabilised
from .table import is_sparse
from .view import view_of

_DENSE = 20_000_000  # cells; a larger sparse table's scale is learnt from this many


def _on_scale(rows: Any, scale: Scale) -> Any:
    """Put sparse rows on a scale, on which a zero stays a zero."""
    out = rows.astype(float)
    if scale.pseudocount is not None:
        np.maximum(out.data, 0.0, out=out.data)
        if scale.depth:
            totals = np.asarray(out.sum(axis=1)).ravel()
            sizes = scale.depth.corrected(totals, out[:, scale.depth.anchors].toarray())
            out.data /= np.repeat(np.where(sizes > 0, sizes, np.inf), np.diff(out.indptr))
        np.log1p(out.data / scale.pseudocount, out=out.data)
    if scale.units is not None:
        out.data /= scale.units[out.indices]
    return out


def _sparse_moments(rows: Any) -> Moments:
    n, p = rows.shape
    sums, squares = (np.bincount(rows.indices, own, p) for own in (rows.data, rows.data**2))
    lows, highs = (own(axis=0).toarray().ravel() for own in (rows.min, rows.max))
    return Moments(n, sums / n, np.maximum(squares - sums**2 / n, 0.0), lows, highs)


def ranking(values: Any) -> Array:
    """Return the features' positions, the most informative first."""
    n, p = values.shape
    if not is_sparse(values) or n * p <= _DENSE:
        dense = np.ascontiguousarray(values.toarray() if is_sparse(values) else values, float)
        rows, columns = (~np.isnan(dense).all(axis=axis) for axis in (1, 0))
        dense = dense if rows.all() and columns.all() else dense[np.ix_(rows, columns)]
        order = view_of(dense, False).screen.ranking if dense.size else np.zeros(0, np.int64)
        return np.concatenate([np.flatnonzero(columns)[order], np.flatnonzero(~columns)])
    values = values.tocsr()
    some = evenly(np.asarray(values.sum(axis=1)).ravel(), max(_DENSE // p, 50))
    scale = stabilised(values[some].toarray().astype(float), False)[0]
    return screened(_sparse_moments(_on_scale(values, scale))).ranking
