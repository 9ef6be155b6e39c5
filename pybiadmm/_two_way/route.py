"""The paper's route, from a table to a solution of the two-way problem."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.graph import Graph
from .._base.messages import Progress, warn
from .._base.typing import Array, FixedGammas
from .._problem.spec import Spec
from .._solvers.problem import Solution
from .model import Guide, Model, Solved, build_model, guide_for
from .tuning import choose
from .tuning.choose import Choice, Tuning
from .tuning.search import onset

SUPPORTED = 0.5  # the least stability, or agreement with known labels, that supports a choice
_WORDS = "rows", "columns"
_FEW = 8  # lines; among so few, many may rightly stand alone


class TwoWayFit(NamedTuple):
    model: Model
    guide: Guide | None
    solved: Solved
    choice: Choice | None


def fit_two_way(spec: Spec, tuning: Tuning) -> TwoWayFit:
    """Make the weights, choose the gammas that were not given, and solve."""
    model, guide = weighted(spec, tuning.fixed, tuning.run.progress, tuning.needs_default)
    first, second = tuning.fixed
    if first is not None and second is not None:
        return TwoWayFit(model, guide, model.solve((first, second)), None)
    if tuning.is_default:
        solved, choice = choose.by_default(model, tuning.fixed, tuning.run)
    else:
        choice = choose.on_grid(model, tuning)
        solved = model.solve(choice.gamma)
    if choice.criterion != "labels":  # whose candidates were fitted to another table
        choice = choose.as_fitted(choice, model, solved.solution.partition)
    if spec.counts == (None, None):
        _warn_about_choice(model, solved.solution, choice, isinstance(tuning.candidates, list))
    return TwoWayFit(model, guide, solved, choice)


def weighted(
    spec: Spec, fixed: FixedGammas, show: bool | None, tuned: bool = True
) -> tuple[Model, Guide | None]:
    """Return the problem with its weights. Gammas that are `tuned` need the automatic clusters.

    With sparsity on, it is fitted once, and only the selected features then shape the row weights.
    """
    guided = tuned and None in fixed and None in spec.counts
    guide = guide_for(spec) if guided or spec.needs_guide else None
    model = build_model(spec, guide)
    if guide is None or guide.screening is None or isinstance(spec.rules[0], Graph):
        return model, guide
    # The default path must not depend on the gamma or the count at which it is then cut.
    first, second = (None if spec.rules[axis] is None else fixed[axis] for axis in (0, 1))
    rows, columns = (None if spec.rules[axis] is None else spec.counts[axis] for axis in (0, 1))
    pilot = model._replace(spec=replace(spec, counts=(rows, columns)))
    with Progress(show, "Selecting features") as progress:
        gamma = choose.default_gamma(pilot, (first, second), progress)
    selected = pilot.solve(gamma).solution.varying()
    if selected.any() and not np.array_equal(selected, guide.screening.informative):
        guide = guide_for(spec, selected)
        model = build_model(spec, guide)
    return model, guide


def _scale(model: Model, axis: int) -> str:
    if axis in model.refitted:
        assert model.clusterings is not None
        last = model.clusterings[axis].tree.heights.max(initial=0.0)
        return (
            f"With the default weights, {_WORDS[axis]} begin to fuse near gamma = 1, and are one "
            f"cluster from {last:.2g}."
        )
    return (
        f"With these weights, {_WORDS[axis]} begin to fuse near gamma = {onset(model, axis):.2g}."
    )


def _doubt(model: Model, solution: Solution, axis: int, tried: Array, bounded: bool) -> str | None:
    labels, word, gamma = solution.labels(axis), _WORDS[axis], solution.gamma[axis]
    alone, count = int((np.bincount(labels) == 1).sum()), solution.blocks.shape[axis]
    if len(labels) > _FEW and 2 * alone > len(labels):
        return f"The chosen gamma leaves {alone} of the {len(labels)} {word} each on its own"
    if bounded and gamma == tried.min():
        return f"The {word}' gamma is the least that was tried, so finer clusters may score better"
    if bounded and gamma == tried.max() and count > 1:
        return (
            f"The {word}' gamma is the greatest that was tried, so fewer clusters may score better"
        )
    return None


def _warn_about_choice(model: Model, solution: Solution, choice: Choice, given: bool) -> None:
    """Warn of gammas that should not be trusted. The candidates were `given`, or are automatic."""
    _, criterion, table = choice
    for axis, name in enumerate(("row_gamma", "column_gamma")):
        tried = table[name]
        if not (np.ptp(tried) or (given and tried[0])):
            continue
        # An automatic grid spans the whole path, but not the finest levels of a default one.
        short = axis in model.refitted and solution.blocks.shape[axis] > model.count(axis)
        if doubt := _doubt(model, solution, axis, tried, bool(np.ptp(tried)) and (given or short)):
            warn(f"{doubt}. {_scale(model, axis)} See the fit's tuning table.")
    score = table["score"][table["chosen"]].item()
    if criterion in ("stability", "labels") and score < SUPPORTED:
        what = (
            "recur in bootstrap samples" if criterion == "stability" else "match the known labels"
        )
        warn(
            f"No candidate's clusters {what}: the best scores {score:.2f}. "
            "The choice has no support."
        )
