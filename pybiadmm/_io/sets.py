"""Gene sets in the GMT format: on each line a name, a description and the members, by tabs."""

from __future__ import annotations

from pathlib import Path

from . import packing, source
from .source import blaming
from .text.encoding import utf8


def read_sets(path: Path) -> dict[str, list[str]]:
    sets: dict[str, list[str]] = {}
    with blaming(path):
        text = utf8(packing.contents(path), source.Options()).decode("utf-8-sig")
        for number, line in enumerate(text.splitlines(), 1):
            cells = [cell.strip().strip('"') for cell in line.split("\t")]
            if len(cells) < 2 and cells[0] and not line.startswith("#"):
                raise ValueError(
                    f"line {number} has no tabs. A GMT file has a set on each line: its name, a "
                    "description and its members, with tabs between."
                )
            if cells[0] and not line.startswith("#"):
                sets.setdefault(cells[0], []).extend(filter(None, cells[2:]))
    return sets
