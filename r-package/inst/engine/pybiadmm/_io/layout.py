"""Find the table among lines of cells: its title, header, row names and annotations."""

from __future__ import annotations

import itertools
import re
from collections import Counter

import numpy as np

from .numbers import is_missing, is_number, to_numbers
from .source import Line, Options, Sheet, option, some

_NAMES_COLUMN = re.compile(
    r"#.*|(.*[\W_])?(ids?|names?)|unnamed: 0|index|(row|sample|subject|patient|gene|probe"
    r"|feature|otu|asv|taxon|taxa|clade|cell)s?[\W_]?(id|name|no|number)?s?",
    re.IGNORECASE,
).fullmatch
_ANNOTATION = re.compile(
    r"(ncbi|clade)?[\W_]?tax(onomy)?[\W_]?id|entrez.*|taxonomy|consensus ?lineage"
    r"|additional_species",
    re.IGNORECASE,
).fullmatch


def _length(cells: list[str]) -> int:
    """Return the number of cells up to the last that is not empty."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1]), 0)


def _is_remark(cells: list[str]) -> bool:
    return sum(map(bool, cells)) == 1 and not is_number(max(cells))


def _is_data(cells: list[str], kinds: list[bool]) -> bool:
    """Say whether a line holds mostly numbers where the table's lines do."""
    shown = [c for c, numeric in zip(cells, kinds, strict=False) if numeric and not is_missing(c)]
    return 2 * sum(map(is_number, shown)) > len(shown) or (not shown and not _is_remark(cells))


def _integers(cells: list[str]) -> list[int] | None:
    """Return the cells as integers, if they are all different ones."""
    if not all(re.fullmatch(r"\d{1,18}", cell) for cell in cells):
        return None
    return [int(cell) for cell in cells] if len(set(cells)) == len(cells) else None


def _looks_like_ids(cells: list[str], others: list[str]) -> bool:
    """Say whether numbers might be names: counting up, or the only whole ones in the table."""
    ids = _integers(cells)
    if ids is None or len(ids) < 3:
        return False
    steps = [b - a for a, b in itertools.pairwise(ids)]
    if min(steps) > 0 and (len(ids) >= 6 or (max(steps) == 1 and ids[0] <= 1)):
        return True
    numbers = [cell for cell in others if is_number(cell)]
    return 10 * sum(cell.lstrip("-").isdigit() for cell in numbers) < len(numbers) and len(ids) >= 4


def _numeric_header(first: Line, body: list[Line]) -> bool:
    """Decide whether a first line of numbers names the columns."""
    corner, cells = first.cells[0], first.cells[: _length(first.cells)]
    below = [line.cells[0] for line in body[:200]]
    if not below:
        return False
    named = not any(map(is_number, below))
    short = named and is_number(corner) and len(cells) == max(_length(c) for _, c in body) - 1
    keyword = _NAMES_COLUMN(corner) and not _NAMES_COLUMN(below[0])
    padded = any(re.fullmatch(r"0\d+", cell) for cell in cells[1:])
    textual = not is_number(corner) and not is_missing(corner) and all(map(is_number, below))
    if (
        short
        or keyword
        or any(map(_ANNOTATION, cells[1:]))
        or padded
        or textual
        or (not corner and all(below))
    ):
        return True
    if _looks_like_ids(
        list(filter(is_number, cells)), [cell for line in body[:20] for cell in line.cells[1:]]
    ):
        raise ValueError(
            f"line {first.number} could be numeric column names or data. "
            f"Set {option('header')} to yes or no."
        )
    return False


