"""The adjusted Rand index, for one axis or for the cells of a checkerboard."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .typing import Array


def adjusted_rand(first: Sequence[Array], second: Sequence[Array]) -> float:
    """Compare two partitions, each given as one label vector per axis.

    The cells' contingency table is the Kronecker product of the axes' tables, so its sums of
    squares multiply and the cells are never listed.
    """
    sums = np.ones(4)
    for a, b in zip(first, second, strict=True):
        joint = np.unique(a * (b.max() + 1) + b, return_counts=True)[1]
        sums *= np.array([joint @ joint, *((np.bincount(x) ** 2).sum() for x in (a, b)), len(a)])
    both, left, right = sums[:3] - sums[3]
    expected = left * right / max(sums[3] * (sums[3] - 1), 1)
    return (
        1.0 if both == left == right else float((both - expected) / ((left + right) / 2 - expected))
    )
