"""Shorten names for an axis."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import takewhile
from typing import Any

_WORDS = re.compile(r"[^\W_]+|[\W_]+").findall


def short(name: Any, width: int = 32) -> str:
    """A lineage keeps its end, which is what tells taxa apart."""
    text = " ".join(str(name).split())
    if len(text) <= width:
        return text
    if ";" in text or "|" in text:
        return "…" + text[1 - width :]
    return text[: width // 2] + "…" + text[1 - width // 2 :]


def _shared(words: list[list[str]]) -> int:
    """Count the first words that all have in common."""
    return len(list(takewhile(lambda column: len(set(column)) == 1, zip(*words, strict=False))))


def _without_shared_ends(names: list[str]) -> list[str]:
    words = list(map(_WORDS, names))
    head = _shared(words)
    tail = _shared([parts[head:][::-1] for parts in words])
    return [
        "…" * bool(head) + "".join(parts[head : len(parts) - tail]) + "…" * bool(tail)
        for parts in words
    ]


def shortened(names: Iterable[Any], width: int = 32) -> list[str]:
    """Shorten names so that different ones stay different, if need be beyond the width."""
    whole = list(map(str, names))
    cores = _without_shared_ends(whole) if len(set(whole)) > 1 else whole
    for candidates in ([short(text, width) for text in texts] for texts in (whole, cores)):
        if len(set(candidates)) == len(set(whole)):
            return candidates
    return cores
