"""From data and rules to a problem that a solver can take."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.graph import Graph
from .._base.labels import identical_lines
from .._base.progress import stage
from .._base.typing import Array
from .._prepare.missing import completed
from .._prepare.view import View
from .._solvers.driver import Solver
from .._solvers.problem import Problem
from .._structure.remarks import Remarks, remarks
from .neighborly import neighbor_weights
from .rules import PaperWeights, paper_weights
from .shaped import Shaped, shaped
from .spec import Lasso, Spec
from .survey import BothTwins, Structures, Survey, surveyed
from .twins import tied


class Model(NamedTuple):
    """A stated problem, and what was found on the way to it. What was not needed is None."""

    spec: Spec
    problem: Problem
    lasso: Lasso | None
    structures: Structures | None
    shaped: tuple[Shaped | None, Shaped | None]  # on each axis that has the default weights
    onsets: tuple[float | None, float | None]  # of each axis that has the "neighbors" weights
    remarks: Remarks  # on how the table was seen, and on what was found in it
    informative: Array | None  # the features that passed the group lasso's screening
    points: Array | None  # the denoised samples
    view: View | None  # only of a table that was narrowed, which left room for it

    def count(self, axis: int) -> int:
        """Return the number of clusters to aim at."""
        return _count(self.spec, self.structures, axis)

    def solver(self) -> Solver:
        return Solver(self.problem, self.spec.settings)


def _count(spec: Spec, structures: Structures | None, axis: int) -> int:
    if count := spec.counts[axis]:
        return count
    assert structures is not None
    if axis and structures[1].model == "modules" and _count(spec, structures, 0) == 1:
        return 1  # within one cluster of samples, every pattern is flat
    return structures[axis].n_clusters


def _shaped(spec: Spec, structures: Structures | None) -> tuple[Shaped | None, Shaped | None]:
    if structures is None or None not in spec.rules:
        return None, None
    counts = _count(spec, structures, 0), _count(spec, structures, 1)
    both = shaped(spec.data, (structures[0].tree, structures[1].tree), counts, spec.norm)
    rows, columns = (
        own if rule is None else None for own, rule in zip(both, spec.rules, strict=True)
    )
    return rows, columns


def _graph(
    spec: Spec, axis: int, survey: Survey | None, own: Shaped | None, twins: BothTwins
) -> tuple[Graph, float | None]:
    """Return an axis's weights, and their onset if that is known."""
    rule, copies = spec.rules[axis], twins[axis]
    if isinstance(rule, Graph):
        return rule, None
    if own is not None:
        return own.graph if copies is None else tied(own.graph, copies[1][copies[0]]), None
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


def posed(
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
    twins, structures, survey = identical_lines(spec.data), known, None
    if known is None and (
        guided or spec.selects or any(isinstance(rule, str | None) for rule in spec.rules)
    ):
        survey = surveyed(spec, selected)
        structures = survey.found.structures
    stage("weights")
    made, lasso = _shaped(spec, structures), _lasso(spec, survey)
    (rows, first), (columns, second) = (
        _graph(spec, axis, survey, made[axis], twins) for axis in (0, 1)
    )
    further = spec.constraints, spec.nonnegative, lasso and np.multiply(*lasso)
    clusters = (made[0].labels, made[1].labels) if made[0] and made[1] else None
    problem = Problem(spec.data, rows, columns, spec.norm, *further, twins, clusters)
    informative = survey.screening.informative if survey and survey.screening else None
    rows_seen = survey.found.embeddings[0] if survey else None
    points = rows_seen.points[rows_seen.copies] if rows_seen else None
    said = (
        remarks(spec.table, spec.source.values, survey.view, survey.found)
        if survey and explained
        else Remarks()
    )
    view = survey.view if survey and explained and spec.table.kept[1] else None
    onsets = first, second
    return Model(spec, problem, lasso, structures, made, onsets, said, informative, points, view)
