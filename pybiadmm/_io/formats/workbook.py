"""Workbooks: .xlsx through openpyxl, which shows formulas, and older kinds through calamine."""

from __future__ import annotations

import datetime
import io
import re
import warnings
from typing import Any

from ..packing import members
from ..source import Line, Options, check_cells, option, parsing, some
from ..text.grid import as_text
from ..text.numbers import is_number, is_truth

_OLD = b"\xd0\xcf\x11\xe0"


def matches(data: bytes) -> bool:
    return data.startswith(_OLD) or any(re.match("xl/|content.xml", n) for n in members(data))


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an id shown as 001
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()


def _lines(sheet: Any, formulas: Any, skip: int, stale: bool) -> list[Line]:
    """`stale` says that the file asks to be calculated, so a formula's 0 may only hold a place."""
    lines, count = [], 0
    sheet.reset_dimensions()  # writers often state them wrongly
    formulas.reset_dimensions()
    for number, (row, sources) in enumerate(zip(sheet.rows, formulas.rows, strict=True), 1):
        check_cells(count := count + len(row))
        for cell, source in zip(row, sources, strict=True):
            unknown = (cell.value is None and cell.data_type != "str") or (
                stale and cell.value == 0
            )
            if unknown and source.data_type == "f":
                raise ValueError(
                    f"cell {source.coordinate} holds a formula that was never calculated. "
                    "Open the workbook in a spreadsheet program, recalculate it, and save it."
                )
        if number > skip and any(cells := [_text(cell) for cell in row]):
            lines.append(Line(number, cells))
    width = max((len(cells) for _, cells in lines), default=0)
    check_cells(width * len(lines))
    return [Line(number, cells + [""] * (width - len(cells))) for number, cells in lines]


def _wanted(titles: list[str], options: Options) -> list[str]:
    if options.sheet is not None and options.sheet not in titles:
        raise ValueError(f"it has no sheet {options.sheet!r}, only {some(titles)}.")
    return titles if options.sheet is None else [options.sheet]


def _xlsx(data: bytes, options: Options) -> dict[str, list[Line]]:
    import openpyxl

    stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', members(data)["xl/workbook.xml"]()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        book, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
            for only in (True, False)
        )
        titles = _wanted([sheet.title for sheet in book.worksheets], options)
        return {t: _lines(book[t], formulas[t], options.skip_rows, stale) for t in titles}


def _others(data: bytes, options: Options) -> dict[str, list[Line]]:
    import python_calamine

    if "EncryptedPackage".encode("utf-16-le") in data:
        raise ValueError("it is a workbook with a password. Save it without one.")
    book, found = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)), {}
    for title in _wanted(book.sheet_names, options):
        rows = enumerate(book.get_sheet_by_name(title).to_python(skip_empty_area=False), 1)
        lines = (Line(number, [as_text(cell) for cell in cells]) for number, cells in rows)
        found[title] = [own for own in lines if own.number > options.skip_rows and any(own.cells)]
    return found


def sheets(data: bytes, options: Options) -> dict[str, list[Line]]:
    """Return the lines of the chosen sheet, or of every sheet that is not empty."""
    with parsing("workbook"):
        found = (_xlsx if "xl/workbook.xml" in members(data) else _others)(data, options)
    if not any(found.values()):
        raise ValueError("it is empty.")
    return {title: lines for title, lines in found.items() if lines}


def _numbers_in(lines: list[Line]) -> int:
    return sum(map(is_number, lines[len(lines) // 2].cells)) * len(lines)


def _describes(lines: list[Line], table: list[Line]) -> bool:
    """Say whether a far smaller sheet has a line for each of a table's rows, or its columns."""
    sides = [set(cells[1:]) for _, cells in table[:3]] + [{cells[0] for _, cells in table[1:]}]
    columns = zip(*(cells[:5] for _, cells in lines), strict=False)
    listed = (set(filter(None, own)) for own in columns if not all(map(is_number, own[1:])))
    named = any(len(own & side) >= max(0.7 * len(side), 2) for own in listed for side in sides)
    return named and 5 * _numbers_in(lines) < _numbers_in(table)


def table_sheet(data: bytes, options: Options) -> list[Line]:
    """Return the lines of the one sheet that holds a table."""
    found = sheets(data, options)

    def holds_numbers(lines: list[Line]) -> bool:
        counts = (sum(is_number(c) or is_truth(c) for c in cells) for _, cells in lines[:200])
        return sum(count > 1 for count in counts) > 1

    tables = [title for title, lines in found.items() if holds_numbers(lines)] or list(found)[:1]
    main = max(tables, key=lambda title: _numbers_in(found[title]))
    if len(tables) > 1 and all(_describes(found[t], found[main]) for t in tables if t != main):
        options.notes.append(
            f"sheet {main!r} is read; the others describe it; see {option('sheet')}"
        )
        return found[main]
    if len(tables) > 1:
        raise ValueError(
            f"several sheets hold tables: {some(tables)}. Choose one with {option('sheet')}."
        )
    if len(found) > 1:
        options.notes.append(f"sheet {tables[0]!r} is read; the others hold no table")
    return found[tables[0]]
