"""Out-of-sample assignment: normalise samples that were not fitted, and give each a cluster."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._automatic.constants import MEAN_WEIGHT
from .._base.labels import closest, group_means, members_of, squares_to
from .._base.memory import bands
from .._base.spectrum import MAX_RANK, directions, evenly
from .._base.tally import tally
from .._base.typing import Array
from .._prepare import compressed, naming, transform
from .._prepare.adjust import Design
from .._prepare.chunks import Passes
from .._prepare.normalise import Normalised
from .._prepare.stabilise import Depth, Scale
from .._prepare.table import Kept, Table, as_given, as_proportions, as_table
from .._problem.spec import Spec


class Basis(NamedTuple):
    """How a fit's samples were compared."""

    features: Array
    damped: bool  # whether a sample's level counts for less than its pattern


class Preparation(NamedTuple):
    """The steps from a table of the fitted features to the normalised table."""

    steps: tuple[transform.Step, ...]
    compositional: bool
    scale: Scale
    absent: Array | None  # what a gap stood for in each feature, if gaps were used; else NaN

    @classmethod
    def of(cls, spec: Spec, normalised: Normalised) -> Preparation:
        absent = None
        if normalised.absence == "used" and normalised.missing is not None:
            counts = normalised.missing.sum(axis=0)
            absent = normalised.values.sum(axis=0, where=normalised.missing) / np.where(
                counts, counts, np.nan
            )
        return cls(
            spec.steps if spec.source.stepped else (), spec.compositional, normalised.scale, absent
        )

    def __call__(self, new: Table, sizes: Array | None) -> Array:
        new = transform.applied(self.steps, new)
        values = self.scale.applied(
            (as_proportions(new) if self.compositional else new).values, sizes
        )
        if self.scale.dropouts:
            values[values == 0] = np.nan
        return values if self.absent is None else np.where(np.isnan(values), self.absent, values)


def _narrowing(
    columns: Array, depth: Depth | None, covered: float, block: Any, _: int
) -> tuple[Any, Array, Array]:
    return block[:, columns], *compressed.depths(block, depth, covered)


def narrowed(X: Any, spec: Spec) -> tuple[Table, Array | None]:
    """Return new samples with no more features than the fit kept, and their depths by all."""
    if (kept := spec.table.kept[1]) is None:
        return as_table(X, whole=False), None
    from scipy import sparse

    given, names = as_given(X), kept.names
    n, p = given.shape
    places = np.full(kept.size, -1)  # of each feature of the fitted table, in the new one
    if names is not None and given.names[1] is not None and not given.names[1].equals(names):
        if naming.is_named(names) and naming.is_named(given.names[1]) and given.names[1].is_unique:
            places = given.names[1].get_indexer(names)
    if places.max() < 0 and p in (kept.size, len(kept.positions)):
        places[np.arange(p) if p == kept.size else kept.positions] = np.arange(p)
    if not len(columns := places[kept.positions][places[kept.positions] >= 0]):
        raise ValueError(
            f"The fit kept {len(kept.positions)} of {kept.size} features, and the new table has "
            f"{p} others. Its samples must be rows, and its features named alike."
        )
    depth, covered = spec.source.normalisation and spec.source.normalisation.scale.depth, 1.0
    if depth:
        shares, known = np.zeros(p), places[depth.anchors] >= 0
        shares[places[places >= 0]] = depth.shares[places >= 0]
        depth = Depth(shares, places[depth.anchors[known]], depth.levels[known])
        covered = shares.sum()
    work = partial(_narrowing, columns, depth, covered)
    parts, totals, sizes = zip(*Passes.over(given.matrix)(work, "Reading"), strict=True)
    new = as_table(given.part(sparse.vstack(parts, "csr"), np.arange(n), columns), whole=False)
    normalisation = spec.source.normalisation is not None
    return new._replace(totals=np.concatenate(totals)), np.concatenate(
        sizes
    ) if normalisation else None


def squares_to_means(values: Array, means: Array, free: Array) -> Array:
    """Return mean squared distances over the observed entries, less their part along `free`."""
    if not np.isnan(values.sum()):
        squares = squares_to(values, means) - squares_to(values @ free.T, means @ free.T)
        return np.maximum(squares, 0.0) / values.shape[1]
    seen, values = 1.0 - np.isnan(values), np.nan_to_num(values)
    squares = (values**2).sum(axis=1, keepdims=True) + seen @ (means**2).T - 2 * values @ means.T
    shares = seen.mean(axis=1, keepdims=True)
    for direction in free:
        squares -= (values @ direction[:, None] - seen @ (means * direction).T) ** 2 / shares
    return np.maximum(squares, 0.0) / seen.sum(axis=1, keepdims=True)


