"""Decide how much of X is fitted: all of it, its informative features, or a sketch of those."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._automatic.sketch import sketched
from .._base import memory
from .._base.typing import Array
from .._prepare import naming, taxa, top, transform
from .._prepare.adjust import Covariates, Design, checked_design
from .._prepare.chunks import Passes, is_lazy, is_sparse, loaded
from .._prepare.containers import Given
from .._prepare.table import Kept, Table, as_given, as_table
from .._prepare.transform import Intake
from .._problem.spec import fewer_features

TOP = 2000  # features that are kept of a table that is too large
SKETCH = 20_000  # samples, at most
_ROOMY = 72  # bytes for each cell of a whole table, which leave room for any reading of its fit
_MOST_CELLS = 250_000_000  # of the kept features; more are fitted through a sketch
_SKETCH_CELLS = 150_000_000  # that a sketch of whole rows may store


class Request(NamedTuple):
    top: int | None
    compositional: bool
    transformed: bool
    covariates: Covariates
    may_sketch: bool
    fixed: str  # the argument, if any, that is about all the features
    need: Callable[[tuple[int, int], int], float]  # bytes, by the shape and a cell's bytes
    threads: int
    progress: bool | None
    rank: str | None = None
    min_prevalence: float | None = None


class Rest(NamedTuple):
    """The table that a sketch was drawn from."""

    passes: Passes
    about: Any  # a DataFrame of all its samples, or None
    design: Design | None


class Taken(NamedTuple):
    intake: Intake
    notes: tuple[str, ...] = ()
    rest: Rest | None = None


def _stored_width(matrix: Any) -> float:
    """Return the number of cells that a row stores; a guess, for a sparse Dask array."""
    n, p = matrix.shape
    usual = n * p // (10 if is_sparse(getattr(matrix, "_meta", None)) else 1)
    return max((matrix.nnz if is_sparse(matrix) else getattr(matrix, "entries", usual)) / n, 1.0)


def _sketch_size(matrix: Any) -> int:
    return min(SKETCH, max(int(_SKETCH_CELLS / _stored_width(matrix)), SKETCH // 5))


def _plan(matrix: Any, request: Request, roomy: bool) -> tuple[int, int]:
    """Return how many samples and features to fit, or refuse."""
    (n, p), word = matrix.shape, 4 if getattr(matrix, "dtype", np.float32) == np.float32 else 8
    count = min(request.top or TOP, p)
    large = not memory.fits(request.need((n, count), word)) or (
        n * count > _MOST_CELLS and not roomy
    )
    may_sketch = request.may_sketch and (is_lazy(matrix) or count <= TOP)
    rows = min(n, _sketch_size(matrix)) if large and may_sketch else n
    size = request.need((rows, count), word)
    memory.require(
        size, f"Fitting {rows:,} x {count:,} cells in this mode", fewer_features(count, size)
    )
    return rows, count


def _notes(request: Request, shape: tuple[int, ...], kept: tuple[int, ...]) -> list[str]:
    notes = []
    if kept[1] < shape[1]:
        kind = "abundant" if request.compositional else "informative"
        notes.append(
            f"the {kept[1]:,} most {kind} of {shape[1]:,} features are kept"
            + ", and proportions are of their total" * request.compositional
            + ", since the table is too large to fit whole; top sets the number" * (not request.top)
        )
    if kept[0] < shape[0]:
        notes.append(
            f"the problem, its certificate and the figures cover a sketch of {kept[0]:,} of the "
            f"{shape[0]:,} samples, in which rare types are over-represented; every other sample "
            "takes the nearest cluster"
        )
    return notes


def _part(given: Given, request: Request, size: int, count: int) -> Taken:
    (n, p), passes = given.shape, Passes.over(given.matrix, request.threads, request.progress)
    about = given.about[0]
    design = checked_design(request.covariates, naming.roll(n, given.names[0]), about)
    rows: Array = np.arange(n)
    rest = Rest(passes, about, design) if size < n else None
    if rest:
        rows, matrix = sketched(passes, size, _stored_width(given.matrix))
        passes, design = passes._replace(matrix=matrix), design and design.of_samples(rows)
    if count == p and (request.compositional or not rest):
        picked, matrix = top.Picked(np.arange(p)), loaded(passes)
    else:
        picked = (top.abundant if request.compositional else top.informative)(passes, count)
        matrix = top.gathered(passes, picked.features)
    first, second = (
        Kept(positions, given.shape[axis], given.names[axis])
        if rest or len(positions) < given.shape[axis]
        else None
        for axis, positions in enumerate((rows, picked.features))
    )
    table = as_table(given.part(matrix, rows, picked.features))
    table = table._replace(kept=(first, second), totals=picked.totals)
    known = request.transformed and picked.sample is not None
    steps = transform.automatic_steps(np.asarray(picked.sample)) if known else None
    notes = _notes(request, given.shape, table.shape)
    return Taken(Intake(table, design, picked.normalisation, steps), tuple(notes), rest)


def _without_blanks(table: Table) -> tuple[Table, tuple[str, ...]]:
    """Leave out the features that were never measured, which no cluster could claim."""
    values, names = table.cells, table.column_names
    if not isinstance(values, np.ndarray):  # compressed rows have no missing cell
        return table, ()
    if not np.isnan(values[0]).any() or not (blank := np.isnan(values).all(axis=0)).any():
        return table, ()
    kept, first = np.flatnonzero(~blank), table.name(1, int(blank.argmax()))
    table = table._replace(
        cells=values.take(kept, 1),
        column_names=None if names is None else names.take(kept),
        kept=(None, Kept(kept, values.shape[1], names)),
    )
    return table, (f"{blank.sum():,} features are wholly missing and left out, such as {first}",)


def _within(intake: Intake, outer: Kept) -> Intake:
    """Restate positions among the prevalent features as positions among all."""
    table, normalisation = intake.table, intake.normalisation
    kept = outer._replace(positions=outer.positions[table.positions(1)])
    if normalisation and (depth := normalisation.scale.depth):
        shares = np.bincount(outer.positions, depth.shares, outer.size)
        depth = depth._replace(shares=shares, anchors=outer.positions[depth.anchors])
        normalisation = normalisation._replace(scale=normalisation.scale._replace(depth=depth))
    return intake._replace(
        table=table._replace(kept=(table.kept[0], kept)), normalisation=normalisation
    )


def taken(X: Any, request: Request) -> Taken:
    """X has been `opened`. Taxa are summed first, then filtered, and only then cut to the `top`."""
    if request.rank is None and not request.min_prevalence:
        return _sized(X, request)
    given, summed, outer, history = as_given(X), None, None, []
    if request.rank is not None:
        given, summed, done = taxa.at_rank(given, request.rank)
        history.append(done)
    if share := request.min_prevalence:
        (n, p), names = given.shape, given.names[1]
        given, kept = taxa.prevalent(given, share)
        outer = Kept(kept, p, names) if len(kept) < p else None
        history.append(
            f"{len(kept):,} of {p:,} features, those present in at least "
            f"{100 * share:.3g}% of the {n:,} samples, were kept"
            + ", and proportions are of their total"
            * request.compositional
        )
    intake, notes, _ = _sized(given, request._replace(may_sketch=False))
    intake = _within(intake, outer) if outer else intake
    table = intake.table._replace(summed=summed, history=tuple(history))
    return Taken(intake._replace(table=table), (*history, *notes))


def _sized(X: Any, request: Request) -> Taken:
    shape = getattr(X, "shape", ())
    roomy = len(shape) != 2 or memory.fits(_ROOMY * math.prod(shape))
    blank = is_sparse(matrix := getattr(X, "matrix", X)) and not matrix.nnz
    if (
        isinstance(matrix, np.ndarray) and 0 in matrix.strides
    ):  # it takes no memory until it is read
        memory.require(matrix.nbytes, f"This broadcast array of shape {matrix.shape}")
    if request.top or not (roomy or blank or request.fixed):
        given = as_given(X)
        if request.fixed and (request.top or 0) < given.shape[1]:
            raise ValueError(
                f"{request.fixed} is about all the features, so top cannot leave any out. "
                "Give only one of the two."
            )
        if 0 not in given.shape and (plan := _plan(given.matrix, request, roomy)) != given.shape:
            return _part(given, request, *plan)
    if isinstance(X, Given) and is_lazy(X.matrix) and roomy:
        X = X._replace(matrix=loaded(Passes(X.matrix, request.threads, request.progress)))
    table, notes = _without_blanks(as_table(X, whole=bool(request.fixed)))
    if isinstance(table.cells, np.ndarray):
        taxa.warn_if_stacked(table.column_names, table.cells)
    return Taken(Intake(table, checked_design(request.covariates, table)), notes)
