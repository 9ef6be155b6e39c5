"""Guess the missing cells from a low-rank fit, for the stages that need a complete table."""

from __future__ import annotations

import numpy as np

from .._base.typing import Array

_RANK = 30
_COOLING = 0.6  # of the threshold in each round, so that strong patterns claim the holes first
_SETTLED = 0.01  # the change of a guess in a round, as a share of the noise's variance
_MARGIN = 1.3  # over the edge of the noise; a component of noise, once let in, grows
_ROUNDS = 60
_CELLS = 1_000_000


def completed(data: Array) -> Array:
    """Return the data with their holes filled, in double precision; `data` if it is so already.

    A row with many holes, filled badly, is a pattern of its own that a low-rank fit would then
    keep. So components are let in one threshold at a time, from the strongest down to the noise.
    """
    holes = np.isnan(data := np.asarray(data, float))
    if not holes.any():
        return data
    (n, p), count = data.shape, np.count_nonzero(holes)
    means = data.sum(axis=0, where=~holes) / np.maximum(n - holes.sum(axis=0), 1)
    filled = data - means
    np.copyto(filled, 0.0, where=holes)
    unit = max(filled.max(), -filled.min()) or 1.0
    filled /= unit
    filled = filled.astype(np.float32) if filled.size > _CELLS else filled
    sizes = np.einsum("ij,ij->i", filled, filled)
    right = filled[np.argsort(-sizes, kind="stable")[: min(_RANK, max(min(n, p) // 2, 1))]].T
    threshold, step = np.inf, _CELLS // p + 1
    for _ in range(_ROUNDS):
        centre = np.full(n, 1 / n, filled.dtype) @ filled
        left = filled @ right - centre @ right
        right = np.linalg.qr((left.T @ filled).T)[0]
        left = filled @ right - centre @ right
        squares, turn = np.linalg.eigh(left.T @ left)
        left, right = left @ turn, right @ turn
        threshold = min(threshold, squares[-1]) * _COOLING
        strong = squares > threshold
        rest = (
            np.einsum("ij,ij->i", filled, filled).sum(dtype=float)
            - n * centre @ centre
            - squares[strong].sum()
        )
        noise = max(rest, 0.0) / max(n * p - count - strong.sum() * (n + p), n * p / 10)
        noise *= min(_MARGIN * (1 - count / n / p), 1.0)  # guesses hold none
        cold = threshold <= (edge := max(noise * (n**0.5 + p**0.5) ** 2, 1e-12 * squares[-1]))
        threshold = max(threshold, edge)
        left *= (squares > threshold) * (1 - noise * max(n, p) / np.maximum(squares, edge or 1.0))
        change = 0.0
        for start in range(0, n, step):
            rows = slice(start, start + step)
            move = left[rows] @ right.T
            move += centre
            move -= filled[rows]
            move *= holes[rows]
            filled[rows] += move
            change = max(change, float(np.einsum("ij,ij->i", move, move).max()))
        if cold and change <= _SETTLED * noise * p:
            break
    filled = np.multiply(filled, unit, dtype=float)
    filled += means
    np.copyto(filled, data, where=~holes)
    return filled
