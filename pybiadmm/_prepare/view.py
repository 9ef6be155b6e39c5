"""The one view of a table: stabilised, complete, adjusted and screened.

The clusters, the findings and the figures all come from it. The convex problem does not.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.typing import Array
from . import absence
from .adjust import Design
from .screen import Moments, Screen, screened
from .stabilise import Scale, stabilised


class View(NamedTuple):
    values: Array  # (n, p), which may be the table's own array
    scale: Scale
    screen: Screen
    holes: Array | None  # the cells that were not measured
    guessed: (
        Array | None
    )  # for each cell, from 0 to 1; a hole that shows absence is less of a guess
    absence: str  # a pattern in the holes was "used" or "ignored"; "" if they have none
    design: Design | None
    effects: Array | None  # (k, p) what the design took out

    @property
    def lost(self) -> int:
        """The samples' degrees of freedom that centring and adjusting take."""
        return 1 + (self.design.basis.shape[1] if self.design else 0)

    def seen(self, axis: int) -> Array:
        """Return the share of each row, or of each column, that was not guessed."""
        if self.guessed is None:
            return np.ones(self.values.shape[axis])
        return np.maximum(1 - self.guessed.mean(axis=1 - axis, dtype=float), 1e-3)

    def noise_floor(self, usual: Array) -> Array:
        """Hold rare features to the `usual` variance of commoner ones, if they are counted.

        Their own looks small only because they are mostly zero.
        """
        if not (self.scale.counts or self.scale.root):
            return usual
        falling, floor = np.argsort(-self.screen.means), np.empty(len(usual))
        floor[falling] = np.maximum.accumulate(usual[falling])
        return floor

    def correlations(self, directions: Array) -> Array:
        """Return the features' (p, k) correlations with centred directions of unit length."""
        products = (directions.T @ self.values).T
        products -= np.outer(self.screen.means, directions.sum(axis=0))  # what rounding left
        lengths = self.screen.spreads * len(directions) ** 0.5
        products /= np.where(lengths > 0, lengths, np.inf)[:, None]
        return products

    def scaled(self, features: Array, dtype: type = float) -> Array:
        """Return these features' z-scores."""
        means, spreads = self.screen.means[features], self.screen.spreads[features]
        out: Array = np.empty((len(self.values), len(features)), dtype)
        for start in range(0, len(out), step := 50_000 // max(len(features), 1) + 1):
            part = self.values[start : start + step].take(features, 1) - means
            out[start : start + step] = part / np.where(spreads > 0, spreads, np.inf)
        return out

    def title(self) -> str:
        adjusted = f", adjusted for {' and '.join(self.design.names)}" if self.design else ""
        return self.scale.title() + adjusted


def _complete(values: Array, scale: Scale) -> tuple[Array, Array | None, Array | None, str]:
    """Return the filled values, the holes, how far each was guessed, and the holes' role."""
    if scale.dropouts:  # a feature that is never measured stays as zeros
        values[(values == 0) & (values > 0).any(axis=0)] = np.nan
    if not np.isnan(values.sum()):
        return values, None, None, ""
    holes = np.isnan(values)
    shared, limited = absence.shared_part(holes), absence.follows_level(values, holes)
    intensities = scale.depth is not None and not scale.counts
    if limited:
        shared = limited * holes if shared is None else limited + (1 - limited) * shared
    elif shared is None or not intensities:
        role = "" if shared is None else "ignored"
        return absence.filled(values, holes, None), holes, holes, role
    return absence.filled(values, holes, shared), holes, holes * (1 - shared), "used"


def view_of(data: Array, compositional: bool, design: Design | None = None) -> View:
    scale, values = stabilised(data, compositional)
    values, holes, guessed, role = _complete(values, scale)
    effects = None
    if design is not None:
        values = values - design.basis @ (effects := design.effects(values))
    return View(values, scale, screened(Moments.of(values)), holes, guessed, role, design, effects)
