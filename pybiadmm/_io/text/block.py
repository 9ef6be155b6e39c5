"""One block of numbers, with annotations above it, beside it and below it: rules of shape."""

from __future__ import annotations

import itertools
import re
from typing import NamedTuple

from ..source import Line
from .grid import Grid
from .numbers import is_missing, is_number, is_word

_TOP = 300  # lines among which a table's head is sought
_LOOKED_AT = 200  # cells of a line, or of a column
_FOOTER = 6  # lines, at most


class Parts(NamedTuple):
    header: Line | None
    bands: list[Line]  # the other lines that describe the columns
    body: list[Line]
    left: int = 0  # the first so many columns are known to be no data


def length(cells: list[str]) -> int:
    """Return the number of cells up to the last that is not empty."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1]), 0)


def named_alike(first: list[str], second: list[str]) -> bool:
    """Say whether two lines' names differ only in their digits."""
    return bool(first[0]) and re.sub(r"\d+", "0", first[0]) == re.sub(r"\d+", "0", second[0])


def _indent(line: Line) -> int:
    return next((j for j, cell in enumerate(line.cells) if cell), 0)


def _column(lines: list[Line], j: int) -> list[str]:
    return [cells[j] if j < len(cells) else "" for _, cells in lines[:_LOOKED_AT]]


