"""GCT 1.2 and 1.3: features in rows, framed by metadata."""

from __future__ import annotations

from ..source import Line, Options, Sheet
from ..text.numbers import to_numbers


def matches(lines: list[Line]) -> bool:
    return bool(lines) and lines[0].cells[0] in ("#1.2", "#1.3")


def read(lines: list[Line], options: Options) -> Sheet:
    try:
        n, p, *rest = (int(cell) for cell in lines[1].cells if cell)
        beside, above = rest or (1, 0)
        header, body = lines[2].cells, lines[3 + above :]
    except (ValueError, IndexError):
        raise ValueError(
            "its second line does not give the dimensions that GCT requires."
        ) from None
    if min(n, p) < 1 or min(beside, above) < 0:
        raise ValueError("its table is empty.")
    if len(body) != n:
        raise ValueError(f"it declares {n} rows, but has {len(body)}. It may be cut short.")
    first, last = 1 + beside, 1 + beside + p
    for number, cells in (lines[2], *body):
        if len(cells) < last or any(cells[last:]):
            raise ValueError(f"line {number} has {len(cells)} cells, but {last} are declared.")
    options.notes.append(f"annotations are set aside: {beside} columns and {above} rows")
    values = to_numbers(
        [Line(i, cells[first:last]) for i, cells in body], header[first:last], options
    )
    of_rows = {header[j]: [cells[j] for _, cells in body] for j in range(1, first)}
    of_columns = {c[0]: c[first:last] for _, c in lines[3 : 3 + above] if len(c) >= last}
    rows = [cells[0] for _, cells in body]
    return Sheet("GCT", values, rows, header[first:last], True, (of_rows, of_columns))
