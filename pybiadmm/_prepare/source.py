"""From the caller's table to the data that are solved, and to those that the view is made from."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.typing import Array
from . import transform
from .adjust import Design
from .missing import completed
from .table import Table, as_proportions
from .view import Learnt


class Source(NamedTuple):
    """What the view is made from.

    That is X as it came, also under the automatic transform, which so never changes the clusters.
    Steps that the caller chose state a scale, and the view starts from their result.
    """

    values: Array
    stepped: bool = True  # whether the fit's steps, if any, lead to `values`
    design: Design | None = None
    learnt: Learnt | None = None  # from all the features, if some are left out

    def part(self, rows: Array, columns: Array) -> Source:
        design = self.design and self.design.of_samples(rows)
        learnt = self.learnt and self.learnt.part(rows, columns)
        return Source(self.values[np.ix_(rows, columns)], self.stepped, design, learnt)


class Intake(NamedTuple):
    """The table to fit, and what the whole of X showed if this is only a part of it."""

    table: Table
    design: Design | None = None
    learnt: Learnt | None = None
    steps: tuple[str, ...] | None = None  # that the automatic transform takes


def prepared(
    intake: Intake, steps: Any, compositional: bool
) -> tuple[Table, tuple[transform.Step, ...], Source]:
    """Return the table to solve, the steps that made it, and the view's source."""
    table, design, learnt, automatic = intake
    names = transform.checked_steps(steps, compositional)
    if compositional:
        table = as_proportions(table)
    if not names:
        return table, (), Source(table.values, True, design, learnt)
    automatic = transform.automatic_steps(table.values) if automatic is None else automatic
    names = automatic if isinstance(names, str) else names
    solved, taken = transform.transformed(table, names)
    source = Source(table.values, False, design, learnt)
    source = source if names == automatic else Source(solved.values, True, design)
    if design is not None:
        effects = design.effects(completed(solved.values))
        solved = solved._replace(values=design.without(effects, np.asarray(solved.values, float)))
    return solved._replace(totals=table.totals), taken, source
