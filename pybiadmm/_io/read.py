"""Recognise a file by its contents, read it, and turn it so that samples are rows."""

from __future__ import annotations

import os
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.warnings import warn
from .._prepare.chunks import OnDisk, Passes, loaded
from .._prepare.containers import Annotations
from .._prepare.given import is_zarr
from . import (
    biom,
    choice,
    delimited,
    frames,
    gct,
    geo,
    hdf5,
    layout,
    market,
    modality,
    mothur,
    oddities,
    roles,
    source,
    summaries,
    workbook,
)
from .features import annotated
from .source import Options, Sheet, blaming, option
from .top import top_features

_SEPARATORS = {"\t": "tab", ",": "comma", ";": "semicolon", " ": "space"}


def _from_text(data: bytes, path: Path, options: Options) -> Sheet:
    if re.match(rb'\s*\{\s*"', data[:200]):
        return biom.from_json(data)
    if data.startswith(b"%%MatrixMarket"):
        return market.read(data, path, options)
    if data.startswith(b"#Compressed Format"):
        return mothur.read_compressed(delimited.lines_of(data, Options("\t")))
    if geo.matches(data, options):
        return geo.read(data, options)
    head = delimited.first_lines(data, options)
    if framed := next((reader for reader in (gct, mothur) if reader.matches(head)), None):
        return framed.read(delimited.lines_of(data, options), options)
    kind = f"{_SEPARATORS.get(options.sep or '', repr(options.sep))}-separated text"
    return roles.sheet_of(delimited.grid_of(data, options), kind, options)


def _sheet(path: Path, options: Options) -> Sheet:
    if is_zarr(path):
        zarr = source.library("zarr", "zarr")
        with source.parsing("zarr"):
            return hdf5.anndata_sheet(zarr.open_group(str(path), mode="r"), options, True)
    path = market.in_folder(path) if path.is_dir() else path
    if source.begins_with(path, hdf5.MAGIC):
        return hdf5.read(path, options)
    data = source.contents(path)
    if data.startswith(hdf5.MAGIC):
        return hdf5.read(data, options)
    if workbook.matches(data):
        lines = workbook.table_sheet(data, options)
        if framed := next((reader for reader in (gct, mothur) if reader.matches(lines)), None):
            return framed.read(lines, options)
        return roles.sheet_of(layout.grid_of(lines, options), "Excel", options)
    if data.startswith(b"PK\x03\x04"):
        return biom.from_artifact(data, options)
    if frames.matches(data):
        return roles.sheet_of(*frames.read(data), options)
    return _from_text(delimited.utf8(data, options), path, options)


def _samples_in_rows(sheet: Sheet, transpose: bool, options: Options) -> tuple[Sheet, bool]:
    """Return the sheet that way round, and whether it had to be turned."""
    turned, reason = sheet.features_in_rows, sheet.reason
    if options.samples:
        turned, reason = options.samples == "columns", "as asked"
    elif transpose:
        first = turned if sheet.turned_at_first is None else sheet.turned_at_first
        turned, reason = not first, "as asked"
    side, other = ("columns", "rows") if turned else ("rows", "columns")
    options.notes.insert(0, f"samples are the file's {side}, {reason}; see {option('samples')}")
    if sheet.guessed and reason != "as asked":
        options.warnings.append(
            f"That the samples are the file's {side} is a guess. Set {option('samples')} to "
            f"{side!r} if it is right, or else to {other!r}."
        )
    if turned:
        flipped = sheet.values.T, sheet.columns, sheet.rows, False, sheet.info[::-1]
        sheet = Sheet(sheet.kind, *flipped)
    return sheet, turned


def _checked(sheet: Sheet, options: Options) -> Sheet:
    if sparse.issparse(sheet.values):
        source.check_sparse(sheet.values)
    elif not isinstance(sheet.values, np.ndarray | OnDisk):
        raise ValueError("its matrix is damaged.")
    shape = [len(names) for names in (sheet.rows, sheet.columns) if names is not None]
    if len(sheet.values.shape) != 2 or (len(shape) == 2 and tuple(shape) != sheet.values.shape):
        raise ValueError("its matrix does not match its lists of names.")
    if not isinstance(sheet.values, OnDisk) and sheet.values.dtype.kind not in "biuf":
        raise ValueError("its matrix does not hold numbers.")
    sheet = summaries.without_summaries(modality.of_one_type(sheet, options), options)
    choice.check_used(options)
    for name, kind in (("rank", "MetaPhlAn"), ("label", "mothur"), ("layer", "AnnData")):
        typed = name == "layer" and modality.types_in(sheet)
        if getattr(options, name) is not None and sheet.kind != kind and not typed:
            raise ValueError(f"{option(name)} applies to {kind} files, and this is {sheet.kind}.")
    if 0 in sheet.values.shape:
        raise ValueError("its table is empty.")
    return sheet


def _check_options(options: Options, transpose: bool, top: int | None) -> None:
    if options.decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {options.decimal!r}.")
    if not isinstance(options.skip_rows, int) or options.skip_rows < 0:
        raise ValueError(
            f"skip_rows must be a whole number of 0 or more, not {options.skip_rows!r}."
        )
    if top is not None and (not isinstance(top, int | np.integer) or top < 1):
        raise ValueError(f"{option('top')} must be a whole number of 1 or more, not {top!r}.")
    for name in ("header", "row_names"):
        if not isinstance(value := getattr(options, name), bool | None):
            raise ValueError(f"{name} must be True, False or None, not {value!r}.")
    if options.samples not in (None, "rows", "columns"):
        raise ValueError(f"samples must be 'rows' or 'columns', not {options.samples!r}.")
    if options.samples and transpose:
        raise ValueError(f"Give {option('samples')} or {option('transpose')}, not both.")


