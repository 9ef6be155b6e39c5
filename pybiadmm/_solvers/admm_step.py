"""ADMM's step on the edges, on the same arrays as the dual solver's sweeps."""

from __future__ import annotations

import math
from typing import Any

from .._base.jit import kernel
from .._base.simd import LANES, load, splat, store, total
from .._base.typing import Array
from .sweeps import MAX_NORM, l1_threshold, project


@kernel
def admm_edges(
    a: Array, axis: Any, norm: int, nu: float, relax: float, right: Array, scratch: Array
) -> Any:
    """Take ADMM's proximal and multiplier steps on every edge, and add D'(nu V - L) to `right`.

    duals[0] holds the multipliers L and duals[1] the differences V. By Moreau's identity the
    proximal map of a norm is what the projection on its dual ball leaves over.
    Returns the squared changes of L and of V.
    """
    ends, radii, starts, duals, distances, thresholds = axis
    rho, inverse = splat(a, nu), splat(a, 1.0 / nu)
    alpha = splat(a, relax)
    dual_change = split_change = splat(a, 0.0)
    for edge in range(starts[-1]):
        i, j = ends[edge, 0], ends[edge, 1]
        dual, split = duals[0, edge], duals[1, edge]
        square = splat(a, 0.0)
        for k in range(0, a.shape[1], LANES):
            v = load(split, k)
            u = load(dual, k) + rho * (v + alpha * (load(a[i], k) - load(a[j], k) - v))
            store(scratch, k, u)
            square = square + u * u
        level, length = radii[edge], math.sqrt(total(square))
        scale = splat(a, level / length if length > level else 1.0)
        if norm == MAX_NORM:
            level = thresholds[edge] = l1_threshold(scratch[: a.shape[1]], level, thresholds[edge])
        square = splat(a, 0.0)
        for k in range(0, a.shape[1], LANES):
            u = load(scratch, k)
            new = u * scale if norm == 2 else project(u, norm, splat(a, level))
            v = (u - new) * inverse
            square = square + v * v
            dual_change = dual_change + (new - load(dual, k)) * (new - load(dual, k))
            split_change = split_change + (v - load(split, k)) * (v - load(split, k))
            store(dual, k, new)
            store(split, k, v)
            store(right[i], k, load(right[i], k) + (rho * v - new))
            store(right[j], k, load(right[j], k) - (rho * v - new))
        distances[edge] = total(square)
    return total(dual_change), total(split_change)
