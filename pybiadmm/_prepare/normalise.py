"""The normalised table: stabilised, complete, adjusted and screened.

The clusters, the findings and the figures all come from it. The estimate does not.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.jit import kernel
from .._base.typing import Array
from .._base.version import RELEASE, Release
from .adjust import Design
from .missing import filled, follows_abundance, shared_part
from .screen import Moments, Screen, screened
from .stabilise import Scale, stabilised

_RARE = 6  # presences
_FAR = 1000  # standard deviations from zero, beyond which single precision blurs a feature


@kernel
def _scale(values: Array, features: Array, means: Array, spreads: Array, out: Array) -> None:
    for i in range(len(values)):
        row, scores = values[i], out[i]
        for k in range(len(features)):
            scores[k] = (row[features[k]] - means[k]) / spreads[k]


@kernel
def _track_extremes(values: Array, lowest: Array, low: Array, high: Array, highest: Array) -> None:
    """Find each feature's two lowest and two highest values."""
    for row in values:
        for j in range(len(row)):
            low[j], lowest[j] = min(low[j], max(lowest[j], row[j])), min(lowest[j], row[j])
            high[j], highest[j] = max(high[j], min(highest[j], row[j])), max(highest[j], row[j])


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
    values: Array  # (n, p), which may be the table's own array
    scale: Scale
    screen: Screen
    missing: Array | None  # the cells that were not measured
    imputed: (
        Array | None
    )  # for each cell, from 0 to 1; a hole that shows absence is less of a guess
    absence: str  # a pattern in the missing cells was "used" or "ignored"; "" if they have none
    design: Design | None
    effects: Array | None  # (k, p) what the design took out
    zeros: float = 0.0  # the share of the cells, before the design was taken out
    release: Release = RELEASE  # by whose rules it was made, and is read

    @property
    def df_used(self) -> int:
        """The samples' degrees of freedom that centring and adjusting take."""
        return 1 + (self.design.basis.shape[1] if self.design else 0)

    def seen(self) -> Array:
        """Return the share of each feature that was not imputed."""
        if self.imputed is None:
            return np.ones(self.values.shape[1])
        return np.maximum(1 - self.imputed.mean(axis=0, dtype=float), 1e-3)

    def noise_floor(self, usual: Array) -> Array:
        """Hold rare features to the `usual` variance of commoner ones, among abundances.

        Their own looks small only because they are mostly zero.
        """
        counted = self.scale.counts or self.scale.root
        if not (self.scale.of_abundances if self.release >= (1, 4) else counted):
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
        directions = directions.astype(self.values.dtype)
        products = (directions.T @ self.values).T.astype(float)
        products -= np.outer(self.screen.means, directions.sum(axis=0, dtype=float))  # by rounding
        lengths = self.screen.spreads * len(directions) ** 0.5
        products /= np.where(lengths > 0, lengths, np.inf)[:, None]
        return products

    def scaled(self, features: Array, dtype: type = float) -> Array:
        """Return these features' z-scores."""
        means, spreads = self.screen.means[features], self.screen.spreads[features]
        out: Array = np.empty((len(self.values), len(features)), dtype)
        _scale(self.values, features, means, np.where(spreads > 0, spreads, np.inf), out)
        return out

    def _extremes(self) -> Array:
        """Return each feature's lowest, second lowest, second highest and highest value."""
        extremes = np.full((4, self.values.shape[1]), np.inf, self.values.dtype)
        extremes[2:] = -np.inf
        _track_extremes(self.values, *extremes)
        return extremes

    def winsorised(self) -> Normalised:
        """Move each feature's highest and lowest values to its second highest and lowest."""
        values = np.clip(self.values, *self._extremes()[1:3])
        return self._replace(values=values, screen=screened(Moments.of(values)))

    def without_lone_extremes(self, gap: float) -> Normalised:
        """Replace an extreme that is over `gap` from the next value by the mean of the others."""
        _, low, high, _ = self._extremes()
        if not (far := (self.values < low - gap) | (self.values > high + gap)).any():
            return self
        values = np.where(far, self.values.mean(axis=0, where=~far), self.values)
        return self._replace(values=values, screen=screened(Moments.of(values)))

    def clipped(self, mads: float) -> Normalised | None:
        """Clip cells at so many scaled MADs from the table's median, if a few lie well beyond."""
        cells = self.values[:: self.values.size // 100_000 + 1]
        centre = float(np.median(cells))
        limit = mads * 1.4826 * float(np.median(distances := np.abs(cells - centre)))
        if not 0 < (distances > 1.3 * limit).mean() < 0.05:
            return None
        values = np.clip(self.values, centre - limit, centre + limit)
        return self._replace(values=values, screen=screened(Moments.of(values)))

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


def normalise(
    data: Array,
    compositional: bool,
    design: Design | None = None,
    normalisation: Normalisation | None = None,
    stated: bool = False,
    release: Release = RELEASE,
) -> Normalised:
    """If the caller has `stated` a scale, the data are on it already."""
    if stated and release >= (1, 3):
        scale, values = Scale(), data
    elif normalisation:
        scale, values = normalisation.scale, normalisation.scale.applied(data, normalisation.sizes)
    else:
        scale, values = stabilised(data, compositional, release)
    values, missing, imputed, role = _complete(np.ascontiguousarray(values), scale)
    some = values[:: len(values) // 1000 + 1]
    effects, zeros = None, float(np.mean(some == 0))
    if design is not None:
        effects = design.effects(values)
        values = design.without(effects, values)
    screen = screened(Moments.of(values))
    # A trend through the kept features alone would be too high.
    if normalisation and normalisation.usual is not None and design is None:
        excess = normalisation.usual - screen.spreads**2
        order = (
            np.argsort(excess, kind="stable")
            if normalisation.ranking is None
            else normalisation.ranking
        )
        order = order[np.argsort(screen.spreads[order] == 0, kind="stable")]
        screen = screen._replace(usual=normalisation.usual, ranking=order, inherited=True)
    if (np.abs(screen.means) > _FAR * screen.spreads)[screen.spreads > 0].any():
        values = np.asarray(values, float)
    return Normalised(
        values, scale, screen, missing, imputed, role, design, effects, zeros, release
    )
