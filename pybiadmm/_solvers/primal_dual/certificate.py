"""Turn a solver's state into an exact checkerboard and a proven bound on its error."""

from __future__ import annotations

import math

import numpy as np

from ..._base import threads
from ..._base.labels import components
from ..._base.simd import LANES, zeros
from ..._base.typing import Array
from ..problem import Solution
from . import bounds
from .feasible import feasible_blocks
from .state import State

ROUNDING = 1e-14  # relative error allowed for in the sums that make the two bounds


class Certificate:
    """Evaluates the primal at a checkerboard and the dual at a feasible point.

    Objectives are in the state's scaled units; blocks are in the units of the data.
    """

    def __init__(self, state: State, helpers: int = 0) -> None:
        self.state, self.helpers = state, helpers
        tall, wide = state.data.shape
        self.g, self._flipped = zeros((tall, wide)), zeros((wide, tall))
        self._tile = zeros((tall, LANES))
        self._reach: Array | None = None
        self._lower = 0.0
        if state.has_missing:
            seen = state.data[: state.n, : state.p][state.missing[:, : state.p] == 0]
            if state.problem.nonnegative:  # an optimum may then lie at zero, above all the data
                seen = np.append(seen, state.floor[0])
            self._range = np.full((1, wide), seen.min()), np.full((1, wide), seen.max())

    def prepare(self) -> None:
        """For new gammas, find how firmly the edges tie each missing entry to an observed one."""
        state = self.state
        if not (state.has_missing and state.problem.constraints is not None):
            return
        reach = np.where(state.missing[:, : state.p] > 0, 0.0, np.inf)
        rose = True
        while rose:
            flipped = reach.T.copy()
            rose = bounds.widest_paths(flipped, state.columns.ends, state.columns.radii)
            reach = flipped.T.copy()
            rose |= bounds.widest_paths(reach, state.rows.ends, state.rows.radii)
        if reach.min() == 0:
            raise ValueError(
                "No weighted edge links some missing entries to an observed one, so the "
                "constraints leave them undetermined. Use positive gammas and connected weights."
            )
        self._reach = np.pad(reach, ((0, 0), (0, len(state.floor) - state.p)), constant_values=1)

    def spread(self, keep: bool = False) -> float:
        """Set `g` to the duals' total pull on each entry. Return the dual of complete data."""
        state, g, slot = self.state, self.g, self.state.slot
        for axis, out in ((state.rows, g), (state.columns, self._flipped)):
            ends = axis.ends[: axis.active]
            bounds.spread_duals(axis.duals[slot], ends, axis.radii, state.problem.norm, out, keep)
        offset = 0.0
        if len(state.lasso):
            duals = state.lasso_duals[slot, :, : state.n].astype(float)
            duals -= duals.mean(axis=1, keepdims=True)
            lengths = np.maximum(np.sqrt(np.einsum("ij,ij->i", duals, duals)), 1e-300)
            duals *= (np.minimum(state.lasso, lengths) / lengths)[:, None]
            self._flipped[: state.p, : state.n] += duals
            if keep:
                state.lasso_duals[slot, :, : state.n] = duals
        if state.problem.nonnegative:
            signs = np.minimum(state.signs[slot], 0.0, dtype=float)
            g[: state.n] += signs
            offset += signs.sum(axis=0) @ state.floor
        if len(state.levels):
            g[: state.n] += np.dot(state.multipliers[slot], state.basis)
            offset += state.multipliers[slot].sum(axis=0) @ state.levels
        return float(bounds.add_flipped(self._flipped, g, self._tile, state.data) - offset)

    def _hole_correction(self, solution: Solution) -> float:
        """Missing entries have no loss term, so bound where an optimum can put them.

        Without constraints, clipping to the observed range never raises the objective. Nor does
        clipping to the range of the optimum's observed entries, which are within sqrt(2 gap) of the
        estimate's. With constraints, no term at the optimum exceeds the objective: an observed
        entry is within sqrt(2 objective) of its value, and a path of edges spans at most the
        objective over its bottleneck.
        """
        state, (low, high) = self.state, self._range
        entries = self.g, state.data, state.missing
        if self._reach is not None:
            slack = math.sqrt(2 * solution.objective) + solution.objective / self._reach
            return float(bounds.hole_correction(*entries, low - slack, high + slack))
        first = float(bounds.hole_correction(*entries, low, high))
        error = math.sqrt(
            2 * max(solution.objective - self._lower - first, ROUNDING * solution.objective)
        )
        low = np.maximum(low, (solution.blocks.min() - state.centre) / state.scale - error)
        high = np.minimum(high, (solution.blocks.max() - state.centre) / state.scale + error)
        return max(first, float(bounds.hole_correction(*entries, low, high)))

    def rebuild_primal(self, cold: bool) -> None:
        """Set the primal iterate to the one that the duals imply."""
        state = self.state
        primal = state.primal[state.slot]
        if cold:
            primal[...] = state.data
            return
        self.spread(keep=True)
        np.subtract(state.data, self.g, out=primal, casting="same_kind")
        if state.has_missing:
            fill, n = state.fill[state.slot], state.n
            fill *= state.missing
            for rows in np.array_split(np.arange(n), fill.size // 100_000 + 1):
                extra = (state.boost - 1) * self.g[rows]
                primal[rows] += fill[rows] - state.missing[rows] * (state.data[rows] + extra)
                fill[rows] += (1 - state.missing[rows]) * extra

    def checkerboard(self, rows: Array, columns: Array, budget: float) -> Solution:
        """Average the iterate over blocks, and evaluate the objective there."""
        state = self.state
        heights, widths = np.bincount(rows).astype(float), np.bincount(columns).astype(float)
        strips = np.zeros((len(heights), state.data.shape[1]))
        blocks = np.zeros((len(heights), len(widths)))
        bounds.block_sums(state.primal[state.slot], rows, columns, strips, blocks)
        blocks *= (state.scale / heights)[:, None]
        blocks /= widths
        blocks += state.centre
        del strips
        return self.evaluate(blocks, rows, columns, budget)

    def evaluate(self, blocks: Array, rows: Array, columns: Array, budget: float) -> Solution:
        """Make the blocks feasible, and return them with their objective."""
        state, problem = self.state, self.state.problem
        heights, widths = np.bincount(rows).astype(float), np.bincount(columns).astype(float)
        flat = np.zeros(len(widths), bool)
        if len(state.lasso):
            flat[columns[(state.spreads <= budget / state.p) & (state.lasso > 0)]] = True
            blocks[:, flat] = heights @ blocks[:, flat] / state.n
        if problem.constraints is not None:
            moved = feasible_blocks(
                blocks, heights, columns, flat, problem.constraints, problem.nonnegative
            )
            if moved is None:
                return Solution(blocks, rows, columns, math.inf, 1.0)
            blocks = moved
        elif problem.nonnegative:
            np.maximum(blocks, 0.0, out=blocks)

        scaled = blocks - state.centre  # from the rounded blocks: they are what the caller gets
        scaled *= 1 / state.scale
        strips = np.zeros((len(heights), state.data.shape[1]))
        value = bounds.loss(state.data, state.missing, scaled, rows, columns, strips)
        del strips
        for axis, lines, labels, sizes in (
            (state.rows, scaled, rows, widths),
            (state.columns, scaled.T.copy(), columns, heights),
        ):
            ends = axis.ends[: axis.active]
            value += bounds.penalty(lines, labels, sizes, ends, axis.radii, problem.norm)
        if len(state.lasso):
            scaled -= scaled[0].copy()
            spreads = np.sqrt(heights @ (scaled - heights @ scaled / state.n) ** 2)
            value += state.lasso @ spreads[columns]
        return Solution(blocks, rows, columns, float(value), 1.0)

    def check(self, budget: float) -> Solution:
        """Return the current checkerboard with its relative duality gap.

        An edge is fused when its dual is inside its ball, or when it is so short that closing
        all such edges costs about `budget`.
        """
        state = self.state
        pending = threads.submit(self.spread) if self.helpers else None
        rows, columns = (
            components(size, axis.ends[: axis.active], axis.distances, budget / size)
            for axis, size in ((state.rows, state.n), (state.columns, state.p))
        )
        solution = self.checkerboard(rows, columns, budget)
        self._lower = self.spread() if pending is None or pending.cancel() else pending.result()
        if state.has_missing and solution.objective < math.inf:
            self._lower += self._hole_correction(solution)
        return self.certify(solution)

    def certify(self, solution: Solution) -> Solution:
        """Measure a checkerboard against the dual value of the last check."""
        state = self.state
        grain = 1e-15 + 2e-16 * abs(state.centre) / state.scale
        if solution.objective <= grain**2 * state.n * state.p:  # zero, to the precision of the data
            return solution._replace(gap=0.0)
        gap = max(1 - self._lower / solution.objective, 0.0) + ROUNDING
        return solution._replace(gap=min(gap, 1.0))
