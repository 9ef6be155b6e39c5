"""What an annotation's values are, and their order: numbers, dates, a factor's levels, or text."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import warn
from .._base.typing import Array
from .quantities import in_one_unit, readings_as_dates

_CODES = 6  # a column of up to this many different whole numbers is taken for codes
_NUMBERED = 50  # so is one that counts up to this many from 0 or 1, if each number recurs
_NUMBER = re.compile(r"(?:(?<![\w.])-)?\d+(?:\.\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?")


def text_of(level: Any) -> str:
    if isinstance(level, pd.Timestamp):
        return str(level).removesuffix(" 00:00:00")
    return f"{level:.12g}" if isinstance(level, float | np.floating) else str(level)


def natural(level: Any) -> tuple[list[str], list[float]]:
    """A sort key by which "day 2" comes before "day 10"."""
    text = text_of(level)
    return _NUMBER.split(text.casefold()), list(map(float, _NUMBER.findall(text)))


def on_a_scale(values: pd.Series) -> Array | None:
    """Return numbers, or dates and durations in days; None for categories."""
    present = values.dropna()
    if values.dtype.kind == "m":
        return (values / pd.Timedelta(days=1)).to_numpy(float)
    dated = len(present) and all(_DATE.fullmatch(text_of(one)) for one in present.unique())
    if values.dtype.kind == "M" or dated:
        dates = pd.to_datetime(values.astype(object), errors="coerce", format="mixed", utc=True)
        days = (dates - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1)
        return days.to_numpy(float) if days.count() == len(present) else None
    texts = list(map(text_of, present.unique())) if values.dtype.kind == "O" else []
    if len(readings := readings_as_dates(texts)) == 1:
        return values.astype(object).map(lambda one: readings[0].get(text_of(one))).to_numpy(float)
    if values.dtype.name == "category" or pd.api.types.infer_dtype(present) == "boolean":
        return None
    numbers = pd.to_numeric(values.astype(object), errors="coerce").to_numpy(float, na_value=np.nan)
    return numbers if 0 < np.isfinite(numbers).sum() == len(present) else None


def _has_set_order(values: pd.Series) -> bool:
    """Levels such as "day 10" and "day 2" in alphabetical order were not put so on purpose."""
    if values.dtype.name != "category":
        return False
    texts = list(map(str, values.cat.categories))
    alphabetical = texts in (sorted(texts), sorted(texts, key=str.casefold))
    return values.cat.ordered or not (alphabetical and any(map(_NUMBER.search, texts)))


def levels_of(values: pd.Series) -> list[Any]:
    """Return the values that occur, in the order of a legend."""
    if _has_set_order(values):
        return list(values.cat.remove_unused_categories().cat.categories)
    if (numbers := on_a_scale(values)) is not None:
        return list(values.iloc[np.argsort(numbers, kind="stable")].dropna().unique())
    levels = sorted(values.dropna().unique(), key=natural)
    amounts = in_one_unit(list(map(text_of, levels)))
    return sorted(levels, key=lambda level: amounts[text_of(level)]) if amounts else levels


def codes_in(values: pd.Series, levels: list[Any]) -> Array:
    """Return each value's place among the levels, or -1."""
    return pd.Index(levels, dtype=object, tupleize_cols=False).get_indexer(values.astype(object))


def _along_a_course(levels: list[Any]) -> list[Any]:
    """Sort text by its dates, its quantities or the numbers in it, and warn of a guess."""
    texts, remedy = list(map(text_of, levels)), "Give numbers, ISO dates or ordered categories."
    if readings := readings_as_dates(texts):
        if len({tuple(sorted(texts, key=days.__getitem__)) for days in readings}) > 1:
            warn(
                f"The dates in order, such as {texts[0]!r}, are read with the day first, but they "
                f"could have the month first. {remedy}"
            )
        return sorted(levels, key=lambda level: readings[0][text_of(level)])
    if amounts := in_one_unit(texts):
        return sorted(levels, key=lambda level: amounts[text_of(level)])
    ordered = sorted(levels, key=lambda level: natural(level)[1])
    forms = {tuple(words) for words, numbers in map(natural, texts) if numbers}
    if len(forms) > 1:
        listed = ", ".join(map(text_of, ordered[:8]))
        warn(f"order has different units, and is sorted by its numbers alone: {listed}. {remedy}")
    return ordered


def ranks_of(values: pd.Series) -> Array:
    """Return numbers that sort as a time course should, with the missing ones last.

    Text without numbers comes first, in the order of its first appearance.
    """
    levels = levels_of(values)
    if not _has_set_order(values) and on_a_scale(values) is None:
        levels = _along_a_course(list(values.dropna().unique()))
    codes = codes_in(values, levels)
    return np.where(codes < 0, len(levels), codes)


def as_numbers(values: pd.Series) -> pd.Series | None:
    """Return a column's numbers, or None if it is better taken for categories."""
    return None if _is_coded(numbers := numbers_in(values)) else numbers


def numbers_in(values: pd.Series) -> pd.Series | None:
    if values.dtype.kind == "b" or isinstance(values.dtype, pd.CategoricalDtype):
        return None
    numbers = pd.to_numeric(values, errors="coerce").astype(float).where(values.notna())
    return None if numbers.count() < values.count() else numbers


def is_whole(numbers: pd.Series | None) -> bool:
    return numbers is not None and bool((numbers.dropna() % 1 == 0).all())


def _is_coded(numbers: pd.Series | None) -> bool:
    if numbers is None or not is_whole(numbers):
        return False
    count, present = numbers.nunique(), numbers.count()
    counted = numbers.min() in (0, 1) and numbers.max() - numbers.min() + 1 == count
    return count <= min(_CODES, present / 2) or (counted and count <= min(_NUMBERED, present / 2))
