"""The saved form of a fit: a NumPy .npz archive of plain arrays, with a JSON header."""

from __future__ import annotations

import json
import os
import zipfile
import zlib
from typing import Any

import numpy as np

from .._files import atomic
from .._prepare.table import Table
from .._solvers.problem import Graph, Solution
from .._tuning.choose import Choice
from .fit import Bicluster, Context

FORMAT, VERSION = "pybiadmm-fit", 1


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


def _pack_names(index: Any) -> list[dict[str, Any]] | None:
    if index is None:
        return None
    return [_pack_level(index.get_level_values(level)) for level in range(index.nlevels)]


def _unpack_names(levels: list[dict[str, Any]] | None) -> Any:
    if levels is None:
        return None
    import pandas as pd

    parts = [_unpack_level(level) for level in levels]
    return parts[0] if len(parts) == 1 else pd.MultiIndex.from_arrays(parts)


def save(fit: Bicluster, path: str | os.PathLike[str]) -> None:
    context, solution, choice = fit._context, fit._solution, fit._choice
    arrays: dict[str, Any] = {
        "data": context.table.values,
        "blocks": solution.blocks,
        "row_labels": solution.rows,
        "column_labels": solution.columns,
    }
    for word, graph in zip(("row", "column"), context.graphs, strict=True):
        arrays |= {f"{word}_edges": graph.ends, f"{word}_weights": graph.weights}
    if context.feature_weights is not None:
        arrays["feature_weights"] = context.feature_weights
    scores = choice.table if choice else {}
    arrays |= {f"tuning_{name}": column for name, column in scores.items()}
    fields = "gamma objective gap n_iter norm compositional sparsity criterion".split()
    header = {"format": FORMAT, "version": VERSION, "tol": context.tol, "tuning": list(scores)}
    header |= {name: getattr(fit, name) for name in fields}
    header["names"] = [_pack_names(names) for names in context.table[1:]]
    with atomic(path) as stream:
        np.savez_compressed(
            stream, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays
        )


def _rebuild(header: dict[str, Any], arrays: Any) -> Bicluster:
    table = Table(arrays["data"], *map(_unpack_names, header["names"]))
    rows, columns = (
        Graph(size, arrays[f"{word}_edges"], arrays[f"{word}_weights"])
        for word, size in zip(("row", "column"), table.values.shape, strict=True)
    )
    settings = [header[name] for name in ("norm", "compositional", "tol", "sparsity")]
    context = Context._make([table, (rows, columns), *settings, arrays.get("feature_weights")])
    gamma = header["gamma"][0], header["gamma"][1]
    board = arrays["blocks"], arrays["row_labels"], arrays["column_labels"]
    solution = Solution(*board, header["objective"], header["gap"], header["n_iter"], gamma)
    scores = {name: arrays[f"tuning_{name}"] for name in header["tuning"]}
    return Bicluster(
        context, solution, Choice(gamma, header["criterion"], scores) if scores else None
    )


def load(path: str | os.PathLike[str]) -> Bicluster:
    """Read a fit that `Bicluster.save` wrote. Nothing in the file is executed."""
    with open(path, "rb") as stream:
        try:
            with np.load(stream, allow_pickle=False) as arrays:
                header = json.loads(arrays["header"].tobytes())
                version = {FORMAT: header["version"]}[header["format"]]
                if version <= VERSION:
                    return _rebuild(header, arrays)
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(f"{path} is not a saved biADMM fit, or it is damaged.") from error
    raise ValueError(
        f"{path} has format version {version}, and this pybiadmm reads up to {VERSION}. Upgrade it."
    )
