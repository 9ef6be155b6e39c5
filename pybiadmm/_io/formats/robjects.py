"""R's .rds and .RData: matrices of any class, data frames, and phyloseq objects."""

from __future__ import annotations

import re
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._prepare.containers import as_entries
from ..meaning import orientation, roles
from ..source import (
    Options,
    Sheet,
    check_cells,
    check_sides,
    check_sparse,
    chosen_part,
    library,
    parsing,
    some,
)
from ..text.grid import Grid

_SERIALISED = re.compile(rb"(RD[AXB][23]\n)?(X\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d+\n\d+\n)").match
# What to give biADMM::bicluster() of an object `x`, by its class.
_CALLS = {
    r"Seurat|\w*Experiment|DESeq\w+|ExpressionSet": "x",
    "MSnSet": "t(Biobase::exprs(x))",
    "seurat": "Seurat::UpdateSeuratObject(x)",
    "MRexperiment": "t(metagenomeSeq::MRcounts(x))",
    "MultiAssayExperiment": "x[[1]]",
    "DFrame|DataFrame": "as.data.frame(x)",
}


def matches(data: bytes) -> bool:
    return bool(_SERIALISED(data))


def _integer64(value: Any, _: Any) -> Any:
    """bit64 keeps whole numbers in the bits of doubles, and the least one for NA."""
    whole = np.ascontiguousarray(np.ma.getdata(value), float).view(np.int64)
    numbers = np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    return value.copy(data=numbers) if hasattr(value, "coords") else numbers


def _dates(unit: str, value: Any, _: Any) -> Any:
    times = pd.to_datetime(np.ma.filled(np.ma.asarray(value).astype(float), np.nan), unit=unit)
    return np.array(times.astype(str).where(times.notna(), ""), str)


def _forget_code(pair: Any) -> None:
    """Put NULL for a workspace's functions, since rdata cannot convert all of them."""
    while pair.info.type.name == "LIST":
        own, pair = pair.value
        if own.info.type.name == "CLO":
            own.info.type, own.attributes = type(own.info.type).NILVALUE, None


def _names(attributes: Any) -> list[list[str] | None]:
    both = attributes.values() if isinstance(attributes, dict) else attributes or (None, None)
    return [None if own is None or not len(own) else list(map(str, own)) for own in both]


def _with_attributes(value: Any, attributes: Any) -> Any:
    return SimpleNamespace(**{**attributes, "value": value})


def _objects(data: bytes) -> dict[str, Any]:
    """Return what a workspace or a list holds, by name, or else the one object."""
    rdata = library("rdata", "rds")
    classes = dict(rdata.conversion.DEFAULT_CLASS_MAP)
    classes |= {"integer64": _integer64, "sample_data": classes["data.frame"]}
    classes |= dict.fromkeys(("otu_table", "taxonomyTable"), _with_attributes)
    classes |= {"Date": partial(_dates, "D"), "POSIXct": partial(_dates, "s")}
    parsed = rdata.parser.parse_data(data, extension=".rda" if data.startswith(b"RD") else ".rds")
    if data.startswith(b"RD"):
        _forget_code(parsed.object)
    found = rdata.conversion.convert(parsed, classes)
    if isinstance(found, list):
        found = {str(k): own for k, own in enumerate(found, 1)}
    named = {str(k): own for k, own in found.items()} if isinstance(found, dict) else {"": found}
    for name, own in list(named.items()):
        if isinstance(own, dict):  # such as a DGEList
            named |= {f"{name}${key}": part for key, part in named.pop(name).items()}
    return named


def _class_of(found: Any) -> str:
    return str(getattr(found, "class", [""])[0])


def _of_matrix_package(found: Any) -> Any:
    """The slots show how a matrix is stored. A symmetric one keeps only a triangle."""
    slots, (n, p) = vars(found), map(int, found.Dim)
    check_sides(n, p)
    count = len(slots.get("i", slots.get("j", ())))
    x = np.ma.filled(np.ma.asarray(slots.get("x", np.ones(count))).astype(float), np.nan)
    if "p" in slots:
        form, places = (
            (sparse.csc_matrix, found.i) if "i" in slots else (sparse.csr_matrix, found.j)
        )
        check_sparse(matrix := form((x, places, found.p), (n, p)))
    elif "i" in slots:
        matrix = sparse.csr_matrix((x, (found.i, found.j)), (n, p))
    elif "uplo" not in slots:
        diagonal = "diag" in slots
        return (
            sparse.diags(x if len(x) else np.ones(n), format="csr")
            if diagonal
            else x.reshape(p, n).T
        )
    else:
        check_cells(n * p, 32)
        places = (np.tril_indices if found.uplo[0] == "U" else np.triu_indices)(n)[::-1]
        matrix = sparse.csr_matrix(
            (x.reshape(p, n).T[places] if len(x) == n * p else x, places), (n, p)
        )
    if "diag" in slots:
        return matrix + sparse.identity(n) if found.diag[0] == "U" else matrix
    mirror = (sparse.triu(matrix, 1) + sparse.tril(matrix, -1)).T if "uplo" in slots else None
    return matrix if mirror is None else matrix + mirror


