"""Whether a cluster is parted from its neighbours by a gap, or is a slice of a continuum.

Two clusters are put on the line through their means. Their separation there is set against that of
one cloud with the same principal variances, cut in two as well as it can be. The cloud is Gaussian,
but along its longest direction it is an even gradient that bends, which parts better than any hump.
"""

from __future__ import annotations

import numpy as np

from .._base.labels import group_means, squares_to
from .._base.spectrum import evenly, leading
from .._base.typing import Array

ALPHA = 0.02  # how often the null model may part as well
_BEND = 1.25  # radians of the null model's gradient, to either side
GAP = 3.2  # the least separation; an even gradient has 1.73, and real classes often hold 2 to 3
_DRAWS, _NEIGHBORS = 199, 3
_FIRST, _PLAIN = 15, 5.0  # draws, and their standard deviations beyond which no more are needed
_MEMBERS, _DIRECTIONS = 150, 10  # of each cluster and pair, at most


def _separation(points: Array, first: Array) -> tuple[Array, Array]:
    """Return the distance of two groups over the sum of their spreads, and the points' places.

    `points` is (draws, n, r), and `first` (draws, n) marks one group.
    """
    weights = [side / side.sum(axis=1, keepdims=True) for side in (first, ~first)]
    line = ((weights[0] - weights[1])[:, None] @ points).transpose(0, 2, 1)
    places = (points @ line)[..., 0]
    means = [(weight * places).sum(axis=1, keepdims=True) for weight in weights]
    spreads = sum(
        np.sqrt((weight * (places - mean) ** 2).sum(axis=1))
        for weight, mean in zip(weights, means, strict=True)
    )
    return (means[0] - means[1])[:, 0] / np.maximum(spreads, 1e-12), places


def _best_cuts(places: Array, least: int) -> Array:
    """Mark, in each draw, the side of the cut that parts best and leaves `least` on either."""
    n, ordered = places.shape[1], np.sort(places, axis=1)
    counts, sides = np.arange(1, n + 1), []
    for values in (ordered, ordered[:, ::-1]):
        means = np.cumsum(values, axis=1) / counts
        spreads = np.sqrt(np.maximum(np.cumsum(values**2, axis=1) / counts - means**2, 0.0))
        sides.append(np.array([means, spreads])[..., least - 1 : n - least])
    low, high = sides[0], sides[1][..., ::-1]
    cuts = ((high[0] - low[0]) / (low[1] + high[1] + 1e-300)).argmax(axis=1) + least - 1
    return places > ordered[np.arange(len(places)), cuts, None]


def _null(rng: np.random.Generator, lengths: Array, n: int, least: int, draws: int) -> Array:
    """Return the best separation of `least` or more points from the rest, in many clouds."""
    clouds = rng.normal(size=(draws, n, len(lengths)))
    clouds[..., 0] = np.sin(rng.uniform(-_BEND, _BEND, (draws, n)))
    clouds = np.linalg.qr(clouds - clouds.mean(axis=1, keepdims=True))[0] * lengths
    best = np.zeros(draws)
    for places in (clouds[..., k] for k in range(min(len(lengths), 2))):
        for _ in range(2):
            separations, places = _separation(clouds, _best_cuts(places, least))
            best = np.maximum(best, separations)
    return best


def _parted(rng: np.random.Generator, first: Array, second: Array) -> bool:
    both = np.concatenate([first, second])
    both -= both.mean(axis=0)
    if len(both) < 4 or not both.any():
        return False
    left, squares = leading(both, min(_DIRECTIONS, max(len(both) // 4, 1), both.shape[1]))
    lengths, marks = np.sqrt(squares / squares[0]), np.arange(len(both)) < len(first)
    seen = float(_separation((left * lengths)[None], marks[None])[0][0])
    if seen < GAP:
        return False
    cloud, allowed = (lengths, len(both), min(len(first), len(second))), ALPHA * (1 + _DRAWS) - 1
    null = _null(rng, *cloud, _FIRST)
    if seen < null.mean() + _PLAIN * null.std() and (null >= seen).sum() <= allowed:
        null = np.append(null, _null(rng, *cloud, _DRAWS - _FIRST))
    return bool((null >= seen).sum() <= allowed)


def distinct(points: Array, labels: Array, seed: int) -> Array:
    """Mark the clusters that are parted from each of their nearest. A lone point is no cluster."""
    sizes = np.bincount(labels)
    means = group_means(points, labels)
    rng = np.random.default_rng(seed)
    verdicts, grouped = np.zeros(len(sizes), bool), np.flatnonzero(sizes > 1)
    members: dict[int, Array] = {}
    keys = points.sum(axis=1)
    for k in grouped.tolist():
        positions = np.flatnonzero(labels == k)
        members[k] = points[positions[evenly(keys[positions], _MEMBERS)]]
    tested: dict[frozenset[int], bool] = {}

    def parted(a: int, b: int) -> bool:
        if (pair := frozenset((a, b))) not in tested:
            tested[pair] = _parted(rng, members[a], members[b])
        return tested[pair]

    for k in grouped.tolist() if len(grouped) > 1 else ():
        others = grouped[grouped != k]
        nearest = others[np.argsort(squares_to(means[[k]], means[others])[0])[:_NEIGHBORS]]
        verdicts[k] = all(parted(k, other) for other in nearest)
    return verdicts
