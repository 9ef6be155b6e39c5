"""The command's work: read, fit, write."""

from __future__ import annotations

import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pybiadmm

from .. import _options
from .._io.metadata import read_metadata
from .._io.source import some
from .._prepare.table import as_proportions, as_table
from . import results

_READING = "transpose sep decimal encoding header row_names skip_rows sheet rank label".split()
_FITTING = (
    "norm compositional sparsity nonnegative tol max_iter solver nu random_state n_jobs".split()
)


def _top_features(table: pd.DataFrame, count: int, compositional: bool) -> pd.DataFrame:
    if _options.whole(count, "--top") >= table.shape[1]:
        return table
    if compositional:
        sizes = np.nanmean(as_proportions(as_table(table)).values, axis=0)
    else:
        sizes = table.var(ddof=0).fillna(-1).to_numpy()
    kept = table.iloc[:, np.sort(np.argsort(-sizes, kind="stable")[:count])]
    kind = "abundant, and proportions are of their total" if compositional else "variable"
    kept.attrs["description"] += f"\n  - {count} features are kept: the most {kind}"
    return kept


def _annotations(args: Namespace, table: pd.DataFrame) -> pd.DataFrame | None:
    if args.metadata is None:
        if args.annotate:
            raise ValueError("--annotate needs --metadata.")
        return None
    frame = read_metadata(args.metadata, [str(name) for name in table.index])
    if unknown := [name for name in args.annotate or () if name not in frame]:
        raise ValueError(
            f"{args.metadata} has no column {some(unknown)}, only {some(list(frame))}."
        )
    if absent := list(frame.index[frame.isna().all(axis=1)]):
        warnings.warn(f"{args.metadata} has nothing on the samples {some(absent)}.", stacklevel=1)
    levels = frame.nunique()
    useful = list(levels.index[levels.between(2, 12)]) or list(frame)
    return frame[args.annotate or useful[:4]].set_axis(table.index)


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
        options["row_weights"] = options["column_weights"] = pybiadmm.PaperWeights(**paper)
    options["tuning"] = args.tuning
    if args.repeats is not None:
        if args.tuning == "bic":
            raise ValueError("--repeats needs --tuning holdout or stability.")
        criterion = pybiadmm.HoldOut if args.tuning == "holdout" else pybiadmm.Stability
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


def run(args: Namespace) -> None:
    def say(text: object, stream: Any = None) -> None:
        if not args.quiet:
            print(text, file=stream, flush=True)

    folder = args.output or Path(f"{Path(args.file.name.removesuffix('.gz')).stem}_biadmm")
    results.check_folder(folder, args.overwrite, [args.file, args.metadata])
    table = pybiadmm.read_table(
        args.file, verbose=False, **{name: getattr(args, name) for name in _READING}
    )
    if args.top is not None:
        table = _top_features(table, args.top, args.compositional)
    say(table.attrs["description"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", UserWarning)
        annotations, options = _annotations(args, table), _fit_options(args, table.shape[1])
        say("Fitting...", sys.stderr)
        fit = pybiadmm.bicluster(table, progress=False if args.quiet else None, **options)
    cautions = [str(one.message) for one in caught if issubclass(one.category, UserWarning)]
    for caution in cautions:
        print(f"biadmm: warning: {caution}", file=sys.stderr)
    say(fit)
    settings = {
        k: v.name if isinstance(v, Path) else v for k, v in vars(args).items() if k != "output"
    }
    record = results.record(fit, table.attrs["description"], settings, cautions)
    results.write(folder, results.contents(fit, record, annotations), fit, args.overwrite)
    say(f"Results are in {folder}; start with {folder / 'report.html'}")
