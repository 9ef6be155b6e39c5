"""The default criterion under the "neighbors" weights, searched on collapsed problems.

Where the features are fused, the samples' clusters depend only on each module's mean, and the other
way round. So each gamma is sought on a problem in which the other axis is collapsed, which is many
times smaller. Only the fit that is returned is solved whole.
"""

from __future__ import annotations

import math
from functools import partial
from itertools import pairwise

import numpy as np

from ..._base.graph import Graph
from ..._base.labels import group_means
from ..._base.messages import Progress
from ..._base.typing import Array, FixedGammas, Gamma
from ..._prepare.missing import completed
from ..._solvers.problem import Enough, Problem, Solution
from ..._solvers.solver import Solver
from ..model import Model
from .default_criterion import Judge
from .search import Trial, moved

READABLE = 60  # feature clusters, at most
_START = 2.0, 5.0  # multiples of the onset; below them, members are still joining
_STEP, _SPLITS = 2.0, 3
_TOL, _ITERATIONS = 1e-6, 150
_ATTEMPTS, _RETRIES = 7, 3  # whole solves, and those that may be given up even if readable
_TRIED, _PATIENCE = 40, 200  # iterations; after the first, no more than the second may lie ahead
_COUNT = 0.05  # weighs the number of modules, which the index overlooks beside a large background
_UNSETTLED = 0.1  # what a trial loses for running out of iterations, as it does near a fusion


def applies(model: Model, fixed: FixedGammas) -> bool:
    """Both axes must fuse, and by weights that say where they begin to."""
    known = all(axis in model.refitted or model.onsets[axis] is not None for axis in (0, 1))
    plain = model.spec.norm == 2 and model.lasso is None and model.spec.counts == (None, None)
    return known and plain and fixed == (None, None) and any(model.onsets)


def _too_many(model: Model, axis: int, count: int) -> bool:
    aim = model.count(axis)
    return count > (max(READABLE, aim) if axis else 3 * aim + 2)


def _along(
    model: Model, axis: int, points: Array, progress: Progress
) -> list[tuple[float, Solution]]:
    """Return the costs and solutions of one axis's trials, in order of gamma."""
    graph, judge = model.problem.graph(axis), Judge(model)
    problem = Problem(np.ascontiguousarray(points), graph, Graph.empty(points.shape[1]))
    solver = Solver(problem, model.spec.settings._replace(tol=_TOL, solver="auto", nu=None))

    def at(gamma: float) -> tuple[float, Solution]:
        solution = solver.solve((gamma, 0.0), max_iter=_ITERATIONS)
        progress.update()
        cost = judge.axis(axis, solution.rows) + _UNSETTLED * (solution.gap > _TOL)
        cost += _COUNT * abs(math.log(len(solution.blocks) / model.count(axis))) * axis
        return cost + _too_many(model, axis, len(solution.blocks)), solution

    trials = [at(_START[axis] * (model.onsets[axis] or 0.0))]
    while len(trials) < 30 and len(trials[-1][1].blocks) >= max(model.count(axis), 2):
        trials.append(at(trials[-1][1].gamma[0] * _STEP))
    for _ in range(_SPLITS):
        best = min(trials, key=lambda one: one[0])
        sides = [
            (abs(math.log(len(low[1].blocks) / len(high[1].blocks))), place)
            for place, (low, high) in enumerate(pairwise(trials))
            if best is low or best is high
        ]
        if best[0] < 1e-2 or not sides or not max(sides)[0]:
            break
        place = max(sides)[1]
        trials.insert(
            place + 1, at(math.sqrt(trials[place][1].gamma[0] * trials[place + 1][1].gamma[0]))
        )
    return trials


