"""Products of compressed rows with a few dense columns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .jit import kernel
from .simd import LANES, load, padded, splat, store, zeros
from .typing import Array


@kernel
def _multiply(
    starts: Array,
    columns: Array,
    cells: Array,
    dense: Array,
    out: Array,
    width: int,
    transposed: bool,
) -> None:
    """`dense` and `out` are flattened."""
    for i in range(len(starts) - 1):
        for place in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            j, cell, k = np.int64(columns[place]), splat(dense, cells[place]), 0
            source, target = (i * width, j * width) if transposed else (j * width, i * width)
            while k < width:
                store(out, target + k, load(out, target + k) + cell * load(dense, source + k))
                k += LANES


def product(block: Any, dense: Array, transposed: bool = False) -> Array:
    """Return block @ dense, or block.T @ dense, in single precision. SciPy's are not vectorised."""
    width = dense.shape[1]
    source = zeros((len(dense), padded(width)), np.float32)
    source[:, :width] = dense
    out = zeros((block.shape[transposed], padded(width)), np.float32)
    rows = block.indptr.astype(np.int64), block.indices, block.data
    _multiply(*rows, source.ravel(), out.ravel(), padded(width), transposed)
    return out[:, :width]


@dataclass(frozen=True)
class Shifted:
    """The matrix block - outer(rows, columns), which is never formed."""

    block: Any
    rows: Array
    columns: Array

    dtype = np.dtype(np.float32)
    __array_ufunc__ = None  # so that an array on the left leaves the product to this class

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def __matmul__(self, dense: Array) -> Array:
        return product(self.block, dense) - np.outer(self.rows, self.columns @ dense)

    def __rmatmul__(self, dense: Array) -> Array:
        return product(self.block, dense.T, True).T - np.outer(dense @ self.rows, self.columns)
