"""Parse the command line, and turn failures into one message. Nothing heavy is imported here."""

from __future__ import annotations

import argparse
import contextlib
import gc
import os
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from .._base.version import __version__
from .aside import Aside


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"biadmm: {message} (see biadmm --help)\n")


class _Precompile(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from .._api.precompile import precompile

        print("Compiling, which takes about a minute...", file=sys.stderr)
        precompile()
        parser.exit()


def _or_auto(kind: Callable[[str], Any], auto: Any = None) -> Callable[[str], Any]:
    def number(text: str) -> Any:
        return auto if text == "auto" else kind(text)

    return number


def _yes_or_no(text: str) -> bool:
    if text not in ("yes", "no"):
        raise argparse.ArgumentTypeError(f"say yes or no, not {text!r}")
    return text == "yes"


def _assignment(text: str) -> list[str]:
    if "=" not in text:
        raise argparse.ArgumentTypeError(f"{text!r} has no = between its two parts")
    return text.split("=", 1)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="biadmm",
        usage="biadmm FILE [-o DIR] [options]",
        description="Cluster the samples and features of a table by convex biclustering.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "file",
        type=Path,
        metavar="FILE",
        help="a table as a pipeline or spreadsheet wrote it, a 10x folder, or a zarr store",
    )
    add("-o", "--output", type=Path, metavar="DIR", help="results folder (default: NAME_biadmm)")
    add("--overwrite", action="store_true", help="replace earlier results in that folder")
    add("--quiet", action="store_true", help="print only warnings and errors")
    add(
        "--precompile",
        action=_Precompile,
        nargs=0,
        default=argparse.SUPPRESS,
        help="compile everything for this machine, and stop",
    )
    add("--version", action="version", version=f"biadmm {__version__}")

    add = parser.add_argument_group("reading (detected unless given)").add_argument
    add("--samples", choices=["rows", "columns"], help="where the file has its samples")
    add("--transpose", action="store_true", help="the opposite of version 1.0's choice of that")
    add("--keep", nargs="+", metavar="NAME", help="columns that are data, by name or pattern")
    add("--drop", nargs="+", metavar="NAME", help="columns, or rows, that are not")
    add("--drop-empty", action="store_true", help="drop samples and features that hold nothing")
    add("--layer", help="the layer or modality of a single-cell file, or 10x's feature type")
    add("--na-values", nargs="+", metavar="WORD", help="what else stands for a missing value")
    add("--sep", help="one character, tab or space")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark")
    add("--encoding", help="such as cp1251")
    add("--header", type=_yes_or_no, metavar="yes|no", help="the first line names the columns")
    add("--row-names", type=_yes_or_no, metavar="yes|no", help="the first column names the rows")
    add("--skip-rows", type=int, default=0, metavar="N", help="lines to pass over at the top")
    add("--sheet", help="which table: a sheet, an archive's file or an R object")
    add("--rank", help="sum taxa at this rank, or read this one of MetaPhlAn's (default: species)")
    add(
        "--min-prevalence",
        type=float,
        metavar="SHARE",
        help="keep features in this share of the samples",
    )
    add("--label", help="the mothur label (default: 0.03, or the first)")
    add(
        "--top",
        type=int,
        metavar="N",
        help="keep the N most informative features; with --compositional, the most abundant",
    )
    add("--metadata", type=Path, metavar="FILE", help="sample metadata, to draw and compare")
    add(
        "--feature-metadata",
        type=Path,
        metavar="FILE",
        help="feature ids with their symbols, or a taxonomy",
    )
    add("--annotate", nargs="+", metavar="COLUMN", help="which of its columns (default: up to 4)")

    add = parser.add_argument_group("fitting").add_argument
    add("--joint", action="store_true", help="let one two-way problem decide both axes' clusters")
    add("--compositional", action="store_true", help="turn counts or percentages into proportions")
    add(
        "--transform",
        nargs="+",
        metavar="STEP",
        help="prepare the table: auto, or steps from depth, log, center and standardize",
    )
    add(
        "--adjust",
        nargs="+",
        metavar="COLUMN",
        help="a batch or subject in the metadata, to take out",
    )
    add("--trend", nargs="+", metavar="COLUMN", help="numbers, such as age, to take out as a slope")
    add("--protect", nargs="+", metavar="COLUMN", help="the condition to keep while adjusting")
    add(
        "--gamma",
        nargs="+",
        type=_or_auto(float),
        metavar="G",
        help="one penalty, or rows then columns; may be auto",
    )
    add(
        "--n-clusters",
        nargs="+",
        type=_or_auto(int),
        metavar="K",
        help="cluster counts, given in the same way",
    )
    add("--norm", choices=["1", "2", "inf"], default="2")
    add("--weights", choices=["adaptive", "neighbors", "paper"], default="adaptive")
    add("--tree", metavar="FILE|taxonomy", help="a Newick tree, to say which taxa may fuse")
    add(
        "--m",
        type=int,
        metavar="M",
        help="neighbours in the paper's weights or the tree (default: 5)",
    )
    add("--phi", type=float, help="decay of the paper's weights (default: 0.5)")
    add("--sparsity", type=_or_auto(float, "auto"), metavar="S|auto", help="select features")
    add("--row-sum", type=float, metavar="C", help="make each row of the estimate sum to C")
    add("--nonnegative", action="store_true", help="keep the estimate at or above zero")
    add(
        "--tuning",
        choices=["structure", "holdout", "stability", "bic"],
        default="structure",
        help="what chooses gamma; bic is an old name for structure",
    )
    add("--repeats", type=int, metavar="N", help="of hold-out (default: 5) or stability (50)")
    add("--grid", nargs="+", metavar="G", help="candidates for one gamma, or shared")
    add("--tol", type=float, default=1e-6, help="relative duality gap (default: 1e-6)")
    add("--max-iter", type=int, default=20_000, metavar="N")
    add("--solver", choices=["auto", "dual", "admm"], default="auto")
    add("--nu", type=float, help="fix ADMM's penalty parameter")
    add("--random-state", type=int, default=0, metavar="SEED")
    add("--n-jobs", type=int, metavar="N", help="cores to use (default: all)")

    add = parser.add_argument_group("findings and figures").add_argument
    add("--markers", type=int, default=10, metavar="N", help="for each cluster (default: 10)")
    add(
        "--support",
        type=int,
        nargs="?",
        const=50,
        metavar="N",
        help="resample N times (default: 50)",
    )
    add("--predict", type=Path, metavar="FILE", help="label the samples of another table")
    add("--subject", metavar="COLUMN", help="the metadata's subject, if samples share one")
    add(
        "--gene-sets",
        metavar="GMT|COLUMN",
        help="a GMT file or feature annotation, to name the modules by",
    )
    add(
        "--kind",
        choices=["modules", "panels", "biclusters", "profiles", "traits"],
        help="what the figure draws (default: the modules, or a checkerboard's panels)",
    )
    add("--denoised", action="store_true", help="draw the denoised table in place of the data")
    add(
        "--scale",
        choices=["raw", "features", "abundance"],
        help="its colours: values as fitted, z-scores, or abundances",
    )
    add(
        "--order",
        metavar="COLUMN",
        action="append",
        help="order the samples by this column of the metadata; may be repeated",
    )
    add("--split", nargs="+", metavar="COLUMN", help="draw a panel for each group of these columns")
    add("--modules", nargs="+", metavar="M", help="draw these modules")
    add(
        "--labels",
        nargs="+",
        type=_assignment,
        metavar="OLD=NEW",
        help="rename clusters or modules",
    )
    add("--colors", nargs="+", type=_assignment, metavar="LEVEL=COLOUR", help="colour these levels")
    add("--title", help="the figure's heading; an empty one removes them all")
    add("--size", nargs=2, type=float, metavar=("WIDTH", "HEIGHT"), help="in inches")
    add("--font-size", type=float, metavar="POINTS")
    add("--features", nargs="+", metavar="NAME", help="draw and label these features")
    add(
        "--no-estimate",
        action="store_true",
        help="leave out estimate.csv and denoised.csv, which can be large",
    )
    add("--figures", nargs="+", choices=["pdf", "svg"], help="save the heat map in these forms too")
    return parser


