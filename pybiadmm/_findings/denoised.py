"""The checkerboard of a whole table, in which each feature keeps a baseline of its own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.labels import group_means
from .._base.memory import bands
from .._base.tally import tally
from .._base.typing import Array
from .._prepare.normalise import Normalised
from .module_scores import Modules


class Denoised(NamedTuple):
    """Sample i's row is by_cluster[clusters[i]], times depths[i] if there are such.

    If `scaled` is given, only the features that it marks are multiplied.
    """

    by_cluster: Array  # (clusters, p)
    clusters: Array
    depths: Array | None = None
    scaled: Array | None = None

    def of_features(self, features: Array) -> Denoised:
        scaled = None if self.scaled is None else self.scaled[features]
        return self._replace(by_cluster=self.by_cluster[:, features], scaled=scaled)

    def rows(self, samples: Array | slice = slice(None)) -> Array:
        values = self.by_cluster[self.clusters[samples]]
        if self.depths is not None:
            scaled = True if self.scaled is None else self.scaled
            np.multiply(values, self.depths[samples, None], out=values, where=scaled)
        return values

    def errors(self, data: Array) -> Array:
        """Return each feature's sum of squared residuals, over its measured entries."""
        sums = np.zeros(data.shape[1])
        for band in bands(data.shape, 100_000):
            squares = np.square(self.rows(band) - data[band])
            sums += np.fmax(squares, 0.0, out=squares).sum(axis=0)
        return sums


def _ratio(above: Array, below: Array) -> Array:
    return above / np.where(below > 0, below, np.inf)


def _by_cluster(values: Array, normalised: Normalised, clusters: Array, modules: Modules) -> Array:
    """Return each feature's mean, plus its loading times its module's profile over the clusters.

    A profile is the mean z-score of the module's features in each cluster, and is flat for the
    background. The fit is by least squares on the measured entries, and stays within their range.
    """
    if normalised.missing is not None:
        values = np.where(normalised.missing, np.nan, values)
    lows, highs = (np.nan_to_num(end.reduce(values).astype(float)) for end in (np.fmin, np.fmax))
    counts, sums, squares = tally(values, clusters, clusters.max() + 1, lows)[:3]
    measured = counts.sum(axis=0)
    means = _ratio(sums.sum(axis=0), measured)
    spreads = np.sqrt(np.maximum(_ratio(squares.sum(axis=0), measured) - means**2, 0.0))
    deviations = sums - counts * means

    z_sums, z_counts = (
        group_means(totals.T, modules.labels).T for totals in (_ratio(deviations, spreads), counts)
    )
    profiles = (_ratio(z_sums, z_counts) * ~modules.background)[:, modules.labels]
    profiles -= _ratio((counts * profiles).sum(axis=0), measured)
    lengths = (counts * profiles**2).sum(axis=0)
    loadings = _ratio((deviations * profiles).sum(axis=0), lengths * (lengths > 1e-12))
    fitted = np.clip(lows + means + loadings * profiles, lows, highs)
    # Where missing means low, a feature that a cluster lacks altogether is low there.
    return np.where(counts == 0, lows, fitted) if normalised.absence == "used" else fitted


def on_normalised_scale(normalised: Normalised, clusters: Array, modules: Modules) -> Denoised:
    return Denoised(_by_cluster(normalised.values, normalised, clusters, modules), clusters)


def _shares(data: Array, clusters: Array, modules: Modules) -> Array:
    """Divide each module's share of a cluster among its taxa, by their mean shares."""
    counts, sums = tally(data, clusters, clusters.max() + 1, np.zeros(data.shape[1]))[:2]
    means = _ratio(sums.sum(axis=0), counts.sum(axis=0))
    observed, expected = (
        group_means(totals.T, modules.labels).T for totals in (sums, counts * means)
    )
    shares = means * np.where(expected > 0, _ratio(observed, expected), 1.0)[:, modules.labels]
    return _ratio(shares, shares.sum(axis=1, keepdims=True))


def in_units(
    data: Array, depths: Array | None, normalised: Normalised, clusters: Array, modules: Modules
) -> Denoised:
    """Fit abundances at equal depth, and give each sample its own depth again.

    A feature that is explained better without the depths, such as a spike-in, is fitted as given.
    """
    if normalised.scale.root:
        return Denoised(_shares(data, clusters, modules), clusters)
    if (
        normalised.scale.dropouts
        and normalised.scale.of_abundances
        and normalised.absence == "used"
    ):  # the zeros are amounts too low to detect
        normalised = normalised._replace(missing=np.isnan(data))
    as_given = Denoised(_by_cluster(data, normalised, clusters, modules), clusters)
    if depths is None:
        return as_given
    at_equal_depth = data / np.where(depths > 0, depths, np.nan).astype(data.dtype)[:, None]
    by_depth = Denoised(
        _by_cluster(at_equal_depth, normalised, clusters, modules), clusters, depths
    )
    scaled = by_depth.errors(data) <= as_given.errors(data)
    fitted = np.where(scaled, by_depth.by_cluster, as_given.by_cluster)
    return Denoised(fitted, clusters, depths, scaled)
