"""Automatic grids of gammas."""

from __future__ import annotations

import itertools
import math

import numpy as np

from .._base.progress import Progress
from .._base.typing import Gamma
from .._weights.model import Model
from .search import Search, Trial, moved
from .structure import Held


def sweep(search: Search, held: Held, size: int) -> list[Trial]:
    """Return `size` trials from no fusion to full fusion, densest where the clusters change.

    The gammas that are not held move together.
    """
    axes = [axis for axis in (0, 1) if held[axis] is None]

    def at(value: float) -> Trial:
        first, second = (value if gamma is None else gamma for gamma in held)
        return search.at((first, second))

    def position(trial: Trial) -> float:
        return trial.gamma[axes[0]]

    def change(low: Trial, high: Trial) -> float:
        merges = sum(abs(math.log(low.counts[axis] / high.counts[axis])) for axis in axes)
        width = math.log(position(high) / position(low))
        return (merges + 0.1) * width**0.5 if width > 0.2 else width / 100  # no finer than that

    line = [at(min((value for axis in axes if (value := search.onset(axis))), default=1.0))]
    while any(line[0].counts[axis] < search.most[axis] for axis in axes) and len(line) < 12:
        line.insert(0, at(position(line[0]) / 3))
    line.insert(0, at(position(line[0]) / 1.5))  # clear of the first fusion, and below, the last
    while any(line[-1].counts[axis] > search.fewest[axis] for axis in axes) and len(line) < 100:
        line.append(at(position(line[-1]) * 3))
    line.append(at(position(line[-1]) * 1.5))
    while len(line) < 1.3 * size:
        index = max(range(len(line) - 1), key=lambda i: change(line[i], line[i + 1]))
        line.insert(index + 1, at(math.sqrt(position(line[index]) * position(line[index + 1]))))
    while len(line) > size:
        del line[min(range(1, len(line) - 1), key=lambda i: change(line[i - 1], line[i + 1]))]
    return line


def for_path(model: Model, progress: Progress, held: Held, size: int) -> list[Gamma]:
    """Return `size` gammas from no fusion to full fusion.

    The default weights say where they fuse, so only the two ends need trying.
    """
    axes, search = [axis for axis in (0, 1) if held[axis] is None], Search(model, progress)
    moving = [axis for axis in axes if len(model.problem.graph(axis).weights)]
    shaped = [own for axis in moving if (own := model.shaped[axis])]
    if not moving or size < 4 or len(shaped) < len(moving):
        return [trial.gamma for trial in sweep(search, held, size)]

    def pair(value: float) -> Gamma:
        first, second = (float(value) if gamma is None else gamma for gamma in held)
        return first, second

    def end(value: float, step: float, counts: list[int]) -> float:
        for _ in range(12):
            found = search.at(pair(value)).counts
            if all(found[axis] == counts[axis] for axis in moving):
                break
            value *= step
        return value * step**0.25

    spans = np.array([own.spans() for own in shaped])
    low, high = end(spans[:, 0].min(), 1 / 4, search.most), end(spans[:, 3].max(), 4, search.fewest)
    fused = spans[:, 1].max()
    within = np.geomspace(spans[:, 0].min(), fused, size // 2)[1:]
    between = np.geomspace(max(spans[:, 2].min(), 2 * fused), high, size - size // 2)
    return [pair(value) for value in (low, *within, *between)]


def _plateaus(search: Search, axis: int, size: int, shaped_for: float | None) -> list[float]:
    """Return a gamma from each of the longest stretches over which the cluster count holds.

    The clusters that the weights were shaped for get their own gamma, which is far from a change.
    """
    line = sweep(search, (0.0, None) if axis else (None, 0.0), (2 if search.enough else 4) * size)
    stretches = [
        (count, [trial.gamma[axis] for trial in trials])
        for count, trials in itertools.groupby(line, lambda trial: trial.counts[axis])
    ]
    stretches.sort(key=lambda stretch: (stretch[1][0] / stretch[1][-1], -stretch[1][0]))
    aim = shaped_for and search.at(moved((0.0, 0.0), axis, shaped_for)).counts[axis]
    values = [
        shaped_for if shaped_for and count == aim else math.sqrt(v[0] * min(v[-1], 6 * v[0]))
        for count, v in stretches[:size]
    ]
    return sorted(set(values))


def automatic(search: Search, held: Held, computed: Held, shared: bool, size: int) -> list[Gamma]:
    """Return candidates for one shared gamma, or up to size x size pairs."""
    if shared:
        return [trial.gamma for trial in sweep(search, held, 4 * size)]
    rows, columns = (
        _plateaus(search, axis, size, computed[axis]) if value is None else [value]
        for axis, value in enumerate(held)
    )
    # Back and forth, so that each fit starts from its neighbour.
    return [(g1, g2) for i, g1 in enumerate(rows) for g2 in columns[:: -1 if i % 2 else 1]]
