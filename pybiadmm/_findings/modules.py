"""Each feature cluster's shared pattern, and how closely its members follow it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.labels import group_means
from .._base.typing import Array
from .._prepare.view import View

_CELLS = 2_000_000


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
    parts = np.array_split(np.arange(p), n * p // _CELLS + 1)
    sums, membership = np.zeros((len(sizes), n)), np.zeros(p)
    for part in filter(len, parts):
        present, own, counts = np.unique(labels[part], return_inverse=True, return_counts=True)
        sums[present] += group_means(view.scaled(part).T, own) * counts[:, None]
    lengths = np.maximum(np.linalg.norm(sums, axis=1), 1e-300)
    for part in filter(len, parts):
        membership[part] = np.einsum("ij,ji->j", view.scaled(part), sums[labels[part]])
    membership = np.clip(membership / lengths[labels] / n**0.5, -1.0, 1.0)
    varying = np.bincount(labels, view.screen.spreads > 0)
    if unpatterned is None:
        chance = 1 + 3 * (2 / max(n - view.lost, 1)) ** 0.5
        # A few features could not show more than chance, however alike they are.
        background = (lengths**2 < n * varying * chance) & (sizes > 2 * chance) | (varying == 0)
    else:
        background = np.bincount(labels, unpatterned) > sizes / 2
    return Modules(labels, (sums / sizes[:, None]).T, membership * ~background[labels], background)
