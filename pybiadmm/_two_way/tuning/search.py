"""Move one gamma at a time, with warm starts, and keep a record of the partitions met."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.labels import group_means
from ..._base.messages import Progress
from ..._base.typing import Array, Gamma
from ..._prepare.missing import completed
from ..._solvers.collapse import merged_further
from ..._solvers.problem import Enough, Partition, Solution
from ..model import Model

SEARCH_TOL = 1e-4  # enough to read off the clusters; the fit that is returned gets the full tol
SEARCH_ITER = 200
_STEP = 1.5
LARGE = 100_000  # entries, from which loose trials keep the fusions of a smaller gamma
_MERGED = 0.02  # if that leaves at most this share of the entries


class Trial(NamedTuple):
    """The clusters at one pair of gammas, and a criterion's score for them."""

    gamma: Gamma
    labels: tuple[Array, Array]
    counts: tuple[int, int]
    score: float = 0.0

    @classmethod
    def of(cls, partition: Partition, score: float = 0.0) -> Trial:
        return cls(partition.gamma, (partition.rows, partition.columns), partition.counts, score)


def moved(gamma: Gamma, axis: int, value: float) -> Gamma:
    return (gamma[0], value) if axis else (value, gamma[1])


def _settled(before: Solution | None, solution: Solution) -> bool:
    """Say whether the numbers of clusters have held, within a fiftieth, since an earlier check."""
    if before is None:
        return False
    return all(
        abs(a - b) <= a // 50
        for a, b in zip(before.blocks.shape, solution.blocks.shape, strict=True)
    )


