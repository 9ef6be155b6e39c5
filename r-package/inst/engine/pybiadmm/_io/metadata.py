"""Sample metadata: a table of text, with the samples' names in its first column."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from . import delimited, source, workbook
from .numbers import is_missing
from .read import blaming, is_workbook
from .source import Options, some


def read_metadata(path: Path, samples: list[str]) -> pd.DataFrame:
    """Return the metadata in the order of `samples`. Samples that it lacks get missing values."""
    with blaming(path):
        data, options = source.contents(path), Options()
        if is_workbook(data):
            lines = next(iter(workbook.sheets(data, options).values()))
        else:
            head = delimited.decode(data, options)[:20_000]
            options.sep = "\t" if "\t" in head else max(",;", key=head.count)
            lines = delimited.lines_of(data, options)
        table = [c for _, c in lines if len(c) > 1 and not c[0].startswith("#q2:")]
        start = next((i for i, cells in enumerate(table) if cells[0] in set(samples)), None)
        if start is None:
            raise ValueError(
                f"its first column holds none of the sample names, such as {some(samples)}."
            )
        width = max(map(len, table))
        heads = [cells for cells in table[:start] if sum(map(bool, cells)) > 1 or width == 2]
        if not heads:
            raise ValueError("metadata need a header line that names their columns.")
        names = heads[0] if len(heads[0]) == width - 1 else heads[0][1:]
        found: dict[str, list[str | None]] = {}
        for name, *cells in table[start:]:
            values = [None if is_missing(c) and c.lower() != "none" else c for c in cells]
            values = (values + [None] * width)[: len(names)]
            if found.setdefault(name, values) != values:
                raise ValueError(f"sample {name!r} is listed twice, with different values.")
    blank = [None] * len(names)
    frame = pd.DataFrame([found.get(name, blank) for name in samples], samples, names)
    return frame.loc[:, frame.columns != ""]
