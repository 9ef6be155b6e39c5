"""The automatic fit at the shapes that users have, beside what they would run instead."""

from __future__ import annotations

import importlib.util
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.decomposition import PCA
from sklearn.neighbors import kneighbors_graph

import pybiadmm

from . import labelled_accuracy, simulated_tables, whole_table_accuracy
from .timed_problems import geometric_mean, in_turns, seconds, show

_FILES = ("rsem_merged.tsv", "geo_suppl_rawcounts.txt.gz", "GDS507.soft.gz", "salmon_merged.tsv")


def pca(X: np.ndarray) -> np.ndarray:
    return PCA(min(30, min(X.shape) - 1), random_state=0).fit_transform(X)


def leiden(X: np.ndarray) -> np.ndarray:
    """Cluster the samples as users do: 1,000 variable features, PCA, 15 neighbours and Leiden."""
    import igraph

    points = pca(X[:, np.argsort(-X.var(axis=0))[:1000]])
    near = kneighbors_graph(points, min(15, len(X) - 1), n_jobs=-1).tocoo()
    graph = igraph.Graph(len(X), np.column_stack([near.row, near.col])).simplify()
    return np.array(graph.community_leiden("modularity", n_iterations=2).membership)


def _tables(data: Path | None) -> Iterator[tuple[str, np.ndarray]]:
    for name in _FILES:
        if data and (path := data / "pipelines" / name).exists():
            yield name, np.log2(1 + pybiadmm.read_table(path, verbose=False).to_numpy())
        else:
            print(f"{name} is left out: pass --data with a folder that holds pipelines/{name}.")
    for n in (2_000, 20_000):
        yield "cell types", simulated_tables.cell_types(20, n=n)[0]


def _line(name: str, X: np.ndarray, seen: np.ndarray, **options: Any) -> dict[str, Any]:
    """`seen` is the table as the peers get it."""
    repeats = 1 if X.size > 5e6 else 2
    fit = pybiadmm.bicluster(X, **options)
    ours = seconds(pybiadmm.bicluster, X, repeats=repeats, **options)
    line = {"table": name, "shape": X.shape, "clusters": fit.n_clusters, "gap": fit.gap}
    line |= {"seconds": ours, "over PCA": ours / seconds(pca, seen, repeats=repeats)}
    if importlib.util.find_spec("igraph"):
        theirs = seconds(leiden, seen, repeats=1)
        line |= {"Leiden": theirs, "over Leiden": ours / theirs}
    return line


def _summarise(title: str, lines: list[dict[str, Any]]) -> None:
    table = show(title, lines)
    if "Leiden" not in table:
        print("Not compared with Leiden: igraph is not installed.")
    for name, ratios in table.filter(like="over").items():
        print(f"Ours {name}: {geometric_mean(ratios):.2f}x, at most {ratios.max():.2f}x")
        print(f"  arithmetic mean: {ratios.mean():.2f}x")


def users(data: Path | None) -> None:
    _summarise("Automatic fits of users' tables", [_line(n, X, X) for n, X in _tables(data)])


def labelled_sets(data: Path | None) -> None:
    if data is None:
        print("The labelled sets are left out: pass --data with a folder that holds labelled/.")
        return
    lines = []
    for one in labelled_accuracy.sets(data):
        X, shares = one.X.astype(float), one.kind == "microbiome"
        seen = np.sqrt(X / X.sum(axis=1, keepdims=True)) if shares else np.nan_to_num(X)
        lines.append(_line(one.name, X, seen, compositional=shares))
    _summarise("Automatic fits of the labelled sets", lines)


def many_cells(data: Path | None) -> None:
    """12,000 real cells beside Leiden and beside a tenth of them, and points with no groups."""
    rng = np.random.default_rng(0)
    centres, lines = 10 * np.eye(3, 2)[np.arange(8000) % 3], []
    for _ in range(5):
        drawn = rng.uniform(size=(8000, 2)), rng.normal(centres)
        uniform, groups = in_turns(*(partial(pybiadmm.bicluster, X) for X in drawn), repeats=1)
        lines.append({"uniform": uniform, "three groups": groups, "ratio": uniform / groups})
    print(f"Mean: {geometric_mean(show('Seconds for 8,000 x 2 points', lines).ratio):.1f}x")
    if data is None or not importlib.util.find_spec("igraph"):
        print(
            "The cells are left out: they need igraph, and --data with a folder that holds large/."
        )
        return
    lines = []
    for name in whole_table_accuracy.index_of(data, "large").index:
        X = rng.permutation(whole_table_accuracy.loaded(data, "large", name)["X"])[:12_000]
        X, logs = X.astype(float), np.log1p(np.maximum(X, 0), dtype=float)
        fits = (partial(pybiadmm.bicluster, cells) for cells in (X, X[: len(X) // 10]))
        ours, tenth, theirs = in_turns(*fits, partial(leiden, logs))
        ratios = {"over Leiden": ours / theirs, "over a tenth": ours / tenth}
        lines.append({"table": name, "shape": X.shape, "seconds": ours, "Leiden": theirs} | ratios)
    _summarise("Automatic fits of many cells", lines)
