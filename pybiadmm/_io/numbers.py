"""Cells to numbers: spellings of NA, decimal commas and digit grouping."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable

import numpy as np

from .._base.typing import Array
from .source import Line, Options, option

_MISSING = {
    *("", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "null", "none", "missing", "nd", "n.d."),
    *("-", "--", "\u2013", "\u2014", ".", "?", "\\n", "#n/a", "#na", "#div/0!", "#value!", "#num!"),
}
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


def in_doubt(lines: list[Line], options: Options) -> bool:
    """Say whether numbers like these may not be as Python writes them."""
    dotted = list(itertools.islice((c for _, cells in lines for c in cells if "." in c), 100))
    return options.decimal == "," or bool(dotted and all(map(_WITH[","], dotted)))


def _plain(lines: list[Line], options: Options) -> Array | None:
    """Convert at once if every cell is a number as Python writes it, and so not in doubt."""
    if in_doubt(lines, options):
        return None
    try:
        values = np.array([cells for _, cells in lines], float)
    except ValueError:
        return None
    return None if any("_" in "".join(cells) for _, cells in lines) else values


def to_numbers(lines: list[Line], names: list[str], options: Options) -> Array:
    """Convert lines of equal length. `names` describe the columns in messages."""
    if (values := _plain(lines, options)) is None:
        distinct = dict.fromkeys(cell for _, cells in lines for cell in cells)
        mark = options.decimal or _decimal(distinct, options)
        group, known = ".,".replace(mark, ""), {}
        for cell in distinct:
            if is_missing(cell):
                known[cell] = np.nan
            elif _WITH[mark](bare := _bare(cell)):
                known[cell] = float(bare.replace(group, "").replace(mark, "."))
            else:
                number, cells = next(line for line in lines if cell in line.cells)
                raise ValueError(
                    f"line {number}, column {names[cells.index(cell)]!r} holds "
                    f"{cell[:40]!r}, which "
                    "is not a number. Correct it, write NA if it is missing, or "
                    f"{option('drop')} the column."
                )
        if mark == ",":
            options.notes.append("commas are read as decimal marks")
        if percent := [cell for cell in distinct if cell.endswith("%")]:
            options.notes.append(
                f"percent signs are dropped: {percent[0]} is {known[percent[0]]:g}"
            )
        values = np.array([[known[cell] for cell in cells] for _, cells in lines])
    return values
