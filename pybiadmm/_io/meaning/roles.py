"""Decide what each row and column of a grid is: a name, data, or an annotation."""

from __future__ import annotations

import re
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from .. import vocabulary as words
from ..source import Info, Options, Sheet, option, some
from ..text import block
from ..text.grid import Grid
from ..text.layout import looks_like_ids
from ..text.numbers import is_missing, is_number
from . import measures, orientation
from .choice import chosen
from .long import pivoted
from .rows import bands_in, deepest, label_of, unwanted_in


def _unguarded(name: str) -> str:
    """Exports write ="MARCH1" to keep a spreadsheet from making it a date."""
    return name[2:-1] if name.startswith('="') and name[2:].endswith('"') else name


def _has_row_names(grid: Grid) -> bool:
    corner, cells = grid.names[0] if grid.names else None, grid.text(0)
    present = [cell for cell in cells if not is_missing(cell)]
    if corner == "" or (corner and (words.NAMES_COLUMN(corner) or words.FEATURE_TITLE(corner))):
        return True
    text = [cell for cell in present if not is_number(cell) or re.fullmatch(r"0\d+", cell)]
    if 2 * len(text) >= len(present) or any(map(is_number, text)):  # the last are ids such as 001
        return True
    others = [cell for j in range(1, min(20, len(grid.columns))) for cell in grid.text(j, 200)]
    if text or looks_like_ids(cells, others):
        raise ValueError(
            f"the first column, with {some(text or cells)}, could be row names or data. "
            f"Set {option('row_names')} to yes or no."
        )
    return False


def _counts_rows(grid: Grid) -> bool:
    untitled = re.fullmatch(r"|X|Unnamed: 0|\.\.\.1", grid.title(0))
    if len(grid.columns) <= 2 or not all(map(str.isdigit, cells := grid.text(0))):
        return False
    title = grid.title(0).lstrip("#")
    names = words.NAMES_COLUMN(title) or words.FEATURE_TITLE(title) or words.SAMPLE_TITLE(title)
    return bool(untitled) or (not names and cells == [str(k + 1) for k in range(len(cells))])


def _best_names(grid: Grid) -> int:
    """Choose among columns that are all known to describe the rows."""

    def merit(j: int) -> tuple[Any, ...]:
        cells, title = grid.text(j), grid.title(j)
        share = len(set(cells) - {""}) / len(cells)
        sample = share > 0.5 and "sample" in title.lower() and bool(words.SAMPLE_TITLE(title))
        return sample, share > 0.9 and grid.is_text(j), share > 0.9, share * (share <= 0.9), -j

    return max(range(grid.left), key=merit)


def _naming_column(grid: Grid, layout: words.Layout | None, options: Options) -> int | None:
    if options.row_names is not None:
        return 0 if options.row_names else None
    if grid.left and not layout:
        return _best_names(grid)
    if layout:
        titles = enumerate(grid.names or ())
        return next((j for j, title in titles if re.fullmatch(layout.names or ".*", title)), 0)
    if _counts_rows(grid):  # R's row numbers, before the names
        names, title = grid.text(1), grid.title(1)
        titled = words.FEATURE_TITLE(title) or words.SAMPLE_TITLE(title)
        if (titled or grid.is_text(1)) and len(set(names)) > (0.5 if titled else 0.9) * len(names):
            return 1
    if _has_row_names(grid):
        return 0
    titles = enumerate(grid.names or ())
    later = (j for j, title in titles if words.FEATURE_TITLE(title) or words.SAMPLE_TITLE(title))
    return next(
        (j for j in later if grid.is_text(j) and len(set(grid.text(j))) == len(grid.numbers)), None
    )


def _unused(grid: Grid, numeric: list[int]) -> set[int]:
    """Return the columns that hold nothing, and are not named like any other."""
    if not (
        empty := [
            j for j in numeric if is_missing(grid.cell(0, j)) and is_missing(grid.cell(-1, j))
        ]
    ):
        return set()
    forms = Counter(re.sub(r"\d+|.$", "", grid.title(j)) for j in numeric)
    alone = (j for j in empty if forms[re.sub(r"\d+|.$", "", grid.title(j))] == 1)
    return {j for j in alone if all(map(is_missing, grid.text(j)))}


def _data_columns(
    grid: Grid, numeric: list[int], layout: words.Layout | None, features_in_rows: bool
) -> list[int]:
    def matching(pattern: str) -> list[int]:
        test = re.compile(pattern).fullmatch
        return [j for j in numeric if pattern and test(grid.title(j))]

    if layout and (matched := next(filter(None, map(matching, layout.data)), None)):
        return matched
    aside = set(matching(layout.aside) if layout else ())
    if features_in_rows and grid.names:
        aside |= _unused(grid, numeric)
        known = {j for j in numeric if words.OF_FEATURES(grid.names[j])}
        if any(re.fullmatch("logFC|AveExpr", grid.names[j]) for j in known):  # limma's and edgeR's
            known |= set(matching("t|B|F"))
        aside |= known if len(known) < len(numeric) else set()
        rest = {j: grid.names[j] for j in numeric if j not in aside}
        aside |= measures.besides_the_data(rest, bool(aside))
    elif grid.names:  # an age is a feature too, unless the others are genes or taxa
        ids = words.are_feature_ids([grid.names[j] for j in numeric])
        describes = words.OF_SAMPLES if ids else words.DEPTH
        aside |= {j for j in numeric if describes(grid.names[j])}
    return [j for j in numeric if j not in aside]


