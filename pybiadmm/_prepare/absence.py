"""Read the pattern of the missing cells, where a value may be missing for being too low."""

from __future__ import annotations

import numpy as np

from .._base.spectrum import decompose
from .._base.typing import Array
from .missing import completed

DETECTION = 0.01  # the quantile of the measured cells that stands for the limit of detection
LINKED = 0.2  # the correlation of features' levels with their missing shares that shows a limit


def follows_level(values: Array, holes: Array) -> float:
    """Say how closely, from 0 to 1, low features are the missing ones; 0 within chance."""
    shares = holes.mean(axis=0)
    levels = values.sum(axis=0, where=~holes) / np.maximum((~holes).sum(axis=0), 1)
    if not np.ptp(shares) or not np.ptp(levels):
        return 0.0
    link = -float(np.corrcoef(shares, levels)[0, 1])
    return link if link > max(LINKED, 4 / len(shares) ** 0.5) else 0.0


def shared_part(holes: Array) -> Array | None:
    """Return how far, from 0 to 1, a pattern that samples share explains each cell's absence.

    None if there is no such pattern.
    """
    rates = holes.mean(axis=0)
    varying = np.flatnonzero((rates > 0) & (rates < 1))
    if len(varying) < 4 or len(holes) < 4:
        return None
    rates, spreads = rates[varying], np.sqrt(rates * (1 - rates))[varying]
    pattern = (holes[:, varying] - rates.astype(np.float32)) / spreads.astype(np.float32)
    found = decompose(pattern)
    # Absences are far from Gaussian, so the edge of the noise is given room.
    left = found.left[:, found.squares > 1.5 * (len(holes) ** 0.5 + len(varying) ** 0.5) ** 2]
    left = left[:, (left**2).max(axis=0) < 0.5]  # one sample's gaps are no pattern
    if not left.size:
        return None
    explained = np.zeros(holes.shape, np.float32)
    explained[:, varying] = left @ (left.T @ pattern) * (spreads / (1 - rates))
    return np.clip(explained, 0.0, 1.0, out=explained)


def filled(values: Array, holes: Array, shared: Array | None) -> Array:
    """Impute the holes, and lower each towards the limit of detection by its `shared` part."""
    out = completed(values)
    if shared is not None:
        limit = np.quantile(values[~holes], DETECTION)
        floors = np.fmin(np.fmin.reduce(values, axis=0), limit)
        out += (floors - out) * (shared * holes)
    return out
