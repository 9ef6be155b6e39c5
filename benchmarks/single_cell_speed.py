"""Single cells, beside scanpy's standard recipe."""

from __future__ import annotations

import importlib.util
import multiprocessing
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import pybiadmm

from . import scores, simulated_tables, whole_table_accuracy
from .scaling import status
from .timed_problems import geometric_mean, in_turns, show


def _has_scanpy() -> bool:
    if not (found := importlib.util.find_spec("scanpy") is not None):
        print("Not compared with scanpy: it is not installed.")
    return found


def recipe(X: Any) -> np.ndarray:
    """Depth, log, 2,000 variable genes, PCA, neighbours and Leiden, each at scanpy's defaults."""
    import scanpy

    cells = scanpy.AnnData(X.copy())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        scanpy.pp.normalize_total(cells, target_sum=1e4)
        scanpy.pp.log1p(cells)
        scanpy.pp.highly_variable_genes(cells, n_top_genes=2000)
        scanpy.pp.pca(cells)
        scanpy.pp.neighbors(cells)
        scanpy.tl.leiden(cells, flavor="igraph", n_iterations=2)
    return cells.obs.leiden.cat.codes.to_numpy()


def _ours(X: Any, top: int | None = None) -> np.ndarray:
    return pybiadmm.bicluster(X, top=top).row_labels


def real(data: Path | None) -> None:
    """The single-cell count tables, given as sparse."""
    if data is None:
        print("The single cells are left out: pass --data with a folder that holds whole/.")
        return
    ways = {"whole": _ours, "top": lambda X: _ours(X, 2000)}
    ways |= {"scanpy": recipe} if _has_scanpy() else {}
    lines = []
    for name in whole_table_accuracy.index_of(data, "whole").query("kind == 'singlecell'").index:
        X, kept = scores.usable(table := whole_table_accuracy.loaded(data, "whole", name))
        if (X % 1).any():
            continue
        X, line = sparse.csr_matrix(X, dtype=np.float32), {"table": name, "shape": X.shape}
        for way, work in ways.items():
            line[f"{way} ARI"] = scores.sample_score(table, kept, work(X))
        times = in_turns(*(partial(work, X) for work in ways.values()), repeats=2)
        lines.append(line | dict(zip(ways, times, strict=True)))
    found = show("Seconds on single cells", lines)
    print(found.filter(like="ARI").mean().round(3).to_dict())
    for way in ("whole", "top") if "scanpy" in found else ():
        print(f"{way} / scanpy: {geometric_mean(found[way] / found.scanpy):.2f}x")


def write_h5ad(path: Path, n: int, p: int) -> None:
    """Write simulated cells, a part at a time, with their types in `obs`."""
    import anndata
    import h5py

    labels = []
    with h5py.File(path, "w") as file:
        for X, own in simulated_tables.droplets(n, p):
            if labels:
                anndata.io.sparse_dataset(file["X"]).append(X)
            else:
                anndata.io.write_elem(file, "X", X, dataset_kwargs={"indptr_dtype": "int64"})
            labels.append(own)
        types = {"type": pd.Categorical(np.concatenate(labels))}
        anndata.io.write_elem(file, "obs", pd.DataFrame(types).rename("cell{}".format))
        anndata.io.write_elem(file, "var", pd.DataFrame(index=[f"gene{j}" for j in range(p)]))
        file.attrs.update({"encoding-type": "anndata", "encoding-version": "0.1.0"})


def _measured(path: Path, way: str) -> dict[str, Any]:
    """Run in a new process, after a small table has loaded and compiled the code."""
    import anndata

    work = (lambda cells: recipe(cells.X)) if way == "scanpy" else _ours
    work(anndata.AnnData(next(simulated_tables.droplets(10_000, 2500))[0]))
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    start = time.perf_counter()
    cells = anndata.read_h5ad(path, backed="r" if way == "from disk" else None)
    read, truth = time.perf_counter(), cells.obs.type.cat.codes.to_numpy()
    labels = work(cells)
    line = {"way": way, "shape": cells.shape, "reading": read - start}
    line |= {"seconds": time.perf_counter() - read, "peak GB": status("VmHWM") / 1e9}
    rare = truth == truth.max()
    found = labels == np.bincount(labels[rare]).argmax()
    line |= {"clusters": labels.max() + 1, "ARI": adjusted_rand_score(truth, labels)}
    return line | {"rare type's Jaccard": (rare & found).sum() / (rare | found).sum()}


def _command(path: Path) -> dict[str, Any]:
    start, folder = time.perf_counter(), path.with_suffix("")
    subprocess.run([sys.executable, "-m", "pybiadmm", path, "-o", folder, "--quiet"], check=True)
    spent = time.perf_counter() - start
    print({own.name: f"{own.stat().st_size / 1e6:.1f} MB" for own in folder.iterdir()})
    return {"way": "command", "seconds": spent}


def simulated() -> None:
    """Needs Linux, for its memory counters, and 4 GB of temporary files."""
    jobs = {
        (100_000, 30_000): ["in memory", "command", *["scanpy"] * _has_scanpy()],
        (100_000, 20_000): ["from disk"],
        (1_000_000, 20_000): ["from disk"],
    }
    lines = []
    for shape, ways in jobs.items():
        with tempfile.TemporaryDirectory() as folder:
            write_h5ad(path := Path(folder, "cells.h5ad"), *shape)
            for way in ways:
                if way == "command":
                    lines.append(_command(path))
                    continue
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    lines.append(pool.apply(_measured, (path, way)))
    show("Twenty unequal types at 2% density", lines)
