"""Find the types among very many, shallowly read cells.

A rare type's markers vary little over the whole table, so every feature is given one variance. A
shallow cell is noisy in all features, so every cell is given one length. Communities of neighbours
then cut the cells into small pieces, and the gaps between pieces show which belong together.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.jit import kernel
from .._base.labels import closest, components, group_means, majority, renumber
from .._base.memory import bands
from .._base.spectrum import evenly, signal_directions
from .._base.threads import each
from .._base.typing import Array
from .._prepare.chunks import is_sparse
from .._prepare.screen import Screen
from .._prepare.view import View
from .communities import APART
from .regions import neighbourhoods

CROWD = 12_000  # samples, beyond which landmarks would leave a rare type too few
FEATURES = 2000
_FEWEST = 200  # features; with fewer, a cell's length is signal
_CLIPPED = 10.0  # standard deviations, which one read of a rare gene can exceed
_RANK = 50
_AXES_FROM = 50_000  # cells, at most
_PILOT = 20_000  # cells in which the pieces are found
_RESOLUTION, _ROUNDS = 2.0, 3
_BAND = 4_000_000  # cells


@kernel
def _to_unit_length(values: Array, means: Array, factors: Array) -> None:
    for line in values:
        square = 0.0
        for k in range(len(line)):
            score = (line[k] - means[k]) * factors[k]
            line[k] = score = max(min(score, _CLIPPED), -_CLIPPED) if score == score else 0.0
            square += score * score
        line *= 1 / max(square, 1e-30) ** 0.5


class Compass(NamedTuple):
    """Gives a row of the view, dense or compressed, its direction from the average cell."""

    features: Array
    means: Array
    factors: Array
    axes: Array  # (features, r) those that stand above the noise

    @classmethod
    def of(cls, values: Any, screen: Screen, features: Array, threads: int) -> Compass:
        factors = 1 / np.where(screen.spreads > 0, screen.spreads, np.inf)
        compass = cls(features, screen.means[features], factors[features], np.zeros(0))

        rows = np.arange(values.shape[0])
        if len(rows) > _AXES_FROM:
            keys = values @ np.sqrt(np.abs(screen.means)).astype(values.dtype)
            rows = np.sort(evenly(np.nan_to_num(keys), _AXES_FROM))

        def moments(band: slice) -> tuple[Array, Array]:
            units = compass._units(values[rows[band]])
            return units.T @ units, units.sum(axis=0, dtype=float)

        n, p = len(rows), len(features)
        gram, sums = np.zeros((p, p), np.float32), np.zeros(p)
        for products, totals in each(moments, bands((n, p), 2 * _BAND), threads):
            gram += products
            sums += totals
        gram -= np.outer(sums, sums / n).astype(np.float32)
        return compass._replace(axes=signal_directions(gram, n, _RANK).astype(np.float32))

    def _units(self, values: Any) -> Array:
        if is_sparse(values):
            units = values[:, self.features].astype(np.float32).toarray()
        else:
            units = values.take(self.features, 1).astype(np.float32, copy=False)
        _to_unit_length(units, self.means, self.factors)
        return units

    def points(self, values: Any, threads: int = 1) -> Array:
        parts = bands((values.shape[0], len(self.features)), _BAND)
        found = each(lambda band: self._units(values[band]) @ self.axes, parts, threads)
        return np.concatenate(list(found), dtype=float)


def is_shallow(view: View) -> bool:
    """Say whether the samples are like single cells: wide, and with few reads of most features."""
    if view.values.shape[1] < _FEWEST:
        return False
    if view.scale.counts and view.scale.depth:
        return not len(view.scale.depth.anchors)
    return view.zeros > 0.5


def pieces(points: Array) -> Array:
    """Label compact communities, which are more and smaller than the types."""
    pilot = points[evenly(np.einsum("ij,ij->i", points, points), _PILOT)]
    labels = neighbourhoods(pilot, _RESOLUTION)
    means = group_means(pilot, labels)
    for _ in range(_ROUNDS):
        labels = np.unique(closest(points, means), return_inverse=True)[1]
        means = group_means(points, labels)
    return labels


def _islands(points: Array, labels: Array) -> Array:
    """Label the groups of pieces that no gap parts."""
    means = group_means(points, labels)
    lines, variances = means[:, None] - means, np.empty((len(means),) * 2)
    for k, mean in enumerate(means):
        offsets = points[labels == k] - mean
        variances[k] = ((lines[k] @ (offsets.T @ offsets / len(offsets))) * lines[k]).sum(axis=1)
    touching = (lines**2).sum(axis=2) ** 2 <= APART**2 * (variances + variances.T) / 2
    ends = np.ascontiguousarray(np.argwhere(touching))
    return components(len(means), ends, np.zeros(len(ends)), 0.0)


def types(points: Array, broad: Array) -> Array:
    """Give each piece the `broad` label of most of its cells, and part those that a gap parts."""
    labels = pieces(points)
    return renumber(
        (_islands(points, labels) * (broad.max() + 1) + majority(labels, broad))[labels]
    )[0]
