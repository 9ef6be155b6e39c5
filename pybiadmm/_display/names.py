"""Shorten names for an axis, by whole words."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from itertools import takewhile
from typing import Any

Fits = Callable[[str], bool]
DOTS = "..."  # the one character for it is not in the fonts of R's pdf()
_WORDS = re.compile(r"[^\W_]+|[\W_]+").findall
_EDGES = " ,;|_-./(:"


def _head(words: list[str], count: int) -> str:
    return "".join(words[:count]).rstrip(_EDGES)


def _tail(words: list[str], count: int) -> str:
    return "".join(words[-count:]).lstrip(_EDGES)


def cut_to(name: Any, fits: Fits) -> str:
    """Keep the first words that fit, or the end of a lineage. One word that is too long stays.

    An identifier has no words, so it keeps its two ends.
    """
    text = " ".join(str(name).split())
    if fits(text):
        return text
    words = _WORDS(
        text[-400:] if (lineage := bool(re.search(r"[;|]\s*\w__", text))) else text[:400]
    )
    for count in range(len(words) - 1, 0, -1):
        part = DOTS + _tail(words, count) if lineage else _head(words, count) + DOTS
        if len(part) > len(DOTS) + 2 and fits(part):
            return part
    if re.search(r"\d", text) and " " not in text:
        ends = (text[:size] + DOTS + text[-size - 2 :] for size in range(20, 2, -1))
        return next((part for part in ends if len(part) < len(text) and fits(part)), text)
    return text


def short(name: Any, width: int = 32) -> str:
    """Return a name of about so many letters."""
    text = cut_to(name, lambda part: len(part) <= width)
    return text if len(text) <= 2 * width else text[:width] + DOTS


def _shared(words: list[list[str]]) -> int:
    """Count the first words that all have in common."""
    return len(list(takewhile(lambda column: len(set(column)) == 1, zip(*words, strict=False))))


def _without_shared_ends(names: list[str]) -> list[str]:
    words = list(map(_WORDS, names))
    head = _shared(words)
    tail = _shared([parts[head:][::-1] for parts in words])
    return [
        DOTS * bool(head) + "".join(parts[head : len(parts) - tail]) + DOTS * bool(tail)
        for parts in words
    ]


def distinct_within(names: Iterable[Any], fits: Fits) -> list[str]:
    """Shorten names so that different ones stay different, even if some then do not fit."""
    whole = list(map(str, names))
    cores = _without_shared_ends(whole) if len(set(whole)) > 1 else whole
    for texts in (whole, cores):
        candidates = [cut_to(text, fits) for text in texts]
        if len(set(candidates)) == len(set(whole)):
            return candidates
    owners: dict[str, set[str]] = {}
    for candidate, core in zip(candidates, cores, strict=True):
        owners.setdefault(candidate, set()).add(core)
    return [
        one if len(owners[one]) == 1 else core for one, core in zip(candidates, cores, strict=True)
    ]


def shortened(names: Iterable[Any], width: int = 32) -> list[str]:
    return distinct_within(names, lambda part: len(part) <= width)
