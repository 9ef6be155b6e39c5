"""Each feature cluster's shared pattern, and how closely its members follow it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._automatic.membership import scores_of
from .._base.typing import Array
from .._prepare.normalise import Normalised


class Modules(NamedTuple):
    labels: Array  # (p,)
    scores: Array  # (n, clusters) the mean z-score of each cluster's features
    membership: Array  # (p,) the correlation with the own cluster's score; 0 for background
    background: Array  # (clusters,)

    def core(self) -> Array:
        """Mark the half of each module's features that have the highest membership."""
        import pandas as pd

        rounded = pd.Series(self.membership.round(9))  # so that duplicates get the same answer
        upper = rounded >= rounded.groupby(self.labels).transform("median")
        return upper.to_numpy() & (self.membership > 0)


def modules_of(normalised: Normalised, labels: Array, unpatterned: Array | None) -> Modules:
    """`unpatterned` marks the features in which the search for modules found no shared pattern.

    A cluster is background if most of its features are such, or if they cancel as noise would.
    """
    n, sizes = normalised.shape[0], np.bincount(labels)
    scores, membership = scores_of(normalised, labels)
    if unpatterned is None:
        varying = np.bincount(labels, normalised.screen.spreads > 0)
        null_bound = 1 + 3 * (2 / max(n - normalised.df_used, 1)) ** 0.5
        cancelling = np.mean(scores**2, axis=0) * sizes**2 < varying * null_bound
        # A few features could not show more than chance, however alike they are.
        background = cancelling & (sizes > 2 * null_bound) | (varying == 0)
    else:
        background = np.bincount(labels, unpatterned) > sizes / 2
    return Modules(labels, scores, membership * ~background[labels], background)
