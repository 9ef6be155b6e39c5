"""Each cluster's sums of each feature, which can be added up block by block."""

from __future__ import annotations

import numpy as np

from .jit import kernel
from .typing import Array


@kernel
def _add(values: Array, centre: Array, imputed: Array, labels: Array, out: Array) -> None:
    for i in range(len(labels)):
        row, cluster = values[i], labels[i]
        counts = out[0, cluster]
        sums = out[1, cluster]
        squares = out[2, cluster]
        nonzero = out[3, cluster]
        for j in range(len(row)):
            known = not np.isnan(row[j])
            entry = row[j] - centre[j] if known else 0.0
            weight = 1.0 - imputed[i, j] if len(imputed) else 1.0
            counts[j] += weight * known
            sums[j] += weight * entry
            squares[j] += weight * entry * entry
            nonzero[j] += known & (row[j] != 0)


def tally(
    values: Array,
    labels: Array,
    count: int,
    centre: Array | None = None,
    imputed: Array | None = None,
) -> Array:
    """Return (4, count, p): the number observed, their sum and squares about `centre`, nonzeros.

    An entry counts less by how far it is `imputed`.
    """
    out, p = np.zeros((4, count, values.shape[1])), values.shape[1]
    imputed = np.zeros((0, 0), np.float32) if imputed is None else imputed.astype(np.float32)
    centre = np.zeros(p) if centre is None else centre
    _add(np.ascontiguousarray(values), centre, np.ascontiguousarray(imputed), labels, out)
    return out
