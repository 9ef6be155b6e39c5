"""MatrixMarket files, with the lists of names that lie beside them."""

from __future__ import annotations

import csv
import io
import os
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .. import modality
from .. import vocabulary as words
from ..meaning import orientation
from ..packing import Files, unpacked
from ..source import Info, Options, Sheet, check_sides, chosen_part, parsing

MAGIC = b"%%MatrixMarket"
is_matrix = re.compile(r".*\.mtx(\.(gz|bz2|xz))?", re.IGNORECASE).fullmatch
_LISTS = {
    "features": "features|(all.)?genes?(.(names|ids))?|peaks",
    "barcodes": "barcodes|cells|cell.(names|ids|metadata)|samples",
    "rows": "rows|row.?names",
    "columns": "cols|columns|col.?names",
}


class _Names(NamedTuple):
    file: str
    lines: list[list[str]]

    def fit(self, size: int) -> bool:
        """There may be a header."""
        extra = len(self.lines) - size
        first = self.lines[0][0] if self.lines else ""
        titles = words.NAMES_COLUMN, words.FEATURE_TITLE, words.SAMPLE_TITLE
        titled = len(first) < 2 or first.islower() or any(test(first) for test in titles)
        return extra == 0 or (extra == 1 and titled)

    def of(self, size: int) -> tuple[list[str], Info]:
        if not self.fit(size):
            raise ValueError(
                f"its matrix needs {size} names, but {self.file} lists {len(self.lines)}."
            )
        names, *others = (list(column) for column in zip(*self.lines[-size:], strict=False))
        if len(self.lines) > size:
            if others and not self.lines[0][0] and names[0].isdigit():  # R's row numbers
                names, *others = others
            return names, dict(zip(self.lines[0][-len(others) :], others, strict=False))
        if others and all(map(str.isdigit, others[0])):  # a BED file, or numbered names
            placed = len(others) > 1 and others[1][0].isdigit()
            return list(map("{}:{}-{}".format, names, *others[:2])) if placed else names, {}
        return names, dict(zip(("name", "feature_type"), others, strict=False))


def _beside(files: Files, name: str, kind: str) -> _Names | None:
    """Return a list of this kind that shares the matrix's prefix, or else has none."""
    folder = name[: name.rfind("/") + 1]
    form = re.compile(rf"([^/]*?)({_LISTS[kind]})(\.(tsv|txt|csv|bed))?(\.gz)?", re.IGNORECASE)
    found = [
        (len(match[1]), -len(match[2]) * (match[2] != kind), other)
        for other in files
        if other.startswith(folder) and (match := form.fullmatch(other[len(folder) :]))
        if (name[len(folder) :] + "_").startswith(match[1])
        or name.startswith(folder + match[1][:-1] + ".")
    ]
    if not found:
        return None
    text = unpacked(files[best := max(found)[2]]()).decode("utf-8-sig", "replace")
    lines = list(filter(None, text.splitlines()))
    cells = csv.reader(lines) if ".csv" in best else (line.split("\t") for line in lines)
    return _Names(os.path.basename(best), [[cell.strip('"') for cell in own] for own in cells])


def _matrix(data: bytes) -> sparse.csr_matrix | np.ndarray:
    """SciPy's reader is not used, since some damaged files crash it."""
    head = re.match(
        rb"%%MatrixMarket matrix (\w+) (\w+) (\w+).*\n(?:\s*%.*\n)*\s*([\d \t]+)\s", data
    )
    mirrored = head and head[3] == b"symmetric" and head[1] == b"coordinate"
    if not head or head[2] == b"complex" or not (mirrored or head[3] == b"general"):
        raise ValueError("its first lines are not those of a general, real MatrixMarket matrix.")
    n, p, *count = map(int, head[4].split())
    check_sides(n, p)
    cells = pd.read_csv(
        io.BytesIO(data[head.end() :]), sep=r"\s+", header=None, dtype=float
    ).to_numpy()
    if len(cells) != (count[0] if count else n * p) or np.isnan(cells[:, :2]).any():
        raise ValueError("it does not hold as many entries as it declares. It may be cut short.")
    if not count:
        return cells.reshape(p, n).T
    values = np.ones(len(cells)) if head[2] == b"pattern" else cells[:, 2]
    places = cells[:, :2].clip(0, 2**31).T.astype(np.int64) - 1
    matrix = sparse.csr_matrix((values, tuple(places)), (n, p))
    return (
        sparse.csr_matrix(matrix + matrix.T - sparse.diags(matrix.diagonal()))
        if mirrored
        else matrix
    )


def read(data: bytes, files: Files, name: str, options: Options) -> Sheet:
    """`files` are those around the matrix, which has this `name` among them."""
    with parsing("MatrixMarket"):
        n, p = (values := _matrix(data)).shape
        genes, cells, rows, columns = (_beside(files, name, kind) for kind in _LISTS)
    usual, turned = (
        all(own.fit(size) for own, size in zip((genes, cells), shape, strict=True) if own)
        for shape in ((n, p), (p, n))
    )
    known = bool(genes or cells)
    turned = known and turned and (not usual or "cells_x_" in name)
    lists = ((cells, genes) if turned else (genes, cells)) if known else (rows, columns)
    (down, first), (across, second) = (
        own.of(size) if own and size else (None, {})
        for own, size in zip(lists, (n, p), strict=True)
    )
    for word, names in (("rows", down), ("columns", across)):
        if names is None:
            options.notes.append(f"no list of names for its {word} lies beside it")
    verdict = orientation.Verdict(not turned, "by the lists of names beside it")
    if not known:
        verdict = orientation.decide("", down, across, [], options)
        if verdict.guessed:
            verdict = orientation.Verdict(
                True, "as 10x has it", b"%metadata_json" not in data[:200]
            )
    return Sheet("MatrixMarket", values, down, across, verdict[0], (first, second), *verdict[1:])


def among(files: Files, options: Options) -> Sheet:
    """Read the matrix of a folder or archive, or those of its genomes."""
    names = list(filter(is_matrix, files))
    if options.sheet or len(names) > 2 or len({os.path.dirname(own) for own in names}) == 1:
        names = [chosen_part(names, "matrices", options)]
    sheets = {name: read(unpacked(files[name]()), files, name, options) for name in names}
    return modality.of_genomes(sheets, options)
