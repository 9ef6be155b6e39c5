"""Level a cluster in one step, by a flow through its edges as current flows through a network.

An iteration moves a member's surplus one edge further. Along a long cluster of near neighbours that
takes thousands of iterations. One linear system in the cluster's Laplacian says where it ends.
"""

from __future__ import annotations

import numpy as np

from .._base.jit import kernel
from .._base.typing import Array
from .state import AxisState

_LARGEST = 2500  # members; the system is dense, so a larger cluster is left to the iterations
_SPARE = 0.02  # a dual on the surface of its ball can still turn, so it conducts this much


@kernel
def add_currents(
    duals: Array, edges: Array, ends: Array, conductances: Array, potentials: Array, across: Array
) -> None:
    for k in range(len(edges)):
        dual, head, tail = duals[edges[k]], potentials[ends[k, 0]], potentials[ends[k, 1]]
        for j in range(len(across)):
            dual[j] += conductances[k] * (head[across[j]] - tail[across[j]])


def _potentials(ends: Array, conductances: Array, surplus: Array) -> Array:
    size, flat = len(surplus), ends @ [len(surplus), 1]
    laplacian = -np.bincount(flat, conductances, size * size).reshape(size, size)
    laplacian += laplacian.T.copy()
    degrees = -laplacian.sum(axis=1)
    np.fill_diagonal(laplacian, degrees * (1 + 1e-9) + 1e-12 * degrees.mean())
    return np.linalg.solve(laplacian, surplus)


def cost(rows: Array, columns: Array) -> float:
    """Return about the time to level both axes, as that of a sweep over so many cells of duals."""
    tall, wide = (own[own <= _LARGEST].astype(float) for own in map(np.bincount, (rows, columns)))
    return float((tall**3).sum() + 3 * len(columns) * (tall**2).sum() + (wide**3).sum()) / 20


def level(axis: AxisState, slot: int, lines: Array, labels: Array, across: Array) -> None:
    """Bring each cluster's `lines` to their mean, and add the flow that does so to the duals.

    Entry j of a dual follows entry across[j] of a line. Edges conduct by their room to spare.
    """
    duals, own = axis.duals[slot], labels[axis.ends[: axis.active]]
    inner = np.flatnonzero(own[:, 0] == own[:, 1])
    if not inner.size:
        return
    radii, used = axis.radii[inner], np.einsum("ij,ij->i", duals, duals)[inner]
    conductances = np.maximum(radii**2 - used, 0.0) + _SPARE * radii**2
    conductances /= conductances.max()
    sizes, places = np.bincount(labels), np.zeros(len(labels), np.int64)
    potentials = np.zeros(lines.shape)
    for cluster in np.flatnonzero((sizes > 1) & (sizes <= _LARGEST)):
        members, its = np.flatnonzero(labels == cluster), own[inner, 0] == cluster
        places[members] = np.arange(len(members))
        mean = lines[members].mean(axis=0, dtype=float)
        ends = places[axis.ends[inner[its]]]
        potentials[members] = _potentials(ends, conductances[its], lines[members] - mean)
        lines[members] = mean
    add_currents(duals, inner, axis.ends[inner], conductances, potentials, across)
