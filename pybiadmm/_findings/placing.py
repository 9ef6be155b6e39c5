"""Bring samples that were not fitted into a fit's view, and find the cluster nearest to each."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base.labels import group_means, squares_to
from .._base.spectrum import MAX_RANK, directions
from .._base.typing import Array
from .._prepare import compressed, naming, transform
from .._prepare.chunks import Passes
from .._prepare.stabilise import Depth, Scale
from .._prepare.table import Table, as_given, as_proportions, as_table
from .._prepare.view import View
from .._structure.embedding import LEVEL_WORTH
from .._weights.spec import Spec


class Basis(NamedTuple):
    """How a fit's samples were compared."""

    features: Array
    damped: bool  # whether a sample's level counts for less than its pattern


class Way(NamedTuple):
    """The way from a table of the fitted features to the view."""

    steps: tuple[transform.Step, ...]
    compositional: bool
    scale: Scale
    absent: Array | None  # what a gap stood for in each feature, if gaps were used; else NaN

    @classmethod
    def of(cls, spec: Spec, view: View) -> Way:
        absent = None
        if view.absence == "used" and view.holes is not None:
            counts = view.holes.sum(axis=0)
            absent = view.values.sum(axis=0, where=view.holes) / np.where(counts, counts, np.nan)
        return cls(
            spec.steps if spec.source.stepped else (), spec.compositional, view.scale, absent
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
    depth, covered = spec.source.learnt and spec.source.learnt.scale.depth, 1.0
    if depth:
        shares, known = np.zeros(p), places[depth.anchors] >= 0
        shares[places[places >= 0]] = depth.shares[places >= 0]
        depth, covered = (
            Depth(shares, places[depth.anchors[known]], depth.levels[known]),
            shares.sum(),
        )
    work = partial(_narrowing, columns, depth, covered)
    parts, totals, sizes = zip(*Passes.over(given.matrix)(work, "Reading"), strict=True)
    new = as_table(given.part(sparse.vstack(parts, "csr"), np.arange(n), columns), whole=False)
    learnt = spec.source.learnt is not None
    return new._replace(totals=np.concatenate(totals)), np.concatenate(sizes) if learnt else None


def squares_to_means(values: Array, means: Array, free: Array) -> Array:
    """Return mean squared distances over the observed cells, less their part along `free`."""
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
    level = np.full(len(features), len(features) ** -0.5)
    level -= free.T @ (free @ level)
    return np.vstack([free, level * (damped * max(1 - LEVEL_WORTH / len(features), 0.0)) ** 0.5])


class ByMeans(NamedTuple):
    """Gives a row of the view the cluster with the nearest mean."""

    features: Array
    centre: Array
    means: Array
    free: Array
    directions: Array

    @classmethod
    def of(cls, view: View, labels: Array, basis: Basis) -> ByMeans:
        features, centre = basis.features, view.screen.means[basis.features]
        fitted = view.values.take(features, 1) - centre.astype(view.values.dtype)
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
