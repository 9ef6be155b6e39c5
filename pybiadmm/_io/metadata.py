"""Sample metadata: a table of text, in which one column names the samples."""

from __future__ import annotations

import contextlib
import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .._prepare.containers import composed, has_levels
from . import packing
from . import vocabulary as words
from .formats import frames, robjects, workbook
from .source import Options, blaming, option, some
from .text import delimited
from .text.encoding import utf8
from .text.numbers import (
    COMMAS,
    absent_words,
    decimal_mark,
    is_missing,
    is_number,
    is_plain_number,
    value_of,
)

Cells = list[list[str]]


def _as_r_writes(name: str) -> str:
    """Return the name that R's make.names gives."""
    return re.sub(r"[^\w.]", ".", name if re.match(r"[^\W\d_]|\.(?!\d)", name) else "X" + name)


def _without_path(name: str) -> str:
    return re.sub(r"(?i)^.*/|(\.sorted)?\.(bam|sam|cel|fastq|fq|raw|mzml)(\.gz)?$", "", name)


_SPELLINGS: dict[str, Callable[[str], str]] = {
    "": str,
    "with accents written in one way": partial(unicodedata.normalize, "NFC"),
    "as R rewrites them": _as_r_writes,
    "without folders and file endings": _without_path,
}


def readings(path: Path, encoding: str | None = None) -> list[Cells]:
    """Return each way to read the file as cells: by sheet, or by separator."""
    with blaming(path):
        data, tables = packing.contents(path), []
        files = packing.members(data)
        inner = [name for name in files if re.fullmatch(r"[^/]+/data/[^/]+\.tsv", name)]
        if len(inner) == 1:  # a QIIME 2 artifact, such as a taxonomy
            data = files[inner[0]]()
        if workbook.matches(data):
            return [[c for _, c in sheet] for sheet in workbook.sheets(data, Options()).values()]
        if frames.matches(data) or robjects.matches(data):
            grid = frames.read(data)[0] if frames.matches(data) else robjects.described(data)
            columns = [[grid.title(j), *grid.text(j)] for j in range(len(grid.columns))]
            return [[list(cells) for cells in zip(*columns, strict=True)]]
        try:
            data = utf8(data, Options())
        except ValueError:  # the table's encoding, if it is needed here too
            data = utf8(data, Options(encoding=encoding))
        for sep in "\t,; |":
            with contextlib.suppress(ValueError):
                tables.append([cells for _, cells in delimited.lines_of(data, Options(sep))])
        return tables


def names_in(tables: list[Cells]) -> set[str]:
    cells = {cell for lines in tables for line in lines for cell in line}
    return cells | set(map(_as_r_writes, cells))


def _header(lines: Cells, column: int, width: int) -> list[str]:
    """Of the lines above the first sample, take one that titles the ids, or else a whole one."""
    lines = [[""] * (width - len(c)) + c for c in lines if len(c) >= max(width - 1, 1)]
    lines = [cells for cells in lines if not cells[0].startswith("# ")] or lines
    return max(
        lines, key=lambda c: (bool(_titles_ids(c[column])), all(c[1:])), default=[""] * width
    )


def _titles_ids(title: str) -> object:
    return not title.startswith("# ") and (words.SAMPLE_TITLE(title) or words.NAMES_COLUMN(title))


class _Column(NamedTuple):
    """A column that names some of the samples."""

    lines: Cells  # from the first that it names
    header: list[str]
    place: int
    how: str  # of _SPELLINGS
    hits: int

    def ids(self) -> list[str]:
        spelt, j = _SPELLINGS[self.how], self.place
        return [spelt(cells[j]) if j < len(cells) else "" for cells in self.lines]

    def merit(self) -> tuple[Any, ...]:
        """Numbers match by chance, as R's row numbers do, so among them the title counts first."""
        title, numbers = self.header[self.place], self.lines[0][self.place].isdigit()
        titled = bool(words.SAMPLE_TITLE(title)), bool(_titles_ids(title)), bool(title)
        named = *titled[:2], not title and not self.place  # row names have no title
        return (True,) * 3 if not numbers else titled, self.hits, not self.how, named


def _columns(tables: list[Cells], samples: list[str]) -> Iterator[_Column]:
    for how, spelt in _SPELLINGS.items():
        wanted = set(map(spelt, samples))
        for every in tables if len(wanted) == len(set(samples)) else ():
            lines = [cells for cells in every if not cells[0].startswith("#q2:")]
            for j in range(max(map(len, lines), default=0)):
                ids = [spelt(cells[j]) if 1 < len(cells) > j else "" for cells in lines]
                if hits := wanted.intersection(ids) - {""}:
                    start = next(i for i, name in enumerate(ids) if name in hits)
                    header = _header(lines[:start], j, len(lines[start]))
                    yield _Column(lines[start:], header, j, how, len(hits))


