"""Make what is computed from a table independent of its order and its units.

Ties and rounding errors can each tip a decision, and the path then magnifies the difference. So
the automatic route works on a copy that has the same bits however the table was given.
"""

from __future__ import annotations

import numpy as np

from .._base.labels import content_orders, sparse_content_orders
from .._base.memory import bands
from .._base.typing import Array
from .dense_entries import DenseEntries
from .normalise import Entries, Normalised
from .screen import screened
from .sparse_entries import SparseEntries

_BITS = 20  # that are kept of each feature's range: far below its noise, and far above rounding
_BAND = 100_000  # entries
_MOST_BYTES = 800_000_000  # of a table that is worth a copy
Orders = tuple[Array, Array]


def _grid(normalised: Normalised) -> tuple[float, Array]:
    """Return a unit of the table's own, and each feature's step of rounding in that unit."""
    lows, highs = normalised.values.min(axis=0), normalised.values.max(axis=0)
    # An irrational factor keeps whole numbers away from the points where rounding is undecided.
    unit = float(max(highs.max(), -lows.min()) or 1.0) * np.pi / 3
    ranges = np.where(normalised.screen.spreads > 0, (highs - lows) / unit, 1.0)
    return unit, np.ldexp(1.0, np.frexp(ranges)[1] - _BITS)


def _round(values: Array, unit: float, steps: Array, out: Array) -> None:
    np.rint(np.divide(values, unit * steps, out=out), out=out)
    out *= steps


def in_canonical_order(normalised: Normalised) -> tuple[Normalised, Orders]:
    """Return the table, rounded and sorted by its contents, and where its rows and columns were.

    A table in single precision is only sorted, since it has too few bits to round away.
    """
    n, p = normalised.shape
    if normalised.entries.nbytes > _MOST_BYTES:
        return normalised, (np.arange(n), np.arange(p))
    entries, unit, (rows, columns) = (_rounded if normalised.entries.dtype == float else _sorted)(
        normalised
    )
    screen, given = screened(entries.moments()), normalised.screen
    if given.inherited:
        ranking = np.argsort(columns)[given.ranking]
        screen = screen._replace(usual=given.usual[columns] / unit**2, ranking=ranking)
    missing, imputed = (
        None if marks is None else marks.take(rows, 0).take(columns, 1)
        for marks in (normalised.missing, normalised.imputed)
    )
    table = normalised._replace(entries=entries, screen=screen, missing=missing, imputed=imputed)
    if design := normalised.design:
        table = table._replace(design=design.of_samples(rows), effects=None)
    return table, (rows, columns)


def _sorted(normalised: Normalised) -> tuple[Entries, float, Orders]:
    if isinstance(normalised.entries, DenseEntries):
        rows, columns = content_orders(values := normalised.values)
        out = np.empty(values.shape, values.dtype)
        for band in bands(values.shape, _BAND):
            values[rows[band]].take(columns, 1, out[band], "clip")
        return DenseEntries(out), 1.0, (rows, columns)
    block = normalised.entries.stored
    rows, columns = sparse_content_orders(block)
    block = block[rows]
    block.indices = np.argsort(columns).astype(block.indices.dtype)[block.indices]
    block.has_sorted_indices = False
    return SparseEntries(block.tocsc()), 1.0, (rows, columns)


def _rounded(normalised: Normalised) -> tuple[Entries, float, Orders]:
    n, p = normalised.shape
    (unit, steps), values = _grid(normalised), np.empty((n, p))
    parts = bands((n, p), _BAND)
    for band in parts:
        _round(normalised.values[band], unit, steps, values[band])
    rows, columns = content_orders(values)
    for band in parts:  # rounding again spares a second copy
        _round(normalised.values[rows[band]].take(columns, 1), unit, steps[columns], values[band])
    return DenseEntries(values), unit, (rows, columns)
