"""What R may ask of the engine. Each job takes and returns plain data."""

from __future__ import annotations

import contextlib
import io
import json
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import pybiadmm

from .._base.graph import Graph
from .._display.description import Description
from .._prepare import naming
from .._prepare.containers import Given
from .._prepare.table import Table, as_table, of_frame
from .._problem import terms
from .._report import page
from .._results import archive, storage, summary
from .._results.fit import analysis_of
from .._results.reporting import report_levels
from .._results.showing import all_samples
from .._solvers.admm import all_pairs
from . import drawing
from .convert import in_r


def _graphs(fit: pybiadmm.Bicluster) -> list[dict[str, Any]]:
    return [
        {"ends": graph.ends + 1, "weights": graph.weights}
        for graph in analysis_of(fit).state.solved.graphs
    ]


def _summed(table: Table) -> dict[str, Any]:
    assert table.summed
    members = {"ids": _texts(table.summed.ids), "taxa": [one or "" for one in table.summed.taxa]}
    return {"table": _entries(table), **members}


def _packed(header: dict[str, Any], arrays: dict[str, Any]) -> bytearray:
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    archive.write(stream := io.BytesIO(), arrays, compress=False)  # saveRDS compresses
    return bytearray(stream.getvalue())


def _unpacked(packed: bytes) -> tuple[dict[str, Any], dict[str, Any]]:
    arrays: dict[str, Any] = archive.read(io.BytesIO(packed))
    return json.loads(arrays["header"].tobytes()), arrays


def _shared(fit: pybiadmm.Bicluster) -> dict[str, Any]:
    state = analysis_of(fit).state
    fields = "norm compositional sparsity feature_weights transform".split()
    return {
        **{name: getattr(fit, name) for name in fields},
        "graphs": _graphs(fit),
        "data": state.table.values if fit.compositional or fit.transform else None,
        "summed": state.table.summed and _summed(state.table),
        "kept": [fit.kept_samples + 1, fit.kept_features + 1],
        "state": _packed(*storage.settings_of(state)),
    }


def _restored(
    data: Given, blocks: Any, labels: Any, weights: Any, fields: Any, **rest: Any
) -> pybiadmm.Bicluster:
    """Rebuild a fit from R's list. Those of version 1.0.0 have no state, like their saved form."""
    header, arrays = _unpacked(rest["state"]) if rest.get("state") else ({"tol": 1e-6}, {})
    if rest.get("own_state"):  # of one fit on a joint path
        more, others = _unpacked(rest["own_state"])
        header, arrays = header | more, arrays | others
    scores = dict(rest["tuning"].items()) if "tuning" in rest else {}
    header |= {"sparsity": None, "tuning": list(scores), **fields}
    header |= (
        {"rules": ["given", "given"], "fitted_by": pybiadmm.__version__}
        if rest.get("native")
        else {}
    )
    for name, values in scores.items():
        kind = (
            bool if name == "chosen" else int if name.endswith(("clusters", "repeats")) else float
        )
        arrays[f"tuning_{name}"] = values.to_numpy(kind)
    header["names"] = [archive.pack(names) for names in data.names]
    arrays |= {"data": as_table(data.matrix, False).values, "blocks": blocks}
    arrays["feature_weights"] = rest.get("feature_weights")
    for word, values, matrix in zip(("row", "column"), labels, weights, strict=True):
        graph = Graph.of(len(values), np.column_stack([matrix.row, matrix.col]), matrix.data)
        arrays[f"{word}_edges"], arrays[f"{word}_weights"] = graph.ends, graph.weights
        arrays[f"{word}_labels"] = values.astype(np.int64) - 1
    return pybiadmm.Bicluster(storage.rebuild(header, arrays))


def _joint_estimate(fit: pybiadmm.Bicluster) -> dict[str, Any]:
    values, rows = analysis_of(fit).state.profiles
    return {"values": values, "rows": rows + 1, "depths": analysis_of(fit).state.depths()}


def _own_state(fit: pybiadmm.Bicluster) -> bytearray:
    header, arrays = storage.levels_of(analysis_of(fit).state)
    del arrays["joint_data"]  # which the fits of a path share
    return _packed(header, arrays)


def _own(fit: pybiadmm.Bicluster) -> dict[str, Any]:
    fields = "gamma objective gap converged n_iter criterion selected_features notes".split()
    state = analysis_of(fit).state
    return {
        **{name: getattr(fit, name) for name in fields},
        "blocks": state.solution.blocks,
        "joint": state.joint and _joint_estimate(fit),
        "row_labels": fit.row_labels + 1,
        "column_labels": fit.column_labels + 1,
        "decided": summary.decided(state),
        "account": summary.account(state),
        "tuning": state.choice and state.choice.table,
    }


def _whole(fit: pybiadmm.Bicluster) -> dict[str, Any]:
    return {"shared": _shared(fit), "own": _own(fit)}


def _path(**options: Any) -> dict[str, Any]:
    path, trees = pybiadmm.bicluster_path(**options), {}
    with contextlib.suppress(ValueError):  # a 2-D grid has no dendrogram
        trees = {axis: path.linkage(axis) for axis in ("rows", "columns")}
    spec, fits = analysis_of(path[0]).state.spec, []
    for fit in path:
        fits.append(own := _own(fit))
        if spec.joint:
            own["own_state"] = _own_state(fit)
        elif None in spec.rules:  # each fit then has weights of its own
            own["graphs"] = _graphs(fit)
    return {"shared": _shared(path[0]), "fits": fits, "trees": trees or None}


