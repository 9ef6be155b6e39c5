"""How well the local biclusters recover known classes, beside ICA and UnPaSt."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from sklearn.cluster import KMeans
from sklearn.decomposition import FastICA
from sklearn.metrics import silhouette_score

from . import scores
from .whole_table_accuracy import Loaded, fitted, over

_FEATURES = 2000  # the most informative, which the peers are given


def _ica(normalised: pd.DataFrame) -> np.ndarray:
    """Cut each of up to 20 components in two."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ica = FastICA(min(20, len(normalised) // 3), random_state=0).fit(normalised.T)
        cut = KMeans(2, n_init=5, random_state=0)
        return np.array([cut.fit_predict(own[:, None]) for own in ica.mixing_.T])


def _ward(normalised: pd.DataFrame) -> np.ndarray:
    """Return Ward's clusters, with their number chosen by the silhouette."""
    cuts = hierarchy.cut_tree(hierarchy.ward(normalised), range(2, min(16, len(normalised)))).T
    labels = max(cuts, key=lambda labels: silhouette_score(normalised, labels))
    return np.arange(labels.max() + 1)[:, None] == labels


def _unpast(normalised: pd.DataFrame) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        normalised.add_prefix("s", axis=0).add_prefix("f").T.to_csv(f"{folder}/x.tsv", sep="\t")
        command = ["unpast", "--exprs", "x.tsv", "--out_dir", "out", "--no_binary_save"]
        one_thread = os.environ | {"OMP_NUM_THREADS": "1"}
        subprocess.run(command, cwd=folder, capture_output=True, env=one_thread)
        tables = [
            pd.read_csv(own, sep="\t", comment="#") for own in Path(folder).rglob("*biclusters.tsv")
        ]
    sets = [own.split() for table in tables for own in table.get("samples", ())]
    return np.array([[f"s{i}" in own for i in normalised.index] for own in sets]).reshape(
        -1, len(normalised)
    )


def _of_table(table: Loaded) -> dict[str, float]:
    X, kept = scores.usable(table)
    if not (20 <= len(X) <= 1000 and X.shape[1] >= 300):
        return {}
    fitted(X[:, :300], table).biclusters()
    start, fit = time.perf_counter(), fitted(X, table)
    middle, (rows, _) = time.perf_counter(), fit.biclusters(masks=True)
    added = (time.perf_counter() - middle) / (middle - start)
    clusters, normalised = (
        np.arange(fit.n_clusters[0])[:, None] == fit.row_labels,
        fit._state.normalised,
    )
    best = pd.DataFrame(normalised.scaled(normalised.screen.top(_FEATURES)))
    found = {
        "clusters": clusters,
        "with biclusters": np.vstack([clusters, rows]),
        "biclusters alone": rows,
        "ICA": (ica := _ica(best)),
        "Ward with ICA": np.vstack(
            [_ward(pd.DataFrame(normalised.values[:, normalised.screen.top(_FEATURES)])), ica]
        ),
    }
    found |= {"UnPaSt": _unpast(best)} if shutil.which("unpast") else {}
    recovered = {name: scores.recovered(table, kept, own) for name, own in found.items()}
    return recovered | {"biclusters": len(rows), "time over the fit's": added}


def recovered(data: Path | None, _: range) -> pd.DataFrame:
    """The whole tables of 20 to 1,000 samples and 300 features or more."""
    if not shutil.which("unpast"):
        print("UnPaSt is left out: its command is not on the PATH.")
    table = over(data, "whole", _of_table).loc[:, "clusters":].dropna()
    print(f"{len(table)} tables")
    return table.agg(["mean", "max"]).map("{:.3f}".format).reset_index(names="")
