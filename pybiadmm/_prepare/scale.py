"""Tell what kind of values a table holds."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._base.labels import unit_rows
from .._base.spectrum import leading
from .._base.typing import Array
from .._base.version import CURRENT, Conventions

# A table is raw if the 99th percentile of its positive entries is this many times their median.
# Logged tables stay under 4. Whole numbers are rarely logs, so they need less.
RAW_TAIL, COUNT_TAIL = 7.0, 3.0
SHALLOW = 0.2  # with a smaller share above zero, counts are mostly ones, so their largest is taken
NEGATIVE_SHARE = 0.2  # subtracting a background leaves raw intensities a few negative entries
WIDE = 50  # with fewer features, a sample's total is a measurement, not a depth
PSEUDOCOUNT = 0.1  # the quantile of the positive entries that is added before a logarithm
MIXED_UNITS = 10.0  # features whose spreads differ by this factor are in different units
RULING = 20  # if so few features hold the variance, or the spreads differ threefold more throughout
# Intensities are skewed to the right. They are believed when the features that logs make more
# normal outnumber this share of all by so many.
SKEWED_SHARE, SKEWED_LEAD = 0.4, 8
BLANK = 0.05  # of the median depth; a sample below it is a blank or a failed library
BASELINE_SHARE = 0.5  # of the variance; beyond it, baselines decide the feature clusters
_ENTRIES = 1_000_000


class Kind(NamedTuple):
    """What a table's values look like. Nothing here depends on their units."""

    raw: bool = False  # skewed counts or intensities
    depth: bool = False  # raw, and each sample has a depth of its own
    counts: bool = False  # raw, and whole multiples of one unit, or shares of one total
    presence: bool = False  # wide, and each entry is zero or one other value