def _id_column(tables: list[Cells], samples: list[str]) -> _Column:
    columns = list(_columns(tables, samples))
    if not columns:
        raise ValueError(f"none of its columns holds the sample names, such as {some(samples)}.")
    most = max(column.hits for column in columns)
    columns = [c for c in columns if 2 * c.hits >= most or words.SAMPLE_TITLE(c.header[c.place])]
    best = max(columns, key=_Column.merit)
    if not any(best.header):
        raise ValueError("metadata need a header line that names their columns.")
    for other in columns:
        if (
            other.header == best.header
            and other.merit() == best.merit()
            and other.ids() != best.ids()
        ):
            raise ValueError(
                f"its columns {best.header[best.place]!r} and {best.header[other.place]!r} could "
                "both name the samples. Call the right one 'sample', and the other something else."
            )
    return best


def matched(
    tables: list[Cells], path: Path, samples: list[str], options: Options | None = None
) -> tuple[pd.DataFrame, str]:
    """Return the metadata in the order of `samples`, with gaps for those it lacks, and a note.

    `options` are those by which the table itself was read.
    """
    options = options or Options()
    rows: dict[str, list[str | None]] = {}
    with blaming(path):
        column = _id_column(tables, samples)
        header, wanted = column.header, list(map(_SPELLINGS[column.how], samples))
        needed, absent = set(wanted), absent_words(options)
        for name, cells in zip(column.ids(), column.lines, strict=True):
            values = [None if _is_absent(cell) or cell in absent else cell for cell in cells]
            values = (values + [None] * len(header))[: len(header)]
            if name in needed and rows.setdefault(name, values) != values:
                raise ValueError(f"sample {name!r} is listed twice, with different values.")
    lines = [rows.get(name, [None] * len(header)) for name in wanted]
    lines = list(map(list, zip(*map(_without_nulls, zip(*lines, strict=True)), strict=True)))
    frame = pd.DataFrame(lines, samples, header, dtype=object)
    kept = [
        j
        for j, title in enumerate(header)
        if title and j != column.place and title not in header[:j]
    ]
    note = f"{path.name} names the samples in its column {column.place + 1} {column.how}"
    declared = next(
        (c for every in tables for c in every if c[0] == "#q2:types" and len(c) == len(header)), []
    )
    categories = [
        j
        for j in kept
        if declared[j : j + 1] == ["categorical"] or has_levels([line[j] for line in lines])
    ]
    frame = composed(frame.iloc[:, kept].astype({header[j]: "category" for j in categories}))
    return _with_plain_numbers(frame, path, options), note.strip()


def _with_plain_numbers(frame: pd.DataFrame, path: Path, options: Options) -> pd.DataFrame:
    """Rewrite decimal commas and grouped digits, by the rules that hold for the table."""
    columns = {
        title: set(cells.dropna()) for title, cells in frame.items() if cells.dtype == object
    }
    columns = {title: cells for title, cells in columns.items() if all(map(is_number, cells))}
    everything, with_commas = set().union(*columns.values()), COMMAS in options.notes
    for title, cells in columns.items():
        if all(map(is_plain_number, everything)) and not with_commas:
            break
        proven = [decimal_mark(texts) for texts in (cells, everything)]
        marks = [mark for mark in (*proven, options.decimal, ("," if with_commas else "")) if mark]
        if "," in marks or not all(map(is_plain_number, cells)):
            if (
                marks
                and None
                not in (values := {cell: value_of(cell, marks[0]) for cell in cells}).values()
            ):
                frame[title] = (
                    frame[title]
                    .map(
                        {cell: f"{x:.15g}" for cell, x in values.items() if not cell.isdigit()}
                        | {cell: cell for cell in cells if cell.isdigit()}
                    )
                    .astype(object)
                )
            elif not all(map(is_plain_number, cells)):
                options.warnings.append(
                    f"The column {title!r} of {path.name} is read as categories, since its commas "
                    f"could be decimal or group the thousands. Set {option('decimal')}."
                )
    return frame


def _is_absent(cell: str) -> bool:
    """In metadata, a dash, 'none' or 'null' is a level."""
    return is_missing(cell) and cell.lower() not in ("none", "null", "-", "nd")


def _without_nulls(column: tuple[str | None, ...]) -> list[str | None]:
    """Among numbers, 'null' is what a database writes for a gap."""
    rest = [None if cell and cell.lower() == "null" else cell for cell in column]
    numeric = all(is_number(cell) for cell in rest if cell) and len(set(rest) - {None}) > 1
    return rest if numeric else list(column)


def read_metadata(path: Path, samples: list[str], encoding: str | None = None) -> pd.DataFrame:
    return matched(readings(path, encoding), path, samples)[0]
