"""From the caller's table to the data that are solved, and to those that the view is made from."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.typing import Array
from . import transform
from .adjust import Design, checked_design
from .missing import completed
from .table import Table, as_proportions


class Source(NamedTuple):
    """What the view is made from.

    That is X as it came, also under the automatic transform, which so never changes the clusters.
    Steps that the caller chose state a scale, and the view starts from their result.
    """

    values: Array
    stepped: bool = True  # whether the fit's steps, if any, lead to `values`
    design: Design | None = None

    def part(self, rows: Array, columns: Array) -> Source:
        design = self.design and self.design.of_samples(rows)
        return Source(self.values[np.ix_(rows, columns)], self.stepped, design)


def prepared(
    table: Table, steps: Any, adjust: Any, compositional: bool
) -> tuple[Table, tuple[transform.Step, ...], Source]:
    """Return the table to solve, the steps that made it, and the view's source."""
    names, design = transform.checked_steps(steps, compositional), checked_design(adjust, table)
    if compositional:
        table = as_proportions(table)
    if not names:
        return table, (), Source(table.values, True, design)
    automatic = transform.automatic_steps(table.values)
    names = automatic if isinstance(names, str) else names
    solved, taken = transform.transformed(table, names)
    source = Source((table if names == automatic else solved).values, names != automatic, design)
    if design is not None:
        effects = design.effects(completed(solved.values))
        solved = solved._replace(values=solved.values - design.basis @ effects)
    return solved, taken, source
