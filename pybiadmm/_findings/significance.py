"""The tests that the findings share."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.typing import Array

SIGNIFICANT = 0.05


def adjusted(p_values: Array) -> Array:
    """Adjust p-values by Benjamini and Hochberg's rule."""
    if not p_values.size:
        return p_values
    from scipy import stats

    return stats.false_discovery_control(p_values)


def overlap_p_values(both: Any, first: Any, second: Any, total: int) -> Array:
    """Return the chance that two random sets of these sizes share so many or more."""
    from scipy import stats

    counts = np.stack(np.broadcast_arrays(both, first, second), axis=-1).astype(np.int64)
    cases, slots = np.unique(counts.reshape(-1, 3), axis=0, return_inverse=True)
    p_values = stats.hypergeom.sf(cases[:, 0] - 1, total, cases[:, 1], cases[:, 2])
    return p_values.clip(0, 1)[slots.ravel()].reshape(counts.shape[:-1])
