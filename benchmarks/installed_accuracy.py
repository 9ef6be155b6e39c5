"""Accuracy on real tables that come with installable packages, so that anyone can repeat it."""

from __future__ import annotations

import importlib.util
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn import datasets as bundled
from sklearn.cluster import AgglomerativeClustering
from sklearn.metrics import adjusted_rand_score, silhouette_score

from pybiadmm import bicluster

from . import datasets


def _tables() -> Iterator[tuple[str, Any, Any, bool]]:
    """Yield each table's name, values and classes, and whether it is a composition."""
    for name in ("wine", "breast_cancer", "iris", "digits"):
        yield f"scikit-learn: {name}", *getattr(bundled, f"load_{name}")(return_X_y=True), False
    if importlib.util.find_spec("scanpy"):
        import scanpy

        cells = scanpy.datasets.pbmc68k_reduced()
        yield "scanpy: pbmc68k_reduced", cells.raw.X.toarray(), cells.obs.bulk_labels, False
    else:
        print("The blood cells are left out: scanpy is not installed.")
    if found := datasets.global_patterns():
        yield "phyloseq: GlobalPatterns", *found, True


def installed(_data: Path | None, _seeds: range) -> pd.DataFrame:
    """Ward's method is given the 1,000 most variable features of our normalised table."""
    lines = []
    for name, X, classes, compositional in _tables():
        fit, joint = (bicluster(X, compositional=compositional, joint=j) for j in (False, True))
        values = fit.normalized().to_numpy()
        values = values[:, np.argsort(-values.var(axis=0))[:1000]]
        cuts = {k: AgglomerativeClustering(k).fit_predict(values) for k in range(2, 16)}
        found = {
            "default": fit.row_labels,
            "joint": joint.row_labels,
            "Ward, K by silhouette": max(
                cuts.values(), key=lambda one: silhouette_score(values, one)
            ),
            "Ward, told K": cuts[len(set(classes))],
        }
        scores = {way: adjusted_rand_score(classes, labels) for way, labels in found.items()}
        lines.append({"table": name, **scores})
    return pd.DataFrame(lines)
