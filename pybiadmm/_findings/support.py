"""Whether each cluster is found again in parts of the table (Hennig 2007), and is distinct."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._automatic.constants import FEW_SAMPLES
from .._base.blas import serial_blas
from .._base.graph import Graph
from .._base.labels import members_of, renumber
from .._base.messages import Progress
from .._base.parallel import Run, repeat
from .._base.typing import Array
from .._prepare.dense_entries import DenseEntries
from .._problem.spec import Spec
from .._solvers.problem import Partition
from .._two_way.model import guide_for, model_from_scratch
from .._two_way.tuning.search import Search, moved
from .distinct import ALPHA, separation
from .module_scores import Modules

_SHARE = 0.8  # of the samples, or the features, that are in a part
_FEWEST = 4  # of so few samples, none can be spared
_MANY = 100  # of so many features, half are enough


def _refitted(
    part: Spec, kept: list[Array], fit: Partition, axis: int, count: int | None
) -> tuple[Array, int | None]:
    """Cluster a part as the whole was: by its hierarchy, or along its own convex path.

    Also return the number of clusters that it chooses by itself, where the weights let it.
    Features in the background get the label -1.
    """
    rows, columns = (
        rule.restricted(positions) if isinstance(rule, Graph) else rule
        for rule, positions in zip(part.rules, kept, strict=True)
    )
    part = replace(part, rules=(rows, columns))
    if count is None or part.joint or part.rules[axis] is None:
        clustering = guide_for(part).clustering.axes[axis]
        labels, background = clustering.labels(count), clustering.background
        labels = labels if background is None else np.where(background, -1, labels)
        return labels, clustering.n_clusters
    model = model_from_scratch(part)
    search, gamma = Search(model, Progress(False)), fit.gamma
    if 1 - axis in model.refitted and gamma[1 - axis]:
        gamma = moved(gamma, 1 - axis, model.gamma_for(1 - axis))
    start = moved(gamma, axis, min(fit.gamma[axis], 1e3 * search.onset(axis)) or search.onset(axis))
    return search.reach(axis, start, count)[1].labels[axis], None


class Question(NamedTuple):
    """Which clusters are to be found again, and in which parts of the table."""

    spec: Spec
    orders: tuple[Array, Array]  # canonical, so that the table's own order plays no part
    fit: Partition
    axis: int
    subjects: Array | None
    modules: Modules | None  # if the clusters are modules of features that share a pattern
    automatic: bool  # whether each part chooses its own number of them


class _Recovery(NamedTuple):
    jaccards: Array  # of each cluster
    recurs: Array  # for each member: 1 if it is in its cluster's match, 0 if not, NaN if left out
    same_count: float


def _drawn_samples(rng: np.random.Generator, question: Question) -> Array:
    """Draw four fifths of the subjects, or of the samples.

    The clusters of up to 16 samples are judged by another criterion, so a larger study's parts keep
    more than that, and a smaller study keeps all its samples if it has features to leave out.
    """
    order, (n, p) = question.orders[0], question.spec.table.shape
    if n <= (_FEWEST if question.axis else FEW_SAMPLES) and p > FEW_SAMPLES:
        return rng.permutation(order)
    codes = np.arange(n) if question.subjects is None else renumber(question.subjects[order])[0]
    groups = members_of(codes)
    groups = [groups[k] for k in rng.permutation(len(groups))]
    count = max(round(_SHARE * len(groups)), 1)
    if not question.axis and n > FEW_SAMPLES:
        count = max(count, int(np.cumsum(list(map(len, groups))).searchsorted(FEW_SAMPLES + 1)) + 1)
    return order[np.concatenate(groups[:count])]


def _drawn_features(rng: np.random.Generator, question: Question) -> Array:
    """The features' own clusters keep them all, unless there are no samples to leave out."""
    spec, (n, p), share = question.spec, question.spec.table.shape, _SHARE
    if p <= FEW_SAMPLES or (question.axis and n > _FEWEST):
        share = 1.0
    elif p >= _MANY and not question.axis and spec.rules[0] is None:
        share = 0.5
    return rng.permutation(question.orders[1])[: round(share * p)]


