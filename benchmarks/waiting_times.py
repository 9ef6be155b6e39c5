"""The waits around a fit: starting a process, compiling, and calling from R."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

import pybiadmm

from . import peers, scores
from .timed_problems import Case, seconds, show
from .whole_table_accuracy import loaded

_FIRST_JOBS = (
    ("matrices/lung.csv",),
    ("pipelines/salmon_merged.tsv",),
    ("antibiotics/counts.csv.gz", "--compositional"),
    ("matrices/tcga_breast.csv",),
    ("pipelines/all_aml_train.gct",),
    ("matrices/tcga_breast.csv", "--joint"),
)
_FROM_R = """
x <- Matrix::readMM(commandArgs(TRUE)[1])
x <- if ({dense}) as.matrix(x) else methods::as(x, "CsparseMatrix")
fit <- biADMM::bicluster(x)
input <- file("stdin", "r")
while (length(readLines(input, 1))) cat(system.time(biADMM::bicluster(x), FALSE)[[3]], "\\n")
"""


def _python(*arguments: Any, **variables: str) -> bytes:
    """Run a new process, and return its messages."""
    command, environment = [sys.executable, *arguments], os.environ | variables
    return subprocess.run(command, check=True, env=environment, capture_output=True).stderr


def _first_jobs(data: Path) -> None:
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        for name, *flags in (*_FIRST_JOBS, _FIRST_JOBS[0]):
            job = data / name, *flags, "-o", Path(folder, "results"), "--overwrite"
            start = time.perf_counter()
            said = _python("-m", "pybiadmm", *job, NUMBA_CACHE_DIR=str(Path(folder, "cache")))
            spent = time.perf_counter() - start
            lines.append(
                {"job": [name, *flags], "seconds": spent, "compiles": b"compiling" in said}
            )
    show("The command's first jobs, from an empty cache", lines)


def startup(data: Path | None) -> None:
    """A new process's first fit, against the imports that it cannot avoid."""
    fit = "import pybiadmm as p; p.bicluster(p.simulate.checkerboard(50, 40).X)"

    def cold() -> None:
        with tempfile.TemporaryDirectory() as empty:
            _python("-c", fit, NUMBA_CACHE_DIR=empty)

    floor = seconds(_python, "-c", "import numpy, scipy.sparse, numba")
    warm, first = seconds(_python, "-c", fit), seconds(cold, repeats=1)
    show(
        "Start-up, in seconds",
        [{"imports": floor, "fit": warm, "ratio": warm / floor, "first ever": first}],
    )
    if data is None:
        print("The command's first jobs are left out: pass --data.")
    else:
        _first_jobs(data)


def _in_both_languages(X: Any) -> dict[str, float]:
    script, times = _FROM_R.format(dense=str(not sparse.issparse(X)).upper()), []
    with tempfile.TemporaryDirectory() as folder:
        io.mmwrite(file := str(Path(folder, "X.mtx")), sparse.coo_matrix(X))
        command, variables = ["Rscript", "-e", script, file], {"RETICULATE_PYTHON": sys.executable}
        with subprocess.Popen(
            command, stdin=-1, stdout=-1, text=True, env=os.environ | variables
        ) as r:
            for _ in range(10):
                print(file=r.stdin, flush=True)
                times.append(
                    [float(r.stdout.readline()), seconds(pybiadmm.bicluster, X, repeats=1)]
                )
    in_r, in_python = np.median(times, axis=0)
    return {"R": in_r, "Python": in_python, "ratio": in_r / in_python}


def from_r(cases: list[Case], data: Path | None) -> None:
    """An automatic fit of the largest matrix, and of sparse cells, from R and Python in turns."""
    if not peers.installed("biADMM"):
        return
    case = max(cases, key=lambda case: case.X.size)
    tables = {case.name: case.X}
    if data is not None:
        cells = scores.usable(loaded(data, "whole", "pbmc3k"))[0]
        tables["pbmc3k, sparse"] = sparse.csc_matrix(cells, dtype=float)
    show("Median seconds", [{"table": name, **_in_both_languages(X)} for name, X in tables.items()])
