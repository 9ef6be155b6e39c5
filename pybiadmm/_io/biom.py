"""BIOM 1 (JSON), and the QIIME 2 artifacts that wrap BIOM 2."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np
from scipy import sparse

from . import hdf5
from .source import Info, Options, Sheet, archive, members, parsing, some


def _info(items: list[dict[str, Any]]) -> Info:
    known = [item.get("metadata") or {} for item in items]
    titles = dict.fromkeys(title for own in known for title in own)
    cells = {title: [own.get(title, "") for own in known] for title in titles}
    return {
        title: ["; ".join(map(str, c)) if isinstance(c, list) else str(c) for c in own]
        for title, own in cells.items()
    }


def from_json(text: bytes) -> Sheet:
    try:
        table = json.loads(text)
        rows, columns = ([str(item["id"]) for item in table[key]] for key in ("rows", "columns"))
        shape, info = (len(rows), len(columns)), (_info(table["rows"]), _info(table["columns"]))
        data, dense = np.array(table["data"], float), table["matrix_type"] == "dense"
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OverflowError):
        raise ValueError("it is JSON, but not a complete BIOM 1 table.") from None
    try:
        if dense:
            return Sheet("BIOM 1", data.reshape(shape), rows, columns, True, info)
        places = (
            np.nan_to_num(data.reshape(len(data), 3)[:, :2], nan=-1).clip(-1, 2**31).astype(int)
        )
        matrix = sparse.csr_matrix((data.reshape(-1, 3)[:, 2], tuple(places.T)), shape)
    except ValueError:
        raise ValueError("its BIOM data do not match its lists of rows and columns.") from None
    return Sheet("BIOM 1", matrix, rows, columns, True, info)


def from_artifact(data: bytes, options: Options) -> Sheet:
    names = members(data)
    tables = [name for name in names if re.fullmatch(r"[^/]+/data/[^/]+\.biom", name)]
    if len(tables) != 1:
        raise ValueError(
            f"it is a zip of {some(names)}, and no QIIME 2 feature table. Unpack the table first."
        )
    with parsing("zip"):
        inner = archive(data).read(tables[0])
    return hdf5.read(inner, options)._replace(kind="QIIME 2")
