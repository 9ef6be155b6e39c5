"""From data and rules to a problem that a solver can take."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.graph import Graph
from .._base.labels import Twins, identical_lines
from .._base.progress import stage
from .._base.typing import Array, Gamma
from .._prepare.missing import completed
from .._prepare.view import View
from .._solvers.driver import Solver
from .._solvers.problem import Problem, Solution
from .._structure.remarks import Remarks, remarks
from .duplicates import tied
from .neighborly import neighbor_weights
from .refit import refit_weights
from .rules import PaperWeights, paper_weights
from .spec import Lasso, Spec
from .survey import Structures, Survey, surveyed

_STRONGER, _TRIES = 3.0, 4  # further terms can hold a refit's clusters apart; its weights then grow


class Model(NamedTuple):
    """A stated problem, and what was found on the way to it. What was not needed is None.

    On an axis with the default weights, gamma is that of the axis's convex path. The problem has
    weights there that refit the path's level at that gamma, so use `at` before solving it.
    """

    spec: Spec
    problem: Problem
    lasso: Lasso | None
    structures: Structures | None
    onsets: tuple[float | None, float | None]  # of each axis that has the "neighbors" weights
    remarks: Remarks  # on how the table was seen, and on what was found in it
    informative: Array | None  # the features that passed the group lasso's screening
    points: Array | None  # the denoised samples
    view: View | None  # only of a table that was narrowed, which left room for it

    @property
    def refitted(self) -> list[int]:
        """The axes that have the default weights."""
        return [axis for axis in (0, 1) if self.spec.rules[axis] is None]

    def count(self, axis: int) -> int:
        """Return the number of clusters to aim at."""
        if count := self.spec.counts[axis]:
            return count
        assert self.structures is not None
        return self.structures[axis].n_clusters

    def gamma_for(self, axis: int, count: int | None = None) -> float:
        """Return a gamma of a default axis's path that gives this count, or the one aimed at."""
        assert self.structures is not None
        return self.structures[axis].gamma_for(count or self.count(axis))

    def level(self, axis: int, gamma: float) -> Array:
        """Return a default axis's clusters at a gamma."""
        assert self.structures is not None
        return self.structures[axis].labels(self.structures[axis].count_at(gamma))

    def at(self, gamma: Gamma, strengths: Gamma = (1.0, 1.0)) -> Model:
        """Return the model whose default weights give, at these gammas, the paths' levels there."""
        if not self.refitted:
            return self
        assert self.structures is not None
        moving = [axis in self.refitted and gamma[axis] > 0 for axis in (0, 1)]
        first, second = (
            own.count_at(gamma[axis]) if moving[axis] else self.count(axis)
            for axis, own in enumerate(self.structures)
        )
        trees, problem = (self.structures[0].tree, self.structures[1].tree), self.problem
        made = refit_weights(self.spec.data, trees, (first, second), self.spec.norm)
        graphs = [problem.rows, problem.columns]
        for axis in self.refitted:
            graph, copies = made[axis].graph, problem.twins and problem.twins[axis]
            factor = strengths[axis] / max(gamma[axis] or self.gamma_for(axis), 1e-100)
            graph = graph._replace(weights=graph.weights * factor)
            graphs[axis] = tied(graph, copies[1][copies[0]]) if copies else graph
        clusters = (made[0].labels, made[1].labels) if all(moving) else None
        problem = replace(problem, rows=graphs[0], columns=graphs[1], clusters=clusters)
        return self._replace(problem=problem)

    def solver(self) -> Solver:
        return Solver(self.problem, self.spec.settings)

    def fitted(self, gamma: Gamma) -> tuple[Model, Solution]:
        """Solve from cold, so that the fit can be repeated, and return the model `at` these too."""
        strengths = 1.0, 1.0
        for _ in range(_TRIES):
            found = (model := self.at(gamma, strengths)).solver().solve(gamma)
            loose = [
                axis in self.refitted
                and gamma[axis] > 0
                and found.blocks.shape[axis] > self.level(axis, gamma[axis]).max() + 1
                for axis in (0, 1)
            ]
            if found.gap > (tol := self.spec.settings.tol):
                # A block that is wholly missing is held by faint edges alone, and settles slowly.
                loose = [len(self.refitted) == 2 and found.gap < 10 * tol] * 2
            if not any(loose):
                break
            strengths = strengths[0] * _STRONGER ** loose[0], strengths[1] * _STRONGER ** loose[1]
        return model, found


def _graph(
    spec: Spec, axis: int, survey: Survey | None, copies: Twins | None
) -> tuple[Graph, float | None]:
    """Return an axis's weights, and their onset if that is known. A refit's wait for its gamma."""
    rule = spec.rules[axis]
    if isinstance(rule, Graph):
        return rule, None
    if rule is None:
        return Graph.empty(spec.data.shape[axis]), None
    if isinstance(rule, PaperWeights):
        filled = completed(spec.data)
        shaping = survey.found.features if survey and survey.screening else slice(None)
        lines = filled.T if axis else filled[:, shaping]
        return paper_weights(lines, rule, spec.settings.threads), None
    assert survey is not None
    filled, background = completed(spec.data), survey.found.structures[axis].background
    return neighbor_weights(
        filled.T if axis else filled, survey.found.embeddings[axis], copies, background
    )


def _lasso(spec: Spec, survey: Survey | None) -> Lasso | None:
    if spec.sparsity is None or isinstance(spec.sparsity, Lasso):
        return spec.sparsity
    assert survey is not None and survey.screening is not None
    level = survey.screening.level if isinstance(spec.sparsity, str) else spec.sparsity
    return Lasso(level, survey.screening.weights)


def build_model(
    spec: Spec,
    guided: bool = False,
    selected: Array | None = None,
    known: Structures | None = None,
    explained: bool = False,
) -> Model:
    """Run the stages that a problem needs.

    The structure is found for the default weights, or if the search for gamma is `guided` by it,
    unless it is `known`. `selected` are the features that a first sparse fit kept. Only a
    model that is to be `explained` gets its remarks.
    """
    by_rule = any(isinstance(rule, str | None) for rule in spec.rules)
    needed = known is None and (guided or spec.selects or by_rule)
    survey = surveyed(spec, selected) if needed else None

    stage("weights")
    duplicates, lasso = identical_lines(spec.data), _lasso(spec, survey)
    rows, row_onset = _graph(spec, 0, survey, duplicates[0])
    columns, column_onset = _graph(spec, 1, survey, duplicates[1])
    further = spec.constraints, spec.nonnegative, lasso and np.multiply(*lasso)
    problem = Problem(spec.data, rows, columns, spec.norm, *further, duplicates)
    onsets = row_onset, column_onset
    model = Model(spec, problem, lasso, known, onsets, Remarks(), None, None, None)
    if survey is None:
        return model

    samples = survey.found.embeddings[0]
    model = model._replace(
        structures=survey.found.structures,
        informative=survey.screening.informative if survey.screening else None,
        points=samples.points[samples.copies],
    )
    if not explained:
        return model
    return model._replace(
        remarks=remarks(spec.table, spec.source.values, survey.view, survey.found),
        view=survey.view if spec.table.kept[1] else None,
    )
