"""The levels of the samples' hierarchy that a fit offers, and whether each is distinct."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._automatic.constants import OFFERED, SIMILAR_LEVELS
from .._automatic.convex_path import solver_of
from .._base.blas import serial_blas
from .._base.labels import adjusted_rand
from .._base.typing import Array
from .._display.content import Offered
from .._findings.distinct import distinct
from .fit_state import FitState
from .showing import MOST_DRAWN, points_of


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


def problem_of(state: FitState, axis: int, gamma: float) -> AxisProblem:
    """Return the problem at this gamma, which is solved now unless it is the automatic one."""
    if not state.has_path(axis):
        raise ValueError(
            f"No convex path of denoised coordinates is behind this fit's "
            f"{('rows', 'columns')[axis]}: "
            "it has other weights than the default, or was saved before version 1.3. Its own data, "
            "weights and gamma state its problem."
        )
    own = state.clusterings()[axis].solution
    assert own is not None
    labels, gap = own.labels, own.gap
    if gamma != own.gamma:
        with serial_blas():
            solver = solver_of(own.data, own.weights, state.spec.path_settings())
            found = solver.solve((gamma, 0.0))
        labels, gap = found.rows, found.gap
    return AxisProblem(
        own.data.copy(), own.weights.matrix(), gamma, gap, own.members.copy(), labels.copy()
    )


def _judged(points: Array, labels: Array) -> Offered:
    """A level is distinct if most of its samples are in clusters that are."""
    count = int(labels.max()) + 1
    if not 1 < count <= max(MOST_DRAWN, len(labels) // 5):
        return Offered(count, False, np.zeros(count, bool))
    parted = distinct(points, labels, 0)
    return Offered(count, bool(parted[labels].mean() > 0.5), parted)


def offered(state: FitState, labels: Array) -> tuple[Offered, ...]:
    """Return the level of these `labels`, and unlike ones of the default hierarchy."""
    levels = [labels]
    if state.spec.rules[0] is None and 0 not in state.paths:
        found = state.clusterings()[0]
        automatic = labels.max() + 1 == found.n_clusters
        for count in (found.n_clusters, *found.others):
            other = found.labels(count)
            unlike = automatic or adjusted_rand([labels], [other]) < SIMILAR_LEVELS
            if count not in (1, labels.max() + 1) and unlike:
                levels.append(other)
    with serial_blas():
        points = points_of(state, 0)
        return tuple(_judged(points, own) for own in levels[:OFFERED])
