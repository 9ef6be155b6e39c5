"""Accuracy on real data with known sample classes."""

from __future__ import annotations

from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from sklearn import datasets
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import scale

from pybiadmm import bicluster
from pybiadmm.simulate import compositions

from .datasets import global_patterns
from .simulation_accuracy import cell_ari
from .timed_problems import matrix


def real(data: Path | None, seeds: range) -> pd.DataFrame:
    """Fit each table whole, and then on random 90% of its samples and 85% of its features."""
    tables: dict[str, Any] = {}
    for name in ("lung", "tcga_breast"):
        if (table := matrix(data, name)) is not None:
            tables[name] = table.to_numpy(), table.index.to_numpy()
    tables["GlobalPatterns"] = global_patterns()
    for name in ("breast_cancer", "wine"):
        X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
        tables[f"{name}, standardised"] = scale(X), y
    lines = []
    for name, (X, y) in ((name, table) for name, table in tables.items() if table):
        options, parts = {"compositional": name == "GlobalPatterns"}, []
        fit = bicluster(X, **options)
        for rng in map(np.random.default_rng, seeds):
            rows, columns = rng.random(len(X)) < 0.9, rng.random(X.shape[1]) < 0.85
            parts.append(
                adjusted_rand_score(y[rows], bicluster(X[rows][:, columns], **options).row_labels)
            )
        found = {
            "clusters": "{} x {}".format(*fit.n_clusters),
            "ARI": adjusted_rand_score(y, fit.row_labels),
        }
        lines.append(
            {"data": name, "classes": len(set(y)), **found, "ARI on subsets": np.mean(parts)}
        )
    return pd.DataFrame(lines)


def _log_ratio(shares: np.ndarray) -> np.ndarray:
    logs = np.log(shares + shares[shares > 0].min() / 2)
    return logs - logs.mean(axis=1, keepdims=True)


def transforms(_: Path | None, seeds: range) -> pd.DataFrame:
    """Compare the scales on which compositional weights could be built."""
    candidates = {
        "none": np.copy,
        "standardised": scale,
        "square root": np.sqrt,
        "cube root": np.cbrt,
        "log-ratio": _log_ratio,
    }
    lines = []
    for name, transform in candidates.items():
        line = {"weights from": name}
        with mock.patch("pybiadmm._prepare.scale.evened", transform):
            draws = [compositions(random_state=seed) for seed in seeds]
            line["simulated, cells"] = np.mean(
                [cell_ari(d, bicluster(d.X, compositional=True)) for d in draws]
            )
            if table := global_patterns():
                X, y = table
                for title, kept in (
                    ("whole", X),
                    ("top 200", X[:, np.argsort(-X.sum(axis=0))[:200]]),
                ):
                    labels = bicluster(kept, compositional=True, tol=1e-4).row_labels
                    line[f"GlobalPatterns {title}"] = adjusted_rand_score(y, labels)
        lines.append(line)
    return pd.DataFrame(lines)
