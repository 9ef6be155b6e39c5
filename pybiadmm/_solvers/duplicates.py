"""Fuse duplicate rows that no edge joins, where the gap cannot tell them apart."""

from __future__ import annotations

import numpy as np

from .._base.labels import components
from .._base.typing import Array


def joined_duplicates(
    duplicates: Array | None, labels: Array, blocks: Array, across: Array, limit: float
) -> Array:
    if duplicates is None:
        return labels
    order = np.lexsort((np.abs(blocks).sum(axis=1)[labels], duplicates))
    pairs = np.column_stack([order[:-1], order[1:]])
    pairs = labels[pairs[duplicates[pairs[:, 0]] == duplicates[pairs[:, 1]]]]
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    distances = (blocks[pairs[:, 0]] - blocks[pairs[:, 1]]) ** 2 @ np.bincount(across)
    return components(len(blocks), pairs, distances, limit)[labels]
