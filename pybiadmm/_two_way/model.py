"""The two-way problem of a table: its weights, and its solution at given gammas."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._automatic.axis import Clusterings
from .._automatic.pipeline import Clustering, cluster_selected, cluster_table
from .._base.graph import Graph
from .._base.labels import Duplicates, find_duplicates
from .._base.messages import stage
from .._base.typing import Array, Gamma
from .._prepare.missing import completed
from .._problem.spec import Lasso, Spec
from .._problem.weights import PaperWeights, paper_weights, tied
from .._solvers.problem import Problem, Solution
from .._solvers.solver import Solver
from .adaptive_weights import adaptive_weights
from .joint.fit import Joint
from .refit import refit_weights
from .sparsity import Screening, screen

_STRONGER, _TRIES = 3.0, 4  # further terms can hold a refit's clusters apart; its weights then grow


class Solved(NamedTuple):
    """A solution of the two-way problem, and the weights that it is for."""

    solution: Solution
    graphs: tuple[Graph, Graph]


class Guide(NamedTuple):
    """The automatic clusters, which shape all weights but the paper's and guide the tuning."""

    clustering: Clustering
    screening: Screening | None = None  # for the group lasso


def guide_for(spec: Spec, selected: Array | None = None) -> Guide:
    """With sparsity on, samples are compared in the `selected` features, or the screened ones."""
    if spec.joint:
        return Guide(Joint(spec).fit().clustering)
    if not spec.selects:
        return Guide(cluster_table(spec))
    stage("screening features")
    normalised = spec.normalised()
    screening = screen(np.asarray(normalised.values, float), completed(spec.data))
    informative, settings = screening.informative, spec.path_settings()
    selected = informative if selected is None else selected
    return Guide(
        cluster_selected(normalised, selected, informative, screening.points, settings), screening
    )


class Model(NamedTuple):
    """A stated problem, with the automatic clusters if it needs them.

    On an axis with the default weights, gamma is that of the axis's convex path. The problem has
    weights there that refit the path's level at that gamma, so use `at` before solving it.
    """

    spec: Spec
    problem: Problem
    lasso: Lasso | None
    clusterings: Clusterings | None
    onsets: tuple[float | None, float | None]  # of each axis that has the "neighbors" weights
    points: Array | None = None  # the denoised samples
    joint: Joint | None = None  # of a joint fit, whose own problem gives the clusters at a gamma

    @property
    def refitted(self) -> list[int]:
        """The axes that have a hierarchy of their own: by the default weights, or a joint fit."""
        return [axis for axis in (0, 1) if self.spec.joint or self.spec.rules[axis] is None]

    def count(self, axis: int) -> int:
        """Return the number of clusters to aim at."""
        if count := self.spec.counts[axis]:
            return count
        assert self.clusterings is not None
        return self.clusterings[axis].n_clusters

    def gamma_for(self, axis: int, count: int | None = None) -> float:
        """Return a gamma of a default axis's path that gives this count, or the one aimed at."""
        assert self.clusterings is not None
        return self.clusterings[axis].gamma_for(count or self.count(axis))

    def level(self, axis: int, gamma: float) -> Array:
        """Return a default axis's clusters at a gamma."""
        assert self.clusterings is not None
        return self.clusterings[axis].labels(self.clusterings[axis].count_at(gamma))

    def at(self, gamma: Gamma, strengths: Gamma = (1.0, 1.0)) -> Model:
        """Return the model whose default weights give, at these gammas, the paths' levels there."""
        if not self.refitted:
            return self
        assert self.clusterings is not None
        moving = [axis in self.refitted and gamma[axis] > 0 for axis in (0, 1)]
        first, second = (
            clustering.count_at(gamma[axis]) if moving[axis] else self.count(axis)
            for axis, clustering in enumerate(self.clusterings)
        )
        trees, problem = (self.clusterings[0].tree, self.clusterings[1].tree), self.problem
        made = refit_weights(self.spec.data, trees, (first, second), self.spec.norm)
        graphs = [problem.rows, problem.columns]
        for axis in self.refitted:
            graph, copies = made[axis].graph, problem.duplicates and problem.duplicates[axis]
            factor = strengths[axis] / max(gamma[axis] or self.gamma_for(axis), 1e-100)
            graph = graph._replace(weights=graph.weights * factor)
            graphs[axis] = tied(graph, copies[1][copies[0]]) if copies else graph
        clusters = (made[0].labels, made[1].labels) if all(moving) else None
        problem = replace(problem, rows=graphs[0], columns=graphs[1], clusters=clusters)
        return self._replace(problem=problem)

    def with_solution(self, solution: Solution) -> Solved:
        return Solved(solution, (self.problem.rows, self.problem.columns))

    def solver(self) -> Solver:
        return Solver(self.problem, self.spec.settings)

    def solve(self, gamma: Gamma) -> Solved:
        """Solve from cold, so that the fit can be repeated."""
        strengths, tol = (1.0, 1.0), self.spec.settings.tol
        levels = {axis: self.level(axis, gamma[axis]) for axis in self.refitted if gamma[axis] > 0}
        for _ in range(_TRIES):
            model = self.at(gamma, strengths)
            solution = model.solver().solve(gamma)
            loose = [
                axis in levels and solution.blocks.shape[axis] > levels[axis].max() + 1
                for axis in (0, 1)
            ]
            if solution.gap > tol:
                # A block that is wholly missing is held by faint edges alone, and settles slowly.
                loose = [len(self.refitted) == 2 and solution.gap < 10 * tol] * 2
            if not any(loose):
                break
            strengths = strengths[0] * _STRONGER ** loose[0], strengths[1] * _STRONGER ** loose[1]
        if len(levels) == 2 and self.lasso is None:  # clusters whose blocks are equal stay apart
            solution = solution.on(levels[0], levels[1])
        return model.with_solution(solution)


