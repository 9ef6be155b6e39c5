"""The depths that a container has recorded for its samples, which then replace our own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.typing import Array
from . import scale
from .normalise import Normalisation
from .stabilise import at_sizes
from .table import Table
from .transform import Intake

_EDGER = "lib.size", "norm.factors"
_OTHERS = "sizeFactor", "size_factor", "size_factors", "Size_Factor"
SAID = "each sample was divided by its recorded"


class Factors(NamedTuple):
    titles: tuple[str, ...]
    values: Array


def recorded(table: Table) -> Factors | None:
    """Return edgeR's effective library sizes, or the size factors of DESeq2, scran and others."""
    import pandas as pd

    known = table.annotations[0]
    titles = (
        _EDGER if set(_EDGER) <= set(known) else tuple(one for one in _OTHERS if one in known)[:1]
    )
    if not titles:
        return None
    columns = table.described(0)
    values = np.prod(
        [
            pd.to_numeric(pd.Series(columns.get(one, [""]), dtype=object), errors="coerce")
            for one in titles
        ],
        axis=0,
    )
    return (
        Factors(titles, values.astype(float))
        if ((values > 0) & np.isfinite(values)).all()
        else None
    )


def _is_proportional(first: Array, second: Array) -> bool:
    return bool((second > 0).all() and np.ptp(np.log(first / second)) < 1e-6)


def applied(intake: Intake) -> Intake:
    """Factors are of counts, so other values ignore them. Plain totals say nothing new."""
    table, known = intake.table, intake.normalisation
    if not table.annotations[0] or (factors := recorded(table)) is None:
        return intake
    kind = scale.kind_of(table.values)
    totals = np.nansum(table.values, axis=1, dtype=float) if table.totals is None else table.totals
    if not (kind.raw and (kind.counts or factors.titles == _EDGER)) or _is_proportional(
        factors.values, totals
    ):
        return intake
    # On the scale of the totals, new samples without factors can be compared too.
    sizes = factors.values * np.median(totals[totals > 0] / factors.values[totals > 0])
    if known and known.scale.depth:
        known = known._replace(sizes=sizes)
    else:
        known = Normalisation(at_sizes(table.values, sizes), sizes, None, None)
    said = f"{SAID} {' times '.join(factors.titles)}"
    return intake._replace(table=table._replace(totals=sizes), normalisation=known).after(said)


def were_used(table: Table) -> bool:
    return any(step.startswith(SAID) for step in table.history)


def of_new(new: Table, fitted: Table) -> Array | None:
    """Return new samples' depths, if their factors are on the fit's scale.

    Library sizes are. Size factors are relative to their own set, so they must be the same ones.
    """
    if (
        not were_used(fitted)
        or (ours := recorded(fitted)) is None
        or (theirs := recorded(new)) is None
    ):
        return None
    if theirs.titles != ours.titles or not (
        ours.titles == _EDGER or np.isin(theirs.values, ours.values).all()
    ):
        return None
    assert fitted.totals is not None
    return theirs.values * fitted.totals[0] / ours.values[0]
