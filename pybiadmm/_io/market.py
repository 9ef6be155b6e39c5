"""MatrixMarket files, and the folder that 10x writes around one."""

from __future__ import annotations

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from .source import MAX_CELLS, Info, Options, Sheet, contents, parsing, some


def in_folder(folder: Path) -> Path:
    found = sorted(folder.glob("*.mtx")) + sorted(folder.glob("*.mtx.gz"))
    if len(found) != 1:
        held = some([path.name for path in found]) or "no .mtx file"
        raise ValueError(f"it is a folder with {held}. Name the table's own file.")
    return found[0]


def _listed(
    path: Path, kinds: tuple[str, ...], size: int, options: Options
) -> list[list[str]] | None:
    """Return the columns of the list of names that lies beside a matrix."""
    prefix = re.sub(r"(matrix)?\.mtx.*", "", path.name)
    names = (f"{prefix}{kind}.tsv{end}" for kind in kinds for end in ("", ".gz"))
    if not (beside := next(filter(Path.is_file, map(path.with_name, names)), None)):
        options.notes.append(f"no {prefix}{kinds[0]}.tsv lies beside it, so those have no names")
        return None
    lines = [line.split("\t") for line in contents(beside).decode(errors="replace").splitlines()]
    if len(lines) != size:
        raise ValueError(f"its matrix needs {size} names, but {beside.name} lists {len(lines)}.")
    return [list(column) for column in zip(*lines, strict=False)]


def _matrix(data: bytes) -> sparse.csr_matrix | np.ndarray:
    """SciPy's reader is not used, since some damaged files crash it."""
    head = re.match(
        rb"%%MatrixMarket matrix (\w+) (\w+) (\w+).*\n(?:\s*%.*\n)*\s*([\d \t]+)\s", data
    )
    if not head or head[2] == b"complex" or head[3] != b"general":
        raise ValueError("its first lines are not those of a general, real MatrixMarket matrix.")
    n, p, *count = map(int, head[4].split())
    if max(n, p) > MAX_CELLS // 10:
        raise ValueError(f"it declares {n:,} x {p:,} cells, too many to hold.")
    cells = pd.read_csv(
        io.BytesIO(data[head.end() :]), sep=r"\s+", header=None, dtype=float
    ).to_numpy()
    if len(cells) != (count[0] if count else n * p) or np.isnan(cells[:, :2]).any():
        raise ValueError("it does not hold as many entries as it declares. It may be cut short.")
    if not count:
        return cells.reshape(p, n).T
    values = np.ones(len(cells)) if head[2] == b"pattern" else cells[:, 2]
    return sparse.csr_matrix(
        (values, tuple(cells[:, :2].clip(0, 2**31).T.astype(np.int64) - 1)), (n, p)
    )


def read(data: bytes, path: Path, options: Options) -> Sheet:
    with parsing("MatrixMarket"):
        values = _matrix(data)
    rows = _listed(path, ("features", "genes"), values.shape[0], options)
    columns = _listed(path, ("barcodes",), values.shape[1], options)
    info: Info = dict(zip(("name", "feature_type"), (rows or [])[1:], strict=False))
    guessed = not (rows or columns or b"%metadata_json" in data[:200])
    names = rows[0] if rows else None, columns[0] if columns else None
    return Sheet("MatrixMarket", values, *names, True, (info, {}), "as 10x has it", guessed)
