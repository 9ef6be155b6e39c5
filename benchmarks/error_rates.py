"""Whether the findings can be trusted: markers against limma-voom, and `distinct` against nulls."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from pybiadmm import bicluster

from . import labelled_accuracy, scores, whole_table_accuracy


def voom(counts: np.ndarray, groups: np.ndarray) -> np.ndarray | None:
    """Return each gene's t, of the second group over the first; None if edgeR is not installed."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("counts", "groups", "t")]
        np.savetxt(files[0], counts.T, "%d", ",")
        np.savetxt(files[1], groups, "%d")
        command = ["Rscript", Path(__file__).with_name("voom.R"), *files]
        done = shutil.which("Rscript") and subprocess.run(command, capture_output=True)
        return np.loadtxt(files[2]) if done and not done.returncode else None


def agreement(found: pd.DataFrame, statistic: np.ndarray, most: int = 200) -> float:
    """Return the share of the markers that are among voom's best, in the same direction."""
    order, rising = np.argsort(statistic), (found.effect > 0) == (found.cluster == 1)
    return np.where(rising, found.index.isin(order[-most:]), found.index.isin(order[:most])).mean()


def markers(data: Path | None, _: range) -> pd.DataFrame:
    """On the count tables with two classes, the top 10 of a fit with two sample clusters."""
    index, lines = whole_table_accuracy.index_of(data, "whole"), []
    for name in index.index[(index.classes == 2) & (index["values"] == "counts")]:
        X = scores.usable(whole_table_accuracy.loaded(data, "whole", name))[0]
        fit = bicluster(X, n_clusters=(2, None))
        if (statistic := voom(X, fit.row_labels)) is None:
            raise SystemExit("This study needs R with edgeR.")
        lines.append({"table": name, "among voom's 200": agreement(fit.markers(), statistic)})
    table = pd.DataFrame(lines).set_index("table")
    table.loc["mean"] = table.mean()
    return table.reset_index()


def continuum(kind: str, n: int, seed: int, p: int = 200) -> np.ndarray:
    """Samples with no groups: a Gaussian cloud, or a gradient, which may be bent."""
    rng = np.random.default_rng(seed)
    t = rng.random((n, 1))
    factors = {
        "round cloud": np.zeros((n, 1)),
        "long cloud": rng.normal(size=(n, 1)),
        "cloud of 5 directions": rng.normal(size=(n, 5)) / np.arange(1, 6) ** 0.5,
        "gradient": 3 * t,
        "bent gradient": 1.5 * np.hstack([np.cos(2.5 * t), np.sin(2.5 * t)]),
    }[kind]
    return factors @ rng.normal(size=(factors.shape[1], p)) + rng.normal(size=(n, p))


def parted(n: int, seed: int, groups: int = 3, p: int = 200) -> np.ndarray:
    """Groups that each move a fifth of the features, beside a factor that all samples share."""
    rng = np.random.default_rng(seed)
    means = 2 * rng.normal(size=(groups, p)) * (rng.random((groups, p)) < 0.2)
    shared = 0.3 * rng.normal(size=(n, 1)) * rng.normal(size=p)
    return means[np.arange(n) % groups] + shared + rng.normal(size=(n, p))


def _distinct(draw: Callable[[int], np.ndarray], seed: int) -> dict[str, float]:
    fit = bicluster(X := draw(seed))
    fit = fit if fit.n_clusters[0] > 1 else bicluster(X, n_clusters=(3, None))
    found = fit.support(1, n_jobs=1).distinct
    return {
        "some distinct": float(found.any()),
        "all distinct": float(found.all()),
        "a distinct bicluster": float(fit.biclusters().distinct.any()),
    }


KINDS = ("round cloud", "long cloud", "cloud of 5 directions", "gradient", "bent gradient")
DISTINCT = {
    f"{name}, {n}": partial(_distinct, partial(draw, n))
    for name, draw in {**{k: partial(continuum, k) for k in KINDS}, "3 groups": parted}.items()
    for n in (12, 60, 400)
}


def distinct_in_real_tables(data: Path | None, _: range) -> pd.DataFrame:
    """How often real clusters are distinct, and how pure those then are in the known classes."""
    tables = [(one.kind, one.fit(), one.y) for one in labelled_accuracy.sets(data)]
    lines = [("prepared", *one) for one in tables]
    for name in whole_table_accuracy.index_of(data, "whole").index:
        X, kept = scores.usable(table := whole_table_accuracy.loaded(data, "whole", name))
        lines.append(
            ("whole", str(table["kind"]), whole_table_accuracy.fitted(X, table), table["y"][kept])
        )
    found = pd.concat(
        fit.support(1).assign(
            tables=form, purity=pd.crosstab(fit.row_labels, y, normalize="index").max(axis=1)
        )
        for form, _, fit, y in lines
    )
    groups = found.groupby(["tables", "distinct"]).purity
    return groups.agg(clusters="count", purity="mean").reset_index()


def _false_findings(table: whole_table_accuracy.Loaded) -> dict[str, float]:
    X, kept = scores.usable(table)
    fit, rng, rates = whole_table_accuracy.fitted(X, table), np.random.default_rng(0), {}
    if scores.sample_score(table, kept, fit.row_labels) >= 0.9:
        rates["fits with an ARI of 0.9 that are well separated"] = float(fit.levels().distinct[0])
    logs = fit.normalized().fillna(fit.normalized().mean()).to_numpy()
    if X.shape[1] >= 2000 and fit.module_scores().size:
        expressed = np.argsort(-logs.mean(axis=0))[: X.shape[1] // 4]
        sets = {k: rng.choice(expressed, rng.integers(20, 300), False).tolist() for k in range(200)}
        least = fit.enrich(sets).groupby("set").p_adjusted.min()
        rates["random sets of abundant features that are enriched"] = (least < 0.05).mean()
    if 12 <= len(X) <= 1000 and X.shape[1] >= 300:
        rates["real tables with a distinct bicluster"] = float(fit.biclusters().distinct.any())
        centred = logs - logs.mean(axis=0)
        gaussian = rng.normal(size=(len(X), len(X))) @ centred / len(X) ** 0.5 + logs.mean(axis=0)
        found = bicluster(gaussian, transform="center").biclusters()
        rates["Gaussian tables of the same covariance with one"] = float(found.distinct.any())
    return rates


def false_findings(data: Path | None, _: range) -> pd.DataFrame:
    """The rates of true and false findings on the whole tables, and on nulls made from them."""
    table = whole_table_accuracy.over(data, "whole", _false_findings).filter(regex=" ")
    return table.agg(["count", "mean", "max"]).T.map("{:.3g}".format).reset_index(names="share of")
