"""Find the table among lines of cells: its title, its header and its body."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from typing import Any

import numpy as np

from . import vocabulary as words
from .grid import Grid
from .numbers import is_missing, is_number
from .source import Line, Options, option, some


def _length(cells: list[str]) -> int:
    """Return the number of cells up to the last that is not empty."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1]), 0)


def is_remark(cells: list[str]) -> bool:
    return sum(map(bool, cells)) == 1 and not is_number(max(cells))


def _is_data(cells: list[str], kinds: list[bool]) -> bool:
    """Say whether a line holds mostly numbers where the table's lines do."""
    shown = [c for c, numeric in zip(cells, kinds, strict=False) if numeric and not is_missing(c)]
    return 2 * sum(map(is_number, shown)) > len(shown) or (not shown and not is_remark(cells))


def _integers(cells: list[str]) -> list[int] | None:
    """Return the cells as integers, if they are all different ones."""
    if not all(re.fullmatch(r"\d{1,18}", cell) for cell in cells):
        return None
    return [int(cell) for cell in cells] if len(set(cells)) == len(cells) else None


def looks_like_ids(cells: list[str], others: list[str]) -> bool:
    """Say whether numbers might be names: counting up, or the only whole ones in the table."""
    ids = _integers(cells)
    if ids is None or len(ids) < 3:
        return False
    steps = [b - a for a, b in itertools.pairwise(ids)]
    if min(steps) > 0 and (len(ids) >= 6 or (max(steps) == 1 and ids[0] <= 1)):
        return True
    numbers = [cell for cell in others if is_number(cell)]
    return 10 * sum(cell.lstrip("-").isdigit() for cell in numbers) < len(numbers) and len(ids) >= 4


def _numeric_header(first: Line, body: list[Line]) -> bool:
    """Decide whether a first line of numbers names the columns."""
    corner, cells = first.cells[0], first.cells[: _length(first.cells)]
    below = [line.cells[0] for line in body[:200]]
    if not below:
        return False
    named = not any(map(is_number, below))
    short = named and is_number(corner) and len(cells) == max(_length(c) for _, c in body) - 1
    keyword = words.NAMES_COLUMN(corner) and not words.NAMES_COLUMN(below[0])
    padded = any(re.fullmatch(r"0\d+", cell) for cell in cells[1:])
    textual = not is_number(corner) and not is_missing(corner) and all(map(is_number, below))
    if (
        short
        or keyword
        or any(map(words.ANNOTATION, cells[1:]))
        or padded
        or textual
        or (not corner and all(below))
    ):
        return True
    if looks_like_ids(
        list(filter(is_number, cells)), [cell for line in body[:20] for cell in line.cells[1:]]
    ):
        raise ValueError(
            f"line {first.number} could be numeric column names or data. "
            f"Set {option('header')} to yes or no."
        )
    return False


def _header(heads: list[Line], kinds: list[bool]) -> Line | None:
    """Of the lines of text above the body, take the first that gives each column its own name."""

    def merit(line: Line) -> tuple[Any, ...]:
        cells = [""] * (len(kinds) - len(line.cells)) + line.cells
        names = [cell for cell, numeric in zip(cells, kinds, strict=False) if numeric]
        remark = line.cells[0].startswith(("#", "!")) and not words.FEATURE_TITLE(line.cells[0])
        distinct = len(set(names) - {""}) == len(names)
        return (
            all(names),
            not remark,
            distinct,
            line.number if remark and distinct else -line.number,
        )

    return max(heads, key=merit, default=None)


