"""The levels that a fit offers, and the convex problem behind each axis."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._automatic.constants import OFFERED, SIMILAR_LEVELS
from .._base.blas import serial_blas
from .._base.labels import adjusted_rand
from .._base.typing import Array, Gamma
from .._display.content import Offered
from .._findings.distinct import ALPHA, separation
from .fit_state import FitState
from .showing import MOST_DRAWN


class AxisProblem(NamedTuple):
    """Minimise 1/2 ||data - A||^2 + gamma sum_{i<j} weights[i, j] ||A[i] - A[j]|| over A."""

    data: Array  # (k, d) denoised coordinates
    weights: Any  # (k, k) sparse and symmetric
    gamma: float
    gap: float  # a proven bound on the relative error of the solution's objective
    members: Array  # (k,) positions on that axis of the fit's `data`
    labels: Array  # (k,) the solution's clusters, before unassigned points join

    def __repr__(self) -> str:
        (k, d), count = self.data.shape, self.labels.max() + 1
        return (
            f"Convex clustering of {k} points in {d} dimensions at gamma {self.gamma:.4g}: "
            f"{count} clusters with the unassigned points, gap {self.gap:.1e}"
        )


class TwoWayProblem(NamedTuple):
    """The two-way problem on `data`, with its solution. Each pair is (rows, columns)."""

    data: Array  # (k, m) samples x features, as solved
    estimate: Array
    row_weights: Any  # sparse and symmetric
    column_weights: Any
    gap: float  # a proven bound on the relative error of the estimate's objective
    gamma: Gamma
    members: tuple[Array, Array]  # positions in the fit's `data`
    labels: tuple[Array, Array]  # the solution's clusters, before unassigned points join
    constraints: tuple[Array, Array] | None  # (B, d), for estimate @ B = d on every row
    nonnegative: bool

    def __repr__(self) -> str:
        (k, m), counts = self.data.shape, [labels.max() + 1 for labels in self.labels]
        return (
            f"Convex biclustering of {k} x {m} entries at gammas {self.gamma[0]:.4g} and "
            f"{self.gamma[1]:.4g}: {counts[0]} x {counts[1]} clusters with the unassigned points, "
            f"gap {self.gap:.1e}"
        )


def two_way_problem(state: FitState) -> TwoWayProblem:
    """Return the one problem that decided both axes: a joint fit's, or one that was stated."""
    spec = state.spec
    if state.joint:
        data, _, constraints, solution = state.joint
        axes = [axis.solution for axis in state.clusterings() if axis.solution]
        graphs, members = [axis.weights for axis in axes], [axis.members for axis in axes]
    elif any(rule is None for rule in spec.rules) or state.lasso:
        raise ValueError(
            "No plain two-way problem decided both axes of this fit. Fit with joint=True, or ask "
            'for problem("rows") or problem("columns").'
        )
    else:
        data, constraints, solution = spec.data, spec.constraints, state.solution
        graphs, members = list(state.solved.graphs), [np.arange(size) for size in data.shape]
    return TwoWayProblem(
        data.astype(float),
        solution.expand(),
        graphs[0].matrix(),
        graphs[1].matrix(),
        float(solution.gap),
        state.partition.gamma,
        (members[0].copy(), members[1].copy()),
        (solution.rows.copy(), solution.columns.copy()),
        constraints and (constraints.basis.T.copy(), constraints.targets.copy()),
        spec.nonnegative or bool(state.joint and constraints),
    )


def problem_of(state: FitState, axis: int, gamma: float) -> AxisProblem:
    """Return the problem at this gamma, which is solved now unless it is the automatic one."""
    if state.joint:
        raise ValueError('One problem decided both axes of a joint fit. Ask for problem("both").')
    if not state.has_path(axis):
        raise ValueError(
            f"No convex path of denoised coordinates is behind this fit's "
            f"{('rows', 'columns')[axis]}: "
            "it has other weights than the default, or was saved before version 1.3. Its own data, "
            'weights and gamma state its problem, which problem("both") returns.'
        )
    solution = state.axis_solution(axis, gamma)
    data, members, labels = solution.data.copy(), solution.members.copy(), solution.labels.copy()
    return AxisProblem(data, solution.weights.matrix(), gamma, solution.gap, members, labels)


def judged(state: FitState, labels: Array) -> Offered:
    """Test each cluster's separation, and give the level the median p-value over the samples.

    Each sample takes its cluster's p-value. With clusters of 70 and 30 samples, the level has the
    p-value of the first.
    """
    count = int(labels.max()) + 1
    p_values = np.full(count, np.nan)
    if 1 < count <= max(MOST_DRAWN, len(labels) // 5):
        with serial_blas():
            p_values = separation(state.normalised.entries.of_features(state.compared()), labels)
    p_value = float(np.sort(p_values[labels])[len(labels) // 2])
    return Offered(count, p_value < ALPHA, p_value, p_values < ALPHA)


def _others(state: FitState) -> Iterator[Array]:
    """Yield the labels of true levels of the default path that are unlike the fit's own."""
    if not state.joint and (state.spec.rules[0] is not None or 0 in state.paths):
        return
    clustering, count = state.clusterings()[0], state.partition.counts[0]
    for other in (clustering.n_clusters, *clustering.others):
        labels = clustering.labels(other)
        alike = adjusted_rand([state.partition.rows], [labels]) >= SIMILAR_LEVELS
        if other in (1, count) or (alike and count != clustering.n_clusters):
            continue
        if not state.has_path(0) or state.is_certified(0, clustering.gamma_for(other)):
            yield labels


def other_levels(state: FitState) -> tuple[Offered, ...]:
    return tuple(judged(state, labels) for labels in islice(_others(state), OFFERED - 1))
