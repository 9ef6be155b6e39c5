"""Long tables: one line for each sample, feature and value."""

from __future__ import annotations

import numpy as np
import pandas as pd

from . import orientation
from . import vocabulary as words
from .grid import Grid
from .source import Info, Options, Sheet, check_cells, some

_WIDEST = 500  # columns; a long table has a few, for its keys and their annotations


def _roles(grid: Grid, texts: list[int]) -> tuple[int, int, int, bool] | None:
    """Return the columns of the samples, features and values, and whether their titles said so."""
    if len(grid.columns) > _WIDEST:
        return None
    titles = [grid.title(j) for j in range(len(grid.columns))]
    samples, features, values = (
        [j for j, title in enumerate(titles) if test(title)]
        for test in (words.SAMPLE_TITLE, words.FEATURE_TITLE, words.VALUE_TITLE)
    )
    named = [j for j, title in enumerate(titles) if title or j in texts]  # not R's row numbers
    numeric = [j for j in named if j not in (*texts, *samples, *features)]
    values = numeric if len(numeric) == 1 else [j for j in values if j in numeric]
    keys = [j for j in named if j not in numeric]
    if values and samples and features:
        sample = min(samples, key=lambda j: "sample" not in titles[j].lower())  # not its well
        return sample, features[0], values[0], True
    return (keys[0], keys[1], values[0], False) if len(keys) == 2 and len(numeric) == 1 else None


def _constant(grid: Grid, skipped: tuple[int, ...], codes: np.ndarray) -> Info:
    """Return the other columns that have one value for each code."""
    firsts, found = np.unique(codes, return_index=True)[1], {}
    for j in sorted(set(range(len(grid.columns))) - set(skipped)):
        cells = np.array(grid.text(j), object)
        if (cells == cells[firsts][codes]).all():
            found[grid.title(j)] = cells[firsts].tolist()
    return found


def _without_totals(grid: Grid, keys: tuple[int, int]) -> tuple[Grid, list[str]]:
    """Take out the lines that say 'Total' in one key and nothing in the other."""
    pairs = zip(*map(grid.text, keys), strict=True)
    totals = {k: a + b for k, (a, b) in enumerate(pairs) if not (a and b) and words.TOTAL(a + b)}
    if not totals:
        return grid, []
    kept = [k for k in range(len(grid.numbers)) if k not in totals]
    columns = [c[kept] if isinstance(c, np.ndarray) else [c[k] for k in kept] for c in grid.columns]
    numbers = [grid.numbers[k] for k in kept]
    return Grid(grid.names, columns, numbers, grid.bands), list(totals.values())


def pivoted(grid: Grid, texts: list[int], options: Options) -> Sheet | None:
    """Return the wide form of a long table, or None if the grid is not one."""
    if (roles := _roles(grid, texts)) is None:
        return None
    grid, aside = _without_totals(grid, roles[:2])
    (i, rows), (j, columns) = (pd.factorize(np.array(grid.text(k), object)) for k in roles[:2])
    n, p, count = len(rows), len(columns), len(i)
    if min(n, p) < 2 or max(n, p) > (count - 1 if roles[3] else count / 2):
        return None
    if (twice := pd.Index(i * p + j).duplicated()).any():
        at = int(twice.argmax())
        raise ValueError(
            f"line {grid.numbers[at]} gives {rows[i[at]]!r} and {columns[j[at]]!r} a second value. "
            "A long table needs one line for each pair."
        )
    for line in grid.bands:  # a first line whose value is no number looks like a second header
        sample, feature, value = (line[k] for k in roles[:3])
        if sample in rows or feature in columns:
            raise ValueError(
                f"its value for {sample!r} and {feature!r} is {value!r}, which is not a number. "
                "Correct it, or write NA if it is missing."
            )
        aside.append(value)
    if aside:
        options.notes.append(f"lines without a value of their own are set aside: {some(aside)}")
    check_cells(n * p, 24)
    found = grid.values(np.arange(count), [roles[2]], options)[:, 0]
    sparse = bool((found > 0).all())  # such a table leaves out its zeros
    values = np.full((n, p), 0.0 if sparse else np.nan)
    values[i, j] = found
    titles = [grid.title(k) for k in roles[:3]]
    options.notes.append("{!r} by {!r} is read from the column {!r}".format(*titles))
    if count < n * p:
        options.notes.append(
            f"{n * p - count} unlisted pairs are {'zero' if sparse else 'missing'}"
        )
    verdict = orientation.decide(titles[0], list(rows), list(columns), [], options)
    if roles[3] or words.SAMPLE_TITLE(titles[1]) or words.FEATURE_TITLE(titles[1]):
        turned = bool(words.SAMPLE_TITLE(titles[1]))
        verdict = orientation.Verdict(turned, f"since a column is headed {titles[1]!r}")
    info = _constant(grid, roles[:3], i), _constant(grid, roles[:3], j)
    return Sheet("long table", values, list(rows), list(columns), verdict[0], info, *verdict[1:])
