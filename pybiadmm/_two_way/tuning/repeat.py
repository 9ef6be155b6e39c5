"""What the criteria that refit on masked or resampled data share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._base import parallel
from ..._base.messages import Progress
from ..._base.typing import Array
from ..._problem.spec import Spec
from ..._solvers.primal_dual.schedule import node_orders
from ..model import Model, model_from_scratch
from .search import Search, Trial

_BEHIND, _FINALISTS = 3.0, 2  # standard errors, beyond which a candidate drops out; those that stay


def trials_on(spec: Spec, trials: list[Trial]) -> list[Trial]:
    """Repeat trials on other data. A default axis is cut into as many clusters as it had."""
    search = Search(model := model_from_scratch(spec), Progress(False))
    search.hasten()

    def gamma(trial: Trial, axis: int) -> float:
        if axis not in model.refitted or not trial.gamma[axis]:
            return trial.gamma[axis]
        return model.gamma_for(axis, min(trial.counts[axis], spec.table.shape[axis]))

    return [search.at((gamma(trial, 0), gamma(trial, 1))) for trial in trials]


def standard_error(scores: Array) -> Array:
    """Of the mean over repetitions, among which NaN is one that was not run."""
    return np.nanstd(scores, axis=0) / np.maximum((~np.isnan(scores)).sum(axis=0) - 1, 1) ** 0.5


def of_finalists(values: Array, runs: Array) -> Array:
    """Blank what is a mean over fewer repetitions than the others, and so is not comparable."""
    return np.where(runs == runs.max(), values, np.nan)


class Race(NamedTuple):
    """Drops the candidates that are clearly behind the best, and all but the leading ones."""

    rounds: tuple[tuple[int, int], ...]  # after so many repetitions, at most so many go on
    losses: Callable[[Array], Array]  # from a task's results to (repetitions, candidates)


def _leading(losses: Array, most: int) -> Array:
    behind = losses - losses[:, [losses.mean(axis=0).argmin()]]
    ranks = behind.mean(axis=0).argsort(kind="stable").argsort()
    close = behind.mean(axis=0) <= _BEHIND * standard_error(behind)
    return ((close | (len(losses) == 1)) & (ranks < most)) | (ranks < _FINALISTS)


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
    shared = model.spec.on(model.spec.data), node_orders(model.at((0.0, 0.0)).problem)
    rounds = [one for one in (race.rounds if race else ()) if one[0] < times]
    kept, parts, done = np.arange(len(trials)), list[Array](), 0
    # One unlucky repetition is no reason to drop the default's own numbers of clusters.
    counts = model.clusterings and tuple(clustering.n_clusters for clustering in model.clusterings)
    usual = np.array([trial.counts == counts for trial in trials]) & bool(model.refitted)
    for until, most in (*rounds, (times, 0)):
        running = [trials[k] for k in kept]
        results = parallel.repeat(task, range(done, until), run, title, *shared, running, *args)
        parts.append(np.full((until - done, len(trials), *results.shape[2:]), np.nan))
        parts[-1][:, kept], done = results, until
        if race and most:
            kept = kept[_leading(race.losses(np.concatenate(parts)[:, kept]), most) | usual[kept]]
    return np.concatenate(parts)
