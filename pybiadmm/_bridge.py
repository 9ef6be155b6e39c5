"""The one door through which the R package calls.

Arrays cross as bytes, since older versions of reticulate cannot convert those of NumPy 2.
"""

from __future__ import annotations

import contextlib
import io
import json
import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import pybiadmm

from ._base import threads
from ._base.graph import Graph
from ._display.overview import LIMIT
from ._display.strips import strips
from ._io.features import described
from ._prepare import naming
from ._prepare.containers import typed
from ._prepare.given import Given
from ._prepare.table import as_table
from ._report import page
from ._results import account, archive, names, storage
from ._solvers import all_pairs, terms

PROTOCOL = 2  # the R package 1.0.0 refuses an engine by this; later ones compare versions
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


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    parts = {name: _decode(item) for name, item in value.items()}
    kind = parts.pop(".kind", None)
    if kind == "array":
        # R's NA is a signalling NaN, which arithmetic would complain about.
        values = np.frombuffer(parts["bytes"], float)
        return np.where(np.isnan(values), np.nan, values).reshape(parts["dim"], order="F")
    if kind == "compressed":
        cells = _decode({".kind": "array", "bytes": parts["x"], "dim": [-1]})
        pattern = (np.frombuffer(parts[name], np.int32) for name in "ip")
        form = sparse.csr_matrix if parts["by_rows"] else sparse.csc_matrix
        return form((cells, *pattern), tuple(parts["dim"]))
    if kind == "table":
        return _table(**parts)
    if kind == "frame":
        kinds = dict(zip(parts["titles"], parts["factors"], strict=True))
        frame = pd.DataFrame(dict(zip(kinds, parts["columns"], strict=True)), parts.get("rows"))
        return frame.astype({title: "category" for title, factor in kinds.items() if factor})
    if kind == "sparse":
        return sparse.coo_matrix(
            (parts["x"], (parts["i"].astype(int), parts["j"].astype(int))), parts["dim"]
        )
    return parts if kind is None else getattr(pybiadmm, kind)(**parts)


