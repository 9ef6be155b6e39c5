"""Time against the peers, on the same matrices, weights and gammas."""

from __future__ import annotations

import warnings
from functools import partial

import numpy as np
from sklearn.cluster import SpectralBiclustering

import pybiadmm
from pybiadmm.simulate import checkerboard

from . import peers
from .timed_problems import GAMMAS, Case, geometric_mean, seconds, show


def default(cases: list[Case]) -> None:
    """Our certified 1e-6 against cvxbiclustr as it comes."""
    lines = []
    for case in cases:
        for gamma in GAMMAS:
            fit = case.fit(gamma)
            line = {
                "case": case.name,
                "gamma": int(gamma),
                "clusters": fit.n_clusters,
                "iterations": fit.n_iter,
            }
            line["ms"] = 1e3 * seconds(case.fit, gamma)
            line["ADMM ms"] = 1e3 * seconds(case.fit, gamma, solver="admm", repeats=1)
            if peers.installed("cvxbiclustr"):
                spent, (estimate,) = peers.cobra(case, gamma)
                line["COBRA ms"], line["ratio"] = 1e3 * spent, 1e3 * spent / line["ms"]
                line["COBRA error"] = case.objective(estimate, gamma) / fit.objective - 1
            lines.append(line)
    table = show("A gap of 1e-6, and cvxbiclustr at its default tolerance", lines)
    print(f"ADMM / dual: {geometric_mean(table['ADMM ms'] / table.ms):.1f}x")
    if "ratio" in table:
        print(f"COBRA / ours: {geometric_mean(table.ratio):.1f}x, least {table.ratio.min():.1f}x")


def equal(cases: list[Case], cap: float) -> None:
    """Every solver to within 1e-6 of the optimum."""
    for name, peer in (("cvxbiclustr", peers.cobra), ("COBRAC", peers.cobrac)):
        if not peers.installed(name):
            continue
        lines = []
        for case in cases:
            for gamma in GAMMAS:
                best = case.objective(case.fit(gamma, tol=1e-9).estimate, gamma)
                assert case.objective(case.fit(gamma).estimate, gamma) <= best * (1 + 1e-6)
                ours = seconds(case.fit, gamma)
                spent, reached = peers.to_accuracy(peer, case, gamma, best, cap)
                times = {
                    "ms": 1e3 * ours,
                    "peer s": spent,
                    "reached": reached,
                    "ratio": spent / ours,
                }
                lines.append({"case": case.name, "gamma": int(gamma), **times})
        table = show(f"Objective within 1e-6, against {name}", lines, ".4g")
        bound = "" if table.reached.all() else "at least "
        print(f"{name} / ours: {bound}{geometric_mean(table.ratio):.0f}x")


def path(cases: list[Case]) -> None:
    """Twenty gammas, from no fusion to nearly full."""
    gammas, lines = np.geomspace(1, 3000, 20), []
    for case in cases:
        weights = {"row_weights": case.rows, "column_weights": case.columns}
        run = partial(pybiadmm.bicluster_path, case.X, gammas, **weights)
        fits = run()
        line = {
            "case": case.name,
            "ms": 1e3 * seconds(run, repeats=2),
            "worst gap": max(f.gap for f in fits),
        }
        if peers.installed("COBRAC"):
            spent, estimates = peers.cobrac(case, gammas)
            errors = [
                case.objective(A, f.gamma[0]) / f.objective - 1
                for A, f in zip(estimates, fits, strict=True)
            ]
            line |= {
                "COBRAC ms": 1e3 * spent,
                "worst error": max(errors),
                "ratio": 1e3 * spent / line["ms"],
            }
        lines.append(line)
    table = show(
        "A path of 20 gammas, against COBRAC's compressed path at its default", lines, ".4g"
    )
    if "ratio" in table:
        print(f"COBRAC / ours: {geometric_mean(table.ratio):.1f}x")


def table3() -> None:
    """The paper's Table 3: ten iterations at gamma = 0.1 and sigma = 2."""
    lines = []
    for n, p, k, r in [
        (50, 40, 4, 4),
        (50, 40, 8, 4),
        (100, 80, 4, 4),
        (100, 80, 8, 4),
        (200, 160, 12, 8),
        (200, 160, 16, 8),
    ]:
        case = Case.of("", checkerboard(n, p, (k, r), 2).X)
        line = {"setting": (n, p, k, r)}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pybiadmm.ConvergenceWarning)
            for name, options in (
                ("dual", {"tol": 0}),
                ("ADMM", {"tol": 0, "nu": 8}),
                ("to 1e-6", {}),
            ):
                line[name] = 1e3 * seconds(case.fit, 0.1, max_iter=10, repeats=10, **options)
        line["gap"] = case.fit(0.1).gap
        if peers.installed("cvxbiclustr"):
            line["COBRA"] = 1e3 * peers.cobra(case, 0.1, max_iter=10)[0]
        if peers.installed("the authors' Python"):
            line["authors"] = 1e3 * peers.authors_python(case, 0.1, 10)
        lines.append(line)
    show("Milliseconds for ten iterations", lines, ".4g")


def automatic() -> None:
    """No tuning, against a spectral method that is told the numbers of clusters."""
    lines = []
    for seed in range(5):
        X = checkerboard(200, 160, (12, 8), 6, random_state=seed).X
        ours = seconds(pybiadmm.bicluster, X, repeats=3)
        theirs = seconds(SpectralBiclustering((12, 8), random_state=0).fit, X, repeats=3)
        lines.append(
            {"seed": seed, "ms": 1e3 * ours, "spectral ms": 1e3 * theirs, "ratio": theirs / ours}
        )
    table = show("An automatic fit at 200 x 160, against SpectralBiclustering", lines)
    print(f"SpectralBiclustering / ours: {geometric_mean(table.ratio):.1f}x")
