"""A rectangle of cells, before anything is known of what its rows and columns are."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..._base.typing import Array
from ..._prepare.containers import as_entries
from ..source import Line, Options
from .numbers import absent_words, is_missing, is_number, to_numbers

_PLAIN = re.compile(r"(?:(?:-?\d+(?:\.\d*)?|NA)?\n)*", re.ASCII).fullmatch
_SAMPLED = 400
_VARIED = 5  # different numbers beside one word, which then stands for a value


def as_text(value: Any) -> str:
    """Write a typed cell as a text file would have it."""
    if isinstance(value, float | np.floating):
        return (
            "" if np.isnan(value) else str(int(value)) if value.is_integer() else repr(float(value))
        )
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value).strip()


def _columns(part: Any, dtype: Any, flags: str) -> Any:
    """Return the columns of a DataFrame of one type, as numbers or as text."""
    if dtype.kind in "iuf" and isinstance(dtype, np.dtype):
        return part.to_numpy().T
    if dtype.kind in "iuf" + flags:
        return part.to_numpy(float, na_value=np.nan).T
    if dtype.name == "category":
        return [as_entries(column) for _, column in part.items()]
    return [
        list(map(as_text, row)) for row in part.astype(object).where(part.notna(), "").to_numpy().T
    ]


@dataclass
class Grid:
    names: list[str] | None  # the header
    columns: list[Any]  # each a sequence of text, or an array that holds numbers already
    numbers: Sequence[int]  # each row's line in the file
    bands: list[list[str]] = field(default_factory=list)  # lines of text beside the header
    left: int = 0  # the first so many columns are known to be no data
    _codes: dict[int, Array] = field(default_factory=dict)

    @classmethod
    def of_frame(cls, frame: Any) -> Grid:
        """Take a DataFrame's columns as they are typed. Flags are data if they are most of it."""
        dtypes = list(frame.dtypes)
        kinds = [dtype.kind for dtype in dtypes]
        flags = "b" if 2 * kinds.count("b") > sum(kind in "biuf" for kind in kinds) else ""
        columns: list[Any] = [None] * len(kinds)
        groups: dict[Any, list[int]] = {}
        for j, dtype in enumerate(dtypes):
            groups.setdefault(dtype, []).append(j)
        for dtype, places in groups.items():
            part = frame if len(places) == len(kinds) else frame.iloc[:, places]
            for j, column in zip(places, _columns(part, dtype, flags), strict=True):
                columns[j] = column
        return cls([as_text(name) for name in frame.columns], columns, range(2, len(frame) + 2))

    @classmethod
    def of_indexed(cls, frame: Any) -> Grid:
        """An index that does more than count becomes columns, and a header's levels bands."""
        index, titles, count = frame.index, frame.columns, frame.shape[1]
        counting = any(index.equals(pd.RangeIndex(s, s + len(index))) for s in (0, 1))
        levels = [
            [as_text(name) for name in titles.get_level_values(k)] for k in range(titles.nlevels)
        ]
        frame = frame.set_axis(
            [" ".join(filter(None, parts)) for parts in zip(*levels, strict=True)], axis=1
        )
        if not counting or index.name:
            frame = frame.rename_axis([name or "" for name in index.names])
            frame = frame.reset_index(allow_duplicates=True)
        grid, added = cls.of_frame(frame), frame.shape[1] - count
        grid.left = added if added > 1 or index.name else 0
        if len(levels) > 1:
            grid.bands = [
                [name or ""] * added + row for name, row in zip(titles.names, levels, strict=True)
            ]
        if isinstance(titles, pd.RangeIndex):
            grid.names = None
        return grid

    def blank(self, options: Options) -> None:
        """Write `na_values` as NA."""
        for j, column in enumerate(self.columns if (words := absent_words(options)) else ()):
            if not isinstance(column, np.ndarray) and not words.keys().isdisjoint(column):
                self.columns[j] = [words.get(cell, cell) for cell in column]

    def codes(self, j: int) -> Array:
        """Number a column's different cells."""
        if j not in self._codes:
            column = self.columns[j]
            cells = column if isinstance(column, np.ndarray) else np.array(column, object)
            self._codes[j] = pd.factorize(cells, use_na_sentinel=False)[0]
        return self._codes[j]

    def cell(self, i: int, j: int) -> str:
        return as_text(self.columns[j][i])

    def title(self, j: int) -> str:
        return self.names[j] if self.names else str(j + 1)

    def text(self, j: int, most: int | None = None) -> list[str]:
        column = self.columns[j][:most]
        return list(map(as_text, column)) if isinstance(column, np.ndarray) else list(column)

    def present(self, j: int) -> list[str]:
        """Return some of a column's cells that are not missing."""
        step = len(self.numbers) // _SAMPLED + 1
        spread = [cell for cell in self.columns[j][::step] if not is_missing(cell)]
        return spread or [cell for cell in self.columns[j] if not is_missing(cell)]

    def glimpse(self, kept: list[int]) -> Array:
        """Return some cells of these columns. What is no plain number is NaN."""
        step = len(self.numbers) // 300 + 1
        cells = np.array([self.columns[j][::step] for j in kept[:: len(kept) // 100 + 1]], object)
        numbers = pd.to_numeric(cells.ravel(), errors="coerce")
        return np.asarray(numbers, float).reshape(-1, len(self.numbers[::step])).T

    def is_text(self, j: int) -> bool:
        """Say whether a column is mostly words. Values such as '<5' are numbers gone wrong."""
        if isinstance(column := self.columns[j], np.ndarray):
            return False
        if _PLAIN("\n".join(column[:: len(column) // _SAMPLED + 1]) + "\n"):
            return False
        cells = self.present(j)
        numbers = list(filter(is_number, cells))
        words = [c for c in cells if c[0] not in "<>" and c != "LOD" and not is_number(c)]
        return len(words) > len(numbers) and (len(set(words)) > 1 or len(set(numbers)) < _VARIED)

    def values(self, rows: Array, kept: list[int], options: Options) -> Array:
        """Convert these rows and columns."""
        out = np.empty((len(kept), len(rows)))
        written = [k for k, j in enumerate(kept) if not isinstance(self.columns[j], np.ndarray)]
        whole = len(rows) == len(self.numbers)
        for k, j in enumerate(kept):
            if isinstance(column := self.columns[j], np.ndarray):
                out[k] = column if whole else column[rows]
        if written:
            cells = np.empty((len(written), len(self.numbers)), object)
            cells[:] = [self.columns[kept[k]] for k in written]
            lines = [Line(self.numbers[i], cells[:, i].tolist()) for i in rows]
            out[written] = to_numbers(lines, [self.title(kept[k]) for k in written], options).T
        return out.T