def _matched(original: Array, recovered: Array, count: int, pieces: bool) -> tuple[Array, Any]:
    """Return each cluster's Jaccard index with its match, and mark the new clusters in that match.

    The match is the best single cluster or, with `pieces`, all that lie mostly within it, if that
    is better. Members that are `recovered` as -1 are in no cluster.
    """
    shape, placed = (count, recovered.max(initial=0) + 1), recovered >= 0
    both = sparse.csr_matrix((np.ones(placed.sum()), (original[placed], recovered[placed])), shape)
    sizes, new_sizes = np.bincount(original, minlength=count), np.ravel(both.sum(axis=0))

    def jaccards(matches: Any) -> Array:
        shared = np.ravel(both.multiply(matches).sum(axis=1))
        return shared / np.maximum(sizes + matches @ new_sizes - shared, 1)

    def marks(rows: Array, columns: Array) -> Any:
        return sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), shape)

    pairs = both.tocoo()
    pairs.data = pairs.data / (sizes[pairs.row] + new_sizes[pairs.col] - pairs.data)
    single = marks(np.arange(count), np.ravel(pairs.tocsr().argmax(axis=1)))
    if not pieces:
        return jaccards(single), single
    held = np.flatnonzero(new_sizes)
    united = marks(np.ravel(both.argmax(axis=0))[held], held)
    better = (jaccards(united) > jaccards(single))[:, None]
    matches = (united.multiply(better) + single.multiply(~better)).tocsr()
    return jaccards(matches), matches


def _recovery(rng: np.random.Generator, question: Question) -> _Recovery:
    """Cluster one part of the table anew, and match its clusters to the fit's."""
    spec, axis, modules = question.spec, question.axis, question.modules
    labels, kept = question.fit.labels(axis), [_drawn_samples(rng, question)]
    kept.append(_drawn_features(rng, question))
    seen = ~np.isnan(spec.data[np.ix_(*kept)])
    kept = [kept[0][seen.any(axis=1)], kept[1][seen.any(axis=0)]]
    original, count, recurs = labels[kept[axis]], labels.max() + 1, np.full(len(labels), np.nan)
    if not len(original):
        return _Recovery(np.full(count, np.nan), recurs, np.nan)
    part = replace(
        spec.on(spec.data[np.ix_(*kept)]),
        source=spec.source.part(*kept),
        sparsity=spec.sparsity and "auto",
        constraints=None,  # they are of all the features
        counts=(None, None),
    )
    present = len(np.unique(original))
    recovered, chosen = _refitted(
        part, kept, question.fit, axis, None if question.automatic else present
    )
    judged = modules.core()[kept[axis]] if modules else np.ones(len(original), bool)
    jaccards, matches = _matched(original[judged], recovered[judged], count, bool(modules))
    jaccards[np.bincount(original, minlength=count) < 2] = np.nan  # any cut finds a lone point
    known = (recovered >= 0) & (recovered < matches.shape[1])
    found = known & (np.ravel(matches[original, recovered * known]) > 0)
    found &= jaccards[original] != 0
    if modules:
        jaccards[modules.background] = np.nan
        found = np.where(modules.background[original], recovered < 0, found)
    recurs[kept[axis]] = found
    return _Recovery(jaccards, recurs, np.nan if chosen is None else float(chosen == present))


def _flattened(rng: np.random.Generator, question: Question) -> Array:
    return np.hstack(_recovery(rng, question))


def _mean_recovery(question: Question, repeats: int, run: Run) -> _Recovery:
    means = pd.DataFrame(repeat(_flattened, range(repeats), run, "Support", question)).mean()
    jaccards, recurs, same = np.split(means.to_numpy(), [question.fit.counts[question.axis], -1])
    return _Recovery(jaccards, recurs, same.item())


def of_clusters(question: Question, points: Array, repeats: int, run: Run) -> pd.DataFrame:
    """`points` are the samples, or the features, in the normalised table."""
    jaccards, _, same_count = _mean_recovery(question, repeats, run)
    sizes = np.bincount(labels := question.fit.labels(question.axis))
    with serial_blas():
        p_values = separation(DenseEntries(points), labels)
    return pd.DataFrame(
        {
            "cluster": range(len(sizes)),
            "size": sizes,
            "jaccard": jaccards,
            "distinct": p_values < ALPHA,
            "p_value": p_values,
            "same_count": same_count,
        }
    )


def of_features(question: Question, names: Any, repeats: int, run: Run) -> pd.DataFrame:
    recurs = _mean_recovery(question, repeats, run).recurs
    return pd.DataFrame({"module": question.fit.columns, "recurrence": recurs}, names)