def _entries(table: Table) -> dict[str, Any]:
    about = [pd.DataFrame(table.described(axis), dtype=object) for axis in (0, 1)]
    return {"values": table.values, "names": list(map(_texts, table[1:3])), "about": about}


def _texts(index: Any) -> list[str]:
    return list(map(str, index)) if index is not None and naming.is_named(index) else []


def _read(**options: Any) -> dict[str, Any]:
    frame = pybiadmm.read_table(**options, verbose=False)
    return _entries(of_frame(frame)) | {"description": in_r(frame.attrs["description"])}


def _load(path: str) -> dict[str, Any]:
    fit = pybiadmm.load(path)
    samples = _texts(all_samples(analysis_of(fit).state).row_names)
    return _whole(fit) | {"table": _entries(analysis_of(fit).state.table), "samples": samples}


def _edges(weights: Any) -> dict[str, Any]:
    upper = sparse.triu(weights).tocoo()
    return {"ends": np.column_stack([upper.row, upper.col]) + 1, "weights": upper.data}


def _problem(fit: Any, axis: Any) -> dict[str, Any]:
    fields = _restored(**fit).problem(axis)._asdict()
    fields |= {name: _edges(value) for name, value in fields.items() if name.endswith("weights")}
    for name in ("members", "labels"):
        fields[name] = [one + 1 for one in fields[name]] if axis == "both" else fields[name] + 1
    return fields


def _snapshots(shared: Any, fits: list[Any], options: dict[str, Any], **page: Any) -> Any:
    steps = [analysis_of(_restored(**(shared | fit))).state for fit in fits]
    return drawing.snapshot_shapes(pybiadmm.BiclusterPath(steps[0], steps), options, **page)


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
    levels = report_levels(analysis_of(_restored(**fit)), metadata, subject, _sets(sets))
    page.write(path, levels, page.Origin(first=1))


def _sets(given: Any) -> Any:
    """A list's names cross apart from its members, since they can be anything."""
    return dict(zip(*given, strict=True)) if isinstance(given, list) else given


def _predict(fit: Any, X: Given, named: bool) -> pd.DataFrame:
    return _restored(**fit).predict(
        X if named else X._replace(names=(X.names[0], pd.RangeIndex(X.shape[1]))),
        details=True,
        samples="rows",
    )


def _scores(fit: Any) -> dict[str, Any]:
    scores = _restored(**fit).module_scores()
    return {"values": scores.to_numpy(), "modules": scores.columns.to_numpy() + 1}


def _described(fit: Any, options: dict[str, Any], sets: Any) -> Description:
    restored = _restored(**fit)
    enrichment = None if sets is None else restored.enrich(_sets(sets))
    return drawing.description(restored, options | {"enrichment": enrichment})


def _biclusters(fit: Any) -> dict[str, Any]:
    biclusters = analysis_of(restored := _restored(**fit)).biclusters
    rows, columns = restored.biclusters(masks=True)
    return {
        "rows": rows,
        "labels": analysis_of(restored).state.table.labels(1),
        "columns": columns,
        "features": [one.features + 1 for one in biclusters],
        "effect": np.array([one.effect for one in biclusters], float),
        "distinct": np.array([one.distinct for one in biclusters], bool),
    }


JOBS: dict[str, Callable[..., Any]] = {
    "fit": lambda **options: _whole(pybiadmm.bicluster(**options)),
    "cut": lambda fit, **counts: _whole(_restored(**fit).cut(**counts)),
    "markers": lambda fit, top=None: _restored(**fit).markers(top),
    "support": lambda fit, **options: _restored(**fit).support(**options),
    "compare": lambda fit, **options: _restored(**fit).compare(**options),
    "modules": lambda fit: _restored(**fit).modules(),
    "module_scores": _scores,
    "enrich": lambda fit, sets: _restored(**fit).enrich(_sets(sets)),
    "predict": _predict,
    "figure": lambda fit, options, sets=None, **page: drawing.shapes(
        _described(fit, options, sets), **page
    ),
    "snapshots": _snapshots,
    "heatmap_data": lambda fit, options, latin, sets=None: drawing.tables(
        _described(fit, options, sets), latin
    ),
    "module_traits": lambda fit, **options: _restored(**fit).module_traits(**options),
    "biclusters": _biclusters,
    "report": _report,
    "methods": lambda fit: _restored(**fit).methods(),
    "levels": lambda fit: _restored(**fit).levels(),
    "problem": _problem,
    "printed": lambda fit: analysis_of(_restored(**fit)).printed(),
    "details": lambda fit: analysis_of(_restored(**fit)).details(first=1),
    "normalized": lambda fit, z: _restored(**fit).normalized(z=z).to_numpy(),
    "denoised": lambda fit, normalized: _restored(**fit).denoised(normalized).to_numpy(),
    "read": _read,
    "load": _load,
    "save": lambda fit, path: _restored(**fit).save(path),
    "linkage": lambda fit, axis: _restored(**fit).linkage(axis),
    "precompile": lambda: pybiadmm.precompile(),
    "path": _path,
    "simulate": _simulate,
    "all_pairs": _all_pairs,
}
