"""Solve a fit's problem again at another level of its hierarchy."""

from __future__ import annotations

from dataclasses import replace

from .._base.blas import serial_blas
from .._base.parallel import Run
from .._solvers.problem import Solution
from .._tuning import choose
from .._weights.model import posed
from .context import Context


def _check_terms(context: Context, solution: Solution) -> None:
    """Refuse a fit that was held by terms which were not saved: without them, it is bettered."""
    with serial_blas():
        free = posed(context.spec).solver().solve(solution.gamma)
    if free.objective < solution.objective * (1 - 2 * solution.gap - 1e-9):
        raise ValueError(
            "This fit had constraints or nonnegative, which version 1.0 did not save, so a cut "
            "would lose them. Call bicluster again on its data, with them and with n_clusters."
        )


def at_level(
    context: Context, solution: Solution, counts: tuple[int | None, int | None]
) -> tuple[Context, Solution]:
    """An axis without a count keeps its clusters, whatever gave them."""
    if not context.terms_known:
        _check_terms(context, solution)
    structures = context.structures()
    rows, columns = (
        own if counts[axis] else own._replace(tree=own.tree.around(solution.labels(axis)))
        for axis, own in enumerate(structures)
    )
    aims = counts[0] or solution.blocks.shape[0], counts[1] or solution.blocks.shape[1]
    spec = replace(context.spec, rules=(None, None), counts=aims)
    first, second = (None if counts[axis] or solution.gamma[axis] else 0.0 for axis in (0, 1))
    with serial_blas():
        model = posed(spec, known=(rows, columns))
        found = choose.tuned_fit(model, None, None, (first, second), Run(0, None, False))[0]
    spec.warn_about([found])
    choose.warn_about_counts(found, counts)
    return replace(Context.of(model, context.notes), known=structures), found
