"""Delimited text: decode it, find its separator, and split it into cells."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from . import layout
from .grid import Grid
from .numbers import in_doubt, is_number
from .source import Line, Options, check_cells, check_lines, option

_HEAD = 200  # lines from which a long file's layout is taken

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Bytes that Windows-1252 lacks, a word in another alphabet, or UTF-8 that has been damaged.
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|\xc3[\x80-\xbf]")


def _encoding_of(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:2000]
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4 > 10 * head[1 - start :: 2].count(0):
            return name
    return None


def utf8(data: bytes, options: Options) -> bytes:
    """Return text of any encoding as UTF-8, with line feeds."""
    plain = not options.encoding and data.isascii() and b"\0" not in data
    data = data if plain else _decoded(data, options).encode(errors="replace")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\x1a")


def _decoded(data: bytes, options: Options) -> str:
    encoding = options.encoding or _encoding_of(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"{encoding!r} is no known {option('encoding')}.") from None
    except UnicodeError:
        if encoding or _NOT_WESTERN.search(data):
            raise ValueError(
                f"it is not {encoding or 'UTF-8 or Windows-1252'} text. If it is a table, "
                f"name its {option('encoding')}."
            ) from None
        text = data.decode("cp1252")
        options.notes.append(
            f"not UTF-8, so read as Windows-1252; if names look wrong, set {option('encoding')}"
        )
    if "\0" in text:
        raise ValueError("it is a binary file of no known table format. Save it as CSV or xlsx.")
    return text.lstrip("\ufeff")


def _split(text: str, sep: str, skip: int) -> Iterator[Line]:
    lines: Iterator[str] = itertools.islice(text.split("\n"), skip, None)
    if sep == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    if sep != " " and '"' not in text:  # without csv's limit on the length of a cell
        found = ((number, line.split(sep)) for number, line in enumerate(lines, 1))
    else:
        reader = csv.reader((line + "\n" for line in lines), delimiter=sep, skipinitialspace=True)
        found = ((reader.line_num, cells) for cells in reader)
    for number, cells in found:
        if any(cells := [cell.strip() for cell in cells]):
            yield Line(skip + number, cells)


def _after(data: bytes, lines: int) -> int:
    """Return the position that follows so many lines."""
    position = 0
    for _ in range(lines):
        if not (position := data.find(b"\n", position) + 1):
            return len(data)
    return position


def _separator(head: str) -> str:
    """Return the separator that sets the most numbers apart."""
    head, scores = "\n".join(line[:1500] for line in head.split("\n")), {}
    for sep in "\t;,| ":
        try:
            lines = [line.cells for line in _split(head, sep, 0) if len(line.cells) > 1]
        except csv.Error:
            lines = []
        whole = [cells for cells in lines if not any("\t" in cell for cell in cells)]
        # Names hold spaces and bars too, so those must win clearly.
        scores[sep] = (
            sum(is_number(c) for cells in whole for c in cells[:100]) / (3 if sep in "| " else 1),
            len(whole) * (sep not in "| "),
        )
    return max(scores, key=lambda sep: scores[sep])


def _dialect(data: bytes, options: Options) -> tuple[str, int]:
    """Return the separator, which `options.sep` is set to, and the lines to pass over."""
    check_lines(data)
    skip, named = options.skip_rows, {"tab": "\t", "\\t": "\t", "space": " "}
    if hint := re.match(rb'"?sep=([ -~\t])"?\n', data):  # Excel's
        options.sep, skip = options.sep or hint[1].decode(), max(skip, 1)
    sep = named.get(options.sep or "", options.sep)
    start = _after(data, skip)
    sep = options.sep = sep or _separator(data[start : _after(data, skip + _HEAD)].decode())
    if len(sep) != 1 or sep in '"\n\r':
        raise ValueError(f"{option('sep')} must be one character, 'tab' or 'space', not {sep!r}.")
    return sep, skip


def first_lines(data: bytes, options: Options) -> list[Line]:
    sep, skip = _dialect(data, options)
    try:
        return list(_split(data[: _after(data, skip + 3)].decode(), sep, skip))
    except csv.Error:
        return []


def lines_of(data: bytes, options: Options) -> list[Line]:
    """Return the lines of UTF-8 text that are not blank."""
    sep, skip = _dialect(data, options)
    check_cells(data.count(sep.encode()) + 3 * data.count(b"\n"))
    try:
        lines = list(_split(data.decode(), sep, skip))
    except csv.Error:
        raise ValueError("a quotation mark opens a cell and is never closed.") from None
    for number, cells in lines if b'"' in data else ():
        if any(cell.count(sep) > 1 and "\n" in cell for cell in cells[:2] + cells[-1:]):
            raise ValueError(f"a quotation mark before line {number} is not closed on its line.")
    if not lines:
        raise ValueError("it is empty.")
    return lines


def _quickly(data: bytes, options: Options) -> Grid | None:
    """Read a long, regular file with pandas. None if anything calls for a look at every cell."""
    sep, skip = _dialect(data, options)
    first = max(skip, len(data[:100_000]) - len(data[:100_000].lstrip(b"\n")))
    # Fewer lines of a wide table will do.
    end = max(
        _after(data, first + 20), min(_after(data, first + _HEAD), data.rfind(b"\n", 0, 60_000) + 1)
    )
    if len(data) < 100_000 or end == len(data) or sep == " " or not sep.isascii():
        return None
    trial = replace(options, notes=[])
    try:
        header, bands, body = layout.split(list(_split(data[:end].decode(), sep, skip)), trial)
        names, width = layout.titles(header, body)
    except (ValueError, csv.Error):
        return None
    size = len(body[0].cells)
    texts = [
        j for j in range(size) if not j or not _are_plain([c[j] for _, c in body if j < len(c)])
    ]
    if (
        2 * len(texts) > size + 20
        or options.decimal == ","
        or (sep != "," and in_doubt(body, options) and not options.decimal)
    ):
        return None
    stream, start = io.BytesIO(data), _after(data, body[0].number - 1)
    check_cells(separators := data.count(sep.encode(), start), 32)
    stream.seek(start)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frame = pd.read_csv(
                stream,
                sep=sep,
                header=None,
                converters=dict.fromkeys(texts, str.strip),
                keep_default_na=False,
                na_values={j: ["", "NA", "NaN"] for j in range(size) if j not in texts},
                skipinitialspace=True,
            )
    except (ValueError, OverflowError):
        return None
    columns = Grid.of_frame(frame).columns
    written = [column for column in columns if not isinstance(column, np.ndarray)]
    separators -= sum(cell.count(sep) for column in written for cell in column)
    # pandas pads a short line in silence, so the separators must add up.
    regular = len(columns) == size >= width and separators == len(frame) * (size - 1)
    if (
        not regular
        or len(written) > len(texts) + 20
        or any(not c or c[0] == "#" for c in columns[0])
    ):
        return None
    options.notes += trial.notes
    return layout.assembled(
        names, bands, columns, range(body[0].number, body[0].number + len(frame))
    )


def _are_plain(cells: list[str]) -> bool:
    try:
        np.array([cell for cell in cells if cell not in ("", "NA")], float)
    except ValueError:
        return False
    return True


def grid_of(data: bytes, options: Options) -> Grid:
    return _quickly(data, options) or layout.grid_of(lines_of(data, options), options)
