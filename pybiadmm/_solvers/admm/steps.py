"""The kernels of bi-ADMM's steps, on the same padded arrays as the dual solver's sweeps."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._base.jit import kernel
from ..._base.simd import LANES, load, splat, store, total
from ..._base.typing import Array
from ..kernels import l1_threshold, project, transpose
from ..problem import MAX_NORM


@kernel
def edge_steps(a: Array, axis: Any, norm: int, nu: float, relax: float, pull: Array) -> Any:
    """Take the proximal step and the multiplier step on every edge between the rows of `a`.

    The axis's first duals are minus the paper's Lambda, and its second are V. By Moreau's identity,
    the proximal map of a norm is what the projection on its dual ball leaves over, so one
    projection gives both. `pull` is set to D'(Lambda + nu (V - D a)), where D takes the edges'
    differences, and has a last row to work in. Returns the squared changes of Lambda and of V.
    """
    ends, radii, starts, duals, distances, thresholds = axis
    rho, inverse, alpha, zero = splat(a, nu), splat(a, 1.0 / nu), splat(a, relax), splat(a, 0.0)
    dual_change = split_change = 0.0
    scratch = pull[-1]
    for row in pull:
        for k in range(0, len(row), LANES):
            store(row, k, zero)
    for edge in range(starts[-1]):
        i, j = ends[edge, 0], ends[edge, 1]
        head, tail, dual, split = a[i], a[j], duals[0, edge], duals[1, edge]
        square = zero
        for k in range(0, len(head), LANES):
            v = load(split, k)
            u = load(dual, k) + rho * (v + alpha * (load(head, k) - load(tail, k) - v))
            store(scratch, k, u)
            square = square + u * u
        level, length = radii[edge], math.sqrt(total(square))
        scale = splat(a, level / length if length > level else 1.0)
        if norm == MAX_NORM:
            level = thresholds[edge] = l1_threshold(scratch, level, thresholds[edge])
        square = dual_moves = split_moves = zero
        for k in range(0, len(head), LANES):
            u = load(scratch, k)
            new = u * scale if norm == 2 else project(u, norm, splat(a, level))
            v = (u - new) * inverse
            square = square + v * v
            dual_moves = dual_moves + (new - load(dual, k)) * (new - load(dual, k))
            split_moves = split_moves + (v - load(split, k)) * (v - load(split, k))
            store(dual, k, new)
            store(split, k, v)
            force = rho * (v - load(head, k) + load(tail, k)) - new
            store(pull[i], k, load(pull[i], k) + force)
            store(pull[j], k, load(pull[j], k) - force)
        distances[edge] = total(square)
        dual_change, split_change = (
            dual_change + total(dual_moves),
            split_change + total(split_moves),
        )
    return dual_change, split_change


@kernel
def flip(source: Array, target: Array) -> None:
    transpose(source, target, np.int64(0), len(target))


@kernel
def residual_of(x: Array, a: Array, row_pull: Array, column_pull: Array, out: Array) -> None:
    """Set `out` to G - M A - A N, which is X - A plus the pulls of both axes' edges."""
    transpose(column_pull[:-1], out, np.int64(0), len(out))
    for i in range(len(out)):
        for k in range(0, out.shape[1], LANES):
            store(out[i], k, load(out[i], k) + load(row_pull[i], k) + load(x[i], k) - load(a[i], k))