def _split(lines: list[Line], options: Options) -> tuple[Line | None, list[Line]]:
    """Return the header and the body, setting titles and remarks aside."""
    sample = [cells for _, cells in lines[len(lines) // 2 :][:50] if not _is_remark(cells)]
    width = max(map(_length, sample), default=0)
    kinds = [any(j < len(c) and is_number(c[j]) for c in sample) for j in range(width)]
    if not any(kinds):
        raise ValueError(
            f"no table of numbers was found. If the separator is unusual, set {option('sep')}."
        )
    kinds[0] &= not any(kinds[1:])  # row names may be numbers or not

    def wide(cells: list[str]) -> bool:
        return (
            len(cells) >= width - 1
            and (width <= 2 or not _is_remark(cells))
            and 2 * _length(cells) >= width - 1
        )

    start = next(
        (i for i, (_, c) in enumerate(lines) if wide(c) and _is_data(c, kinds)), len(lines) - 1
    )
    above, body = lines[:start], lines[start:]
    heads = [line for line in above if wide(line.cells)]
    heads = [h for h in heads if not h.cells[0].startswith("#")] or [
        h for h in heads[-1:] if len(h.cells) > 1
    ]
    heads = [h for h in heads if _length(h.cells) >= width] or heads[-1:]
    if len(heads) > 1:
        raise ValueError(
            f"lines {heads[0].number} and {heads[1].number} both look like the header. Remove "
            f"one, or pass over the first with {option('skip_rows')}."
        )
    header = heads[0] if heads else None
    if header and options.header is False:
        raise ValueError(
            f"line {header.number} holds text, but {option('header')} says that there is none."
        )
    if header is None and (
        options.header or (options.header is None and _numeric_header(body[0], body[1:]))
    ):
        header = body.pop(0)
    aside = [line for line in above if line is not header]
    while (
        body
        and width > 1
        and _is_remark(body[-1].cells)
        and (len(body[-1].cells) < width or " " in max(body[-1].cells))
    ):
        aside.append(body.pop())
    comments = {
        n for n, cells in body if cells[0].startswith("#") and not any(map(is_number, cells))
    }
    comments |= {
        n for n, cells in body if width > 1 and not cells[0] and all(map(is_missing, cells))
    }
    aside += [line for line in body if line.number in comments]
    if aside:
        options.notes.append(
            f"text outside the table is set aside: {some([max(c, key=len) for _, c in aside])}"
        )
    return header, [line for line in body if line.number not in comments]


def _has_row_names(corner: str | None, body: list[Line]) -> bool:
    cells = [line.cells[0] for line in body]
    present = [cell for cell in cells if not is_missing(cell)]
    text = [cell for cell in present if not is_number(cell) or re.fullmatch(r"0\d+", cell)]
    if corner == "" or (corner and _NAMES_COLUMN(corner)) or 2 * len(text) >= len(present):
        return True
    if any(map(is_number, text)):  # ids such as 001
        return True
    if text or _looks_like_ids(cells, [cell for line in body[:200] for cell in line.cells[1:20]]):
        raise ValueError(
            f"the first column, with {some(text or cells)}, could be row names or data. "
            f"Set {option('row_names')} to yes or no."
        )
    return False


def _rectangle(header: Line | None, body: list[Line]) -> tuple[list[str] | None, list[Line]]:
    """Check that the lines are equally long, and drop the columns that hold nothing at all."""
    if not body:
        raise ValueError("it has a header but no data.")
    width = max(_length(cells) for _, cells in body)
    names = header and header.cells[: _length(header.cells)]
    usual = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    if names and len(names) in (usual, width):
        usual = len(names)
    for number, cells in body:
        if len(cells) < min(usual, max(width, len(names or ()))) or _length(cells) > usual:
            raise ValueError(
                f"line {number} has {len(cells)} cells where {usual} are expected. Look there for "
                "a lost cell, or a separator inside a name."
            )
    if names and not width - 1 <= len(names) <= usual:
        raise ValueError(f"the header has {len(names)} cells, but the lines below it have {width}.")
    if names and len(names) == width - 1:  # R's write.table
        names = ["", *names]
    width = max(width, len(names or ()))
    kept = [j for j in range(width) if (names and names[j]) or any(c[j] for _, c in body)]
    return names and [names[j] for j in kept], [Line(n, [c[j] for j in kept]) for n, c in body]


def _is_annotation(name: str, body: list[Line], j: int) -> bool:
    if _ANNOTATION(name):
        return True
    present = (cells[j] for _, cells in body if not is_missing(cells[j]))
    first = next(present, None)
    return first is not None and not is_number(first) and not any(map(is_number, present))


def _without_totals(sheet: Sheet, options: Options) -> Sheet:
    """Drop a last row or column that is called a total and is one."""
    values, names = sheet.values, [sheet.rows, sheet.columns]
    for axis, word in enumerate(("row", "column")):
        own, lines = names[axis], np.moveaxis(values, axis, 0)
        if not own or not re.fullmatch(r"(grand )?totals?|sum", own[-1], re.IGNORECASE):
            continue
        given = ~np.isnan(lines[-1])
        if np.allclose(np.nansum(lines[:-1], axis=0)[given], lines[-1][given], rtol=1e-3):
            options.notes.append(f"the {word} {own[-1]!r} is set aside: it sums the others")
            values, names[axis] = np.moveaxis(lines[:-1], 0, axis), own[:-1]
        else:
            options.notes.append(f"the {word} {own[-1]!r} is kept as data: it is not the sum")
    return sheet._replace(values=values, rows=names[0], columns=names[1])


def table_of(lines: list[Line], kind: str, options: Options) -> Sheet:
    names, body = _rectangle(*_split(lines, options))
    corner = names[0] if names else None
    indexed = _has_row_names(corner, body) if options.row_names is None else options.row_names
    shown = names or [str(j + 1) for j in range(len(body[0].cells))]
    aside = {j for j in range(indexed, len(shown)) if _is_annotation(shown[j], body, j)}
    kept = [j for j in range(indexed, len(shown)) if j not in aside]
    if not kept:
        raise ValueError(
            f"no column of numbers was found. If the separator is unusual, set {option('sep')}."
        )
    if aside:
        options.notes.append(
            f"annotation columns are set aside: {some([shown[j] for j in sorted(aside)])}"
        )
    if names is None:
        options.notes.append(
            f"no header was found, so the first line is data; see {option('header')}"
        )
    if not indexed:
        options.notes.append(
            f"no row names were found, so the first column is data; see {option('row_names')}"
        )
    rows = [re.sub(r'^="(.*)"$', r"\1", cells[0]) for _, cells in body] if indexed else None
    columns = [shown[j] for j in kept]
    values = to_numbers([Line(n, [c[j] for j in kept]) for n, c in body], columns, options)
    return _without_totals(
        Sheet(kind, values, rows, names and columns, None, corner or ""), options
    )
