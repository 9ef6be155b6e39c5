"""Bootstrap stability selection (Fang and Wang 2012), corrected for chance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from .._base import checks
from .._base.agreement import adjusted_rand
from .._base.graph import Graph
from .._base.labels import closest, group_means, renumber
from .._base.parallel import Run
from .._base.typing import Array
from .._base.version import public
from .._weights.model import Model, posed
from .._weights.spec import Spec
from .._weights.twins import with_twins
from .repeat import Outcome, Race, repeat, standard_error, trials_on
from .search import Trial

_HEATS = (3, 10), (8, 5), (16, 3)


@public
@dataclass(frozen=True)
class Stability:
    """Choose the gammas whose clusters recur in bootstrap samples of the rows.

    The score is the least adjusted Rand index among the fits of two samples and of the whole data.
    One cluster, or mostly singletons, scores zero, and rows left on their own lower the score in
    proportion. Of the candidates within a standard error of the best, the finest wins.

    Parameters
    ----------
    repeats : int
        Number of pairs of samples.
    axis : {"both", "rows", "columns"}
        Whose clusters must be stable. With one axis, the default criterion sets the other's gamma.
    """

    repeats: int = 50
    axis: str = "both"

    def __post_init__(self) -> None:
        checks.choice(self.axis, "axis", ("both", "rows", "columns"))
        object.__setattr__(self, "repeats", checks.whole(self.repeats, "repeats"))


def _resampled(spec: Spec, drawn: Array) -> Spec:
    """Weights come from the distinct rows, or a row drawn twice would pass for a cluster."""
    (copies, firsts), (rows, columns) = renumber(drawn), spec.rules
    rows = rows.restricted(drawn[firsts]) if isinstance(rows, Graph) else rows
    distinct = posed(
        replace(spec.on(spec.data[drawn[firsts]], drawn[firsts]), rules=(rows, columns))
    ).problem
    rules = with_twins(distinct.rows, copies, firsts), distinct.columns
    return replace(spec.on(spec.data[drawn], drawn), rules=rules)


def _informative(trials: list[Trial], sizes: tuple[int, ...]) -> Array:
    counts = np.array([trial.counts for trial in trials]).reshape(-1, 2)
    return (counts > 1) & (counts <= np.maximum(np.array(sizes) / 2, 2))


def _agreements(
    rng: np.random.Generator,
    spec: Spec,
    orders: tuple[Array, Array],
    whole: list[Trial],
    points: Array,
) -> Array:
    """Return the rows' and the columns' agreement at each pair of gammas."""
    n, p = spec.data.shape
    samples, usable = [], _informative(whole, (n, p))
    tried = np.flatnonzero(usable.any(axis=1))  # the others score zero, whatever the samples give
    for _ in range(2):
        drawn = orders[0][rng.integers(n, size=n)]
        trials = trials_on(_resampled(spec, drawn), [whole[k].gamma for k in tried])
        usable[tried] &= _informative(trials, (len(np.unique(drawn)), p))
        samples.append((points[drawn], dict(zip(tried, trials, strict=True))))
    scores = np.zeros(usable.shape)
    for index, axis in np.argwhere(usable):
        partitions = [whole[index].labels[axis]]
        for members, found in samples:
            labels = found[index].labels[axis]
            # A sample's row clusters extend to all rows by the nearest mean.
            partitions.append(labels if axis else closest(points, group_means(members, labels)))
        scores[index, axis] = min(adjusted_rand([a], [b]) for a, b in combinations(partitions, 2))
        if axis == 0:  # the index counts pairs, so it overlooks rows left on their own
            scores[index, axis] *= 1 - (np.bincount(partitions[0]) == 1).sum() / n
    return scores


def assess(
    criterion: Stability, model: Model, trials: list[Trial], run: Run, racing: bool
) -> Outcome:
    axes = {"both": [0, 1], "rows": [0], "columns": [1]}[criterion.axis]
    race = Race(_HEATS, lambda found: -found[:, :, axes].mean(axis=2)) if racing else None
    scores = repeat(
        _agreements, model, trials, criterion.repeats, race, run, "Stability", model.points
    )
    chosen = scores[:, :, axes].mean(axis=2)
    mean, error, runs = (
        np.nanmean(chosen, axis=0),
        standard_error(chosen),
        (chosen == chosen).sum(axis=0),
    )
    final = np.where(runs == criterion.repeats, mean, -1.0)
    near = (final >= final.max() - error[final.argmax()]) & ((final > 0) | (final == final.max()))
    blocks = np.array([trial.counts for trial in trials])[:, axes].prod(axis=1)
    by_axis = dict(zip(("row_score", "column_score"), np.nanmean(scores, axis=0).T, strict=True))
    best = np.lexsort((mean, blocks if final.max() > 0 else -blocks, near))[-1]
    return Outcome({"score": mean, "error": error, **by_axis, "repeats": runs}, int(best))
