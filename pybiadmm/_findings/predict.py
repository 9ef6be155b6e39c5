"""Give new samples the label of the nearest cluster, after normalising them as the fit was."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._base.labels import group_means
from .._base.messages import warn
from .._base.typing import Array
from .._prepare import naming, size_factors
from .._prepare.normalise import Normalised
from .._prepare.screen import trend
from .._prepare.table import Table, as_given
from .._problem.spec import Spec
from .assignment import Basis, Preparation, free_directions, narrowed, squares_to_means

UNLIKE = 3.5  # standard deviations of the members' log misfits, beyond which a sample is unlike
_LEAST_SPREAD = 0.04  # of those logs; a few members can agree by chance
_PRIOR = 4  # members' worth by which a cluster's usual distance is drawn to that of all


def _matched(new: Table, fitted: Table, compositional: bool) -> Table:
    """Put the features in the fit's order. One that is lacking is missing; a taxon, zero."""
    given, wanted, p = new.column_names, fitted.column_names, fitted.values.shape[1]
    named = given is not None and wanted is not None
    if (
        not named
        or not (naming.is_named(given) and naming.is_named(wanted))
        or given.equals(wanted)
    ):
        if new.values.shape[1] != p:
            raise ValueError(f"The fit has {p} features, and the new table {new.values.shape[1]}.")
        return new
    if not given.is_unique:
        raise ValueError(
            "The new table's feature names repeat, so they must be in the fit's order."
        )
    order = given.get_indexer(wanted)
    if absent := list(wanted[order < 0]):
        lack = (
            f"The new table lacks {len(absent)} of the fit's {p} features, such as {absent[0]!r}."
        )
        if len(absent) == p or (2 * len(absent) > p and not compositional):
            raise ValueError(f"{lack} Its samples must be rows, and its features named alike.")
        if not compositional:
            warn(f"{lack} They are taken as missing.")
    values = np.where(order < 0, 0.0 if compositional else np.nan, new.values[:, order])
    if compositional and (empty := ~np.nan_to_num(values).any(axis=1)).any():
        raise ValueError(
            f"Sample {new.name(0, int(empty.argmax()))} has no reads in any of the fit's features, "
            "so it cannot be placed. Drop it."
        )
    return Table(values, new.row_names, wanted, totals=new.totals)


def _misfits(offsets: Array, free: Array, noise: Array) -> tuple[Array, Array]:
    """Return the logs of each sample's distance from its cluster, and of how uneven that is.

    A noisy sample is far in all features alike. One of another type is far in some.
    """
    seen = ~np.isnan(offsets)
    offsets = np.nan_to_num(offsets)
    sizes = np.abs(offsets - offsets @ free.T @ free) * seen / noise
    counts = seen.sum(axis=1)
    distances = np.sqrt((sizes**2).sum(axis=1) / counts) + 1e-12
    return np.log(distances), np.log(distances / (sizes.sum(axis=1) / counts + 1e-12))


def _beyond(
    members: Array, labels: Array, new: Array, nearest: Array, least: float
) -> tuple[Array, Array]:
    """Return how far new values exceed what is usual in their cluster, and whether by too much."""
    count = max(labels.max(), nearest.max()) + 1
    sums, sizes = (np.bincount(labels, weights, count) for weights in (members, None))
    usual = (sums + _PRIOR * np.median(members)) / (sizes + _PRIOR)
    offsets, excess = members - usual[labels], new - usual[nearest]
    spread = max(1.48 * float(np.median(np.abs(offsets - np.median(offsets)))), least)
    return excess, excess > max(UNLIKE * spread, np.quantile(offsets, 0.995, method="lower"))


def _judged(
    normalised: Normalised,
    features: Array,
    free: Array,
    members: Array,
    labels: Array,
    new: Array,
    nearest: Array,
) -> tuple[Array, Array]:
    """Return each new sample's distance over a member's, and whether it is unlike the members.

    Both come as offsets from their clusters' means.
    """
    sizes = np.bincount(labels)[labels]
    grouped = (sizes > 1) & members.any(axis=1)
    if not grouped.any():
        return np.full(len(new), np.nan), np.zeros(len(new), bool)
    # Each member helped to make its mean, which a new sample did not.
    members = members[grouped] * np.sqrt((sizes + 1) / np.maximum(sizes - 1, 1))[grouped, None]
    variances = (members**2).mean(axis=0)
    noise = trend(normalised.screen.means[features], variances, variances > 0)
    noise = np.sqrt(np.maximum(noise, np.median(variances[variances > 0]) / 4))
    if normalised.imputed is not None:
        imputed = normalised.imputed[np.ix_(grouped, features)] > 0.5
        members[imputed & ~imputed.all(axis=1, keepdims=True)] = np.nan
    known, misfits = _misfits(members, free, noise), _misfits(new, free, noise)
    null_spread = len(features) ** -0.5
    excess, far = _beyond(
        known[0], labels[grouped], misfits[0], nearest, max(null_spread, _LEAST_SPREAD)
    )
    uneven = _beyond(
        known[1], labels[grouped], misfits[1], nearest, max(null_spread / 2, _LEAST_SPREAD / 2)
    )[1]
    return np.exp(excess), far | (uneven & (excess > _LEAST_SPREAD))


def predict(
    spec: Spec, normalised: Normalised, labels: Array, basis: Basis, X: Any
) -> pd.DataFrame:
    if isinstance(X, pd.Series):
        X = X.to_frame().T
    elif not hasattr(X, "shape") or len(X.shape) == 1:
        X = [X] if np.ndim(np.asarray(X, object)) == 1 else X
    if spec.table.summed:
        X = spec.table.summed.of_new(as_given(X))
    new, sizes = narrowed(X, spec)
    if (given := size_factors.of_new(new, spec.table)) is not None:
        new, sizes = new._replace(totals=given), given
    new = _matched(new, spec.table, spec.compositional)
    features, whole = basis.features, Preparation.of(spec, normalised)(new, sizes)
    centre = normalised.screen.means[features]
    values, fitted = whole[:, features] - centre, normalised.entries.columns(features) - centre
    if (blank := np.isnan(values).all(axis=1)).any():
        raise ValueError(
            f"Sample {new.name(0, int(blank.argmax()))} has none of the features that the clusters "
            "were found in, so it cannot be placed. Drop it."
        )
    means = group_means(fitted, labels)
    free = free_directions(normalised.effects, features, basis.damped)
    nearest = squares_to_means(values, means, free).argmin(axis=1)
    offsets = fitted - means[labels], labels, values - means[nearest], nearest
    distances, unlike = _judged(normalised, features, free, *offsets)
    columns = {"cluster": nearest, "distance": distances, "unlike": unlike}
    if count := columns["unlike"].sum():
        warn(
            f"{count} of the {len(nearest)} new samples, such as "
            f"{new.name(0, int(columns['unlike'].argmax()))}, are unlike every cluster: of another "
            "type or batch, or of poor quality. Each still has the label of the nearest."
        )
    return pd.DataFrame(columns, new.row_names)
