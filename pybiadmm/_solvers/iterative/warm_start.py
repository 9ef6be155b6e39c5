"""Start the iterations from the collapsed problem's duals, or polish them with it.

Between clusters, those duals are shared out among the edges. Within a cluster, the residuals flow
along a spanning tree, or through all its edges by one linear system in their Laplacian. Nothing
here is trusted: the certificate is taken on the whole problem.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..._base.jit import kernel
from ..._base.labels import group_means
from ..._base.typing import Array
from .. import collapse
from ..collapse import Collapse, spread
from ..direct.spanning_tree import (
    Groups,
    are_few,
    carry,
    flows,
    is_thin,
    lengths_of,
    spanned,
    strong_edges,
)
from ..primal_dual import bounds
from ..primal_dual.certificate import Certificate
from ..primal_dual.state import AxisState, State
from . import multigrid

_STEP_COST = 15  # of a step of conjugate gradients for one entry, in entries of a sweep
_SPARE = 0.02  # a dual on the surface of its ball can still turn, so it conducts this much


@kernel
def add_currents(
    duals: Array, edges: Array, ends: Array, conductances: Array, potentials: Array, across: Array
) -> None:
    for k in range(len(edges)):
        dual, head, tail = duals[edges[k]], potentials[ends[k, 0]], potentials[ends[k, 1]]
        for j in range(len(across)):
            dual[j] += conductances[k] * (head[across[j]] - tail[across[j]])


def polishing_cost(rows: Array, columns: Array) -> float:
    """Return about the time to polish both axes, as that of a sweep over so many dual entries."""
    cost = 0.0
    for labels, width in ((rows, len(columns)), (columns, rows.max() + 1)):
        sizes = np.bincount(labels).astype(float)
        small, large = sizes[sizes <= multigrid.DIRECT], sizes[sizes > multigrid.DIRECT]
        cost += (small**2 * (small + 3 * width)).sum() / 20
        cost += large.sum() * (width + 4) * multigrid.STEPS * _STEP_COST
    return float(cost)


def equalise(axis: AxisState, slot: int, points: Array, labels: Array, across: Array) -> None:
    """Bring each cluster's `points` to their mean, and add the flow that does so to the duals.

    Entry j of a dual follows entry across[j] of a row. Edges conduct by their room to spare.
    """
    duals, end_labels = axis.duals[slot], labels[axis.ends[: axis.active]]
    inner = np.flatnonzero(end_labels[:, 0] == end_labels[:, 1])
    if not inner.size:
        return
    radii, used = axis.radii[inner], np.einsum("ij,ij->i", duals, duals)[inner]
    conductances = np.maximum(radii**2 - used, 0.0) + _SPARE * radii**2
    conductances /= conductances.max()
    sizes, places = np.bincount(labels), np.zeros(len(labels), np.int64)
    potentials = np.zeros(points.shape)
    for cluster in np.flatnonzero(sizes > 1):
        members, its = np.flatnonzero(labels == cluster), end_labels[inner, 0] == cluster
        places[members] = np.arange(len(members))
        mean = points[members].mean(axis=0, dtype=float)
        ends = places[axis.ends[inner[its]]]
        potentials[members] = multigrid.potentials(ends, conductances[its], points[members] - mean)
        points[members] = mean
    add_currents(duals, inner, axis.ends[inner], conductances, potentials, across)


def _forest(axis: AxisState, size: int, lengths: Array) -> tuple[Groups, float]:
    """Span the groups that strong edges join. Also return the gamma from which they surely fuse."""
    groups = spanned(axis.ends, strong_edges(axis, lengths), size)
    if groups.forest is None:
        return groups, np.inf
    # The members below an edge differ from the mean in all directions, so their flow is a root sum.
    below = flows(groups, axis.ends, np.ones(size))
    return groups, 2 * (np.sqrt(below) * lengths / axis.weights).max()


class WarmStart:
    def __init__(self, state: State, certificate: Certificate) -> None:
        self.state, self.certificate = state, certificate
        self._axes, self._sizes = (state.rows, state.columns), (state.n, state.p)

    @cached_property
    def _forests(self) -> list[tuple[Groups, float]]:
        state, norm = self.state, self.state.problem.norm
        thin = [
            axis.ends[: len(axis.ends) * is_thin(axis, size)]
            for axis, size in zip(self._axes, self._sizes, strict=True)
        ]
        lengths = lengths_of(state.data, state.missing, thin, norm)
        return [
            _forest(axis, size, edge_lengths)
            if len(edge_lengths)
            else (Groups(np.arange(size)), np.inf)
            for axis, size, edge_lengths in zip(self._axes, self._sizes, lengths, strict=True)
        ]

    def _if_small(self, groups: list[Groups]) -> list[Groups] | None:
        return groups if are_few(groups[0].labels, groups[1].labels) else None

    def sure(self) -> list[Groups] | None:
        """Return the clusters that the weights alone show to be fused, if they are few."""
        return self._if_small(
            [
                groups if axis.gamma and axis.gamma >= least else Groups(np.arange(size))
                for axis, size, (groups, least) in zip(
                    self._axes, self._sizes, self._forests, strict=True
                )
            ]
        )

    def likely(self, rows: Array, columns: Array) -> list[Groups] | None:
        """Return the clusters of an iterate, if they are few."""
        return self._if_small([Groups(rows), Groups(columns)])

    def _sums(self, entries: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Return each row cluster's sum, and each block's."""
        strips = np.zeros((rows.max() + 1, entries.shape[1]))
        blocks = np.zeros((len(strips), columns.max() + 1))
        bounds.block_sums(entries, rows, columns, strips, blocks)
        return strips, blocks

    def _means(self, rows: Array, columns: Array) -> tuple[Array, Array | None]:
        """Return the blocks' observed means, and their shares of missing entries."""
        state, entries = self.state, np.outer(np.bincount(rows), np.bincount(columns))
        sums = self._sums(state.data, rows, columns)[1]
        if not state.has_missing:
            return sums / entries, None
        missing = self._sums(state.missing, rows, columns)[1]
        sums -= self._sums(state.data[: state.n] * state.missing, rows, columns)[1]
        return sums / np.maximum(entries - missing, 1), missing / entries

    def _solved(
        self, groups: list[Groups], tol: float
    ) -> tuple[list[Collapse], Array, list[Array], int]:
        """Return how each axis was collapsed, and that problem's blocks, duals and iterations."""
        state, labels = self.state, (groups[0].labels, groups[1].labels)
        collapses = [
            Collapse.of(axis.ends[: axis.active], axis.radii, clusters)
            for axis, clusters in zip(self._axes, labels, strict=True)
        ]
        sides = collapses[0].side, collapses[1].side
        means, missing = self._means(*labels)
        rest = state.total - np.vdot(means * np.outer(sides[0].sizes, sides[1].sizes), means)
        smooth = state.problem.norm == 2 and not state.has_missing  # else errors count in full
        goal = max(rest, 1e-9 * state.total) * (1e-3 * tol) ** (1.5 if smooth else 2)
        return collapses, *collapse.solve(means, missing, sides, state.problem.norm, goal)

    def blocks(self, groups: list[Groups], tol: float) -> Array:
        """Return the best blocks for these clusters."""
        return self._solved(groups, tol)[1]

    def take(self, groups: list[Groups], tol: float) -> int:
        """Solve the collapsed problem and set the state from it. Return its iterations."""
        state, labels = self.state, (groups[0].labels, groups[1].labels)
        collapses, blocks, duals, taken = self._solved(groups, tol)
        for index, (axis, collapsed) in enumerate(zip(self._axes, collapses, strict=True)):
            if groups[index].forest is not None and axis.used:
                axis.duals[state.slot] = 0.0
            collapsed.spread(duals[index], axis.duals[state.slot], labels[1 - index])
            widths = collapses[1 - index].side.sizes
            squares = collapsed.side.squares(blocks.T if index else blocks, widths)
            axis.distances[:], axis.used = 0.0, True
            axis.distances[: axis.active] = np.append(squares, 0.0)[collapsed.places]
        if state.has_missing:
            fill, all_rows = state.fill[state.slot], np.arange(state.n)
            spread(fill, all_rows, np.ones(state.n), blocks, *labels)
            state.boost = 1.0
        self.certificate.rebuild_primal(False)
        self._equalise_on_forests(groups)
        return taken

    def polish(self, groups: list[Groups], tol: float) -> None:
        """Set the state from the collapsed problem, and level the clusters of an iterate."""
        state, (rows, columns) = self.state, (groups[0].labels, groups[1].labels)
        self.take(groups, tol)
        points = state.primal[state.slot, : state.n, : state.p]
        equalise(state.rows, state.slot, points, rows, np.arange(state.p))
        equalise(state.columns, state.slot, group_means(points, rows).T.copy(), columns, rows)

    def _equalise_on_forests(self, groups: list[Groups]) -> None:
        """Let the forests carry what sets each member apart from its cluster's mean."""
        state, (rows, columns) = self.state, groups
        primal = state.primal[state.slot]
        points, across = primal[: state.n], np.arange(state.n)
        if rows.forest is not None:
            means = self._sums(primal, rows.labels, columns.labels)[0]
            points, across = means / np.bincount(rows.labels)[:, None], rows.labels
            duals = state.rows.duals[state.slot]
            carry(duals, rows.forest, state.rows.ends, primal, points, rows.labels)
        if columns.forest is not None:  # on one row for each row cluster
            points, edges = np.array(points[:, : state.p].T, float, order="C"), columns.forest[:, 0]
            carried = np.zeros((len(state.columns.ends), points.shape[1]))
            means = group_means(points, columns.labels)
            carry(carried, columns.forest, state.columns.ends, points, means, columns.labels)
            edges, duals = edges.copy(), state.columns.duals[state.slot]
            spread(duals, edges, np.ones(len(edges)), carried, edges, across)
