"""Accuracy on whole, unprepared tables, and on tables with knowledge about their features.

`whole/` and `modules/` in the data folder each have an `index.csv` and an `.npz` for each table.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score

from pybiadmm import Bicluster, bicluster

from . import scores
from .plain_weights_accuracy import NEIGHBORS

_MOST_CELLS = 1_000_000  # of a whole table that gets the neighbour weights; more take minutes
Loaded = dict[str, np.ndarray]


def index_of(data: Path | None, folder: str) -> pd.DataFrame:
    if data is None or not (data / folder / "index.csv").exists():
        raise SystemExit(f"Pass --data with a folder that holds {folder}/index.csv.")
    return pd.read_csv(data / folder / "index.csv", index_col="name")


def loaded(data: Path | None, folder: str, name: str) -> Loaded:
    with np.load(Path(str(data), folder, f"{name}.npz")) as file:
        return dict(file)


def fitted(X: Any, table: Loaded, **options: Any) -> Bicluster:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*negative entries")
        return bicluster(X, compositional=str(table.get("kind")) == "microbiome", **options)


def over(
    data: Path | None, folder: str, measure: Callable[..., Any], **options: Any
) -> pd.DataFrame:
    """Return the index of a folder, with what `measure` finds in each table."""
    index = index_of(data, folder)
    jobs = (delayed(measure)(loaded(data, folder, name), **options) for name in index.index)
    return index.join(pd.DataFrame(Parallel(-1)(jobs), index.index))


def best_level(fit: Bicluster, score: Callable[[np.ndarray], float]) -> float:
    return max(score(fit.cut(rows=count).row_labels) for count in fit.levels().n_clusters)


def of_samples(table: Loaded, **options: Any) -> dict[str, float]:
    X, kept = scores.usable(table)
    fit, auto = fitted(X, table, **options), fitted(X, table, transform="auto", **options)
    found = {
        "ours": scores.sample_score(table, kept, fit.row_labels),
        "best level": best_level(fit, partial(scores.sample_score, table, kept)),
        "modules": fit.module_scores().shape[1],
        "background": fit.modules().background.mean(),
        "same with auto": fit.labels_frame().equals(auto.labels_frame()),
    }
    if str(table["kind"]) in ("smallstudy", "cohort") and not (X % 1).any():
        found["shown"] = scores.shown(X, fit.row_labels, fit.column_labels)
    return found


def of_features(table: Loaded, **options: Any) -> dict[str, float]:
    kept = scores.scored_features(table)
    fit = fitted(table["X"][:, kept], table, **options)
    return {
        "ours": scores.module_score(table, kept, fit.column_labels),
        "modules": fit.n_clusters[1],
    }


def whole(data: Path | None, _: range) -> pd.DataFrame:
    """The sample clusters beside the peers', whose figures come with the data."""
    table = over(data, "whole", of_samples)
    print(f"Shown, on {table.shown.count()} bulk count tables: {table.shown.mean():.3f}")
    print(f"Same labels with transform='auto': {table['same with auto'].sum()} of {len(table)}")
    print(f"Medians: {table[['modules', 'background']].median().round(2).to_dict()}")
    groups = {"all": table, **dict(list(table.groupby("kind")))}
    groups["with a scanpy score"] = table[table.ari_scanpy.notna()]
    columns = [
        "ours",
        "best level",
        "ari_leiden",
        "ari_ward_silhouette",
        "ari_ward_told_k",
        "ari_scanpy",
    ]
    lines = {f"{name}, {len(own)}": own[columns].mean(skipna=False) for name, own in groups.items()}
    return pd.DataFrame(lines).T.map("{:.3f}".format).reset_index(names="tables")


