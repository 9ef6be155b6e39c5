"""Solve a fit's problem again at another level of its hierarchy."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._base.blas import serial_blas
from .._base.parallel import Run
from .._base.progress import Progress
from .._solvers.problem import Solution
from .._structure.structure import Structure
from .._tuning import choose
from .._tuning.hierarchy import gamma_for
from .._tuning.search import Search, moved, settle
from .._weights.model import build_model
from .._weights.spec import Counts
from .context import Context

_NUDGES = 1.0, 1.03, 1.1
_RESHAPED = (
    "no gamma was found at which the fit's own weights give just this level of its path, so these "
    "weights were built to give it"
)
_OF_A_SKETCH = (
    "after a cut, each sample outside the sketch follows its nearest within it, and what the cut "
    "changed of the markers and module scores is of the sketch alone"
)


def _check_terms(context: Context, solution: Solution) -> None:
    """Refuse a fit that was held by terms which were not saved: without them, it is bettered."""
    with serial_blas():
        free = build_model(context.spec).solver().solve(solution.gamma)
    if free.objective < solution.objective * (1 - 2 * solution.gap - 1e-9):
        raise ValueError(
            "This fit had constraints or nonnegative, which version 1.0 did not save, so a cut "
            "would lose them. Call bicluster again on its data, with them and with n_clusters."
        )


def _on_the_path(context: Context, solution: Solution, counts: Counts) -> Solution | None:
    """Return the fit with the same weights that has these levels, if its path shows one."""
    moving = [axis for axis in (0, 1) if counts[axis]]
    if any(context.rules[axis] is None for axis in moving):
        return None
    gamma, wanted = solution.gamma, [solution.rows, solution.columns]
    for axis in moving:
        tree, count = context.tree(solution, axis), counts[axis] or 0
        gamma, wanted[axis] = moved(gamma, axis, gamma_for(tree, count)), tree.cut(count)
    model = build_model(context.spec)

    def missed(found: Solution) -> list[int]:
        return [axis for axis in (0, 1) if not np.array_equal(found.labels(axis), wanted[axis])]

    for nudge in _NUDGES:  # the trial that showed the level was solved loosely
        first, second = (value * nudge ** (axis in moving) for axis, value in enumerate(gamma))
        found = model.solver().solve((first, second))
        if nudge == 1 and len(drifted := missed(found)) == 1 and found.gamma[drifted[0]]:
            # One axis's fusions move the other's, whose gamma may bring its level back.
            search, axis = Search(model, Progress(False)), drifted[0]
            line, best = search.reach(axis, found.gamma, wanted[axis].max() + 1)
            found = model.solver().solve(settle(axis, line, best))
        if not missed(found):
            return found
    return None


def _kept(context: Context, solution: Solution, axis: int, moves: bool) -> Structure:
    """Return a structure that has the level wanted: a new one if it `moves`, or else the fit's."""
    tree, labels = context.tree(solution, axis), solution.labels(axis)
    if not (moves or np.array_equal(tree.cut(labels.max() + 1), labels)):
        tree = tree.around(labels)
    elif context.has_path(axis):
        return context.structures()[axis]
    ranks = np.argsort(tree.sequence()) + 1.0  # each count then has gammas of its own
    return Structure(tree._replace(heights=ranks), int(labels.max()) + 1, "")


def _refitted(context: Context, solution: Solution, counts: Counts) -> tuple[Context, Solution]:
    rows, columns = (_kept(context, solution, axis, bool(counts[axis])) for axis in (0, 1))
    aims = counts[0] or solution.blocks.shape[0], counts[1] or solution.blocks.shape[1]
    first, second = (None if counts[axis] or solution.gamma[axis] else 0.0 for axis in (0, 1))
    spec = replace(context.spec, rules=(None, None), counts=aims)
    model = build_model(spec, known=(rows, columns))
    model, found, _ = choose.tuned_fit(model, None, None, (first, second), Run(0, None, False))
    cut = Context.of(model, context.notes, (_RESHAPED,) * bool(context.paths))
    return replace(cut, known=context.known, paths=context.paths), found


def _modules_for(context: Context, solution: Solution, rows: int | None) -> int | None:
    """One cluster of samples can hide the modules, which a cut into several brings back."""
    if not rows or solution.blocks.shape != (1, 1) or context.rules[1] is not None:
        return None
    features = context.structures()[1]
    return features.n_clusters if features.by_pattern and features.n_clusters > 1 else None


def at_level(context: Context, solution: Solution, counts: Counts) -> tuple[Context, Solution]:
    """An axis without a count, or with the count that it has, keeps its clusters."""
    rows, columns = (
        None if k == has else k for k, has in zip(counts, solution.blocks.shape, strict=True)
    )
    columns = columns if counts[1] else _modules_for(context, solution, rows)
    if rows is None and columns is None:
        return context, solution
    if not context.terms_known:
        _check_terms(context, solution)
    everyone = context.everyone
    with serial_blas():
        if (found := _on_the_path(context, solution, (rows, columns))) is not None:
            for axis in (0, 1):  # traced now, or the other axis's would be of the new gammas
                context.tree(solution, axis)
            context = replace(context, level_notes=(), asked=(True, True))
        else:
            context, found = _refitted(context, solution, (rows, columns))
    if everyone:
        same = [np.array_equal(found.labels(axis), solution.labels(axis)) for axis in (0, 1)]
        kept = everyone._replace(
            sums=everyone.sums if same[0] else None, scores=everyone.scores if same[1] else None
        )
        context = replace(context, everyone=kept, level_notes=(*context.level_notes, _OF_A_SKETCH))
    context.spec.warn_about([found])
    choose.warn_about_counts(found, counts)
    return context, found
