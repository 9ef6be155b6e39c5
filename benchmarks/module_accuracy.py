"""The modules and the denoised table of whole tables, as users fit them."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from pybiadmm import Bicluster

from . import scores
from .whole_table_accuracy import Loaded, fitted, over

_WGCNA_FEATURES = 5000  # the most variable, which fill one of its blocks


def _labels(fit: Bicluster) -> np.ndarray:
    return np.where(fit.modules().background, -1, fit.column_labels)


def _ours(table: Loaded, X: np.ndarray) -> np.ndarray:
    return _labels(fitted(X, table, n_jobs=1))


def _wgcna(table: Loaded, X: np.ndarray) -> np.ndarray:
    """Give WGCNA our normalised table. The features that it is not given are background."""
    values = fitted(X, table, n_jobs=1).normalized()
    values = values.fillna(values.mean()).to_numpy()
    kept = np.argsort(-values.var(axis=0), kind="stable")[:_WGCNA_FEATURES]
    kept = np.sort(kept[values[:, kept].std(axis=0) > 1e-9])
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "in"), Path(folder, "out")
        values[:, kept].T.tofile(given)
        script = Path(__file__).with_name("wgcna.R")
        subprocess.run(
            ["Rscript", script, given, found, str(len(X))], check=True, capture_output=True
        )
        labels = np.full(X.shape[1], -1)
        labels[kept] = np.loadtxt(found, dtype=int) - 1
    return labels


def _has_wgcna() -> bool:
    check = ["Rscript", "-e", "library(WGCNA)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode
    )


def _of_programmes(table: Loaded, method: Callable[..., np.ndarray]) -> dict[str, float]:
    X, modules_of = table["X"].astype(float), partial(method, table)
    labels = modules_of(X)
    found, lost = scores.programmes(table, labels)
    return {
        "programmes found": found,
        "their genes in the background": lost,
        "steadiness": scores.steadiness(modules_of, X, labels),
    }


def programmes(data: Path | None, _: range) -> pd.DataFrame:
    """Known programmes among the modules of whole tables, beside WGCNA."""
    methods = {"biADMM": _ours}
    if _has_wgcna():
        methods["WGCNA"] = _wgcna
    else:
        print("WGCNA is not installed, so it is left out.")
    means = {
        name: over(data, "modules", _of_programmes, method=method).iloc[:, -3:].mean()
        for name, method in methods.items()
    }
    return pd.DataFrame(means).map("{:.3f}".format).reset_index(names="score")


def _of_checkerboard(table: Loaded) -> dict[str, float]:
    fit = fitted(scores.usable(table)[0], table, n_jobs=1)
    rows, module_scores, found = fit.row_labels, fit.module_scores(), {}
    if len(rows) >= 20 and module_scores.size:
        found["share of modules of one sample"] = scores.of_one_sample(module_scores)
    if not rows.any():
        return found
    markers = fit.markers(3).query("auc >= 0.9")
    found["least membership of a top marker"] = fit.modules().membership[markers.feature].min()
    found["explained, normalised"] = scores.explained(fit.normalized(), fit.denoised(True), rows)
    units = "proportions" if fit.compositional else "the table's units"
    return found | {f"explained, in {units}": scores.explained(fit.data, fit.denoised(), rows)}


def denoised(data: Path | None, _: range) -> pd.DataFrame:
    """How well the modules and the denoised table describe whole tables."""
    table = over(data, "whole", _of_checkerboard).filter(regex="^share of|^least|^explained")
    found = table.agg(["count", "min", "median", "max"]).T
    return found.map("{:.3g}".format).reset_index(names="measure")