def load_sheet(
    path: Path, options: Options, transpose: bool = False, top: int | None = None
) -> Sheet:
    """Return a file's table with its samples in rows. It may be sparse, or still on disk."""
    _check_options(options, transpose, top)
    with blaming(path):
        sheet = _checked(_sheet(path, options), options)
        sheet, turned = _samples_in_rows(sheet, transpose, options)
        if isinstance(sheet.values, np.ndarray):
            oddities.point_out(sheet.values, (sheet.rows, sheet.columns), turned, options)
        return top_features(sheet, top, options) if top else sheet


def account(path: Path, sheet: Sheet, options: Options) -> str:
    """Say how a file was read, and give the warnings."""
    values, notes = sheet.values, list(options.notes)
    cells = values.data if sparse.issparse(values) else values
    if isinstance(cells, np.ndarray) and (holes := np.count_nonzero(cells != cells)):
        notes.append(f"missing cells: {holes}")
    for word, names in (("sample", sheet.rows), ("feature", sheet.columns)):
        if names and not (index := pd.Index(names)).is_unique:
            repeated = source.some(list(index[index.duplicated()].unique()))
            notes.append(f"{word} names repeat, and all are kept: {repeated}")
    for message in options.warnings:
        warn(message)
    title = "Read {} ({}): {} samples x {} features".format(path.name, sheet.kind, *values.shape)
    return "\n  - ".join([title, *notes])


def _frame(path: Path, sheet: Sheet, options: Options) -> pd.DataFrame:
    values = sheet.values
    if not isinstance(values, np.ndarray):
        with blaming(path):
            remedy = f"Keep fewer features, with {option('top')}; or give it to the command."
            source.check_cells(values.shape[0] * values.shape[1], 16, remedy)
            values = loaded(Passes(values)).astype(float).toarray()
    table = pd.DataFrame(np.asarray(values, float), sheet.rows, sheet.columns, copy=False)
    for word, names, info in zip(("samples", "features"), table.axes, sheet.info, strict=True):
        table.attrs[word] = Annotations.of(names, info)
    table.attrs["description"] = account(path, sheet, options)
    return table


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
    samples: str | None = None,
    keep: Any = None,
    drop: Any = None,
    layer: str | None = None,
    top: int | None = None,
    feature_metadata: Any = None,
    verbose: bool = True,
) -> pd.DataFrame:
    """Read a table as samples x features, whatever its format.

    Reads delimited text, workbooks, the usual formats of sequencing and proteomics pipelines, and
    archives of them, up to 1 GB uncompressed and 100 million cells. What is left as None is
    detected. A guess gives a warning; where the file is ambiguous, a ValueError names the option
    that settles it.

    Parameters
    ----------
    path : path
    transpose : bool
        The opposite of the orientation that version 1.0 chose. Prefer `samples`.
    sep, decimal, encoding : str, optional
        The separator, the decimal mark ("." or ",") and the text encoding.
    header, row_names : bool, optional
        Whether the first line names the columns, and the first column the rows.
    skip_rows : int
        Lines to pass over at the top.
    sheet : str, optional
        The sheet of a workbook.
    rank : str, optional
        The MetaPhlAn rank, such as "genus". By default, species.
    label : str, optional
        The mothur label. By default 0.03, or else the first.
    samples : {"rows", "columns"}, optional
        Where the file has its samples.
    keep, drop : str, compiled pattern, or a list of them, optional
        The file's columns, or else rows, by name or by a pattern such as "LFQ*". To `keep` by name
        only what would be set aside brings it back; any other `keep` is the whole list.
    layer : str, optional
        The layer of an AnnData file, or "raw", instead of X. In a 10x file, the type of feature, or
        "all"; by default "Gene Expression".
    top : int, optional
        Keep this many features, before a sparse table is made dense: those that vary most beyond
        what is usual at their level.
    feature_metadata : path, DataFrame, Series or dict, optional
        More annotations of the features, matched by id: a table of ids and names, or QIIME 2's
        taxonomy.qza. Symbols and taxa are then shown in place of ids.
    verbose : bool
        Print how the file was read, to standard error.

    Returns
    -------
    DataFrame
        Floats, with names as text. `attrs["description"]` says how the file was read.
        `attrs["samples"]` and `attrs["features"]` hold its annotations, as {title: {name: text}}.
    """
    label, lists = (
        None if label is None else str(label),
        (choice.patterns(keep, "keep"), choice.patterns(drop, "drop")),
    )
    options = Options(
        sep,
        decimal,
        encoding,
        header,
        row_names,
        skip_rows,
        sheet,
        rank,
        label,
        layer,
        samples,
        *lists,
    )
    found = load_sheet(Path(path), options, transpose, top)
    if feature_metadata is not None:
        found = annotated(found, feature_metadata, options)
    table = _frame(Path(path), found, options)
    if verbose:
        print(table.attrs["description"], file=sys.stderr)
    return table
