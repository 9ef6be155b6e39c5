"""NumPy archives, in which a large table of mostly zeros is kept as compressed rows."""

from __future__ import annotations

import zipfile
from typing import Any, BinaryIO

import numpy as np

from .._base.jit import kernel
from .._base.typing import Array

_LARGE = 1_000_000  # cells
_PARTS = "cells", "columns", "starts", "width"


@kernel
def _compress(values: Array, cells: Array, columns: Array, starts: Array) -> None:
    place = 0
    for i in range(len(values)):
        for j in range(values.shape[1]):
            cells[place], columns[place] = values[i, j], j
            place += values[i, j] != 0
        starts[i + 1] = place


def _parts(name: str, values: Array) -> dict[str, Array]:
    large = values.ndim == 2 and values.size > _LARGE and values.dtype.kind == "f"
    if not large or 3 * (count := np.count_nonzero(values != 0)) > values.size:
        return {name: values}
    cells, starts = np.empty(count + 1, values.dtype), np.zeros(len(values) + 1, np.int64)
    columns = np.empty(count + 1, np.uint16 if values.shape[1] < 2**16 else np.uint32)
    _compress(np.ascontiguousarray(values), cells, columns, starts)
    found = cells[:count], columns[:count], starts, np.array(values.shape[1])
    return {f"{name}.{part}": own for part, own in zip(_PARTS, found, strict=True)}


def write(stream: BinaryIO, arrays: dict[str, Any], compress: bool = True) -> None:
    """The quickest level of compression gives nearly all the gain."""
    method = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    with zipfile.ZipFile(stream, "w", method, compresslevel=1) as file:
        for name, values in arrays.items():
            for key, own in _parts(name, np.asarray(values)).items():
                with file.open(f"{key}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, own, allow_pickle=False)


def read(stream: BinaryIO) -> dict[str, Array]:
    with np.load(stream, allow_pickle=False) as file:
        arrays = dict(file)
    for name in [key.removesuffix(".cells") for key in arrays if key.endswith(".cells")]:
        cells, columns, starts, width = (arrays.pop(f"{name}.{part}") for part in _PARTS)
        arrays[name] = np.zeros((len(starts) - 1, int(width)), cells.dtype)
        arrays[name][np.repeat(np.arange(len(starts) - 1), np.diff(starts)), columns] = cells
    return arrays
