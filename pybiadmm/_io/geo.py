"""GEO's series matrix and dataset files: a table, below what is known of its samples."""

from __future__ import annotations

import re

from . import delimited, roles
from .source import Options, Sheet

_BEGIN = re.compile(rb"^!(series_matrix|dataset)_table_begin.*\n", re.MULTILINE)


def matches(data: bytes, options: Options) -> bool:
    return not options.skip_rows and data[:1] in b'!^"' and bool(_BEGIN.search(data))


def _of_series(head: str) -> dict[str, dict[str, str]]:
    lines = [
        [c.strip('"') for c in line.split("\t")] for line in re.findall(r"(?m)^!Sample_.*", head)
    ]
    samples = next((cells[1:] for cells in lines if cells[0] == "!Sample_geo_accession"), [])
    found: dict[str, dict[str, str]] = {}
    for key, *cells in lines:
        if re.match("!Sample_(title|source_name|characteristics)", key):
            for sample, cell in zip(samples, cells, strict=False):
                title, colon, value = cell.partition(": ")
                if not colon or "characteristics" not in key:
                    title, value = key.removeprefix("!Sample_"), cell
                found.setdefault(title, {})[sample] = value
    return found


def _of_dataset(head: str) -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = {}
    for subset in head.split("^SUBSET")[1:]:
        own = dict(re.findall(r"(?m)^!subset_(\w+) = (.*?)\s*$", subset))
        samples = dict.fromkeys(own.get("sample_id", "").split(","), own.get("description", ""))
        found.setdefault(own.get("type", "subset"), {}).update(samples)
    return found


def read(data: bytes, options: Options) -> Sheet:
    begin = _BEGIN.search(data)
    assert begin is not None
    if (end := data.find(b"!" + begin[1] + b"_table_end", begin.end())) < 0:
        raise ValueError("its GEO table has no end. It may be cut short.")
    if data.count(b"\n", begin.end(), end) < 2:
        raise ValueError(
            "its GEO table is empty. The values are in the series' supplementary files."
        )
    head, options.sep = data[: begin.start()].decode(errors="replace").replace("\r", ""), "\t"
    grid = delimited.grid_of(b"\n" * (head.count("\n") + 1) + data[begin.end() : end], options)
    sheet = roles.sheet_of(grid, "GEO", options)
    if sheet.columns is None:
        raise ValueError("its GEO table has lost the line that names the samples.")
    known = _of_series(head) | _of_dataset(head)
    info = {title: [own.get(name, "") for name in sheet.columns] for title, own in known.items()}
    return sheet._replace(info=(sheet.info[0], info))
