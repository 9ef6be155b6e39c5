"""From X to the problem: of all of it, of its informative features, or of a sketch of those."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._automatic.constants import MOST_SAMPLES
from .._automatic.sketch import sketched
from .._base import memory
from .._base.blas import serial_blas
from .._base.typing import Array
from .._io.opening import opened
from .._prepare import naming, size_factors, taxa, top, transform
from .._prepare.adjust import checked_design
from .._prepare.chunks import Passes, is_lazy, is_sparse, loaded
from .._prepare.containers import Given
from .._prepare.table import Kept, Table, as_given, as_table
from .._prepare.transform import Intake, Unsketched, prepared
from .._problem import terms
from .._problem.spec import Spec
from .._problem.tree_weights import TreeWeights
from .._problem.weights import checked_rule
from .arguments import Arguments

TOP = 2000  # features that are kept of a table that is too large
SKETCH = 20_000  # samples, at most
_ROOMY = 72  # bytes for each entry of a whole table, which leave room for any reading of its fit
_MOST_ENTRIES = 250_000_000  # of the kept features; more are fitted through a sketch
_SKETCH_ENTRIES = 150_000_000  # that a sketch of whole rows may store


def _fewer_features(count: int, size: float) -> str:
    """Advise on a fit that takes `size` bytes with `count` features."""
    fitting = int(0.7 * count * max(memory.available(), 0) / size)
    fitting -= fitting % 10 ** max(len(str(fitting)) - 2, 0)
    if fitting < 2:
        return "Keep fewer samples."
    return f"Keep fewer features: top={fitting} (--top {fitting}) would fit."


def _stored_width(matrix: Any) -> float:
    """Return the number of entries that a row stores; a guess, for a sparse Dask array."""
    n, p = matrix.shape
    usual = n * p // (10 if is_sparse(getattr(matrix, "_meta", None)) else 1)
    return max((matrix.nnz if is_sparse(matrix) else getattr(matrix, "entries", usual)) / n, 1.0)


def _sketch_size(matrix: Any) -> int:
    return min(SKETCH, max(int(_SKETCH_ENTRIES / _stored_width(matrix)), SKETCH // 5))


def _plan(matrix: Any, arguments: Arguments, roomy: bool, may_sketch: bool) -> tuple[int, int]:
    """Return how many samples and features to fit, or refuse."""
    (n, p), word = matrix.shape, 4 if getattr(matrix, "dtype", np.float32) == np.float32 else 8
    count = min(arguments.top or TOP, p)
    large = not memory.fits(arguments.bytes_with_table((n, count), word)) or (
        n * count > _MOST_ENTRIES and not roomy
    )
    may_sketch = may_sketch and (is_lazy(matrix) or count <= TOP)
    rows = min(n, _sketch_size(matrix)) if large and may_sketch else n
    size = arguments.bytes_with_table((rows, count), word)
    memory.require(
        size, f"Fitting {rows:,} x {count:,} entries in this mode", _fewer_features(count, size)
    )
    return rows, count


def _notes(arguments: Arguments, shape: tuple[int, ...], kept: tuple[int, ...]) -> list[str]:
    notes = []
    if kept[1] < shape[1]:
        kind = "abundant" if arguments.compositional else "informative"
        notes.append(
            f"the {kept[1]:,} most {kind} of {shape[1]:,} features are kept"
            + (", and proportions are of their total" if arguments.compositional else "")
            + (
                ", since the table is too large to fit whole; top sets the number"
                if not arguments.top
                else ""
            )
        )
    if kept[0] < shape[0]:
        notes.append(
            f"the problem, its certificate and the figures cover a sketch of {kept[0]:,} of the "
            f"{shape[0]:,} samples, in which rare types are over-represented; every other sample "
            "takes the nearest cluster"
        )
    return notes


def _part(given: Given, arguments: Arguments, size: int, count: int) -> Intake:
    (n, p), passes = (
        given.shape,
        Passes.over(given.matrix, arguments.settings.threads, arguments.progress),
    )
    about = given.about[0]
    design = checked_design(arguments.covariates, naming.roll(n, given.names[0]), about)
    rows: Array = np.arange(n)
    rest = Unsketched(passes, about, design) if size < n else None
    if rest:
        rows, matrix = sketched(passes, size, _stored_width(given.matrix))
        passes, design = passes._replace(matrix=matrix), design and design.of_samples(rows)
    if count == p and (arguments.compositional or not rest):
        picked, matrix = top.Picked(np.arange(p)), loaded(passes)
    else:
        picked = (top.abundant if arguments.compositional else top.informative)(passes, count)
        matrix = top.gathered(passes, picked.features)
    first, second = (
        Kept(positions, given.shape[axis], given.names[axis])
        if rest or len(positions) < given.shape[axis]
        else None
        for axis, positions in enumerate((rows, picked.features))
    )
    table = as_table(given.part(matrix, rows, picked.features))
    table = table._replace(kept=(first, second), totals=picked.totals)
    known = bool(arguments.transform) and picked.sample is not None
    steps = transform.automatic_steps(np.asarray(picked.sample)) if known else None
    notes = _notes(arguments, given.shape, table.shape)
    return Intake(table, design, picked.normalisation, steps, tuple(notes), rest)


def _without_blanks(table: Table) -> tuple[Table, tuple[str, ...]]:
    """Leave out the features that were never measured, which no cluster could claim."""
    values, names = table.entries, table.column_names
    if not isinstance(values, np.ndarray):  # compressed rows have no missing entry
        return table, ()
    if not np.isnan(values[0]).any() or not (blank := np.isnan(values).all(axis=0)).any():
        return table, ()
    kept, first = np.flatnonzero(~blank), table.name(1, int(blank.argmax()))
    table = table._replace(
        entries=values.take(kept, 1),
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


def _taken_in(X: Any, arguments: Arguments, may_sketch: bool) -> Intake:
    """X has been `opened`. Taxa are summed first, then filtered, and only then cut to the `top`."""
    if arguments.rank is None and not arguments.min_prevalence:
        return _sized(X, arguments, may_sketch)
    given, summed, outer, history = as_given(X), None, None, []
    if arguments.rank is not None:
        given, summed, done = taxa.at_rank(given, arguments.rank)
        history.append(done)
    if share := arguments.min_prevalence:
        (n, p), names = given.shape, given.names[1]
        given, kept = taxa.prevalent(given, share)
        outer = Kept(kept, p, names) if len(kept) < p else None
        history.append(
            f"{len(kept):,} of {p:,} features, those present in at least "
            f"{100 * share:.3g}% of the {n:,} samples, were kept"
            + (", and proportions are of their total" if arguments.compositional else "")
        )
    intake = _sized(given, arguments, False)
    intake = _within(intake, outer) if outer else intake
    table = intake.table._replace(summed=summed, history=tuple(history))
    return intake._replace(table=table, notes=(*history, *intake.notes))


def _sized(X: Any, arguments: Arguments, may_sketch: bool) -> Intake:
    shape = getattr(X, "shape", ())
    roomy = len(shape) != 2 or memory.fits(_ROOMY * math.prod(shape))
    blank = is_sparse(matrix := getattr(X, "matrix", X)) and not matrix.nnz
    if (
        isinstance(matrix, np.ndarray) and 0 in matrix.strides
    ):  # it takes no memory until it is read
        memory.require(matrix.nbytes, f"This broadcast array of shape {matrix.shape}")
    if arguments.top or not (roomy or blank or arguments.about_all_features()):
        given = as_given(X)
        if arguments.about_all_features() and (arguments.top or 0) < given.shape[1]:
            raise ValueError(
                f"{arguments.about_all_features()} is about all the features, so top cannot "
                "leave any out. Give only one of the two."
            )
        if (
            0 not in given.shape
            and (plan := _plan(given.matrix, arguments, roomy, may_sketch)) != given.shape
        ):
            return _part(given, arguments, *plan)
    if isinstance(X, Given) and is_lazy(X.matrix) and roomy:
        X = X._replace(
            matrix=loaded(Passes(X.matrix, arguments.settings.threads, arguments.progress))
        )
    table, notes = _without_blanks(as_table(X, whole=bool(arguments.about_all_features())))
    if isinstance(table.entries, np.ndarray):
        taxa.warn_if_stacked(table.column_names, table.entries)
    return Intake(table, checked_design(arguments.covariates, table), notes=notes)


def _check_joint_size(samples: int) -> None:
    if samples > MOST_SAMPLES:
        raise ValueError(
            f"joint=True fits up to {MOST_SAMPLES:,} samples, and this table has {samples:,}. "
            "The default fit, without joint, takes any number."
        )


def _require_memory(arguments: Arguments, table: Table) -> None:
    """Refuse a fit that cannot end, before it starts."""
    (n, p), word = table.shape, table.entries.dtype.itemsize
    if not memory.fits(size := arguments.bytes_to_fit((n, p), table.has_missing, word)):
        advice = _fewer_features(p, size + n * p * word)
        memory.require(size, f"Fitting {n:,} x {p:,} entries in this mode", advice)


def _constraints(arguments: Arguments, table: Table) -> Any:
    """A labelled B's rows are put in the order of the features, and c in that of its columns."""
    given = arguments.constraints
    if isinstance(given, tuple | list) and len(given) == 2:
        b = naming.in_order(given[0], table.column_names, "B in constraints")
        given = b, naming.in_order(given[1], getattr(b, "columns", None), "c in constraints")
    constraints = terms.linear_constraints(given, table.shape[1], arguments.compositional)
    if arguments.nonnegative and constraints is not None:
        terms.check_sign_is_feasible(constraints)
    return constraints


