"""Find the table among lines of cells: its title, its header and its body."""

from __future__ import annotations

import bisect
import itertools
import re
from collections import Counter
from typing import Any

import numpy as np

from .. import vocabulary as words
from ..source import Line, Options, option, some
from . import block
from .block import Parts, length
from .grid import Grid
from .numbers import is_missing, is_number, respelt


def is_remark(cells: list[str]) -> bool:
    return len(cells) - cells.count("") == 1 and not is_number(max(cells))


def _is_data(cells: list[str], kinds: list[bool]) -> bool:
    """Say whether a line holds mostly numbers where the table's lines do."""
    numbers = list(itertools.compress(cells, kinds))
    shown = [cell for cell in numbers[:: len(numbers) // 1000 + 1] if not is_missing(cell)]
    return 2 * sum(map(is_number, shown)) > len(shown) or (not shown and not is_remark(cells))


def _is_empty_row(cells: list[str], below: list[str], kinds: list[bool]) -> bool:
    """Say whether a line holds no values, and a name of the same form as the next line's."""
    blank = len(cells) == len(below) and not any(itertools.compress(cells, kinds))
    return blank and block.named_alike(cells, below)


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
    corner, cells = first.cells[0], first.cells[: length(first.cells)]
    below = [line.cells[0] for line in body[:200]]
    if not below:
        return False
    named = not any(map(is_number, below))
    short = named and is_number(corner) and len(cells) == max(length(c) for _, c in body) - 1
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
            len(set(names)) * (4 * len(set(names)) > 3 * len(names)),
            line.number if remark and distinct else -line.number,
        )

    return max(heads, key=merit, default=None)


def _headed(lines: list[Line], options: Options) -> tuple[Parts, list[Line]]:
    """Return a table that starts at its first line of numbers, and the stray text above it."""
    sample = [cells for _, cells in lines[len(lines) // 2 :][:50] if not is_remark(cells)]
    width = max(map(length, sample), default=0)
    kinds = [
        any(map(is_number, column)) for column in itertools.zip_longest(*sample, fillvalue="")
    ][:width]
    if not any(kinds):
        raise ValueError(
            f"no table of numbers was found. If the separator is unusual, set {option('sep')}."
        )
    kinds[0] &= not any(kinds[1:])  # row names may be numbers or not

    def wide(cells: list[str]) -> bool:
        return (
            len(cells) >= width - 1
            and (width <= 2 or not is_remark(cells))
            and 2 * length(cells) >= width - 1
        )

    start = next(
        (i for i, (_, c) in enumerate(lines) if wide(c) and _is_data(c, kinds)), len(lines) - 1
    )
    while start > 1 and _is_empty_row(lines[start - 1].cells, lines[start].cells, kinds):
        start -= 1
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
    return block.with_joined_header(Parts(header, bands, body)), aside


def _section_after(body: list[Line], width: int) -> int:
    """Return where a section of another shape begins, after a heading or a blank line."""

    def is_alike(cells: list[str]) -> bool:
        return (
            len(cells) >= width
            and length(cells) <= width
            and 2 * sum(map(is_number, cells)) > numbers
        )

    numbers = sum(map(is_number, body[0].cells)) if len(body[-1].cells) != width else 0
    if not numbers:
        return len(body)
    end = next((i for i in range(len(body), 0, -1) if is_alike(body[i - 1].cells)), len(body))
    parted = end < len(body) and (
        is_remark(body[end].cells) or body[end].number > body[end - 1].number + 1
    )
    return end if parted and end > 2 and len(body) - end > 1 else len(body)


def split(lines: list[Line], options: Options) -> Parts:
    lines = respelt(lines, options)
    stepped = None if options.header is False else block.stepped(lines)
    parts, aside = stepped or _headed(block.with_spans(lines), options)
    if not (body := parts.body):
        return parts
    width = max(length(cells) for _, cells in body[: len(body) // 2 + 1][-50:])
    if (end := _section_after(body, len(body[0].cells))) < len(body):
        options.warnings.append(
            f"The table ends at line {body[end - 1].number}. The {len(body) - end} lines after it, "
            f"from {max(body[end].cells, key=len)[:40]!r} on, have another shape and are not read."
        )
        body = body[:end]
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
    return parts._replace(body=[line for line in body if line.number not in comments])


def _remedy(cells: list[str], usual: int) -> str:
    if any('"' in cell for cell in cells):
        return "A quotation mark on it is not closed."
    if len(cells) > usual:
        return "If one of its cells holds the separator, put that cell in quotation marks."
    return "Fill it up with NA, or delete it if it is no data."


def titles(header: Line | None, body: list[Line]) -> tuple[list[str] | None, int]:
    """Check that the lines are equally long. Return the columns' names, and their number."""
    if not body:
        raise ValueError("it has a header but no data.")
    width = max(length(cells) for _, cells in body)
    names = header and header.cells[: length(header.cells)]
    usual = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    if names and len(names) in (usual, width):
        usual = len(names)
    for number, cells in body:
        if len(cells) < min(usual, max(width, len(names or ()))) or length(cells) > usual:
            raise ValueError(
                f"line {number} has {len(cells)} cells, and the others {usual}. "
                + _remedy(cells, usual)
            )
    if names and not width - 1 <= len(names) <= usual:
        raise ValueError(f"the header has {len(names)} cells, but the lines below it have {width}.")
    if names and len(names) == width - 1:  # R's write.table
        names = ["", *names]
    return names, max(width, len(names or ()))


def assembled(names: list[str] | None, parts: Parts, columns: list[Any], numbers: Any) -> Grid:
    """Return the grid, without the columns that hold nothing at all."""

    def is_empty(column: Any) -> bool:
        return bool(np.isnan(column).all() if isinstance(column, np.ndarray) else not any(column))

    titled = (names or []) + [""] * len(columns)
    kept = [j for j, column in enumerate(columns) if titled[j] or not is_empty(column)]
    padded = (cells + [""] * len(columns) for _, cells in parts.bands)
    lines = [[cells[j] for j in kept] for cells in padded]
    names, left = names and [titled[j] for j in kept], bisect.bisect_left(kept, parts.left)
    return Grid(names, [columns[j] for j in kept], numbers, lines, left)


def grid_of(lines: list[Line], options: Options) -> Grid:
    parts = block.with_footer(split(lines, options))
    names, width = titles(parts.header, parts.body)
    columns = list(zip(*(cells[:width] for _, cells in parts.body), strict=True))
    return assembled(names, parts, columns, [line.number for line in parts.body])
