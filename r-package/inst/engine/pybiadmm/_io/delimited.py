"""Delimited text: decode it, find its separator, and split it into lines of cells."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator

from .numbers import is_number
from .source import Line, Options, check_cells, option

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


def decode(data: bytes, options: Options) -> str:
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
    return text.lstrip("\ufeff").rstrip("\x1a")


def _split(text: str, sep: str, skip: int) -> Iterator[Line]:
    stream = itertools.islice(io.StringIO(text, newline=None), skip, None)
    if sep == " ":
        stream = (line.strip().replace("\t", " ") for line in stream)  # type: ignore[assignment]
    reader = csv.reader(stream, delimiter=sep, skipinitialspace=True)
    for cells in reader:
        if any(cells := [cell.strip() for cell in cells]):
            yield Line(skip + reader.line_num, cells)


def _separator(text: str, skip: int) -> str:
    """Return the separator that sets the most numbers apart."""
    head = "\n".join(
        line[:5000] for line in itertools.islice(io.StringIO(text, newline=None), skip, skip + 200)
    )
    scores = {}
    for sep in "\t;,| ":
        try:
            lines = [line.cells for line in _split(head, sep, 0) if len(line.cells) > 1]
        except csv.Error:
            lines = []
        whole = [cells for cells in lines if not any("\t" in cell for cell in cells)]
        # Names hold spaces and bars too, so those must win clearly.
        scores[sep] = (
            sum(is_number(c) for cells in whole for c in cells) / (3 if sep in "| " else 1),
            len(whole) * (sep not in "| "),
        )
    return max(scores, key=lambda sep: scores[sep])


def lines_of(data: bytes, options: Options) -> list[Line]:
    """Return the lines that are not blank. `options.sep` is set to the separator used."""
    text, skip = decode(data, options), options.skip_rows
    if hint := re.match(r'"?sep=(.)"?[\r\n]', text):  # Excel's
        options.sep, skip = options.sep or hint[1], max(skip, 1)
    named = {"tab": "\t", "\\t": "\t", "space": " "}
    sep = options.sep = named.get(options.sep or "", options.sep) or _separator(text, skip)
    if len(sep) != 1:
        raise ValueError(f"{option('sep')} must be one character, 'tab' or 'space', not {sep!r}.")
    check_cells(text.count(sep) + text.count("\n"))
    try:
        lines = list(_split(text, sep, skip))
    except csv.Error:
        raise ValueError("a quotation mark opens a cell and is never closed.") from None
    for number, cells in lines if '"' in text else ():
        if any(cell.count(sep) > 1 and "\n" in cell for cell in cells[:2] + cells[-1:]):
            raise ValueError(f"a quotation mark before line {number} is not closed on its line.")
    return lines
