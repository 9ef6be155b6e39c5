"""Choose some of many points so that rare groups are not lost among the common ones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.labels import closest, group_means
from .._base.spectrum import evenly
from .._base.typing import Array
from . import graph, louvain
from .neighbors import nearly_nearest

_NEIGHBORS = 10
_EQUAL = 0.5  # the part of the choice that the regions share equally; the rest goes by their sizes
_PILOT = 8000  # points in which the regions are found


def neighbourhoods(points: Array, resolution: float) -> Array:
    """Label the communities of a graph of near neighbours."""
    joined = graph.joining(nearly_nearest(points, min(_NEIGHBORS, len(points) - 1)))
    return louvain.communities(joined.ends, joined.weights, len(points), resolution)


class Regions(NamedTuple):
    """The communities of a uniform sample."""

    means: Array
    shares: Array

    @classmethod
    def of(cls, points: Array, labels: Array) -> Regions:
        means = group_means(points, labels)
        return cls(means, np.bincount(closest(points, means), minlength=len(means)) / len(points))

    def chances(self, fraction: float) -> Array:
        """Return the share to take of each region, so as to take at most `fraction` of all."""
        equal = 1 / np.maximum(self.shares * np.count_nonzero(self.shares), 1e-9)
        return np.minimum(fraction * (1 - _EQUAL + _EQUAL * equal), 1.0)


def balanced(points: Array, keys: Array, count: int) -> Array:
    """Return about `count` positions, in the order of the `keys` and spread over their range."""
    pilot = points[evenly(keys, _PILOT)]
    regions = Regions.of(pilot, neighbourhoods(pilot, 1.0))
    labels, chosen = closest(points, regions.means), []
    for region, chance in enumerate(regions.chances(count / len(points))):
        own = np.flatnonzero(labels == region)
        chosen.append(own[evenly(keys[own], max(round(chance * len(own)), 1))])
    marks = np.concatenate(chosen)
    return marks[np.argsort(keys[marks], kind="stable")]
