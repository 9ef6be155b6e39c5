"""Delimited text: find its separator, and split it into cells."""

from __future__ import annotations

import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ..source import Line, Options, check_cells, check_lines, option, some
from . import layout, quoting
from .grid import Grid
from .numbers import absent_words, in_doubt, is_number, is_truth

_HEAD = 200  # lines from which a long file's layout is taken


def _split(text: str, sep: str, skip: int) -> Iterator[Line]:
    return quoting.split(text.split("\n"), sep, skip, [])


def _after(data: bytes, lines: int) -> int:
    """Return the position that follows so many lines."""
    position = 0
    for _ in range(lines):
        if not (position := data.find(b"\n", position) + 1):
            return len(data)
    return position


def _start_of(line: str) -> str:
    return line[:1500] + ('"' if len(line) > 1500 and line.count('"', 0, 1500) % 2 else "")


def _separator(head: str) -> str:
    """Return the separator that sets the most numbers apart."""
    head, scores = "\n".join(map(_start_of, head.split("\n"))), {}
    for sep in "\t;,| ":
        lines = [line.cells for line in _split(head, sep, 0) if len(line.cells) > 1]
        whole = [cells for cells in lines if "\t" not in "".join(cells)]
        # Names hold spaces and bars too, so those must win clearly.
        counts = Counter(cell for cells in whole for cell in cells[:100])
        scores[sep] = (
            sum(n for cell, n in counts.items() if is_number(cell) or is_truth(cell))
            / (3 if sep in "| " else 1),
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
    head = data[: _after(data, skip + 3)].split(b"\n")
    return list(_split(b"\n".join(line[:1000] for line in head).decode(errors="ignore"), sep, skip))


def lines_of(data: bytes, options: Options) -> list[Line]:
    """Return the lines of UTF-8 text that are not blank."""
    sep, skip = _dialect(data, options)
    check_cells(data.count(sep.encode()) + 3 * data.count(b"\n"))
    strays: list[int] = []
    lines = list(quoting.split(data.decode().split("\n"), sep, skip, strays))
    if strays:
        options.notes.append(f"a lone quotation mark is read as text, on lines {some(strays)}")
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
    if b"\n\n" in b"\n".join(data[-2_000_000:].rstrip().rsplit(b"\n", 10)[1:]):  # before a footer
        return None
    trial = replace(options, notes=[], warnings=[])
    try:
        parts = layout.split(head := list(_split(data[:end].decode(), sep, skip)), trial)
        names, width = layout.titles(parts.header, body := parts.body)
    except ValueError:
        return None
    if parts.left or trial.warnings or any(map(is_truth, head[-1].cells)):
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
    gaps = ["", "NA", "NaN", *absent_words(options)]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frame = pd.read_csv(
                stream,
                sep=sep,
                header=None,
                converters=dict.fromkeys(texts, str.strip),
                keep_default_na=False,
                na_values={j: gaps for j in range(size) if j not in texts},
                skipinitialspace=True,
            )
    except (ValueError, OverflowError):
        return None
    columns = Grid.of_frame(frame).columns
    written = [column for column in columns if not isinstance(column, np.ndarray)]
    text = "".join(map("".join, written))
    separators -= text.count(sep)
    # pandas pads a short line in silence, so the separators must add up.
    regular = len(columns) == size >= width and separators == len(frame) * (size - 1)
    if (
        not regular
        or "\n" in text
        or (b'"' in data and any(line.count(b'"') % 2 for line in data[start:].split(b"\n")))
        or len(written) > len(texts) + 20
        or any(not c or c[0] == "#" for c in columns[0])
    ):
        return None
    options.notes += trial.notes
    return layout.assembled(
        names, parts, columns, range(body[0].number, body[0].number + len(frame))
    )


def _are_plain(cells: list[str]) -> bool:
    try:
        np.array([cell for cell in cells if cell not in ("", "NA")], float)
    except ValueError:
        return False
    return True


def grid_of(data: bytes, options: Options) -> Grid:
    return _quickly(data, options) or layout.grid_of(lines_of(data, options), options)
