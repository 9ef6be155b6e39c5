"""The default criterion: the sum of the two axes' BIC, searched one gamma at a time."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._model import Model
from .._progress import Progress
from .._solvers.problem import Solution
from .._structure.evidence import Score
from .._typing import Gamma
from .search import Search, Trial, moved, settle

Held = tuple[float | None, float | None]


def score(model: Model, found: Solution) -> float:
    return sum(model.pilot(axis).evidence(found.labels(axis)).value for axis in (0, 1))


def search_for(model: Model, progress: Progress) -> Search:
    """Return a search that scores each fit by the BIC."""
    search = model.search(progress)
    search.judge = partial(score, model)
    return search


def _tune_axis(model: Model, search: Search, axis: int, start: Gamma) -> tuple[Gamma, Trial]:
    """Find the best gamma for one axis, from `start`, with the other gamma held."""
    if (count := model.counts[axis]) is not None:
        line, best = search.reach(axis, start, count)
        return settle(axis, line, best), best
    _, shaped_for, evidence = model.pilot(axis)
    target = evidence(shaped_for).value if model.rules[axis] is None else -np.inf

    def own(trial: Trial) -> Score:
        return evidence(trial.labels[axis])

    def cost(trial: Trial) -> float:
        return trial.score if trial.gamma[1 - axis] else own(trial).value

    line, best = search.minimise(axis, start, cost, own, target)
    return settle(axis, line, best), best


def tune(model: Model, search: Search, held: Held) -> Gamma:
    """Choose the gammas that are not held, in turns, until one leaves the other axis as it was.

    An axis with a count in `model.counts` aims at that count instead of the best score.
    """
    free = [axis for axis in (0, 1) if held[axis] is None]
    gamma, last = (held[0] or 0.0, held[1] or 0.0), None
    for turn in range(1 if len(free) == 1 else 3 if model.counts == (None, None) else 6):
        axis = free[turn % 2]
        if turn < 2:
            across = last and last.labels[1 - axis]
            gamma = moved(gamma, axis, search.onset(axis, across))
        gamma, trial = _tune_axis(model, search, axis, gamma)
        if last and np.array_equal(trial.labels[1 - axis], last.labels[1 - axis]):
            break
        last = trial
    return gamma
