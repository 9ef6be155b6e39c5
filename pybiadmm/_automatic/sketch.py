"""Draw, from a table of very many samples, a part in which rare types are well represented."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.labels import closest, group_means
from .._base.neighbors import nearest
from .._base.typing import Array
from .._prepare import compressed, top
from .._prepare.chunks import Passes
from .._prepare.stabilise import Scale, stabilised
from .axis import spread_over_distances
from .constants import MOST_SAMPLES
from .convex_path import ConvexPath
from .neighbor_weights import neighbor_count, neighbor_weights
from .single_cells import Projection

_PILOT = 5  # sketches' worth of rows, among which a rare type stands above the noise
_PILOT_ENTRIES = 100_000_000
_SMALLEST = 10  # members of a stratum, among the pilot's points
_EQUAL = 0.5  # the part of the sketch that the strata share equally; the rest goes by their sizes


class _Map(NamedTuple):
    """Places any sample among the components of a uniform pilot sample."""

    scale: Scale
    means: Array  # (p,)
    projection: Projection

    def points(self, block: Any) -> tuple[Array, Array]:
        """Return the rows' coordinates, and for each a number that looks random."""
        seen = compressed.on_scale(block, self.scale, compressed.depths(block, self.scale.depth)[1])
        if (missing := np.isnan(seen.data)).any():
            seen.data[missing] = self.means[seen.indices[missing]]
        points = self.projection.points(seen)
        keys = seen @ np.sqrt(np.abs(self.means)) / (np.abs(self.means).sum() ** 1.5 or 1.0)
        return points, np.where(keys == 0, 1.0, top.scrambled(keys * len(self.means) ** 0.5))


def _map_of(pilot: Any, threads: int) -> tuple[_Map, Array]:
    """Also return the pilot's own points."""
    sample = pilot[: top.dense_rows(pilot.shape[1])].toarray().astype(float)
    scale = stabilised(sample, False)[0]
    screen, _, sizes = top.screen_of(Passes(pilot, threads, False), scale)
    seen = compressed.on_scale(pilot, scale, sizes)
    projection = Projection.of(seen, screen, threads)
    return _Map(scale, screen.means, projection), projection.points(seen, threads)


def _strata(points: Array, threads: int) -> Array:
    """Return the means of the clusters at the finest level of the points' convex path."""
    points = np.unique(points[spread_over_distances(points, MOST_SAMPLES)], axis=0)
    near = nearest(points, neighbor_count(len(points)), threads, exact=False)
    path = ConvexPath(points, neighbor_weights(points, near))
    level = next(path.levels(_SMALLEST), None) or path.one_cluster(_SMALLEST)
    return group_means(points, level.labels)


def _chances(points: Array, means: Array, fraction: float) -> Array:
    """Return the share to take of each stratum, so as to take at most `fraction` of all."""
    shares = np.bincount(closest(points, means), minlength=len(means)) / len(points)
    equal = 1 / np.maximum(shares * np.count_nonzero(shares), 1e-9)
    return np.minimum(fraction * (1 - _EQUAL + _EQUAL * equal), 1.0)


class _Draw(NamedTuple):
    map: _Map
    means: Array  # of the strata
    chances: Array

    def of(self, block: Any, start: int) -> tuple[Array, Any]:
        points, keys = self.map.points(block)
        rows = np.flatnonzero(keys < self.chances[closest(points, self.means)])
        return start + rows, block[rows]


def sketched(passes: Passes, count: int, width: float) -> tuple[Array, Any]:
    """Return the positions of up to about `count` rows, and those rows, in two passes.

    A row stores about `width` entries.
    """
    from scipy import sparse

    size = max(count, min(_PILOT * count, int(_PILOT_ENTRIES / width)))
    places, points = _map_of(top.some_rows(passes, size), passes.threads)
    means = _strata(points, passes.threads)
    draw = _Draw(places, means, _chances(points, means, count / passes.matrix.shape[0]))
    rows, parts = zip(*passes(draw.of, "Sketching"), strict=True)
    if not 1 < len(positions := np.concatenate(rows)) <= 3 * count:
        raise ValueError(
            "Nearly all rows of X are empty or copies of a few, so no sketch can be drawn from "
            "them. Drop those rows."
        )
    return positions, sparse.vstack(parts, "csr")
