"""Keep the features that vary most, or are most abundant, before a sparse table is made dense."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.typing import Array
from .._prepare.table import Table, as_proportions, as_table
from .source import Options, Sheet


def _sizes(table: Table, by_abundance: bool) -> Array:
    values = table.values
    if not sparse.issparse(values):
        if np.isinf(values).any() or by_abundance:
            frame = pd.DataFrame(values, *table[1:3])
            filled = frame.loc[frame.abs().sum(axis=1) > 0, frame.notna().any()]
            shares = as_proportions(as_table(filled)).values  # also refuses an infinite cell
            return np.bincount(
                np.flatnonzero(frame.notna().any()), np.nanmean(shares, 0), frame.shape[1]
            )
        return pd.DataFrame(values, copy=False).var(ddof=0).fillna(-1).to_numpy()
    values = sparse.csr_array(values, dtype=float)
    if not np.isfinite(values.data).all():
        raise ValueError("it has infinite or missing cells, so its features cannot be ranked.")
    if by_abundance:
        return values.T @ (1 / np.maximum(values.sum(axis=1), 1e-300))
    return (values * values).mean(axis=0) - values.mean(axis=0) ** 2


def top_features(sheet: Sheet, count: int, by_abundance: bool, options: Options) -> Sheet:
    """`sheet` has its samples in rows."""
    if count >= sheet.values.shape[1]:
        return sheet
    sizes = _sizes(Table(sheet.values, sheet.rows, sheet.columns), by_abundance)
    kind = "abundant, and proportions are of their total" if by_abundance else "variable"
    options.notes.append(f"{count} features are kept: the most {kind}")
    kept = np.sort(np.argsort(-sizes, kind="stable")[:count])
    names: list[Any] = sheet.columns or list(range(len(sizes)))  # unnamed ones keep their numbers
    return sheet._replace(columns=names).taking(1, kept)
