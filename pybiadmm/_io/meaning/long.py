"""Long tables and reports: one line for each sample, feature and value."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._base.typing import Array
from .. import vocabulary as words
from ..source import Info, Options, Sheet, check_cells, option, some
from ..text.grid import Grid
from ..text.numbers import is_plain_number
from . import orientation

_WIDEST = 500  # columns; a long table has a few, for its keys and their annotations
_KEYS = 4  # further columns that it may take to tell a report's lines apart


class _Roles(NamedTuple):
    """The columns that hold each."""

    sample: int
    feature: int
    value: int
    titled: bool  # whether their titles said so
    report: bool = False  # of an instrument, whose lines may be finer than its features


def _codes(grid: Grid, *keys: int) -> Array:
    """Number the different combinations of these columns, in their order."""
    codes = np.zeros(len(grid.numbers), np.int64)
    for key in keys:
        codes = pd.factorize(codes * len(codes) + grid.codes(key))[0]
    return codes


def _count(grid: Grid, *keys: int) -> int:
    return int(_codes(grid, *keys).max()) + 1


def _report(grid: Grid, titles: list[str], values: list[int]) -> _Roles | None:
    """Take the first feature that the value belongs to, or else the finest."""
    most = len(grid.numbers) // 2
    samples = [j for test in words.RUN_TITLES for j, title in enumerate(titles) if test(title)]
    features = [j for j, title in enumerate(titles) if words.FOUND_TITLE(title)]
    if not (values and samples and features):
        return None
    samples, features = (
        [j for j in columns if 1 < _count(grid, j) <= most] for columns in (samples, features)
    )
    if not (samples and features):
        return None
    keys = [
        j for j in features if _count(grid, samples[0], j) == _count(grid, samples[0], j, values[0])
    ]
    feature = keys[0] if keys else max(features, key=lambda j: _count(grid, j))
    return _Roles(samples[0], feature, values[0], True, True)


def _crossed(grid: Grid, texts: list[int]) -> tuple[int, int] | None:
    """Return two columns that list nearly every pair of their entries, each once."""
    lines, counts = len(grid.numbers), {j: _count(grid, j) for j in texts[:10]}
    for pair in itertools.combinations([j for j in counts if 2 < counts[j] <= lines / 3], 2):
        if 0.8 * counts[pair[0]] * counts[pair[1]] <= lines == _count(grid, *pair):
            return pair
    return None


def _roles(grid: Grid, texts: list[int], options: Options) -> _Roles | None:
    if len(grid.columns) > _WIDEST:
        return None
    titles = [grid.title(j) for j in range(len(grid.columns))]
    samples, features, values = (
        [j for j, title in enumerate(titles) if test(title)]
        for test in (words.SAMPLE_TITLE, words.FEATURE_TITLE, words.VALUE_TITLE)
    )
    named = [j for j, title in enumerate(titles) if title or j in texts]  # not R's row numbers
    numeric = [j for j in named if j not in (*texts, *samples, *features)]
    asked = [j for j in numeric if options.keep == [titles[j]]]
    if options.keep and not asked and any(titles[j] in options.keep for j in numeric):
        return None  # several are wanted, side by side
    values = asked or (numeric if len(numeric) == 1 else [j for j in values if j in numeric])
    measured = [j for test in words.REPORTED for j in numeric if test(titles[j])]
    keys = [j for j in named if j not in numeric]
    if measured and (roles := _report(grid, titles, asked or measured)):
        return roles
    if values and samples and features:
        sample = min(samples, key=lambda j: "sample" not in titles[j].lower())  # not its well
        return _Roles(sample, features[0], values[0], True)
    if len(keys) == 2 and len(numeric) == 1:
        return _Roles(keys[0], keys[1], values[0], False)
    runs = [j for j in texts if any(test(titles[j]) for test in words.RUN_TITLES)]
    likely = values or measured or (runs and any(map(words.FOUND_TITLE, titles)) and numeric)
    if likely and (pair := _crossed(grid, texts)):
        if asked:
            return _Roles(*pair, asked[0], False)
        options.warnings.append(
            f"The file lists each {titles[pair[0]]!r} with each {titles[pair[1]]!r}, but is read "
            f"as a wide table. If it is a long one, {option('keep')} only its column of values, "
            f"such as {titles[(measured or likely)[0]]!r}."
        )
    return None


def _keys(grid: Grid, roles: _Roles) -> tuple[list[int], list[int]]:
    """Return the columns that name the samples, and those that name the features.

    A report may need more than one: a charge and a fragment, or a replicate's condition.
    """
    keys, lines = ([roles.sample], [roles.feature]), len(grid.numbers)

    def doubt(*more: int) -> int:
        both = *keys[0], *keys[1], *more
        return _count(grid, *both, roles.value) - _count(grid, *both)

    for _ in range(_KEYS if roles.report else 0):
        if not (left := doubt()):
            break
        others = [j for j in range(len(grid.columns)) if j not in (*keys[0], *keys[1], roles.value)]
        # What names a feature recurs from sample to sample, as a measurement does not.
        others = [
            j
            for j in others
            if _count(grid, *keys[1], j) <= 2 * lines / _count(grid, *keys[0])
            or words.GROUP(grid.title(j).rpartition(".")[2])
        ]
        if not others or doubt(best := min(others, key=doubt)) >= left:
            break
        keys[not words.GROUP(grid.title(best).rpartition(".")[2])].append(best)
    return keys


def _names(grid: Grid, keys: list[int]) -> tuple[Array, list[str]]:
    firsts = np.unique(codes := _codes(grid, *keys), return_index=True)[1]
    names = [grid.cell(i, keys[0]) for i in firsts]
    shared = pd.Index(names).duplicated(keep=False)
    for k in np.flatnonzero(shared):
        names[k] = " ".join(grid.cell(firsts[k], key) for key in keys)
    return codes, names


def _constant(grid: Grid, skipped: tuple[int, ...], codes: np.ndarray) -> Info:
    """Return the other columns that have one value for each code."""
    firsts, constant = np.unique(codes, return_index=True)[1], {}
    for j in sorted(set(range(len(grid.columns))) - set(skipped)):
        if ((column_codes := _codes(grid, j)) == column_codes[firsts][codes]).all():
            constant[grid.title(j)] = [
                grid.columns[j][i] if isinstance(grid.columns[j], list) else grid.cell(i, j)
                for i in firsts
            ]
    return constant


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
    if (roles := _roles(grid, texts, options)) is None:
        return None
    grid, aside = _without_totals(grid, roles[:2])
    if not grid.numbers:
        return None
    keys = _keys(grid, roles)
    (i, rows), (j, columns) = (_names(grid, key) for key in keys)
    n, p, count = len(rows), len(columns), len(i)
    if min(n, p) < 2 or max(n, p) > (count - 1 if roles.titled else count / 2):
        return None
    if options.keep == [grid.title(roles.value)]:
        options.keep.clear()
    twice = pd.Index(i * p + j).duplicated()
    if roles.report:  # a protein's quantity is repeated for each of its peptides
        count -= twice.sum()
        twice &= ~pd.Index(_codes(grid, *keys[0], *keys[1], roles.value)).duplicated()
    if twice.any():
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
                f"If that stands for a missing value, name it in {option('na_values')}."
            )
        aside.append(value)
    if aside:
        options.notes.append(f"lines without a value of their own are set aside: {some(aside)}")
    check_cells(n * p, 24)
    numbers = grid.values(np.arange(len(i)), [roles.value], options)[:, 0]
    sparse = bool((numbers > 0).all()) and not roles.report  # such a table leaves out its zeros
    sparse &= not any(is_plain_number(word) and not float(word) for word in options.na_values)
    values = np.full((n, p), 0.0 if sparse else np.nan)
    values[i, j] = numbers
    titles = [" ".join(map(grid.title, key)) for key in (*keys, [roles.value])]
    options.notes.append(
        "{!r} by {!r} is read from the column {!r}".format(*titles)
        + (f"; see {option('keep')}" if roles.report else "")
    )
    if count < n * p:
        way = f"zero; if they were not measured or rated, set {option('na_values')} to 0"
        options.notes.append(f"{n * p - count} unlisted pairs are {way if sparse else 'missing'}")
    verdict = orientation.decide(titles[0], list(rows), list(columns), [], options)
    if roles.titled or words.SAMPLE_TITLE(titles[1]) or words.FEATURE_TITLE(titles[1]):
        turned = bool(words.SAMPLE_TITLE(titles[1]))
        verdict = orientation.Verdict(turned, f"since a column is headed {titles[1]!r}")
    first, second = (_constant(grid, roles[:3], codes) for codes in (i, j))
    info = {title: cells for title, cells in first.items() if title not in second}, second
    return Sheet("long table", values, list(rows), list(columns), verdict[0], info, *verdict[1:])
