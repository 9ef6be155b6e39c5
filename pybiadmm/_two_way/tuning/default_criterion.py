"""The default criterion: come as near as the weights allow to the default clusters."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..._base.labels import adjusted_rand
from ..._base.messages import Progress
from ..._base.typing import Array, FixedGammas, Gamma
from ..model import Model
from .search import Search, Trial, moved, settle

_CHANCE = 0.1  # below this index, one partition is no nearer than another, and the count decides


class Judge:
    """Scores a fit by one minus the adjusted Rand index, summed over the axes. Zero is best."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._aims = [
            None
            if count or not model.clusterings
            else model.clusterings[axis].labels(model.count(axis))
            for axis, count in enumerate(model.spec.counts)
        ]

    def axis(self, axis: int, labels: Array) -> float:
        miss = abs(math.log((labels.max() + 1) / self._model.count(axis)))
        if (aim := self._aims[axis]) is None:
            return miss
        agreement = adjusted_rand([aim], [labels])
        return 1 - (agreement if agreement >= _CHANCE else 0.0) + 1e-3 * miss

    def __call__(self, labels: tuple[Array, Array]) -> float:
        return self.axis(0, labels[0]) + self.axis(1, labels[1])


def search_for(model: Model, progress: Progress) -> Search:
    """Return a search that scores each fit by this criterion."""
    search = Search(model, progress)
    search.judge = Judge(model)
    return search


def computed(model: Model, fixed: FixedGammas) -> FixedGammas:
    """Add to the held gammas those that need no search, since a default axis's path gave them."""
    first, second = (
        model.gamma_for(axis) if value is None and axis in model.refitted else value
        for axis, value in enumerate(fixed)
    )
    return first, second


def _cost(judge: Judge, axis: int, trial: Trial) -> float:
    return trial.score if trial.gamma[1 - axis] else judge.axis(axis, trial.labels[axis])


def _tune_axis(model: Model, search: Search, axis: int, start: Gamma) -> tuple[Gamma, Trial]:
    """Find the best gamma for one axis, from `start`, with the other gamma held."""
    if (count := model.spec.counts[axis]) is not None:
        trials, best = search.reach(axis, start, count)
    else:
        cost = partial(_cost, Judge(model), axis)
        trials, best = search.minimise(axis, start, cost, model.count(axis))
    return settle(axis, trials, best), best


def tune(model: Model, search: Search, fixed: FixedGammas) -> Gamma:
    """Choose the gammas that are not held, in turns, until one leaves the other axis as it was.

    An axis with a count in `model.spec.counts` aims at that count instead of the best score.
    """
    free = [axis for axis in (0, 1) if fixed[axis] is None]
    gamma, last = (fixed[0] or 0.0, fixed[1] or 0.0), None
    for turn in range(
        len(free) if len(free) < 2 else 3 if model.spec.counts == (None, None) else 6
    ):
        axis = free[turn % 2]
        if turn < 2:
            across = last and last.labels[1 - axis]
            gamma = moved(gamma, axis, search.onset(axis, across))
        gamma, trial = _tune_axis(model, search, axis, gamma)
        if last and np.array_equal(trial.labels[1 - axis], last.labels[1 - axis]):
            break
        last = trial
    return gamma
