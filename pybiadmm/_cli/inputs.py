"""The command's files, as tables that `bicluster` and `predict` take."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np

from .._base import checks
from .._base.messages import warn
from .._base.typing import Array
from .._io import metadata
from .._io.features import annotated
from .._io.modality import NO_LAYERS
from .._io.read import account, given_of, load_sheet, top_features
from .._io.source import Options, Sheet, option, some
from .._io.text.numbers import listed_words
from .._prepare import compressed
from .._prepare.chunks import Passes
from .._prepare.containers import Given

_READING = "sep decimal encoding header row_names skip_rows sheet rank label layer samples".split()


def _counts(block: Any, _: int) -> tuple[Array, Array]:
    """Return how many entries of each row, and of each column, are missing; and are not zero."""
    marks = np.isnan(block.data), np.abs(block.data) > 0
    rows = [compressed.row_sums(block, mask) for mask in marks]
    return np.array(rows), np.array(
        [np.bincount(block.indices[mask], minlength=block.shape[1]) for mask in marks]
    )


def _without_empty(sheet: Sheet, args: Namespace, options: Options) -> Sheet:
    """Drop what holds only zeros and missing values. Unasked, refuse what cannot be fitted."""
    if isinstance(values := sheet.values, np.ndarray):
        marks = np.isnan(values), np.abs(values) > 0
        counts = [np.array([mask.sum(axis=1 - axis) for mask in marks]) for axis in (0, 1)]
    elif args.drop_empty or args.compositional:
        rows, columns = zip(*Passes.over(values)(_counts, "Checking"), strict=True)
        counts = [np.hstack(rows), np.add.reduce(columns)]
    else:
        return sheet
    fatal = [counts[axis][0] == values.shape[1 - axis] for axis in (0, 1)]
    fatal = [
        counts[0][1] == 0 if args.compositional else fatal[0],
        fatal[1] & (args.row_sum is not None),
    ]
    for axis, word in enumerate(("samples", "features")):
        names = (sheet.rows, sheet.columns)[axis] or range(values.shape[axis])
        if (
            places := np.flatnonzero(counts[axis][1] == 0 if args.drop_empty else fatal[axis])
        ).size:
            listed = some([names[i] for i in places])
            if not args.drop_empty:
                raise ValueError(
                    f"The {word} {listed} are empty. Pass --drop-empty to go on without."
                )
            options.notes.append(f"empty {word} are dropped: {listed}")
            numbered: dict[str, Any] = {("rows", "columns")[axis]: list(names)}
            sheet = sheet._replace(**numbered).taking(axis, np.flatnonzero(counts[axis][1]))
    return sheet


def table_of(args: Namespace) -> tuple[Given, str]:
    """Return the table with all that its files say of it, and the account of its reading."""
    readings = metadata.readings(args.metadata, args.encoding) if args.metadata else []
    options = Options(**{name: getattr(args, name) for name in _READING}, sums_later=True)
    options.keep, options.drop = list(args.keep or ()), list(args.drop or ())
    options.na_values = listed_words(args.na_values)
    options.known_samples = metadata.names_in(readings)
    top = None if args.top is None else checks.whole(args.top, option("top"))
    sheet = load_sheet(args.file, options, args.transpose)
    later = args.min_prevalence or (args.rank and not has_read_rank(" ".join(options.notes)))
    if (
        top and not later and (args.compositional or args.row_sum is not None)
    ):  # both are about the kept features
        sheet = top_features(sheet, top, options, args.compositional)
    sheet = _without_empty(sheet, args, options)
    if args.feature_metadata:
        sheet = annotated(sheet, args.feature_metadata, options)
    table = given_of(sheet)
    if args.metadata:
        (names, _), (known, features) = table.names, table.about
        frame, note = metadata.matched(readings, args.metadata, list(map(str, names)), options)
        options.notes.append(note)
        if absent := list(frame.index[frame.isna().all(axis=1)]):
            warn(f"{args.metadata} has nothing on the samples {some(absent)}.")
        rest = {title: cells.array for title, cells in known.items() if title not in frame}
        table = table._replace(about=(frame.set_axis(names).assign(**rest), features))
    return table, account(args.file, sheet, options)


def has_read_rank(account: str) -> bool:
    """Say whether the file stacks its ranks, so that the reader took one and none is summed."""
    return " rank is read and " in account


def new_samples(args: Namespace, features: Any) -> Given:
    """Read as the fitted file was, unless the fit's features are named on the other side."""
    reading = {
        name: getattr(args, name) for name in ("sep", "decimal", "encoding", "rank", "label")
    }
    known = set(map(str, features))

    def read(layer: str | None, samples: str | None, transpose: bool) -> tuple[Sheet, Options]:
        options = Options(
            **reading, layer=layer, samples=samples, known_features=known, sums_later=True
        )
        options.na_values = listed_words(args.na_values)
        return load_sheet(args.predict, options, transpose), options

    layer = args.layer
    try:
        sheet, options = read(layer, args.samples, args.transpose)
    except ValueError as error:
        if NO_LAYERS not in str(error):
            raise
        sheet, options = read(layer := None, args.samples, args.transpose)
    if len(known.intersection(sheet.rows or ())) > len(known.intersection(sheet.columns or ())):
        sheet, options = read(layer, None, False)
    account(args.predict, sheet, options)
    return given_of(sheet)