def main(argv: Sequence[str] | None = None, alone: bool = False) -> int:
    args = _parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):  # names may not fit the terminal's encoding
        getattr(stream, "reconfigure", lambda errors: None)(errors="backslashreplace")
    former = signal.signal(signal.SIGTERM, signal.default_int_handler)
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1
    aside = Aside(forks=alone and cores > 1 and args.n_jobs != 1)
    try:
        from .run import run

        run(args, vars(_parser().parse_args(["-"])), aside, alone)
    except KeyboardInterrupt:
        print("biadmm: interrupted.", file=sys.stderr)
        return 130
    except (ValueError, MemoryError, OSError, RuntimeError) as error:
        about_file = isinstance(error, OSError) and error.filename
        message = f"{error.filename}: {error.strerror}." if about_file else error  # type: ignore[union-attr]
        print(f"biadmm: {str(message) or 'out of memory.'}", file=sys.stderr)
        return 1
    finally:
        aside.close()
        signal.signal(signal.SIGTERM, former)
    return 0


def command() -> int:
    """Run as a process of its own. It is short, so collecting garbage would only slow it."""
    gc.set_threshold(1_000_000)
    status = main(alone=True)
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, AttributeError):
            stream.flush()
    os._exit(status)  # every file is closed, and unloading the libraries would take a while