def _weights(
    spec: Spec, axis: int, guide: Guide | None, duplicates: Duplicates | None
) -> tuple[Graph, float | None]:
    """Return an axis's weights, and their onset if that is known. A refit's wait for its gamma."""
    rule = spec.rules[axis]
    if rule is None or spec.joint:
        return Graph.empty(spec.table.shape[axis]), None
    if isinstance(rule, Graph):
        return rule, None
    points = completed(spec.data).T if axis else completed(spec.data)
    if isinstance(rule, PaperWeights):
        if guide and guide.screening and not axis:
            points = points[:, guide.clustering.axes[0].features]
        return paper_weights(points, rule, spec.settings.threads), None
    assert guide is not None
    axes, embeddings, _ = guide.clustering
    return adaptive_weights(points, embeddings[axis], duplicates, axes[axis].background)


def _lasso(spec: Spec, guide: Guide | None) -> Lasso | None:
    if spec.sparsity is None or isinstance(spec.sparsity, Lasso):
        return spec.sparsity
    assert guide is not None and guide.screening is not None
    strength = guide.screening.strength if isinstance(spec.sparsity, str) else spec.sparsity
    return Lasso(strength, guide.screening.weights)


def build_model(spec: Spec, guide: Guide | None = None) -> Model:
    """Make the weights, and state the problem with them."""
    stage("weights")
    duplicates, lasso = find_duplicates(spec.data), _lasso(spec, guide)
    rows, row_onset = _weights(spec, 0, guide, duplicates[0])
    columns, column_onset = _weights(spec, 1, guide, duplicates[1])
    further = spec.constraints, spec.nonnegative, lasso and np.multiply(*lasso)
    problem = Problem(spec.data, rows, columns, spec.norm, *further, duplicates)
    model = Model(spec, problem, lasso, None, (row_onset, column_onset))
    if guide is None:
        return model
    axes, (samples, _), _ = guide.clustering
    return model._replace(clusterings=axes, points=samples.points[samples.copies])


def joint_model(spec: Spec, joint: Joint) -> Model:
    """Return the model in which a criterion other than the joint fit's own seeks its gammas."""
    return build_model(spec, Guide(joint.fit().clustering))._replace(joint=joint)


def model_from_scratch(spec: Spec) -> Model:
    """Return the model of other data, such as a resampled table, with a guide if it needs one."""
    return build_model(spec, guide_for(spec) if spec.needs_guide else None)


def refit(spec: Spec, clusterings: Clusterings, gamma: Gamma) -> Solved:
    """Solve with weights that fuse exactly the clusters that the hierarchies have at `gamma`."""
    return build_model(spec)._replace(clusterings=clusterings).solve(gamma)
