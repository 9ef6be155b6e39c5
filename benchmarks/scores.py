"""Scores against known samples and features. Chance is 0, and a perfect answer 1."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.stats import rankdata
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


def _unit_ranks(data: Any) -> Array:
    """Return each feature's ranks over the samples, centred and of unit length."""
    X = data["X"].astype(float)
    if str(data["values"]) == "counts":
        X = X / X.sum(1, keepdims=True)
    elif str(data["values"]) == "intensities" and X.min() < 0:
        X = np.maximum(X, 20)
    ranks = rankdata(np.where(np.isnan(X), np.nanmean(X, 0), X), axis=0)
    ranks -= ranks.mean(0)
    return ranks / np.maximum(np.linalg.norm(ranks, axis=0), 1e-12)


def _programmes_in(data: Any, ranks: Array) -> list[tuple[Array, Array]]:
    """Return the genes and the score of each part of a gene set that moves together."""
    candidates, distinct = [], []
    for one in np.unique(data["set_index"]):
        members = data["feature_index"][data["set_index"] == one]
        if len(members) < 10:
            continue
        r = np.linalg.svd(ranks[:, members], full_matrices=False)[0][:, 0] @ ranks[:, members]
        genes = members[r * np.sign((r**3).sum()) >= 0.6]
        if len(genes) >= max(10, 0.3 * len(members)):
            score = ranks[:, genes].sum(1) / np.linalg.norm(ranks[:, genes].sum(1))
            if len(genes) / len(members) >= 3 * np.mean(score @ ranks >= 0.6):
                candidates.append((genes, score))
    for genes, score in sorted(candidates, key=lambda pair: -len(pair[0])):
        if all(score @ other < 0.9 for _, other in distinct):
            distinct.append((genes, score))
    return distinct


def programme_genes(data: Any) -> list[Array]:
    return [genes for genes, _ in _programmes_in(data, _unit_ranks(data))]


def programmes(data: Any, labels: Array) -> tuple[float, float]:
    """Return the share of the programmes that are modules, and of their genes in the background.

    The background has the label -1. A programme is found if one module follows its score and holds
    half of its genes. Tables with under 30 samples, or under 4 programmes, give NaN.
    """
    if data["sort"] != "genesets" or len(data["X"]) < 30:
        return np.nan, np.nan
    ranks = _unit_ranks(data)
    if len(known := _programmes_in(data, ranks)) < 4:
        return np.nan, np.nan
    sums = {module: ranks[:, labels == module].sum(1) for module in set(labels) - {-1}}
    found = [
        any(
            score @ total >= 0.8 * np.linalg.norm(total) and np.mean(labels[genes] == module) >= 0.5
            for module, total in sums.items()
        )
        for genes, score in known
    ]
    return float(np.mean(found)), float(np.mean([np.mean(labels[genes] < 0) for genes, _ in known]))


def steadiness(modules_of: Callable[[Array], Array], X: Array, before: Array) -> float:
    """The ARI of the modules before and after 1% of the features are dropped, background aside."""
    kept = np.sort(np.random.default_rng(0).permutation(X.shape[1])[: int(0.99 * X.shape[1])])
    before, after = before[kept], modules_of(X[:, kept])
    both = (before >= 0) & (after >= 0)
    return adjusted_rand_score(before[both], after[both])


def of_one_sample(module_scores: Any) -> float:
    """The share of the modules in which a single sample holds over half of the variation."""
    squares = np.square(np.asarray(module_scores) - np.median(module_scores, axis=0))
    return float(np.mean(squares.max(0) > squares.sum(0) / 2))


def explained(values: Any, fitted: Any, rows: Array) -> float:
    """The variance that `fitted` explains, as a share of what the clusters' means explain."""
    values, fitted = np.asarray(values), np.asarray(fitted)
    means = np.array([np.nanmean(values[rows == k], axis=0) for k in range(rows.max() + 1)])[rows]
    total = np.nansum((values - np.nanmean(values, axis=0)) ** 2)
    return (total - np.nansum((values - fitted) ** 2)) / (total - np.nansum((values - means) ** 2))
