"""Automatic grids of gammas."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ..._base.messages import Progress
from ..._base.typing import FixedGammas, Gamma
from ..model import Model
from .search import Search, Trial

_READABLE = 60  # clusters


def sweep(search: Search, fixed: FixedGammas, size: int, finest: float = 0.2) -> list[Trial]:
    """Return `size` trials from no fusion to full fusion, densest where the clusters change.

    The gammas that are not held move together. Trials are at least `finest` apart in log gamma.
    """
    axes = [axis for axis in (0, 1) if fixed[axis] is None]

    def at(value: float) -> Trial:
        first, second = (value if gamma is None else gamma for gamma in fixed)
        return search.at((first, second))

    def position(trial: Trial) -> float:
        return trial.gamma[axes[0]]

    def change(low: Trial, high: Trial) -> float:
        merges = sum(abs(math.log(low.counts[axis] / high.counts[axis])) for axis in axes)
        width = math.log(position(high) / position(low))
        return (merges + finest / 2) * width**0.5 if width > finest else width * finest / 20

    trials = [at(min((value for axis in axes if (value := search.onset(axis))), default=1.0))]
    while any(trials[0].counts[axis] < search.most[axis] for axis in axes) and len(trials) < 12:
        trials.insert(0, at(position(trials[0]) / 3))
    trials.insert(
        0, at(position(trials[0]) / 1.5)
    )  # clear of the first fusion, and below, the last
    while any(trials[-1].counts[axis] > search.fewest[axis] for axis in axes) and len(trials) < 100:
        trials.append(at(position(trials[-1]) * 3))
    trials.append(at(position(trials[-1]) * 1.5))
    while len(trials) < 1.3 * size:
        index = max(range(len(trials) - 1), key=lambda i: change(trials[i], trials[i + 1]))
        trials.insert(
            index + 1, at(math.sqrt(position(trials[index]) * position(trials[index + 1])))
        )
    while len(trials) > size:
        del trials[
            min(range(1, len(trials) - 1), key=lambda i: change(trials[i - 1], trials[i + 1]))
        ]
    return trials


def for_path(model: Model, progress: Progress, fixed: FixedGammas, size: int) -> list[Gamma]:
    """Return `size` gammas from no fusion to full fusion.

    On a checkerboard, all the clusters can form within a percent of gamma, and nothing changes
    after that. The gammas that would repeat a partition go below the first fusion instead, where
    they show the estimate shrinking from the data to the blocks.
    """
    search = Search(model, progress)
    search.tighten()
    trials = sweep(search, fixed, size, finest=0.02)
    if model.refitted:  # a refit does not shrink
        return [trial.gamma for trial in trials]
    runs = [list(run) for _, run in itertools.groupby(trials, lambda trial: trial.counts)]
    kept = [run[len(run) // 2] for run in runs[:-1]] + trials[-1:]
    count, lowest = size - len(kept) + 1, kept[0].gamma
    shares = np.arange(1, count) / count
    below = [
        (
            lowest[0] * (share if fixed[0] is None else 1.0),
            lowest[1] * (share if fixed[1] is None else 1.0),
        )
        for share in shares.tolist()
    ]
    return below + [trial.gamma for trial in kept]


def _levels(model: Model, axis: int, size: int) -> list[float]:
    """Return gammas of a default axis: for its own level, and for others of real clusters."""
    assert model.clusterings is not None
    clustering = model.clusterings[axis]
    finest = max(min(clustering.finest, _READABLE), clustering.n_clusters)
    counts = {
        clustering.n_clusters,
        *clustering.others,
        *np.geomspace(1, finest, size - 1).round().astype(int),
    }
    return sorted(clustering.gamma_for(int(count)) for count in counts)


def _plateaus(search: Search, axis: int, size: int) -> list[float]:
    """Return a gamma from each of the longest stretches over which the cluster count holds."""
    tried = sweep(search, (0.0, None) if axis else (None, 0.0), (2 if search.enough else 4) * size)
    stretches = [
        (count, [trial.gamma[axis] for trial in trials])
        for count, trials in itertools.groupby(tried, lambda trial: trial.counts[axis])
    ]
    stretches.sort(key=lambda stretch: (stretch[1][0] / stretch[1][-1], -stretch[1][0]))
    return sorted({math.sqrt(v[0] * min(v[-1], 6 * v[0])) for _, v in stretches[:size]})


def automatic(
    model: Model, search: Search, fixed: FixedGammas, shared: bool, size: int
) -> list[Gamma]:
    """Return candidates for one shared gamma, or about size x size pairs."""
    if shared:
        return [trial.gamma for trial in sweep(search, fixed, 4 * size)]

    def values(axis: int) -> list[float]:
        if (value := fixed[axis]) is not None:
            return [value]
        return (
            _levels(model, axis, size) if axis in model.refitted else _plateaus(search, axis, size)
        )

    rows, columns = values(0), values(1)
    # Back and forth, so that each fit starts from its neighbour.
    return [(g1, g2) for i, g1 in enumerate(rows) for g2 in columns[:: -1 if i % 2 else 1]]
