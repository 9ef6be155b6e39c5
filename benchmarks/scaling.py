"""Time and peak memory of automatic fits on large tables, each in a process of its own."""

from __future__ import annotations

import multiprocessing
import re
import time
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

import pybiadmm
from pybiadmm.simulate import checkerboard

from . import simulated_tables
from .datasets import global_patterns
from .timed_problems import show


def status(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def _table(name: str) -> simulated_tables.Drawn | None:
    if name == "GlobalPatterns":
        return global_patterns()
    n, p = map(int, re.findall(r"\d+", name)[:2])
    if "replicates" in name:
        X, labels = simulated_tables.replicates(2, n // 2, p=p)
        return np.log2(1 + X), labels
    if "checkerboard" in name:
        return checkerboard(n, p, (8, 6), 6)[:2]
    X, labels = simulated_tables.cell_types(25, n=n, p=p)
    if "missing" in name:
        X[np.random.default_rng(0).random(X.shape) < 0.1] = np.nan
    return X, labels


def _measure(name: str, options: dict[str, Any]) -> dict[str, Any] | None:
    if (drawn := _table(name)) is None:
        return None
    (X, labels), path = drawn, name.startswith("path")
    work = pybiadmm.bicluster_path if path else pybiadmm.bicluster
    pybiadmm.bicluster(X[:400, :600] + 1e-3, **options)  # loads the code
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, start = status("VmRSS"), time.perf_counter()
    result: Any = work(X, **options)
    line = {
        "table": name,
        "seconds": time.perf_counter() - start,
        "memory / matrix": (status("VmHWM") - before) / X.nbytes,
    }
    if path:
        return line | {"gap": f"{max(fit.gap for fit in result):.0e}"}
    ari = adjusted_rand_score(labels, result.row_labels)
    return line | {"gap": f"{result.gap:.0e}", "clusters": result.n_clusters, "row ARI": ari}


def scale() -> None:
    """Needs Linux, for its memory counters."""
    jobs: dict[str, dict[str, Any]] = {
        "20000 x 1000, cell types": {},
        "100000 x 1000, cell types": {},
        "10 x 6000, replicates": {},
        "10 x 60000, replicates": {},
        "10000 x 1000, cell types": {},
        "10000 x 1000, 10% missing": {},
        "20000 x 1000, L1": {"norm": 1},
        "20000 x 500, transform": {"transform": "standardize"},
        "5000 x 1000, sparsity": {"sparsity": "auto"},
        "5000 x 5000, cell types": {},
        "GlobalPatterns": {"compositional": True},
        "path, 20000 x 200 checkerboard": {},
    }
    lines = []
    for job in jobs.items():
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            lines.append(pool.apply(_measure, job))
    seconds = show("Automatic fits at scale", list(filter(None, lines))).seconds
    print(f"Five times the rows: {seconds[1] / seconds[0]:.1f}x")
    print(f"With 10% missing: {seconds[5] / seconds[4]:.1f}x")
    print(f"Ten times the columns: {seconds[3] / seconds[2]:.1f}x")
