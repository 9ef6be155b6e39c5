"""Excel workbooks (.xlsx)."""

from __future__ import annotations

import datetime
import io
import re
import warnings
from typing import Any

from .numbers import is_number
from .source import Line, Options, check_cells, option, some


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an id shown as 001
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()


def _lines(sheet: Any, formulas: Any, skip: int) -> list[Line]:
    lines, count = [], 0
    sheet.reset_dimensions()  # writers often state them wrongly
    formulas.reset_dimensions()
    for number, (row, sources) in enumerate(zip(sheet.rows, formulas.rows, strict=True), 1):
        check_cells(count := count + len(row))
        for cell, source in zip(row, sources, strict=True):
            if cell.value is None and source.data_type == "f" and cell.data_type != "str":
                raise ValueError(
                    f"cell {source.coordinate} holds a formula that was never calculated. "
                    "Open the workbook in a spreadsheet program and save it."
                )
        if number > skip and any(cells := [_text(cell) for cell in row]):
            lines.append(Line(number, cells))
    width = max((len(cells) for _, cells in lines), default=0)
    check_cells(width * len(lines))
    return [Line(number, cells + [""] * (width - len(cells))) for number, cells in lines]


def sheets(data: bytes, options: Options) -> dict[str, list[Line]]:
    """Return the lines of the chosen sheet, or of every sheet that is not empty."""
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        book, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
            for only in (True, False)
        )
        titles = [sheet.title for sheet in book.worksheets]
        if options.sheet is not None and options.sheet not in titles:
            raise ValueError(f"it has no sheet {options.sheet!r}, only {some(titles)}.")
        chosen = titles if options.sheet is None else [options.sheet]
        found = {title: _lines(book[title], formulas[title], options.skip_rows) for title in chosen}
    if not any(found.values()):
        raise ValueError("it is empty.")
    return {title: lines for title, lines in found.items() if lines}


def table_sheet(data: bytes, options: Options) -> list[Line]:
    """Return the lines of the one sheet that holds a table."""
    found = sheets(data, options)

    def holds_numbers(lines: list[Line]) -> bool:
        return sum(sum(map(is_number, cells)) > 1 for _, cells in lines[:200]) > 1

    tables = [title for title, lines in found.items() if holds_numbers(lines)] or list(found)[:1]
    if len(tables) > 1:
        raise ValueError(
            f"several sheets hold tables: {some(tables)}. Choose one with {option('sheet')}."
        )
    if len(found) > 1:
        options.notes.append(f"sheet {tables[0]!r} is read; the others hold no table")
    return found[tables[0]]
