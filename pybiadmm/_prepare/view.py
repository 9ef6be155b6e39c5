"""The table as the search for structure sees it: complete, and with noise of about one size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.typing import Array
from . import scale
from .missing import completed


class View(NamedTuple):
    values: Array
    seen: tuple[Array, Array]  # the share of each row, and of each column, that was not imputed

    def of_features(self, kept: Array | slice) -> View:
        return View(self.values[:, kept], (self.seen[0], self.seen[1][kept]))


def view_of(data: Array, compositional: bool) -> View:
    holes = np.isnan(data)
    seen = 1 - holes.mean(axis=1), 1 - holes.mean(axis=0)
    values = scale.evened(data) if compositional else scale.stabilised(data, scale.kind_of(data))
    return View(completed(values), seen)


def remarks(data: Array, prepared: bool) -> tuple[list[str], str | None]:
    """Return what a fit's notes should say of its table, and a warning if one is due."""
    kind = scale.kind_of(data)
    notes = [
        f"clusters were sought on a log scale{', at equal depth' * kind.depth}, since the values "
        "look like raw counts or intensities"
    ] * kind.raw
    if prepared:
        return notes, None
    if scale.has_mixed_units(data, kind):
        return notes, (
            "The features of X differ so much in spread that a few rule the fit. If their units "
            "differ, use transform='standardize' (--transform standardize)."
        )
    if kind.raw:
        return notes, (
            "X looks like raw counts or intensities, so a few large features rule the estimate. "
            "transform='auto' (--transform auto) prepares it; for abundances, use compositional."
        )
    if scale.has_baselines(data):
        notes.append("features differ mostly in level; transform='center' groups them by pattern")
    return notes, None
