"""On the command's first run, compile also what the next few runs will need."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._automatic.score import Score
from .._base import jit
from .._base.graph import Graph
from .._base.neighbors import nearest
from .._prepare.sparse_entries import compressed_rows
from .._prepare.stabilise import stabilised
from .._solvers.iterative.warm_start import add_currents
from .._solvers.problem import Problem, Settings
from .._solvers.solver import Solver


def is_due() -> bool:
    return not jit.is_cached(add_currents)  # the last that `compile_more` compiles


def compile_more() -> None:
    """Compile what counts, large tables and joint fits need beyond what every fit does."""
    jit.stay_silent()  # the fit says that it is compiling
    rng, size = np.random.default_rng(0), 60
    X = rng.normal(size=(size, size))
    chain = Graph(size, np.arange(size - 1)[:, None] + np.arange(2), np.ones(size - 1))
    problem = replace(Problem(X, chain, chain), nonnegative=True)
    for solver in ("admm", "dual"):
        Solver(problem, Settings(max_iter=2, solver=solver)).solve((1.0, 1.0))
    points = rng.normal(size=(1200, 8))
    Score(points, nearest(points, 5, exact=False))(np.arange(len(points)) % 2)
    stabilised(rng.poisson(np.exp(3 + 2 * X)).astype(float), False)
    compressed_rows(X, X.size)
    from .._api.precompile import compile_warm_starts

    compile_warm_starts()
