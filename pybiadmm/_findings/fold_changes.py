"""The markers' fold changes, on the scale that the table's values have."""

from __future__ import annotations

import numpy as np

from .._base.typing import Array
from .._prepare.logarithms import Units, units_of
from .._prepare.normalise import Normalised
from .._prepare.sparse_entries import as_entries
from .._prepare.transform import Source


def units_for(normalised: Normalised, source: Source, steps: tuple[str, ...]) -> Units:
    """Say what the values are, by the steps that were taken or else by their look."""
    steps, scale = steps if source.stepped else (), normalised.scale
    if "standardize" in steps or ("center" in steps and "log" not in steps):
        return Units()
    if "log" in steps:
        return Units(base="e", sure=True)
    if scale.of_abundances or scale.presence or steps:
        return Units(amounts=True)
    if scale.units is not None:
        return Units(amounts=source.least() >= 0)
    return units_of(as_entries(source.entries).stored)


def _means(values: Array, inside: Array, weights: Array) -> Array:
    """Return the two sides' means of the measured values."""
    sides = np.stack([weights * inside, weights * ~inside])
    counts = sides @ ~np.isnan(values)
    return sides @ np.nan_to_num(values) / np.where(counts > 0, counts, np.nan)


def _of_means(means: Array, amounts: Array) -> Array:
    """A side that is all zeros counts as if one sample of the table had the least amount."""
    least = np.where(amounts > 0, amounts, np.inf).min(axis=0) / len(amounts)
    inside, outside = np.where(means < 0, np.nan, np.maximum(means, np.minimum(least, 1e300)))
    return np.log2(inside / outside)


def _without_pseudocount(
    normalised: Normalised, features: Array, inside: Array, weights: Array
) -> Array:
    """Compare geometric means at equal depth or, where a feature has zeros, arithmetic means."""
    amounts = np.expm1(np.maximum(normalised.entries.columns(features), 0.0), dtype=float)
    if normalised.missing is not None:
        amounts[normalised.missing[:, features]] = np.nan
    logs = _means(np.log2(np.where(amounts > 0, amounts, np.nan)), inside, weights)
    arithmetic = _of_means(_means(amounts, inside, weights), amounts)
    return np.where((amounts == 0).any(axis=0), arithmetic, logs[0] - logs[1])


def log2_fold_changes(
    normalised: Normalised,
    source: Source,
    units: Units,
    features: Array,
    sides: tuple[Array, Array],
    means: tuple[Array, Array],
) -> Array:
    """Return NaN where the scale is unknown.

    `sides` marks the cluster's samples, and has the number that each sample stands for. `means`
    has the two sides' means of the values as given, and their difference on the normalised scale.
    """
    if normalised.scale.pseudocount is not None:
        return _without_pseudocount(normalised, features, *sides)
    if units.base:
        return units.in_log2(means[1])
    if units.amounts:
        return _of_means(means[0], as_entries(source.entries).columns(features))
    return np.full(len(features), np.nan)
