"""Annotations of the features that come apart from the table, such as symbols or a taxonomy."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from .._base.messages import warn
from .._prepare.containers import as_entries, label_titles, without_version
from . import metadata
from .source import Info, Options, Sheet, some

Cells = list[list[str]]


def _as_lines(given: Any) -> Cells:
    by_id = isinstance(given, dict) and not any(map(pd.api.types.is_list_like, given.values()))
    frame = pd.DataFrame(pd.Series(given) if by_id else given)
    columns = [["", *map(str, frame.index)]]
    columns += [
        [title if isinstance(title, str) else "", *as_entries(column)]
        for title, column in frame.items()
    ]
    return [list(cells) for cells in zip(*columns, strict=True)]


def _id_column(readings: list[Cells], ids: set[str]) -> tuple[int, Cells, int]:
    """Return the most ids that one column of one reading holds, that reading, and the column."""
    options = [
        (
            len(ids.intersection(without_version(c[j]) for c in lines if len(c) > max(j, 1))),
            lines,
            j,
        )
        for lines in readings
        for j in range(max(map(len, lines[:100]), default=0))
    ]
    return max(options, key=lambda option: option[0], default=(0, [], 0))


def _titles(above: Cells, width: int) -> list[str]:
    """Take the first full line for a header, and not a title above it. Some tables have none."""
    lines = [c for c in above if len(c) in (width - 1, width) and not c[0].startswith("# ")]
    full = [c for c in lines if 2 * sum(map(bool, c[1 - width :])) >= width - 1]
    header = next((c for c in full[:3] if label_titles(c)), (full or lines or [[]])[0])
    return [""] * (width - len(header)) + header


def described(features: Any, given: Any, encoding: str | None = None) -> tuple[Info, str]:
    """Return what `given` says of these features, and a note on how much that is."""
    from_file = isinstance(given, str | os.PathLike)
    readings = metadata.readings(Path(given), encoding) if from_file else [_as_lines(given)]
    names = [without_version(str(name)) for name in features]
    what = Path(given).name if from_file else "feature_metadata"
    hits, lines, place = _id_column(readings, ids := set(names))
    if not hits:
        raise ValueError(
            f"No column of {what} holds the table's feature ids, such as {some(names[:3])}."
        )
    start = next(
        i
        for i, c in enumerate(lines)
        if len(c) > max(place, 1) and without_version(c[place]) in ids
    )
    width = len(lines[start])
    titles = _titles(lines[:start], width)
    by_id = {without_version(c[place]): c for c in reversed(lines[start:]) if len(c) > place}
    info = {}
    for j in (j for j in range(width) if j != place):
        cells = [(by_id.get(name, [])[j : j + 1] or [""])[0] for name in names]
        if titles[j] or not all(cell.isdigit() or not cell for cell in cells):  # not row numbers
            info[titles[j] or f"column {j + 1}"] = cells
    worded = [
        title
        for title, cells in info.items()
        if any(re.search(r"[^\W\deE]", cell) for cell in cells)
    ]
    if worded and not label_titles(info):  # a plain table of ids and names, under any title
        given = [cell for cell in info[worded[0]] if cell]
        if any(len(re.findall(r";|\||,[a-z]:", cell)) > 1 for cell in given):
            info["taxonomy"] = info[worded[0]]
        elif 2 * len(set(given)) > len(given):  # names, and not the classes that they fall in
            info["label"] = info[worded[0]]
    if 2 * hits < len(ids):
        warn(f"{what} names only {hits:,} of the table's {len(ids):,} features.")
    return info, f"{what} annotates {hits:,} of the {len(ids):,} features"


def annotated(sheet: Sheet, given: Any, options: Options) -> Sheet:
    """Add to the annotations of a sheet's columns."""
    info, note = described(sheet.columns or range(sheet.values.shape[1]), given, options.encoding)
    options.notes.append(note)
    return sheet._replace(info=(sheet.info[0], sheet.info[1] | info))
