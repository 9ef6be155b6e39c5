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
from .repeat import Outcome, repeat, standard_error, trials_on
from .search import Trial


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
        Whose clusters must be stable. With one axis, the BIC sets the other's gamma.
    """

    repeats: int = 50
    axis: str = "both"

    def __post_init__(self) -> None:
        checks.choice(self.axis, "axis", ("both", "rows", "columns"))
        object.__setattr__(self, "repeats", checks.whole(self.repeats, "repeats"))


def _restricted(graph: Graph, kept: Array) -> Graph:
    """Return the graph on some of its nodes, with the same total weight."""
    names = np.full(graph.size, -1)
    names[kept] = np.arange(len(kept))
    ends = names[graph.ends]
    part = Graph.of(len(kept), ends, graph.weights * (ends.min(axis=1) >= 0))
    return part._replace(weights=part.weights * graph.weights.sum() / (part.weights.sum() or 1.0))


def _resampled(spec: Spec, drawn: Array) -> Spec:
    """Weights come from the distinct rows, or a row drawn twice would pass for a cluster."""
    (copies, firsts), (rows, columns) = renumber(drawn), spec.rules
    rows = _restricted(rows, drawn[firsts]) if isinstance(rows, Graph) else rows
    distinct = posed(
        replace(spec.on(spec.data[drawn[firsts]], drawn[firsts]), rules=(rows, columns))
    ).problem
    rules = with_twins(distinct.rows, copies, firsts), distinct.columns
    return replace(spec.on(spec.data[drawn], drawn), rules=rules)


def _informative(trials: list[Trial], sizes: tuple[int, ...]) -> Array:
    counts = np.array([trial.counts for trial in trials])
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
    for _ in range(2):
        drawn = orders[0][rng.integers(n, size=n)]
        trials = trials_on(_resampled(spec, drawn), [trial.gamma for trial in whole])
        usable &= _informative(trials, (len(np.unique(drawn)), p))
        samples.append((points[drawn], trials))
    scores = np.zeros(usable.shape)
    for index, axis in np.argwhere(usable):
        partitions = [whole[index].labels[axis]]
        for members, trials in samples:
            labels = trials[index].labels[axis]
            # A sample's row clusters extend to all rows by the nearest mean.
            partitions.append(labels if axis else closest(points, group_means(members, labels)))
        scores[index, axis] = min(adjusted_rand([a], [b]) for a, b in combinations(partitions, 2))
        if axis == 0:  # the index counts pairs, so it overlooks rows left on their own
            scores[index, axis] *= 1 - (np.bincount(partitions[0]) == 1).sum() / n
    return scores


def assess(criterion: Stability, model: Model, trials: list[Trial], run: Run) -> Outcome:
    scores = repeat(_agreements, model, criterion.repeats, run, "Stability", trials, model.points)
    axes = {"both": [0, 1], "rows": [0], "columns": [1]}[criterion.axis]
    chosen = scores[:, :, axes].mean(axis=2)
    mean, error = chosen.mean(axis=0), standard_error(chosen)
    near = (mean >= mean.max() - error[mean.argmax()]) & ((mean > 0) | (mean == mean.max()))
    blocks = np.array([trial.counts for trial in trials])[:, axes].prod(axis=1)
    by_axis = dict(zip(("row_score", "column_score"), scores.mean(axis=0).T, strict=True))
    best = np.lexsort((mean, blocks if mean.max() > 0 else -blocks, near))[-1]
    return Outcome({"score": mean, "error": error, **by_axis}, int(best))
