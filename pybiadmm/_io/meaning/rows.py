"""Find the rows of a grid's body that are no data."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from .. import vocabulary as words
from ..source import Options, option, some
from ..text.grid import Grid
from ..text.numbers import is_number, is_word

_HEAD = 30  # rows at the top of the body that may yet be annotations


def label_of(cells: list[str], naming: int | None, first: int) -> str:
    """Return what a line is called: by the column of names, or else by another before the data."""
    return cells[naming or 0] or next(filter(None, cells[:first]), "")


def bands_in(grid: Grid, rows: list[str] | None, data: list[int], turned: bool) -> set[int]:
    """Return the rows of the body that describe the columns."""
    written = [grid.columns[j] for j in data if not isinstance(grid.columns[j], np.ndarray)]
    count, names = len(grid.numbers), list(rows or ())
    top = range(min(_HEAD, count // 2))
    for i in (i for i in top if names and not names[i]):
        names[i] = label_of([grid.cell(i, j) for j in range(data[0] + 1)], 0, data[0])
    edges = [*range(min(_HEAD, count)), *range(max(count - _HEAD, _HEAD), count)]
    bands = {i for i in edges if names and turned and words.OF_SAMPLES(names[i])}
    # A gene can be called AID or TYPE, so only rows at the edges count by their name.
    bands = {i for i in bands if i <= len(bands) or i >= count - len(bands)}
    if len(written) == len(data) > 1:
        for i, cell in enumerate(written[0]):
            if (
                cell[:1].isalpha()
                and is_word(cell)
                and not any(is_number(column[i]) for column in written)
            ):
                # No data lie above a row of categories. One word alone may stand for a gap.
                varied = (
                    i in top and len(set(filter(is_word, (column[i] for column in written)))) > 1
                )
                bands |= set(range(i + 1)) if varied and _stand_alone(written, i) else {i}
    if rows and grid.bands and not all(band[0] for band in grid.bands):
        bands |= set(itertools.takewhile(lambda i: not rows[i] and names[i], top))
    return bands


def _stand_alone(columns: list[Any], last: int) -> bool:
    """Say whether the words of one row never stand among numbers, as codes for gaps would."""
    said = {column[last] for column in columns if is_word(column[last])}
    rows = zip(*columns[:100], strict=True)
    return not any(not said.isdisjoint(row) and any(map(is_number, row)) for row in rows)


def unwanted_in(
    grid: Grid, rows: list[str] | None, aside: list[int], data: list[int], options: Options
) -> set[int]:
    """Return the rows that are flagged as false finds, and those of words that `drop` names."""
    unwanted: set[int] = set()
    for j in (j for j in aside if words.FALSE_FIND(grid.title(j))):
        marked = [i for i, cell in enumerate(grid.text(j)) if cell in ("+", "TRUE", "True")]
        if marked and grid.title(j) not in options.dropped:
            unwanted.update(marked)
            options.notes.append(
                f"{len(marked)} rows flagged {grid.title(j)!r} are set aside, unless you "
                f"{option('drop')} that column"
            )
    if not any(words.FALSE_FIND(title) for title in grid.names or ()):
        marked = [i for i, name in enumerate(rows or ()) if name.startswith(("REV__", "CON__"))]
        listed, layout = rows and some([rows[i] for i in marked]), words.layout_of(grid.names)
        if marked and layout and layout.kind == "MaxQuant":
            unwanted.update(marked)
            options.notes.append(f"decoys and contaminants are set aside: {listed}")
        elif marked and not options.drop:
            options.notes.append(f"{listed} may be decoys or contaminants; see {option('drop')}")
    for name in [
        pattern for pattern in options.drop if isinstance(pattern, str) and pattern in (rows or ())
    ]:
        places = [i for i, row_name in enumerate(rows or ()) if row_name == name]
        if any(is_word(grid.cell(i, j)) for i in places for j in data):
            unwanted.update(places)
            options.drop.remove(name)
            options.notes.append(f"dropped as asked: {name!r}")
    return unwanted


def deepest(grid: Grid, layout: words.Layout | None, options: Options) -> list[bool]:
    if not (layout and layout.depth and grid.names):
        return [True] * len(grid.numbers)
    levels = grid.values(np.arange(len(grid.numbers)), [grid.names.index(layout.depth)], options)
    options.notes.append(f"level {np.nanmax(levels):g} is read; the rows above it are set aside")
    return (levels[:, 0] == np.nanmax(levels)).tolist()
