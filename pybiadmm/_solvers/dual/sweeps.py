"""The kernels of the dual solver's iteration.

Matrices are padded with zeros to whole vectors. Column edges work on a transposed copy, so one
piece of code serves both axes. An `axis` is the tuple
(ends, radii, starts, duals, distances, thresholds) described in `state.AxisState`.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..._base.jit import inner, kernel, part
from ..._base.phases import finish, next_task
from ..._base.simd import (
    LANES,
    larger,
    load,
    prefetch,
    splat,
    store,
    total,
)
from ..._base.typing import Array
from ..kernels import l1_threshold, project, share_of, transpose
from ..problem import MAX_NORM

_AHEAD = 512  # entries of the duals that are fetched before they are needed
# Entries of the `pace` array:
MOMENTUM, AGE, SLOT, STEPS, RESIDUAL, LEAST = range(6)  # the kernel's state
# Its settings:
RELAX, RELAX_FUSED, TOTAL, NOISE, FILL, PATIENCE, BOOST, INERTIA, PACE_SIZE = range(6, 15)


class Terms(NamedTuple):
    """What a problem has beside its edges, as `state.State` describes it."""

    missing: Array
    fill: Array
    data: Array  # no rows unless the step is boosted
    floor: Array
    signs: Array
    basis: Array
    levels: Array
    multipliers: Array
    real: Array  # 1 for each row that is not padding
    lasso: Array
    lasso_duals: Array
    spreads: Array


@cache
def no_terms(dtype: Any) -> Terms:
    """Return empty terms of the usual types, so that one compiled kernel serves every problem."""
    line, table, pair = (np.zeros((0,) * axes, dtype) for axes in (1, 2, 3))
    doubles, multipliers = np.zeros(0), np.zeros((0, 0, 0))
    return Terms(
        table, pair, table, line, pair, table, doubles, multipliers, line, doubles, pair, doubles
    )


@inner
def _ahead(now: Array, before: Array, k: int, beta: Any) -> Any:
    """Return the point that momentum carries an iterate to."""
    return load(now, k) + beta * (load(now, k) - load(before, k))


@inner
def _step_inside(rows: Any, step: Any, beta: Any, boost: Any) -> Any:
    """Take an edge's whole step, in one pass. Return the squares of its new dual."""
    (head, tail, now, new), squares, k = rows, step - step, 0
    while k < len(head):
        prefetch(now, k + _AHEAD)
        prefetch(new, k + _AHEAD)
        first, second = load(head, k), load(tail, k)
        change = step * (first - second)
        u = _ahead(now, new, k, beta) + change
        store(new, k, u)
        store(head, k, first - boost * change)
        store(tail, k, second + boost * change)
        squares, k = squares + u * u, k + LANES
    return squares


@inner
def _propose(rows: Any, step: Any, beta: Any) -> Any:
    """Apply only the momentum. Return the squares that the whole step would give the dual."""
    (head, tail, now, new), squares, k = rows, step - step, 0
    while k < len(head):
        prefetch(now, k + _AHEAD)
        prefetch(new, k + _AHEAD)
        y = _ahead(now, new, k, beta)
        u = y + step * (load(head, k) - load(tail, k))
        store(new, k, y)
        squares, k = squares + u * u, k + LANES
    return squares


@inner
def _step_and_scale(rows: Any, step: Any, scale: Any, boost: Any) -> None:
    (head, tail, _, new), k = rows, 0
    while k < len(head):
        y, first, second = load(new, k), load(head, k), load(tail, k)
        dual = (y + step * (first - second)) * scale
        store(new, k, dual)
        store(head, k, first - boost * (dual - y))
        store(tail, k, second + boost * (dual - y))
        k += LANES


