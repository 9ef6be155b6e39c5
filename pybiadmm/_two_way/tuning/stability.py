"""Bootstrap stability selection (Fang and Wang 2012), corrected for chance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np

from ..._base import checks
from ..._base.graph import Graph
from ..._base.labels import adjusted_rand, closest, group_means, members_of, renumber
from ..._base.parallel import Run
from ..._base.typing import Array, Metadata
from ..._base.version import public
from ..._prepare import naming
from ..._prepare.missing import completed
from ..._problem.spec import Spec
from ..._problem.weights import with_duplicates
from ..model import Model, model_from_scratch
from .criterion import Criterion, Outcome
from .repeat import Race, of_finalists, repeat, standard_error, trials_on
from .search import Trial

_ROUNDS = (3, 10), (8, 5), (16, 3)  # after so many pairs, at most so many candidates go on


@public
@dataclass(frozen=True)
class Stability(Criterion):
    """Choose the gammas whose clusters recur in bootstrap samples of the rows.

    The score is the least adjusted Rand index among the fits of two samples and of the whole data.
    Rows or columns left on their own lower the score in proportion. One cluster scores zero on its
    axis, and with singletons beside it on both. Of the candidates within a standard error of the
    best, the finest wins.

    Parameters
    ----------
    repeats : int
        Number of pairs of samples.
    axis : {"both", "rows", "columns"}
        Whose clusters must be stable. With one axis, the default criterion sets the other's gamma.
    subject : name or values, optional
        The animal, patient or cage that each sample comes from. Whole subjects are then resampled.

    Examples
    --------
    >>> import pybiadmm
    >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
    >>> pybiadmm.bicluster(X, tuning=pybiadmm.Stability(repeats=3)).criterion
    'stability'
    """

    repeats: int = 50
    axis: Literal["both", "rows", "columns"] = "both"
    subject: Metadata | None = None

    # It extends a bootstrap sample's clusters to all rows in the default's coordinates.
    _name, _refits, _needs_default, _scores_the_fit = "stability", True, True, True

    def __post_init__(self) -> None:
        checks.choice(self.axis, "axis", ("both", "rows", "columns"))
        object.__setattr__(self, "repeats", checks.whole(self.repeats, "repeats"))

    def _unscored_axis(self) -> int | None:
        return {"columns": 0, "rows": 1}.get(self.axis)

    def _assess(self, model: Model, trials: list[Trial], run: Run, racing: bool) -> Outcome:
        axes = {"both": [0, 1], "rows": [0], "columns": [1]}[self.axis]
        race = (
            Race(_ROUNDS, lambda agreements: -agreements[:, :, axes].mean(axis=2))
            if racing
            else None
        )
        points = completed(model.spec.data) if model.points is None else model.points
        shared = points, axes, naming.subject_codes(self.subject, model.spec.table)
        scores = repeat(_agreements, model, trials, self.repeats, race, run, "Stability", *shared)
        chosen = scores[:, :, axes].mean(axis=2)
        mean = np.nanmean(chosen, axis=0)
        error = standard_error(chosen)
        runs = (~np.isnan(chosen)).sum(axis=0)
        final = np.where(runs == self.repeats, mean, -1.0)
        near = (final >= final.max() - error[final.argmax()]) & (
            (final > 0) | (final == final.max())
        )
        blocks = np.array([trial.counts for trial in trials])[:, axes].prod(axis=1)
        by_axis = dict(
            zip(("row_score", "column_score"), np.nanmean(scores, axis=0).T, strict=True)
        )
        best = np.lexsort((mean, blocks if final.max() > 0 else -blocks, near))[-1]
        columns = {"score": mean, "error": error, **by_axis}
        columns = {name: of_finalists(values, runs) for name, values in columns.items()}
        return Outcome(columns | {"repeats": runs}, int(best))


def _bootstrap(rng: np.random.Generator, order: Array, subjects: Array | None) -> Array:
    """Draw samples, or whole subjects. `order` makes the draw independent of the table's."""
    if subjects is None:
        return order[rng.integers(len(order), size=len(order))]
    groups = members_of(renumber(subjects[order])[0])
    return order[np.concatenate([groups[k] for k in rng.integers(len(groups), size=len(groups))])]


def _resampled(spec: Spec, drawn: Array) -> Spec:
    """Weights come from the distinct rows, or a row drawn twice would pass for a cluster."""
    (copies, firsts), (rows, columns) = renumber(drawn), spec.rules
    rows = rows.restricted(drawn[firsts]) if isinstance(rows, Graph) else rows
    part = replace(spec.on(spec.data[drawn[firsts]], drawn[firsts]), rules=(rows, columns))
    if spec.joint:
        rows = with_duplicates(rows, copies, firsts) if isinstance(rows, Graph) else rows
    elif rows is not None or columns is not None:  # the default counts copies once by itself
        distinct = model_from_scratch(part).problem
        rows = None if rows is None else with_duplicates(distinct.rows, copies, firsts)
        columns = None if columns is None else distinct.columns
    return replace(spec.on(spec.data[drawn], drawn), rules=(rows, columns))


def _informative(trials: list[Trial], sizes: tuple[int, ...]) -> Array:
    """Mark the partitions that have two clusters of more than one row, and are not too fine."""
    counts = np.array([trial.counts for trial in trials]).reshape(-1, 2)
    groups = [[(np.bincount(labels) > 1).sum() for labels in trial.labels] for trial in trials]
    return (np.reshape(groups, (-1, 2)) > 1) & (counts <= np.maximum(np.array(sizes) / 2, 2))


def _is_a_lump(labels: Array) -> bool:
    """Say whether a partition is one cluster with singletons beside it."""
    sizes = np.bincount(labels)
    return len(sizes) > 1 and np.count_nonzero(sizes > 1) == 1


def _agreement(partitions: list[Array]) -> float:
    """Compare the rows that the first partition groups. Those left alone count as unstable."""
    grouped = np.bincount(partitions[0])[partitions[0]] > 1
    pairs = combinations([labels[grouped] for labels in partitions], 2)
    return min(adjusted_rand([a], [b]) for a, b in pairs) * float(grouped.mean())


def _agreements(
    rng: np.random.Generator,
    spec: Spec,
    orders: tuple[Array, Array],
    whole: list[Trial],
    points: Array,
    axes: list[int],
    subjects: Array | None,
) -> Array:
    """Return the rows' and the columns' agreement at each pair of gammas."""
    n, p = spec.table.shape
    samples, usable = [], _informative(whole, (n, p))
    usable[[any(_is_a_lump(trial.labels[axis]) for axis in axes) for trial in whole]] = False
    tried = np.flatnonzero(usable.any(axis=1))  # the others score zero, whatever the samples give
    for _ in range(2):
        drawn = _bootstrap(rng, orders[0], subjects)
        trials = trials_on(_resampled(spec, drawn), [whole[k] for k in tried])
        usable[tried] &= _informative(trials, (len(np.unique(drawn)), p))
        samples.append((points[drawn], dict(zip(tried, trials, strict=True))))
    scores = np.zeros(usable.shape)
    for index, axis in np.argwhere(usable):
        partitions = [whole[index].labels[axis]]
        for members, by_trial in samples:
            labels = by_trial[index].labels[axis]
            # A sample's row clusters extend to all rows by the nearest mean.
            partitions.append(labels if axis else closest(points, group_means(members, labels)))
        scores[index, axis] = _agreement(partitions)
    return scores
