"""Decide what a column of the metadata is: measurements, dates or groups."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._base.typing import Array
from .._prepare.ordered_values import as_numbers, is_whole, numbers_in, on_a_scale, text_of

_FEW = 6  # so few different dates are batches, and so few numbers among words are codes
# What sequence archives and QIIME 2 write for a value that is not known.
_NOT_KNOWN = re.compile(
    r"(?i)(missing: ?)?not[ _](collected|provided|available|recorded|measured)|restricted access"
)


class Trait(NamedTuple):
    """A column's values in the samples that have one."""

    known: Array  # marks those samples
    values: pd.Series  # numbers, with dates in days; or categories
    numbers: Array | None  # also of groups that are named by numbers
    remarks: tuple[str, ...] = ()  # how the entries were read
    fault: str | None = None  # why it cannot be tested
    dated: bool = False

    @property
    def levels(self) -> list[str]:
        """The groups' names; none for measurements."""
        grouped = self.values.dtype.name == "category"
        return list(map(text_of, self.values.cat.categories)) if grouped else []

    def design(self) -> Array:
        """Return a column of measurements, or an indicator for each group."""
        if self.levels:
            return np.eye(len(self.levels))[self.values.cat.codes]
        return self.values.to_numpy(float)[:, None]


def _without_words(column: pd.Series) -> tuple[pd.Series, tuple[str, ...]]:
    """Make missing the words among measurements or dates, and those that say "not known"."""
    if column.dtype.kind in "biufmM":
        return column, ()
    entries = column.dropna().unique()
    words = [one for one in entries if isinstance(one, str) and _NOT_KNOWN.fullmatch(one)]
    numeric = pd.to_numeric(pd.Series(entries, dtype=object), errors="coerce").notna()
    if numeric.sum() <= _FEW:  # they may be dates
        numeric = pd.Series([bool(re.match(r"\d{4}-\d\d-\d\d", text_of(one))) for one in entries])
    others = [one for one, counts in zip(entries, numeric, strict=True) if not counts]
    if column.dtype.name != "category" and numeric.sum() > max(_FEW, 2 * len(others)):
        words = others
    if not (count := int((absent := column.isin(words)).sum())):
        return column, ()
    counted = "1 entry is" if count == 1 else f"{count:,} entries are"
    return column.where(~absent), (f"{counted} taken as missing, such as {text_of(words[0])!r}",)


def trait_of(column: pd.Series) -> Trait:
    column = column.reset_index(drop=True)
    if column.dtype == object and not all(
        isinstance(one, Hashable) and not isinstance(one, tuple) for one in column
    ):
        nothing = np.zeros(len(column), bool)
        return Trait(nothing, column[nothing], None, fault="several values for a sample")
    column, remarks = _without_words(column)
    column = column.where(np.isfinite(column)) if column.dtype.kind == "f" else column
    known = column.notna().to_numpy()
    values = column[known]
    timed = values.dtype.kind in "mM"
    numbers = None if timed else numbers_in(values)
    measured = None if timed else as_numbers(values)
    days = on_a_scale(values) if numbers is None and values.nunique() > _FEW else None
    if days is not None:
        numbers = measured = pd.Series(days, values.index, name=values.name)
        remarks += ("dates and times are in days",)
    elif is_whole(numbers):
        remarks += (f"whole numbers are {'categories' if measured is None else 'measurements'}",)
    if measured is not None:
        values = measured
    elif values.dtype.name == "category":
        values = values.cat.remove_unused_categories()
    else:
        values = (values.map(text_of) if numbers is None else numbers).astype("category")
    fault = None
    if values.nunique() < 2 or len(values) < 3:
        fault = "no variation"
    elif measured is None and values.nunique() > 0.8 * len(values):
        fault = "a name for each sample"
    as_array = None if numbers is None else numbers.to_numpy()
    return Trait(known, values, as_array, remarks, fault, days is not None)
