"""The command's work: read, fit, write."""

from __future__ import annotations

import math
import os
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._api.bicluster import bicluster
from .._display.content import Content, Findings
from .._display.description import Choices, described, features_in
from .._display.strips import worth_drawing
from .._figures.figure import scene_of
from .._figures.scene import Scene
from .._findings.enrich import positions as sets_in
from .._io.source import MAX_CELLS, some
from .._prepare.containers import Given, Reading
from .._prepare.table import as_table
from .._problem.tree_weights import TreeWeights
from .._problem.weights import PaperWeights
from .._report.page import Opening, Origin, page
from .._report.sentences import same_as_metadata
from .._results.fit import Bicluster, analysis_of
from .._results.reporting import report_levels
from .._two_way.tuning.holdout import HoldOut
from .._two_way.tuning.stability import Stability
from . import first_run, inputs, pictures, results
from .aside import Aside
from .folder import Files, check_folder, write

_FITTING = """
    top min_prevalence norm compositional sparsity nonnegative tol max_iter solver nu random_state
    n_jobs joint
""".split()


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
    if args.tree:
        tree = TreeWeights(args.tree, paper.get("m", 5))
        paper = paper if args.weights == "paper" or "phi" in paper else {}
    if args.weights == "neighbors":
        if paper:
            raise ValueError("--m and --phi belong to --weights paper.")
        options["row_weights"] = options["column_weights"] = "neighbors"
    elif paper or args.weights == "paper":
        options["row_weights"] = options["column_weights"] = PaperWeights(**paper)
    if args.tree:
        options["column_weights"] = tree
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


def _check_names(args: Namespace, table: Given) -> None:
    """Refuse gene sets and features now, if at all, and not after the long work."""
    if args.rank:  # which gives the features other names
        return
    if args.gene_sets or args.features:
        names = as_table(table.part(np.ones((1, table.shape[1])), [0], range(table.shape[1])))
    if args.gene_sets:
        sets_in(args.gene_sets, names)
    if args.features:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the figure names those that it lacks
            features_in(names, args.features, args.kind)


def _findings(args: Namespace, fit: Bicluster, known: pd.DataFrame, *made: Any) -> Findings:
    findings = analysis_of(fit).findings(known, args.subject, args.gene_sets, args.markers, *made)
    if args.support is None:
        return findings
    subject = known[args.subject] if args.subject else None
    seeded = {"random_state": args.random_state, "n_jobs": args.n_jobs, "subject": subject}
    support = fit.support(args.support, progress=False if args.quiet else None, **seeded)
    resampling = args.support, subject is not None
    return analysis_of(fit).with_methods(findings._replace(support=support, resampling=resampling))


def _predictions(args: Namespace, fit: Bicluster) -> pd.DataFrame:
    new = inputs.new_samples(args, analysis_of(fit).names(1))
    return fit.predict(new, details=True, samples="rows").rename_axis("sample").reset_index()


def _without_folders(text: str, sources: Iterable[Path | None]) -> str:
    """The report goes to others, so it names the files and not where they lie."""
    for path in filter(None, sources):
        either_slash = r"[\\/]+".join(map(re.escape, re.split(r"[\\/]+", str(path))))
        text = path.name.join(re.split(either_slash, text))
    return text


def _scene(args: Namespace, content: Content, **options: Any) -> Scene:
    names = "scale kind features modules size font_size denoised".split()
    options |= {name: getattr(args, name) for name in names}
    options |= {"labels": dict(args.labels or ()), "colors": dict(args.colors or ())}
    options["title"] = True if args.title is None else args.title
    return scene_of(described(content, Choices(**options)))


