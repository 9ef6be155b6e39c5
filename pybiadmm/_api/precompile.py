"""Compile every kernel at once, by fitting made-up tables of each kind."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from .._base import jit
from .._base.graph import Graph
from .._base.messages import Progress
from .._prepare.dense_entries import SINGLE
from .._solvers import collapse
from .._solvers.direct import spanning_tree
from .._solvers.iterative import warm_start
from .._solvers.one_axis.solver import OneAxis
from .._solvers.primal_dual import bounds
from .._solvers.problem import Problem, Request
from .bicluster import bicluster, bicluster_path


def _counts(n: int, p: int, log_mean: float) -> Any:
    rng = np.random.default_rng(0)
    means = np.exp(rng.normal(log_mean, 1.5, p) + rng.normal(size=(3, p)))
    return rng.poisson(means[np.arange(n) % 3]).astype(float)


def _with_missing(X: Any) -> Any:
    return np.where(np.random.default_rng(1).random(X.shape) < 0.05, np.nan, X)


def _calls() -> Iterator[tuple[Any, dict[str, Any]]]:
    small = _counts(30, 24, 2)
    wide = _counts(60, 20_000, 2)
    entries = _counts(2600, SINGLE // 2500, -3)
    for X in (small, wide, _with_missing(wide[:, :900]), entries, _counts(260, SINGLE // 250, 2)):
        yield X, {}
    for joint in (False, True):
        yield wide[:, :900], {"compositional": True, "joint": joint}
    yield wide, {"joint": True}
    yield sparse.csr_matrix(entries), {"top": 300}
    yield small, {"sparsity": "auto", "transform": "auto"}
    for X in (np.log1p(small), np.log1p(wide[:, :900])):
        yield X, {"weights": "neighbors", "norm": "inf"}
        for options in ({}, {"tol": 1e-8}, {"solver": "admm"}, {"solver": "admm", "tol": 1e-8}):
            yield X, {"gamma": 1e3, "weights": "paper", "max_iter": 300, **options}
    yield small[:24], {"gamma": 1, "weights": sparse.csr_matrix(np.ones((24, 24)))}
    yield _with_missing(small), {"gamma": 10, "weights": "paper", "compositional": True}


def compile_warm_starts(precisions: tuple[type, ...] = (np.float32,)) -> None:
    """Only slow or large fits reach these, so they are called on next to nothing."""
    places, ends, numbers = np.zeros(0, np.int64), np.zeros((0, 2), np.int64), np.zeros(0)
    single, double = np.zeros((0, 0), np.float32), np.zeros((0, 0))
    spanning_tree.lengths_of(double, single, [ends, ends], 2)
    bounds.block_sums(double, places, places, double, double)
    for dtype in precisions:
        entries: Any = np.zeros((0, 0), dtype)
        collapse.spread(entries, places, numbers, double, places, places)
        warm_start.add_currents(entries, places, ends, numbers, double, places)


def _rare_kernels() -> None:
    compile_warm_starts((np.float32, float))
    places, ends = np.zeros(0, np.int64), np.zeros((0, 2), np.int64)
    single, double = np.zeros((0, 0), np.float32), np.zeros((0, 0))
    for entries in (single, double):
        spanning_tree.lengths_of(entries, single, [ends, ends], 2)
        spanning_tree.carry(entries, ends, ends, entries, double, places)
        spanning_tree.carry(entries, ends, ends, double, double, places)
    chain = Graph(8, np.arange(7)[:, None] + np.arange(2), np.ones(7))
    solver = OneAxis(Problem(np.eye(8), chain, chain), 0, None, 1)
    solver.use_double_precision()
    for gamma in (1.0, 2.0):
        solver.solve(Request((gamma, 0.0), 1e-6, 10, hint=np.arange(8) // 4))


def precompile(progress: bool | None = None) -> None:
    """Compile all the kernels for this machine, so that no later call waits for one.

    It takes about a minute, once for each installed version.

    Parameters
    ----------
    progress : bool, optional
        Show a progress bar. By default, only in a terminal or notebook.

    Returns
    -------
    None

    Examples
    --------
    >>> import pybiadmm
    >>> pybiadmm.precompile(progress=False)
    """
    jit.stay_silent()
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore")
        calls = list(_calls())
        _rare_kernels()
        with Progress(progress, "Compiling", len(calls)) as bar:
            for X, options in calls:
                fit = bicluster(X, progress=False, **options)
                if "weights" not in options:
                    fit.report(Path(folder, "report.html"))
                    fit.save(Path(folder, "fit.npz"))
                    fit.predict(X[:3])
                bar.update()
        bicluster_path(calls[0][0], weights="paper", column_gamma=0, progress=False)
