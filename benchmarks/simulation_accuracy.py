"""The simulated studies. Each setting maps a seed to named scores."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans, SpectralBiclustering
from sklearn.metrics import adjusted_rand_score

from pybiadmm import KnownLabels, PaperWeights, bicluster, bicluster_path
from pybiadmm._base.labels import adjusted_rand
from pybiadmm._problem.weights import gaussian_weights
from pybiadmm.simulate import Simulation, checkerboard, compositions

from . import error_rates, hard_case_checks, simulated_tables, study_designs
from .plain_weights_accuracy import NEIGHBORS

Scores = dict[str, float]
PAPER = pd.read_csv(Path(__file__).parent.parent / "tests" / "recorded" / "paper_table1.csv")


def cell_ari(drawn: Simulation, fit: Any) -> float:
    return adjusted_rand(drawn[1:3], [fit.row_labels, fit.column_labels])


def _protocol(drawn: Simulation, **options: Any) -> float:
    """Use the paper's weights, and choose gamma by the true labels on a second draw."""
    truth = KnownLabels(drawn.validation, drawn.row_labels, drawn.column_labels)
    rule = PaperWeights()
    return cell_ari(
        drawn, bicluster(drawn.X, tuning=truth, row_weights=rule, column_weights=rule, **options)
    )


def _svd_and_k_means(X: np.ndarray, k: int, r: int) -> list[np.ndarray]:
    """Cluster each axis by k-means, in as many components as a k x r checkerboard has."""
    left, singular, right = np.linalg.svd(X - X.mean(), full_matrices=False)
    return [
        KMeans(count, n_init=10, random_state=0).fit_predict((vectors * singular)[:, : min(k, r)])
        for vectors, count in ((left, k), (right.T, r))
    ]


def table1(n: int, p: int, k: int, r: int, sigma: float, seed: int) -> Scores:
    drawn = checkerboard(n, p, (k, r), sigma, random_state=seed)
    means = [
        KMeans(c, n_init=10, random_state=0).fit_predict(X)
        for c, X in ((k, drawn.X), (r, drawn.X.T))
    ]
    spectral = SpectralBiclustering((k, r), random_state=0).fit(drawn.X)
    return {
        "automatic": cell_ari(drawn, bicluster(drawn.X)),
        "protocol L2": _protocol(drawn, grid="shared"),
        "protocol L1": _protocol(drawn, grid="shared", norm=1),
        "k-means": adjusted_rand(drawn[1:3], means),
        "SVD and k-means": adjusted_rand(drawn[1:3], _svd_and_k_means(drawn.X, k, r)),
        "spectral": adjusted_rand(drawn[1:3], [spectral.row_labels_, spectral.column_labels_]),
    }


def table1_automatic(n: int, p: int, k: int, r: int, sigma: float, seed: int) -> Scores:
    """The same draws with no labels in sight: the default, joint, and the "neighbors" weights."""
    drawn = checkerboard(n, p, (k, r), sigma, random_state=seed)
    calls: dict[str, Any] = {"automatic": {}, "joint": {"joint": True}, "neighbors": NEIGHBORS}
    return {name: cell_ari(drawn, bicluster(drawn.X, **call)) for name, call in calls.items()}


def beside_the_paper(means: pd.DataFrame) -> pd.DataFrame:
    paper = PAPER.set_axis(means.index)
    best = paper[["l2_mean", "l1_mean", "cobra_mean"]].max(axis=1)
    columns = {"paper's best": best, "gain": means.automatic - best, "paper's L2": paper.l2_mean}
    columns |= {"L2 difference": means["protocol L2"] - paper.l2_mean, "paper's L1": paper.l1_mean}
    order = ["automatic", "paper's best", "gain", "protocol L2", "paper's L2", "L2 difference"]
    return means.assign(**columns)[
        [*order, "protocol L1", "paper's L1", "k-means", "SVD and k-means", "spectral"]
    ]


def table2(dispersion: float, seed: int) -> Scores:
    drawn = compositions(dispersion=dispersion, random_state=seed)
    fit = bicluster(drawn.X, compositional=True)
    return {
        "protocol": _protocol(drawn, compositional=True),
        "automatic": cell_ari(drawn, fit),
        "joint": cell_ari(drawn, bicluster(drawn.X, compositional=True, joint=True)),
        "automatic, samples only": adjusted_rand_score(drawn.row_labels, fit.row_labels),
    }


def robustness(
    seed: int, shape: tuple[int, int] = (100, 80), counts: Any = 4, change: str = ""
) -> Scores:
    rng = np.random.default_rng([seed, 1])
    drawn = checkerboard(*shape, counts, 0, random_state=seed)
    X, noise = (
        drawn.X,
        rng.standard_t(3, shape) / 3**0.5 if change == "heavy" else rng.normal(size=shape),
    )
    if change == "unbalanced":
        rows, columns = (
            np.repeat(
                np.unique(labels, return_index=True)[1],
                (len(labels) * np.array([0.7, 0.15, 0.1, 0.05])).round().astype(int),
            )
            for labels in drawn[1:3]
        )
        X = X[np.ix_(rows, columns)]
        drawn = drawn._replace(
            row_labels=drawn.row_labels[rows], column_labels=drawn.column_labels[columns]
        )
    if change == "uneven":
        noise *= np.exp(rng.normal(-0.25, 0.5, shape[1]))
    if change == "missing":
        noise[rng.random(shape) < 0.2] = np.nan
    fit = bicluster(X + 6 * noise)
    return {
        "ARI": cell_ari(drawn, fit),
        "row clusters": fit.n_clusters[0],
        "column clusters": fit.n_clusters[1],
        "share 1 x 1": fit.n_clusters == (1, 1),
    }


