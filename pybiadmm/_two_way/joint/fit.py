"""Solve the joint problem whole, and label every sample and feature from its solution."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._automatic import modules
from ..._automatic.axis import AxisClustering, CertifiedLevel
from ..._automatic.constants import KEPT_CLUSTERS, MOST_UNASSIGNED
from ..._automatic.contrasts import strong_markers
from ..._automatic.convex_path import Level
from ..._automatic.embedding import Embedding
from ..._automatic.pipeline import Clustering
from ..._base.messages import stage
from ..._base.typing import Array, FixedGammas, Gamma
from ..._problem.spec import Counts, Spec
from ..._solvers.problem import Constraints, Settings, Solution
from ..._solvers.solver import Solver
from .path import Chosen, chosen_levels
from .problem import JointScale, joint_problems

DECIDING_TOL = Settings().tol  # labels are read at this gap, so that `tol` changes only the proof
_NO_LEVEL = 0.6  # with a greater share unassigned, the solution's clusters are reported as they are
_ATTEMPTS = 12
_STEPS = 1.25, 1.3  # of each gamma; once it has turned back, each step is half the last
_SHOWN = 1 / 20, 4.0  # multiples of the chosen gammas, between which most of a path's fits lie
_TRIED = (0.4, 0.55, 0.75, 1.0, 1.5, 2.5), (0.6, 1.0, 2.0)  # likewise, for another criterion
_PATIENCE = 500  # iterations, beyond which a candidate is too near a fusion to be worth having
_SETTLED = 40  # iterations, after which a solve whose clusters are plainly wrong is given up


class JointSolution(NamedTuple):
    """The problem's table and its solution. The axes' clusterings hold its members and weights."""

    data: Array
    scale: JointScale
    constraints: Constraints | None
    solution: Solution


class JointFit(NamedTuple):
    clustering: Clustering
    solved: JointSolution


def _small_share(labels: Array, least: float) -> float:
    """Return the share of the points that are in clusters of fewer than `least`."""
    return float(np.mean(np.bincount(labels)[labels] < min(least, len(labels))))


def _is_hopeless(
    faults_of: Callable[[Solution], Array], before: Solution | None, solution: Solution
) -> bool:
    """Say whether a solve has had the wrong clusters, in the same way, at two checks running."""
    if before is None or solution.n_iter < _SETTLED:
        return False
    faults = np.sign(faults_of(solution))
    return bool(faults.any()) and np.array_equal(faults, np.sign(faults_of(before)))


class Joint:
    """The joint problem of a table, with the levels that its criteria take from its path."""

    def __init__(self, spec: Spec) -> None:
        stage("finding clusters")
        self._settings, self._fits = spec.settings, dict[Gamma, JointFit]()
        self._sought: dict[tuple[FixedGammas, Counts], JointFit] = {}
        self.stated, self.automatic = next(
            (stated, chosen) for stated in joint_problems(spec) if (chosen := chosen_levels(stated))
        )

    def _level(self, axis: int, solution: Solution) -> Level:
        """Return an axis's clusters in a solution, with the unassigned points given the nearest."""
        points, usual = self.stated.axes[axis].points.coordinates, self.automatic[axis].level
        gamma, fused = solution.gamma[axis], solution.labels(axis)
        least = usual.least if _small_share(fused, usual.least) <= _NO_LEVEL else 1
        level = Level.of(points, gamma, least, fused)
        return level._replace(criterion=usual.criterion)

    def _solver(self, settings: Settings) -> Solver:
        """Every solve starts from cold, so that the gammas alone decide the clusters."""
        return Solver(self.stated.problem, settings._replace(tol=DECIDING_TOL))

    def _excess(self, axis: int, solution: Solution, aim: Level) -> int:
        """Return 1 if an axis is too little fused to be the level aimed at, and -1 if too much."""
        fused = solution.labels(axis)
        count = np.count_nonzero(np.bincount(fused) >= min(aim.least, len(fused)))
        split = axis == 0 and KEPT_CLUSTERS * count >= aim.n_clusters > 0
        if split or count > aim.n_clusters == 1 or _small_share(fused, aim.least) > MOST_UNASSIGNED:
            return 1
        return -1 if count <= KEPT_CLUSTERS * aim.n_clusters else 0

    def _faults(self, aims: list[Level | None], solution: Solution) -> Array:
        return np.array(
            [self._excess(a, solution, aim) if aim else 0 for a, aim in enumerate(aims)]
        )

    def _miss(self, solution: Solution, chosen: tuple[Chosen, Chosen], counts: Counts) -> list[int]:
        """Return how many more clusters each axis has than were asked for."""
        found = [self._level(0, solution).n_clusters, 0]
        if counts[1]:
            found[1] = self._clusterings(solution, chosen)[1].n_clusters
        return [found[axis] - count if count else 0 for axis, count in enumerate(counts)]

    def _settled(
        self, chosen: tuple[Chosen, Chosen], fixed: FixedGammas, counts: Counts
    ) -> Solution:
        """Move the gammas until the whole problem has about the levels that its path proposed.

        The path never parts what it has merged, and sees only the held axis's cluster means.
        """
        settings = self._settings._replace(solver="auto", nu=None)
        aims = [
            one.level if fixed[a] is None and not counts[a] else None
            for a, one in enumerate(chosen)
        ]
        gamma, steps, last = [one.level.gamma for one in chosen], list(_STEPS), [0, 0]
        turned = [False, False]
        tried: list[tuple[float, Solution]] = []

        def faults_of(solution: Solution) -> Array:
            return self._faults(aims, solution) + self._miss(solution, chosen, counts)

        for _ in range(_ATTEMPTS):
            pair = gamma[0], gamma[1]
            solution = self._solver(settings).solve(pair, enough=partial(_is_hopeless, faults_of))
            if not (faults := faults_of(solution)).any():
                return solution
            # Lost sample clusters weigh most and are mended first: the modules go with them.
            cost = np.abs(faults) @ [2.0, 1.0] + 0.5 * np.count_nonzero(faults < 0)
            tried.append((float(cost), solution))
            axis = 0 if faults[0] < 0 or not faults[1] else 1
            turned[axis] |= faults[axis] * last[axis] < 0
            steps[axis] **= 0.5 if turned[axis] else 1.5 if counts[axis] and last[axis] else 1.0
            last[axis] = int(np.sign(faults[axis]))
            gamma[axis] *= steps[axis] ** last[axis]
        return self._solver(settings).solve(min(tried, key=lambda one: one[0])[1].gamma)

    def _clusterings(
        self, solution: Solution, chosen: tuple[Chosen, Chosen]
    ) -> tuple[AxisClustering, AxisClustering]:
        stated, (rows, columns) = (
            self.stated,
            (
                CertifiedLevel(
                    axis.points,
                    axis.score,
                    one.path,
                    self._level(index, solution),
                    solution._replace(rows=solution.labels(index)),
                    self._settings,
                )
                for index, (axis, one) in enumerate(zip(self.stated.axes, chosen, strict=True))
            ),
        )
        samples = rows.with_other_levels()
        if stated.features is None:
            return samples, columns.with_other_levels()
        if columns.level.least < stated.features.smallest:  # too little is fused to have modules
            background = np.zeros(len(columns.points.distinct), bool)
            return samples, columns.clustering(columns.labels(), background)
        patterned = (
            stated.embedded.rows.patterned or samples.n_clusters > 1
        ) and solution.columns.any()
        candidates = modules.candidates(stated.features, columns, bool(patterned), None)
        return samples, candidates.settled(
            stated.table, strong_markers(stated.table, samples.labels())
        )

    def _labelled(self, solution: Solution, chosen: tuple[Chosen, Chosen]) -> JointFit:
        stated, settings = self.stated, self._settings
        rows, columns = self._clusterings(solution, chosen)
        if settings.tol < solution.gap <= DECIDING_TOL:
            solution = Solver(stated.problem, settings).solve(solution.gamma)
        rows, columns = (
            one._replace(
                solution=one.solution._replace(gap=solution.gap, labels=solution.labels(a))
            )
            for a, one in enumerate((rows, columns))
            if one.solution
        )
        orders, embedded, points = stated.orders, stated.embedded, stated.axes[1].points
        features = Embedding.of(points.distinct[points.copies], None)
        compared = np.sort(orders[1][embedded.features])
        clustering = Clustering(
            (rows.reordered(orders[0])._replace(features=compared), columns.reordered(orders[1])),
            (embedded.rows.reordered(orders[0]), features.reordered(orders[1])),
            stated.normalised,
        )
        problem = stated.problem
        return JointFit(
            clustering, JointSolution(problem.data, stated.scale, problem.constraints, solution)
        )

    def at(self, gamma: Gamma) -> JointFit:
        if gamma not in self._fits:
            solution = self._solver(self._settings).solve(gamma)
            self._fits[gamma] = self._labelled(solution, self.automatic)
        return self._fits[gamma]

    def candidates(self, fixed: FixedGammas) -> list[Gamma]:
        """Return the multiples of the chosen gammas at which most points are in clusters."""
        chosen = self.fit(fixed).solved.solution.gamma
        rows, columns = (
            [chosen[axis] * factor for factor in (_TRIED[axis] if fixed[axis] is None else [1.0])]
            for axis in (0, 1)
        )
        # Any number of clusters will do, so the aims name none.
        aims: list[Level | None] = [
            one.level._replace(labels=np.full(1, -1)) if gamma is None else None
            for one, gamma in zip(self.automatic, fixed, strict=True)
        ]
        for gamma in set(product(rows, columns)) - set(self._fits):
            hopeless = partial(_is_hopeless, partial(self._faults, aims))
            solution = self._solver(self._settings).solve(gamma, None, _PATIENCE, hopeless)
            if solution.gap <= DECIDING_TOL and not any(self._faults(aims, solution)):
                self._fits[gamma] = self._labelled(solution, self.automatic)
        return [gamma for gamma in product(rows, columns) if gamma in self._fits]

    def grid(self, fixed: FixedGammas, size: int) -> list[Gamma]:
        """Return multiples of the chosen gammas, from no fusion to full fusion."""
        chosen = self.fit(fixed).solved.solution.gamma
        moving = [axis for axis in (0, 1) if fixed[axis] is None]
        spans = [self.automatic[axis].path.span() / chosen[axis] for axis in moving]
        factors = np.geomspace(*_SHOWN, size)
        factors[np.abs(np.log(factors)).argmin()] = 1.0
        factors[0] = min(factors[0], np.min(spans)) / 10
        factors[-1] = max(factors[-1], np.max(spans)) * 2
        pairs = np.where([gamma is None for gamma in fixed], np.outer(factors, chosen), chosen)
        return [(first, second) for first, second in pairs.tolist()]

    def fit(self, fixed: FixedGammas = (None, None), counts: Counts = (None, None)) -> JointFit:
        """Choose the gammas that are not `fixed`, by the criteria or for the `counts`."""
        if fixed[0] is not None and fixed[1] is not None:
            return self.at((fixed[0], fixed[1]))
        if (fixed, counts) not in self._sought:
            self._sought[fixed, counts] = self._seek(fixed, counts)
        return self._sought[fixed, counts]

    def _seek(self, fixed: FixedGammas, counts: Counts) -> JointFit:
        chosen = self.automatic
        if fixed != (None, None) or counts != (None, None):
            chosen = chosen_levels(self.stated, fixed, counts) or chosen
        solution = self._settled(chosen, fixed, counts)
        if self._settings.solver == "admm":
            solution = self._solver(self._settings).solve(solution.gamma)
        fit = self._fits[solution.gamma] = self._labelled(solution, chosen)
        return fit
