"""Run seeded repetitions through joblib."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .blas import serial_blas
from .messages import Progress
from .threads import thread_count
from .typing import Array


class Run(NamedTuple):
    """The caller's choices about how repetitions run."""

    seed: int
    n_jobs: int | None
    progress: bool | None


def _once(task: Callable[..., Array], seed: Any, *args: Any) -> Array:
    with serial_blas():
        return task(np.random.default_rng(seed), *args)


def repeat(task: Callable[..., Array], times: range, run: Run, title: str, *args: Any) -> Array:
    """Stack task(generator, *args) over the repetitions with these numbers.

    Each has a seed of its own, so the result is the same wherever and however often it runs.
    """
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    backend = get_active_backend(prefer="threads")[0]
    n_jobs = run.n_jobs or get_active_backend()[1] or thread_count(None)
    form = "generator" if getattr(backend, "supports_return_generator", False) else "list"
    seeds = np.random.SeedSequence(run.seed).spawn(times.stop)[times.start :]
    pool, results = Parallel(n_jobs, prefer="threads", return_as=form), []
    with Progress(run.progress, title, len(times)) as progress:
        for result in pool(delayed(_once)(task, seed, *args) for seed in seeds):
            results.append(result)
            progress.update()
    return np.array(results)
