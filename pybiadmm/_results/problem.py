"""The convex problem behind one axis of a fit with the default weights."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._base.blas import serial_blas
from .._base.typing import Array
from .._structure.path import solver_of
from .context import Context


class AxisProblem(NamedTuple):
    """Minimise 1/2 ||data - A||^2 + gamma sum_{i<j} weights[i, j] ||A[i] - A[j]|| over A."""

    data: Array  # (k, d) denoised coordinates
    weights: Any  # (k, k) sparse and symmetric
    gamma: float
    gap: float  # a proven bound on the relative error of the solution's objective
    members: Array  # (k,) positions on that axis of the fit's `data`
    labels: Array  # (k,) the solution's clusters, before strays join

    def __repr__(self) -> str:
        (k, d), count = self.data.shape, self.labels.max() + 1
        return (
            f"Convex clustering of {k} points in {d} dimensions at gamma {self.gamma:.4g}: "
            f"{count} clusters with the strays, gap {self.gap:.1e}"
        )


def problem_of(context: Context, axis: int, gamma: float) -> AxisProblem:
    """Return the problem at this gamma, which is solved now unless it is the automatic one."""
    if not context.has_path(axis):
        raise ValueError(
            f"No convex path of denoised coordinates is behind this fit's "
            f"{('rows', 'columns')[axis]}: "
            "it has other weights than the default, or was saved before version 1.3. Its own data, "
            "weights and gamma state its problem."
        )
    own = context.structures()[axis].decided
    assert own is not None
    labels, gap = own.labels, own.gap
    if gamma != own.gamma:
        with serial_blas():
            solver = solver_of(own.data, own.weights, context.spec.settings.threads)
            found = solver.solve((gamma, 0.0))
        labels, gap = found.rows, found.gap
    return AxisProblem(
        own.data.copy(), own.weights.matrix(), gamma, gap, own.members.copy(), labels.copy()
    )
