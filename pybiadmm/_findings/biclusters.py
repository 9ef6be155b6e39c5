"""Local biclusters: features that are on, or off, together in a subset of the samples.

Each module's score is cut in two, and so is each leading principal component. The features that
follow that split most closely give a new score, which is cut again. These biclusters are derived
from the fit. They are not its certified blocks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.spectrum import evenly, leading
from .._base.typing import Array
from .._prepare.normalise import Normalised
from .module_scores import Modules

POOL = 2000  # informative features, among which a split finds its closest
CLOSEST, ROUNDS = 30, 4
COPIES = 0.8  # the correlation of two sets of samples from which they are merged
MOSTLY = 0.8  # if features are on in a greater share of the samples, the rest is listed, as off
EFFECT, FALSE_FEATURES = 1.0, 0.01  # a feature's least Cohen's d, and the false discovery rate
GAP = 2.2  # the least separation that is distinct; a Gaussian's halves have 1.3, a gradient's 1.7
ALPHA = 0.05  # how often a table with no subgroups may have a distinct bicluster
_SEEDS = 100  # modules, at most
_COMPONENTS = 10  # whose scores are cut too, since a broad module can hide a subset of the samples
_DRAWS, _ROTATED = 19, 100  # tables drawn from the null model, and the most samples in it
_GRADIENTS = 2000  # that are drawn
_VERSIONS = 8  # noisy ones that the search tries of one gradient, among which ALPHA is shared
_PRIOR = 4  # degrees of freedom by which a variance is drawn to what is usual


class Local(NamedTuple):
    samples: Array  # marks them
    features: Array  # positions, the strongest first
    effect: float  # Cohen's d of the leading features' mean z-score; negative if they are off
    distinct: bool


def _cut(scores: Array, least: int) -> Array:
    """Mark the high side of each row of scores, where two means fit it best."""
    n, ordered = scores.shape[1], np.sort(scores, axis=1)
    sizes = np.arange(least, n - least + 1)
    sums = np.cumsum(ordered - ordered.mean(axis=1, keepdims=True), axis=1)[:, sizes - 1]
    places = sizes[(sums**2 / (sizes * (n - sizes))).argmax(axis=1)]
    return scores >= ordered[np.arange(len(scores)), places, None]


def standardised(rows: Array) -> Array:
    """Centre each row and give it unit length, so that products are correlations."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    return centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12)


def _refined(pool: Array, scores: Array, counts: Array, least: int) -> tuple[Array, Array]:
    """Return the splits that these scores settle on, and their scores. `pool` has z-scores."""
    for _ in range(ROUNDS):
        follows = standardised(_cut(scores, least)).astype(pool.dtype) @ pool
        last = -np.sort(-follows, axis=1)[np.arange(len(counts)), counts - 1]
        closest = (follows >= last[:, None]).astype(pool.dtype)
        scores = (closest @ pool.T).astype(float) / closest.sum(axis=1, keepdims=True)
    return _cut(scores, least), scores


def _separation(sides: Array, scores: Array) -> tuple[Array, Array]:
    """Return the distance of the sides' means over the sum of their spreads, and Cohen's d."""
    sizes = np.maximum([sides.sum(axis=1), (~sides).sum(axis=1)], 1)
    means = np.array([(scores * side).sum(axis=1) for side in (sides, ~sides)]) / sizes
    offsets = (scores - np.where(sides, means[0, :, None], means[1, :, None])) ** 2
    squares = np.array([(offsets * side).sum(axis=1) for side in (sides, ~sides)]) + 1e-12
    pooled = squares.sum(axis=0) / max(scores.shape[1] - 2, 1)
    apart = means[0] - means[1]
    return apart / np.sqrt(squares / sizes).sum(axis=0), apart / np.sqrt(pooled)