@part
def _sweep_l2(a: Array, axis: Any, task: int, pace: Array) -> None:
    """Do what `_sweep` does, under L2, whose projection only scales.

    A dual that was inside its ball mostly stays there, so its step is taken before that is known.
    """
    ends, radii, starts, duals, distances, _ = axis
    slot, beta, boost = int(pace[SLOT]), splat(a, pace[MOMENTUM]), splat(a, pace[BOOST])
    apart, fused = pace[RELAX] / 2 / pace[BOOST], pace[RELAX_FUSED] / 2 / pace[BOOST]
    for edge in range(np.uint64(starts[task]), np.uint64(starts[task + 1])):
        head, tail = a[np.uint64(ends[edge, 0])], a[np.uint64(ends[edge, 1])]
        rows, radius = (head, tail, duals[slot, edge], duals[1 - slot, edge]), radii[edge]
        if distances[edge] > 0.0:
            share, step = apart, splat(a, apart)
            square = total(_propose(rows, step, beta))
        else:
            share, step = fused, splat(a, 0.0)
            square = total(_step_inside(rows, splat(a, fused), beta, boost))
            if square <= radius * radius:
                continue
        length = max(math.sqrt(square), radius, 1e-300)
        distances[edge] = ((length - radius) / share) ** 2
        _step_and_scale(rows, step, splat(a, radius / length), boost)


@part
def _sweep(a: Array, axis: Any, task: int, norm: int, pace: Array, scratch: Array) -> None:
    """Raise the dual over each edge of a task in turn, keeping a = X - D'L current."""
    if norm == 2:
        return _sweep_l2(a, axis, task, pace)
    ends, radii, starts, duals, distances, thresholds = axis
    slot, width = int(pace[SLOT]), a.shape[1]
    beta, boost = splat(a, pace[MOMENTUM]), splat(a, pace[BOOST])
    apart, fused = pace[RELAX] / 2 / pace[BOOST], pace[RELAX_FUSED] / 2 / pace[BOOST]
    for edge in range(starts[task], starts[task + 1]):
        share = apart if distances[edge] > 0.0 else fused
        step = splat(a, share)
        head, tail = a[ends[edge, 0]], a[ends[edge, 1]]
        now, new = duals[slot, edge], duals[1 - slot, edge]
        level = radii[edge]
        if norm == MAX_NORM:
            for k in range(0, width, LANES):
                u = _ahead(now, new, k, beta) + step * (load(head, k) - load(tail, k))
                store(scratch, k, u)
            level = thresholds[edge] = l1_threshold(scratch[:width], level, thresholds[edge])
        bound, moved = splat(a, level), splat(a, 0.0)
        for k in range(0, width, LANES):
            y, first, second = _ahead(now, new, k, beta), load(head, k), load(tail, k)
            u = y + step * (first - second)
            dual = project(u, norm, bound)
            moved = moved + (u - dual) * (u - dual)
            store(new, k, dual)
            store(head, k, first - boost * (dual - y))
            store(tail, k, second + boost * (dual - y))
        distances[edge] = total(moved) / (share * share)


@part
def _row_terms(work: Array, first: int, last: int, terms: Any, pace: Array) -> None:
    """Update the imputed entries and the duals of the sign and linear constraints."""
    missing, fill, floor, signs = terms.missing, terms.fill, terms.floor, terms.signs
    basis, levels, multipliers = terms.basis, terms.levels, terms.multipliers
    lag, lead = splat(work, 1 / pace[BOOST]), splat(work, 1 - 1 / pace[BOOST])
    slot, zero = int(pace[SLOT]), splat(work, 0.0)
    beta = splat(work, pace[MOMENTUM])
    for i in range(first, last):
        row = work[i]
        if i < fill.shape[1]:
            now, new = fill[slot, i], fill[1 - slot, i]
            for k in range(0, len(row), LANES):
                y = _ahead(now, new, k, beta)
                change = load(missing[i], k) * (load(row, k) - y)
                if len(terms.data):  # an observed entry's centre makes up for the boost
                    short = lead * (load(terms.data[i], k) - load(row, k)) - lag * y
                    change = change + short - load(missing[i], k) * short
                change = splat(work, pace[FILL]) * change
                store(new, k, y + change)
                store(row, k, load(row, k) + change)
        if i < signs.shape[1]:
            now, new = signs[slot, i], signs[1 - slot, i]
            for k in range(0, len(row), LANES):
                u = load(row, k) + _ahead(now, new, k, beta)
                store(row, k, larger(u, load(floor, k)))
                store(new, k, u - load(row, k))
        for m in range(len(basis) if i < multipliers.shape[1] else 0):
            product = zero
            for k in range(0, len(row), LANES):
                product = product + load(row, k) * load(basis[m], k)
            excess, value = total(product) - levels[m], multipliers[slot, i, m]
            value += pace[MOMENTUM] * (value - multipliers[1 - slot, i, m])
            multipliers[1 - slot, i, m] = value + excess
            for k in range(0, len(row), LANES):
                store(row, k, load(row, k) - splat(work, excess) * load(basis[m], k))


