"""Give new samples the label of the nearest cluster, on the scale of the first stage."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.labels import group_means
from .._base.typing import Array
from .._base.warnings import warn
from .._prepare import naming, scale, transform
from .._prepare.table import Table, as_proportions, as_table
from .._structure.embedding import LEVEL_WORTH
from .._weights.spec import Spec


def _matched(new: Table, fitted: Table) -> Table:
    """Put the features in the fit's order. Those that the new table lacks are missing."""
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
        if 2 * len(absent) > p:
            raise ValueError(f"{lack} Its samples must be rows, and its features named alike.")
        warn(f"{lack} They are taken as missing.")
    return Table(np.where(order < 0, np.nan, new.values[:, order]), new.row_names, wanted)


def _seen(spec: Spec, values: Array) -> Array:
    if spec.compositional:
        return scale.evened(values)
    return scale.stabilised(values, scale.kind_of(spec.data), like=spec.data)


def predict(spec: Spec, damped: bool, labels: Array, selected: Array, X: Any) -> Array:
    new = transform.applied(spec.steps, _matched(as_table(X, whole=False), spec.table))
    used = selected if selected.any() else slice(None)
    values = _seen(spec, (as_proportions(new) if spec.compositional else new).values)[:, used]
    fitted = _seen(spec, spec.data)[:, used]
    centre = np.nanmean(fitted, axis=0)
    shares = group_means(1.0 - np.isnan(fitted), labels)
    means = group_means(np.nan_to_num(fitted - centre), labels) / np.maximum(shares, 1e-12)
    seen, values = 1.0 - np.isnan(values), np.nan_to_num(values - centre)
    if not (counts := seen.sum(axis=1, keepdims=True)).all():
        raise ValueError(
            f"Sample {new.name(0, int(counts.argmin()))} has none of the fit's features."
        )
    squares = seen @ (means**2).T - 2 * values @ means.T
    if damped:  # a sample's level counts for less
        levels = values.sum(axis=1, keepdims=True) - seen @ means.T
        squares -= max(1 - LEVEL_WORTH / len(centre), 0.0) * levels**2 / counts
    return np.asarray(squares.argmin(axis=1))
