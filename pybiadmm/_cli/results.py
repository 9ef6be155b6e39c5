"""The contents of the result files."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._base.threads import submit
from .._base.version import __version__
from .._display.content import Findings
from .._findings.denoised import Denoised
from .._results import storage
from .._results.fit import Bicluster, analysis_of
from . import pictures
from .folder import Files

_ROUNDED = 1_000_000  # module scores, beyond which all their digits would take too long
RECORD_VERSION = 1


def _inert(name: Any) -> str:
    """Mark a name that a spreadsheet would run as a formula with a leading apostrophe."""
    text = str(name)
    return "'" + text if re.match(r"\s*[=+\-@]|[\t\r]", text) else text


def _csv(header: Iterable[Any], lines: Iterable[Iterable[Any]]) -> bytes:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(header)
    writer.writerows(lines)
    text = stream.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def _frame(frame: pd.DataFrame) -> bytes:
    columns = (
        column.tolist()
        if column.dtype.kind in "biuf"
        else [_inert(c) if isinstance(c, str) else c for c in column]
        for _, column in frame.items()
    )
    return _csv(frame, zip(*columns, strict=True))


def tuning(fit: Bicluster) -> Files:
    if fit.tuning is None or len(fit.tuning) < 2:
        return {}
    pictures.load_plotting()
    from .. import plot

    return pictures.files_of(plot.tuning(fit), "tuning", ["png"])


def _problem(fit: Bicluster, axis: int) -> dict[str, float] | None:
    """Describe the convex problem that decided an axis, if its level is the automatic one."""
    decided = analysis_of(fit).state.joint or analysis_of(fit).state.has_path(axis)
    solution = analysis_of(fit).state.clusterings()[axis].solution if decided else None
    if solution is None or solution.gamma != fit.gamma[axis]:
        return None
    return {
        "size": len(solution.members),
        "gamma": solution.gamma,
        "gap": solution.gap,
        "strays": solution.unassigned,
    }


def record(
    fit: Bicluster, reading: str, settings: dict[str, Any], cautions: list[str]
) -> dict[str, Any]:
    chosen = "gamma n_clusters criterion sparsity transform notes".split()
    return {
        "format": "biadmm-record",
        "format_version": RECORD_VERSION,
        "biadmm_version": __version__,
        "input": {
            "samples": len(fit.row_labels),
            "features": len(fit.column_labels),
            "reading": reading,
        },
        "settings": settings,
        "result": {name: getattr(fit, name) for name in chosen},
        "certificate": {
            name: getattr(fit, name) for name in ("objective", "gap", "converged", "n_iter")
        },
        "problems": {axis: _problem(fit, index) for index, axis in enumerate(("rows", "columns"))},
        "levels": [
            {
                "n_clusters": one.n_clusters,
                "distinct": one.distinct,
                "p_value": None if np.isnan(one.p_value) else one.p_value,
            }
            for one in analysis_of(fit).levels
        ],
        "warnings": cautions,
    }


def _members(biclusters: pd.DataFrame) -> pd.DataFrame:
    lines = [
        (k, axis, name)
        for k, samples, features in biclusters[["samples", "features"]].itertuples()
        for axis, names in (("sample", samples), ("feature", features))
        for name in names
    ]
    return pd.DataFrame(lines, columns=["bicluster", "axis", "name"])


def _frames(
    fit: Bicluster, findings: Findings, predictions: pd.DataFrame | None
) -> dict[str, pd.DataFrame]:
    scores = fit.module_scores()
    scores = scores.astype(float).round(5) if scores.size > _ROUNDED else scores
    frames = {
        "markers": findings.markers,
        "modules": fit.modules().rename_axis("feature").reset_index(),
        "module_scores": scores.add_prefix("M").rename_axis("sample").reset_index(),
        "biclusters": findings.biclusters,
        "bicluster_members": _members(fit.biclusters()),
        "comparison": findings.comparison.drop(columns="table")
        if len(findings.comparison)
        else None,
        "module_traits": findings.traits
        if findings.traits is not None and len(findings.traits)
        else None,
        "support": findings.support,
        "enrichment": findings.enrichment,
        "predictions": predictions,
    }
    return {name: frame for name, frame in frames.items() if frame is not None}


def tables(fit: Bicluster, findings: Findings, predictions: pd.DataFrame | None) -> Files:
    """Return the tables and the methods, by the names of their files."""
    samples, features = ([_inert(name) for name in analysis_of(fit).names(axis)] for axis in (0, 1))
    columns = {"feature": features, "cluster": fit.column_labels.tolist()}
    if fit.sparsity is not None:
        columns["selected"] = fit.selected_features.tolist()
    for title, cells in analysis_of(fit).state.table.described(1).items():
        columns.setdefault(_inert(title), [_inert(cell) if cell != "-" else cell for cell in cells])
    blocks = analysis_of(fit).blocks()
    return {
        "row_clusters.csv": _csv(
            ["sample", "cluster"], zip(samples, fit.row_labels.tolist(), strict=True)
        ),
        "column_clusters.csv": _csv(columns, zip(*columns.values(), strict=True)),
        "block_means.csv": _csv(blocks, zip(*(v.tolist() for v in blocks.values()), strict=True)),
        "summary.txt": (fit.summary() + "\n").encode(errors="replace"),
        "methods.txt": (findings.methods + "\n").encode(errors="replace"),
        **{
            f"{name}.csv": _frame(frame)
            for name, frame in _frames(fit, findings, predictions).items()
        },
    }


def _matrix(fit: Bicluster, numbers: Callable[[int], bytes]) -> Iterator[bytes]:
    """Yield the lines of a table that is shaped like the data, given each sample's `numbers`."""
    table = analysis_of(fit).state.table
    names = [_inert(name) for name in table.names(0)]
    header = _csv(["sample", *map(_inert, table.names(1))], ())
    marked = header.startswith(codecs.BOM_UTF8) or all(name.isascii() for name in names)
    yield header if marked else codecs.BOM_UTF8 + header
    for sample, name in enumerate(names):
        yield '"{}"'.format(name.replace('"', '""')).encode()
        yield numbers(sample)


