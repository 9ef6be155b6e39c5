"""GCT 1.2 and 1.3: features in rows, framed by metadata."""

from __future__ import annotations

from .numbers import to_numbers
from .source import Line, Options, Sheet


def matches(lines: list[Line]) -> bool:
    return lines[0].cells[0] in ("#1.2", "#1.3")


def read(lines: list[Line], options: Options) -> Sheet:
    try:
        n, p, *rest = (int(cell) for cell in lines[1].cells if cell)
        beside, above = rest or (1, 0)
        header, body = lines[2].cells, lines[3 + above :]
    except (ValueError, IndexError):
        raise ValueError(
            "its second line does not give the dimensions that GCT requires."
        ) from None
    if len(body) != n:
        raise ValueError(f"it declares {n} rows, but has {len(body)}. It may be cut short.")
    first, last = 1 + beside, 1 + beside + p
    for number, cells in (lines[2], *body):
        if len(cells) < last or any(cells[last:]):
            raise ValueError(f"line {number} has {len(cells)} cells, but {last} are declared.")
    options.notes.append(f"metadata are set aside: {beside} columns and {above} rows")
    values = to_numbers(
        [Line(i, cells[first:last]) for i, cells in body], header[first:last], options
    )
    return Sheet("GCT", values, [cells[0] for _, cells in body], header[first:last], True)
