"""Between R's values and words, and Python's."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import pybiadmm

from .._io.features import described
from .._prepare.containers import Given, typed

_NUMBERED = "cluster", "feature_cluster", "module", "nearest"  # R counts from 1


def _table(
    values: Any, rows: Any, columns: Any, feature_metadata: Any = None, **known: Any
) -> Given:
    """`known` may hold a container's frames about its "samples" and its "features"."""
    features = known.get("features")
    if feature_metadata is not None:
        more = typed(described(columns, feature_metadata)[0], range(len(columns)))
        features = more if features is None else features.set_axis(more.index).assign(**more)
    return Given(values, (pd.Index(rows), pd.Index(columns)), (known.get("samples"), features))


def decode(value: Any) -> Any:
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    parts = {name: decode(item) for name, item in value.items()}
    kind = parts.pop(".kind", None)
    if kind == "array":
        # R's NA is a signalling NaN, which arithmetic would complain about.
        values = np.frombuffer(parts["bytes"], float)
        return np.where(np.isnan(values), np.nan, values).reshape(parts["dim"], order="F")
    if kind == "compressed":
        stored = decode({".kind": "array", "bytes": parts["x"], "dim": [-1]})
        pattern = (np.frombuffer(parts[name], np.int32) for name in "ip")
        form = sparse.csr_matrix if parts["by_rows"] else sparse.csc_matrix
        return form((stored, *pattern), tuple(parts["dim"]))
    if kind == "table":
        return _table(**parts)
    if kind == "frame":
        kinds = dict(zip(parts["titles"], parts["factors"], strict=True))
        frame = pd.DataFrame(dict(zip(kinds, parts["columns"], strict=True)), parts.get("rows"))
        levels = dict(zip(kinds, parts.get("levels", ()), strict=False))
        return frame.astype(
            {k: pd.CategoricalDtype(levels.get(k) or None) for k, factor in kinds.items() if factor}
        )
    if kind == "sparse":
        return sparse.coo_matrix(
            (parts["x"], (parts["i"].astype(int), parts["j"].astype(int))), parts["dim"]
        )
    return parts if kind is None else getattr(pybiadmm, kind)(**parts)


def encode(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        columns = [
            column.to_numpy() + (name in _NUMBERED)
            if column.dtype.kind in "if"
            else column.to_numpy()
            if column.dtype.kind == "b"
            else [
                cell.reset_index() if isinstance(cell, pd.DataFrame) else str(cell)
                for cell in column
            ]
            for name, column in value.items()
        ]
        return {".kind": "frame", "titles": list(map(str, value)), "columns": encode(columns)}
    if isinstance(value, np.ndarray):
        mode = {"b": "logical", "i": "integer"}.get(value.dtype.kind, "double")
        data = value.astype(float if mode == "double" else np.int32).tobytes(order="F")
        return {".kind": mode, "bytes": bytearray(data), "dim": list(value.shape)}
    if isinstance(value, dict):
        return {name: encode(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [encode(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


_QUOTED = re.compile(r"((?<!\w)'[^']*'(?!\w))")  # users' names, which stay as they are
_IN_R = (
    (r" \(--[a-z-]+\)", ""),
    (r"Pass --drop-empty[^.]*\.", "Drop them."),
    (r"\b(a )?(DataFrame|Series)\b", "a data frame"),
    (r"\ba dict\b", "a named list"),
    (r"\b(True|true)\b(?! label| cluster| class| checker)", "TRUE"),
    (r"\b(False|false)\b(?! discover)", "FALSE"),
    (r"\bNone\b", "NULL"),
    (r"\b(NaN|nan)\b", "NA"),
    (r"\b(\d+)\.0\b(?!\.?\d| GB| or 1\.1)(?<!ersion 1\.0)", r"\1"),
    (r"\bTreeWeights\(", "tree_weights("),
    (r"\bThe index of\b", "The row names of"),
    (r"\bset (\S+) to yes or no\b", r"set \1 to TRUE or FALSE"),
    (r"(?<=[a-z])=(?=[\"\w])", " = "),
)


def in_r(message: str) -> str:
    parts = _QUOTED.split(message)
    for pattern, replacement in _IN_R:
        parts[::2] = [re.sub(pattern, replacement, part) for part in parts[::2]]
    return re.sub(r"not [\[(]([^\[\]()]*)[\])]", r"not c(\1)", "".join(parts))
