"""The steps that `transform=` applies to a table, kept so that new samples can take them too."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.messages import warn
from .._base.typing import Array
from . import scale
from .adjust import Design
from .chunks import Passes
from .missing import completed
from .normalise import Normalisation
from .sparse_entries import SparseEntries, as_entries
from .table import Table, as_proportions

STEPS = ("depth", "log", "center", "standardize")


class Step(NamedTuple):
    """One step, with what it learnt from the table that was fitted."""

    name: str
    shift: Array  # (p,) what is subtracted; for "depth", each feature's usual share
    unit: Array  # what is divided by; for "depth", the total that each sample gets


def _learn(name: str, table: Table, pseudocount: float) -> Step:
    values = np.asarray(table.values, float)
    if name == "depth":
        positive = np.maximum(values, 0.0)
        shares = scale.usual_shares(positive)
        totals = scale.depths(positive, shares) if table.totals is None else table.totals
        return Step(name, shares, np.array(np.median(totals)))
    if name == "log":
        return Step(name, np.zeros(values.shape[1]), np.array(pseudocount))
    means, spreads = np.nanmean(values, axis=0), np.ones(values.shape[1])
    if name == "standardize":
        spreads = np.nanstd(values, axis=0)
        spreads[spreads <= 1e-13 * np.abs(means)] = 1.0  # a constant feature becomes zero
    return Step(name, means, spreads)


def _apply(step: Step, table: Table) -> Table:
    values = table.values
    if step.name in ("center", "standardize"):
        return table._replace(entries=(values - step.shift) / step.unit)
    if -values[values < 0].sum() > scale.NEGATIVE_SHARE * values[values > 0].sum():
        raise ValueError(
            f"X is negative in {table.entry(values < 0)} and elsewhere, so it holds no counts or "
            f"intensities. Leave {step.name!r} out of transform, or put it before centring."
        )
    if (negative := values < 0).any():
        warn(
            f"{negative.sum():,} negative entries, the first in {table.entry(negative)}, were "
            "taken "
            f"as zero for the transform's step {step.name!r}."
        )
    values = np.maximum(values, 0.0)
    if step.name == "log":
        values /= step.unit
        return table._replace(entries=np.log1p(values, out=values))
    totals = scale.depths(values, step.shift) if table.totals is None else table.totals
    if (totals == 0).any():
        raise ValueError(
            f"Sample {table.name(0, int(np.argmin(totals)))} has no reads, so it has no depth. "
            "Drop it (--drop-empty), or name the steps of transform without 'depth'."
        )
    values *= (step.unit / totals)[:, None]
    return table._replace(entries=values)


def _stepped(step: Step, table: Table) -> Table:
    """The totals over features that were left out hold only for the table as it came."""
    return _apply(step, table._replace(entries=np.asarray(table.values, float)))._replace(
        totals=None
    )


def applied(steps: tuple[Step, ...], table: Table) -> Table:
    """Put new samples through the steps that a fit took."""
    for step in steps:
        table = _stepped(step, table)
    return table


def _pseudocount(values: Array) -> float:
    """Return 1, unless the values are proportions, which adding 1 would swamp."""
    if not 0 < np.nanmax(values) <= 1:
        return 1.0
    return float(np.quantile(values[values > 0], scale.PSEUDOCOUNT))


def checked_steps(transform: Any, compositional: bool) -> tuple[str, ...] | str:
    """Return "auto", or the names of the steps."""
    if transform is None:
        return ()
    if isinstance(transform, str) and transform == "auto":
        return () if compositional else "auto"
    listed = transform if np.iterable(transform) and not isinstance(transform, str) else [transform]
    names = tuple(checks.choice(name, "transform, if not 'auto',", STEPS) for name in listed)
    if len(set(names)) < len(names):
        raise ValueError(f"transform names a step twice: {', '.join(names)}.")
    if compositional and names:
        raise ValueError(
            "compositional turns each sample into proportions, which a transform would undo. "
            "Give only one of the two."
        )
    return names


def automatic_steps(values: Array) -> tuple[str, ...]:
    """Return the steps that the data call for."""
    kind = scale.kind_of(values)
    if scale.has_mixed_units(values, kind):
        return ("standardize",)
    if kind.raw:
        return ("depth", "log", "center")[not kind.depth :]
    return ("center",) * (not kind.presence and scale.has_baselines(values))


def transformed(table: Table, names: tuple[str, ...]) -> tuple[Table, tuple[Step, ...]]:
    """Take the named steps in order."""
    steps, given = list[Step](), table.values
    for name in names:
        steps.append(_learn(name, table, _pseudocount(given) if name == "log" else 1.0))
        table = _stepped(steps[-1], table)
    return table, tuple(steps)


class Source(NamedTuple):
    """What the normalised table is made from.

    That is X as it came, also under the automatic transform, which so never changes the clusters.
    Steps that the caller chose state a scale, and the normalised table starts from their result.
    """

    entries: Array | SparseEntries
    stepped: bool = True  # whether the fit's steps, if any, lead to `values`
    design: Design | None = None
    normalisation: Normalisation | None = None  # from all the features, if some are left out

    @property
    def values(self) -> Array:
        return as_entries(self.entries).dense

    def least(self) -> float:
        """Return the lowest measured value. Compressed rows always have zeros, and none below."""
        return 0.0 if isinstance(self.entries, SparseEntries) else float(np.nanmin(self.entries))

    def part(self, rows: Array, columns: Array) -> Source:
        design = self.design and self.design.of_samples(rows)
        normalisation = self.normalisation and self.normalisation.part(rows, columns)
        return Source(self.values[np.ix_(rows, columns)], self.stepped, design, normalisation)


class Unsketched(NamedTuple):
    """The table that a sketch was drawn from."""

    passes: Passes
    about: Any  # a DataFrame of all its samples, or None
    design: Design | None


class Intake(NamedTuple):
    """The table to fit, and what the whole of X showed if this is only a part of it."""

    table: Table
    design: Design | None = None
    normalisation: Normalisation | None = None
    steps: tuple[str, ...] | None = None  # that the automatic transform takes
    notes: tuple[str, ...] = ()
    rest: Unsketched | None = None

    def after(self, step: str) -> Intake:
        """Record a step, for the notes and for the methods."""
        table = self.table._replace(history=(*self.table.history, step))
        return self._replace(table=table, notes=(*self.notes, step))


def prepared(
    intake: Intake, names: tuple[str, ...] | str, compositional: bool
) -> tuple[Table, tuple[Step, ...], Source]:
    """Return the table to solve, the steps that made it, and the normalised table's source."""
    table, design, normalisation, automatic = intake[:4]
    if compositional:
        table = as_proportions(table)
    if not names:
        return table, (), Source(table.entries, True, design, normalisation)
    automatic = automatic_steps(table.values) if automatic is None else automatic
    names = automatic if isinstance(names, str) else names
    solved, taken = transformed(table, names)
    source = Source(table.values, False, design, normalisation)
    source = source if names == automatic else Source(solved.values, True, design)
    if design is not None:
        effects = design.effects(completed(solved.values))
        solved = solved._replace(entries=design.without(effects, np.asarray(solved.values, float)))
    return solved._replace(totals=table.totals), taken, source
