"""The path of one axis: beside CCMMR, and as the points grow."""

from __future__ import annotations

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.decomposition import PCA

import pybiadmm
from pybiadmm._automatic.neighbor_weights import neighbor_weights
from pybiadmm._base.neighbors import nearest
from pybiadmm._solvers.one_axis import fusion_path

from . import peers, scores, whole_table_accuracy
from .timed_problems import Case, geometric_mean, seconds, show

_TABLES = {
    "gtex_tissues": 300,
    "tcga_mirna": 900,
    "kang_pbmc": 1500,
    "pbmc3k": 2100,
    "osmfish_cortex": 3000,
}
_GAMMAS = 60


def _points(data: Path, name: str, n: int) -> np.ndarray:
    X = scores.usable(whole_table_accuracy.loaded(data, "whole", name))[0]
    X = X[np.random.default_rng(0).permutation(len(X))[:n]]
    return PCA(30, random_state=0).fit_transform(pybiadmm.bicluster(X, 0, top=1000).normalized())


def problem(name: str, points: np.ndarray, kind: str) -> tuple[Case, np.ndarray]:
    """Join ten neighbours. The gammas run from the first fusions to nearly the last."""
    edges = neighbor_weights(points := np.ascontiguousarray(points), nearest(points, 10))
    if kind == "Gaussian":
        squares = np.square(np.diff(points[edges.ends], axis=1)).sum(axis=(1, 2))
        edges = edges._replace(weights=np.exp(-0.5 * squares / (2 * points.var(axis=0).sum())))
    fused = fusion_path.trace(points, edges).gammas
    none = sparse.csr_matrix((points.shape[1],) * 2)
    return Case(f"{name}, {kind}", points, edges.matrix(), none), np.geomspace(
        fused[0], fused[-3], _GAMMAS
    )


def problems(data: Path) -> Iterator[tuple[Case, np.ndarray]]:
    for name, n in _TABLES.items():
        points = _points(data, name, n)
        yield from (problem(name, points, kind) for kind in ("adaptive", "Gaussian"))


def ours(case: Case, gammas: np.ndarray) -> pybiadmm.BiclusterPath:
    weights = {"row_weights": case.rows, "column_weights": case.columns}
    return pybiadmm.bicluster_path(case.X, gammas, column_gamma=0, n_jobs=1, **weights)


def ccmmr(case: Case, gammas: np.ndarray) -> peers.Answer:
    with tempfile.TemporaryDirectory() as folder:
        edges = case.rows.tocsc().tocoo()
        np.savetxt(
            f"{folder}/edges.txt", np.column_stack([edges.row + 1, edges.col + 1, edges.data])
        )
        case.X.T.tofile(f"{folder}/x.bin")
        gammas.tofile(f"{folder}/gammas.bin")
        script = Path(__file__).with_name("ccmmr.R")
        subprocess.run(["Rscript", script, folder, *map(str, case.X.shape)], check=True)
        result = np.fromfile(f"{folder}/result.bin")
    return result[0], list(result[1:].reshape(-1, *case.X.shape))


def beside_ccmmr(data: Path | None) -> None:
    if data is None:
        print("The paths are left out: pass --data with a folder that holds whole/.")
        return
    lines: list[dict[str, Any]] = []
    for case, gammas in problems(data):
        path = ours(case, gammas)
        line = {"table": case.name, "points": len(case.X), "gap": path.to_frame().gap.max()}
        lines.append(line | {"ours": seconds(ours, case, gammas, repeats=2)})
        if peers.installed("CCMMR"):
            spent, estimates = ccmmr(case, gammas)
            excess = [
                case.objective(A, fit.gamma[0]) / fit.objective - 1
                for A, fit in zip(estimates, path, strict=True)
            ]
            lines[-1] |= {
                "CCMMR": spent,
                "its worst excess": max(excess),
                "ratio": lines[-1]["ours"] / spent,
            }
    if "ratio" in (found := show(f"Seconds for {_GAMMAS} gammas, on one thread", lines)):
        print(f"Ours / CCMMR: {geometric_mean(found.ratio):.2f}x, worst {found.ratio.max():.2f}x")


def growth(data: Path | None) -> None:
    """The path that proposes the levels, and the certified one, on ten times the points."""
    if data is None:
        print("The paths are left out: pass --data with a folder that holds large/.")
        return
    X = np.log1p(
        whole_table_accuracy.loaded(data, "large", "merfish_hypothalamus")["X"].astype(float)
    )
    points, lines = PCA(30, random_state=0).fit_transform(X), []
    for n in (1200, 12_000):
        case, gammas = problem(
            "merfish", np.random.default_rng(0).permutation(points)[:n], "adaptive"
        )
        edges = neighbor_weights(case.X, nearest(case.X, 10))
        traced = seconds(fusion_path.trace, case.X, edges, repeats=2)
        lines.append(
            {"points": n, "traced": traced, "certified": seconds(ours, case, gammas, repeats=1)}
        )
    found = show("Seconds for a path", lines)
    print(f"Ten times the points: {(found.iloc[1, 1:] / found.iloc[0, 1:]).round(1).to_dict()}")
