"""Solve linear systems in the Laplacian of a connected graph."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base.labels import components
from ..._base.typing import Array
from ..collapse import Collapse

DIRECT = 1000  # nodes, up to which the system is solved as a dense one
STEPS = 40  # of conjugate gradients, at most


def _dense(size: int, ends: Array, conductances: Array) -> Array:
    matrix = -np.bincount(ends @ [size, 1], conductances, size * size).reshape(size, size)
    matrix += matrix.T.copy()
    degrees = -matrix.sum(axis=1)
    np.fill_diagonal(matrix, degrees * (1 + 1e-9) + 1e-12 * degrees.mean())
    return matrix


def _aggregates(size: int, ends: Array, conductances: Array) -> Array:
    """Label the groups that form when each node keeps only its strongest edge."""
    strongest = np.zeros(size)
    np.maximum.at(strongest, ends.ravel(), np.repeat(conductances, 2))
    ranks = np.where(conductances[:, None] == strongest[ends], np.arange(len(ends))[:, None], -1)
    kept = np.full(size, -1)
    np.maximum.at(kept, ends.ravel(), ranks.ravel())
    return components(size, ends[kept[kept >= 0]], np.zeros(size), 0.0)


class _Multigrid:
    """One V-cycle of aggregation multigrid, with Jacobi smoothing."""

    def __init__(self, size: int, ends: Array, conductances: Array) -> None:
        from scipy import sparse

        self.matrix: Any = sparse.csr_matrix((-conductances, ends.T), (size, size))
        self.matrix += self.matrix.T
        degrees = -(self.matrix @ np.ones(size))
        self.matrix += sparse.diags(degrees)
        self._step = 0.7 / np.maximum(degrees, 1e-300)[:, None]
        self._labels = labels = _aggregates(size, ends, conductances)
        self._sum = sparse.csr_matrix((np.ones(size), (labels, np.arange(size))))
        sizes, ends, conductances = Collapse.of(ends, conductances, labels).side
        self._coarse: Any
        if len(sizes) > DIRECT // 2 and len(ends):
            self._coarse = _Multigrid(len(sizes), ends, conductances)
        else:
            self._coarse = np.linalg.pinv(_dense(len(sizes), ends, conductances), 1e-8, True).dot

    def __call__(self, right: Array) -> Array:
        x = self._step * right
        x += self._coarse(self._sum @ (right - self.matrix @ x))[self._labels]
        return x + self._step * (right - self.matrix @ x)


def potentials(ends: Array, conductances: Array, surplus: Array) -> Array:
    """Return about the potentials whose currents carry off each node's `surplus`, of sum zero."""
    if len(surplus) <= DIRECT:
        return np.linalg.solve(_dense(len(surplus), ends, conductances), surplus)
    from scipy.sparse.linalg import LinearOperator, cg

    cycle, shape = _Multigrid(len(surplus), ends, conductances), surplus.shape

    def on_columns(apply: Callable[[Array], Array]) -> Any:
        def centred(vector: Array) -> Array:  # a constant is in the Laplacian's null space
            out = apply(vector.reshape(shape))
            return (out - out.mean(axis=0)).ravel()

        return LinearOperator((surplus.size, surplus.size), centred, dtype=float)

    right = (surplus - surplus.mean(axis=0, dtype=float)).ravel()
    options = {"M": on_columns(cycle), "maxiter": STEPS, "atol": 1e-4 * np.linalg.norm(right)}
    return cg(on_columns(cycle.matrix.dot), right, **options)[0].reshape(shape)
