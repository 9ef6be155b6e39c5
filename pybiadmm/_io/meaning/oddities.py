"""Point out a row or column that is plainly unlike the others, and so perhaps no data."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ..._base.typing import Array
from .. import vocabulary as words
from ..source import Options, Sheet, option, some
from ..text.grid import as_text
from .summaries import sums_the_others

_LOOKED_AT = 1000  # cells of each line
_IN_ALL = 600_000
_CONTROL = re.compile(
    r"blank|qc|pool|ntc|neg|water|mock|c(on)?tro?l|input|igg", re.IGNORECASE
).search
_FAR = 100.0  # a sample whose values are this many times the others'


def _few(marks: Array) -> Array:
    return marks & (marks.sum() <= min(max(len(marks) // 8, 1), 3))


def _odd(lines: Array, names: list[str], samples: bool) -> Iterator[tuple[Array, str]]:
    count = min(_LOOKED_AT, max(_IN_ALL // len(lines), 30))
    lines = lines[:, :: lines.shape[1] // count + 1].astype(float)
    lines = np.nan_to_num(lines, False, posinf=0.0, neginf=0.0)
    lines = np.clip(lines, -1e100, 1e100)
    fractions, sizes = (lines != np.rint(lines)).mean(axis=1), np.abs(lines).mean(axis=1)
    if (fractions > 0).sum() <= min(len(lines) / 4, 3):
        yield _few(fractions > 0.5), "has fractions where the others have whole numbers"
    others = np.arange(len(lines)) != (largest := int(sizes.argmax()))
    if sizes[largest] > 1.5 * sizes[others].max() and sums_the_others(lines, largest, others):
        yield ~others, "is the sum of the others"
    if not samples:
        describes = words.OF_SAMPLES if words.are_feature_ids(names) else words.GROUP
        yield np.array([bool(describes(name)) for name in names]), "is named like metadata"
        return
    if np.median(fractions) > 0.8:
        yield _few((fractions == 0) & (sizes > 0)), "has whole numbers where the others have not"
    yield _few(sizes > _FAR * np.median(sizes)), f"has values over {_FAR:g} times the others'"
    if lines.shape[1] >= 10 and lines.min() >= 0:
        logs = np.log1p(lines / (np.median(sizes) / _FAR or 1.0))
        logs -= logs.mean(axis=1, keepdims=True)
        logs /= np.maximum(np.linalg.norm(logs, axis=1, keepdims=True), 1e-300)
        likeness = logs @ np.median(logs, axis=0)
        if np.median(likeness) > 0.8:
            yield _few((likeness < 0.3) & (sizes > 0)), "does not follow the others"


def _wordy(lines: Array, names: list[str]) -> Array:
    """Mark samples named by words alone, among numbered ones that agree and that they ignore."""
    import pandas as pd

    wordy = np.array([not any(map(str.isdigit, name)) for name in names])
    if not wordy.any() or (~wordy).sum() < 3 or lines.shape[1] < 20:
        return wordy & False
    ranks = pd.DataFrame(np.nan_to_num(lines[:, :: lines.shape[1] // _LOOKED_AT + 1]).T).rank()
    with np.errstate(invalid="ignore", divide="ignore"):
        likeness = ranks.corrwith(ranks.loc[:, ~wordy].mean(axis=1)).fillna(0.0).to_numpy()
    return wordy & (likeness < 0.3) & (np.median(likeness[~wordy]) > 0.8)


def without_scores(sheet: Sheet, options: Options) -> Sheet:
    """Set aside the file's last or first columns if they score the features, and are no samples.

    Such a column has a name of its own kind, fractions of its own size, and follows no sample.
    """
    import pandas as pd

    names, lines = sheet.rows, sheet.values[:, :: sheet.values.shape[1] // _LOOKED_AT + 1]
    if not names or not 5 <= len(names) <= 2000 or lines.shape[1] < 20:
        return sheet
    forms = pd.Series([re.sub(r"\d+|.$", "", name) for name in names])
    lone = ~forms.duplicated(keep=False).to_numpy() | (forms == "").to_numpy()
    lone &= [not re.search(r"\d$", n) and not _CONTROL(n) and n not in options.kept for n in names]
    if not (lone[0] or lone[-1]) or (~lone).sum() < 3:
        return sheet
    ranks = pd.DataFrame(lines.T).rank()
    with np.errstate(invalid="ignore", divide="ignore"):
        likeness = ranks.corrwith(ranks.loc[:, ~lone].mean(axis=1)).fillna(1.0).to_numpy()
    odd = lone & (likeness < 0.3) & (np.nan_to_num(lines, posinf=0.0, neginf=0.0) % 1).any(axis=1)
    sizes = np.nanmedian(np.abs(lines), axis=1)
    odd &= (sizes < sizes[~lone].min() / 2) | (sizes > 2 * sizes[~lone].max())
    odd = np.logical_and.accumulate(odd) | np.logical_and.accumulate(odd[::-1])[::-1]
    if not odd.any() or np.median(likeness[~lone]) < 0.6:
        return sheet
    scores = {names[i]: list(map(as_text, sheet.values[i])) for i in np.flatnonzero(odd)}
    options.notes.append(
        f"the columns {some(list(scores))} follow no sample, and are set aside as scores of the "
        f"features; see {option('keep')}"
    )
    sheet = sheet._replace(info=(sheet.info[0], sheet.info[1] | scores))
    return sheet.taking(0, np.flatnonzero(~odd))


def point_out(
    values: Array, names: tuple[list[str] | None, ...], turned: bool, options: Options
) -> None:
    """`values` are samples x features, and `turned` says that the file has them the other way."""
    for axis, axis_names in enumerate(names):
        if not axis_names or len(axis_names) < 4 or values.shape[1 - axis] < 4:
            continue
        word, said = ("row", "column")[axis != turned], set(options.kept)
        lines = np.moveaxis(values, axis, 0)
        oddities = list(_odd(lines, axis_names, axis == 0))
        if turned and axis == 0:
            oddities.append((_wordy(lines, axis_names), "does not follow the others"))
        for marks, how in oddities:
            odd = [axis_names[i] for i in np.flatnonzero(marks) if axis_names[i] not in said]
            if odd := [name for name in odd if not words.TOTAL(name)]:
                said |= set(odd)
                options.warnings.append(
                    f"The {word} {some(odd)} {how}, but is read as data. If it is none, "
                    f"{option('drop')} it."
                )
