"""Run the peers that are already installed. Their times leave out start-up and reading files."""

from __future__ import annotations

import os
import re
import runpy
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import io

from .timed_problems import Case

Answer = tuple[float, list[np.ndarray]]  # seconds, and an estimate for each gamma


@cache
def installed(peer: str) -> bool:
    """Look for a peer, and say once if it is missing."""
    if peer in ("cvxbiclustr", "CCMMR", "biADMM"):
        probe = ["Rscript", "-e", f"library({peer})"]
        found = (
            shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode
        )
        hint = "R cannot load it"
    elif peer == "COBRAC":
        found, hint = shutil.which("cvxclustr_path"), "cvxclustr_path is not on the PATH"
    else:
        found = os.path.isfile(os.environ.get("BIADMM_AUTHORS_PY", ""))
        hint = "BIADMM_AUTHORS_PY does not name their biADMM.python.py"
    if not found:
        print(f"\nNot compared with {peer}: {hint}.")
    return bool(found)


@contextmanager
def _files(case: Case) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        for file, edges in zip(("rows.mtx", "columns.mtx"), case.edges(), strict=True):
            io.mmwrite(Path(name, file), edges, symmetry="general", precision=17)
        yield Path(name)


def cobra(
    case: Case, gamma: float, tol: float = 1e-3, max_iter: int = 100, cap: float | None = None
) -> Answer:
    """Run cvxbiclustr. The defaults are those that its `cobra()` always uses."""
    with _files(case) as folder:
        case.X.T.tofile(folder / "x.bin")
        script = Path(__file__).with_name("cobra.R")
        command = map(str, ["Rscript", script, folder, *case.X.shape, gamma, tol, max_iter])
        subprocess.run(list(command), check=True, timeout=cap and cap + 3)  # R takes time to start
        result = np.fromfile(folder / "result.bin")
    return result[0], [result[1:].reshape(case.X.shape, order="F")]


def cobrac(
    case: Case,
    gammas: float | Sequence[float],
    tol: float = 1e-3,
    max_iter: int = 1000,
    cap: float | None = None,
) -> Answer:
    """Run COBRAC on the faster of one thread and all. After each gamma it compresses the matrix."""
    runs = []
    with _files(case) as folder:
        io.mmwrite(folder / "x.mtx", case.X, symmetry="general", precision=17)
        listed = ",".join(map(repr, np.atleast_1d(gammas).tolist()))
        for threads in (os.cpu_count(), 1):
            (folder / "out").unlink(missing_ok=True)
            options = f"-R rows.mtx -C columns.mtx -g {listed} -m {max_iter} -t {tol} -p {threads}"
            command = ["cvxclustr_path", *options.split(), "-o", "out", "x.mtx"]
            done = subprocess.run(
                command, cwd=folder, capture_output=True, text=True, check=True, timeout=cap
            )
            runs.append(float(done.stdout.rsplit("run_time:", 1)[1]))
            if runs[0] > 1:  # threads only lose on short runs
                break
        text = (folder / "out").read_text()
    rows, columns = map(np.arange, case.X.shape)
    estimates = []
    for block in re.split(r"gamma: .*\n", text)[1:]:
        values, by_column, by_row = (
            np.array(part.split(), float) for part in re.split(r"\w+_memship:", block)
        )
        estimates.append(values.reshape(len(by_column), len(by_row)).T[np.ix_(rows, columns)])
        rows, columns = by_row.astype(int)[rows], by_column.astype(int)[columns]
    return min(runs), estimates


def to_accuracy(
    peer: Callable[..., Answer], case: Case, gamma: float, best: float, cap: float
) -> tuple[float, bool]:
    """Return the time at the loosest power of ten that gets within 1e-6, or a lower bound on it."""
    spent = 0.0
    for power in range(3, 15):
        try:
            spent, (estimate,) = peer(case, gamma, 10.0**-power, 1_000_000, cap)
        except subprocess.TimeoutExpired:
            return cap, False
        if case.objective(estimate, gamma) <= best * (1 + 1e-6):
            return spent, True
    return spent, False


def authors_python(case: Case, gamma: float, iterations: int) -> float:
    """Return the seconds that the paper's Python code takes."""
    solve = runpy.run_path(os.environ["BIADMM_AUTHORS_PY"])["biADMM_python"]
    weights = [w.toarray()[np.triu_indices(w.shape[0], 1)] for w in (case.rows, case.columns)]
    with mock.patch.object(np, "int", int, create=True), np.errstate(all="ignore"):  # NumPy 1 code
        start = time.perf_counter()
        solve(case.X, 8, 8, gamma, gamma, *weights, "l2", iterations, 0, output=0)
        return time.perf_counter() - start
