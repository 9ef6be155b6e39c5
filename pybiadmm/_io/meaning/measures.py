"""Columns titled by a sample and a measure, such as 'A1_TPM' or 'Peak area: A1'."""

from __future__ import annotations

import re

from .. import vocabulary as words

_GAP = r"[\W_]+"
_FORMS = [
    re.compile(form.format(measure.replace(" ", r"[\W_]*"), _GAP), re.IGNORECASE).fullmatch
    for measure in (*words.MEASURES, words.SIDE_MEASURE)
    for form in (r"(?P<sample>.+?){1}(?P<measure>{0})\W*", r"(?P<measure>{0}){1}(?P<sample>.+)")
]
_WIDEST = 20_000  # columns; no pipeline titles more in this way


def _families(titles: dict[int, str]) -> list[tuple[int, dict[str, int]]]:
    """Return the rank of each measure, and its column for each sample; the best first."""
    found: dict[tuple[int, str], dict[str, int]] = {}
    for j, title in titles.items():
        for rank, form in enumerate(_FORMS if len(title) < 300 else ()):
            if match := form(title):
                key = rank // 2, match["measure"].lower()
                found.setdefault(key, {})[match["sample"]] = j
                break
    ranked = sorted(found.items(), key=lambda item: item[0][0])
    return [(rank, own) for (rank, _), own in ranked if len(own) > 1]


def besides_the_data(titles: dict[int, str], annotated: bool) -> set[int]:
    """Return the columns that measure the samples a second time, or that describe the rows.

    `annotated` says that the table is known to have some of the latter.
    """
    if len(titles) > _WIDEST or not (families := _families(titles)):
        return set()
    plain = {title: j for j, title in titles.items()}
    bare = [{s: plain[s] for s in own} for _, own in families if own.keys() <= plain.keys()]
    # A column without a measure holds raw values, which only label-free quantities improve on.
    choices = [own for rank, own in families if not rank] + bare
    choices += [own for rank, own in families if rank < len(words.MEASURES)]
    if not choices:
        return set()
    best = choices[0]
    measured = bare + [own for _, own in families]
    again = {j for own in measured if own.keys() == best.keys() for j in own.values()}
    if not annotated and again <= set(best.values()):
        return set()
    others = {j for _, own in families for j in own.values()}
    wordy = {j for j, title in titles.items() if j not in others and not re.search(r"\d", title)}
    return (again | wordy) - set(best.values())
