"""Scores against known samples and features. Chance is 0, and a perfect answer 1."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

Array = np.ndarray


def usable(data: Any) -> tuple[Array, Array]:
    """Return X without empty samples and wholly missing features, and the samples kept."""
    X = data["X"].astype(float)
    kept = np.nansum(np.abs(X), axis=1) > 0
    return X[kept][:, ~np.isnan(X[kept]).all(axis=0)], kept


def sample_score(data: Any, kept: Array, labels: Array) -> float:
    """The ARI. In a design with two factors, either factor or their crossing is right."""
    truths = [data["y"]]
    if "y2" in data:
        truths += [data["y2"], np.char.add(data["y"], data["y2"])]
    return max(adjusted_rand_score(truth[kept], labels) for truth in truths)


def scored_features(data: Any) -> Array:
    """The 5,000 features that vary most on a log scale."""
    X, values = data["X"].astype(float), str(data["values"])
    if values == "counts":
        X = X / X.sum(1, keepdims=True) * np.median(X.sum(1))
    if values in ("counts", "intensities"):
        X = np.log2(np.maximum(X, 20) if X.min() < 0 else X + (X.min() == 0))
    spread = np.where(np.isnan(X).mean(0) < 0.5, np.nanvar(X, 0), 0)
    return np.sort(np.argsort(-spread, kind="stable")[: min(5000, (spread > 1e-12).sum())])


def _best_matches(sets: Any, labels: Array) -> Array:
    """Each set's best F1 with a cluster, and each cluster's with a set, averaged by size."""
    codes = np.unique(labels, return_inverse=True)[1]
    members = sparse.csr_matrix((np.ones(len(codes)), (np.arange(len(codes)), codes)))
    set_sizes, sizes = np.asarray(sets.sum(1)).ravel(), np.bincount(codes)
    f1 = 2 * (sets @ members).toarray() / np.add.outer(set_sizes, sizes)
    return np.array(
        [np.average(f1.max(1), weights=set_sizes), np.average(f1.max(0), weights=sizes)]
    )


def module_score(data: Any, kept: Array, labels: Array) -> float:
    """The ARI for a partition; for gene sets, both best matches' harmonic mean, above chance."""
    if data["sort"] == "partition":
        truth = data["feature_labels"][kept]
        return adjusted_rand_score(truth[truth != ""], labels[truth != ""])
    i, j = data["set_index"], data["feature_index"]
    sets = sparse.csr_matrix((np.ones(len(i)), (i, j)), (i.max() + 1, data["X"].shape[1]))[:, kept]
    sets = sets[np.asarray(sets.sum(1)).ravel() >= 5]
    annotated = np.asarray(sets.sum(0)).ravel() > 0
    sets, labels, random = sets[:, annotated], labels[annotated], np.random.default_rng(0)
    chance = np.mean([_best_matches(sets, random.permutation(labels)) for _ in range(20)], axis=0)
    a, b = (_best_matches(sets, labels) - chance) / (1 - chance)
    return 2 * a * b / (a + b) if min(a, b) > 1e-12 else 0.0


def shown(counts: Array, rows: Array, columns: Array) -> float:
    """The share of the 300 strongest genes' contrast between clusters that their blocks keep."""
    if not rows.any():
        return 0.0
    depths, sizes = counts.sum(1, keepdims=True), np.bincount(rows)
    logs = np.log1p(counts / depths * np.median(depths))
    spread, level = logs.var(0), counts.mean(0)
    scaled = (logs - logs.mean(0)) / np.sqrt(np.where(spread > 0, spread, np.inf))
    means = np.array([scaled[rows == a].mean(0) for a in range(len(sizes))])
    damping = spread / (spread + np.median(spread[level > np.median(level)]))
    strong = np.argsort(-(sizes @ means**2) * damping * (counts.max(0) >= 10))[:300]
    blocks = np.array([means[:, columns == b].mean(1) for b in range(columns.max() + 1)]).T
    missed = (means - blocks[:, columns])[:, strong]
    return 1 - (sizes @ missed**2).sum() / (sizes @ means[:, strong] ** 2).sum()


def recovered(data: Any, kept: np.ndarray, found: np.ndarray) -> float:
    """Return how well the known classes are matched by any rows of `found`, above chance."""
    known = np.vstack(
        [np.unique(data[k][kept])[:, None] == data[k][kept] for k in ("y", "y2") if k in data]
    )
    found, known = (
        ((own.T - own.mean(axis=1)) / own.std(axis=1))
        for own in (side[side.std(axis=1) > 0] for side in (found, known))
    )
    if not found.size:
        return 0.0

    def best(classes: np.ndarray) -> float:
        return float(np.abs(classes.T @ found).max(axis=1).mean() / len(found))

    rng = np.random.default_rng(0)
    chance = np.mean([best(rng.permutation(known)) for _ in range(20)])
    return float((best(known) - chance) / (1 - chance))
