"""Move points onto the linear and sign constraints."""

from __future__ import annotations

import numpy as np

from ..._base.typing import Array
from ..problem import Constraints


def _least_change(points: Array, freedom: Array, basis: Array, targets: Array) -> Array:
    """Meet points @ basis.T = targets as nearly as can be; entry j moves in ratio to freedom[j]."""
    excess = points @ basis.T - targets
    if len(basis) == 1:
        gram = freedom @ basis[0] ** 2
        inverse = np.divide(1.0, gram, out=np.zeros_like(gram), where=gram > 1e-24)[:, None, None]
    else:
        gram = np.einsum("aj,ij,bj->iab", basis, freedom, basis, optimize=True)
        inverse = np.linalg.pinv(gram, 1e-12, hermitian=True)
    return points - freedom * ((inverse @ excess[:, :, None])[:, :, 0] @ basis)


def fill_missing(data: Array, constraints: Constraints | None = None) -> Array:
    """Return a first guess at the missing entries, or `data` itself when it has none."""
    missing = np.isnan(data)
    if not missing.any():
        return data
    seen = np.maximum((~missing).sum(axis=0), 1)
    filled = np.where(missing, np.where(missing, 0.0, data).sum(axis=0) / seen, data)
    if constraints is None:
        return filled
    size = np.abs(filled).max() or 1.0
    return _least_change(filled, missing * (np.abs(filled) / size + 1e-9), *constraints)


def nearest_feasible(filled: Array, missing: Array, constraints: Constraints) -> Array:
    """Meet the constraints with the least change to the observed entries; the others are free."""
    basis, targets = constraints
    limit, out = 1e-13 * np.abs(filled).max() * np.sqrt(filled.shape[1]), filled.copy()
    for i in np.flatnonzero(np.abs(filled @ basis.T - targets).max(axis=1) > limit):
        free = np.linalg.pinv(basis[:, missing[i]], 1e-10)
        values, vectors = np.linalg.eigh(basis[:, missing[i]] @ free)
        binding = vectors[:, values < 0.5].T  # the combinations that no missing entry can absorb
        out[i] -= binding @ (basis @ out[i] - targets) @ (binding @ basis)
        out[i, missing[i]] -= free @ (basis @ out[i] - targets)
    return out


def _settle(points: Array, freedom: Array, constraints: Constraints, nonnegative: bool) -> Array:
    """Project, pin the negative entries at zero, and repeat until none is left."""
    points = _least_change(points, freedom[None], *constraints)
    free = np.broadcast_to(freedom, points.shape)
    while nonnegative and (points < 0).any():
        free = free * (points >= 0)
        points = _least_change(np.maximum(points, 0.0), free, *constraints)
    return points


def feasible_blocks(
    blocks: Array,
    heights: Array,
    columns: Array,
    flat: Array,
    constraints: Constraints,
    nonnegative: bool,
) -> Array | None:
    """Return nearby blocks that meet the constraints, or None if these clusters allow none.

    Column clusters marked `flat` stay constant down the rows.
    """
    widths = np.bincount(columns)
    basis = np.array([np.bincount(columns, constraint) for constraint in constraints.basis])
    merged = Constraints(basis, constraints.targets)
    if flat.any():
        mean = _settle((heights @ blocks / heights.sum())[None], 1 / widths, merged, nonnegative)
        blocks = np.where(flat, mean, blocks)
    blocks = _settle(blocks, ~flat / widths, merged, nonnegative)
    size = np.abs(blocks).max() * np.sqrt(len(columns)) + np.abs(merged.targets).max()
    return blocks if np.abs(blocks @ basis.T - merged.targets).max() <= 1e-13 * size else None