def free_directions(effects: Array | None, features: Array, damped: bool) -> Array:
    """Return the directions that do not count: the batches', and most of a sample's level."""
    free = np.zeros((0, len(features)))
    if effects is not None:
        free = np.linalg.svd(effects[:, features], full_matrices=False)[2][: len(features) // 2]
    constant = np.full(len(features), len(features) ** -0.5)
    constant -= free.T @ (free @ constant)
    return np.vstack([free, constant * (damped * max(1 - MEAN_WEIGHT / len(features), 0.0)) ** 0.5])


class ByMeans(NamedTuple):
    """Gives a row of the normalised table the cluster with the nearest mean."""

    features: Array
    centre: Array
    means: Array
    free: Array
    directions: Array

    @classmethod
    def of(cls, normalised: Normalised, labels: Array, basis: Basis) -> ByMeans:
        features, centre = basis.features, normalised.screen.means[basis.features]
        fitted = normalised.entries.columns(features) - centre.astype(normalised.entries.dtype)
        along = directions(fitted, MAX_RANK, 1).astype(fitted.dtype)
        free = free_directions(None, features, basis.damped)
        return cls(features, centre, group_means(fitted, labels), free, along)

    def points(self, values: Array) -> Array:
        return np.nan_to_num(values.take(self.features, 1) - self.centre, False) @ self.directions

    def labels(self, values: Array) -> Array:
        values = values.take(self.features, 1) - self.centre
        if np.isnan(values.sum()):
            values[np.isnan(values).all(axis=1)] = 0.0
        return squares_to_means(values, self.means, self.free).argmin(axis=1)


_LEADERS = 200  # members of each cluster, among which a sample finds its nearest
_MOST = 300  # clusters or modules that are worth their sums


class Sums(NamedTuple):
    """Tallies by cluster, of all samples."""

    normalised: Array
    data: Array | None  # None where the fit's data were adjusted, which these cannot be
    source: Array


class Assignment(NamedTuple):
    """What is known of all the samples. A cut keeps only what still holds."""

    leaders: Array  # each sample's nearest in the sketch, within its cluster
    about: Any  # a DataFrame of their annotations, or None
    scores: Array | None  # (samples, column clusters)
    sums: Sums | None


class _Placer(NamedTuple):
    """Finds the leaders of samples in the normalised table."""

    nearest: ByMeans
    members: list[Array]
    points: list[Array]

    @classmethod
    def of(cls, normalised: Normalised, labels: Array, basis: Basis) -> _Placer:
        nearest = ByMeans.of(normalised, labels, basis)
        points, members = nearest.points(normalised.values), []
        for positions in members_of(labels):
            members.append(positions[evenly(points[positions, 0] ** 2, _LEADERS)])
        return cls(nearest, members, [points[positions] for positions in members])

    def __call__(self, values: Array) -> Array:
        points = self.nearest.points(values)
        nearest, leaders = self.nearest.labels(values), np.empty(len(values), np.int64)
        for k in np.unique(nearest):
            leaders[nearest == k] = self.members[k][closest(points[nearest == k], self.points[k])]
        return leaders


class _BlockAssigner(NamedTuple):
    """The work on one block."""

    kept: tuple[Kept, Kept]
    depth: Any
    way: Preparation
    steps: tuple[transform.Step, ...] | None  # to the fit's data, if those can be made
    shifts: (
        tuple[Array, Array] | None
    )  # all samples' design, and its effects in the normalised table
    placer: _Placer
    labels: Array
    centre: Array
    loadings: Array  # (p, column clusters), from the centred normalised table to the scores

    def _band(self, new: Table, sizes: Array | None, rows: Array) -> tuple[Array, Array, Array]:
        values = self.way(new, sizes)
        if self.shifts:
            values = values - self.shifts[0][rows] @ self.shifts[1]
        leaders, fitted = self.placer(values), self.kept[0].positions
        places = np.minimum(fitted.searchsorted(rows), len(fitted) - 1)
        leaders = np.where(fitted[places] == rows, places, leaders)
        known = (
            np.where(np.isnan(values), self.centre, values) if np.isnan(values.sum()) else values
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
            subset = Kept(rows, self.kept[0].size), self.kept[1]
            new = Table(block[band].toarray(), kept=subset, totals=totals[band])
            first, second, third = self._band(new, sizes[band] if self.depth else None, rows)
            leaders.append(first)
            scores.append(second.astype(np.float32))
            sums = sums + third
        return np.concatenate(leaders), np.concatenate(scores), sums


def _shifts(
    whole: Design | None, normalised: Normalised, rows: Array
) -> tuple[Array, Array] | None:
    """Express what was taken out of the sketch in terms of all the samples' design."""
    if whole is None or normalised.design is None or normalised.effects is None:
        return None
    basis = whole.basis - whole.basis[rows].mean(axis=0)
    return basis, np.linalg.lstsq(basis[rows], normalised.design.basis, rcond=None)[
        0
    ] @ normalised.effects


def assign_all(
    spec: Spec,
    normalised: Normalised,
    labels: tuple[Array, Array],
    basis: Basis,
    passes: Passes,
    about: Any,
    design: Design | None,
) -> Assignment:
    rows, columns = spec.table.kept
    assert rows and columns
    widths, spreads = np.bincount(labels[1]), normalised.screen.spreads
    members = labels[1][:, None] == np.arange(len(widths) * (len(widths) <= _MOST))
    loadings = members / (np.where(spreads > 0, spreads, np.inf) * widths[labels[1]])[:, None]
    adjusted = bool(design and spec.steps)
    work = _BlockAssigner(
        (rows._replace(names=None), columns._replace(names=None)),
        spec.source.normalisation and spec.source.normalisation.scale.depth,
        Preparation.of(spec, normalised),
        None if adjusted else spec.steps,
        _shifts(design, normalised, rows.positions),
        _Placer.of(normalised, labels[0], basis),
        labels[0],
        normalised.screen.means,
        loadings.astype(normalised.entries.dtype),
    )
    leaders, scores, parts = zip(*passes(work.of, "Labelling"), strict=True)
    total = np.add.reduce(parts)
    sums = Sums(total[0], None if adjusted else total[1], total[2]) if np.size(total) else None
    return Assignment(
        np.concatenate(leaders), about, np.concatenate(scores) if loadings.size else None, sums
    )
