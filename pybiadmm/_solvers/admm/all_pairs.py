"""The iterates of the paper's own code, which splits every pair of rows and of columns.

A pair of weight zero keeps a zero multiplier, and its split variable is just the last difference.
So only the weighted edges are stored, and the complete graphs' Sylvester step has a closed form.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base.graph import Graph
from ..._base.simd import padded, zeros
from ..._base.typing import Array
from ..primal_dual.schedule import schedule
from ..primal_dual.state import AxisState
from .steps import edge_steps


class _Axis:
    def __init__(self, graph: Graph, width: int, nu: float, norm: int) -> None:
        self._edges = AxisState(graph, padded(width), 1, np.float64)
        self._edges.move(1.0, 0)
        self._nu, self._norm, self._ends = nu, norm, graph.ends
        self._lines, self._pull = (zeros((graph.size + k, padded(width))) for k in (0, 1))
        self._width, self._places = width, np.argsort(schedule(graph, 1)[0])

    def pull(self, a: Array) -> Array:
        return self._pull[:-1, : a.shape[1]] + self._nu * (len(a) * a - a.sum(axis=0))

    def step(self, a: Array) -> None:
        self._lines[:, : a.shape[1]] = a
        edge_steps(self._lines, self._edges.packed(), self._norm, self._nu, 1.0, self._pull)

    def change(self, before: Array, moved: Array) -> float:
        """Return the larger mean absolute change, over all pairs, of multipliers and splits."""
        n, width = moved.shape
        duals, splits = np.abs(self.snapshot() - before).sum(axis=(1, 2))
        splits += (2 * np.arange(n) - n + 1) @ np.sort(moved, axis=0).sum(axis=1)
        splits -= np.abs(moved[self._ends[:, 0]] - moved[self._ends[:, 1]]).sum()
        return float(max(duals, splits)) / (n * (n - 1) / 2 * width)

    def snapshot(self) -> Array:
        """Return the multipliers and the splits, with the edges in the graph's order."""
        return self._edges.duals[:, self._places, : self._width]


def iterate(
    data: Array,
    graphs: tuple[Graph, Graph],
    nu: list[float],
    norm: int,
    iterations: int,
    tol: float,
    report: Callable[[int, float], None] | None = None,
) -> dict[str, Any]:
    """Run from zeros. The graphs' weights include gamma; a third nu adds the unit row sums."""
    (n, p), (nu1, nu2, nu3) = data.shape, [*nu, 0.0][:3]
    rows, columns = _Axis(graphs[0], p, nu1, norm), _Axis(graphs[1], n, nu2, norm)
    a, sums = np.zeros((n, p)), np.zeros(n)
    for taken in range(1, iterations + 1):
        g = data + rows.pull(a) + columns.pull(a.T).T + (nu3 + sums)[:, None]
        grand = g.mean()
        by_row, by_column = g.mean(axis=1, keepdims=True) - grand, g.mean(axis=0) - grand
        new = (g - by_row - by_column - grand) / (1 + n * nu1 + p * nu2) + grand / (1 + p * nu3)
        new += by_row / (1 + n * nu1 + p * nu3) + by_column / (1 + p * nu2)
        moved, a, shortfall = new - a, new, nu3 * (1 - new.sum(axis=1))
        sums += shortfall
        change = max(np.abs(moved).mean(), np.abs(shortfall).mean())
        for axis, lines, steps in ((rows, a, moved), (columns, a.T, moved.T)):
            before = axis.snapshot() if report or change < tol or taken == iterations else None
            axis.step(lines)
            if before is not None:
                change = max(change, axis.change(before, steps))
        if report:
            report(taken, change)
        if change < tol:
            break
    (lambda_1, v), (lambda_2, z) = rows.snapshot(), columns.snapshot()
    parts = {"v": v, "z": z, "lambda_1": -lambda_1, "lambda_2": -lambda_2}
    return {"a": a, **parts, "lambda_3": sums, "taken": taken, "change": float(change)}