def _mostly_numbers(cells: list[str]) -> bool:
    cells = [cell for cell in cells[:_LOOKED_AT] if not is_missing(cell)]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _is_corner(above: list[Line], titles: Line, body: list[Line], k: int) -> bool:
    """Say whether column k labels the lines `above`, and `titles` heads the columns before it."""
    left, right = titles.cells[:k], titles.cells[k + 1 : k + _LOOKED_AT]
    numbers = [cell for _, cells in body[:_LOOKED_AT] for cell in cells[k + 1 : k + 50]]
    used = sum(any(_column(body[:20], j)) for j in range(k))
    if 2 * sum(map(is_word, left)) <= max(used, 1) or not _mostly_numbers(
        numbers[:: len(numbers) // 150 + 1]
    ):
        return False
    if named_alike(titles.cells, body[0].cells):
        return False
    labels = all(is_word(cells[k]) for _, cells in above)
    over_numbers = len(above) > 1 and any(_mostly_numbers(cells[k + 1 :]) for _, cells in above)
    alone = len(above) > 1 and not any(right) and any(map(is_word, titles.cells[k:]))
    if not labels or (_mostly_numbers(column := _column(body, k)) and not (over_numbers or alone)):
        return False
    if any(is_word(cell) and _mostly_numbers(_column(body, j)) for j, cell in enumerate(left)):
        return True
    if not any(right):
        return len(above) > 1 or not any(column)
    said = set(filter(is_word, right))
    return 2 * sum(map(is_word, right)) > len(right) and said.isdisjoint(numbers)


def stepped(lines: list[Line]) -> tuple[Parts, list[Line]] | None:
    """Find a table whose top left corner is empty. Return it, and the lines above it.

    The annotations of its columns are labelled at the corner's right edge, and those of its rows
    are titled below the corner.
    """
    start = 0
    for k, run in itertools.groupby(lines[:_TOP], _indent):
        above = list(run)
        end = start + len(above)
        if k and end + 1 < len(lines) and length(above[0].cells) > k + 2:
            titles, body = lines[end], lines[end + 1 :]
            if _is_corner(above, titles, body, k):
                return _cornered(above, titles, body, k), lines[:start]
        if len(above) > 3 and all(
            _mostly_numbers(cells[k + 1 :]) and len(cells) > 3 for _, cells in above
        ):
            break
        start = end
    return None


def _cornered(above: list[Line], titles: Line, body: list[Line], k: int) -> Parts:
    width = max(length(cells) for _, cells in (*above, titles))
    *bands, last = (Line(n, (cells + [""] * width)[:width]) for n, cells in (*above, titles))
    shared = last.cells[k].split("  ")  # one cell may title both its line and its column
    if any(last.cells[k + 1 :]):
        bands.insert(0, Line(last.number, [""] * k + shared[:1] + last.cells[k + 1 :]))
    names = max(bands, key=lambda line: len(set(line.cells[k + 1 :]) - {""}))
    header = [*last.cells[:k], shared[-1].strip(), *names.cells[k + 1 :]]
    kept = sorted(
        Line(line.number, [line.cells[k], *line.cells[1:]])
        for line in bands
        if line.number != last.number or line is not names
    )
    return Parts(Line(last.number, header), kept, body, k + 1)


def with_spans(lines: list[Line]) -> list[Line]:
    """Repeat each label of a merged header over the blank cells that follow it."""
    top = list(
        itertools.takewhile(lambda line: not any(map(is_number, line.cells[1:])), lines[:10])
    )
    lines = list(lines)
    for i in reversed(range(min(len(top) or 1, len(lines) - 1))):
        (number, cells), below = lines[i], lines[i + 1].cells
        width = length(below)
        if length(cells) > width or cells[0].startswith(("#", "!")) or named_alike(cells, below):
            continue
        if any(2 * sum(map(bool, cells)) > width + 1 for _, cells in lines[:i]):
            continue  # below a full header, blanks are missing values
        cells = (cells + [""] * width)[:width]
        places = [j for j in range(1, width) if cells[j]]
        spans = sum(b > a + 1 for a, b in itertools.pairwise([*places, width]))
        # A first line of numbers, such as hours, is a header only above another.
        if (
            spans < 2
            or 3 * len(places) > 2 * (width - places[0])
            or (not top and _mostly_numbers(below[1:]))
        ):
            continue
        if 10 * sum(map(bool, below[places[0] :])) >= 9 * (width - places[0]):
            for j in range(places[0] + 1, width):
                cells[j] = cells[j] or cells[j - 1]
            lines[i] = Line(number, cells)
    return lines


def _counts_up(groups: list[str], cells: list[str]) -> bool:
    runs = (
        list(run)
        for _, run in itertools.groupby(zip(groups, cells, strict=False), lambda pair: pair[0])
    )
    return all(cell == str(k) for run in runs for k, (_, cell) in enumerate(run, 1))


def with_joined_header(parts: Parts) -> Parts:
    """Where groups head the columns, name each by its group and by the line below, as 'ctrl 1'."""
    header, bands, body, _ = parts
    if not header or len(body) < 3 or len(set(header.cells[1:])) == len(header.cells) - 1:
        return parts
    if 2 * len(set(groups := min([header, *bands]).cells[1:])) > len(groups) + 1:
        return parts
    first, rest = body[0].cells, body[0].cells[1:]
    titled = length(body[1].cells) == 1 < length(body[2].cells) and len(set(rest)) < len(rest)
    numbered = len(groups) > 5 and _counts_up(groups, rest)
    nameless = not first[0] and all(_column(body[1:], 0))
    titled &= not named_alike(body[1].cells, body[2].cells)
    if (titled or numbered or nameless) and all(rest) and not named_alike(first, body[2].cells):
        bands, body = [*bands, body[0]], body[1 + titled :]
    levels = [cells for _, cells in sorted([header, *bands])]
    for count in range(2, len(levels) + 1):
        names = [
            " ".join(dict.fromkeys(filter(None, titles)))
            for titles in zip(*levels[:count], strict=False)
        ]
        if len(set(names[1:])) == len(groups):
            names[0] = parts.body[1].cells[0] if titled else header.cells[0]
            return Parts(Line(header.number, names), sorted([header, *bands]), body)
    return parts


def with_footer(parts: Parts) -> Parts:
    """Take a few last lines for annotations, if a blank line and their shape set them apart."""
    header, bands, body, _ = parts
    gaps = [i for i in range(1, len(body)) if body[i].number > body[i - 1].number + 1]
    if not header or len(gaps) != 1 or len(body) - gaps[0] > min(_FOOTER, gaps[0] - 1):
        return parts
    main, footer = body[: gaps[0]], body[gaps[0] :]
    texts = [
        j
        for j, cell in enumerate(main[0].cells)
        if j and is_word(cell) and all(map(is_word, _column(main, j)))
    ]
    framed = len(bands) > 1 and main[0].number > max(header, *bands).number + 1
    bare = len(texts) * len(footer) > 1 and not any(any(_column(footer, j)) for j in texts)
    if (framed or bare) and not named_alike(main[-1].cells, footer[0].cells):
        return parts._replace(bands=bands + footer, body=main)
    return parts


def outside(grid: Grid, numeric: list[int]) -> tuple[set[int], set[int]]:
    """Return the columns of numbers that lie beside the block which the bands describe.

    Those of a second set may: they touch the block, as a sample without annotations would.
    """
    if not grid.bands or not numeric:
        return set(), set()
    runs = itertools.groupby(enumerate(numeric), lambda pair: pair[1] - pair[0])
    main = max(([j for _, j in run] for _, run in runs), key=len)
    full = [band for band in grid.bands if 2 * sum(bool(band[j]) for j in main) > len(main)]
    incomplete = {j for j in set(numeric) - set(main) if not all(band[j] for band in full)}

    def is_numbered(j: int) -> bool:
        return any(map(str.isdigit, grid.title(j)))

    def is_bare(j: int) -> bool:
        return not any(band[j] for band in full) and numbered and not is_numbered(j)

    numbered = bool(full) and 2 * sum(map(is_numbered, main[:_LOOKED_AT])) > len(main[:_LOOKED_AT])
    return incomplete, {
        j for side in (main, main[::-1]) for j in itertools.takewhile(is_bare, side)
    }
