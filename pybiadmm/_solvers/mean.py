"""The end of a convex clustering path, where every point is at the mean, in closed form.

The mean is optimal if the edges can carry a flow that cancels each point's offset from it, with at
most gamma times its weight on any edge. On a spanning tree there is just one such flow.
"""

from __future__ import annotations

import numpy as np

from .._base.graph import Graph
from .._base.typing import Array
from .certificate import ROUNDING
from .problem import Solution


def one_cluster(points: Array, graph: Graph, least: float) -> Solution:
    """Return the solution at a gamma, of `least` or more, that provably fuses a connected graph."""
    from scipy.sparse import csgraph

    weights, mean = graph.matrix(), points.mean(axis=0)
    order, parents = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(-weights), 0, False)
    flows, below = points - mean, order[1:]
    objective = float(np.vdot(flows, flows)) / 2
    for node in below[::-1].tolist():
        flows[parents[node]] += flows[node]
    room = np.asarray(weights[below, parents[below]]).ravel() if len(below) else np.ones(0)
    gamma = max(least, 1.01 * float((np.linalg.norm(flows[below], axis=1) / room).max(initial=0.0)))
    labels = np.zeros(len(points), np.int64), np.arange(points.shape[1])
    return Solution(mean[None], *labels, objective, ROUNDING, 0, (gamma, 0.0))
