"""Average a table in bins, where it has more cells than the page can hold."""

from __future__ import annotations

import numpy as np

from .._base.jit import kernel
from .._base.typing import Array


def bins_for(shape: tuple[int, ...], cells: int) -> tuple[int, int]:
    """Return how many rows and columns to show. The longer axis gives way first."""
    rows, columns = (
        min(size, max(int(cells**0.5), cells // other))
        for size, other in zip(shape, shape[::-1], strict=True)
    )
    return rows, columns


@kernel
def _add_rows(
    values: Array, missing: Array, rows: Array, bins: Array, sums: Array, counts: Array
) -> None:
    for k in range(len(rows)):
        line, total, count = values[rows[k]], sums[bins[k]], counts[bins[k]]
        for j in range(len(line)):
            known = not (np.isnan(line[j]) or (len(missing) and missing[rows[k], j]))
            total[j] += line[j] if known else 0.0
            count[j] += known


def binned(
    values: Array,
    orders: list[Array],
    bins: tuple[int, int],
    missing: Array | None = None,
    scale: tuple[Array, Array] | None = None,
) -> Array:
    """Place i of an order is in bin i * bins // size. `scale` has each column's mean and spread."""
    (n, p), shape = map(len, orders), (bins[0], values.shape[1])
    sums, counts = np.zeros(shape), np.zeros(shape, np.float32)
    missing = np.zeros((0, 0), bool) if missing is None else missing
    _add_rows(
        np.ascontiguousarray(values),
        missing,
        orders[0],
        np.arange(n, dtype=np.int64) * bins[0] // n,
        sums,
        counts,
    )
    if scale:
        sums -= counts * scale[0]
        sums /= np.where(scale[1] > 0, scale[1], np.inf)
    starts = -(-np.arange(bins[1], dtype=np.int64) * p // bins[1])
    sums, counts = (totals.take(orders[1], 1) for totals in (sums, counts))
    if bins[1] < p:
        sums, counts = (np.add.reduceat(totals, starts, 1) for totals in (sums, counts))
    return sums / np.where(counts, counts, np.nan)
