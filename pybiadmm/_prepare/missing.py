"""Impute missing entries from a low-rank fit, and tell when a value is missing for being low."""

from __future__ import annotations

import numpy as np

from .._base.spectrum import decompose
from .._base.typing import Array

_RANK = 30
_COOLING = (
    0.6  # of the threshold in each round, so that strong patterns claim the missing entries first
)
_SETTLED = 0.01  # the change of a guess in a round, as a share of the noise's variance
_MARGIN = 1.3  # over the edge of the noise; a component of noise, once let in, grows
_ROUNDS = 60
_ENTRIES = 1_000_000


def completed(data: Array) -> Array:
    """Return the data with missing entries filled, in double precision; `data` if it is so already.

    A row with many missing entries, filled badly, is a pattern of its own that a low-rank fit would
    then keep. So components are let in one threshold at a time, from the strongest down to the
    noise.
    """
    missing = np.isnan(data := np.asarray(data, float))
    if not missing.any():
        return data
    (n, p), count = data.shape, np.count_nonzero(missing)
    means = data.sum(axis=0, where=~missing) / np.maximum(n - missing.sum(axis=0), 1)
    filled = data - means
    np.copyto(filled, 0.0, where=missing)
    unit = max(filled.max(), -filled.min()) or 1.0
    filled /= unit
    filled = filled.astype(np.float32) if filled.size > _ENTRIES else filled
    sizes = np.einsum("ij,ij->i", filled, filled)
    right = filled[np.argsort(-sizes, kind="stable")[: min(_RANK, max(min(n, p) // 2, 1))]].T
    threshold, step = np.inf, _ENTRIES // p + 1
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
            move *= missing[rows]
            filled[rows] += move
            change = max(change, float(np.einsum("ij,ij->i", move, move).max()))
        if cold and change <= _SETTLED * noise * p:
            break
    filled = np.multiply(filled, unit, dtype=float)
    filled += means
    np.copyto(filled, data, where=~missing)
    return filled


DETECTION = 0.01  # the quantile of the measured entries that stands for the limit of detection
LINKED = 0.2  # the correlation of features' levels with their missing shares that shows a limit


def follows_abundance(values: Array, missing: Array) -> float:
    """Say how closely, from 0 to 1, low features are the missing ones; 0 within chance."""
    shares = missing.mean(axis=0)
    means = values.sum(axis=0, where=~missing) / np.maximum((~missing).sum(axis=0), 1)
    if not np.ptp(shares) or not np.ptp(means):
        return 0.0
    link = -float(np.corrcoef(shares, means)[0, 1])
    return link if link > max(LINKED, 4 / len(shares) ** 0.5) else 0.0


def shared_part(missing: Array) -> Array | None:
    """Return how far, from 0 to 1, a pattern that samples share explains each entry's absence.

    None if there is no such pattern.
    """
    rates = missing.mean(axis=0)
    varying = np.flatnonzero((rates > 0) & (rates < 1))
    if len(varying) < 4 or len(missing) < 4:
        return None
    rates, spreads = rates[varying], np.sqrt(rates * (1 - rates))[varying]
    pattern = (missing[:, varying] - rates.astype(np.float32)) / spreads.astype(np.float32)
    components = decompose(pattern)
    # Absences are far from Gaussian, so the edge of the noise is given room.
    left = components.left[
        :, components.squares > 1.5 * (len(missing) ** 0.5 + len(varying) ** 0.5) ** 2
    ]
    left = left[:, (left**2).max(axis=0) < 0.5]  # one sample's gaps are no pattern
    if not left.size:
        return None
    explained = np.zeros(missing.shape, np.float32)
    explained[:, varying] = left @ (left.T @ pattern) * (spreads / (1 - rates))
    return np.clip(explained, 0.0, 1.0, out=explained)


def filled(values: Array, missing: Array, shared: Array | None) -> Array:
    """Impute missing entries, and lower each towards the detection limit by its `shared` part."""
    out = completed(values)
    if shared is not None:
        limit = np.quantile(values[~missing], DETECTION)
        floors = np.fmin(np.fmin.reduce(values, axis=0), limit)
        out += (floors - out) * (shared * missing)
    return out
