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
    families: dict[tuple[int, str], dict[str, int]] = {}
    for j, title in titles.items():
        for rank, form in enumerate(_FORMS if len(title) < 300 else ()):
            if match := form(title):
                key = rank // 2, match["measure"].lower()
                families.setdefault(key, {})[match["sample"]] = j
                break
    ranked = sorted(families.items(), key=lambda item: item[0][0])
    return [(rank, family) for (rank, _), family in ranked if len(family) > 1]


def besides_the_data(titles: dict[int, str], annotated: bool) -> set[int]:
    """Return the columns that measure the samples a second time, or that describe the rows.

    `annotated` says that the table is known to have some of the latter.
    """
    if len(titles) > _WIDEST or not (families := _families(titles)):
        return set()
    plain = {title: j for j, title in titles.items()}
    bare = [
        {s: plain[s] for s in family} for _, family in families if family.keys() <= plain.keys()
    ]
    # A column without a measure holds raw values, which only label-free quantities improve on.
    choices = [family for rank, family in families if not rank] + bare
    choices += [family for rank, family in families if rank < len(words.MEASURES)]
    if not choices:
        return set()
    best = choices[0]
    measured = bare + [family for _, family in families]
    again = {j for family in measured if family.keys() == best.keys() for j in family.values()}
    if not annotated and again <= set(best.values()):
        return set()
    others = {j for _, family in families for j in family.values()}
    wordy = {j for j, title in titles.items() if j not in others and not re.search(r"\d", title)}
    return (again | wordy) - set(best.values())