def _some_entries(values: Any) -> Array:
    """Return about a million entries, chosen whatever the order of the table."""
    if not isinstance(values, np.ndarray):  # compressed rows, with no missing entry
        (n, p), step = values.shape, math.prod(values.shape) // _ENTRIES + 1
        if p > n:
            return values[:, np.argsort(np.ones(n) @ values)[::step]].astype(float).toarray()
        return values[np.argsort(values @ np.ones(p))[::step]].astype(float).toarray()
    if values.size <= _ENTRIES:
        return np.asarray(values, float)
    axis = int(values.shape[1] > len(values))
    if np.isnan(totals := values.sum(axis=1 - axis, dtype=float)).any():
        totals = np.nansum(values, axis=1 - axis)
    return values.take(np.argsort(totals)[:: values.size // _ENTRIES + 1], axis).astype(float)


def kind_of(values: Any) -> Kind:
    entries = _some_entries(values)
    positive = np.sort(entries[entries > 0])
    if not positive.size or -entries[entries < 0].sum() > NEGATIVE_SHARE * positive.sum():
        return Kind()
    if positive[0] == positive[-1] and not (entries < 0).any():
        return Kind(presence=values.shape[1] >= WIDE and positive.size < entries.size)
    middle, high = (positive[int(q * (len(positive) - 1))] for q in (0.5, 0.99))
    steps = np.diff(positive, prepend=0.0)
    step = steps[steps > 1e-9 * middle].min()
    if positive[0] >= step:  # a difference of large numbers is too rough to divide them by
        step = positive[0] / np.round(positive[0] / step)
    units = positive[:: len(positive) // 1000 + 1] / step
    counts = not (entries < 0).any() and bool(np.abs(units - units.round()).max() < 1e-3)
    counts = counts and units[0] < 1e4  # any decimals are whole numbers of some tiny unit
    if values.shape[1] >= WIDE and values.shape[0] > 1 and not counts and (entries >= 0).all():
        totals = values[:: values.shape[0] // 1000 + 1] @ np.ones(values.shape[1])
        counts = bool(np.ptp(totals) < 1e-3 * totals.max())
    shallow = counts and values.shape[1] >= WIDE and positive.size < SHALLOW * entries.size
    high = positive[-1] if shallow else high
    if high <= (COUNT_TAIL if counts else RAW_TAIL) * middle * (1 + 1e-9):
        return Kind()
    return Kind(True, values.shape[1] >= WIDE, bool(counts))


def depths(values: Array, shares: Array | None = None) -> Array:
    """Return each sample's total. A missing feature is taken to hold its usual share of it."""
    if not np.isnan(totals := values.sum(axis=1, dtype=float)).any():
        return totals
    missing = np.isnan(values)
    totals = values.sum(axis=1, where=~missing, dtype=float)
    shares = usual_shares(values) if shares is None else shares
    seen = 1 - np.einsum("ij,j->i", missing, shares)
    return np.divide(totals, seen, out=totals, where=seen > 1e-12)


def usual_shares(values: Array) -> Array:
    if np.isnan(means := values.mean(axis=0, dtype=float)).any():
        seen = ~np.isnan(values)
        means = values.sum(axis=0, where=seen, dtype=float) / np.maximum(seen.sum(axis=0), 1)
    return means / (means.sum() or 1.0)


def evened(proportions: Array) -> Array:
    """Even out skewed abundances, so that a few dominant taxa do not set every distance."""
    return np.cbrt(proportions)


def _moments(values: Array) -> tuple[Array, Array]:
    seen = np.maximum(np.count_nonzero(~np.isnan(values), axis=0), 1)
    means = np.nansum(values, axis=0) / seen
    return means, np.nansum((values - means) ** 2, axis=0) / seen


def _is_ruled_by_few(spreads: Array) -> bool:
    low, high = np.quantile(spreads, [0.2, 0.9], method="lower")
    shares = (spreads / spreads.max()) ** 2
    few = shares.sum() ** 2 < RULING * (shares**2).sum()
    return bool(spreads.max() > MIXED_UNITS * low and (few or high > 3 * MIXED_UNITS * low))


def _are_intensities(entries: Array) -> bool:
    """Say whether features share one background, if any, and logs make them more normal."""
    spreads, signed = np.nanstd(entries, axis=0), (entries < 0).mean(axis=0) > 0.2
    if signed.mean() > 0.05:  # subtracting a background leaves no feature with much less noise
        background = np.median(np.nanmin(entries[:, signed], axis=0))
        if np.quantile(spreads[spreads > 0], 0.1) < -background / 3 / MIXED_UNITS:
            return False
    entries = entries[:, ((entries > 0).sum(axis=0) > 2) & ~signed]
    logs = np.log(entries := np.where(entries > 0, entries, np.nan))
    # The likelihood ratio of a log-normal to a normal distribution.
    skewed = np.nanstd(entries, 0) > (1 + 1e-9) * np.nanstd(logs, 0) * np.exp(np.nanmean(logs, 0))
    return bool(skewed.sum() > SKEWED_SHARE * len(skewed) + SKEWED_LEAD)


def has_mixed_units(values: Array, kind: Kind, conventions: Conventions = CURRENT) -> bool:
    """Say whether a table is ruled by the measurements that have the largest numbers."""
    if not conventions.finds_units_in_any_table:
        if values.shape[1] >= WIDE or kind.counts:
            return False
        variances = _moments(np.asarray(values, float))[1]
        variances = variances[variances > 0]
        return bool(
            variances.size and variances.max() > MIXED_UNITS**2 * np.quantile(variances, 0.25)
        )
    if kind.counts and not values.all():
        return False
    entries = _some_entries(values)
    if conventions.ignores_blank_runs and kind.depth:  # one would skew every feature's logs
        typical = np.nanmean(np.sqrt(np.abs(entries)), axis=1) ** 2
        entries = entries[~(typical < BLANK * np.nanmedian(typical))]
    entries = entries[:, np.fmax.reduce(entries) > np.fmin.reduce(entries)]
    if not entries.size or not _is_ruled_by_few(np.nanstd(entries, axis=0)):
        return False
    return not (kind.raw and _are_intensities(entries))


def codes_missing_as_zero(values: Array) -> bool:
    """Say whether a table holds logged intensities, and zeros far below them for missing ones."""
    entries = _some_entries(values)
    if values.shape[1] < WIDE or (entries < 0).any() or not 0 < (entries == 0).mean() < 0.7:
        return False
    if not (measured := entries[entries > 0]).size:
        return False
    least, low, high = np.quantile(measured, [0.001, 0.25, 0.75])
    return bool(least > max(2 * (high - low), low / 3)) and has_baselines(
        np.where(entries > 0, entries, np.nan)
    )


def is_all_differential(values: Array) -> bool:
    """Say whether nearly every feature follows one contrast, some rising and some falling.

    That is a list of significant genes. It has no unchanged ones to measure the depth by, and if
    depth mattered in it then all its features would rise together.
    """
    if len(values) < 4 or values.size > _ENTRIES or not (positive := values[values > 0]).size:
        return False
    logs = np.log(np.fmax(values, 0.0) + np.quantile(positive, 0.01), dtype=float)
    logs = unit_rows((logs - logs.mean(axis=0)).T)
    correlations = logs @ leading(logs.T, 1)[0][:, 0]
    rising, falling = (correlations > 0.6).mean(), (correlations < -0.6).mean()
    return bool(rising + falling > 0.9 and min(rising, falling) > 0.05)


def has_baselines(values: Array) -> bool:
    """Say whether features differ more in their averages than across the samples."""
    means, variances = _moments(_some_entries(values))
    return len(values) > 2 and bool(means.var() > BASELINE_SHARE * (means.var() + variances.mean()))


GAP = 2.0  # times the range of all the other values
_LEAST, _MOST = 3, 0.25  # entries, and their share, that hold it
_CODE_ENTRIES = 100_000


def _highest(entries: Array) -> float | None:
    if (top := entries.max()) == 0 or np.count_nonzero(entries == top) < _LEAST:
        return None
    distinct, counts = np.unique(entries, return_counts=True)
    for k in range(len(distinct) - 1, max(len(distinct) - 4, 1), -1):  # 97, 98 and 99 come together
        far = distinct[k] - distinct[k - 1] > GAP * (distinct[k - 1] - distinct[0])
        if far and counts[k:].sum() < _MOST * len(entries):
            return float(top)
    return None


def code_in(values: Any, by_feature: bool) -> float | None:
    """Return a value that recurs far from all others: in the table, or else in one feature."""
    values = values[:: math.prod(values.shape) // _CODE_ENTRIES + 1]
    values = values if isinstance(values, np.ndarray) else values.toarray()
    negative = values[values < 0]
    if len(negative) >= _LEAST and (negative == -1).all() and np.nanmax(values) > 2:
        return -1.0
    for entries in [values.ravel(), *(values.T if by_feature else ())]:
        for sign in (1, -1) if len(entries := entries[~np.isnan(entries)]) else ():
            if (code := _highest(sign * entries)) is not None:
                return sign * code
    return None