def onset(model: Model, axis: int, across: Array | None = None) -> float:
    """Guess the gamma at which an axis has mostly begun to fuse.

    A row joins its neighbours once their pull matches its distance from them. `across`
    labels the other axis, whose fusion shortens those distances.
    """
    if axis in model.refitted:
        return 1.0
    if known := model.onsets[axis]:
        return 2 * known
    graph, points = model.problem.graph(axis), completed(model.problem.data)
    if not len(graph.weights):
        return 0.0
    points, degrees = points.T if axis else points, graph.degrees()
    reach = degrees[graph.ends].min(axis=1)
    sample = np.lexsort((graph.weights, reach))[:: len(reach) // 300 + 1]
    if across is not None:
        points = group_means(points.T, across).T
    gaps = points[graph.ends[sample, 0]] - points[graph.ends[sample, 1]]
    if across is not None:
        gaps = gaps * np.bincount(across) ** {2: 0.5, 1: 0.0}.get(model.problem.norm, 1.0)
    dual_norm = {2: 2, 1: np.inf}.get(model.problem.norm, 1)
    needs = np.linalg.norm(gaps, dual_norm, axis=1) / reach[sample]
    needs = needs[needs > 1e-9 * needs.max()]
    if not needs.size:
        return float(np.ptp(points) or 1.0) / degrees.max()
    return float(np.quantile(needs, max(0.5, 1 - 100 / graph.size)))


class Search:
    """Fits of one problem, scored by `judge`; lower is better."""

    def __init__(self, model: Model, progress: Progress) -> None:
        self._model, self.problem, self._progress = model, model.problem, progress
        self.judge: Callable[[tuple[Array, Array]], float] = lambda labels: 0.0
        self.tol, self.max_iter = max(SEARCH_TOL, model.spec.settings.tol), SEARCH_ITER
        self.enough: Enough | None = None
        self.trials: list[Trial] = []
        self._solver, self._refitted_at = model.solver(), list[float]()
        problem, self._solved = model.problem, list[Partition]()
        further = problem.nonnegative or problem.lasso is not None or model.refitted
        self._may_merge = problem.data.size >= LARGE and not further
        self._may_merge &= problem.keeps_its_constraints() and not np.isnan(problem.data.max())
        self.most = self._solver.distinct
        self.fewest = [
            1 if axis in model.refitted else int(self.problem.graph(axis).groups().max()) + 1
            for axis in (0, 1)
        ]

    def hasten(self) -> None:
        """Stop each trial once its clusters have settled, whatever its gap."""
        self.enough = _settled

    def tighten(self) -> None:
        """Solve as fully as a fit is. Just short of a wave of fusions, loose trials run ahead."""
        self.tol, self.max_iter = self._solver.settings.tol, 5 * SEARCH_ITER
        self.enough, self._may_merge = None, False

    def _finer(self, gamma: Gamma) -> tuple[Array, Array] | None:
        """Return, for each axis, the clusters of a gamma no greater, if they are few."""
        labels = []
        for axis, size in enumerate(self.problem.data.shape):
            below = [one for one in self._solved if 0 < one.gamma[axis] <= gamma[axis]]
            finest = max(below, key=lambda one: one.counts[axis], default=None)
            labels.append(finest.labels(axis) if finest else np.arange(size))
        few = (labels[0].max() + 1) * (labels[1].max() + 1) <= _MERGED * self.problem.data.size
        return (labels[0], labels[1]) if few else None

    def _labels(self, gamma: Gamma) -> tuple[Array, Array]:
        model = self._model
        if model.joint:
            rows, columns = model.joint.at(gamma).clustering.axes
            return rows.labels(), columns.labels()
        if len(model.refitted) == 2:  # a refit would only repeat the paths' levels
            return model.level(0, gamma[0]), model.level(1, gamma[1])
        if (wanted := [gamma[axis] for axis in model.refitted]) != self._refitted_at:
            self._solver, self._refitted_at = model.at(gamma).solver(), wanted
        if self._may_merge and (finer := self._finer(gamma)):
            return merged_further(self.problem, finer, gamma, self.tol)
        solution = self._solver.solve(gamma, self.tol, self.max_iter, self.enough)
        self._solved.append(solution.partition)
        return solution.rows, solution.columns

    def at(self, gamma: Gamma) -> Trial:
        labels = self._labels(gamma)
        self.trials.append(Trial.of(Partition(*labels, gamma), self.judge(labels)))
        self._progress.update()
        return self.trials[-1]

    def onset(self, axis: int, across: Array | None = None) -> float:
        return onset(self._model, axis, across)

    def climb(self, axis: int, gamma: Gamma, enough: Callable[[list[Trial]], bool]) -> list[Trial]:
        """Raise one gamma until its axis is fully fused or `enough`; hurry where little changes."""
        trials, step = [self.at(gamma)], _STEP
        while (
            trials[-1].counts[axis] > self.fewest[axis] and not enough(trials) and len(trials) < 200
        ):
            last = trials[-1]
            trials.append(self.at(moved(gamma, axis, last.gamma[axis] * step)))
            quiet = trials[-1].counts[axis] > 0.9 * last.counts[axis]
            crowded = trials[-1].counts[axis] > self.problem.data.shape[axis] / 2
            step = min(step**1.5, 2.0 if crowded else 8.0) if quiet else _STEP
        return trials

    def descend(
        self, axis: int, trials: list[Trial], enough: Callable[[list[Trial]], bool]
    ) -> None:
        """Extend a line downwards until nothing on its axis is fused or `enough`."""
        for taken in range(12):
            if (
                trials[0].counts[axis] >= self.most[axis]
                or not trials[0].gamma[axis]
                or enough(trials)
            ):
                return
            lower = trials[0].gamma[axis] / _STEP ** max(1, taken - 1)
            trials.insert(0, self.at(moved(trials[0].gamma, axis, lower)))

    def split(self, axis: int, trials: list[Trial], index: int) -> None:
        """Add a trial midway between line[index] and line[index + 1]."""
        middle = math.sqrt(trials[index].gamma[axis] * trials[index + 1].gamma[axis])
        trials.insert(index + 1, self.at(moved(trials[index].gamma, axis, middle)))

    def reach(self, axis: int, start: Gamma, count: int) -> tuple[list[Trial], Trial]:
        """Move one gamma to `count` clusters; return the trials in order, and the nearest."""
        trials = self.climb(axis, start, lambda tried: tried[-1].counts[axis] <= count)
        self.descend(axis, trials, lambda tried: tried[0].counts[axis] >= count)
        for _ in range(14):
            misses = [trial.counts[axis] - count for trial in trials]
            across = [i for i, (a, b) in enumerate(itertools.pairwise(misses)) if a > 0 > b]
            if 0 in misses or not across:
                break
            self.split(axis, trials, across[0])
        best = min(trials, key=lambda trial: abs(trial.counts[axis] - count))
        if best.counts[axis] == count and best.gamma[axis]:  # see how far the count holds
            trials.append(self.at(moved(start, axis, best.gamma[axis] * 1.2)))
        return sorted(trials, key=lambda trial: trial.gamma), best

    def minimise(
        self, axis: int, start: Gamma, cost: Callable[[Trial], float], count: int
    ) -> tuple[list[Trial], Trial]:
        """Move one gamma to the least `cost`; return the trials in order of gamma, and the best.

        The cost is zero at best, which is at about `count` clusters.
        """
        costs: dict[Gamma, float] = {}

        def best(tried: list[Trial]) -> Trial:
            costs.update({trial.gamma: cost(trial) for trial in tried if trial.gamma not in costs})
            return min(tried, key=lambda trial: costs[trial.gamma])

        def arrived(tried: list[Trial]) -> bool:
            return costs[best(tried).gamma] < 1e-9

        def high_enough(tried: list[Trial]) -> bool:  # one step past the best, to learn its stretch
            return tried[-1] is not best(tried) and (
                arrived(tried) or tried[-1].counts[axis] < count
            )

        def low_enough(tried: list[Trial]) -> bool:
            return arrived(tried) or tried[0].counts[axis] > 1.3 * max(
                best(tried).counts[axis], count
            )

        trials = self.climb(axis, start, high_enough)
        if trials[-1] is best(trials) and start[axis]:  # fully fused, but perhaps only just
            trials.append(self.at(moved(start, axis, trials[-1].gamma[axis] * 2)))
        self.descend(axis, trials, low_enough)
        for _ in range(8):
            top = best(trials)
            gaps = [
                (high.gamma[axis] / low.gamma[axis], index)
                for index, (low, high) in enumerate(itertools.pairwise(trials))
                if top.counts in (low.counts, high.counts) and low.counts != high.counts
            ]
            if arrived(trials) or not gaps or max(gaps)[0] < 1.08:
                break
            self.split(axis, trials, max(gaps)[1])
        return trials, best(trials)


def settle(axis: int, trials: list[Trial], best: Trial) -> Gamma:
    """Return a gamma safely inside the stretch that gives `best`, near its gentle end."""
    values = [trial.gamma[axis] for trial in trials if trial.counts == best.counts]
    values = [value for value in values if value > 0] or [0.0]
    return moved(best.gamma, axis, math.sqrt(values[0] * min(values[-1], 2 * values[0])))
