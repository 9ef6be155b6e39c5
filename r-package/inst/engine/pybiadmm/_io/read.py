"""Recognise a file by its contents, read it, and turn it so that samples are rows."""

from __future__ import annotations

import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd

from . import biom, delimited, gct, layout, metaphlan, mothur, source, workbook
from .source import Line, Options, Sheet, option

_FEATURE_CORNER = re.compile(
    r"#?(otu|asv|feature|gene|probe|taxon|taxa|taxonomy|transcript|protein|ensembl)s?"
    r"([\W_]?(gene|id|name|symbol)s?)*|id_ref|hugo_symbol",
    re.IGNORECASE,
).fullmatch
_FEATURE_ID = re.compile(
    r"[0-9a-f]{32}|[ACGT]{40,}|(?i:z?otu|asv)[\W_]?\d+|ENS[A-Z]*[GT]\d{6,}(\.\d+)?|\S+_at|[kd]__.+"
).fullmatch
_SEPARATORS = {"\t": "tab", ",": "comma", ";": "semicolon", " ": "space"}


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Put the file's name before whatever a reader objects to."""
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, ParseError):
        raise ValueError(f"Cannot read {path}: its archive is damaged or cut short.") from None
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and "xl/workbook.xml" in source.archive(data).namelist()


def _from_lines(lines: list[Line], kind: str, options: Options) -> Sheet:
    if not lines:
        raise ValueError("it is empty.")
    if gct.matches(lines):
        return gct.read(lines, options)
    if mothur.matches(lines):
        return mothur.read(lines, options)
    sheet = layout.table_of(lines, kind, options)
    if metaphlan.matches(sheet):
        return metaphlan.one_rank(sheet, options)
    if re.fullmatch(r"#OTU ?ID", sheet.corner, re.IGNORECASE):
        return sheet._replace(kind="QIIME classic", features_in_rows=True)
    return sheet


def _read(data: bytes, options: Options) -> Sheet:
    if data.startswith(b"\x89HDF"):
        return biom.from_hdf5(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or password-protected Excel file. Save it as xlsx or CSV.")
    if is_workbook(data):
        return _from_lines(workbook.table_sheet(data, options), "Excel", options)
    if data.startswith(b"PK\x03\x04"):
        return biom.from_artifact(source.archive(data))
    if re.match(rb'[\s\x00\xef\xbb\xbf\xff\xfe]*\{[\s\x00]*"', data[:200]):
        return biom.from_json(delimited.decode(data, options))
    lines = delimited.lines_of(data, options)
    kind = f"{_SEPARATORS.get(options.sep or '', repr(options.sep))}-separated text"
    return _from_lines(lines, kind, options)


def _orientation(sheet: Sheet) -> tuple[bool, str]:
    """Return whether features are in the file's rows, and why."""

    def features(names: list[str] | None) -> bool:
        return sum(bool(_FEATURE_ID(name)) for name in names or ()) > 0.8 * len(names or ())

    if sheet.features_in_rows is not None:
        return sheet.features_in_rows, "as the format has it"
    if _FEATURE_CORNER(sheet.corner) and sheet.rows:
        return True, f"since the first column is headed {sheet.corner!r}"
    if sheet.rows and features(sheet.rows) and not features(sheet.columns):
        return True, f"since row names such as {sheet.rows[0][:40]!r} are feature ids"
    return False, "by default"


def read_table(
    path: str | os.PathLike[str],
    *,
    transpose: bool = False,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    row_names: bool | None = None,
    skip_rows: int = 0,
    sheet: str | None = None,
    rank: str | None = None,
    label: str | None = None,
    verbose: bool = True,
) -> pd.DataFrame:
    """Read a table as samples x features, whatever its format.

    Reads CSV, TSV, R's write.table, xlsx, QIIME classic, BIOM 1 and 2, .qza, MetaPhlAn, mothur
    .shared and GCT, also gzipped, up to 1 GB uncompressed and 100 million cells. What is left as
    None is detected; where the file is ambiguous, a ValueError names the option that settles it.

    Parameters
    ----------
    path : path
    transpose : bool
        Turn the table the other way round from how it would be read.
    sep, decimal, encoding : str, optional
        The separator, the decimal mark ("." or ",") and the text encoding.
    header, row_names : bool, optional
        Whether the first line names the columns, and the first column the rows.
    skip_rows : int
        Lines to pass over at the top.
    sheet : str, optional
        The sheet of a workbook.
    rank : str, optional
        The MetaPhlAn rank, such as "genus". By default, the deepest.
    label : str, optional
        The mothur label. By default 0.03, or else the first.
    verbose : bool
        Print how the file was read, to standard error.

    Returns
    -------
    DataFrame
        Floats, with names as text. `attrs["description"]` says how the file was read.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    if not isinstance(skip_rows, int) or skip_rows < 0:
        raise ValueError(f"skip_rows must be a whole number of 0 or more, not {skip_rows!r}.")
    for name, value in (("header", header), ("row_names", row_names)):
        if value is not None and not isinstance(value, bool):
            raise ValueError(f"{name} must be True, False or None, not {value!r}.")
    path, label = Path(path), None if label is None else str(label)
    options = Options(sep, decimal, encoding, header, row_names, skip_rows, sheet, rank, label)
    with blaming(path):
        found = _read(source.contents(path), options)
        for name, given, kind in (("rank", rank, "MetaPhlAn"), ("label", label, "mothur")):
            if given is not None and found.kind != kind:
                raise ValueError(
                    f"{option(name)} applies to {kind} files, and this is {found.kind}."
                )
        if not found.values.size:
            raise ValueError("its table is empty.")
    turned, reason = _orientation(found)
    if transpose:
        turned, reason = not turned, "as asked"
    table = pd.DataFrame(found.values, found.rows, found.columns)
    table = table.T if turned else table
    notes = [
        f"samples are the file's {'columns' if turned else 'rows'}, {reason}; see "
        f"{option('transpose')}"
    ]
    notes += options.notes
    if holes := int(np.isnan(found.values).sum()):
        notes.append(f"missing cells: {holes}")
    for word, names in (("sample", table.index), ("feature", table.columns)):
        if not names.is_unique:
            notes.append(
                f"{word} names repeat, and all are kept: "
                f"{source.some(list(names[names.duplicated()].unique()))}"
            )
    title = f"Read {path.name} ({found.kind}): {len(table)} samples x {table.shape[1]} features"
    table.attrs["description"] = "\n  - ".join([title, *notes])
    if verbose:
        print(table.attrs["description"], file=sys.stderr)
    return table
