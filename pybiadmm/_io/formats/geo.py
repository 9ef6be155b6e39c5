"""GEO's files: a series matrix or a dataset has one table, and a family one for each sample."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ..meaning import roles
from ..source import Info, Line, Options, Sheet, check_cells, chosen_part
from ..text import delimited
from ..text.numbers import to_numbers

_BEGIN = re.compile(rb"^!(series_matrix|dataset|sample)_table_begin.*\n", re.MULTILINE)
_EMPTY = "its GEO table is empty. The values are in the series' supplementary files."
Known = dict[str, dict[str, str]]  # by title and sample


def matches(data: bytes, options: Options) -> bool:
    family = re.match(rb"\^(DATABASE|SERIES|SAMPLE) = ", data)
    return not options.skip_rows and data[:1] in b'!^"' and bool(family or _BEGIN.search(data))


def _described(facts: list[tuple[str, str, str]]) -> Known:
    """Sort each sample's keys and values by title. None takes the place of another."""
    found: Known = {}
    first: set[str] = set()  # the titles of the first channel
    for sample, key, cell in sorted(facts, key=lambda fact: fact[1].endswith("ch2")):
        if not cell or not re.match("title|source_name|characteristics", key):
            continue
        title, colon, value = cell.partition(": ")
        if not colon or "characteristics" not in key:
            title, value = key, cell
        if not key.endswith("ch2"):
            first.add(title)
        elif title in first:
            title += " (ch2)"
        free, count = title, 1
        while sample in found.get(free, ()):
            free = f"{title} ({(count := count + 1)})"
        found.setdefault(free, {})[sample] = value
    return found


def _of_series(head: str) -> Known:
    lines = [
        [c.strip('"') for c in line.split("\t")] for line in re.findall(r"(?m)^!Sample_(.*)", head)
    ]
    samples = next((cells[1:] for cells in lines if cells[0] == "geo_accession"), [])
    return _described(
        [(s, key, cell) for key, *cells in lines for s, cell in zip(samples, cells, strict=False)]
    )


def _of_dataset(head: str) -> Known:
    found: Known = {}
    for subset in head.split("^SUBSET")[1:]:
        own = dict(re.findall(r"(?m)^!subset_(\w+) = (.*?)\s*$", subset))
        known = found.setdefault(own.get("type", "subset"), {})
        for sample in own.get("sample_id", "").split(","):
            known[sample] = "; ".join(filter(None, (known.get(sample), own.get("description"))))
    return found


def _info(known: Known, names: list[str]) -> Info:
    return {title: [own.get(name, "") for name in names] for title, own in known.items()}


def _table(entity: str, start: int) -> list[Line]:
    """Return the table in a sample's or a platform's text, which follows line `start`."""
    if not (begin := re.search(r"(?m)^!\w+_table_begin.*\n", entity)):
        return []
    if (end := entity.find("_table_end", begin.end())) < 0:
        raise ValueError("its GEO table has no end. It may be cut short.")
    first = start + entity.count("\n", 0, begin.end()) + 1
    lines = enumerate(entity[begin.end() : end].split("\n")[:-1], first)
    return [Line(number, line.split("\t")) for number, line in lines if line]


def _values(name: str, lines: list[Line], options: Options) -> pd.Series:
    if "VALUE" not in (titles := [title.upper() for title in lines[0].cells]):
        raise ValueError(f"its table of {name} has no column VALUE.")
    j = titles.index("VALUE")
    cells = [Line(number, own[j : j + 1] or [""]) for number, own in lines[1:]]
    found = pd.Series(to_numbers(cells, [name], options)[:, 0], [own[0] for _, own in lines[1:]])
    if not found.index.is_unique:
        raise ValueError(
            f"its table of {name} lists {found.index[found.index.duplicated()][0]!r} twice."
        )
    return found


def _family(text: str, options: Options) -> Sheet:
    options.sep, start, facts, platforms = "\t", 0, [], {}
    columns: dict[str, dict[str, pd.Series]] = {}  # by platform and sample
    for entity in re.split(r"(?m)^(?=\^)", text):
        kind, _, name = entity.partition("\n")[0].strip().partition(" = ")
        lines, start = _table(entity, start), start + entity.count("\n")
        if kind == "^PLATFORM":
            platforms[name] = lines
        elif kind == "^SAMPLE" and len(lines) > 1:
            own = re.findall(r"(?m)^!Sample_(\w+) = (.*?)\s*$", entity.partition("_table_begin")[0])
            facts += [(name, key, cell) for key, cell in own]
            columns.setdefault(dict(own).get("platform_id", ""), {})[name] = _values(
                name, lines, options
            )
    if not columns:
        raise ValueError(_EMPTY)
    samples = columns[platform := chosen_part(list(columns), "platforms", options)]
    check_cells(len(samples) * max(map(len, samples.values())), 24)
    table = pd.concat(samples, axis=1, sort=False)
    about = platforms.get(platform) or (next(iter(platforms.values()), []) if not platform else [])
    probes = {
        title: {own[0]: own[j] for _, own in about[1:] if j < len(own)}
        for j, title in enumerate(about[0].cells if about else ())
        if j
    }
    rows, names = list(table.index), list(samples)
    known = {title: own for title, own in _info(_described(facts), names).items() if any(own)}
    return Sheet(
        "GEO family", np.asarray(table, float), rows, names, True, (_info(probes, rows), known)
    )


def read(data: bytes, options: Options) -> Sheet:
    if not (begin := _BEGIN.search(data)) or begin[1] == b"sample":
        return _family(data.decode(errors="replace"), options)
    if (end := data.find(b"!" + begin[1] + b"_table_end", begin.end())) < 0:
        raise ValueError("its GEO table has no end. It may be cut short.")
    if data.count(b"\n", begin.end(), end) < 2:
        raise ValueError(_EMPTY)
    head, options.sep = data[: begin.start()].decode(errors="replace").replace("\r", ""), "\t"
    grid = delimited.grid_of(b"\n" * (head.count("\n") + 1) + data[begin.end() : end], options)
    sheet = roles.sheet_of(grid, "GEO", options)
    if sheet.columns is None:
        raise ValueError("its GEO table has lost the line that names the samples.")
    info = _info(_of_series(head) | _of_dataset(head), sheet.columns)
    return sheet._replace(info=(sheet.info[0], info))
