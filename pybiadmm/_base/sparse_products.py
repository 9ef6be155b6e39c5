"""Products of a compressed matrix with a few dense columns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .jit import inner, kernel
from .simd import LANES, load, padded, splat, store, zeros
from .typing import Array

_CHUNK = 4 * LANES  # dense columns that are held in registers


@inner
def _cell_at(block: Any, place: Any, width: int, start: int) -> Any:
    """Return an entry in every lane, and where its index's chunk begins."""
    return splat(block[2], block[2][place]), np.int64(block[1][place]) * width + start


@kernel
def _gather(block: Any, dense: Array, out: Array, width: int) -> None:
    """Set each row of `out` to the sum of the rows of `dense` that a compressed line lists."""
    for line in range(len(block[0]) - 1):
        for start in range(0, width, _CHUNK):
            a = b = c = d = splat(dense, 0.0)
            for place in range(np.uint64(block[0][line]), np.uint64(block[0][line + 1])):
                entry, k = _cell_at(block, place, width, start)
                a = a + entry * load(dense, k)
                if width > LANES:
                    b = b + entry * load(dense, k + LANES)
                if width > 2 * LANES:
                    c = c + entry * load(dense, k + 2 * LANES)
                    d = d + entry * load(dense, k + 3 * LANES)
            k = line * width + start
            store(out, k, a)
            if width > LANES:
                store(out, k + LANES, b)
            if width > 2 * LANES:
                store(out, k + 2 * LANES, c)
                store(out, k + 3 * LANES, d)


@inner
def _add(out: Array, k: int, vector: Any) -> None:
    store(out, k, load(out, k) + vector)


@kernel
def _scatter(block: Any, dense: Array, out: Array, width: int) -> None:
    """Add each row of `dense` to the rows of `out` that its compressed line lists."""
    for line in range(len(block[0]) - 1):
        for start in range(0, width, _CHUNK):
            k = line * width + start
            a = b = c = d = load(dense, k)
            if width > LANES:
                b = load(dense, k + LANES)
            if width > 2 * LANES:
                c, d = load(dense, k + 2 * LANES), load(dense, k + 3 * LANES)
            for place in range(np.uint64(block[0][line]), np.uint64(block[0][line + 1])):
                entry, k = _cell_at(block, place, width, start)
                _add(out, k, entry * a)
                if width > LANES:
                    _add(out, k + LANES, entry * b)
                if width > 2 * LANES:
                    _add(out, k + 2 * LANES, entry * c)
                    _add(out, k + 3 * LANES, entry * d)


def product(block: Any, dense: Array, transposed: bool = False) -> Array:
    """Return block @ dense, or block.T @ dense, in single precision. SciPy's are not vectorised.

    It is quickest if the longer side is the compressed one, so that the other stays in the cache.
    """
    count = dense.shape[1]
    width = padded(count) if count <= 2 * LANES else -(-count // _CHUNK) * _CHUNK
    source = zeros((len(dense), width), np.float32)
    source[:, :count] = dense
    out = zeros((block.shape[transposed], width), np.float32)
    multiply = _gather if (block.format == "csc") == transposed else _scatter
    lines = block.indptr.astype(np.int64), block.indices, block.data.astype(np.float32, copy=False)
    multiply(lines, source.ravel(), out.ravel(), width)
    return out[:, :count]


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

    def __getitem__(self, slices: tuple[slice, slice]) -> Array:
        shifts = np.outer(self.rows[slices[0]], self.columns[slices[1]])
        return self.block[slices].toarray() - shifts

    def __matmul__(self, dense: Array) -> Array:
        return product(self.block, dense) - np.outer(self.rows, self.columns @ dense)

    def __rmatmul__(self, dense: Array) -> Array:
        return product(self.block, dense.T, True).T - np.outer(dense @ self.rows, self.columns)
