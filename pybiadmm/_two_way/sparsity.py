"""A first look at which features vary with the samples' structure, for the group lasso."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._automatic.pipeline import cluster_points
from .._base.spectrum import decompose
from .._base.typing import Array

_FALSE_DISCOVERY = 0.1
_APART = 10.0  # standard deviations of the noise
_CLEARLY = 1.5  # the noise is taken as this much larger, since the features made their directions


class Screening(NamedTuple):
    """What the screening found."""

    informative: Array  # (p,) mask
    weights: Array  # (p,) adaptive weights, near 1 for a feature at the edge of significance
    strength: float  # the sparsity that just flattens such a feature
    points: Array  # the features, seen along the directions that were found


def _directions(centred: Array, kept: Array, least: int) -> Array:
    """Return orthonormal sample directions that stand out from noise in the kept columns."""
    components = decompose(centred[:, kept])
    return components.left[:, : min(max(components.rank, least), len(centred) // 4 + 1)]


def _ratios(centred: Array, kept: Array, basis: Array) -> Array:
    """Return each column's F ratio on the directions.

    A column that helped to make them is scored on the directions with its own part removed.
    """
    n, rank = basis.shape
    loads, totals = basis.T @ centred, np.einsum("ij,ij->j", centred, centred)
    squares = (loads[:, kept] ** 2).sum(axis=1, keepdims=True)
    coefficients = loads * kept / squares  # basis = centred @ own.T
    norms = 1 - 2 * coefficients * loads + coefficients**2 * totals
    explained = ((loads - coefficients * totals) ** 2 / np.maximum(norms, 1e-3)).sum(axis=0)
    rest = np.maximum(totals - explained, 1e-9 * totals.max())
    return explained / rank / (rest / max(n - rank - 1, 1))


def _threshold(ratios: Array, rank: int, n: int) -> float:
    """Return the F ratio that Benjamini and Hochberg's rule asks for."""
    from scipy.special import fdtri

    shares = _FALSE_DISCOVERY * np.arange(1, len(ratios) + 1) / len(ratios)
    needed = fdtri(rank, max(n - rank - 1, 1), 1 - shares)
    return float(needed[np.flatnonzero(np.sort(ratios)[::-1] >= needed).max(initial=0)])


def _refine(centred: Array, kept: Array) -> tuple[Array, Array, float]:
    """Alternate between directions from the kept features and features that follow them."""
    for _ in range(10):
        basis = _directions(centred, kept, 1)
        ratios = _ratios(centred, kept, basis)
        threshold = _threshold(ratios, basis.shape[1], len(centred))
        passed = ratios >= threshold
        if passed.sum() < 2 or (passed == kept).all():
            break
        kept = passed
    return basis, ratios, threshold


def _pooled(ratios: Array, groups: Array, rank: int, threshold: float) -> Array:
    """Raise to significance the features that are weak alone but clearly not so as a cluster."""
    sizes = np.bincount(groups)
    means = np.bincount(groups, np.minimum(ratios, threshold)) / sizes  # about 1 for noise
    clear = means > 1 + np.maximum(3 * np.sqrt(2 / (rank * sizes)), 0.5)
    return np.maximum(ratios, 2 * threshold * clear[groups])


def screen(normalised: Array, filled: Array) -> Screening:
    """Screen the features of the `normalised` table. The `filled` data set the units."""
    n, p = normalised.shape
    centred = normalised - normalised.mean(axis=0)
    unit = np.abs(centred).max()
    if unit <= 1e-14 * np.abs(normalised).max():
        return Screening(np.zeros(p, bool), np.ones(p), 0.0, normalised[:1].T)
    centred /= unit
    variances = centred.var(axis=0)
    # A signal too sparse to show in the whole spectrum may still show among the widest features.
    starts = [variances >= np.quantile(variances, q) for q in ((0.0, 0.85) if p >= 20 else (0.0,))]
    refined = [_refine(centred, start) for start in starts]
    basis, ratios, threshold = max(refined, key=lambda f: np.log(np.maximum(f[1] / f[2], 1)).sum())

    raw = filled - filled.mean(axis=0)
    spreads = np.sqrt(np.maximum((raw**2).sum(axis=0) - ((basis.T @ raw) ** 2).sum(axis=0), 0) / n)
    typical = max(float(spreads.mean()), 1e-6 * float(raw.std()))
    strength = typical * (threshold * basis.shape[1]) ** 0.5
    points = np.column_stack([centred.T @ basis, normalised.mean(axis=0) * n**0.5 / unit])
    noise = np.median(variances - (points[:, :-1] ** 2).sum(axis=1) / n)
    points = (points - points.mean(axis=0)) / max(noise, 1e-12) ** 0.5
    ratios = _pooled(ratios, cluster_points(points / _CLEARLY), basis.shape[1], threshold)
    weights = np.clip(threshold / np.maximum(ratios, 1e-12), 1e-3, 30) ** 2
    weights *= np.maximum(spreads / typical, 1e-6)
    # A feature that is fused with flattened ones is flattened too, so the two kinds are set apart.
    points = np.column_stack([points, _APART * (ratios >= threshold)])
    return Screening(ratios >= threshold, weights, strength, points)