def _null(pool: Array, seeds: Array, counts: Array, least: int) -> float:
    """Return the separation that the same search's best split seldom exceeds among Gaussians.

    A random rotation of the samples keeps the features' covariance, and leaves no subgroups.
    """
    some = evenly(np.einsum("ij,ij->i", pool, pool) + pool.sum(axis=1), 4 * _ROTATED)
    rng, pool, seeds, separations = np.random.default_rng(0), pool[some], seeds[:, some], []
    for _ in range(_DRAWS):
        turn = rng.normal(size=(len(pool), min(len(pool), _ROTATED)))
        turn = np.linalg.qr(turn)[0].T.astype(pool.dtype)
        turned = turn @ pool
        turned -= turned.mean(axis=0)
        turned /= np.maximum(turned.std(axis=0), 1e-12)
        separations.append(_separation(*_refined(turned, seeds @ turn.T, counts, least))[0].max())
    return float(np.sort(separations)[-round(ALPHA * (_DRAWS + 1))])


def _of_gradients(n: int, least: int) -> float:
    """Return the separation that the halves of an even gradient seldom exceed by chance."""
    scores = np.random.default_rng(0).random((_GRADIENTS, min(n, 4 * _ROTATED)))
    return float(np.quantile(_separation(_cut(scores, least), scores)[0], 1 - ALPHA / _VERSIONS))


def _features(normalised: Normalised, usual: Array, follows: Array, size: int) -> Array:
    """Return those that are higher in a set of `size` samples, given their correlations with it."""
    from scipy.special import stdtr

    n, squares = normalised.shape[0], normalised.screen.spreads**2 * normalised.shape[0]
    free = max(n - normalised.df_used - 1, 0) + _PRIOR
    noise = (squares * np.maximum(1 - follows**2, 0.0) + _PRIOR * usual) / free
    t = normalised.testable() * follows * np.sqrt(squares / np.maximum(noise, 1e-300))
    large = np.flatnonzero(t * (1 / size + 1 / (n - size)) ** 0.5 >= EFFECT)
    large = large[np.argsort(-t[large].astype(np.float32), kind="stable")]
    limits = FALSE_FEATURES * np.arange(1, len(large) + 1) / np.count_nonzero(squares)
    return large[: np.flatnonzero(stdtr(free, -t[large]) <= limits).max(initial=-1) + 1]


def _without_copies(sides: Array, strengths: Array) -> list[int]:
    contrasts, kept = standardised(sides), list[int]()
    alike = contrasts @ contrasts.T
    for k in np.argsort(-strengths, kind="stable").tolist():
        if 0 < sides[k].mean() < 1 and alike[k, kept].max(initial=0.0) < COPIES:
            kept.append(k)
    return kept


def biclusters(normalised: Normalised, modules: Modules) -> list[Local]:
    """Return them with the strongest first."""
    (n, p), sizes = normalised.shape, np.bincount(modules.labels) * ~modules.background
    seeds = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), _SEEDS)]
    if n < 4 or not len(seeds):
        return []
    best = normalised.screen.top(p)
    best = best[np.argsort(sizes[modules.labels[best]] == 0, kind="stable")[:POOL]]
    pool, least = normalised.scaled(best, np.float32), 2 + (n >= 12)
    starts, counts = modules.scores.T[seeds], np.minimum(sizes[seeds], min(CLOSEST, len(best)))
    components = leading(pool, min(_COMPONENTS, n // 4))[0].T
    components *= np.sign((components**3).sum(axis=1, keepdims=True))
    starts = np.vstack([starts, components, -components])
    counts = np.append(counts, np.full(2 * len(components), counts.max()))
    sides, scores = _refined(pool, starts, counts, least)
    separations, effects = _separation(sides, scores)
    if not (kept := _without_copies(sides, effects)):
        return []
    needed = max(GAP, _of_gradients(n, least))
    if separations.max() > needed:
        needed = max(needed, _null(pool, starts, counts, least))
    usual = normalised.noise_floor(normalised.screen.usual)
    if not (normalised.scale.counts or normalised.scale.root):
        usual = np.minimum(usual, normalised.screen.spreads**2)
    results = []
    for k, follows in zip(
        kept, normalised.correlations(standardised(sides[kept]).T).T, strict=True
    ):
        if len(features := _features(normalised, usual, follows, sides[k].sum())) > 1:
            on = sides[k].mean() <= MOSTLY
            effect, distinct = float(effects[k] if on else -effects[k]), separations[k] > needed
            results.append(Local(sides[k] == on, features, effect, bool(distinct)))
    return results
