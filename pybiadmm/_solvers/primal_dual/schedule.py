"""Order a graph's edges so that threads can sweep them without touching the same row."""

from __future__ import annotations

from functools import cache

import numpy as np

from ..._base.graph import Graph
from ..._base.typing import Array
from ..problem import Problem


def task_count(problem: Problem) -> int:
    """Return the tasks per phase. It depends on the problem alone, never on the threads."""
    n, p = problem.data.shape
    entries = len(problem.rows.ends) * p + len(problem.columns.ends) * n
    return 1 if entries < 500_000 else 2 if entries < 8_000_000 else 4


def node_orders(problem: Problem) -> tuple[Array, Array]:
    """Return the orders in which to hold the rows and the columns.

    They follow from the weights, so shuffling the input does not change a sweep. In a large
    problem neighbours also lie close, and so mostly in one thread's cache.
    """
    orders = []
    for graph in (problem.rows, problem.columns):
        order = np.argsort(graph.degrees(), kind="stable")
        orders.append(graph.banded(order) if task_count(problem) > 1 else order)
    return orders[0], orders[1]


@cache
def _tournament(tasks: int) -> Array:
    """Give each pair of 2 * tasks groups a slot, such that no group plays twice in a round."""
    last = 2 * tasks - 1
    slots = np.zeros((last + 1, last + 1), np.int16)
    seats = [*range(0, last, 2), *range(last, 2, -2), 1]  # so that round 0 pairs 2t with 2t + 1
    for turn in range(last):
        for task in range(tasks):
            a, b = seats[(turn + task) % last], seats[(turn - task) % last if task else last]
            slots[a, b] = slots[b, a] = turn * tasks + task
            if turn == 0:
                slots[a, a] = slots[b, b] = task
    return slots


def schedule(graph: Graph, tasks: int) -> tuple[Array, Array]:
    """Return an order of the edges, and where each task starts in it."""
    count = len(graph.weights)
    if tasks == 1:  # alternating between two parts of the graph saves a tenth of the iterations
        order = np.arange(2 * (count // 2 + 1)).reshape(2, -1).T.ravel()
        return order[order < count], np.array([0, count])
    load = np.cumsum(np.bincount(graph.ends.ravel(), minlength=graph.size))
    groups = (load * (2 * tasks) // (2 * count + 1))[graph.ends]
    slots = _tournament(tasks)[groups[:, 0], groups[:, 1]]
    order = np.argsort(slots, kind="stable")
    return order, np.searchsorted(slots[order], np.arange((2 * tasks - 1) * tasks + 1))
