"""Whether a cluster is well separated from its neighbours, or is not shown to be.

Two clusters are projected on the line through their means, in their leading principal components,
and the dip test is applied there. The clusters were made from the same data, so the p-values are
somewhat too small, and the threshold is stricter than usual.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from .._base.labels import members_of, squares_to
from .._base.spectrum import evenly, leading
from .._base.typing import Array
from .._prepare.normalise import Entries
from . import dip
from .significance import adjusted

ALPHA = 0.02  # at this, about one in ten single classes of real tables is split into distinct parts
_NEIGHBORS = 3  # from which a cluster must be separated
_RIVAL = 1 / 3  # of its size; a smaller neighbour would make no mode beside it, however far away
_MEMBERS, _DIRECTIONS = 150, 10  # of each cluster and of each pair, at most


def _of_pair(first: Array, second: Array, *between: Array) -> float:
    both = np.concatenate([first, second, *between])
    both -= both.mean(axis=0)
    if not both.any():
        return 1.0
    # In as many directions as there are points, any two groups would be separated.
    left, squares = leading(both, min(_DIRECTIONS, max(len(both) // 4, 1), both.shape[1]))
    points = left * np.sqrt(squares)
    ends = np.split(points, [len(first), len(first) + len(second)])[:2]
    return dip.p_value(points @ (ends[0].mean(axis=0) - ends[1].mean(axis=0)))


def separation(entries: Entries, labels: Array) -> Array:
    """Return each cluster's greatest p-value against its nearest others; NaN for a lone point.

    They are adjusted for the number of clusters, which leaves the greatest of all as it is.
    """
    means, keys, members = entries.cluster_means(labels), entries.totals(), members_of(labels)
    sizes = np.minimum(np.bincount(labels), _MEMBERS)
    p_values, grouped = np.full(len(means), np.nan), np.flatnonzero(sizes > 1)

    @cache
    def of_pair(first: int, second: int) -> float:
        # Leaving out the small clusters that lie between the two would make a gap.
        squares = squares_to(means[[first, second]], means)
        between = (squares.sum(axis=0) < squares[0, second]) & (sizes < _RIVAL * sizes.max())
        between[[first, second]] = False
        parts = (members[k] for k in (first, second, *np.flatnonzero(between)))
        return _of_pair(*(entries.rows(one[evenly(keys[one], _MEMBERS)]) for one in parts))

    for k in grouped.tolist() if len(grouped) > 1 else ():
        others = grouped[grouped != k]
        others = others[sizes[others] >= min(_RIVAL * sizes[k], sizes[others].max())]
        nearest = others[np.argsort(squares_to(means[[k]], means[others])[0])[:_NEIGHBORS]]
        p_values[k] = max(of_pair(*sorted((k, other))) for other in nearest.tolist())
    p_values[grouped] = adjusted(p_values[grouped])
    return p_values
