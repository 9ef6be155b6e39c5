"""Row and column names as JSON, and back."""

from __future__ import annotations

from typing import Any

import numpy as np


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
