"""Kernels behind the certificate. They work in double precision, whatever the solver used."""

from __future__ import annotations

import math

from ..._base.jit import kernel
from ..._base.simd import (
    LANES,
    exceeds,
    larger,
    load,
    smaller,
    splat,
    store,
    total,
    transpose_tile,
    widen,
)
from ..._base.typing import Array


@kernel
def spread_duals(
    duals: Array, ends: Array, radii: Array, norm: int, out: Array, keep: bool
) -> None:
    """Set out = D'L, after pulling each dual into its ball so that rounding cannot flatter it.

    With `keep`, the duals stay where they were pulled to.
    """
    zero = splat(out, 0.0)
    for i in range(len(out)):
        for k in range(0, out.shape[1], LANES):
            store(out[i], k, zero)
    for edge in range(len(ends)):
        dual, head, tail = duals[edge], out[ends[edge, 0]], out[ends[edge, 1]]
        size = zero
        for k in range(0, len(dual) if norm != 1 else 0, LANES):
            u = widen(load(dual, k))
            size = size + (u * u if norm == 2 else larger(u, zero - u))
        length = math.sqrt(total(size)) if norm == 2 else total(size)
        scale = splat(out, radii[edge] / length if length > radii[edge] else 1.0)
        high = splat(out, radii[edge])
        for k in range(0, len(dual), LANES):
            u = widen(load(dual, k)) * scale
            if norm == 1:
                u = smaller(larger(u, zero - high), high)
            if keep and (norm == 1 or length > radii[edge]):
                store(dual, k, u)
            store(head, k, load(head, k) + u)
            store(tail, k, load(tail, k) - u)


@kernel
def add_flipped(flipped: Array, out: Array, tile: Array, data: Array) -> float:
    """Add the transpose of `flipped` to G = `out`; return <G, data> - ||G||^2 / 2."""
    value, half = splat(out, 0.0), splat(out, 0.5)
    for i in range(0, out.shape[0], LANES):
        for j in range(0, out.shape[1], LANES):
            transpose_tile(flipped[j : j + LANES], 0, i, tile)
            for k in range(LANES):
                g = load(out[i + k], j) + load(tile[i + k], 0)
                store(out[i + k], j, g)
                value = value + g * (load(data[i + k], j) - half * g)
    return total(value)


@kernel
def hole_correction(g: Array, data: Array, missing: Array, low: Array, high: Array) -> float:
    """Return the change in the dual value when missing entries range over [low, high] for free."""
    value, half = splat(g, 0.0), splat(g, 0.5)
    for i in range(len(missing)):
        for k in range(0, g.shape[1], LANES):
            u = load(g[i], k) * exceeds(widen(load(missing[i], k)), half)
            worst = smaller(u * load(low[i % len(low)], k), u * load(high[i % len(low)], k))
            value = value + worst - u * (load(data[i], k) - half * u)
    return total(value)


@kernel
def block_sums(a: Array, rows: Array, columns: Array, strips: Array, out: Array) -> None:
    """Add each block's entries of the padded matrix `a` to `out`. `strips` starts as zeros."""
    for i in range(len(rows)):
        strip = strips[rows[i]]
        for k in range(0, a.shape[1], LANES):
            store(strip, k, load(strip, k) + widen(load(a[i], k)))
    for r in range(len(out)):
        for j in range(len(columns)):
            out[r, columns[j]] += strips[r, j]


@kernel
def loss(
    data: Array, missing: Array, blocks: Array, rows: Array, columns: Array, strips: Array
) -> float:
    """Return half the squared error of a checkerboard on the observed entries."""
    for r in range(len(blocks)):
        for j in range(len(columns)):
            strips[r, j] = blocks[r, columns[j]]
    value = splat(data, 0.0)
    for i in range(len(rows)):
        for k in range(0, data.shape[1], LANES):
            error = load(data[i], k) - load(strips[rows[i]], k)
            if len(missing):
                error = error * exceeds(splat(data, 0.5), widen(load(missing[i], k)))
            value = value + error * error
    return 0.5 * total(value)


@kernel
def penalty(
    blocks: Array, labels: Array, widths: Array, ends: Array, radii: Array, norm: int
) -> float:
    """Return one axis's fusion penalty. Column r of `blocks` stands for widths[r] columns."""
    value = 0.0
    for edge in range(len(ends)):
        i, j = labels[ends[edge, 0]], labels[ends[edge, 1]]
        if i == j:
            continue
        head, tail, size = blocks[i], blocks[j], 0.0
        if norm == 2:
            for k in range(len(head)):
                size += widths[k] * (head[k] - tail[k]) ** 2
            size = math.sqrt(size)
        elif norm == 1:
            for k in range(len(head)):
                size += widths[k] * abs(head[k] - tail[k])
        else:
            for k in range(len(head)):
                size = max(size, abs(head[k] - tail[k]))
        value += radii[edge] * size
    return value


@kernel
def widest_paths(reach: Array, ends: Array, radii: Array) -> bool:
    """Raise each entry's reach to the bottleneck of a path from a neighbour. True if any rose."""
    rose = False
    for edge in range(len(ends)):
        for side in range(2):
            source, target = reach[ends[edge, side]], reach[ends[edge, 1 - side]]
            for k in range(len(source)):
                offer = min(source[k], radii[edge])
                if offer > target[k]:
                    target[k], rose = offer, True
    return rose
