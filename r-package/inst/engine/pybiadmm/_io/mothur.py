"""mothur's .shared: one table for each distance label, stacked."""

from __future__ import annotations

from .numbers import to_numbers
from .source import Line, Options, Sheet, option


def matches(lines: list[Line]) -> bool:
    return [cell.lower() for cell in lines[0].cells[:2]] == ["label", "group"] and any(
        cell.lower().startswith("num") for cell in lines[0].cells[2:3]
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
    names = [name for name in headers[-1][3 : 3 + count] if name]
    names += [f"Otu{j + 1}" for j in range(len(names), count)]
    values = to_numbers([Line(i, cells[3 : 3 + count]) for i, cells in body], names, options)
    return Sheet("mothur", values, [cells[1] for _, cells in body], names, False)
