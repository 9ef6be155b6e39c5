"""The command's work: read, fit, write."""

from __future__ import annotations

import re
import shlex
import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._base.warnings import warn
from .._calls.functions import bicluster
from .._display.content import Findings
from .._display.strips import worth_drawing
from .._findings.enrich import positions as sets_in
from .._io import metadata
from .._io.features import annotate
from .._io.read import load_table
from .._io.source import Options, some
from .._prepare.containers import Annotations, as_cells
from .._prepare.naming import typed
from .._prepare.table import as_table
from .._report.page import Opening, Origin
from .._results.fit import Bicluster
from .._tuning.holdout import HoldOut
from .._tuning.stability import Stability
from .._weights.rules import PaperWeights
from . import results

_READING = "sep decimal encoding header row_names skip_rows sheet rank label layer samples".split()
_REPLACED = "file output gamma n_clusters tuning repeats grid".split()
_FITTING = (
    "norm compositional sparsity nonnegative tol max_iter solver nu random_state n_jobs".split()
)


def _without_empty(table: pd.DataFrame, drop: bool, compositional: bool) -> pd.DataFrame:
    """Drop what holds only zeros and missing cells. Unasked, refuse what cannot be fitted."""
    values, notes = table.to_numpy(), ""
    blank = np.isnan(values)
    empty = blank | (values == 0)
    marks = empty.all(axis=1), empty.all(axis=0)
    fatal = marks[0] if compositional else blank.all(axis=1), blank.all(axis=0)
    for axis, word in enumerate(("samples", "features")):
        if not drop and fatal[axis].any():
            names = some(list(table.axes[axis][fatal[axis]]))
            raise ValueError(f"The {word} {names} are empty. Pass --drop-empty to go on without.")
        if drop and marks[axis].any():
            notes += f"\n  - empty {word} are dropped: {some(list(table.axes[axis][marks[axis]]))}"
    if notes:
        table = table.loc[~marks[0], ~marks[1]]
        table.attrs["description"] += notes
    return table


