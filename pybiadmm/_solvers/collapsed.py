"""The problem with each cluster collapsed to one row or column, which has the cluster's weight."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.jit import inner, kernel
from .._base.typing import Array

_ITERATIONS = 1000


class Side(NamedTuple):
    """One axis of a collapsed problem."""

    sizes: Array
    ends: Array
    radii: Array  # each the sum over the edges between two clusters


@inner
def _project(dual: Array, widths: Array, radius: float, norm: int) -> None:
    """Project on the dual ball, where entry k stands for widths[k] equal ones."""
    if norm == 2:
        square = 0.0
        for k in range(len(dual)):
            square += widths[k] * dual[k] ** 2
        scale = radius / math.sqrt(square) if square > radius * radius else 1.0
        for k in range(len(dual)):
            dual[k] *= scale
        return
    level = radius if norm == 1 else 0.0
    for _ in range(0 if norm == 1 else len(dual)):  # Newton's method, from below
        excess, count = -radius, 0.0
        for k in range(len(dual)):
            if abs(dual[k]) > level:
                excess, count = excess + widths[k] * (abs(dual[k]) - level), count + widths[k]
        if excess <= 1e-14 * radius:
            break
        level += excess / count
    for k in range(len(dual)):
        clipped = min(max(dual[k], -level), level)
        dual[k] = clipped if norm == 1 else dual[k] - clipped


@kernel
def _sweep(lines: Array, side: Side, widths: Array, norm: int, duals: Array, old: Array) -> None:
    """Raise the dual over each edge in turn, keeping `lines` at the primal that it implies."""
    for edge in range(len(side.ends)):
        i, j, dual = side.ends[edge, 0], side.ends[edge, 1], duals[edge]
        head, tail, a, b = lines[i], lines[j], 1 / side.sizes[i], 1 / side.sizes[j]
        step = 0.7 / (a + b)
        for k in range(len(dual)):
            old[k] = dual[k]
            dual[k] += step * (head[k] - tail[k])
        _project(dual, widths, side.radii[edge], norm)
        for k in range(len(dual)):
            head[k] -= a * (dual[k] - old[k])
            tail[k] += b * (dual[k] - old[k])


def solve(
    means: Array, missing: Array | None, sides: tuple[Side, Side], norm: int, goal: float
) -> tuple[Array, list[Array], int]:
    """Iterate until the blocks move by a weighted sum of squares of at most `goal`.

    `means` are of the observed cells, and `missing` is each block's share of the others. Returns
    the blocks, each side's duals, and the number of iterations.
    """
    rows, columns = sides
    masses, scratch = np.outer(rows.sizes, columns.sizes), np.zeros(max(means.shape))
    duals = [np.zeros((len(side.ends), means.shape[1 - axis])) for axis, side in enumerate(sides)]
    now = before = [means, means, *duals]  # the blocks, the imputed means, and the duals
    age = taken = 0
    while taken < _ITERATIONS:
        ahead = [x + age / (age + 3) * (x - y) for x, y in zip(now, before, strict=True)]
        start, (blocks, target) = ahead[0].copy(), ahead[:2]
        if missing is not None:
            change = means + missing * (blocks - means) - target
            blocks, target = blocks + change, target + change
        _sweep(blocks, rows, columns.sizes, norm, ahead[2], scratch)
        flipped = blocks.T.copy()
        _sweep(flipped, columns, rows.sizes, norm, ahead[3], scratch)
        before, now, taken = now, [flipped.T.copy(), target, *ahead[2:]], taken + 1
        step = now[0] - start
        if np.vdot(step * masses, step) <= goal:
            break
        harmful = missing is not None or np.vdot(step * masses, now[0] - before[0]) < 0
        age = 0 if harmful else age + 1
    return now[0], now[2:], taken