def _encode(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        columns = [
            own.to_numpy() + (name in _NUMBERED)
            if own.dtype.kind in "if"
            else own.to_numpy()
            if own.dtype.kind == "b"
            else [
                cell.reset_index() if isinstance(cell, pd.DataFrame) else str(cell) for cell in own
            ]
            for name, own in value.items()
        ]
        return {".kind": "frame", "titles": list(map(str, value)), "columns": _encode(columns)}
    if isinstance(value, np.ndarray):
        mode = {"b": "logical", "i": "integer"}.get(value.dtype.kind, "double")
        data = value.astype(float if mode == "double" else np.int32).tobytes(order="F")
        return {".kind": mode, "bytes": bytearray(data), "dim": list(value.shape)}
    if isinstance(value, dict):
        return {name: _encode(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_encode(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _graphs(fit: pybiadmm.Bicluster) -> list[dict[str, Any]]:
    return [{"ends": graph.ends + 1, "weights": graph.weights} for graph in fit._context.graphs]


def _shared(fit: pybiadmm.Bicluster) -> dict[str, Any]:
    context, stream = fit._context, io.BytesIO()
    fields = "norm compositional sparsity feature_weights transform notes".split()
    header, arrays = storage.settings_of(context)
    archive.write(stream, arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    return {
        **{name: getattr(fit, name) for name in fields},
        "graphs": _graphs(fit),
        "data": context.table.values if fit.compositional or fit.transform else None,
        "kept": [fit.kept_samples + 1, fit.kept_features + 1],
        "state": bytearray(stream.getvalue()),
    }


def _restored(
    data: Given, blocks: Any, labels: Any, weights: Any, fields: Any, **rest: Any
) -> pybiadmm.Bicluster:
    """Rebuild a fit from R's list. Those of version 1.0.0 have no state, like their saved form."""
    arrays: dict[str, Any] = archive.read(io.BytesIO(rest["state"])) if rest.get("state") else {}
    header = json.loads(arrays["header"].tobytes()) if arrays else {"tol": 1e-6}
    header |= {"sparsity": None, "tuning": [], **fields}
    header["names"] = [names.pack(own) for own in data.names]
    arrays |= {"data": as_table(data.matrix, False).values, "blocks": blocks}
    arrays["feature_weights"] = rest.get("feature_weights")
    for word, own, matrix in zip(("row", "column"), labels, weights, strict=True):
        graph = Graph.of(len(own), np.column_stack([matrix.row, matrix.col]), matrix.data)
        arrays[f"{word}_edges"], arrays[f"{word}_weights"] = graph.ends, graph.weights
        arrays[f"{word}_labels"] = own.astype(np.int64) - 1
    return pybiadmm.Bicluster(*storage.rebuild(header, arrays))


def _own(fit: pybiadmm.Bicluster) -> dict[str, Any]:
    fields = "gamma objective gap converged n_iter criterion selected_features".split()
    return {
        **{name: getattr(fit, name) for name in fields},
        "blocks": fit._solution.blocks,
        "row_labels": fit.row_labels + 1,
        "column_labels": fit.column_labels + 1,
        "decided": account.decided(fit._context, fit.criterion),
        "account": fit._account(judged=False),
        "tuning": fit._choice and fit._choice.table,
    }


def _whole(fit: pybiadmm.Bicluster) -> dict[str, Any]:
    return {"shared": _shared(fit), "own": _own(fit)}


def _path(**options: Any) -> dict[str, Any]:
    path, trees = pybiadmm.bicluster_path(**options), {}
    with contextlib.suppress(ValueError):  # a 2-D grid has no dendrogram
        trees = {axis: path.linkage(axis) for axis in ("rows", "columns")}
    refitted = None in path._context.rules  # each fit then has weights of its own
    fits = [_own(fit) | {"graphs": _graphs(fit) if refitted else None} for fit in path]
    return {"shared": _shared(path[0]), "fits": fits, "trees": trees or None}


def _account(fit: Any, criterion: str | None = None) -> list[str]:
    restored = _restored(**fit)
    restored.criterion = criterion
    return restored._account()


def _problem(fit: Any, axis: str) -> dict[str, Any]:
    found = _restored(**fit).problem(axis)
    upper = sparse.triu(found.weights).tocoo()
    graph = {"ends": np.column_stack([upper.row, upper.col]) + 1, "weights": upper.data}
    return found._replace(
        weights=graph, members=found.members + 1, labels=found.labels + 1
    )._asdict()


def _simulate(design: str, **options: Any) -> dict[str, Any]:
    drawn = getattr(pybiadmm.simulate, design)(**options)
    return drawn._replace(
        row_labels=drawn.row_labels + 1, column_labels=drawn.column_labels + 1
    )._asdict()


def _all_pairs(
    X: Any, graphs: Any, nu: Any, norm: Any, niters: Any, tol: float, output: bool
) -> Any:
    rows, columns = (
        Graph(size, np.ascontiguousarray(graph["ends"], np.int64) - 1, graph["weights"])
        for size, graph in zip(X.shape, graphs, strict=True)
    )

    def report(taken: int, change: float) -> None:
        print(f"iteration {taken}: largest mean change {change:.3g}")

    settings = nu, terms.norm_code(norm), int(niters), tol, report if output else None
    return all_pairs.iterate(X, (rows, columns), *settings)


def _report(
    fit: Any, path: str, metadata: Any = None, subject: Any = None, sets: Any = None
) -> None:
    restored = _restored(**fit)
    origin = page.Origin(command="cut(fit, rows = {rows}, columns = {columns})", first=1)
    page.write(
        path, restored._content(), restored._findings(metadata, subject, _sets(sets)), origin
    )


def _sets(given: Any) -> Any:
    """A list's names cross apart from its members, since they can be anything."""
    return dict(zip(*given, strict=True)) if isinstance(given, list) else given


def _predict(fit: Any, X: Given, named: bool) -> pd.DataFrame:
    return _restored(**fit).predict(X if named else X.matrix, details=True, samples="rows")


def _scores(fit: Any) -> dict[str, Any]:
    scores = _restored(**fit).module_scores()
    return {"values": scores.to_numpy(), "modules": scores.columns.to_numpy() + 1}


def _overview(fit: Any, annotations: Any = None) -> dict[str, Any]:
    """Return the figure by modules as plain data, with positions and clusters from 1."""
    content = _restored(**fit)._content()
    shown, frame = content.overview, naming.chosen(annotations, content.table, 0, "annotations")
    drawn = shown._replace(samples=shown.samples + 1, groups=shown.groups + 1)._asdict()
    bands = [
        {**band._asdict(), "features": [content.axes[1].labels[j] for j in band.features]}
        for band in shown.bands
    ]
    more = {"paired": content.paired, "named": shown.named, "limit": LIMIT, "bands": bands}
    more["indistinct"] = content.outline.indistinct
    more["strips"] = [one._asdict() for one in strips([frame])[0]]
    return drawn | more | {"forks": content.axes[0].forks(120)}


_JOBS: dict[str, Callable[..., Any]] = {
    "fit": lambda **options: _whole(pybiadmm.bicluster(**options)),
    "cut": lambda fit, **counts: _whole(_restored(**fit).cut(**counts)),
    "markers": lambda fit, top=None: _restored(**fit).markers(top),
    "support": lambda fit, **options: _restored(**fit).support(**options),
    "compare": lambda fit, **options: _restored(**fit).compare(**options),
    "modules": lambda fit: _restored(**fit).modules(),
    "module_scores": _scores,
    "enrich": lambda fit, sets: _restored(**fit).enrich(_sets(sets)),
    "predict": _predict,
    "overview": _overview,
    "report": _report,
    "levels": lambda fit: _restored(**fit).levels(),
    "problem": _problem,
    "account": _account,
    "linkage": lambda fit, axis: _restored(**fit).linkage(axis),
    "path": _path,
    "simulate": _simulate,
    "all_pairs": _all_pairs,
}


def call(job: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """Run a job. Errors and warnings come back as data, for R to raise as its own."""
    answer: dict[str, Any] = {}
    before = set(threading.enumerate())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            answer["value"] = _encode(_JOBS[job](**_decode(arguments)))
        except (ValueError, TypeError, MemoryError, RuntimeError, OSError) as error:
            answer["error"] = str(error)
        finally:
            threads.retire()
            for thread in set(threading.enumerate()) - before:
                thread.join(1.0)
    answer["warnings"] = [
        {"message": str(one.message), "convergence": one.category is pybiadmm.ConvergenceWarning}
        for one in caught
        if issubclass(one.category, UserWarning)
    ]
    return answer
