"""The normalised table: stabilised, complete, adjusted and screened.

The clusters, the findings and the figures all come from it. The estimate does not.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._base.sparse_products import Shifted
from .._base.typing import Array
from .._base.version import CURRENT, Conventions
from . import compressed
from .adjust import Design
from .dense_entries import SINGLE, DenseEntries, standardised
from .missing import filled, follows_abundance, shared_part
from .scale import codes_missing_as_zero, has_mixed_units, kind_of
from .screen import Screen, screened
from .sparse_entries import SparseEntries, as_entries, compressed_if_sparse
from .stabilise import Scale, sparse_counts_stabilised, stabilised

Entries = DenseEntries | SparseEntries
_RARE = 6  # presences
_FAR = 1000  # standard deviations from zero, beyond which single precision blurs a feature


class Normalisation(NamedTuple):
    """What all the features of a table showed, for the normalised table of only some of them."""

    scale: Scale
    sizes: Array | None  # the samples' depths
    ranking: Array | None  # as in `Screen`, among the kept features
    usual: Array | None  # None if no feature is left out, and only the depths are given

    @classmethod
    def of(cls, scale: Scale, sizes: Array | None, screen: Screen, best: Array) -> Normalisation:
        """`best` are the positions of the kept features, in the order of their ranks."""
        kept = np.sort(best)
        return cls(scale.of_features(kept), sizes, kept.searchsorted(best), screen.usual[kept])

    def part(self, rows: Array, columns: Array) -> Normalisation:
        sizes = None if self.sizes is None else self.sizes[rows]
        return Normalisation(
            self.scale.of_features(columns),
            sizes,
            None,
            None if self.usual is None else self.usual[columns],
        )


class Normalised(NamedTuple):
    entries: Entries
    scale: Scale
    screen: Screen
    missing: Array | None  # the entries that were not measured
    imputed: (
        Array | None
    )  # for each entry, from 0 to 1; a hole that shows absence is less of a guess
    absence: str  # a pattern in the missing entries was "used" or "ignored"; "" if they have none
    design: Design | None
    effects: Array | None  # (k, p) what the design took out
    zeros: float = 0.0  # the share of the entries, before the design was taken out
    conventions: Conventions = CURRENT  # by which it was made, and is read

    @property
    def values(self) -> Array:
        """The whole (n, p) array. Take `entries.columns` where a few features will do."""
        return self.entries.dense

    @property
    def shape(self) -> tuple[int, int]:
        return self.entries.shape

    def with_entries(self, entries: Entries) -> Normalised:
        return self._replace(entries=entries, screen=screened(entries.moments()))

    @property
    def df_used(self) -> int:
        """The samples' degrees of freedom that centring and adjusting take."""
        return 1 + (self.design.basis.shape[1] if self.design else 0)

    def seen(self) -> Array:
        """Return the share of each feature that was not imputed."""
        if self.imputed is None:
            return np.ones(self.shape[1])
        return np.maximum(1 - self.imputed.mean(axis=0, dtype=float), 1e-3)

    def noise_floor(self, usual: Array) -> Array:
        """Hold rare features to the `usual` variance of commoner ones, among abundances.

        Their own looks small only because they are mostly zero.
        """
        counted = self.scale.counts or self.scale.root
        if not (
            self.scale.of_abundances if self.conventions.floors_noise_of_intensities else counted
        ):
            return usual
        falling, floor = np.argsort(-self.screen.means), np.empty(len(usual))
        floor[falling] = np.maximum.accumulate(usual[falling])
        return floor

    def testable(self) -> Array:
        """Mark the features that vary. A few presences, or absences, coincide by chance."""
        if not self.scale.presence or self.design:
            return self.screen.spreads > 0
        n, present = len(self.values), np.count_nonzero(self.values, axis=0)
        return np.minimum(present, n - present) >= np.clip(n // 8, 1, _RARE)

    def correlations(self, directions: Array) -> Array:
        """Return the features' (p, k) correlations with centred directions of unit length."""
        directions = directions.astype(self.entries.dtype)
        products = self.entries.products(directions).astype(float)
        products -= np.outer(self.screen.means, directions.sum(axis=0, dtype=float))  # by rounding
        lengths = self.screen.spreads * len(directions) ** 0.5
        products /= np.where(lengths > 0, lengths, np.inf)[:, None]
        return products

    def scaled(self, features: Array, dtype: type = float) -> Array:
        """Return these features' z-scores."""
        means, factors = self.screen.means[features], self.screen.factors[features]
        return standardised(self.entries.columns(features), means, factors, dtype)

    def z_scores(self, features: Array) -> Array | Shifted:
        """Return the same in single precision, in the form that is quickest to multiply by."""
        means, factors = self.screen.means[features], self.screen.factors[features]
        return self.entries.z_scores(features, means, factors)

    def winsorised(self) -> Normalised:
        """Move each feature's highest and lowest values to its second highest and lowest."""
        return self.with_entries(self.entries.winsorised())

    def without_lone_extremes(self, gap: float) -> Normalised:
        """Replace an extreme that is over `gap` from the next value by the mean of the others."""
        low, high = DenseEntries(self.values).inner_range()
        if not (far := (self.values < low - gap) | (self.values > high + gap)).any():
            return self
        values = np.where(far, self.values.mean(axis=0, where=~far), self.values)
        return self.with_entries(DenseEntries(values))

    def clipped(self, mads: float) -> Normalised | None:
        """Clip entries at so many scaled MADs from the table's median, if a few lie well beyond."""
        entries = self.entries.rows(
            np.arange(0, self.shape[0], math.prod(self.shape) // 100_000 + 1)
        )
        centre = float(np.median(entries))
        limit = mads * 1.4826 * float(np.median(distances := np.abs(entries - centre)))
        if not limit or not 0 < (distances > 1.3 * limit).mean() < 0.05:
            return None
        values = np.clip(self.values, centre - limit, centre + limit)
        return self.with_entries(DenseEntries(values))

    def title(self) -> str:
        return self.scale.title() + (f", {self.design.title()}" if self.design else "")


def _complete(values: Array, scale: Scale) -> tuple[Array, Array | None, Array | None, str]:
    """Return the filled values, and the fields `missing`, `imputed` and `absence`."""
    if scale.dropouts:  # a feature that is never measured stays as zeros
        values = values if scale.of_abundances else values.copy()  # logs are a copy already
        values[(values == 0) & (values > 0).any(axis=0)] = np.nan
    if not np.isnan(values.max()):
        return values, None, None, ""
    missing = np.isnan(values := np.asarray(values, float))
    shared, limited = shared_part(missing), follows_abundance(values, missing)
    intensities = (scale.depth is not None or scale.dropouts) and not (
        scale.counts or scale.presence
    )
    if limited:
        shared = limited * missing if shared is None else limited + (1 - limited) * shared
    elif shared is None or not intensities:
        role = "" if shared is None else "ignored"
        return filled(values, missing, None), missing, missing, role
    return filled(values, missing, shared), missing, missing * (1 - shared), "used"


def _as_reads(entries: Array | SparseEntries) -> Array | SparseEntries | None:
    """Return the counts behind a large table of multiples of another unit than 1.

    Large tables are normalised in single precision, whose rounding would depend on that unit.
    """
    if math.prod(entries.shape) < SINGLE:
        return None
    values = entries.stored.data if isinstance(entries, SparseEntries) else entries
    some = values[:: values.size // 200_000 + 1]
    if (unit := float(some[some > 0].min(initial=np.inf))) in (1.0, np.inf):
        return None
    for part in (some, values):
        reads = np.rint(part / unit).astype(np.float32)
        if not (np.abs(reads * unit - part) <= 1e-6 * np.abs(part)).all() or reads.max() > 2**24:
            return None
    if isinstance(entries, SparseEntries):
        return SparseEntries(compressed.with_entries(entries.stored, reads))
    return reads


def normalise(
    entries: Array | SparseEntries,
    compositional: bool,
    design: Design | None = None,
    normalisation: Normalisation | None = None,
    stated: bool = False,
    conventions: Conventions = CURRENT,
) -> Normalised:
    """If the caller has `stated` a scale, the data are on it already."""
    block, stated = None, stated and conventions.takes_stated_scale
    if not (compositional or normalisation or stated) and (reads := _as_reads(entries)) is not None:
        if (normalised := normalise(reads, False, design, conventions=conventions)).scale.depth:
            return normalised  # which, at equal depth, has no units
    if not (design or compositional):
        block = (
            entries.stored if isinstance(entries, SparseEntries) else compressed_if_sparse(entries)
        )
    if (
        block is not None
        and not stated
        and (scaled := _on_scale(block, normalisation, conventions))
    ):
        return _finished(SparseEntries(scaled[1]), scaled[0], normalisation, conventions)
    data = as_entries(entries).dense
    if stated:
        scale, values = Scale(), data
    elif normalisation:
        scale, values = normalisation.scale, normalisation.scale.applied(data, normalisation.sizes)
    else:
        scale, values = stabilised(data, compositional, conventions)
    values, missing, imputed, role = _complete(np.ascontiguousarray(values), scale)
    if block is not None and values is not data:
        block = compressed_if_sparse(values)
    if block is not None:
        return _finished(SparseEntries(block), scale, normalisation, conventions)
    zeros, effects = _zeros(values), None
    if design is not None:
        effects = design.effects(values)
        values, normalisation = design.without(effects, values), None
    normalised = _finished(DenseEntries(values), scale, normalisation, conventions)
    means, spreads = normalised.screen[:2]
    if (np.abs(means) > _FAR * spreads)[spreads > 0].any():
        normalised = normalised._replace(entries=DenseEntries(np.asarray(values, float)))
    return normalised._replace(
        missing=missing, imputed=imputed, absence=role, design=design, effects=effects, zeros=zeros
    )


def _on_scale(
    block: Any, normalisation: Normalisation | None, conventions: Conventions
) -> tuple[Scale, Any] | None:
    """Return the scale and the values on it, for counts or logs. Others need a dense copy."""
    if normalisation:
        scale, sizes = normalisation[:2]
        if scale.counts and sizes is not None:
            return scale, compressed.on_scale(block, scale, sizes).astype(np.float32)
        return (scale, block) if scale.title() == "values" and not scale.dropouts else None
    if (kind := kind_of(block)).counts and kind.depth:
        return sparse_counts_stabilised(block)
    if kind.raw or kind.presence or not conventions.knows_zeros_as_missing:
        return None
    return (
        None if has_mixed_units(block, kind) or codes_missing_as_zero(block) else (Scale(), block)
    )


def _zeros(values: Any) -> float:
    some = values[:: values.shape[0] // 1000 + 1]
    return float(1 - (some != 0).sum() / math.prod(some.shape))


def _finished(
    entries: Entries,
    scale: Scale,
    normalisation: Normalisation | None,
    conventions: Conventions,
) -> Normalised:
    """Screen the features of a complete table."""
    screen = screened(entries.moments())
    # A trend through the kept features alone would be too high.
    if normalisation and normalisation.usual is not None:
        excess = normalisation.usual - screen.spreads**2
        order = (
            np.argsort(excess, kind="stable")
            if normalisation.ranking is None
            else normalisation.ranking
        )
        order = order[np.argsort(screen.spreads[order] == 0, kind="stable")]
        screen = screen._replace(usual=normalisation.usual, ranking=order, inherited=True)
    return Normalised(
        entries, scale, screen, None, None, "", None, None, _zeros(entries.stored), conventions
    )
