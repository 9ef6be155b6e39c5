"""Make what is computed from a table independent of its order and its units.

Ties and rounding errors can each tip a decision, and the path then magnifies the difference. So
the automatic route works on a copy that has the same bits however the table was given.
"""

from __future__ import annotations

import numpy as np

from .._base.labels import content_orders
from .._base.memory import bands
from .._base.typing import Array
from .dense_cells import DenseCells
from .normalise import Normalised
from .screen import Moments, screened

_BITS = 20  # that are kept of each feature's range: far below its noise, and far above rounding
_BAND = 100_000  # cells
_MOST_CELLS = 100_000_000  # of a table that is worth a copy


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


def in_canonical_order(normalised: Normalised) -> tuple[Normalised, tuple[Array, Array]]:
    """Return the table, rounded and sorted by its contents, and where its rows and columns were.

    A large table in single precision is left as it is, since its rounding errors are too great.
    """
    n, p = normalised.shape
    if normalised.cells.dtype != float or n * p > _MOST_CELLS:
        return normalised, (np.arange(n), np.arange(p))
    (unit, steps), values = _grid(normalised), np.empty((n, p))
    parts = bands((n, p), _BAND)
    for band in parts:
        _round(normalised.values[band], unit, steps, values[band])
    rows, columns = content_orders(values)
    for band in parts:  # rounding again spares a second copy
        _round(normalised.values[rows[band]].take(columns, 1), unit, steps[columns], values[band])
    screen, given = screened(Moments.of(values)), normalised.screen
    if given.inherited:
        ranking = np.argsort(columns)[given.ranking]
        screen = screen._replace(usual=given.usual[columns] / unit**2, ranking=ranking)
    missing, imputed = (
        None if cells is None else cells.take(rows, 0).take(columns, 1)
        for cells in (normalised.missing, normalised.imputed)
    )
    table = normalised._replace(
        cells=DenseCells(values), screen=screen, missing=missing, imputed=imputed
    )
    if design := normalised.design:
        table = table._replace(design=design.of_samples(rows), effects=None)
    return table, (rows, columns)
