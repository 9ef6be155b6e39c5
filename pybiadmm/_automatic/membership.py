"""Which features belong to their nearest module, and which are background."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.sparse_products import Shifted
from .._base.typing import Array
from .._prepare.normalise import Normalised
from .._prepare.screen import trend
from .constants import FALSE_MEMBERS, GROSS, MANY_SAMPLES, PRIOR_DF, WEAKEST_MARKER, WEAKEST_MEMBER

BACKGROUND = -1


def without_gross_entries(normalised: Normalised) -> Normalised:
    """Among few samples, one gross value would hide a feature's pattern. Abundances have none."""
    spreads, few = normalised.screen.spreads, 3 <= normalised.shape[0] < MANY_SAMPLES
    if normalised.scale.of_abundances or not few or not spreads.any():
        return normalised
    return normalised.without_lone_extremes(GROSS * np.quantile(spreads[spreads > 0], 0.9))


class Scores(NamedTuple):
    means: Array  # (n, clusters) the mean z-score of each cluster's features
    membership: Array  # (p,) each feature's correlation with its cluster's


def scores_of(normalised: Normalised, labels: Array) -> Scores:
    n, sizes, screen = normalised.shape[0], np.bincount(labels), normalised.screen
    sums, products = normalised.entries.module_sums(labels, screen.means, screen.factors)
    lengths = np.maximum(np.linalg.norm(sums, axis=0), 1e-300)
    correlations = np.clip(products / lengths[labels] / n**0.5, -1.0, 1.0)
    return Scores(sums / np.maximum(sizes, 1), correlations)


def _correlations(
    normalised: Normalised, chosen: Array, z_scores: Array | Shifted, labels: Array
) -> Array:
    """Return each feature's (p, k) correlations with the modules' scores, without its own part.

    A score is the sum of the `z_scores` of the module's `chosen` features, which have `labels`.
    """
    members = labels == np.arange(labels.max() + 1)[:, None]
    sums = (z_scores @ members.T.astype(z_scores.dtype)).T.astype(float) / z_scores.shape[0] ** 0.5
    products, squares = normalised.correlations(sums.T), np.einsum("ij,ij->i", sums, sums)
    with_own_module = products[chosen, labels]
    products /= np.sqrt(np.maximum(squares, 1e-6))
    products[chosen, labels] = (with_own_module - 1) / np.sqrt(
        np.maximum(squares[labels] - 2 * with_own_module + 1, 1e-6)
    )
    return np.clip(products, -1.0, 1.0, out=products)


def _usual_noise(normalised: Normalised, variances: Array, testable: Array) -> Array:
    """Return the residual variance that is typical of features with each one's mean."""
    usual = trend(normalised.screen.means, variances, testable)
    if normalised.scale.of_abundances or not testable.any():
        return normalised.noise_floor(usual)
    # Among fold changes, an extreme mean is a sign of a pattern or an outlier, and not of noise.
    return np.minimum(usual, np.median(variances[testable]))


def assigned(
    normalised: Normalised, chosen: Array, z_scores: Array | Shifted, nearest: Array, fused: Array
) -> tuple[Array, Array]:
    """Return each feature's module, and mark those that follow theirs by more than chance.

    The test is a moderated t test of the feature's slope on the module's score, with a Bonferroni
    factor for the choice among modules. The prior comes from the residuals of those regressions,
    so it measures noise even if most features change. A feature that fails its `nearest` module
    tries the one that it correlates with most, unless it is one of the `chosen` that the path
    `fused` into a module. `z_scores` are those of the `chosen`.

    In a composition, taxa that rise together compete, and so correlate only weakly. They still
    fall as some module rises, and those that oppose the same module form a new one.
    """
    from scipy.special import stdtr, stdtrit

    (n, p), testable = normalised.shape, normalised.testable()
    if normalised.missing is not None:  # one measurement is no pattern
        testable &= (~normalised.missing).sum(axis=0) > 1
    correlations = _correlations(normalised, chosen, z_scores, nearest[chosen])
    best = correlations.argmax(axis=1)
    best[chosen[fused]] = nearest[chosen[fused]]
    worst, count = correlations.argmin(axis=1), correlations.shape[1]
    r = correlations[np.arange(p), [nearest, best, worst]]

    freedom, squares = max(n - normalised.df_used - 1, 0), normalised.screen.spreads**2 * n
    residuals = squares * (1 - r**2)
    usual = _usual_noise(normalised, residuals[0] / max(freedom, 1), testable)
    noise = (residuals + PRIOR_DF * usual) / (freedom + PRIOR_DF)
    t = r * np.sqrt(squares / np.maximum(noise, 1e-300))
    p_values = stdtr(freedom + PRIOR_DF, -t[0, chosen]) * count
    limits = FALSE_MEMBERS * np.arange(1, len(chosen) + 1) / len(chosen)  # Benjamini-Hochberg
    limit = limits[np.sort(p_values) <= limits].max(initial=0.0) / count
    least = -stdtrit(freedom + PRIOR_DF, limit) if limit else np.inf
    passes = testable & (t[:2] >= least)
    labels, follows = np.where(passes[0], nearest, best), passes.any(axis=0)
    if normalised.scale.root:
        opposed = testable & ~follows & (-t[2] >= least)
        labels, follows = np.where(opposed, count + worst, labels), follows | opposed
    return labels, follows


def rests_on_one_sample(scores: Array) -> Array:
    """Mark the columns of `scores` in which a single sample holds over half of the variation."""
    squares = (scores - np.median(scores, axis=0)) ** 2
    return (squares.max(axis=0) > squares.sum(axis=0) / 2) & (len(scores) >= MANY_SAMPLES)


def _own_modules(normalised: Normalised, markers: Array) -> Array:
    """Group these markers: each joins the first earlier one that it correlates well with."""
    z_scores, groups = normalised.scaled(markers), np.full(len(markers), BACKGROUND)
    for first in range(len(markers)):
        if groups[first] == BACKGROUND:
            alike = z_scores[:, first] @ z_scores / len(z_scores) >= WEAKEST_MARKER
            groups[alike & (groups == BACKGROUND)] = groups.max() + 1
    return groups


def settled(
    normalised: Normalised, modules: Array, following: Array, markers: Array, smallest: int
) -> Array:
    """Return each feature's module, or BACKGROUND.

    `modules` has each feature's best module, and `following` marks those that passed the test.
    Dropping members moves a module's score, so this repeats until all the rest follow it.
    """
    count = int(modules.max()) + 1  # which also labels those that are in no module
    labels = np.where(following | markers, modules, count)
    table = without_gross_entries(normalised)
    while True:
        scores, membership = scores_of(table, labels)
        sizes, marked = (np.bincount(labels, weights) for weights in (None, markers))
        kept = (marked > 0) | (sizes >= smallest) & ~rests_on_one_sample(scores)
        leaving = ~kept[labels] | (membership < np.where(markers, WEAKEST_MARKER, WEAKEST_MEMBER))
        if not (leaving & (labels < count)).any():
            break
        labels[leaving] = count
    labels[labels == count] = BACKGROUND
    alone = normalised.screen.ranking[(markers & (labels == BACKGROUND))[normalised.screen.ranking]]
    labels[alone] = count + _own_modules(normalised, alone)
    return labels
