"""Each feature cluster's shared pattern, and how closely its members follow it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.jit import kernel
from .._base.typing import Array
from .._prepare.view import View


@kernel
def _add_scores(
    values: Array, means: Array, factors: Array, labels: Array, sums: Array, products: Array
) -> None:
    """Sum each sample's z-scores by cluster, and each feature's products with its cluster's."""
    for i in range(len(values)):
        line, own = values[i], sums[i]
        for j in range(len(line)):
            own[labels[j]] += (line[j] - means[j]) * factors[j]
        for j in range(len(line)):
            products[j] += (line[j] - means[j]) * factors[j] * own[labels[j]]


class Modules(NamedTuple):
    labels: Array  # (p,)
    scores: Array  # (n, clusters) the mean z-score of each cluster's features
    membership: Array  # (p,) the correlation with the own cluster's score; 0 for background
    background: Array  # (clusters,)


def modules_of(view: View, labels: Array, unpatterned: Array | None) -> Modules:
    """`unpatterned` marks the features in which the search for modules found no shared pattern.

    A cluster is background if most of its features are such, or if they cancel as noise would.
    """
    (n, p), sizes = view.values.shape, np.bincount(labels)
    screen, sums, membership = view.screen, np.zeros((n, len(sizes))), np.zeros(p)
    factors = 1 / np.where(screen.spreads > 0, screen.spreads, np.inf)
    _add_scores(view.values, screen.means, factors, labels, sums, membership)
    sums = sums.T
    lengths = np.maximum(np.linalg.norm(sums, axis=1), 1e-300)
    membership = np.clip(membership / lengths[labels] / n**0.5, -1.0, 1.0)
    varying = np.bincount(labels, view.screen.spreads > 0)
    if unpatterned is None:
        chance = 1 + 3 * (2 / max(n - view.lost, 1)) ** 0.5
        # A few features could not show more than chance, however alike they are.
        background = (lengths**2 < n * varying * chance) & (sizes > 2 * chance) | (varying == 0)
    else:
        background = np.bincount(labels, unpatterned) > sizes / 2
    return Modules(labels, (sums / sizes[:, None]).T, membership * ~background[labels], background)
