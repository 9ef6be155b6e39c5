"""Complete the one-axis duals inside each cluster, by a linear system in its Laplacian.

In a fused cluster, the duals carry off what sets each member apart from the mean. Ascent spreads
that by one edge for each sweep. The electrical flow does it at once, and seldom leaves a dual's
ball if each edge conducts by its squared weight. It is only a start, which the ascent corrects.
"""

from __future__ import annotations

import numpy as np

from ..._base.labels import components, group_means
from ..._base.typing import Array
from ..sylvester import Laplacian, potentials
from .ascent import Edges

_STEPS = 50  # of conjugate gradients, at most; each costs about a third of a sweep
_ENOUGH = 1e-4  # the share of the first squared residual at which they stop
_WEAKEST = 1e-6  # conductance, beside the greatest; single precision resolves no less


def complete_duals(edges: Edges, primal: Array, labels: Array, threads: int) -> None:
    """Add the flows that bring the `primal` to its mean in each connected part of a cluster."""
    apart = (labels[edges.ends[:, 0]] != labels[edges.ends[:, 1]]).astype(float)
    labels, inside = components(len(labels), edges.ends, apart, 0.0), np.flatnonzero(apart == 0)
    if not inside.size:
        return
    dtype, surplus = edges.duals.dtype, primal - group_means(primal, labels)[labels]
    conductances = np.square(edges.weights[inside] / edges.weights[inside].max())
    conductances = np.maximum(conductances, _WEAKEST)
    ends = edges.ends.take(inside, 0)
    network = Laplacian.of(len(labels), ends, conductances, dtype)
    levels = potentials(network, surplus, _ENOUGH, _STEPS, threads)
    drops = levels.take(ends[:, 0], 0) - levels.take(ends[:, 1], 0)
    edges.duals[inside] += conductances[:, None].astype(dtype) * drops
