"""One pass over all the samples of a table whose sketch was fitted: labels, scores and sums."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.labels import closest, members_of
from .._base.memory import bands
from .._base.spectrum import evenly
from .._base.tally import tally
from .._base.typing import Array
from .._prepare import compressed, transform
from .._prepare.adjust import Design
from .._prepare.chunks import Passes
from .._prepare.table import Kept, Table, as_proportions
from .._prepare.view import View
from .._weights.spec import Spec
from .placing import Basis, ByMeans, Way

_LEADERS = 200  # members of each cluster, among which a sample finds its nearest
_MOST = 300  # clusters or modules that are worth their sums


class Sums(NamedTuple):
    """Tallies by cluster, of all samples."""

    view: Array
    data: Array | None  # None where the fit's data were adjusted, which these cannot be
    source: Array


class Everyone(NamedTuple):
    """What is known of all the samples. A cut keeps only what still holds."""

    leaders: Array  # each sample's nearest in the sketch, within its cluster
    about: Any  # a DataFrame of their annotations, or None
    scores: Array | None  # (samples, column clusters)
    sums: Sums | None


class _Placer(NamedTuple):
    """Finds the leaders of samples in the view."""

    nearest: ByMeans
    members: list[Array]
    points: list[Array]

    @classmethod
    def of(cls, view: View, labels: Array, basis: Basis) -> _Placer:
        nearest = ByMeans.of(view, labels, basis)
        points, members = nearest.points(view.values), []
        for own in members_of(labels):
            members.append(own[evenly(points[own, 0] ** 2, _LEADERS)])
        return cls(nearest, members, [points[own] for own in members])

    def __call__(self, values: Array) -> Array:
        points = self.nearest.points(values)
        nearest, leaders = self.nearest.labels(values), np.empty(len(values), np.int64)
        for k in np.unique(nearest):
            leaders[nearest == k] = self.members[k][closest(points[nearest == k], self.points[k])]
        return leaders


class _Census(NamedTuple):
    """The work on one block."""

    kept: tuple[Kept, Kept]
    depth: Any
    way: Way
    steps: tuple[transform.Step, ...] | None  # to the fit's data, if those can be made
    shifts: tuple[Array, Array] | None  # all samples' design, and its effects in the view
    placer: _Placer
    labels: Array
    centre: Array
    loadings: Array  # (p, column clusters), from the centred view to the scores

    def _band(self, new: Table, sizes: Array | None, rows: Array) -> tuple[Array, Array, Array]:
        values = self.way(new, sizes)
        if self.shifts:
            values = values - self.shifts[0][rows] @ self.shifts[1]
        leaders, fitted = self.placer(values), self.kept[0].positions
        places = np.minimum(fitted.searchsorted(rows), len(fitted) - 1)
        leaders = np.where(fitted[places] == rows, places, leaders)
        known = (
            np.where(values == values, values, self.centre) if np.isnan(values.sum()) else values
        )
        scores = known.astype(self.loadings.dtype, copy=False) @ self.loadings
        scores -= (self.centre @ self.loadings).astype(scores.dtype)
        if (count := len(self.placer.members)) > _MOST:
            return leaders, scores, np.zeros(0)
        labels, new = self.labels[leaders], as_proportions(new) if self.way.compositional else new
        source = tally(new.values, labels, count)
        data = (
            tally(transform.applied(self.steps, new).values, labels, count)
            if self.steps
            else source
        )
        return leaders, scores, np.array([tally(values, labels, count, self.centre), data, source])

    def of(self, block: Any, start: int) -> tuple[Array, Array, Array]:
        totals, sizes = compressed.depths(block, self.depth)
        block, leaders, scores, sums = block[:, self.kept[1].positions], [], [], np.zeros(())
        for band in bands(block.shape, 2_000_000):
            rows = np.arange(band.start, band.stop) + start
            own = Kept(rows, self.kept[0].size), self.kept[1]
            new = Table(block[band].toarray(), kept=own, totals=totals[band])
            first, second, third = self._band(new, sizes[band] if self.depth else None, rows)
            leaders.append(first)
            scores.append(second.astype(np.float32))
            sums = sums + third
        return np.concatenate(leaders), np.concatenate(scores), sums


def _shifts(whole: Design | None, view: View, rows: Array) -> tuple[Array, Array] | None:
    """Express what was taken out of the sketch in terms of all the samples' design."""
    if whole is None or view.design is None or view.effects is None:
        return None
    basis = whole.basis - whole.basis[rows].mean(axis=0)
    return basis, np.linalg.lstsq(basis[rows], view.design.basis, rcond=None)[0] @ view.effects


def census(
    spec: Spec,
    view: View,
    labels: tuple[Array, Array],
    basis: Basis,
    passes: Passes,
    about: Any,
    design: Design | None,
) -> Everyone:
    rows, columns = spec.table.kept
    assert rows and columns
    widths, spreads = np.bincount(labels[1]), view.screen.spreads
    members = labels[1][:, None] == np.arange(len(widths) * (len(widths) <= _MOST))
    loadings = members / (np.where(spreads > 0, spreads, np.inf) * widths[labels[1]])[:, None]
    adjusted = bool(design and spec.steps)
    work = _Census(
        (rows._replace(names=None), columns._replace(names=None)),
        spec.source.learnt and spec.source.learnt.scale.depth,
        Way.of(spec, view),
        None if adjusted else spec.steps,
        _shifts(design, view, rows.positions),
        _Placer.of(view, labels[0], basis),
        labels[0],
        view.screen.means,
        loadings.astype(view.values.dtype),
    )
    leaders, scores, parts = zip(*passes(work.of, "Labelling"), strict=True)
    total = np.add.reduce(parts)
    sums = Sums(total[0], None if adjusted else total[1], total[2]) if np.size(total) else None
    return Everyone(
        np.concatenate(leaders), about, np.concatenate(scores) if loadings.size else None, sums
    )