@part
def _column_terms(flipped: Array, first: int, last: int, terms: Any, pace: Array) -> None:
    """Update the duals of the group lasso, which pulls each column to its mean."""
    real, radii, duals, spreads = terms.real, terms.lasso, terms.lasso_duals, terms.spreads
    slot, beta = int(pace[SLOT]), splat(flipped, pace[MOMENTUM])
    for j in range(first, min(last, duals.shape[1])):
        column, now, new = flipped[j], duals[slot, j], duals[1 - slot, j]
        sums = counts = square = splat(flipped, 0.0)
        for k in range(0, len(column), LANES):
            u = load(column, k) + _ahead(now, new, k, beta)
            store(column, k, u)
            sums, counts = sums + u, counts + load(real, k)
        mean = splat(flipped, total(sums) / total(counts))
        for k in range(0, len(column), LANES):
            u = (load(column, k) - mean) * load(real, k)
            store(new, k, u)
            square = square + u * u
        length = math.sqrt(total(square))
        spreads[j] = max(length - radii[j], 0.0) ** 2
        scale = splat(flipped, radii[j] / length if length > radii[j] else 1.0)
        for k in range(0, len(column), LANES):
            store(new, k, load(new, k) * scale)
            store(column, k, load(column, k) - load(new, k))


@part
def _extrapolate(primal: Array, work: Array, first: int, last: int, pace: Array) -> None:
    slot, beta = int(pace[SLOT]), splat(work, pace[MOMENTUM])
    for i in range(first, last):
        now, before, row = primal[slot, i], primal[1 - slot, i], work[i]
        for k in range(0, len(row), LANES):
            store(row, k, _ahead(now, before, k, beta))


@part
def _accept(primal: Array, work: Array, first: int, last: int, pace: Array, sums: Array) -> None:
    """Keep the new iterate, and take the four sums that `_decide` needs."""
    slot, beta = int(pace[SLOT]), splat(work, pace[MOMENTUM])
    sums[0] = sums[1] = sums[2] = sums[3] = 0.0
    for tile in range(first, last, LANES):
        residual = agreement = fall = energy = splat(work, 0.0)
        for i in range(tile, tile + LANES):
            now, new, row = primal[slot, i], primal[1 - slot, i], work[i]
            for k in range(0, len(row), LANES):
                a, before = load(row, k), load(now, k)
                step = a - _ahead(now, new, k, beta)
                store(new, k, a)
                residual, agreement = residual + step * step, agreement + step * (a - before)
                fall, energy = fall + (a - before) * (a + before), energy + a * a
        sums[0] += total(residual)
        sums[1] += total(agreement)
        sums[2] += total(fall)
        sums[3] += total(energy)