def _read(args: Namespace) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table, and all that it and the metadata file say of its samples."""
    found = metadata.readings(args.metadata, args.encoding) if args.metadata else []
    options = Options(**{name: getattr(args, name) for name in _READING})
    options.keep, options.drop = list(args.keep or ()), list(args.drop or ())
    options.known_samples = metadata.names_in(found)
    table = load_table(args.file, options, args.transpose, args.top, args.compositional)
    table = _without_empty(table, args.drop_empty, args.compositional)
    if args.feature_metadata:
        annotate(table, args.feature_metadata, args.encoding)
    own = {k: [v.get(name, "") for name in table.index] for k, v in table.attrs["samples"].items()}
    known = typed(own, table.index)
    if not args.metadata:
        return table, known
    frame, note = metadata.matched(found, args.metadata, [str(name) for name in table.index])
    table.attrs["description"] += f"\n  - {note}"
    if absent := list(frame.index[frame.isna().all(axis=1)]):
        warn(f"{args.metadata} has nothing on the samples {some(absent)}.")
    rest = {title: cells.array for title, cells in known.items() if title not in frame}
    known = frame.set_axis(table.index).assign(**rest)
    cells = {title: as_cells(own) for title, own in known.items()}
    if table.index.is_unique:  # the saved fit then knows them too
        table.attrs["samples"] = Annotations.of(table.index, cells)
    return table, known


def _columns(known: pd.DataFrame, names: list[str], flag: str) -> pd.DataFrame:
    if not known.shape[1]:
        raise ValueError(f"{flag} needs --metadata.")
    if unknown := [name for name in names if name not in known]:
        raise ValueError(f"The metadata have no column {some(unknown)}, only {some(list(known))}.")
    return known[list(dict.fromkeys(names))]


def _drawn(args: Namespace, known: pd.DataFrame) -> pd.DataFrame:
    """Return the metadata that go beside the heat map."""
    if args.annotate:
        return _columns(known, args.annotate, "--annotate")
    return known[worth_drawing(known) or list(known)[:4] * bool(args.metadata)]


def _fit_options(args: Namespace, features: int) -> dict[str, Any]:
    options = {name: getattr(args, name) for name in _FITTING}
    for name in ("gamma", "n_clusters", "transform"):
        values = getattr(args, name) or [None]
        options[name] = values[0] if len(values) == 1 else values
    paper = {name: value for name in ("m", "phi") if (value := getattr(args, name)) is not None}
    if args.weights == "neighbors":
        if paper:
            raise ValueError("--m and --phi belong to --weights paper.")
        options["row_weights"] = options["column_weights"] = "neighbors"
    elif paper or args.weights == "paper":
        options["row_weights"] = options["column_weights"] = PaperWeights(**paper)
    options["tuning"] = args.tuning
    if args.repeats is not None:
        if args.tuning in ("structure", "bic"):
            raise ValueError("--repeats needs --tuning holdout or stability.")
        criterion = HoldOut if args.tuning == "holdout" else Stability
        options["tuning"] = criterion(repeats=args.repeats)
    try:
        options["grid"] = (
            "shared" if args.grid == ["shared"] else args.grid and list(map(float, args.grid))
        )
    except ValueError:
        raise ValueError(
            f"--grid takes numbers or the word shared, not {some(args.grid)}."
        ) from None
    if args.row_sum is not None:
        options["constraints"] = np.ones(features), args.row_sum
    return options


def _findings(args: Namespace, fit: Bicluster, known: pd.DataFrame) -> Findings:
    found = fit._findings(known, args.subject, args.gene_sets, args.markers)
    if args.support is None:
        return found
    seeded = {"random_state": args.random_state, "n_jobs": args.n_jobs}
    support = fit.support(args.support, progress=False if args.quiet else None, **seeded)
    return found._replace(support=support, distinct=support.distinct.to_numpy())


def _predictions(args: Namespace, fit: Bicluster) -> pd.DataFrame:
    reading = {name: getattr(args, name) for name in ("sep", "decimal", "encoding", "rank")}
    options = Options(**reading, known_features=set(map(str, fit._names(1))))
    new = load_table(args.predict, options, False, None)
    return fit.predict(new, details=True).rename_axis("sample").reset_index()


def _command(args: Namespace, defaults: dict[str, Any]) -> str:
    """Return the command that fits another cut, with places for its two counts."""
    words = ["biadmm", str(args.file)]
    for name, value in vars(args).items():
        if value != defaults[name] and name not in _REPLACED:
            values = [] if value is True and defaults[name] is False else value
            values = values if isinstance(values, list) else [values]
            texts = [("no", "yes")[v] if isinstance(v, bool) else str(v) for v in values]
            words += [f"--{name.replace('_', '-')}", *texts]
    return shlex.join([*words, "-o", "another_cut"]) + " --n-clusters {rows} {columns}"


def run(args: Namespace, defaults: dict[str, Any]) -> None:
    def say(text: object, stream: Any = None) -> None:
        if not args.quiet:
            print(text, file=stream, flush=True)

    folder = args.output or Path(
        f"{Path(re.sub(r'[.](gz|bz2|xz)$', '', args.file.name)).stem}_biadmm"
    )
    inputs = (
        args.file,
        args.metadata,
        args.feature_metadata,
        args.predict,
        Path(args.gene_sets or "-"),
    )
    results.check_folder(folder, args.overwrite, inputs)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        table, known = _read(args)
        say(table.attrs["description"])
        annotations, options = _drawn(args, known), _fit_options(args, table.shape[1])
        options["adjust"] = _columns(known, args.adjust, "--adjust") if args.adjust else None
        if args.subject:
            _columns(known, [args.subject], "--subject")
        if args.gene_sets:  # refused now, if at all, and not after the long work
            sets_in(args.gene_sets, as_table(table.head(1).fillna(0)))
        say("Fitting...", sys.stderr)
        fit = bicluster(table, progress=False if args.quiet else None, **options)
        findings, content = _findings(args, fit, known), fit._content()
        predictions = failure = None
        try:
            predictions = _predictions(args, fit) if args.predict else None
        except (ValueError, OSError, MemoryError) as error:  # the fit's own results still stand
            failure = (
                f"{error.filename}: {error.strerror}." if isinstance(error, OSError) else error
            )
        drawing = {"scale": args.scale, "kind": args.kind, "enrichment": findings.enrichment}
        files = results.figures(fit, args.figures or [], row_annotations=annotations, **drawing)
    cautions = [str(one.message) for one in caught if issubclass(one.category, UserWarning)]
    for caution in cautions:
        print(f"biadmm: warning: {caution}", file=sys.stderr)
    say(fit)
    settings = {
        k: v.name if isinstance(v, Path) else v for k, v in vars(args).items() if k != "output"
    }
    record = results.record(fit, table.attrs["description"], settings, cautions)
    changed = [(k, v) for k, v in settings.items() if vars(args)[k] != defaults[k]]
    title, reading = f"Biclusters of {args.file.name}", table.attrs["description"]
    opening = Opening(list(annotations), args.kind, args.scale)
    origin = Origin(title, _command(args, defaults), 0, reading, cautions, changed, opening)
    files |= results.contents(fit, content, findings, predictions, origin)
    results.write(folder, files, record, fit, args.overwrite)
    say(f"Results are in {folder}; start with {folder / 'report.html'}")
    if failure:
        raise ValueError(f"All results but the predictions are in {folder}. {failure}")
