"""Gene sets in the GMT format: on each line a name, a description and the members, by tabs."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from .._base.messages import warn
from . import packing, source
from .source import blaming, some
from .text.encoding import utf8

Lines = list[list[str]]
_WEIGHT = re.compile(r",[-+]?[\d.]+(e[-+]?\d+)?$", re.IGNORECASE)  # as Enrichr writes them


def _lines(path: Path, is_feature: Callable[[str], bool]) -> Lines:
    text, lines = utf8(packing.contents(path), source.Options()).decode("utf-8-sig"), []
    for number, line in enumerate(text.splitlines(), 1):
        name, *rest = (field.strip().strip('"') for field in line.split("\t"))
        if not name or line.startswith("#"):
            continue
        if not rest:
            raise ValueError(
                f"line {number} has no tabs. A GMT file has a set on each line: its name, a "
                "description and its members, with tabs between."
            )
        rest = [one if "," not in one or is_feature(one) else _WEIGHT.sub("", one) for one in rest]
        lines.append([name, *rest])
    return lines


def _is_transposed(lines: Lines, is_feature: Callable[[str], bool]) -> bool:
    """In a GMX file the first line holds the sets' names, and the first column holds members."""
    rectangular = all(len(line) <= len(lines[0]) for line in lines)
    if len(lines) < 4 or not rectangular or any(map(is_feature, lines[0] + lines[1][2:])):
        return False
    return sum(is_feature(line[0]) for line in lines[2:]) > 1


def _lacks_descriptions(lines: Lines, is_feature: Callable[[str], bool]) -> bool:
    """Say whether the second fields are features about as often as the third are."""
    second = sum(is_feature(line[1]) and line[1] != line[0] for line in lines)
    return second > 0 and 2 * second >= sum(is_feature(line[2]) for line in lines if line[2:])


def read_sets(path: Path, is_feature: Callable[[str], bool]) -> dict[str, list[str]]:
    """`is_feature` knows the table's features, by which a file of another layout is told."""
    with blaming(path):
        if _is_transposed(lines := _lines(path, is_feature), is_feature):
            raise ValueError(
                "it has a set in each column, as a GMX file does. Transpose it to a GMT file, "
                "which has a set on each line, or give the sets as a dict or a named list."
            )
    start = 2
    if _lacks_descriptions(lines, is_feature):
        warn(f"{path.name} has no descriptions, so the second field of each line is a member.")
        start = 1
    sets: dict[str, list[str]] = {}
    seen: Counter[str] = Counter()
    for line in lines:
        seen[name := line[0]] += 1
        title = name if seen[name] == 1 else f"{name} ({seen[name]})"
        sets[title] = list(filter(None, line[start:]))
    if repeated := [name for name, count in seen.items() if count > 1]:
        warn(
            f"{path.name} has several sets of the same name: {some(repeated)}. They are tested "
            f"apart, and the later ones are numbered, as in '{repeated[0]} (2)'."
        )
    return sets
