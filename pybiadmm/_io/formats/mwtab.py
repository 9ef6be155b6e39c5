"""The Metabolomics Workbench's mwTab, as text or JSON: one section of it holds the table."""

from __future__ import annotations

import re
from typing import Any

from ..source import Info, Line, Options, Sheet
from ..text import delimited
from ..text.block import length
from ..text.numbers import to_numbers

_BEGIN = re.compile(rb"^((?:MS|NMR)_\w*DATA)_START.*\n", re.MULTILINE)


def matches(data: bytes, options: Options) -> bool:
    headed = data[:200].lstrip().startswith(b"#METABOLOMICS WORKBENCH")
    return not options.skip_rows and (headed or bool(_BEGIN.search(data[:200_000])))


def _factors(cells: list[str]) -> Info:
    """Split cells such as 'Diet:lean | Sex:male'."""
    pairs = [[part.partition(":") for part in cell.split("|")] for cell in cells]
    known = [{key.strip(): value.strip() for key, _, value in own if value} for own in pairs]
    titles = dict.fromkeys(title for own in known for title in own)
    return {title: [own.get(title, "") for own in known] for title in titles}


def _sheet(samples: list[str], factors: list[str], body: list[Line], options: Options) -> Sheet:
    if not samples or not body:
        raise ValueError("its table is empty.")
    for number, cells in body:
        if any(cells[len(samples) + 1 :]):
            raise ValueError(f"line {number} has more values than the {len(samples)} samples.")
    blank = [""] * len(samples)  # a line may end at its last value
    lines = [Line(number, (cells[1:] + blank)[: len(samples)]) for number, cells in body]
    info = _factors((factors + blank)[: len(samples)])
    rows = [cells[0] for _, cells in body]
    return Sheet("mwTab", to_numbers(lines, samples, options), rows, samples, True, ({}, info))


def read(data: bytes, options: Options) -> Sheet:
    if not (begin := _BEGIN.search(data)):
        raise ValueError("it is an mwTab file with no table. Read the study's results file.")
    if (end := data.find(begin[1] + b"_END", begin.end())) < 0:
        raise ValueError("its mwTab table has no end. It may be cut short.")
    options.sep, above = "\t", b"\n" * data.count(b"\n", 0, begin.end())
    header, *body = delimited.lines_of(above + data[begin.end() : end], options)
    factors = body.pop(0).cells[1:] if body and body[0].cells[0].lower() == "factors" else []
    return _sheet(header.cells[1 : length(header.cells)], factors, body, options)


def from_json(study: dict[str, Any], options: Options) -> Sheet:
    sections = [own for key, own in study.items() if re.fullmatch(r"(MS|NMR)_\w*DATA", key)]
    records = sections[0].get("Data", []) if sections else []
    keys = list(dict.fromkeys(key for own in records for key in own))
    body = [
        Line(k, [str(own.get(key, "")).strip() for key in keys]) for k, own in enumerate(records, 1)
    ]
    known = {own["Sample ID"]: own["Factors"] for own in study["SUBJECT_SAMPLE_FACTORS"]}
    factors = ["|".join(map(":".join, known.get(name, {}).items())) for name in keys[1:]]
    return _sheet(keys[1:], factors, body, options)
