"""Time the engine against itself and against the hardware."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np

import pybiadmm
from pybiadmm._solvers import problem
from pybiadmm._solvers.dual import solver as dual
from pybiadmm._solvers.dual import sweeps
from pybiadmm._solvers.primal_dual import certificate, schedule, state

from .timed_problems import GAMMAS, Case, geometric_mean, seconds, show


def threads(cases: list[Case]) -> None:
    """Two threads against one, within the cache and beyond. The runs alternate, against drift."""
    beyond = Case.of("4,000 x 1,000", pybiadmm.simulate.checkerboard(4000, 1000, 8, 6).X)
    for case, runs in ((max(cases, key=lambda case: case.X.size), 10), (beyond, 3)):
        lines = []
        for gamma in GAMMAS:
            times = [
                [seconds(case.fit, gamma, n_jobs=n, repeats=1) for n in (1, 2)] for _ in range(runs)
            ]
            (one, two), (usual_one, usual_two) = np.min(times, axis=0), np.median(times, axis=0)
            ratios = {"best": one / two, "median": usual_one / usual_two}
            lines.append(
                {"gamma": int(gamma), "one, ms": 1e3 * one, "two, ms": 1e3 * two, **ratios}
            )
        table = show(f"Two threads against one, on {case.name}", lines)
        print(
            f"best {geometric_mean(table.best):.2f}x, median {geometric_mean(table['median']):.2f}x"
        )
    print(f"A plain copy of 160 MB gains {_gain_of_a_copy():.2f}x from the second thread")


def _gain_of_a_copy() -> float:
    """Return what two threads gain where only the memory's bandwidth counts."""
    source, target = np.ones((2, 2, 20_000_000), np.float32)
    with ThreadPoolExecutor(2) as pool:
        one, two = (seconds(lambda m=m: list(m(_copy, source, target))) for m in (map, pool.map))
    return one / two


@numba.njit(nogil=True)
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@numba.njit
def _sweep_axis(a: np.ndarray, axis: Any, pace: np.ndarray, scratch: np.ndarray) -> None:
    for task in range(len(axis[2]) - 1):
        sweeps._sweep(a, axis, task, 2, pace, scratch)


def bandwidth() -> None:
    """One thread's sweep, with duals far larger than the cache, against a copy loop."""
    X = pybiadmm.simulate.checkerboard(20_000, 400, 8, 6).X
    task = problem.Problem(X, *pybiadmm.bicluster(X, 0)._state.solved.graphs)
    arrays = state.State(task, schedule.node_orders(task), np.float32)
    solver = dual.DualSolver(arrays, certificate.Certificate(arrays))
    arrays.move((1e5, 1e5))
    solver.restart(cold=True)
    duals = arrays.rows.duals.nbytes + arrays.columns.duals.nbytes
    source, target = np.ones((2, duals // 8), np.float32)
    solver.advance(3, 0.0)
    work, flipped, scratch, _ = solver._work

    def sweep() -> None:
        for a, axis in ((work, arrays.rows), (flipped, arrays.columns)):
            _sweep_axis(a, axis.packed(), solver._pace, scratch[0])

    times = [
        [seconds(_copy, source, target, repeats=1), seconds(sweep, repeats=1)] for _ in range(8)
    ]
    # The copy reads and writes half of `duals` each. A sweep reads two iterates and writes one.
    copy, edges = np.array([1, 1.5]) * duals / np.min(times, axis=0) / 1e9
    rates = {"copy GB/s": copy, "sweep GB/s": edges, "share": edges / copy}
    show("Bytes of duals moved by one sweep", [{"duals MB": duals // 10**6, **rates}])


def _matched(case: Case, counts: tuple[int, int], options: dict[str, Any]) -> pybiadmm.Bicluster:
    """Return the fit whose numbers of clusters come nearest to `counts`."""
    weights = {"row_weights": case.rows, "column_weights": case.columns}
    rough = {**weights, **options, "tol": 1e-4}
    fits = pybiadmm.bicluster_path(case.X, np.geomspace(2, 2e4, 33), **rough)
    misses = np.abs(np.log(fits.n_clusters / counts)).sum(axis=1)
    nearest = np.flatnonzero(misses == misses.min())
    return case.fit(fits[nearest[len(nearest) // 2]].gamma, **options)


def variants(cases: list[Case]) -> None:
    """Other norms, compositions and missing entries, against plain L2 at similar cluster counts."""
    lines = []
    for case in cases:
        counts = case.fit(300.0 if case.X.size > 10_000 else 100.0).n_clusters
        missing = np.random.default_rng(0).random(case.X.shape) < 0.1
        closed = case.X - case.X.mean(axis=1, keepdims=True)
        shift = -closed.min()
        changes = {
            "L2": (case, {}),
            "L1": (case, {"norm": 1}),
            "L-infinity": (case, {"norm": "inf"}),
            "missing": (case._replace(X=np.where(missing, np.nan, case.X)), {}),
            # Closure divides by the row sum, so the weights are scaled to keep gamma's meaning.
            "compositional": (
                Case("", closed + shift, *(w / shift / closed.shape[1] for w in case[2:])),
                {"compositional": True},
            ),
        }
        for name, (changed, options) in changes.items():
            fit = _matched(changed, counts, options)
            spent = 1e3 * seconds(changed.fit, fit.gamma, repeats=3, **options)
            plain = spent if name == "L2" else lines[-1]["ms"] / lines[-1]["ratio"]
            shape = {"clusters": fit.n_clusters, "iterations": fit.n_iter}
            lines.append(
                {"case": case.name, "variant": name, **shape, "ms": spent, "ratio": spent / plain}
            )
    table = show("Variants against plain L2", lines)
    print(table.groupby("variant").ratio.agg([geometric_mean, "max"]).round(2).to_string())