@part
def _fall_from_terms(primal: Array, first: int, last: int, terms: Any, pace: Array) -> float:
    """Return what the further terms add to twice the dual's fall, at the new imputed values."""
    fill, floor, signs = terms.fill, terms.floor, terms.signs
    levels, multipliers = terms.levels, terms.multipliers
    slot, fall = int(pace[SLOT]), 0.0
    for i in range(first, min(last, multipliers.shape[1])):
        sums = splat(floor, 0.0)
        for k in range(0, len(floor) if fill.shape[1] else 0, LANES):
            change, before = load(fill[1 - slot, i], k) - load(fill[slot, i], k), primal[slot, i]
            sums = sums - change * (change + load(before, k) + load(before, k))
        for k in range(0, len(floor) if signs.shape[1] else 0, LANES):
            change = load(signs[1 - slot, i], k) - load(signs[slot, i], k)
            sums = sums + (change + change) * load(floor, k)
        fall += total(sums)
        for m in range(len(levels)):
            fall += 2 * levels[m] * (multipliers[1 - slot, i, m] - multipliers[slot, i, m])
    return fall


@part
def _decide(pace: Array, sums: Array) -> None:
    """Close an iteration: raise the momentum, or drop it if it did harm.

    A sweep is not a symmetric map, so momentum can feed an oscillation that the usual gradient
    test misses. A fall in the dual value shows it. Once that is lost in rounding, growth of the
    residual does. Missing entries make the problem a saddle, where only that growth is reliable.
    """
    residual = agreement = fall = energy = 0.0
    for task in range(len(sums)):
        residual += sums[task, 0]
        agreement += sums[task, 1]
        fall += sums[task, 2]
        energy += sums[task, 3]
    noise = pace[NOISE] * energy
    patience = 2.0 if fall > -noise else pace[PATIENCE]
    growing = pace[AGE] > 0 and residual > patience * pace[LEAST]
    if fall > noise or agreement < 0.0 or growing:
        pace[AGE] = 0.0
    else:
        pace[LEAST] = min(residual, pace[LEAST]) if pace[AGE] > 0 else residual
        pace[AGE] += 1.0
    pace[MOMENTUM] = pace[INERTIA] * pace[AGE] / (pace[AGE] + 3.0)
    pace[SLOT] = 1.0 - pace[SLOT]
    pace[STEPS] += 1.0
    pace[RESIDUAL] = residual / max(abs(pace[TOTAL] - energy), noise, 1e-300)


@kernel
def iterate(
    worker: int,
    matrices: Any,
    rows: Any,
    columns: Any,
    terms: Any,
    norm: int,
    pace: Array,
    control: Array,
    last_step: int,
    goal: float,
) -> None:
    """Iterate until `last_step`, or until the squared step, over the dual value, is at `goal`.

    Any number of threads may call this with one `control` array, and join at any time. An
    iteration is a fixed series of phases, each of tasks that touch different rows, so the result
    does not depend on who did what.
    """
    primal, work, flipped, scratch, sums = matrices
    tasks = len(sums)
    rounds = 2 * tasks - 1
    while True:
        phase, task = next_task(control, tasks, worker)
        if phase < 0:
            return
        phase, done = phase % (2 * rounds + 4), False
        first, last = share_of(len(work), task, tasks)
        if phase == 0:
            _extrapolate(primal, work, first, last, pace)
            if len(terms.floor):
                _row_terms(work, first, last, terms, pace)
        elif phase <= rounds:
            _sweep(work, rows, (phase - 1) * tasks + task, norm, pace, scratch[task])
        elif phase == rounds + 1:
            first, last = share_of(len(flipped), task, tasks)
            transpose(work, flipped, first, last)
            if len(terms.floor):
                _column_terms(flipped, first, last, terms, pace)
        elif phase <= 2 * rounds + 1:
            _sweep(flipped, columns, (phase - rounds - 2) * tasks + task, norm, pace, scratch[task])
        elif phase == 2 * rounds + 2:
            transpose(flipped, work, first, last)
            _accept(primal, work, first, last, pace, sums[task])
            if len(terms.floor):
                sums[task, 2] += _fall_from_terms(primal, first, last, terms, pace)
        elif task == 0:
            _decide(pace, sums)
            done = pace[STEPS] >= last_step or pace[RESIDUAL] <= goal
        finish(control, done)