def _chosen(trials: list[tuple[float, Solution]]) -> tuple[float, Solution]:
    """Return a gamma in the middle of the best trials, and one of them."""
    least = min(cost for cost, _ in trials)
    ties = [solution for cost, solution in trials if cost <= least + 1e-9][:3]
    margin = 1.5 if len(ties[0].blocks) == 1 else 1.0
    return math.sqrt(ties[0].gamma[0] * ties[-1].gamma[0]) * margin, ties[len(ties) // 2]


def estimated(model: Model, computed: FixedGammas, progress: Progress) -> tuple[Gamma, list[Trial]]:
    """Return the gammas, and the trials. Those of one axis have the other's collapsed clusters."""
    assert model.clusterings is not None
    data, gamma, trials = completed(model.spec.data), (computed[0] or 0.0, computed[1] or 0.0), []
    labels = [
        clustering.labels(model.count(axis)) for axis, clustering in enumerate(model.clusterings)
    ]
    shrinkage = None  # what the features' penalty does to each block
    for axis in (1, 0):
        if not model.onsets[axis]:
            continue
        roots = np.sqrt(np.bincount(labels[1 - axis]))
        points = group_means(data if axis else data.T, labels[1 - axis]).T
        points = points if shrinkage is None else points + shrinkage[labels[0]]
        scored = _along(model, axis, points * roots, progress)
        value, best = _chosen(scored)
        for cost, solution in scored:
            both = (labels[0], solution.rows) if axis else (solution.rows, labels[1])
            counts = int(both[0].max()) + 1, int(both[1].max()) + 1
            trials.append(Trial(moved(gamma, axis, solution.gamma[0]), both, counts, cost))
        gamma, labels[axis] = moved(gamma, axis, value), best.rows
        shrinkage = (best.blocks[:, best.columns] / roots - group_means(points, best.rows)).T
    return gamma, trials


def _unreadable(model: Model, counts: tuple[int, ...]) -> list[bool]:
    return [_too_many(model, axis, counts[axis]) for axis in (0, 1)]


def _too_slow(model: Model, impatient: bool, _: Solution | None, solution: Solution) -> bool:
    """The gap falls about as the square of the iterations, which foresees their number."""
    ahead = solution.n_iter * ((solution.gap / max(model.spec.settings.tol, _TOL)) ** 0.5 - 1)
    slow = solution.n_iter >= _TRIED and ahead > _PATIENCE
    return slow and (impatient or any(_unreadable(model, solution.blocks.shape)))


def tuned(model: Model, computed: FixedGammas, progress: Progress) -> tuple[Solution, list[Trial]]:
    """Return the fit, and the trials, of which it is the last."""
    (gamma, trials), judge = estimated(model, computed, progress), Judge(model)
    settings, model = model.spec.settings, model.at(gamma)

    def solved(gamma: Gamma, enough: Enough | None) -> Solution:
        solution = model.solver().solve(gamma, enough=enough)
        trials.append(Trial.of(solution.partition, judge((solution.rows, solution.columns))))
        return solution

    for attempt in range(_ATTEMPTS):
        # Near a wave of fusions a fit converges slowly, and its clusters would not last. Move on.
        solution = solved(gamma, partial(_too_slow, model, attempt < _RETRIES))
        counts, hurried = solution.blocks.shape, solution.gap > settings.tol
        loose = _unreadable(model, counts)
        lost = any(counts[axis] == 1 < model.count(axis) for axis in (0, 1))
        if solution.n_iter >= settings.max_iter or not (hurried or lost or any(loose)):
            return solution, trials
        if lost:  # each penalty shrinks what the other acts on, so the two can collapse together
            gamma = gamma[0] / 2 ** bool(model.onsets[0]), gamma[1] / 2 ** bool(model.onsets[1])
            continue
        loose[1 if model.onsets[1] and counts[1] > 2 else 0] |= hurried
        gamma = (
            gamma[0] * (1.2 if loose[0] else 1.05**hurried),
            gamma[1] * (1.3 if loose[1] else 1.0),
        )
    best = min(trials[-_ATTEMPTS:], key=lambda t: (any(_unreadable(model, t.counts)), t.score))
    return solved(best.gamma, None), trials
