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

from .datasets import global_patterns
from .suite import show


def _sparse_counts(n: int = 100, p: int = 20_000) -> tuple[np.ndarray, np.ndarray]:
    """Return reads from four communities and six guilds, about 90% of them zeros."""
    rng = np.random.default_rng(0)
    rows, guilds = rng.integers(4, size=n), rng.integers(6, size=p)
    rates = np.exp(rng.normal(0, 1.5, p) + rng.normal(0, 1, (4, 6))[np.ix_(rows, guilds)])
    return rng.poisson(0.14 * rates / rates.mean()).astype(float), rows


def _status(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def _measure(X: np.ndarray, labels: Any, compositional: bool, path: bool) -> dict[str, Any]:
    pybiadmm.bicluster(checkerboard(2100, 60).X ** 2, compositional=compositional)  # loads all code
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, start = _status("VmRSS"), time.perf_counter()
    result = (pybiadmm.bicluster_path if path else pybiadmm.bicluster)(
        X, compositional=compositional
    )
    line = {
        "seconds": time.perf_counter() - start,
        "memory / matrix": (_status("VmHWM") - before) / X.nbytes,
    }
    if path:
        return line | {"gap": f"{max(fit.gap for fit in result):.0e}"}
    ari = adjusted_rand_score(labels, result.row_labels)
    return line | {"gap": f"{result.gap:.0e}", "clusters": result.n_clusters, "row ARI": ari}


def scale() -> None:
    """Needs Linux, for its memory counters."""
    jobs = []
    for n in (2_000, 20_000):
        data = checkerboard(n, 200, (8, 6), 6)
        jobs.append((f"{n} x 200", data.X, data.row_labels, False, False))
    counts, rows = _sparse_counts()
    jobs.append((f"100 x 20000, {(counts == 0).mean():.0%} zeros", counts, rows, True, False))
    if (real := global_patterns()) is not None:
        jobs.append(("GlobalPatterns", *real, True, False))
    jobs.append(("path, 20000 x 200", data.X, None, False, True))
    lines = []
    for name, *job in jobs:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            lines.append({"table": name, **pool.apply(_measure, job)})
    table = show("Automatic fits at scale", lines)
    print(f"From 2,000 to 20,000 rows: {table.seconds[1] / table.seconds[0]:.1f}x")
