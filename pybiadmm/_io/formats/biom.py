"""BIOM 1, which is JSON, and BIOM 2, which is HDF5."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
from scipy import sparse

from ..source import Info, Sheet
from . import nodes


def _listed(value: Any) -> Any:
    """R writes a named vector as an object."""
    return list(value.values()) if isinstance(value, dict) else value


def _cell(value: Any) -> str:
    """Join a lineage. R writes even one value as a list."""
    if isinstance(value := _listed(value), list):
        return "; ".join(map(_cell, value))
    return "" if value is None else str(value)


def _info(known: list[Any], of_features: bool) -> Info:
    def titled(own: Any) -> dict[str, Any]:
        if isinstance(own, dict) or not own:
            return own or {}
        cells = own if isinstance(own, list) else [own]  # R drops the titles
        numbered = {f"metadata {k}": cell for k, cell in enumerate(cells, 1)}
        return {"taxonomy": cells} if of_features else numbered

    known = list(map(titled, known))
    titles = dict.fromkeys(title for own in known for title in own)
    return {title: [_cell(own.get(title)) for own in known] for title in titles}


def from_json(table: dict[str, Any]) -> Sheet:
    if lacking := [key for key in ("rows", "columns", "data", "matrix_type") if key not in table]:
        raise ValueError(f"it is JSON, but no BIOM table: it has no {lacking[0]!r}.")
    axes = _listed(table["rows"]), _listed(table["columns"])
    rows, columns = ([_cell(item["id"]) for item in axis] for axis in axes)
    first, second = (
        _info([item.get("metadata") for item in axis], axis is axes[0]) for axis in axes
    )
    data = np.array(list(map(_listed, _listed(table["data"]))), float)
    shape = (len(rows), len(columns))
    try:
        if _cell(table["matrix_type"]) == "dense":
            if data.ndim == 2 and data.shape != shape:
                raise ValueError
            return Sheet("BIOM 1", data.reshape(shape), rows, columns, True, (first, second))
        places = (
            np.nan_to_num(data.reshape(len(data), 3)[:, :2], nan=-1)
            .clip(-1, 2**31)
            .astype(np.int64)
        )
        matrix = sparse.csr_matrix((data.reshape(-1, 3)[:, 2], tuple(places.T)), shape)
    except ValueError:
        raise ValueError("its BIOM data do not match its lists of rows and columns.") from None
    return Sheet("BIOM 1", matrix, rows, columns, True, (first, second))


def _stored_info(axis: Any, size: int, of_features: bool) -> Info:
    """Version 2.0 keeps an axis's metadata as one JSON text, and 2.1 as a group."""
    if not hasattr(node := axis.get("metadata"), "shape"):
        return nodes.info(node, size)
    known = json.loads(nodes.texts(node)[0] or "null") if node.size else None
    return _info(known, of_features) if known and len(known) == size else {}


def from_hdf5(file: Any) -> Sheet:
    axes = file["observation"], file["sample"]
    rows, columns = (nodes.texts(axis["ids"]) for axis in axes)
    info = _stored_info(axes[0], len(rows), True), _stored_info(axes[1], len(columns), False)
    values = nodes.matrix(axes[0]["matrix"], sparse.csr_matrix, (len(rows), len(columns)))
    return Sheet("BIOM 2", values, rows, columns, True, info)
