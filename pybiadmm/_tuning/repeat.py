"""What the criteria that refit on masked or resampled data share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from .._base import parallel
from .._base.progress import Progress
from .._base.typing import Array, Gamma
from .._solvers.schedule import node_orders
from .._weights.model import Model, posed
from .._weights.spec import Spec
from .search import Search, Trial


class Outcome(NamedTuple):
    """A criterion's columns for the tuning table, and the index of the row it chose."""

    columns: dict[str, Array]
    best: int


def trials_on(spec: Spec, grid: list[Gamma]) -> list[Trial]:
    search = Search(posed(spec), Progress(False))
    return [search.at(gamma) for gamma in grid]


def repeat(
    task: Callable[..., Array], model: Model, times: int, run: parallel.Run, title: str, *args: Any
) -> Array:
    """Stack task(generator, spec, orders, *args) over repetitions.

    Draws are made in `orders`, which do not depend on the order of the input.
    """
    shared = model.spec.on(model.spec.data), node_orders(model.problem), *args
    return parallel.repeat(task, times, run, title, *shared)


def standard_error(scores: Array) -> Array:
    return scores.std(axis=0) / max(len(scores) - 1, 1) ** 0.5
