"""Solve linear systems in the Laplacians of sparse graphs, by conjugate gradients.

The general form is Sylvester's equation M Y + Y N = R, in which M and N are each a Laplacian plus
a multiple of the identity. With N = 0, Y holds the potentials of an electrical network.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.jit import kernel, part
from .._base.simd import LANES, load, padded, splat, store, total, zeros
from .._base.typing import Array
from .sweeps import transpose


class Laplacian(NamedTuple):
    """Node i's neighbours and their weights are those from starts[i] to starts[i + 1]."""

    starts: Array
    neighbors: Array
    weights: Array
    diagonal: Array  # padded with ones

    @classmethod
    def of(cls, size: int, ends: Array, weights: Array, dtype: Any) -> Laplacian:
        order = np.argsort(ends.ravel().astype(np.min_scalar_type(size)), kind="stable")
        starts = np.append(0, np.bincount(ends.ravel(), minlength=size).cumsum())
        both, diagonal = np.repeat(weights, 2), np.ones(padded(size), dtype)
        diagonal[:size] = np.bincount(ends.ravel(), both, size)
        return cls(starts, ends.ravel()[order ^ 1], both[order].astype(dtype), diagonal)

    def scaled(self, factor: float, shift: float) -> Laplacian:
        """Return `factor` times this matrix, plus `shift` times the identity."""
        return self._replace(weights=self.weights * factor, diagonal=self.diagonal * factor + shift)


@part
def _multiply(matrix: Laplacian, y: Array, out: Array) -> None:
    starts, neighbors, weights, diagonal = matrix
    for i in range(len(starts) - 1):
        for k in range(0, y.shape[1], LANES):
            value = splat(y, diagonal[i]) * load(y[i], k)
            for place in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                value = value - splat(y, weights[place]) * load(y[np.uint64(neighbors[place])], k)
            store(out[i], k, value)


@part
def _apply(m: Laplacian, n: Laplacian, basis: Array, work: Array, flipped: Array) -> float:
    """Set the image to M D + D (N + B'B), for the direction D. Return their inner product."""
    direction, image, across = work[1], work[2], work[-1]
    _multiply(m, direction, image)
    if len(n.neighbors):
        transpose(direction, flipped[0], 0, flipped.shape[1])
        _multiply(n, flipped[0], flipped[1])
        transpose(flipped[1], across, 0, len(across))
    curvature = 0.0
    for i in range(len(m.starts) - 1):
        for row in basis:
            product = splat(image, 0.0)
            for k in range(0, len(row), LANES):
                product = product + load(direction[i], k) * load(row, k)
            product = splat(image, total(product))
            for k in range(0, len(row), LANES):
                store(image[i], k, load(image[i], k) + product * load(row, k))
        product = splat(image, 0.0)
        for k in range(0, image.shape[1], LANES):
            if len(n.neighbors):
                store(image[i], k, load(image[i], k) + load(across[i], k))
            product = product + load(image[i], k) * load(direction[i], k)
        curvature += total(product)
    return curvature


@kernel
def _conjugate_gradients(
    m: Laplacian, n: Laplacian, basis: Array, y: Array, work: Array, flipped: Array,
    share: float, most: int,
) -> int:  # fmt: skip
    """The preconditioner is the diagonal. `work` begins with the residual."""
    residual, direction, image = work[0], work[1], work[2]
    step, before, goal = splat(y, 0.0), 0.0, 0.0
    for taken in range(most + 1):
        energy = 0.0
        for i in range(len(m.starts) - 1):
            own, squares = splat(y, m.diagonal[i]), splat(y, 0.0)
            for k in range(0, y.shape[1], LANES):
                left = load(residual[i], k)
                if taken:
                    left = left - step * load(image[i], k)
                    store(residual[i], k, left)
                    store(y[i], k, load(y[i], k) + step * load(direction[i], k))
                scaled = left / (own + load(n.diagonal, k))
                store(image[i], k, scaled)
                squares = squares + left * scaled
            energy += total(squares)
        goal = goal if taken else share * energy + 1e-34
        if energy <= goal or taken == most:
            return taken
        kept, before = splat(y, energy / before if taken else 0.0), energy
        for i in range(len(m.starts) - 1):
            for k in range(0, y.shape[1], LANES):
                store(direction[i], k, load(image[i], k) + kept * load(direction[i], k))
        curvature = _apply(m, n, basis, work, flipped)
        if curvature < 1e-6 * energy:  # only rounding errors are left
            return taken
        step = splat(y, energy / curvature)
    return most


class Sylvester:
    """Holds the work space for equations in matrices of one padded shape."""

    def __init__(self, shape: tuple[int, ...], dtype: Any, two_sided: bool = True) -> None:
        self._work = zeros((3 + two_sided, *shape), dtype)
        self._flipped = zeros((2, *(shape[::-1] if two_sided else (0, 0))), dtype)
        self.residual = self._work[0]

    def correct(
        self, y: Array, m: Laplacian, n: Laplacian, basis: Array, share: float, most: int
    ) -> int:
        """Add to `y` about the D for which M D + D (N + B'B) is the `residual`.

        Stop once the squared residual has fallen to this `share`, or after `most` steps, whose
        number is returned.
        """
        return int(_conjugate_gradients(m, n, basis, y, self._work, self._flipped, share, most))


def potentials(
    ends: Array, conductances: Array, surplus: Array, share: float, most: int, dtype: Any
) -> Array:
    """Return about the padded potentials whose currents carry off each node's `surplus`.

    The surpluses must sum to zero in each connected part of the graph.
    """
    (n, p), none = surplus.shape, np.zeros(0, np.int64)
    rows = Laplacian.of(n, ends, conductances, dtype)
    np.maximum(rows.diagonal, 1e-30, out=rows.diagonal)  # a node without edges has no surplus
    columns = Laplacian(np.zeros(1, np.int64), none, np.zeros(0, dtype), zeros((padded(p),), dtype))
    system, out = Sylvester((n, padded(p)), dtype, False), zeros((n, padded(p)), dtype)
    system.residual[:, :p] = surplus
    system.correct(out, rows, columns, zeros((0, padded(p)), dtype), share, most)
    return out