def _titled(title: str, cells: list[str], fallback: str) -> tuple[str, list[str]]:
    """Clustergrammer writes a title in each cell, as in 'Gender: Male'."""
    prefix = cells[0].partition(": ")[0] + ": "
    if not title and all(cell.startswith(prefix) for cell in cells):
        return prefix[:-2], [cell.removeprefix(prefix) for cell in cells]
    return title.lstrip("#") or fallback, cells


def sheet_of(grid: Grid, kind: str, options: Options) -> Sheet:
    layout, everything = words.layout_of(grid.names), range(len(grid.columns))
    if not grid.numbers or not grid.columns:
        raise ValueError("it has a header but no data.")
    grid.blank(options)
    texts = [
        j for j in everything if j < grid.left or grid.is_text(j) or words.ANNOTATION(grid.title(j))
    ]
    if not layout and (long := pivoted(grid, texts, options)):
        return long
    naming = _naming_column(grid, layout, options)
    rows = None if naming is None else list(map(_unguarded, grid.text(naming)))
    if layout and layout.placed and rows:
        rows = list(map("{}:{}-{}".format, rows, grid.text(1), grid.text(2)))
    counter = 0 if naming == 1 and not layout and _counts_rows(grid) else None
    others = [j for j in everything if j not in (naming, counter)]
    numeric = sorted(set(others) - set(texts))
    titles = grid.names and [grid.names[j] for j in numeric]
    if layout and not options.samples:
        verdict = orientation.Verdict(layout.features_in_rows, "as the format has it")
    else:
        corner = grid.names[naming or 0] if grid.names else ""
        described = [grid.title(j) for j in texts if j != naming]
        labels = [label_of(line, naming, min(numeric, default=0)) for line in grid.bands]
        verdict = orientation.decide(
            corner, rows, titles, described, options, labels, partial(grid.glimpse, numeric)
        )

    beside, doubtful = block.outside(grid, numeric)
    usual = set(_data_columns(grid, numeric, layout, verdict.features_in_rows)) - beside
    marks = chosen([grid.title(j) for j in others], [j in usual for j in others], options)
    data = [j for j, mark in zip(others, marks, strict=True) if mark]
    if not data:
        raise ValueError(
            f"no column of numbers was found. If the separator is unusual, set {option('sep')}."
        )
    if bare := [grid.title(j) for j in data if j in doubtful and grid.title(j) not in options.kept]:
        options.warnings.append(
            f"The column {some(bare)} lacks the others' annotations, but is read as data. If it is "
            f"none, {option('drop')} it."
        )
    aside, named = sorted(set(others) - set(data)), {p for p in options.keep if isinstance(p, str)}
    bands, unwanted = (
        sorted(i for i in positions if not rows or rows[i] not in named)
        for positions in (
            bands_in(grid, rows, data, verdict.features_in_rows),
            unwanted_in(grid, rows, aside, data, options),
        )
    )
    body = np.setdiff1d(np.flatnonzero(deepest(grid, layout, options)), bands + unwanted)
    if not len(body):
        raise ValueError("it has a header but no data.")

    lines = [*grid.bands, *([grid.cell(i, j) for j in everything] for i in bands)]
    of_columns: Info = dict(
        _titled(label_of(line, naming, data[0]), [line[j] for j in data], f"row {k + 2}")
        for k, line in enumerate(lines)
    )
    of_rows: Info = dict(
        _titled(grid.title(j), [cells[i] for i in body], f"column {j + 1}")
        for j in aside
        for cells in [grid.text(j)]
    )
    forms = {re.sub(r"\d+", "0", grid.title(j)) for j in data}
    spoilt = [
        grid.title(j)
        for j in aside
        if j in texts and re.sub(r"\d+", "0", grid.title(j)) in forms and not options.drop
    ]
    if spoilt:
        options.warnings.append(
            f"The column {some(spoilt)} is named like the data, but is set aside for the words "
            f"in it. If they stand for missing values, name them in "
            f"{option('na_values')}."
        )
    for word, info in (("columns", of_rows), ("rows", of_columns)):
        if info:
            options.notes.append(f"annotation {word} are set aside: {some(list(info))}")
    if grid.names is None:
        options.notes.append(
            f"no header was found, so the first line is data; see {option('header')}"
        )
    if naming is None:
        options.notes.append(
            f"no row names were found, so the first column is data; see {option('row_names')}"
        )
    columns = grid.names and [grid.names[j] for j in data]
    if columns and layout and layout.sample and not options.keep:
        columns = [re.sub(layout.sample, r"\1", title) for title in columns]
    first = grid.text(0) if naming == 0 or layout else None
    return Sheet(
        layout.kind if layout else kind,
        grid.values(body, data, options),
        rows and [rows[i] for i in body],
        columns,
        verdict.features_in_rows,
        (of_rows, of_columns),
        verdict.reason,
        verdict.guessed,
        orientation.turned_at_first(grid.title(0) if grid.names else "", first, titles),
    )
