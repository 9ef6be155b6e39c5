"""Solve linear systems in the Laplacians of sparse graphs, by conjugate gradients.

The general form is Sylvester's equation M Y + Y N = R, in which M and N are each a Laplacian plus
a multiple of the identity. With N = 0, Y holds the potentials of an electrical network.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._base.jit import inner, kernel, part
from .._base.phases import finish, new_control, next_task
from .._base.simd import LANES, load, padded, splat, store, total, zeros
from .._base.threads import submit
from .._base.typing import Array
from .kernels import share_of, transpose

_SHARED = 30_000  # entries, from which a step takes longer than waking a second thread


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


class _System(NamedTuple):
    m: Laplacian
    n: Laplacian
    basis: Array  # B
    y: Array
    work: Array  # the residual, the direction, its image, and the part of that which N gives
    flipped: Array  # the transposes of the direction and of that part
    sums: Array  # for each step and task, the residual's energy and the direction's curvature


@part
def _multiply(matrix: Laplacian, y: Array, out: Array, first: int, last: int) -> None:
    starts, neighbors, weights, diagonal = matrix
    for i in range(first, min(last, len(starts) - 1)):
        for k in range(0, y.shape[1], LANES):
            value = splat(y, diagonal[i]) * load(y[i], k)
            for place in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                value = value - splat(y, weights[place]) * load(y[np.uint64(neighbors[place])], k)
            store(out[i], k, value)


@part
def _descend(y: Array, work: Array, diagonals: Any, length: float, first: int, last: int) -> float:
    """Step along the direction, and put the residual over the diagonal in place of the image."""
    residual, direction, image = work[0], work[1], work[2]
    step, energy = splat(y, length), 0.0
    for i in range(first, last):
        own, squares = splat(y, diagonals[0][i]), splat(y, 0.0)
        for k in range(0, y.shape[1], LANES):
            left = load(residual[i], k)
            if length:
                left = left - step * load(image[i], k)
                store(residual[i], k, left)
                store(y[i], k, load(y[i], k) + step * load(direction[i], k))
            scaled = left / (own + load(diagonals[1], k))
            store(image[i], k, scaled)
            squares = squares + left * scaled
        energy += total(squares)
    return energy


@part
def _complete_image(work: Array, basis: Array, two_sided: bool, first: int, last: int) -> float:
    """Add D (N + B'B) to M D, for the direction D. Return the image's inner product with D."""
    direction, image, across, curvature = work[1], work[2], work[-1], 0.0
    for i in range(first, last):
        for row in basis:
            product = splat(image, 0.0)
            for k in range(0, len(row), LANES):
                product = product + load(direction[i], k) * load(row, k)
            product = splat(image, total(product))
            for k in range(0, len(row), LANES):
                store(image[i], k, load(image[i], k) + product * load(row, k))
        product = splat(image, 0.0)
        for k in range(0, image.shape[1], LANES):
            if two_sided:
                store(image[i], k, load(image[i], k) + load(across[i], k))
            product = product + load(image[i], k) * load(direction[i], k)
        curvature += total(product)
    return curvature


@inner
def _summed(sums: Array, step: int, which: int) -> float:
    return sums[step, 0, which] + sums[step, 1, which]


@kernel
def _conjugate_gradients(
    worker: int, system: _System, share: float, tasks: int, control: Array
) -> None:
    """Take each step in five phases, whose tasks any thread may do. The diagonal preconditions."""
    m, n, basis, y, work, flipped, sums = system
    direction, image, two_sided = work[1], work[2], len(n.neighbors) > 0
    while True:
        phase, task = next_task(control, tasks, worker)
        if phase < 0:
            return
        step, phase, done = phase // 5, phase % 5, False
        first, last = share_of(len(direction), task, tasks)
        left, right = share_of(flipped.shape[1] if two_sided else 0, task, tasks)
        before, curvature = _summed(sums, step - 1, 0), _summed(sums, step - 1, 1)
        stalled = step > 0 and curvature < 1e-6 * before  # only rounding errors are left
        if phase == 0:
            length = before / curvature if step and not stalled else 0.0
            sums[step, task, 0] = _descend(y, work, (m.diagonal, n.diagonal), length, first, last)
        elif phase == 1:
            energy = _summed(sums, step, 0)
            done = stalled or step == len(sums) - 1 or energy <= share * _summed(sums, 0, 0) + 1e-34
            kept = splat(image, energy / before if step else 0.0)
            for i in range(first, first if done else last):
                for k in range(0, image.shape[1], LANES):
                    store(direction[i], k, load(image[i], k) + kept * load(direction[i], k))
        elif phase == 2:
            _multiply(m, direction, image, first, last)
            transpose(direction, flipped[0], left, right)
        elif phase == 3:
            _multiply(n, flipped[0], flipped[1], left, right)
        else:
            transpose(flipped[1], work[-1], first, last if two_sided else first)
            sums[step, task, 1] = _complete_image(work, basis, two_sided, first, last)
        finish(control, done)


class Sylvester:
    """Holds the work space for equations in matrices of one padded shape."""

    def __init__(
        self, shape: tuple[int, ...], dtype: Any, threads: int, two_sided: bool = True
    ) -> None:
        self._work = zeros((3 + two_sided, *shape), dtype)
        self._flipped = zeros((2, *(shape[::-1] if two_sided else (0, 0))), dtype)
        self._tasks = 2 if math.prod(shape) >= _SHARED else 1
        self._has_helper = self._tasks > 1 and threads > 1
        self.residual = self._work[0]

    def correct(
        self, y: Array, m: Laplacian, n: Laplacian, basis: Array, share: float, most: int
    ) -> None:
        """Add to `y` about the D for which M D + D (N + B'B) is the `residual`.

        Stop once the squared residual has fallen to this `share`, or after `most` steps.
        """
        system = _System(m, n, basis, y, self._work, self._flipped, np.zeros((most + 1, 2, 2)))
        args = system, share, self._tasks, new_control(self._tasks)
        helper = submit(_conjugate_gradients, 1, *args) if self._has_helper else None
        _conjugate_gradients(0, *args)
        if helper:
            helper.cancel()  # if it never began, it would hold on to the arrays


def potentials(rows: Laplacian, surplus: Array, share: float, most: int, threads: int) -> Array:
    """Return about the potentials whose currents carry off each node's padded `surplus`.

    The surpluses must sum to zero in each connected part of the graph.
    """
    (n, p), dtype, none = surplus.shape, rows.weights.dtype, np.zeros(0, np.int64)
    rows = rows.scaled(1.0, 1e-30)  # a node without edges has no surplus
    columns = Laplacian(np.zeros(1, np.int64), none, np.zeros(0, dtype), zeros((p,), dtype))
    system, out = Sylvester((padded(n), p), dtype, threads, False), zeros((padded(n), p), dtype)
    system.residual[:n] = surplus
    system.correct(out, rows, columns, zeros((0, p), dtype), share, most)
    return out