def split(lines: list[Line], options: Options) -> tuple[Line | None, list[Line], list[Line]]:
    """Return the header, the other lines of text beside it, and the body."""
    sample = [cells for _, cells in lines[len(lines) // 2 :][:50] if not is_remark(cells)]
    width = max(map(_length, sample), default=0)
    kinds = [any(j < len(c) and is_number(c[j]) for c in sample) for j in range(width)]
    if not any(kinds):
        raise ValueError(
            f"no table of numbers was found. If the separator is unusual, set {option('sep')}."
        )
    kinds[0] &= not any(kinds[1:])  # row names may be numbers or not

    def wide(cells: list[str]) -> bool:
        return (
            len(cells) >= width - 1
            and (width <= 2 or not is_remark(cells))
            and 2 * _length(cells) >= width - 1
        )

    start = next(
        (i for i, (_, c) in enumerate(lines) if wide(c) and _is_data(c, kinds)), len(lines) - 1
    )
    above, body = lines[:start], lines[start:]
    heads = [
        line
        for line in above
        if wide(line.cells) and (len(line.cells) > 1 or not line.cells[0].startswith("#"))
    ]
    header = _header(heads, kinds)
    heads = [line for line in heads if len(line.cells) >= width > 2]
    if header and options.header is False:
        raise ValueError(
            f"line {header.number} holds text, but {option('header')} says that there is none."
        )
    if header is None and (
        options.header or (options.header is None and _numeric_header(body[0], body[1:]))
    ):
        header = body.pop(0)
    bands = [
        h
        for h in heads
        if h is not header and (not h.cells[0].startswith(("#", "!")) or h > (header or h))
    ]
    aside = [line for line in above if line is not header and line not in bands]
    while (
        body
        and width > 1
        and is_remark(body[-1].cells)
        and (len(body[-1].cells) < width or " " in max(body[-1].cells))
    ):
        aside.append(body.pop())
    comments = {
        n for n, cells in body if cells[0].startswith("#") and not any(map(is_number, cells))
    }
    comments |= {
        n for n, cells in body if width > 1 and not cells[0] and all(map(is_missing, cells))
    }
    aside += [line for line in body if line.number in comments]
    if aside:
        options.notes.append(
            f"text outside the table is set aside: {some([max(c, key=len) for _, c in aside])}"
        )
    return header, bands, [line for line in body if line.number not in comments]


def titles(header: Line | None, body: list[Line]) -> tuple[list[str] | None, int]:
    """Check that the lines are equally long. Return the columns' names, and their number."""
    if not body:
        raise ValueError("it has a header but no data.")
    width = max(_length(cells) for _, cells in body)
    names = header and header.cells[: _length(header.cells)]
    usual = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    if names and len(names) in (usual, width):
        usual = len(names)
    for number, cells in body:
        if len(cells) < min(usual, max(width, len(names or ()))) or _length(cells) > usual:
            raise ValueError(
                f"line {number} has {len(cells)} cells where {usual} are expected. Look there for "
                "a lost cell, or a separator inside a name."
            )
    if names and not width - 1 <= len(names) <= usual:
        raise ValueError(f"the header has {len(names)} cells, but the lines below it have {width}.")
    if names and len(names) == width - 1:  # R's write.table
        names = ["", *names]
    return names, max(width, len(names or ()))


def assembled(names: list[str] | None, bands: list[Line], columns: list[Any], numbers: Any) -> Grid:
    """Return the grid, without the columns that hold nothing at all."""

    def is_empty(column: Any) -> bool:
        return bool(np.isnan(column).all() if isinstance(column, np.ndarray) else not any(column))

    titled = (names or []) + [""] * len(columns)
    kept = [j for j, column in enumerate(columns) if titled[j] or not is_empty(column)]
    padded = (cells + [""] * len(columns) for _, cells in bands)
    lines = [[cells[j] for j in kept] for cells in padded]
    return Grid(names and [titled[j] for j in kept], [columns[j] for j in kept], numbers, lines)


def grid_of(lines: list[Line], options: Options) -> Grid:
    header, bands, body = split(lines, options)
    names, width = titles(header, body)
    columns = list(zip(*(cells[:width] for _, cells in body), strict=True))
    return assembled(names, bands, columns, [line.number for line in body])
