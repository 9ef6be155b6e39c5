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
from sklearn.utils.extmath import randomized_svd

from pybiadmm import Bicluster

from . import scores
from .whole_table_accuracy import Loaded, fitted, over

_FEW_SAMPLES = 20


def _labels(fit: Bicluster) -> np.ndarray:
    return np.where(fit.modules().background, -1, fit.column_labels)


def _ours(table: Loaded, X: np.ndarray) -> np.ndarray:
    return _labels(fitted(X, table, n_jobs=1))


def _wgcna(table: Loaded, X: np.ndarray) -> np.ndarray:
    """Give WGCNA our normalised table. Constant features are background."""
    values = fitted(X, table, n_jobs=1).normalized()
    values = values.fillna(values.mean()).to_numpy()
    kept = np.flatnonzero(values.std(axis=0) > 1e-9)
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


def _most_variable(table: Loaded) -> Loaded:
    """Keep 5,000 features, which fill one of WGCNA's blocks, and cut the gene sets to them."""
    kept = scores.scored_features(table)
    inside = np.isin(table["feature_index"], kept)
    return table | {
        "X": table["X"][:, kept],
        "set_index": table["set_index"][inside],
        "feature_index": kept.searchsorted(table["feature_index"][inside]),
    }


def _of_programmes(
    table: Loaded, method: Callable[..., np.ndarray], whole: bool
) -> dict[str, float]:
    if table["sort"] != "genesets" or len(table["X"]) < 30:
        return {}
    table = table if whole else _most_variable(table)
    X, modules_of = table["X"].astype(float), partial(method, table)
    labels = modules_of(X)
    found, lost = scores.programmes(table, labels)
    return {
        "programmes found": found,
        "their genes in the background": lost,
        "steadiness": scores.steadiness(modules_of, X, labels),
    }


def programmes(data: Path | None, _: range) -> pd.DataFrame:
    """Known programmes among the modules, beside WGCNA on the same features."""
    methods = {"biADMM, all features": (_ours, True), "biADMM": (_ours, False)}
    if _has_wgcna():
        methods["WGCNA"] = _wgcna, False
    else:
        print("WGCNA is not installed, so it is left out.")
    means = {
        name: over(data, "modules", _of_programmes, method=method, whole=whole).iloc[:, -3:].mean()
        for name, (method, whole) in methods.items()
    }
    return pd.DataFrame(means).map("{:.3f}".format).reset_index(names="score")


def _of_support(table: Loaded) -> dict[str, float]:
    """Shuffling each feature leaves noise, which is then cut into six modules."""
    X, rng, found = table["X"].astype(float), np.random.default_rng(0), {}
    if table["sort"] != "genesets" or len(X) < 30:
        return {}
    known = scores.programme_genes(table)
    for name, part in (("all", X), (_FEW_SAMPLES, rng.permutation(X)[:_FEW_SAMPLES])):
        fit = fitted(part, table, n_jobs=1)
        labels, jaccards = _labels(fit), fit.support(10, axis="columns", n_jobs=1).jaccard
        homes = [pd.Series(labels[genes]).value_counts(normalize=True) for genes in known]
        modules = {home.index[0] for home in homes if home.iloc[0] >= 0.5} - {-1}
        found[f"modules of programmes, {name} samples"] = (jaccards[list(modules)] >= 0.6).mean()
    noise = fitted(rng.permuted(X[:, :2000], axis=0), table, n_clusters=(None, 6), n_jobs=1)
    jaccards = noise.support(10, axis="columns", n_jobs=1).jaccard  # NaN in the background
    return found | {"modules of noise": (jaccards >= 0.6).mean()}


def support(data: Path | None, _: range) -> pd.DataFrame:
    """The share of modules with a Jaccard index of 0.6 or more."""
    table = over(data, "modules", _of_support).filter(regex="^modules of")
    return table.agg(["count", "mean"]).T.reset_index(names="supported")


def _held_out(table: Loaded) -> dict[str, float]:
    """Hide a tenth of the normalised entries, and score the gain over the features' means."""
    values = fitted(scores.usable(table)[0], table, n_jobs=1).normalized().to_numpy()
    values = values[:, np.argsort(-np.nanvar(values, axis=0), kind="stable")[:2000]]
    hidden = np.random.default_rng(0).random(values.shape) < 0.1
    hidden &= ~(hidden | np.isnan(values)).all(axis=0)
    means = np.nanmean(seen := np.where(hidden, np.nan, values), axis=0)
    fit = fitted(seen - means, {}, transform="center", n_jobs=1)
    low_rank = np.zeros_like(values)
    for _ in range(10):
        filled = np.where(np.isnan(seen), low_rank, seen - means)
        left, lengths, right = randomized_svd(filled, max(fit.n_clusters[0] - 1, 1), random_state=0)
        low_rank = left * lengths @ right
    errors = (values - means)[hidden]
    return {
        f"held-out gain of {name}": 1
        - np.nansum((errors - own[hidden]) ** 2) / np.nansum(errors**2)
        for name, own in (("denoised()", np.asarray(fit.denoised(True))), ("an SVD", low_rank))
    }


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
    table = table.join(over(data, "whole", _held_out).filter(regex="^held-out"))
    found = table.agg(["count", "min", "median", "mean", "max"]).T
    return found.map("{:.3g}".format).reset_index(names="measure")
