"""Coordinates for single cells, which have few reads of most features.

A rare type's markers vary little over the whole table, so every feature is given one variance. A
shallow cell is noisy in all features, so every cell is given one length.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.jit import kernel
from .._base.memory import bands
from .._base.sparse_products import Shifted
from .._base.spectrum import evenly, signal_directions
from .._base.threads import each
from .._base.typing import Array
from .._prepare.chunks import is_sparse
from .._prepare.compressed import row_sums
from .._prepare.normalise import Normalised
from .._prepare.screen import Screen
from .constants import CELL_CLIP, CELL_FEATURES, NARROWEST_CELLS

_AXES_FROM = 50_000  # cells, at most
_BAND = 4_000_000  # entries


def _ranks(n: int) -> tuple[int, int]:
    """Bound the number of components. In too few, the path cuts a broad type into many slices."""
    return int(np.clip(n**0.5 / 4, 2, 20)), 50


def is_shallow(normalised: Normalised) -> bool:
    """Say whether the samples are like single cells: wide, and with few reads of most features."""
    if normalised.shape[1] < NARROWEST_CELLS or normalised.scale.root:
        return False
    if normalised.scale.counts and normalised.scale.depth:
        return not len(normalised.scale.depth.anchors)
    return normalised.zeros > 0.5


@kernel
def _to_unit_length(values: Array, means: Array, factors: Array) -> None:
    for row in values:
        square = 0.0
        for k in range(len(row)):
            score = (row[k] - means[k]) * factors[k]
            row[k] = score = 0.0 if np.isnan(score) else max(min(score, CELL_CLIP), -CELL_CLIP)
            square += score * score
        row *= 1 / max(square, 1e-30) ** 0.5


class Projection(NamedTuple):
    """Takes rows of the normalised table, dense or compressed, to their principal components."""

    features: Array
    means: Array
    factors: Array
    axes: Array  # (features, r)

    @classmethod
    def of(cls, values: Any, screen: Screen, threads: int) -> Projection:
        features = np.sort(screen.top(CELL_FEATURES))
        projection = cls(features, screen.means[features], screen.factors[features], np.zeros(0))
        wide = values.shape[0] < len(features)
        axes = (
            projection._axes_of_few(values)
            if wide
            else projection._axes_of_many(values, screen, threads)
        )
        return projection._replace(axes=axes.astype(np.float32))

    def _axes_of_few(self, values: Any) -> Array:
        units = self._units(values)
        units -= units.mean(axis=0)
        gram, ranks = units @ units.T, _ranks(len(units))
        axes = units.T @ signal_directions(gram.dot, np.diag(gram), len(self.features), *ranks)
        return axes / np.maximum(np.linalg.norm(axes, axis=0), 1e-30)

    def _axes_of_many(self, values: Any, screen: Screen, threads: int) -> Array:
        rows = np.arange(values.shape[0])
        if len(rows) > _AXES_FROM:
            keys = values @ np.sqrt(np.abs(screen.means)).astype(values.dtype)
            rows = np.sort(evenly(np.nan_to_num(keys), _AXES_FROM))
        if is_sparse(values):
            return self._axes_of_sparse(values[rows] if len(rows) < values.shape[0] else values)

        def moments(band: slice) -> tuple[Array, Array]:
            units = self._units(values[rows[band]])
            return units.T @ units, units.sum(axis=0, dtype=float)

        n, p = len(rows), len(self.features)
        gram, sums = np.zeros((p, p), np.float32), np.zeros(p)
        for products, totals in each(moments, bands((n, p), 2 * _BAND), threads):
            gram += products
            sums += totals
        gram -= np.outer(sums, sums / n).astype(np.float32)
        return signal_directions(gram.dot, np.diag(gram), n, *_ranks(n))

    def _axes_of_sparse(self, values: Any) -> Array:
        units = self._sparse_units(values)
        n, exact, rows, shifts = (
            values.shape[0],
            units.block.astype(float),
            units.rows,
            units.columns,
        )
        means = (np.ones(n) @ exact - rows.sum(dtype=float) * shifts) / n
        diagonal = np.bincount(exact.indices, exact.data**2, len(shifts)) - n * means**2
        diagonal += shifts * (shifts * np.square(rows, dtype=float).sum() - 2 * (rows @ exact))

        def times(columns: Array) -> Array:
            scores = units @ columns
            return ((scores - scores.mean(axis=0, dtype=float).astype(np.float32)).T @ units).T

        return signal_directions(times, diagonal, n, *_ranks(n))

    def _sparse_units(self, values: Any) -> Shifted:
        """Return what `_units` does. A zero has the same z-score all down its column."""
        block = values[:, self.features].astype(np.float32)
        means, factors = self.means.astype(np.float32), self.factors.astype(np.float32)
        shifts = np.clip(means * factors, -CELL_CLIP, CELL_CLIP)
        scores = (block.data - means[block.indices]) * factors[block.indices]
        scores[np.isnan(scores)] = 0.0
        scores, of_zeros = scores.clip(-CELL_CLIP, CELL_CLIP), shifts[block.indices]
        squares = row_sums(block, scores**2 - of_zeros**2) + np.square(shifts, dtype=float).sum()
        rows = (np.maximum(squares, 1e-30) ** -0.5).astype(np.float32)
        block.data = (scores + of_zeros) * np.repeat(rows, np.diff(block.indptr))
        return Shifted(block, rows, shifts)

    def _units(self, values: Any) -> Array:
        if is_sparse(values):
            units = values[:, self.features].astype(np.float32).toarray()
        else:
            units = values.take(self.features, 1).astype(np.float32, copy=False)
        _to_unit_length(units, self.means, self.factors)
        return units

    def points(self, values: Any, threads: int = 1) -> Array:
        units = self._sparse_units if is_sparse(values) else self._units
        parts = bands((values.shape[0], len(self.features)), _BAND * (1 + 9 * is_sparse(values)))
        scores = each(lambda band: units(values[band]) @ self.axes, parts, threads)
        return np.concatenate(list(scores), dtype=float)
