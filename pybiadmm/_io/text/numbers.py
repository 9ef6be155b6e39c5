"""Cells to numbers: spellings of NA, decimal commas and digit grouping."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._base.typing import Array
from ..source import Line, Options, option, some

_MISSING = {
    *("", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "null", "none", "missing", "nd", "n.d."),
    *("-", "--", "\u2013", "\u2014", ".", "?", "\\n", "#n/a", "#na", "#div/0!", "#value!", "#num!"),
}
COMMAS = "commas are read as decimal marks"
_TRUTH = {"TRUE": "1", "True": "1", "true": "1", "FALSE": "0", "False": "0", "false": "0"}
_GROUPED = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_WITH = {
    point: re.compile(
        rf"[+-]?(((\d+|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{point}]\d*)?|[{point}]\d+)"
        r"(e[+-]?\d+)?|inf|infinity)",
        re.IGNORECASE | re.ASCII,
    ).fullmatch
    for point, group in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_truth(cell: str) -> bool:
    return cell in _TRUTH


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def is_plain_number(cell: str) -> bool:
    return "," not in cell and bool(_WITH["."](cell))


def listed_words(na_values: Any) -> list[str]:
    one = isinstance(na_values, str) or not np.iterable(na_values)
    listed = [] if na_values is None else [na_values] if one else list(na_values)
    if isinstance(na_values, dict) or not all(
        isinstance(w, str | int | float | np.number) for w in listed
    ):
        raise ValueError(
            f"na_values takes words or numbers, such as 'Filtered', not {na_values!r}."
        )
    return [str(word).strip() for word in listed]


def absent_words(options: Options) -> dict[str, str]:
    return {word: "NA" for word in options.na_values if not is_plain_number(word)}


def respelt(lines: list[Line], options: Options) -> list[Line]:
    """Write `na_values` as NA; and TRUE and FALSE as 1 and 0, if they outnumber the numbers."""
    cells = [
        cell
        for _, cells in lines[:: len(lines) // 20 + 1]
        for cell in cells[:: len(cells) // 200 + 1]
    ]
    truths = sum(map(is_truth, cells))
    words = (_TRUTH if truths and truths > sum(map(is_number, cells)) else {}) | absent_words(
        options
    )
    if not words:
        return lines
    if "TRUE" in words:
        options.notes.append("TRUE and FALSE are read as 1 and 0")
    return [Line(number, [words.get(cell, cell) for cell in cells]) for number, cells in lines]


def _bare(cell: str) -> str:
    return _GROUPED.sub("", cell.replace("\u2212", "-").lstrip("'")).removesuffix("%").rstrip()


def is_number(cell: str) -> bool:
    if len(cell) > 400:
        return False
    return bool(_WITH["."](cell) or _WITH["."](bare := _bare(cell)) or _WITH[","](bare))


def _decimal(cells: Iterable[str], options: Options) -> str:
    """Return the decimal mark that the cells prove, or stop where they could mean two things."""
    proof: dict[str, str] = {}
    doubtful, integers, dotted = {}, [], []
    for cell in map(_bare, cells):
        fits = [mark for mark in ".," if _WITH[mark](cell)]
        if len(fits) == 1:
            proof.setdefault(fits[0], cell)
        elif fits and (marks := set(cell) & set(".,")):
            doubtful[marks.pop()] = cell
            dotted.append(abs(float(cell.replace(",", "."))))
        elif fits:
            integers.append(abs(float(cell)))
    if len(proof) == 2:
        raise ValueError(
            f"it mixes decimal points and commas, as in {proof['.']!r} and {proof[',']!r}. "
            "Make them agree."
        )
    if proof:
        return next(iter(proof))
    # Among counts with grouped thousands, many are below 1,000. Among decimals, few are whole.
    if 10 * len(integers) < len(dotted) and max(integers, default=0) <= 2 * max(dotted):
        integers = []
    if set(doubtful) == {","} and options.sep == ";" and not integers:
        return ","
    if "," in doubtful or (doubtful and integers and options.sep not in (",", None)):
        cell = doubtful.get(",") or doubtful["."]
        raise ValueError(
            f"{cell!r} could be a decimal or have its thousands grouped. Set "
            f"{option('decimal')} to '.' or ','."
        )
    return "."


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the mark that these cells prove. Numbers such as 1,234 and 1.234 prove none."""
    proven = {
        marks[0]
        for cell in map(_bare, cells)
        if len(marks := [m for m in ".," if _WITH[m](cell)]) == 1
    }
    return proven.pop() if len(proven) == 1 else None


def value_of(cell: str, mark: str) -> float | None:
    bare, group = _bare(cell), ".,".replace(mark, "")
    return float(bare.replace(group, "").replace(mark, ".")) if _WITH[mark](bare) else None


def in_doubt(lines: list[Line], options: Options) -> bool:
    """Say whether numbers like these may not be as Python writes them."""
    dotted = list(itertools.islice((c for _, cells in lines for c in cells if "." in c), 100))
    return options.decimal == "," or bool(dotted and all(map(_WITH[","], dotted)))


def _plain(lines: list[Line], options: Options) -> Array | None:
    """Convert at once if every cell is a number as Python writes it, and so not in doubt."""
    if in_doubt(lines, options):
        return None
    gaps = dict.fromkeys(("", "NA", "N/A", "#N/A", *absent_words(options)), "nan")
    values = np.empty((len(lines), len(lines[0].cells)))
    for row, (_, cells) in zip(values, lines, strict=True):
        written = cells if gaps.keys().isdisjoint(cells) else [gaps.get(c, c) for c in cells]
        try:
            row[:] = np.fromiter(map(float, written), float, len(row))
        except ValueError:
            return None
        if "_" in "".join(written):
            return None
    return values


def _refusal(lines: list[Line], names: list[str], words: list[str]) -> str:
    number, cells = next(line for line in lines if words[0] in line.cells)
    them = "it" if len(words) == 1 else f"{some(words)}"
    return (
        f"line {number}, column {names[cells.index(words[0])]!r} holds {words[0][:40]!r}, which is "
        f"not a number. If that stands for a missing value, name {them} in {option('na_values')}. "
        f"Or else correct it, or {option('drop')} its row or column."
    )


def to_numbers(lines: list[Line], names: list[str], options: Options) -> Array:
    """Convert lines of equal length. `names` describe the columns in messages."""
    if (values := _plain(lines, options)) is None:
        distinct = dict.fromkeys(cell for _, cells in lines for cell in cells)
        absent, words = absent_words(options), []
        mark = options.decimal or _decimal(distinct, options)
        known = {}
        for cell in distinct:
            if is_missing(cell) or cell in absent:
                known[cell] = np.nan
            elif (value := value_of(cell, mark)) is not None:
                known[cell] = value
            else:
                words.append(cell)
        if words:
            raise ValueError(_refusal(lines, names, words))
        if mark == ",":
            options.notes.append(COMMAS)
        if percent := [cell for cell in distinct if cell.endswith("%") and cell not in absent]:
            options.notes.append(
                f"percent signs are dropped: {percent[0]} is {known[percent[0]]:g}"
            )
        values = np.array([[known[cell] for cell in cells] for _, cells in lines])
    return values
