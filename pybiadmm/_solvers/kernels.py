"""Parts that the kernels of several solvers share: projections, and transposing by tiles."""

from __future__ import annotations

from typing import Any

from .._base.jit import inner, part
from .._base.simd import (
    LANES,
    exceeds,
    larger,
    load,
    negative,
    smaller,
    splat,
    total,
    transpose_tile,
)
from .._base.typing import Array


@inner
def l1_threshold(u: Array, radius: float, guess: float) -> float:
    """Return the soft threshold that brings u into the L1 ball, by Newton's method."""
    zero = splat(u, 0.0)
    last = -1.0
    for attempt in range(len(u) + 2):
        level, excess, count = splat(u, guess), zero, zero
        for k in range(0, len(u), LANES):
            size = larger(load(u, k), negative(load(u, k)))
            excess = excess + larger(size - level, zero)
            count = count + exceeds(size, level)
        active, over = total(count), total(excess) - radius
        if active == last or (attempt > 1 and over <= 0.0) or (guess == 0.0 and over <= 0.0):
            break
        guess = max(guess + over / active, 0.0) if active > 0.0 else max(guess - radius, 0.0) / 2
        last = active if active > 0.0 else -1.0
    return guess


@inner
def project(u: Any, norm: int, bound: Any) -> Any:
    """Project lanes on the dual ball: clip them for L1, and soft-threshold them for L-infinity."""
    clipped = smaller(larger(u, negative(bound)), bound)
    return clipped if norm == 1 else u - clipped


@inner
def share_of(count: int, task: int, tasks: int) -> Any:
    """Return a task's range of rows, in whole tiles."""
    tiles = count // LANES
    return tiles * task // tasks * LANES, tiles * (task + 1) // tasks * LANES


@part
def transpose(source: Array, target: Array, first: int, last: int) -> None:
    """Fill target[first:last] from the same columns of source."""
    for band in range(0, source.shape[0], 4 * LANES):
        for j in range(first, last, LANES):
            for i in range(band, min(band + 4 * LANES, source.shape[0]), LANES):
                transpose_tile(source, i, j, target)
