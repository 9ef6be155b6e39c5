"""Run seeded repetitions through joblib."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._model import Model
from .._progress import Progress
from .._solvers.blas import serial_blas
from .._solvers.schedule import node_orders
from .._typing import Array, Gamma
from .search import Search, Trial


class Run(NamedTuple):
    """The caller's choices about how repetitions run."""

    seed: int
    n_jobs: int | None
    progress: bool | None


class Outcome(NamedTuple):
    """A criterion's columns for the tuning table, and the index of the row it chose."""

    columns: dict[str, Array]
    best: int


def trials_on(model: Model, grid: list[Gamma]) -> list[Trial]:
    search = Search(model, Progress(False))
    return [search.at(gamma) for gamma in grid]


def _once(task: Callable[..., Array], seed: Any, *args: Any) -> Array:
    with serial_blas():
        return task(np.random.default_rng(seed), *args)


def repeat(
    task: Callable[..., Array], model: Model, times: int, run: Run, title: str, *args: Any
) -> Array:
    """Stack task(generator, model, orders, *args) over repetitions.

    Each has a seed of its own, so the result is the same wherever and however often it runs.
    Draws are made in `orders`, which do not depend on the order of the input.
    """
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    backend = get_active_backend(prefer="threads")[0]
    n_jobs = run.n_jobs or get_active_backend()[1] or model.settings.threads
    form = "generator" if getattr(backend, "supports_return_generator", False) else "list"
    shared = model.on(model.data), node_orders(model.problem), *args
    seeds = np.random.SeedSequence(run.seed).spawn(times)
    pool, results = Parallel(n_jobs, prefer="threads", return_as=form), []
    with Progress(run.progress, title, times) as progress:
        for result in pool(delayed(_once)(task, seed, *shared) for seed in seeds):
            results.append(result)
            progress.update()
    return np.array(results)


def standard_error(scores: Array) -> Array:
    return scores.std(axis=0) / max(len(scores) - 1, 1) ** 0.5
