"""mothur's .shared, which stacks a table for each distance label, and its compressed counts."""

from __future__ import annotations

import numpy as np

from ..meaning.orientation import turned_at_first
from ..source import Line, Options, Sheet, check_cells, option
from ..text.numbers import to_numbers


def matches(lines: list[Line]) -> bool:
    return (
        bool(lines)
        and [cell.lower() for cell in lines[0].cells[:2]] == ["label", "group"]
        and any(cell.lower().startswith("num") for cell in lines[0].cells[2:3])
    )


def read(lines: list[Line], options: Options) -> Sheet:
    labels = list(dict.fromkeys(c[0] for _, c in lines if c[0].lower() != "label"))
    if not labels:
        raise ValueError("it has a header but no data.")
    label = options.label or ("0.03" if "0.03" in labels else labels[0])
    if label not in labels:
        raise ValueError(f"it has no label {label!r}, only {', '.join(labels)}.")
    if len(labels) > 1:
        options.notes.append(
            f"label {label} is read, of {', '.join(labels)}; see {option('label')}"
        )
    body = [line for line in lines if line.cells[0] == label]
    headers = [c for number, c in lines if c[0].lower() == "label" and number < body[0].number]
    count = sum(map(bool, body[0].cells[3:]))
    for number, cells in body:
        if cells[2:3] != [str(count)] or len(cells) < 3 + count or any(cells[3 + count :]):
            raise ValueError(
                f"line {number} does not hold the number of OTUs that its label declares."
            )
    if not count:
        raise ValueError("its table is empty.")
    names = [name for name in headers[-1][3 : 3 + count] if name]
    names += [f"Otu{j + 1}" for j in range(len(names), count)]
    values = to_numbers([Line(i, cells[3 : 3 + count]) for i, cells in body], names, options)
    return Sheet("mothur", values, [cells[1] for _, cells in body], names, False)


def read_compressed(lines: list[Line]) -> Sheet:
    """Read a count table whose cells are 'sample number,count'."""
    body = [line for line in lines if not line.cells[0].startswith("#")]
    if len(body) < 2:
        raise ValueError("it has a header but no data.")
    samples = [name for name in body[0].cells[2:] if name]
    check_cells(len(body) * len(samples), 24)
    values = np.zeros((len(body) - 1, len(samples)))
    for own, (number, cells) in zip(values, body[1:], strict=True):
        try:
            for place, count in (map(int, cell.split(",")) for cell in cells[2:] if cell):
                own[place - 1] = count
            whole = own.sum() == int(cells[1])
        except (ValueError, IndexError, OverflowError):
            whole = False
        if not whole:
            raise ValueError(f"line {number} does not list counts that add up to its total.")
    rows = [cells[0] for _, cells in body[1:]]
    return Sheet(
        "mothur count table",
        values,
        rows,
        samples,
        True,
        turned_at_first=turned_at_first("", rows, samples),
    )
