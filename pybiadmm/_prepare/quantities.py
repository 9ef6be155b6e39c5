"""Read times, doses and dates that are written as text, so that they can be put in order."""

from __future__ import annotations

import contextlib
import math
import re
from datetime import datetime

_SECONDS = {
    "ms|msec": 1e-3,
    "s|secs?|seconds?": 1,
    "m|mins?|minutes?|'": 60,
    "h|hrs?|hours?|hp[ift]": 3600,
    "d|days?|dp[ift]": 86_400,
    "w|wks?|weeks?|wpi": 604_800,
    "mos?|months?": 2_629_800,
    "y|yrs?|years?": 31_557_600,
}
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "m": 1e-3, "": 1.0, "k": 1e3}
_PREFIXES |= dict.fromkeys("u\xb5\u03bc", 1e-6)
_METRIC = re.compile(rf"([{''.join(_PREFIXES)}]?)(M|mol|g|[lL]|Gy|I?U)(/\S+)?")
_NUMBER = r"(?:(?<![\w.])-)?\d*\.?\d+(?:[eE][-+]?\d+)?"
_AFTER = re.compile(rf"({_NUMBER})[ _]?((?:[^\W\d_]|')+(?:/[^\W\d_]+)?)?")
_BEFORE = re.compile(rf"([^\W\d_]+)[ _]?({_NUMBER}|-\d+)")
_DATE_FORMATS = (  # those with the day first come before those with the month first
    *("%d/%m/%Y", "%d/%m/%y", "%d.%m.%Y", "%d-%m-%Y", "%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y"),
    *("%Y/%m/%d", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%d%b%Y"),
    *("%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%b %Y", "%B %Y"),
)


def _unit(word: str) -> tuple[str, float] | None:
    """Return what a unit measures, and its size."""
    if match := _METRIC.fullmatch(word):
        return (match[2] + (match[3] or "")).lower(), _PREFIXES[match[1]]
    sizes = (size for names, size in _SECONDS.items() if re.fullmatch(names, word, re.IGNORECASE))
    return next((("time", size) for size in sizes), None)


def _quantity(text: str) -> tuple[str, float] | None:
    """Read "30min", "1h 30min" or "day 2". Zero is the same in any unit, so it measures ""."""
    terms = _AFTER.findall(text)
    if not any(word for _, word in terms) and (match := _BEFORE.fullmatch(text.strip())):
        terms = [(match[2], match[1])]
    if not any(float(number) for number, _ in terms):
        return "", 0.0
    units = [unit for _, word in terms if (unit := _unit(word))]
    if len(units) < len(terms) or len({kind for kind, _ in units}) > 1:
        return None
    return units[0][0], sum(float(n) * size for (n, _), (_, size) in zip(terms, units, strict=True))


def in_one_unit(texts: list[str]) -> dict[str, float] | None:
    """Return each text's amount, if all measure one thing. One without a number comes first."""
    amounts, kinds = {}, set()
    for text in texts:
        if (found := _quantity(text) if re.search(r"\d", text) else ("", -math.inf)) is None:
            return None
        kinds.add(found[0])
        amounts[text] = found[1]
    return amounts if len(kinds - {""}) == 1 else None


def readings_as_dates(texts: list[str]) -> list[dict[str, float]]:
    """Return each text's day since 1970, for each different way in which all of them are dates."""
    readings: list[dict[str, float]] = []
    for form in _DATE_FORMATS if texts and re.search(r"\d\d", texts[0]) else ():
        for clock in ("", " %H:%M", " %H:%M:%S"):
            with contextlib.suppress(ValueError):
                spans = {
                    t: datetime.strptime(t, form + clock) - datetime(1970, 1, 1) for t in texts
                }
                days = {text: span.total_seconds() / 86_400 for text, span in spans.items()}
                readings += [] if days in readings else [days]
    return readings
