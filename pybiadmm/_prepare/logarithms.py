"""Tell whether a table that is taken as it is holds amounts, or their logarithms."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.typing import Array
from .scale import WIDE

_LARGEST = 45.0  # no logarithm of a measurement is larger; those of intensities reach 40 in base 2
_FRACTION = 2.0  # viabilities, methylation and ratios to a control seldom exceed this
_BASELINES = 1.0  # the least standard deviation of the features' means, in logs to base 2
_ROWS = 40
_BASES = {"2": 2.0, "e": np.e, "10": 10.0}


class Units(NamedTuple):
    """Neither field is set if the values do not show what they are."""

    amounts: bool = False
    base: str | None = None  # of the logarithms
    sure: bool = False  # whether the values proved that base

    def in_log2(self, differences: Array) -> Array:
        return differences * np.log2(_BASES[self.base or "2"])

    def described(self) -> str:
        """Complete the sentence "The values ..."."""
        if self.sure:
            return f"are logarithms to base {self.base}"
        return f"look logged, and are taken to be logarithms to base {self.base}"


def _is_undone(base: float, rows: Array) -> bool:
    """Say whether these are logs of 1 plus counts, or of 1 plus values with one total."""
    amounts = base**rows - 1
    totals, small = np.nansum(amounts, axis=1), amounts[(amounts > 0.5) & (amounts < 50)]
    whole = (
        len(np.unique(small.round())) > 4 and np.mean(np.abs(small - small.round()) < 0.02) > 0.98
    )
    return bool(whole or (len(rows) > 2 and np.ptp(totals) < 2e-3 * totals.max()))


def _some_rows(stored: Any) -> Array:
    rows = stored[:: stored.shape[0] // _ROWS + 1]
    rows = np.asarray(rows if isinstance(rows, np.ndarray) else rows.toarray(), float)
    return rows[:, ~np.isnan(rows).all(axis=0)]


def abundances_look_logged(stored: Any) -> bool:
    """Say whether a table of taxa has small values that are neither counts nor percentages."""
    rows = np.nan_to_num(_some_rows(stored))
    if not (rows % 1).any() or not _FRACTION < rows.max() <= _LARGEST:
        return False
    totals = rows.sum(axis=1)
    if np.ptp(totals) < 1e-3 * totals.max():
        return False
    return totals.max() > 101 or any(_is_undone(base, rows) for base in _BASES.values())


def units_of(stored: Any) -> Units:
    """`stored` is an array or a sparse matrix."""
    rows = _some_rows(stored)
    if not (values := rows[~np.isnan(rows)]).any():
        return Units(amounts=True)
    positive = -values[values < 0].sum() <= 0.01 * values[values > 0].sum()
    if np.abs(values).max() > _LARGEST or not (values % 1).any():
        return Units(amounts=bool(positive))
    if rows.shape[1] >= WIDE and values.min() >= 0 and values.max() > _FRACTION:
        for name, base in _BASES.items():
            if _is_undone(base, rows):
                return Units(base=name, sure=True)
    totals = np.nansum(rows, axis=1)
    shares = len(rows) > 2 and np.ptp(totals) < 1e-3 * abs(totals.max())
    if positive and np.quantile(values[values > 0], 0.99) <= _FRACTION:
        return Units(amounts=True)
    if positive and shares and abs(totals.max() - 100) < 0.1:
        return Units(amounts=True)
    means = np.nanmean(rows, axis=0)
    baselines = means.std() >= max(_BASELINES, 0.7 * np.median(np.nanstd(rows, axis=0)))
    return Units(base="2") if rows.shape[1] >= WIDE and baselines and values.max() > 6 else Units()
