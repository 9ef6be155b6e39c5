"""Communities of a graph, by the Louvain method (Blondel et al. 2008), with no randomness."""

from __future__ import annotations

import numpy as np

from .._base.jit import kernel
from .._base.labels import renumber
from .._base.typing import Array


@kernel
def _move_nodes(
    starts: Array, tails: Array, weights: Array, resolution: float, labels: Array, work: Array
) -> None:
    """Move each node in turn to the community that gains most, until none moves.

    The weights sum to 1. `work` has three rows of zeros.
    """
    degrees, totals, pulls = work[0], work[1], work[2]
    for node in range(len(labels)):
        for edge in range(starts[node], starts[node + 1]):
            degrees[node] += weights[edge]
        totals[labels[node]] += degrees[node]
    moved = True
    while moved:
        moved = False
        for node in range(len(labels)):
            for edge in range(starts[node], starts[node + 1]):
                if tails[edge] != node:
                    pulls[labels[tails[edge]]] += weights[edge]
            best, price = labels[node], resolution * degrees[node]
            totals[best] -= degrees[node]
            most = pulls[best] - price * totals[best]
            for edge in range(starts[node], starts[node + 1]):
                other = labels[tails[edge]]
                gain, pulls[other] = pulls[other] - price * totals[other], 0.0
                if gain > most + 1e-12:
                    best, most = other, gain
            totals[best] += degrees[node]
            moved |= best != labels[node]
            labels[node] = best


def _improved(
    heads: Array, tails: Array, weights: Array, groups: Array, labels: Array, resolution: float
) -> Array:
    """Move whole `groups` of nodes between the communities that `labels` gives them."""
    size, labels = len(labels), labels.copy()
    keys, slots = np.unique(groups[heads] * size + groups[tails], return_inverse=True)
    starts = np.searchsorted(keys, np.arange(size + 1) * size)
    summed = np.bincount(slots, weights)
    _move_nodes(starts, keys % size, summed, resolution, labels, np.zeros((3, size)))
    return renumber(labels[groups])[0]


def communities(ends: Array, weights: Array, size: int, resolution: float) -> Array:
    """Label the nodes so that the modularity is high. A higher resolution gives more labels."""
    heads, tails = np.concatenate([ends, ends[:, ::-1]]).T
    edges = heads, tails, np.tile(weights, 2) / (2 * weights.sum())
    labels = nodes = np.arange(size)
    while True:
        count = labels.max() + 1
        labels = _improved(*edges, labels, np.arange(count), resolution)
        if labels.max() + 1 == count:
            return _improved(*edges, nodes, labels, resolution)
