"""Weigh the evidence for whether a table's rows are its samples or its features."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base.typing import Array
from .. import vocabulary as words
from ..source import Options

_SURE = 2.0  # a smaller balance of evidence is a guess
_UNEQUAL, _PLAIN = 3.0, 0.4  # the variance of features' levels, over the samples' and the rest
_SYMBOL = re.compile(
    r"[A-Z]([A-Z]{1,7}|[a-z]{1,5}(?=\d)|\d+orf)\d{0,3}[A-Za-z]?\d?(-\w{1,4})?( ?\(.+\))?"
).fullmatch
_SHORT_SAMPLE = re.compile(r"[Ss][\W_]?\d+|.+[_.-][1-6]").fullmatch
_SHORT_FEATURE = re.compile(r"[Gg][\W_]?\d+|f[\W_]?\d+").fullmatch
_NO_MEASUREMENT = re.compile(
    r"p.?adj|fdr|log2?.?f.*|strand|((row|average).)?m.?z(med)?", re.IGNORECASE
).fullmatch
_FIRST_CORNER = re.compile(
    r"#?(otu|asv|feature|gene|probe|taxon|taxa|taxonomy|transcript|protein|ensembl)s?"
    r"([\W_]?(gene|id|name|symbol)s?)*|id_ref|hugo_symbol",
    re.IGNORECASE,
).fullmatch
_FIRST_ID = re.compile(
    r"[0-9a-f]{32}|[ACGT]{40,}|(?i:z?otu|asv)[\W_]?\d+|ENS[A-Z]*[GT]\d{6,}(\.\d+)?|\S+_at|[kd]__.+"
).fullmatch


class Verdict(NamedTuple):
    features_in_rows: bool
    reason: str
    guessed: bool = False


def _share(test: Callable[[str], Any], names: list[str] | None) -> float:
    some = (names or [])[:: len(names or ()) // 300 + 1]
    return sum(bool(test(name[:500])) for name in some) / max(len(some), 1)


def turned_at_first(corner: str, rows: list[str] | None, columns: list[str] | None) -> bool:
    """Return the choice of version 1.0. `transpose` means its opposite, so it never changes."""
    if not rows:
        return False
    known = set(rows)
    stacked = any(re.match(r"[kd]__.*\|", row) and row.rpartition("|")[0] in known for row in rows)
    ids = [
        sum(map(bool, map(_FIRST_ID, names))) > 0.8 * len(names) for names in (rows, columns or [])
    ]
    named = bool(_FIRST_CORNER(corner)) or corner.lstrip("#") == "clade_name"
    return stacked or named or (ids[0] and not ids[1])


def _of_names(names: list[str] | None, side: str, known: set[str]) -> Iterator[tuple[float, str]]:
    """Yield the evidence that these names are features."""
    if not names:
        return
    like = f"the {side} have names such as {names[0][:40]!r}"
    if known and (share := _share(known.__contains__, names)) > 0.3:
        yield -(2 if names[0].isdigit() else 10) * share, f"the metadata name the {side}"
    if _share(words.SAMPLE_ID, names) > 0.6:
        yield -3, like
    elif _share(words.FEATURE_ID, names) > 0.6:
        yield 3, like
    elif _share(_SHORT_FEATURE, names) > 0.9:
        yield 1, like
    elif _share(_SHORT_SAMPLE, names) > 0.9:
        yield -1.5, like
    elif len(set(names)) <= len(names) / 3:  # class labels
        yield -2, f"the {side}' names repeat"
    elif _share(_SYMBOL, names) > 0.6 and len({n[:3] for n in names}) > min(len(names) / 3, 50):
        yield 1.5 + (len(names) > 1000), like


def _evidence(
    corner: str,
    rows: list[str] | None,
    columns: list[str] | None,
    texts: list[str],
    known: set[str],
) -> Iterator[tuple[float, str]]:
    """Yield weights, positive if the rows are features, each with its reason."""
    if min(_share(known.__contains__, names) for names in (rows, columns)) > 0.3:
        known = set()  # as numbers can, the metadata name both
    yield from _of_names(rows, "rows", known)
    yield from ((-weight, why) for weight, why in _of_names(columns, "columns", known))
    if rows and words.FEATURE_TITLE(corner):
        yield 4, f"the first column is headed {corner!r}"
    elif rows and words.SAMPLE_TITLE(corner):  # Xena heads its genes so
        yield -2.5, f"the first column is headed {corner!r}"
    # Numbers called length or score may be measurements, but several such names are not chance.
    for weight, test, titles in (
        (2.5, words.OF_FEATURES, [t for t in texts if not words.OF_SAMPLES(t)]),
        (-2, words.OF_SAMPLES, texts),
    ):
        vague = re.compile("name|id|species|description|identifier", re.IGNORECASE).fullmatch
        if matching := [title for title in titles if test(title) and not vague(title)]:
            yield weight, f"there is a column {matching[0]!r}"
    if statistics := list(filter(_NO_MEASUREMENT, columns or ())):
        yield 2.5, f"there is a column {statistics[0]!r}"
    if rows and columns and not rows[0].isdigit() and len(rows) >= max(2000, 20 * len(columns)):
        yield 1, f"there are {len(rows):,} rows to {len(columns)} columns"
    elif rows and columns and len(columns) >= max(200, 5 * len(rows)):
        # The shape alone is never sure, since a panel of genes in a large cohort has it too.
        yield -1.5, f"there are {len(columns):,} columns to {len(rows)} rows"


def of_numbers(cells: Array) -> tuple[float, str]:
    """Samples share a distribution, and features differ in level. Weigh which the rows do.

    Centred values have lost their levels, so they are no evidence.
    """
    cells = np.where(np.isfinite(cells), cells, np.nan)
    cells = cells[np.ix_(*(~np.isnan(cells).all(axis=axis) for axis in (1, 0)))]
    if min(cells.shape) < 3 or np.mean(cells < 0) > 0.05 or not (cells > 0).any():
        return 0.0, ""
    logs = np.log(np.maximum(cells, 0) + np.quantile(cells[cells > 0], 0.1))
    by_row, by_column = (np.nanmean(logs, axis=axis) for axis in (1, 0))
    rest = np.nanvar(logs - by_row[:, None] - by_column)
    spreads = [
        max(spread.var() - rest / len(other), 0.0)
        for spread, other in ((by_row, by_column), (by_column, by_row))
    ]
    side = int(spreads[1] > spreads[0])
    if spreads[side] <= max(_UNEQUAL * spreads[1 - side], _PLAIN * rest):
        return 0.0, ""
    first, second = ("rows", "columns")[:: 1 - 2 * side]
    return 3.5 * (1 - 2 * side), f"the {first} differ in level, and the {second} are alike"


def doubt(names: Any, shape: tuple[int, ...], cells: Any) -> str:
    """Return why the rows of a table in memory are surely features, or nothing."""
    rows, columns = (
        [str(name) for name in index[:: len(index) // 3000 + 1]]
        if index is not None and index.dtype.kind == "O"
        else None
        for index in names
    )
    evidence = list(_evidence(str(getattr(names[0], "name", "") or ""), rows, columns, [], set()))
    if cells is not None and cells.dtype.kind in "biuf":
        weight, why = of_numbers(np.asarray(cells, float))
        evidence.append((weight if shape[0] > shape[1] or weight < 0 else weight / 2, why))
    return f"since {max(evidence)[1]}" if sum(weight for weight, _ in evidence) >= _SURE else ""


def decide(
    corner: str,
    rows: list[str] | None,
    columns: list[str] | None,
    texts: list[str],
    options: Options,
    bands: Sequence[str] = (),
    cells: Callable[[], Array] | None = None,
) -> Verdict:
    """`columns` name the columns of numbers, `texts` those of words, and `bands` the lines
    that describe the columns. Where the names leave a guess, some of the `cells` are looked at.
    """
    if options.samples:
        return Verdict(options.samples == "columns", "as asked")
    ours = [len(options.known_features.intersection(names or ())) for names in (rows, columns)]
    if ours[0] != ours[1]:
        return Verdict(ours[0] > ours[1], "since the others are the fit's features")
    of_features = [title for title in bands if words.FEATURE_TITLE(title)]
    # Among several such lines, the corner titles the header's own and not the first column.
    evidence = list(
        _evidence("" if of_features else corner, rows, columns, texts, options.known_samples)
    )
    evidence += [(-3, f"there is a row {title!r}") for title in of_features[:2]]
    of_samples = (
        []
        if of_features
        else [*filter(words.SAMPLE_TITLE, bands), *filter(words.GROUP, [*bands, *(rows or ())[:1]])]
    )
    evidence += [(3, f"there is a row {title!r}") for title in of_samples[:1]]
    if cells and abs(sum(weight for weight, _ in evidence)) < _SURE:
        evidence.append(of_numbers(cells()))
    if not (balance := sum(weight for weight, _ in evidence)):
        return Verdict(False, "by default", True)
    reason = max(evidence, key=lambda one: one[0] * balance)[1]
    return Verdict(balance > 0, f"since {reason}", abs(balance) < _SURE)