def estimate(fit: Bicluster) -> Iterator[bytes]:
    """Yield the lines of estimate.csv. Each cluster's is formatted once."""
    if analysis_of(fit).state.joint:
        values = Denoised(*analysis_of(fit).state.profiles, analysis_of(fit).state.depths())
        line = b",%.17g" * values.by_cluster.shape[1] + b"\n"
        return _matrix(fit, lambda i: line % tuple(values.rows(slice(i, i + 1))[0].tolist()))
    blocks, rows, columns = analysis_of(fit).state.solution[:3]

    @lru_cache(maxsize=10_000_000 // len(columns) + 1)
    def of_cluster(cluster: int) -> bytes:
        texts = np.array([f",{value!r}" for value in blocks[cluster].tolist()], object)
        return ("".join(texts[columns]) + "\n").encode()

    return _matrix(fit, lambda sample: of_cluster(int(rows[sample])))


def denoised(fit: Bicluster) -> Iterator[bytes]:
    """Yield the lines of denoised.csv, to eight significant digits."""
    values = analysis_of(fit).denoised(False)
    line = b",%.8g" * values.by_cluster.shape[1] + b"\n"
    return _matrix(fit, lambda i: line % tuple(values.rows(slice(i, i + 1))[0].tolist()))


def saved(fit: Bicluster) -> Future[bytes]:
    """Begin to make fit.npz, since compressing leaves this thread free."""
    _ = (
        analysis_of(fit).state.clusterings(),
        analysis_of(fit).state.solved,
    )  # so that only this thread computes them
    return submit(storage.packed, analysis_of(fit).state, True)
