"""The results folder: its files, and writing them whole."""

from __future__ import annotations

import csv
import io
import json
import os
import re
import shutil
import uuid
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd

from .. import __version__
from .._results.fit import Bicluster
from .report import report

RECORD_VERSION = 1
FILES = (
    "row_clusters.csv",
    "column_clusters.csv",
    "estimate.csv",
    "block_means.csv",
    "heatmap.png",
    "report.html",
    "fit.npz",
    "record.json",  # last, so that it marks a complete set
)


def check_folder(folder: Path, overwrite: bool, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work, a folder that cannot or must not be written."""
    nearest = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    if not nearest.is_dir():
        raise ValueError(f"{nearest} is a file, so it cannot hold the results. Choose another -o.")
    if not os.access(nearest, os.W_OK):
        raise ValueError(f"{nearest} cannot be written. Choose another -o.")
    present = [folder / name for name in FILES if (folder / name).exists()]
    for path in inputs:
        if path and path.exists() and any(path.samefile(other) for other in present):
            raise ValueError(f"The results would replace the input {path}. Choose another -o.")
    if present and not overwrite:
        raise ValueError(
            f"{folder} already holds {present[0].name}. Choose another -o, or pass --overwrite."
        )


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


def _png(figure: Any) -> bytes:
    from matplotlib import pyplot

    stream = io.BytesIO()
    figure.savefig(stream, format="png")
    pyplot.close(figure)
    return stream.getvalue()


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
        "warnings": cautions,
    }


def contents(
    fit: Bicluster, record: dict[str, Any], annotations: pd.DataFrame | None
) -> dict[str, bytes]:
    matplotlib.use("Agg")
    from .. import plot

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the tables carry such names in full
        figures = {"heatmap": _png(plot.heatmap(fit, row_annotations=annotations))}
        if fit.tuning is not None and len(fit.tuning) > 1:
            figures["tuning"] = _png(plot.tuning(fit))
    samples, features = ([_inert(name) for name in fit._names(axis)] for axis in (0, 1))
    columns = {"feature": features, "cluster": fit.column_labels.tolist()}
    if fit.sparsity is not None:
        columns["selected"] = fit.selected_features.tolist()
    for title, cells in fit._context.table.described(1).items():
        columns.setdefault(_inert(title), [_inert(cell) if cell != "-" else cell for cell in cells])
    blocks, estimate = fit._blocks(), zip(samples, fit._solution.expand(), strict=True)
    return {
        "row_clusters.csv": _csv(
            ["sample", "cluster"], zip(samples, fit.row_labels.tolist(), strict=True)
        ),
        "column_clusters.csv": _csv(columns, zip(*columns.values(), strict=True)),
        "estimate.csv": _csv(
            ["sample", *features], ([name, *row.tolist()] for name, row in estimate)
        ),
        "block_means.csv": _csv(blocks, zip(*(v.tolist() for v in blocks.values()), strict=True)),
        "heatmap.png": figures["heatmap"],
        "report.html": report(fit, record, figures).encode(),
        "record.json": (json.dumps(record, indent=2) + "\n").encode(),
    }


def write(folder: Path, files: dict[str, bytes], fit: Bicluster, overwrite: bool) -> None:
    """Write every file aside first, and only then move them in."""
    check_folder(folder, overwrite)
    folder.mkdir(parents=True, exist_ok=True)
    # Not a temporary folder, whose private permissions the files would keep on some systems.
    (staging := folder / f".partial-{uuid.uuid4().hex}").mkdir()
    try:
        for name, data in files.items():
            (staging / name).write_bytes(data)
        fit.save(staging / "fit.npz")
        (folder / FILES[-1]).unlink(missing_ok=True)
        for name in FILES:
            (staging / name).replace(folder / name)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
