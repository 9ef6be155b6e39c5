"""`keep` and `drop`: the user's last word on what is data."""

from __future__ import annotations

import contextlib
import fnmatch
import re
from typing import Any

import numpy as np

from ..source import Options, option, some


def patterns(given: Any, name: str) -> list[Any]:
    listed = [] if given is None else [given] if isinstance(given, str) else given
    listed = list(listed) if np.iterable(listed) else [listed]
    if not all(isinstance(one, str | re.Pattern) for one in listed):
        raise ValueError(f"{name} takes names or patterns such as 'LFQ*', not {given!r}.")
    return listed


def _matches(pattern: Any, names: list[str]) -> set[str]:
    """Try a pattern as a name, as a shell's wildcard, and as a regular expression."""
    if isinstance(pattern, re.Pattern):
        return set(filter(pattern.search, names))
    if pattern in names:
        return {pattern}
    matched = {name for name in names if fnmatch.fnmatchcase(name, pattern)}
    if not matched and re.search(r"[\^$*+|\\]", pattern):
        with contextlib.suppress(re.error):
            return set(filter(re.compile(pattern).search, names))
    return matched


def chosen(names: list[str], usual: list[bool], options: Options) -> list[bool]:
    """Mark the data among these names, using up the patterns that match any.

    To keep by name only what would be set aside brings it back. Any other `keep` is the whole list.
    """
    positions = []
    for listed in (options.keep, options.drop):
        matched = {pattern: _matches(pattern, names) for pattern in listed}
        listed[:] = [pattern for pattern, hits in matched.items() if not hits]
        positions.append({pattern: hits for pattern, hits in matched.items() if hits})
    kept, dropped = (set().union(*one.values()) for one in positions)
    aside = {name for name, mark in zip(names, usual, strict=True) if not mark}
    beside = all(pattern in aside for pattern in positions[0])
    options.kept |= kept
    options.dropped |= dropped
    if dropped:
        options.notes.append(f"dropped as asked: {some([n for n in names if n in dropped])}")
    return [
        name not in dropped and (name in kept or (beside and mark))
        for name, mark in zip(names, usual, strict=True)
    ]


def check_used(options: Options) -> None:
    for name, left in (("keep", options.keep), ("drop", options.drop)):
        if left:
            raise ValueError(f"{option(name)} matches no column or row with {some(left)}.")
