"""A rectangle of cells, before anything is known of what its rows and columns are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.typing import Array
from .._prepare.containers import as_cells
from .numbers import is_missing, is_number, to_numbers
from .source import Line, Options

_SAMPLED = 400


def as_text(value: Any) -> str:
    """Write a typed cell as a text file would have it."""
    if isinstance(value, float | np.floating):
        return (
            "" if value != value else str(int(value)) if value.is_integer() else repr(float(value))
        )
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value).strip()


@dataclass
class Grid:
    names: list[str] | None  # the header
    columns: list[Any]  # each a sequence of text, or an array that holds numbers already
    numbers: Sequence[int]  # each row's line in the file
    bands: list[list[str]] = field(default_factory=list)  # lines of text beside the header

    @classmethod
    def of_frame(cls, frame: Any) -> Grid:
        """Take a DataFrame's columns as they are typed."""
        columns = [
            own.to_numpy(float, na_value=np.nan)
            if own.dtype.kind in "iuf" and not isinstance(own.dtype, np.dtype)
            else own.to_numpy()
            if own.dtype.kind in "iuf"
            else as_cells(own)
            if own.dtype.name == "category"
            else [as_text(cell) for cell in own.astype(object).where(own.notna(), "")]
            for _, own in frame.items()
        ]
        return cls([as_text(name) for name in frame.columns], columns, range(2, len(frame) + 2))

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

    def is_text(self, j: int) -> bool:
        """Say whether a column is mostly words. Values such as '<5' are numbers gone wrong."""
        if isinstance(self.columns[j], np.ndarray):
            return False
        cells = self.present(j)
        numbers = sum(map(is_number, cells))
        words = len(cells) - numbers - sum(cell[0] in "<>" or cell == "LOD" for cell in cells)
        return words > numbers

    def values(self, rows: Array, kept: list[int], options: Options) -> Array:
        """Convert these rows and columns."""
        out = np.empty((len(kept), len(rows)))
        written = [k for k, j in enumerate(kept) if not isinstance(self.columns[j], np.ndarray)]
        for k, j in enumerate(kept):
            if isinstance(self.columns[j], np.ndarray):
                out[k] = self.columns[j][rows]
        if written:
            cells = list(zip(*(self.columns[kept[k]] for k in written), strict=True))
            lines = [Line(self.numbers[i], list(cells[i])) for i in rows]
            out[written] = to_numbers(lines, [self.title(kept[k]) for k in written], options).T
        return out.T
