"""What the criteria that refit on masked or resampled data share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base import parallel
from .._base.progress import Progress
from .._base.typing import Array, Gamma
from .._solvers.schedule import node_orders
from .._weights.model import Model, posed
from .._weights.spec import Spec
from .search import Search, Trial

_BEHIND, _FINALISTS = 3.0, 2  # standard errors, beyond which a candidate drops out; those that stay


class Outcome(NamedTuple):
    """A criterion's columns for the tuning table, and the index of the row it chose."""

    columns: dict[str, Array]
    best: int


def trials_on(spec: Spec, grid: list[Gamma]) -> list[Trial]:
    search = Search(posed(spec), Progress(False))
    search.hasten()
    return [search.at(gamma) for gamma in grid]


def standard_error(scores: Array) -> Array:
    """Of the mean over repetitions, among which NaN is one that was not run."""
    return np.nanstd(scores, axis=0) / np.maximum((scores == scores).sum(axis=0) - 1, 1) ** 0.5


class Race(NamedTuple):
    """Drops, after the `first` repetitions, the candidates that are clearly behind the best."""

    first: int
    losses: Callable[[Array], Array]  # from a task's results to (repetitions, candidates)


def repeat(
    task: Callable[..., Array],
    model: Model,
    trials: list[Trial],
    times: int,
    race: Race | None,
    run: parallel.Run,
    title: str,
    *args: Any,
) -> Array:
    """Stack task(generator, spec, orders, trials, *args) over repetitions. NaN was not run.

    Draws are made in `orders`, which do not depend on the order of the input.
    """
    shared, first = (
        (model.spec.on(model.spec.data), node_orders(model.problem)),
        race.first if race else times,
    )
    found = parallel.repeat(task, range(min(first, times)), run, title, *shared, trials, *args)
    if race is None or first >= times:
        return found
    losses = race.losses(found)
    behind = losses - losses[:, [losses.mean(axis=0).argmin()]]
    ranks = behind.mean(axis=0).argsort(kind="stable").argsort()
    kept = np.flatnonzero(
        (behind.mean(axis=0) <= _BEHIND * standard_error(behind)) | (ranks < _FINALISTS)
    )
    rest = np.full((times - first, *found.shape[1:]), np.nan)
    finalists = [trials[k] for k in kept]
    rest[:, kept] = parallel.repeat(
        task, range(first, times), run, title, *shared, finalists, *args
    )
    return np.concatenate([found, rest])
