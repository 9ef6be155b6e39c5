"""NumPy archives that hold a sparse table as compressed rows, and names as JSON."""

from __future__ import annotations

import zipfile
from typing import Any, BinaryIO

import numpy as np

from .._base.typing import Array
from .._prepare.sparse_entries import compressed_rows

_LARGE = 1_000_000  # entries
_PARTS = "cells", "columns", "starts", "width"


def _parts(name: str, values: Array) -> dict[str, Array]:
    large = values.ndim == 2 and values.size > _LARGE and values.dtype.kind == "f"
    if not large or (count := int(np.count_nonzero(values != 0))) > min(values.size / 3, 2e9):
        return {name: values}
    entries, columns, starts = compressed_rows(values, count)
    columns = columns.astype(np.uint16 if values.shape[1] < 2**16 else np.uint32)
    pieces = entries, columns, starts.astype(np.int64), np.array(values.shape[1])
    return {f"{name}.{part}": piece for part, piece in zip(_PARTS, pieces, strict=True)}


def write(stream: BinaryIO, arrays: dict[str, Any], compress: bool = True) -> None:
    """The quickest level of compression gives nearly all the gain."""
    method = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    with zipfile.ZipFile(stream, "w", method, compresslevel=1) as file:
        for name, values in arrays.items():
            for key, array in _parts(name, np.asarray(values)).items():
                with file.open(f"{key}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)


def read(stream: BinaryIO) -> dict[str, Array]:
    with np.load(stream, allow_pickle=False) as file:
        arrays = dict(file)
    for name in [key.removesuffix(".cells") for key in arrays if key.endswith(".cells")]:
        entries, columns, starts, width = (arrays.pop(f"{name}.{part}") for part in _PARTS)
        arrays[name] = np.zeros((len(starts) - 1, int(width)), entries.dtype)
        arrays[name][np.repeat(np.arange(len(starts) - 1), np.diff(starts)), columns] = entries
    return arrays


def _plain(name: Any) -> Any:
    """Return a name as JSON holds it: numbers, text and tuples as they are, the rest as text."""
    if isinstance(name, tuple):
        return [_plain(part) for part in name]
    name = name.item() if isinstance(name, np.number | np.bool_) else name
    return name if name is None or isinstance(name, str | int | float) else str(name)


def _restored(name: Any) -> Any:
    return tuple(map(_restored, name)) if isinstance(name, list) else name


def _pack_level(level: Any) -> dict[str, Any]:
    packed = {"name": _plain(level.name), "dtype": str(level.dtype)}
    if packed["dtype"] == "category":
        parts = {"codes": level.codes.tolist(), "ordered": level.ordered}
        return packed | parts | {"categories": _pack_level(level.categories)}
    gone = level.isna() & (packed["dtype"] != "object")
    return packed | {
        "values": [None if no else _plain(v) for v, no in zip(level, gone, strict=True)]
    }


def _unpack_level(packed: dict[str, Any]) -> Any:
    import pandas as pd

    name = _restored(packed["name"])
    if packed["dtype"] == "category":
        categories = _unpack_level(packed["categories"])
        return pd.Index(
            pd.Categorical.from_codes(packed["codes"], categories, packed["ordered"]), name=name
        )
    values = [_restored(value) for value in packed["values"]]
    dtype = object if packed["dtype"].startswith("interval") else packed["dtype"]
    return pd.Index(values, dtype=dtype, name=name, tupleize_cols=False)


def pack(index: Any) -> list[dict[str, Any]] | None:
    if index is None:
        return None
    return [_pack_level(index.get_level_values(level)) for level in range(index.nlevels)]


def unpack(levels: list[dict[str, Any]] | None) -> Any:
    if levels is None:
        return None
    import pandas as pd

    parts = [_unpack_level(level) for level in levels]
    return parts[0] if len(parts) == 1 else pd.MultiIndex.from_arrays(parts)
