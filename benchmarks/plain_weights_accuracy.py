"""The plain convex problem on the labelled tables: "neighbors", and the paper's own recipes.

`python -m benchmarks.recipes FOLDER [TABLE ...]` times the recipes alone.
"""

from __future__ import annotations

import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

import pybiadmm

NEIGHBORS = {"row_weights": "neighbors", "column_weights": "neighbors"}
PAPER = {"row_weights": "paper", "column_weights": "paper"}


def timed(data: Path, name: str, **options: Any) -> dict[str, float]:
    with np.load(data / "labelled" / f"{name}.npz") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        X, shares, start = file["X"], str(file["kind"]) == "microbiome", time.perf_counter()
        fit = pybiadmm.bicluster(X, compositional=shares, n_jobs=1, **options)
        found = {"seconds": time.perf_counter() - start, "gap": fit.gap}
        found |= {"ARI": adjusted_rand_score(file["y"], fit.row_labels)}
    return found | {
        "features": fit.n_clusters[1],
        "alone": (np.bincount(fit.row_labels) == 1).sum(),
    }


def _names(data: Path) -> list[str]:
    return list(pd.read_csv(data / "labelled" / "index.csv").name)


def neighbors(data: Path | None) -> None:
    """Each table with the default weights and then with "neighbors", on one thread."""
    if data is None:
        print("The neighbour weights are left out: pass --data with a folder that holds labelled/.")
        return
    lines = [
        (timed(data, name), timed(data, name, **NEIGHBORS))
        for name in 2 * _names(data)[:1] + _names(data)
    ][2:]
    usual, plain = (pd.DataFrame(own, _names(data)) for own in zip(*lines, strict=True))
    ratios = plain.seconds / usual.seconds
    print(
        f"Neighbours over default: {np.exp(np.log(ratios).mean()):.1f}x; the slowest are "
        f"{ratios.nlargest(3).round(1).to_dict()}\nARI {plain.ARI.mean():.3f} against "
        f"{usual.ARI.mean():.3f}; at most {plain.features.max()} feature clusters; "
        f"{plain.alone.sum()} samples alone in all; worst gap {plain.gap.max():.1e}"
    )


def main() -> None:
    data = Path(sys.argv[1])
    timed(data, _names(data)[-1], tuning=pybiadmm.HoldOut(repeats=1), **PAPER)  # compiles
    print("table,tuning,seconds,gap,ARI")
    for name in sys.argv[2:] or _names(data):
        for tuning in ("holdout", "stability"):
            found = timed(data, name, tuning=tuning, **PAPER)
            print(name, tuning, *list(found.values())[:3], sep=",", flush=True)


if __name__ == "__main__":
    main()
