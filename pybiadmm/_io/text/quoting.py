"""Split lines into cells. A quotation mark that is never closed must not swallow other lines."""

from __future__ import annotations

import csv
from collections import Counter
from collections.abc import Iterator

from ..source import Line

_LONGEST = 200  # lines of one cell
_NEAR = 20  # lines on each side, which show the usual number of cells


def _parsed(text: str, sep: str, strict: bool = False) -> list[str] | None:
    """Return the cells of one record, or None if a quotation stays open."""
    if '"' not in text:  # without csv's limit on the length of a cell
        return text.split(sep) if sep != " " else text.split()
    try:
        cells = next(csv.reader([text + "\n"], delimiter=sep, skipinitialspace=True, strict=strict))
    except csv.Error:
        return None
    return (
        None if cells[-1].endswith("\n") and not text.rstrip(sep + " ").endswith('\n"') else cells
    )


def _literal(text: str, sep: str) -> list[str]:
    cells = [cell.strip() for cell in text.split(sep if sep != " " else None)]
    return [c[1:-1] if len(c) > 1 and c[0] == c[-1] == '"' else c for c in cells]


def _usual(lines: list[str], i: int, sep: str) -> int:
    near = (_parsed(text, sep) for text in lines[max(i - _NEAR, 0) : i + _NEAR] if text.strip())
    return max(
        (counts := Counter(map(len, filter(None, near)))), key=lambda n: (counts[n], n), default=0
    )


def _continued(lines: list[str], i: int, sep: str) -> tuple[list[str], int] | None:
    """Return the record that a quoted line break carries on from line i, and its last line."""
    usual, last = _usual(lines, i, sep), min(i + _LONGEST, len(lines))
    whole = [usual > 1 and len(_literal(lines[i], sep)) >= usual]
    for k in range(i + 1, last):
        whole.append(usual > 1 and len(_literal(lines[k], sep)) >= usual)
        if '"' in lines[k] and (cells := _parsed("\n".join(lines[i : k + 1]), sep, True)):
            # Commas in prose can make one piece look like a whole line, but hardly two.
            return (cells, k) if sum(whole) < 2 or not any(whole[1:]) else None
    return None


def split(lines: list[str], sep: str, skip: int, strays: list[int]) -> Iterator[Line]:
    """Yield the lines that are not blank. Those with a lone quotation mark go into `strays`."""
    if sep == " ":
        lines = [line.strip().replace("\t", " ") for line in lines]
    i = skip
    while i < len(lines):
        cells = _parsed(text := lines[i], sep)
        if cells is None and (longer := _continued(lines, i, sep)):
            cells, i = longer
        elif cells is None or (sep == "\t" and '"' in text and _swallows(cells, lines, i)):
            cells = _literal(text, sep)
            strays.append(i + 1)
        i += 1
        if any(cells := list(map(str.strip, cells))):
            yield Line(i, cells)


def _swallows(cells: list[str], lines: list[str], i: int) -> bool:
    """Say whether two lone quotation marks on one line have joined its cells."""
    count = lines[i].count("\t") + 1
    return len(cells) < count == _usual(lines, i, "\t")