def specified(X: Any, arguments: Arguments, may_sketch: bool) -> tuple[Spec, Intake]:
    """Open X, take in as much of it as is to be fitted, and state the problem on that."""
    X = opened(X, arguments.reading, doubting=not arguments.has_matrix(0))
    if arguments.joint:
        _check_joint_size((*getattr(X, "shape", ()), 0)[0])
    with serial_blas(bool(arguments.top) or math.prod(getattr(X, "shape", ())) > 1e6):
        may_sketch = may_sketch and not (arguments.joint or arguments.has_matrix(0))
        intake = _taken_in(X, arguments, may_sketch)
    if arguments.joint:  # a list has no shape until it is a table
        _check_joint_size(intake.table.shape[0])
    if isinstance(X, Given):
        intake = intake._replace(notes=X.notes + intake.notes)
    if not (arguments.compositional or intake.rest):
        intake = size_factors.applied(intake)
    if isinstance(tree := arguments.weights[1], TreeWeights):
        intake = intake.after(tree._sentence())
    table, steps, source = prepared(intake, arguments.transform, arguments.compositional)
    constraints = _constraints(arguments, table)
    rows, columns = (checked_rule(arguments.weights[axis], table, axis) for axis in (0, 1))
    _require_memory(arguments, table)
    spec = Spec(
        table,
        (rows, columns),
        arguments.norm,
        arguments.compositional,
        constraints,
        arguments.nonnegative,
        arguments.sparsity,
        arguments.settings,
        source,
        steps,
        reading=arguments.reading,
        joint=arguments.joint,
    )
    return spec, intake