def _matrix_sheet(found: Any, kind: str, options: Options) -> Sheet:
    values, (rows, columns) = _of_matrix_package(found), _names(found.Dimnames)
    if "uplo" in vars(found) and "diag" not in vars(found):
        return Sheet(kind, values, rows or columns, columns or rows, False, reason="by symmetry")
    verdict = orientation.decide("", rows, columns, [], options)
    first = orientation.turned_at_first("", rows, columns)
    return Sheet(kind, values, rows, columns, verdict[0], ({}, {}), *verdict[1:], first)


def _phyloseq(found: Any) -> Sheet:
    counts = getattr(found, "otu_table", found)
    names, turned = _names(counts.dimnames), bool(counts.taxa_are_rows[0])
    frames = [getattr(found, "sam_data", None), None]
    if hasattr(ranks := vars(found).get("tax_table", ""), "dimnames"):
        cells = np.reshape(ranks.value, tuple(ranks.dim), order="F")
        frames[1] = pd.DataFrame(cells, *_names(ranks.dimnames))
    first, second = (
        {str(title): as_entries(own) for title, own in frame.rename(str).reindex(ids).items()}
        if isinstance(frame, pd.DataFrame)
        else {}
        for frame, ids in zip(frames[::-1] if turned else frames, names, strict=True)
    )
    values: Any = np.ma.filled(np.ma.asarray(counts.value, float), np.nan)
    return Sheet("phyloseq", values, names[0], names[1], turned, (first, second))


def _frame(found: Any) -> pd.DataFrame | None:
    if isinstance(found, pd.DataFrame) or getattr(found, "ndim", 0) != 2:
        return found if isinstance(found, pd.DataFrame) else None
    return (
        pd.DataFrame(found)
        if isinstance(found, np.ndarray)
        else found.to_pandas().rename_axis(None)
    )


def _is_table(found: Any) -> bool:
    if (frame := _frame(found)) is not None:
        return any(own.kind in "biuf" for own in frame.dtypes)
    slots = vars(found) if isinstance(found, SimpleNamespace) else {}
    return _class_of(found) in ("phyloseq", "otu_table") or bool(
        "Dimnames" in slots and slots.keys() & {"x", "i", "j"}
    )


def _only_for_r(name: str, kind: str, workspace: bool) -> str:
    fitting = [call for pattern, call in _CALLS.items() if re.fullmatch(pattern, kind)]
    opening = (
        f"load(path); x <- `{name}`"
        if workspace
        else "x <- readRDS(path)" + (f"$`{name}`" if name else "")
    )
    call = fitting[-1] if fitting else "t(as.matrix(x))"
    return (
        f"it holds an R object of class {kind}, which only R can open. There, run "
        f"{opening.replace('$', '`$`') if workspace else opening}; biADMM::bicluster({call})"
    )


def read(data: bytes, options: Options) -> Sheet:
    kind = "RData" if (workspace := data.startswith(b"RD")) else "rds"
    with parsing("R"):
        objects = _objects(data)
        tables = [name for name, own in objects.items() if _is_table(own)]
        others = [name for name, own in objects.items() if _class_of(own) and name not in tables]
        if not tables and not others:
            held = f" among {some(list(objects))}" if "" not in objects else ""
            raise ValueError(f"it holds no matrix or data frame of numbers{held}.")
        lists = {name.rpartition("$")[0] for name in tables} if workspace else {""}
        counts = [
            name for name in tables if re.fullmatch(r".+\$counts" if workspace else "counts", name)
        ]
        if len(lists) == len(counts) == 1 and not options.sheet and not others:  # as in a DGEList
            tables = counts
        found = objects[name := chosen_part(tables + others, "R objects", options)]
        if name in others:
            raise ValueError(_only_for_r(name, _class_of(found), workspace))
        if name:
            options.notes.append(f"the object {name!r} is read")
        if (frame := _frame(found)) is None:
            return (
                _matrix_sheet(found, kind, options) if hasattr(found, "Dim") else _phyloseq(found)
            )
        grid = Grid.of_indexed(frame)
    return roles.sheet_of(grid, kind, options)


def described(data: bytes) -> Grid:
    """Return the one data frame, which need hold no numbers."""
    with parsing("R"):
        frames = [
            _frame(getattr(own, "__dict__", {}).get("sam_data", own))
            for own in _objects(data).values()
        ]
        if len(found := [own for own in frames if own is not None]) != 1:
            raise ValueError(
                "it does not hold just one data frame. Save that alone, with saveRDS()."
            )
        return Grid.of_indexed(found[0])