def run(args: Namespace, defaults: dict[str, Any], aside: Aside, alone: bool) -> None:
    """If the command has its process `alone`, a first run compiles for the next ones too."""
    compiled = aside.begin(first_run.compile_more) if alone and first_run.is_due() else None

    def say(text: object, stream: Any = None) -> None:
        if not args.quiet:
            print(text, file=stream, flush=True)

    failures: dict[str, str] = {}

    def attempt(what: str, work: Callable[[], Any]) -> Any:
        """Whatever goes wrong with such an extra, the fit's own tables are still written."""
        try:
            return work()
        except Exception as error:
            about_file = isinstance(error, OSError) and error.filename
            known = isinstance(error, ValueError | OSError | MemoryError)
            cause = str(error) if known else f"{type(error).__name__}: {error}"
            failures[what] = (
                f"{about_file}: {os.strerror(getattr(error, 'errno', 0))}." if about_file else cause
            )
            return None

    folder = args.output or Path(
        f"{Path(re.sub(r'[.](gz|bz2|xz)$', '', args.file.name)).stem}_biadmm"
    )
    sources = (
        args.file,
        args.metadata,
        args.feature_metadata,
        args.predict,
        Path(args.gene_sets or "-"),
        Path(args.tree or "-"),
    )
    check_folder(folder, args.overwrite, sources)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        table, reading = inputs.table_of(args)
        known = table.about[0]
        say(reading)
        annotations, options = _drawn(args, known), _fit_options(args, table.shape[1])
        for name in ("adjust", "trend", "protect"):
            options[name] = (titles := getattr(args, name)) and _columns(known, titles, f"--{name}")
        order = _columns(known, args.order, "--order") if args.order else None
        split = _columns(known, args.split, "--split") if args.split else None
        options["rank"] = None if inputs.has_read_rank(reading) else args.rank
        if args.kind == "traits":
            _columns(known, [], "--kind traits")
        subject = _columns(known, [args.subject], "--subject") if args.subject else None
        if args.tuning == "stability":
            options["tuning"] = Stability(args.repeats or Stability.repeats, subject=subject)
        _check_names(args, table)
        say("Fitting...", sys.stderr)
        fit = bicluster(table, samples="rows", progress=False if args.quiet else None, **options)
        analysis_of(fit).state.remember(Reading(args.layer, args.samples))
        content, enrichment = (
            analysis_of(fit).content(),
            fit.enrich(args.gene_sets) if args.gene_sets else None,
        )
        traits = (
            analysis_of(fit).traits(known, args.subject, quiet=True) if known.shape[1] else None
        )
        shown = {"row_annotations": annotations, "order": order, "split": split, "traits": traits}
        scene = attempt("the figure", lambda: _scene(args, content, enrichment=enrichment, **shown))
        if compiled:
            compiled()
        drawn = scene and aside.begin(pictures.heatmap, scene, args.figures or [])
        saving, findings = results.saved(fit), _findings(args, fit, known, enrichment, traits)
        predictions = attempt(
            "the predictions", lambda: _predictions(args, fit) if args.predict else None
        )
        files: Files = results.tables(fit, findings, predictions)
        files |= attempt("the tuning figure", lambda: results.tuning(fit)) or {}
        files |= attempt("the figure", lambda: drawn and drawn()) or {}
    cautions = [str(one.message) for one in caught if issubclass(one.category, UserWarning)]
    for caution in cautions:
        print(f"biadmm: warning: {caution}", file=sys.stderr)
    say("\n".join(analysis_of(fit).printed()[:-1]))  # its last line names Python's methods
    for line in same_as_metadata(findings.comparison, len(known)):
        say(f"{line} If that is a batch, take it out with --adjust.")
    settings = {
        k: v.name if isinstance(v, Path) else v for k, v in vars(args).items() if k != "output"
    }
    settings["order"] = args.order[0] if args.order and not args.order[1:] else args.order
    record = results.record(fit, reading, settings, cautions)
    private = partial(_without_folders, sources=sources)
    changed = [(k, private(str(v))) for k, v in settings.items() if vars(args)[k] != defaults[k]]
    opening = Opening(list(annotations), args.kind, args.scale, args.denoised)
    title, warned = f"Biclusters of {args.file.name}", list(map(private, cautions))
    origin = Origin(title, 0, private(reading), warned, changed, opening)
    about = known, args.subject, args.gene_sets, args.markers, (content, findings)
    if text := attempt("the report", lambda: page(report_levels(analysis_of(fit), *about), origin)):
        files["report.html"] = text.encode(errors="replace")
    reduced = any("too large" in note for note in fit.notes)
    if math.prod(content.table.shape) > MAX_CELLS or reduced or content.table.kept[0]:
        say("estimate.csv and denoised.csv are left out, for the table's size. fit.npz gives both.")
    elif not args.no_estimate:
        files |= {"estimate.csv": results.estimate(fit), "denoised.csv": results.denoised(fit)}
    write(folder, files | {"fit.npz": saving.result()}, record, args.overwrite)
    if failures:
        missed, causes = " and ".join(failures), " ".join(failures.values())
        raise ValueError(f"All results but {missed} are in {folder}. {causes}")
    say(f"Results are in {folder}; start with {folder / 'report.html'}")
