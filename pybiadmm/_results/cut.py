"""Solve a fit's problem again at another level of its hierarchy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._automatic.axis import AxisClustering
from .._base.blas import serial_blas
from .._base.messages import Progress
from .._base.typing import Gamma
from .._problem.spec import Counts
from .._solvers.problem import Solution
from .._two_way.model import build_model
from .._two_way.path_tree import gamma_for
from .._two_way.tuning import choose
from .._two_way.tuning.search import Search, moved, settle
from . import joint
from .fit_state import FitState

_NUDGES = 1.0, 1.03, 1.1
_RESHAPED = (
    "no gamma was found at which the fit's own weights give just this level of its path, so these "
    "weights were built to give it"
)
_OF_A_SKETCH = (
    "after a cut, each sample outside the sketch follows its nearest within it, and what the cut "
    "changed of the markers and module scores is of the sketch alone"
)


def _check_terms(state: FitState) -> None:
    """Refuse a fit that was held by terms which were not saved: without them, it is bettered."""
    with serial_blas():
        free = build_model(state.stated()).solver().solve(state.partition.gamma)
    if free.objective < state.solution.objective * (1 - 2 * state.solution.gap - 1e-9):
        raise ValueError(
            "This fit had constraints or nonnegative, which version 1.0 did not save, so a cut "
            "would lose them. Call bicluster again on its data, with them and with n_clusters."
        )


def _on_the_path(state: FitState, counts: Counts) -> Solution | None:
    """Return the fit with the same weights that has these levels, if its path shows one."""
    moving = [axis for axis in (0, 1) if counts[axis]]
    if any(state.spec.rules[axis] is None for axis in moving):
        return None
    gamma, wanted = state.partition.gamma, [state.partition.rows, state.partition.columns]
    for axis in moving:
        tree, count = state.tree(axis), counts[axis] or 0
        gamma, wanted[axis] = moved(gamma, axis, gamma_for(tree, count)), tree.cut(count)
    model = build_model(state.stated())

    def missed(solution: Solution) -> list[int]:
        return [axis for axis in (0, 1) if not np.array_equal(solution.labels(axis), wanted[axis])]

    def nudged(start: Gamma, axes: list[int]) -> Iterator[Solution]:
        """The trial that showed a level was solved loosely, and may have fused too soon."""
        for nudge in _NUDGES:
            first, second = (value * nudge ** (axis in axes) for axis, value in enumerate(start))
            yield model.solver().solve((first, second))

    def tried() -> Iterator[Solution]:
        solutions = nudged(gamma, moving)
        yield (solution := next(solutions))
        if len(drifted := missed(solution)) == 1 and solution.gamma[axis := drifted[0]]:
            # One axis's fusions move the other's, whose gamma may bring its level back.
            search = Search(model, Progress(False))
            trials, best = search.reach(axis, solution.gamma, wanted[axis].max() + 1)
            yield from nudged(settle(axis, trials, best), drifted)
        yield from solutions

    return next((solution for solution in tried() if not missed(solution)), None)


def _kept(state: FitState, axis: int, moves: bool) -> AxisClustering:
    """Return a structure that has the level wanted: a new one if it `moves`, or else the fit's."""
    tree, labels = state.tree(axis), state.partition.labels(axis)
    if not (moves or np.array_equal(tree.cut(labels.max() + 1), labels)):
        tree = tree.around(labels)
    elif state.has_path(axis):
        return state.clusterings()[axis]
    ranks = np.argsort(tree.sequence()) + 1.0  # each count then has gammas of its own
    return AxisClustering(tree._replace(heights=ranks), int(labels.max()) + 1, "")


def _refitted(state: FitState, counts: Counts) -> FitState:
    """Return the fit whose weights are built to give these levels."""
    rows, columns = (_kept(state, axis, bool(counts[axis])) for axis in (0, 1))
    aims = counts[0] or state.partition.counts[0], counts[1] or state.partition.counts[1]
    first, second = (
        None if counts[axis] or state.partition.gamma[axis] else 0.0 for axis in (0, 1)
    )
    spec = replace(state.spec, rules=(None, None), counts=aims)
    can_wait = state.has_path(0) and state.has_path(1)
    cut = FitState.at_levels(spec, (rows, columns), (first, second), now=not can_wait)
    notes = (_RESHAPED,) if state.paths else ()
    return replace(
        cut,
        known=state.known,
        notes=state.notes,
        level_notes=notes,
        paths=state.paths,
        solutions=state.solutions,
    )


def _modules_for(state: FitState, rows: int | None) -> int | None:
    """One cluster of samples can hide the modules, which a cut into several brings back."""
    if not rows or state.partition.counts != (1, 1) or state.spec.rules[1] is not None:
        return None
    features = state.clusterings()[1]
    return features.n_clusters if features.by_pattern and features.n_clusters > 1 else None


def at_level(state: FitState, counts: Counts) -> FitState:
    """An axis without a count, or with the count that it has, keeps its clusters."""
    rows, columns = (
        None if k == has else k for k, has in zip(counts, state.partition.counts, strict=True)
    )
    columns = columns if counts[1] or state.joint else _modules_for(state, rows)
    if rows is None and columns is None:
        return state
    if not state.terms_known:
        _check_terms(state)
    with serial_blas():
        if state.joint:
            cut = joint.cut(state, (rows, columns))
        elif (solution := _on_the_path(state, (rows, columns))) is not None:
            for axis in (0, 1):  # traced now, or the other axis's would be of the new gammas
                state.tree(axis)
            solved = state.solved._replace(solution=solution)
            cut = replace(
                state, partition=solution.partition, two_way=solved, choice=None, level_notes=()
            )
        else:
            cut = _refitted(state, (rows, columns))
    cut.asked = True, True
    if assignment := state.assignment:
        same = [
            np.array_equal(cut.partition.labels(axis), state.partition.labels(axis))
            for axis in (0, 1)
        ]
        cut.assignment = assignment._replace(
            sums=assignment.sums if same[0] else None, scores=assignment.scores if same[1] else None
        )
        cut.level_notes += (_OF_A_SKETCH,)
    if cut.two_way:
        cut.spec.warn_about([cut.solution])
    choose.warn_about_counts(cut.partition.counts, counts)
    return cut