def _of_leiden(X: np.ndarray, score: Callable[[np.ndarray], float]) -> dict[str, float]:
    """Run scanpy's neighbours and Leiden at five resolutions, on logs if the values are counts."""
    import scanpy

    cells = scanpy.AnnData(X.astype(np.float32))
    if not (X % 1).any():
        scanpy.pp.normalize_total(cells)
        scanpy.pp.log1p(cells)
    scanpy.pp.neighbors(cells)
    found = {}
    for resolution in (0.05, 0.1, 0.2, 0.5, 1.0):
        scanpy.tl.leiden(cells, resolution, flavor="igraph", n_iterations=2)
        found[f"Leiden at {resolution}"] = score(cells.obs.leiden.cat.codes.to_numpy())
    return found


def _of_cells(table: Loaded) -> dict[str, float]:
    X, kept = scores.usable(table)
    fit, fewer = fitted(X, table), fitted(X[1:], table)
    return _of_leiden(X, partial(scores.sample_score, table, kept)) | {
        "ours": scores.sample_score(table, kept, fit.row_labels),
        "clusters": fit.n_clusters[0],
        "agreement without one cell": adjusted_rand_score(fit.row_labels[1:], fewer.row_labels),
    }


def large(data: Path | None, _: range) -> pd.DataFrame:
    """Tables with more cells than are in the convex problem."""
    table = over(data, "large", _of_cells)
    table = table.filter(regex="^Leiden|^ours$|^clusters$|^agreement")
    table.loc["mean"] = table.mean()
    return table.reset_index()


def _of_classes(table: Loaded) -> dict[str, float]:
    """Fit each of the three largest classes alone; in a crossed design, cells of both factors."""
    X, kept = scores.usable(table)
    classes = pd.Series(np.char.add(table["y"], table.get("y2", ""))[kept])
    sizes = classes.value_counts()
    parts = [X[classes == name] for name in sizes[sizes >= 6].index[:3]]
    fits = [fitted(part[:, ~np.isnan(part).all(axis=0)], table) for part in parts]
    return {
        "fitted": len(fits),
        "left whole": sum(fit.n_clusters[0] == 1 for fit in fits),
        "called distinct": sum(fit.levels().distinct[0] for fit in fits),
    }


def classes(data: Path | None, _: range) -> pd.DataFrame:
    """Single classes, in which a distinct cluster is either a subtype or a false finding."""
    table = over(data, "whole", _of_classes).groupby("kind")
    found = table[["fitted", "left whole", "called distinct"]].sum()
    found.loc["all"] = found.sum()
    return found.reset_index()


def modules(data: Path | None, _: range) -> pd.DataFrame:
    """The feature clusters against gene sets and known partitions."""
    table = over(data, "modules", of_features)
    print(f"At or above Leiden: {(table.ours >= table.score_leiden).sum()} of {len(table)}")
    columns = ["ours", "score_leiden", "score_wgcna", "score_ica", "modules"]
    return table.groupby("sort")[columns].mean().map("{:.3f}".format).reset_index()


def _with_neighbors(table: Loaded) -> dict[str, float]:
    if "sort" in table:
        return of_features(table, transform="auto", **NEIGHBORS)
    X, kept = scores.usable(table)
    if X.size > _MOST_CELLS:
        return {}
    fit = fitted(X, table, transform="auto", **NEIGHBORS)
    found = {"ours": scores.sample_score(table, kept, fit.row_labels), "modules": fit.n_clusters[1]}
    usual = scores.sample_score(table, kept, fitted(X, table).row_labels)
    return found | {"gap": fit.gap, "default": usual}


def neighbors(data: Path | None, _: range) -> pd.DataFrame:
    """Both folders with the "neighbors" weights, after the automatic transform."""
    tables = over(data, "whole", _with_neighbors).assign(sort="whole")
    print(f"{tables.gap.count()} whole tables: worst gap {tables.gap.max():.1e}")
    print(f"The default scores {tables.default.mean():.3f} on those")
    tables = pd.concat([tables, over(data, "modules", _with_neighbors)])
    found = tables.groupby("sort").agg(score=("ours", "mean"), most_clusters=("modules", "max"))
    return found.map("{:.3g}".format).reset_index()
