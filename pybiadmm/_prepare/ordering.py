"""Make what is computed from a table independent of its order and its units.

Ties and rounding errors can each tip a decision, and the path then magnifies the difference. So
the automatic route works on a copy that has the same bits however the table was given.
"""

from __future__ import annotations

import numpy as np

from .._base.labels import content_orders
from .._base.typing import Array
from .dense_cells import DenseCells
from .normalise import Normalised
from .screen import Moments, screened

_BITS = 20  # that are kept of each feature's range: far below its noise, and far above rounding
_MOST_CELLS = 100_000_000  # of a table that is worth a copy


def _rounded(normalised: Normalised) -> tuple[Array, float]:
    """Return the values in a unit of their own, rounded, and that unit."""
    lows, highs = normalised.values.min(axis=0), normalised.values.max(axis=0)
    # An irrational factor keeps whole numbers away from the points where rounding is undecided.
    unit = float(max(highs.max(), -lows.min()) or 1.0) * np.pi / 3
    ranges = np.where(normalised.screen.spreads > 0, (highs - lows) / unit, 1.0)
    steps = np.ldexp(1.0, np.frexp(ranges)[1] - _BITS)
    values = normalised.values / (unit * steps)
    np.rint(values, out=values)
    values *= steps
    return values, unit


def in_canonical_order(normalised: Normalised) -> tuple[Normalised, tuple[Array, Array]]:
    """Return the table, rounded and sorted by its contents, and where its rows and columns were.

    A large table in single precision is left as it is, since its rounding errors are too great.
    """
    n, p = normalised.shape
    if normalised.cells.dtype != float or n * p > _MOST_CELLS:
        return normalised, (np.arange(n), np.arange(p))
    values, unit = _rounded(normalised)
    rows, columns = content_orders(values)
    values = values.take(rows, 0).take(columns, 1)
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
