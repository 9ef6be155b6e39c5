"""Keep the most informative or most abundant features, before a sparse table is made dense."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.typing import Array
from .._prepare.ranking import ranking
from .._prepare.table import Table, as_proportions, as_table
from .source import Options, Sheet


def _abundances(table: Table) -> Array:
    if sparse.issparse(table.values):
        values = sparse.csr_array(table.values, dtype=float)
        return values.T @ (1 / np.maximum(values.sum(axis=1), 1e-300))
    frame = pd.DataFrame(table.values, *table[1:3])
    filled = frame.loc[frame.abs().sum(axis=1) > 0, frame.notna().any()]
    shares = as_proportions(as_table(filled)).values
    return np.bincount(np.flatnonzero(frame.notna().any()), np.nanmean(shares, 0), frame.shape[1])


def _check(table: Table) -> None:
    if sparse.issparse(table.values):
        if not np.isfinite(sparse.csr_array(table.values).data).all():
            raise ValueError("it has infinite or missing cells, so its features cannot be ranked.")
    elif (infinite := np.isinf(table.values)).any():
        raise ValueError(
            f"it is infinite in {table.cell(infinite)}, so its features cannot be ranked."
        )


def top_features(sheet: Sheet, count: int, by_abundance: bool, options: Options) -> Sheet:
    """`sheet` has its samples in rows."""
    if count >= sheet.values.shape[1]:
        return sheet
    _check(table := Table(sheet.values, sheet.rows, sheet.columns))
    order = (
        np.argsort(-_abundances(table), kind="stable") if by_abundance else ranking(table.values)
    )
    kind = "abundant, and proportions are of their total" if by_abundance else "informative"
    options.notes.append(f"{count} features are kept: the most {kind}")
    kept = np.sort(order[:count])
    names: list[Any] = sheet.columns or list(range(len(order)))  # unnamed ones keep their numbers
    return sheet._replace(columns=names).taking(1, kept)
