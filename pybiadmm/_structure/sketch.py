"""Draw, from a table of very many samples, a part in which rare types are well represented."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.labels import closest
from .._base.spectrum import MAX_RANK, directions
from .._base.typing import Array
from .._prepare import compressed, top
from .._prepare.chunks import Passes
from .._prepare.stabilise import Scale, stabilised
from .regions import Regions

_FEATURES = 2000  # in which the regions are found


class _Map(NamedTuple):
    """Places any sample among the components of a uniform pilot sample."""

    scale: Scale
    means: Array  # (p,)
    features: Array
    directions: Array

    def points(self, block: Any) -> tuple[Array, Array]:
        """Return the rows' coordinates, and for each a number that looks random."""
        seen = compressed.on_scale(block, self.scale, compressed.depths(block, self.scale.depth)[1])
        if (holes := np.isnan(seen.data)).any():
            seen.data[holes] = self.means[seen.indices[holes]]
        points = seen[:, self.features] @ self.directions
        points -= self.means[self.features] @ self.directions
        keys = seen @ np.sqrt(np.abs(self.means)) / (np.abs(self.means).sum() ** 1.5 or 1.0)
        return points, np.where(keys == 0, 1.0, top.scrambled(keys * len(self.means) ** 0.5))


def _map_of(pilot: Any, threads: int) -> _Map:
    sample = pilot[: top.dense_rows(pilot.shape[1])].toarray().astype(float)
    scale = stabilised(sample, False)[0]
    screen, _, sizes = top.screen_of(Passes(pilot, threads, False), scale)
    features = np.sort(screen.top(_FEATURES))
    dense = compressed.on_scale(pilot, scale, sizes)[:, features].astype(np.float32).toarray()
    dense -= screen.means[features].astype(np.float32)
    found = directions(np.nan_to_num(dense, copy=False), MAX_RANK, threads)
    return _Map(scale, screen.means, features, np.ascontiguousarray(found, float))


class _Draw(NamedTuple):
    map: _Map
    means: Array  # of the regions
    chances: Array

    def of(self, block: Any, start: int) -> tuple[Array, Any]:
        points, keys = self.map.points(block)
        rows = np.flatnonzero(keys < self.chances[closest(points, self.means)])
        return start + rows, block[rows]


def sketched(passes: Passes, count: int) -> tuple[Array, Any]:
    """Return the positions of up to about `count` rows, and those rows. It takes two passes."""
    from scipy import sparse

    pilot = top.some_rows(passes, count)
    regions = Regions.of((places := _map_of(pilot, passes.threads)).points(pilot)[0])
    draw = _Draw(places, regions.means, regions.chances(count / passes.matrix.shape[0]))
    rows, parts = zip(*passes(draw.of, "Sketching"), strict=True)
    if not 1 < len(positions := np.concatenate(rows)) <= 3 * count:
        raise ValueError(
            "Nearly all rows of X are empty or copies of a few, so no sketch can be drawn from "
            "them. Drop those rows."
        )
    return positions, sparse.vstack(parts, "csr")
