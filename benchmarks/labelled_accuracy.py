"""Accuracy on a folder of real tables with known sample classes, beside the peers.

The folder has an `index.csv` of names and kinds, and for each name an `.npz` with `X` and `y`,
and perhaps `raw`: the same cells before they were prepared.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.cluster.hierarchy import fcluster
from sklearn.metrics import adjusted_rand_score

from pybiadmm import Bicluster, bicluster

from .whole_table_accuracy import best_level

_PEERS = {
    "ari_leiden": "PCA and Leiden",
    "ari_kmeans_silhouette": "k-means, K by silhouette",
    "ari_ward_silhouette": "Ward, K by silhouette",
    "ari_ward_told_k": "Ward, told K",
}


class Labelled(NamedTuple):
    name: str
    kind: str
    X: np.ndarray
    y: np.ndarray
    raw: np.ndarray | None

    def fit(self, X: np.ndarray | None = None, **options: Any) -> Bicluster:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*negative cells")
            X = self.X if X is None else X
            return bicluster(X, compositional=self.kind == "microbiome", **options)

    def ari(self, X: np.ndarray | None = None, **options: Any) -> float:
        return adjusted_rand_score(self.y, self.fit(X, **options).row_labels)


def index_of(data: Path | None) -> pd.DataFrame:
    if data is None or not (data / "labelled" / "index.csv").exists():
        raise SystemExit("Pass --data with a folder that holds labelled/index.csv.")
    return pd.read_csv(data / "labelled" / "index.csv", index_col="name")


def sets(data: Path | None) -> Iterator[Labelled]:
    for name, kind in index_of(data).kind.items():
        with np.load(Path(str(data), "labelled", f"{name}.npz")) as file:
            yield Labelled(name, kind, file["X"], file["y"], file.get("raw"))


def _over(data: Path | None, measure: Callable[..., dict[str, float]], *args: Any) -> pd.DataFrame:
    tables = list(sets(data))
    lines = Parallel(-1)(delayed(measure)(one, *args) for one in tables)
    return pd.DataFrame(lines, [one.name for one in tables])


def _by_kind(scores: pd.DataFrame, data: Path | None) -> pd.DataFrame:
    table = scores.groupby(index_of(data).kind).mean().T
    table.insert(0, "all", scores.mean())
    return table.map("{:.3f}".format).rename_axis("method").reset_index()


def _default(one: Labelled, seeds: range) -> dict[str, float]:
    fit, n, agreements = one.fit(), len(one.y), []
    for rng in map(np.random.default_rng, seeds):
        kept = np.sort(rng.permutation(n)[: round(0.9 * n)])
        agreements.append(
            adjusted_rand_score(fit.row_labels[kept], one.fit(one.X[kept]).row_labels)
        )
    tree, told = fit.linkage("rows"), fit.cut(rows=len(set(one.y)))
    cuts = (fcluster(tree, count, "maxclust") for count in range(1, min(n, 50)))
    return {
        "bicluster(X)": adjusted_rand_score(one.y, fit.row_labels),
        "best of its levels": best_level(fit, partial(adjusted_rand_score, one.y)),
        "cut, told K": adjusted_rand_score(one.y, told.row_labels),
        "best cut of the linkage": max(adjusted_rand_score(one.y, cut) for cut in cuts),
        "agreement after dropping 10%": float(np.mean(agreements)),
        "feature clusters": fit.n_clusters[1],
    }


def accuracy(data: Path | None, seeds: range) -> pd.DataFrame:
    """The default beside the peers, whose figures come with the data."""
    scores = _over(data, _default, seeds)
    print(f"Feature clusters: {scores.pop('feature clusters').describe().round().to_dict()}")
    return _by_kind(scores.join(index_of(data)[list(_PEERS)].rename(columns=_PEERS)), data)


def _plain(one: Labelled) -> dict[str, float]:
    lines = {"default": one.ari()}
    for rule in ("neighbors", "paper"):
        lines[rule] = one.ari(weights=rule)
    return lines


def plain(data: Path | None, _: range) -> pd.DataFrame:
    """The default beside the plain convex problem, with either rule for its weights."""
    return _by_kind(_over(data, _plain), data)


def _raw(one: Labelled) -> dict[str, float]:
    if one.raw is None:
        return {}
    return {
        "prepared": one.ari(),
        "raw": one.ari(one.raw),
        "auto": one.ari(one.raw, transform="auto"),
    }


def raw(data: Path | None, _: range) -> pd.DataFrame:
    """Raw values as they are, and with transform="auto", against their prepared form."""
    table = _over(data, _raw).dropna()
    table.loc["mean"] = table.mean()
    return table.rename_axis("set").reset_index()
