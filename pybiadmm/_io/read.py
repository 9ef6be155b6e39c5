"""Recognise a file by its contents, read it, and turn it so that samples are rows."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.blas import serial_blas
from .._base.messages import warn
from .._base.typing import (
    AxisName,
    FilePath,
    Metadata,
)
from .._prepare import top
from .._prepare.chunks import Passes, loaded
from .._prepare.containers import Annotations, Given, typed
from .._prepare.stored import OnDisk
from . import modality, recognise, source
from .features import annotated
from .formats import h5ad
from .meaning import choice, oddities, summaries
from .source import Options, Sheet, blaming, option
from .text.numbers import is_plain_number, listed_words


def top_features(sheet: Sheet, count: int, options: Options, by_abundance: bool = False) -> Sheet:
    """`sheet` has its samples in rows."""
    if count >= (p := sheet.values.shape[1]):
        return sheet
    with serial_blas():
        kept = (top.abundant if by_abundance else top.informative)(
            passes := Passes.over(sheet.values), count
        ).features
    kind = "abundant, and proportions are of their total" if by_abundance else "informative"
    options.notes.append(f"{count} features are kept: the most {kind}")
    names: list[Any] = sheet.columns or list(range(p))  # unnamed ones keep their numbers
    return sheet._replace(columns=names).taking(1, kept, top.gathered(passes, kept))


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
        flipped = loaded(Passes(sheet.values)).T, sheet.columns, sheet.rows, False, sheet.info[::-1]
        sheet = Sheet(sheet.kind, *flipped)
    return sheet, turned


def _with_gaps(sheet: Sheet, options: Options) -> Sheet:
    """Make missing the numbers that `na_values` lists. Its words never became numbers."""
    if not (codes := [float(word) for word in options.na_values if is_plain_number(word)]):
        return sheet
    values = sheet.values
    if not isinstance(values, np.ndarray):
        source.check_cells(
            values.shape[0] * values.shape[1], 24, f"Leave out {option('na_values')}."
        )
        values = loaded(Passes(values)).toarray()
    return sheet._replace(values=np.where(np.isin(values, codes), np.nan, values))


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
    sheet = _with_gaps(modality.of_one_type(sheet, options), options)
    sheet = summaries.without_summaries(sheet, options)
    choice.check_used(options)
    for name, kind in (("rank", "MetaPhlAn"), ("label", "mothur")):
        later = name == "rank" and options.sums_later
        if getattr(options, name) is not None and sheet.kind != kind and not later:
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
    with blaming(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # those of other libraries; ours wait in the options
        sheet = _checked(recognise.sheet_of(path, options), options)
        sheet, turned = _samples_in_rows(sheet, transpose, options)
        if isinstance(sheet.values, np.ndarray):
            sheet = oddities.without_scores(sheet, options) if turned else sheet
            oddities.point_out(sheet.values, (sheet.rows, sheet.columns), turned, options)
        return top_features(sheet, top, options) if top else sheet


def load_store(root: Any, options: Options) -> Sheet:
    """As `load_sheet`, for a group of HDF5 or zarr that is open."""
    with blaming("the store"), source.parsing("AnnData"):
        return _samples_in_rows(_checked(h5ad.of_store(root, options), options), False, options)[0]


def given_of(sheet: Sheet) -> Given:
    rows, columns = (
        pd.Index(names) if names else pd.RangeIndex(size)
        for names, size in zip((sheet.rows, sheet.columns), sheet.values.shape, strict=True)
    )
    return Given(
        sheet.values, (rows, columns), (typed(sheet.info[0], rows), typed(sheet.info[1], columns))
    )


def account(path: Path, sheet: Sheet, options: Options) -> str:
    """Say how a file was read, and give the warnings."""
    values, notes = sheet.values, list(options.notes)
    cells = values.data if sparse.issparse(values) else values
    if isinstance(cells, np.ndarray) and (holes := np.count_nonzero(pd.isna(cells))):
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


Patterns = str | re.Pattern[str] | Sequence[str | re.Pattern[str]]


def read_table(
    path: FilePath,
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
    samples: AxisName | None = None,
    keep: Patterns | None = None,
    drop: Patterns | None = None,
    layer: str | None = None,
    top: int | None = None,
    feature_metadata: Metadata | FilePath | None = None,
    na_values: str | Sequence[str] | None = None,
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
        Which of several tables: a workbook's sheet, an archive's file, an R workspace's object, a
        10x file's genome, or a GEO family's platform.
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
        The layer of an AnnData or loom file, or "raw", instead of X. A MuData file's modality, or
        both, as in "rna/counts". Among 10x's types of feature, one or "all"; by default the genes.
    top : int, optional
        Keep this many features, before a sparse table is made dense: those that vary most beyond
        what is usual at their level.
    feature_metadata : path, DataFrame, Series or dict, optional
        More annotations of the features, matched by id: a table of ids and names, or QIIME 2's
        taxonomy.qza. Symbols and taxa are then shown in place of ids.
    na_values : str, number, or a list of them, optional
        What else stands for a missing value, such as "Filtered" or -999.
    verbose : bool
        Print how the file was read, to standard error.

    Returns
    -------
    DataFrame
        Floats, with names as text. `attrs["description"]` says how the file was read.
        `attrs["samples"]` and `attrs["features"]` hold its annotations, as {title: {name: text}}.

    Examples
    --------
    >>> import pybiadmm
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "counts.csv")
    >>> _ = path.write_text("gene,control,treated\\nTP53,10,40\\nACTB,900,880\\nMYC,5,60\\n")
    >>> pybiadmm.read_table(path, verbose=False).shape
    (2, 3)
    """
    label = None if label is None else str(label)
    lists = (choice.patterns(keep, "keep"), choice.patterns(drop, "drop"))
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
        listed_words(na_values),
    )
    loaded = load_sheet(Path(path), options, transpose, top)
    if feature_metadata is not None:
        loaded = annotated(loaded, feature_metadata, options)
    table = _frame(Path(path), loaded, options)
    if verbose:
        print(table.attrs["description"], file=sys.stderr)
    return table
