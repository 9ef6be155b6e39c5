"""Set the duals from the collapsed problem, instead of iterating on the whole one.

Between clusters, the collapsed problem's duals are shared out among the edges. Within a cluster,
what is left on each member flows along a spanning tree, if its edges can carry it. Nothing here
is trusted: the certificate is taken on the whole problem, and iterations mend what is wrong.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from .._base.jit import kernel
from .._base.labels import group_means
from .._base.typing import Array
from . import bounds, collapsed, flows
from .certificate import Certificate
from .groups import (
    Groups,
    are_few,
    carry,
    collapsed_side,
    is_thin,
    lengths_of,
    spanned,
    strong_edges,
    sums_below,
)
from .state import AxisState, State


@kernel
def spread(
    duals: Array, edges: Array, factors: Array, source: Array, which: Array, across: Array
) -> None:
    """Set each listed edge's dual to a multiple of a line of `source`, widened by `across`."""
    for k in range(len(edges)):
        dual, line = duals[edges[k]], source[which[k]]
        for j in range(len(across)):
            dual[j] = factors[k] * line[across[j]]


def _forest(axis: AxisState, size: int, lengths: Array) -> tuple[Groups, float]:
    """Span the groups that strong edges join. Also return the gamma from which they surely fuse."""
    groups = spanned(axis.ends, strong_edges(axis, lengths), size)
    if groups.forest is None:
        return groups, np.inf
    # The members below an edge differ from the mean in all directions, so their flow is a root sum.
    below = sums_below(groups, axis.ends, np.ones(size))
    return groups, 2 * (np.sqrt(below) * lengths / axis.weights).max()


class Shortcut:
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
        lengths = lengths_of(state.data, state.holes, thin, norm)
        return [
            _forest(axis, size, own) if len(own) else (Groups(np.arange(size)), np.inf)
            for axis, size, own in zip(self._axes, self._sizes, lengths, strict=True)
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

    def _sums(self, cells: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Return each row cluster's sum, and each block's."""
        strips = np.zeros((rows.max() + 1, cells.shape[1]))
        blocks = np.zeros((len(strips), columns.max() + 1))
        bounds.block_sums(cells, rows, columns, strips, blocks)
        return strips, blocks

    def _means(self, rows: Array, columns: Array) -> tuple[Array, Array | None]:
        """Return the blocks' observed means, and their shares of missing cells."""
        state, cells = self.state, np.outer(np.bincount(rows), np.bincount(columns))
        sums = self._sums(state.data, rows, columns)[1]
        if not state.has_holes:
            return sums / cells, None
        missing = self._sums(state.holes, rows, columns)[1]
        sums -= self._sums(state.data[: state.n] * state.holes, rows, columns)[1]
        return sums / np.maximum(cells - missing, 1), missing / cells

    def _solved(self, groups: list[Groups], tol: float) -> tuple[Any, ...]:
        """Return the collapsed problem's sides, its answer, and how its edges were made."""
        state, labels = self.state, (groups[0].labels, groups[1].labels)
        sides, links = zip(
            *(
                collapsed_side(axis.ends[: axis.active], axis.radii, own)
                for axis, own in zip(self._axes, labels, strict=True)
            ),
            strict=True,
        )
        means, missing = self._means(*labels)
        rest = state.total - np.vdot(means * np.outer(sides[0].sizes, sides[1].sizes), means)
        smooth = state.problem.norm == 2 and not state.has_holes  # else errors count in full
        goal = max(rest, 1e-9 * state.total) * (1e-3 * tol) ** (1.5 if smooth else 2)
        problem = means, missing, (sides[0], sides[1]), state.problem.norm
        return sides, *collapsed.solve(*problem, goal), links

    def blocks(self, groups: list[Groups], tol: float) -> Array:
        """Return the best blocks for these clusters."""
        return self._solved(groups, tol)[1]

    def take(self, groups: list[Groups], tol: float) -> int:
        """Solve the collapsed problem and set the state from it. Return its iterations."""
        state, labels = self.state, (groups[0].labels, groups[1].labels)
        sides, blocks, duals, taken, links = self._solved(groups, tol)
        for index, (axis, (edges, shares, which)) in enumerate(zip(self._axes, links, strict=True)):
            if groups[index].forest is not None and axis.used:
                axis.duals[state.slot] = 0.0
            spread(axis.duals[state.slot], edges, shares, duals[index], which, labels[1 - index])
            lines, side = blocks.T if index else blocks, sides[index]
            apart = (lines[side.ends[:, 0]] - lines[side.ends[:, 1]]) ** 2 @ sides[1 - index].sizes
            axis.distances[:], axis.used = 0.0, True
            axis.distances[edges] = apart[which]
        if state.has_holes:
            fill, everyone = state.fill[state.slot], np.arange(state.n)
            spread(fill, everyone, np.ones(state.n), blocks, *labels)
            state.boost = 1.0
        self.certificate.rebuild_primal(False)
        self._level(groups)
        return taken

    def mend(self, groups: list[Groups], tol: float) -> None:
        """Set the state from the collapsed problem, and level the clusters of an iterate."""
        state, (rows, columns) = self.state, (groups[0].labels, groups[1].labels)
        self.take(groups, tol)
        lines = state.primal[state.slot, : state.n, : state.p]
        flows.level(state.rows, state.slot, lines, rows, np.arange(state.p))
        flows.level(state.columns, state.slot, group_means(lines, rows).T.copy(), columns, rows)

    def _level(self, groups: list[Groups]) -> None:
        """Let the forests carry what sets each member apart from its cluster's mean."""
        state, (rows, columns) = self.state, groups
        primal = state.primal[state.slot]
        lines, across = primal[: state.n], np.arange(state.n)
        if rows.forest is not None:
            means = self._sums(primal, rows.labels, columns.labels)[0]
            lines, across = means / np.bincount(rows.labels)[:, None], rows.labels
            duals = state.rows.duals[state.slot]
            carry(duals, rows.forest, state.rows.ends, primal, lines, rows.labels)
        if columns.forest is not None:  # on one row for each row cluster
            lines, edges = np.array(lines[:, : state.p].T, float, order="C"), columns.forest[:, 0]
            carried = np.zeros((len(state.columns.ends), lines.shape[1]))
            means = group_means(lines, columns.labels)
            carry(carried, columns.forest, state.columns.ends, lines, means, columns.labels)
            edges, duals = edges.copy(), state.columns.duals[state.slot]
            spread(duals, edges, np.ones(len(edges)), carried, edges, across)