def features(sigma: float, seed: int) -> Scores:
    drawn = checkerboard(100, 50, (4, 5), sigma, random_state=seed)
    X = np.hstack([drawn.X, np.random.default_rng([seed, 1]).normal(0, sigma, (100, 450))])
    plain, sparse = bicluster(X), bicluster(X, sparsity="auto")
    return {
        "informative kept": sparse.selected_features[:50].mean(),
        "others dropped": 1 - sparse.selected_features[50:].mean(),
        "sample ARI without": adjusted_rand_score(drawn.row_labels, plain.row_labels),
        "sample ARI with": adjusted_rand_score(drawn.row_labels, sparse.row_labels),
    }


def samples(draw: Callable[..., simulated_tables.Drawn], *args: Any, **options: Any) -> Scores:
    X, truth = draw(*args, **options)
    fit = bicluster(X)
    ari = adjusted_rand_score(truth, fit.row_labels)
    return {"sample ARI": ari, "exactly right": ari == 1, "feature clusters": fit.n_clusters[1]}


def baselines(sigma: float, seed: int) -> Scores:
    drawn = checkerboard(100, 80, 4, sigma, random_state=seed)
    X = drawn.X + np.random.default_rng([seed, 1]).normal(0, 20, 80)
    fits = {
        "no baselines": bicluster(drawn.X),
        "no baselines, centred": bicluster(drawn.X, transform="center"),
        "baselines": bicluster(X),
        "baselines, centred": bicluster(X, transform="center"),
    }
    return {k: adjusted_rand_score(drawn.column_labels, v.column_labels) for k, v in fits.items()}


def authors(k: int, sigma: float, seed: int) -> Scores:
    """The protocol at 50 x 40, and what the paper's account of it leaves open."""
    drawn = checkerboard(50, 40, (k, 4), sigma, random_state=seed)
    rows, columns = (gaussian_weights(X, PaperWeights()).matrix() for X in (drawn.X, drawn.X.T))
    best = {}
    for name, weights in (("our", ("paper", "paper")), ("authors'", (rows, columns))):
        path = bicluster_path(
            drawn.X, n_gammas=48, row_weights=weights[0], column_weights=weights[1]
        )
        best[f"best gamma, {name} weights"] = max(cell_ari(drawn, fit) for fit in path)
    return {"protocol": _protocol(drawn, grid="shared"), **best}


STUDIES: dict[str, dict[str, Callable[[int], Scores]]] = {
    **{
        name: {
            ", ".join(map(str, line)): partial(study, *line)
            for line in PAPER.iloc[:, :5].to_numpy().tolist()
        }
        for name, study in (("table1", table1), ("table1-automatic", table1_automatic))
    },
    "table2": {f"dispersion {d}": partial(table2, d) for d in (0.003, 0.01, 0.025, 0.03)},
    "robustness": {
        "100 x 80, 4 x 4 clusters": robustness,
        "unbalanced: 70, 15, 10, 5%": partial(robustness, change="unbalanced"),
        "heavy tails: t with 3 df": partial(robustness, change="heavy"),
        "noise varies by feature": partial(robustness, change="uneven"),
        "20% missing": partial(robustness, change="missing"),
        "500 x 8": partial(robustness, shape=(500, 8)),
        "20 x 2000": partial(robustness, shape=(20, 2000)),
        "rows only: 4 x 1": partial(robustness, counts=(4, 1)),
        "columns only: 1 x 4": partial(robustness, counts=(1, 4)),
        **{
            f"pure noise, {n} x {p}": partial(robustness, shape=(n, p), counts=1)
            for n, p in ((50, 40), (200, 160), (500, 8), (20, 2000))
        },
    },
    "designs": {
        **{
            f"{k} cell types": partial(samples, simulated_tables.cell_types, k)
            for k in (8, 14, 20, 30)
        },
        **{
            f"{k} x {m} replicates{', 1 outlier' * odd}": partial(
                samples, simulated_tables.replicates, k, m, outliers=odd
            )
            for k, m in ((1, 6), (1, 9), (1, 12), (2, 3), (3, 2), (3, 3), (4, 3), (6, 2), (8, 3))
            for odd in range(1 + ((k, m) == (3, 3)))
        },
    },
    "baselines": {f"sigma {s}": partial(baselines, s) for s in (2, 4, 6)},
    "cases": hard_case_checks.STUDY,
    "subjects": study_designs.STUDY,
    "distinct": error_rates.DISTINCT,
    "authors": {f"K {k}, sigma {s}": partial(authors, k, s) for k in (4, 8) for s in (6, 8)},
    "features": {f"sigma {s}": partial(features, s) for s in (4, 6, 8, 10, 12, 14)},
}
