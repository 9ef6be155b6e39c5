"""Spot a code for "no answer" among the values."""

from __future__ import annotations

import numpy as np

from .._base.typing import Array

GAP = 2.0  # times the range of all the other values
_LEAST, _MOST = 3, 0.25  # cells, and their share, that hold it
_CELLS = 100_000


def _highest(cells: Array) -> float | None:
    if (top := cells.max()) == 0 or np.count_nonzero(cells == top) < _LEAST:
        return None
    levels, counts = np.unique(cells, return_counts=True)
    for k in range(len(levels) - 1, max(len(levels) - 4, 1), -1):  # 97, 98 and 99 come together
        far = levels[k] - levels[k - 1] > GAP * (levels[k - 1] - levels[0])
        if far and counts[k:].sum() < _MOST * len(cells):
            return float(top)
    return None


def code_in(values: Array, by_feature: bool) -> float | None:
    """Return a value that recurs far from all others: in the table, or else in one feature."""
    values = values[:: values.size // _CELLS + 1]
    for cells in [values.ravel(), *(values.T if by_feature else ())]:
        for sign in (1, -1) if len(cells := cells[cells == cells]) else ():
            if (found := _highest(sign * cells)) is not None:
                return sign * found
    return None
