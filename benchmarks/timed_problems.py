"""The matrices that every solver is timed on, and one objective function to judge them by."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

import pybiadmm

GAMMAS = (30.0, 100.0, 300.0, 1000.0)


class Case(NamedTuple):
    name: str
    X: np.ndarray
    rows: Any
    columns: Any

    @classmethod
    def of(cls, name: str, X: np.ndarray) -> Case:
        """Centre X, scale it to unit norm, and give it the paper's weights."""
        X = np.ascontiguousarray(X - X.mean())
        X /= np.linalg.norm(X)
        fit = pybiadmm.bicluster(X, 0, row_weights="paper", column_weights="paper")
        return cls(name, X, fit.row_weights, fit.column_weights)

    def fit(self, gamma: Any, **options: Any) -> pybiadmm.Bicluster:
        weights = {"row_weights": self.rows, "column_weights": self.columns}
        return pybiadmm.bicluster(self.X, gamma, **weights, **options)

    def edges(self) -> list[Any]:
        return [sparse.triu(weights, 1).tocoo() for weights in (self.rows, self.columns)]

    def objective(self, A: np.ndarray, gamma: float) -> float:
        value = ((self.X - A) ** 2).sum() / 2
        for lines, edges in zip((A, A.T), self.edges(), strict=True):
            value += (
                gamma * edges.data @ np.linalg.norm(lines[edges.row] - lines[edges.col], axis=1)
            )
        return float(value)


def matrix(data: Path | None, name: str) -> pd.DataFrame | None:
    """Read a real matrix from the data folder, or say that it is not there."""
    path = data and data / "matrices" / f"{name}.csv"
    if path and path.exists():
        side = "columns" if name == "lung" else "rows"
        return pybiadmm.read_table(path, samples=side, verbose=False)
    print(f"{name}.csv is left out: pass --data with a folder that holds matrices/{name}.csv.")
    return None


def cases(data: Path | None) -> list[Case]:
    tables = {name: matrix(data, name) for name in ("lung", "presidential_speech", "tcga_breast")}
    found = [Case.of(name, t.to_numpy()) for name, t in tables.items() if t is not None]
    return [*found, Case.of("simulated", pybiadmm.simulate.checkerboard(200, 160, (12, 8), 6).X)]


def seconds(work: Callable[..., Any], *args: Any, repeats: int = 5, **options: Any) -> float:
    """Return the shortest of several warm runs."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        work(*args, **options)
        times.append(time.perf_counter() - start)
    return min(times[1:])


def in_turns(*works: Callable[[], Any], repeats: int = 3) -> list[float]:
    """Return each one's shortest warm run. Taking turns, they meet the same load on the machine."""
    times = np.zeros((repeats + 1, len(works)))
    for run, index in np.ndindex(times.shape):
        start = time.perf_counter()
        works[index]()
        times[run, index] = time.perf_counter() - start
    return list(times[1:].min(axis=0))


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.log(list(values)).mean()))


def show(title: str, lines: list[dict[str, Any]], digits: str = ".3g") -> pd.DataFrame:
    table = pd.DataFrame(lines)
    print(f"\n{title}\n{table.to_string(index=False, float_format=lambda x: f'{x:{digits}}')}")
    return table
