"""Solve a fit's problem again at another level of its hierarchy."""

from __future__ import annotations

from dataclasses import replace

from .._base.blas import serial_blas
from .._base.parallel import Run
from .._solvers.problem import Solution
from .._tuning import choose
from .._weights.model import posed
from .context import Context


def at_level(
    context: Context, solution: Solution, counts: tuple[int | None, int | None]
) -> tuple[Context, Solution]:
    """An axis without a count keeps its clusters, whatever gave them."""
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
