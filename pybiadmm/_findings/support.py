"""Whether each cluster is found again in parts of the table (Hennig 2007), and is distinct."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from .._base.blas import serial_blas
from .._base.graph import Graph
from .._base.messages import Progress
from .._base.parallel import Run, repeat
from .._base.typing import Array
from .._prepare.dense_cells import DenseCells
from .._problem.spec import Spec
from .._solvers.problem import Partition
from .._two_way.model import guide_for, model_from_scratch
from .._two_way.tuning.search import Search, moved
from .distinct import ALPHA, separation

_FEW = 16  # so short an axis is kept whole
_MANY = 100  # of so many features, half are enough


def _refitted(
    part: Spec, kept: list[Array], fit: Partition, axis: int, count: int | None
) -> tuple[Array, float]:
    """Cluster a part as the whole was: by its hierarchy, or along its own convex path.

    Also return the number of clusters that it chooses by itself, where the weights let it.
    """
    rows, columns = (
        rule.restricted(positions) if isinstance(rule, Graph) else rule
        for rule, positions in zip(part.rules, kept, strict=True)
    )
    part = replace(part, rules=(rows, columns))
    if count is None or part.joint or part.rules[axis] is None:
        clustering = guide_for(part).clustering.axes[axis]
        return clustering.labels(count), clustering.n_clusters
    model = model_from_scratch(part)
    search, gamma = Search(model, Progress(False)), fit.gamma
    if 1 - axis in model.refitted and gamma[1 - axis]:
        gamma = moved(gamma, 1 - axis, model.gamma_for(1 - axis))
    start = moved(gamma, axis, min(fit.gamma[axis], 1e3 * search.onset(axis)) or search.onset(axis))
    return search.reach(axis, start, count)[1].labels[axis], np.nan


def _jaccards(
    rng: np.random.Generator,
    spec: Spec,
    orders: tuple[Array, Array],
    fit: Partition,
    axis: int,
    modules: bool,
) -> Array:
    """Return each cluster's best Jaccard index among the clusters of one part.

    The part gets as many clusters, or its own automatic `modules`. The last number returned says
    whether it would have chosen as many by itself.
    """
    (n, p), labels = spec.table.shape, fit.labels(axis)
    shares = 1.0 if n <= _FEW < p else 0.8, 1.0 if p <= _FEW else 0.8 if p < _MANY else 0.5
    if modules or spec.rules[axis] is not None:  # with half of its nodes, a graph is another graph
        shares = shares[0], max(shares[1], 0.8)
    kept = [
        rng.permutation(order)[: max(round(share * len(order)), 1)]
        for order, share in zip(orders, shares, strict=True)
    ]
    seen = ~np.isnan(spec.data[np.ix_(*kept)])
    kept = [kept[0][seen.any(axis=1)], kept[1][seen.any(axis=0)]]
    original, count = labels[kept[axis]], labels.max() + 1
    if not len(original):
        return np.full(count + 1, np.nan)
    source = spec.source.part(*kept)
    part = replace(
        spec.on(spec.data[np.ix_(*kept)]), source=source, sparsity=spec.sparsity and "auto"
    )
    part = replace(part, constraints=None, counts=(None, None))  # they are of all the features
    recovered, chosen = _refitted(
        part, kept, fit, axis, None if modules else len(np.unique(original))
    )
    pairs, both = np.unique(np.column_stack([original, recovered]), axis=0, return_counts=True)
    either = np.bincount(original)[pairs[:, 0]] + np.bincount(recovered)[pairs[:, 1]] - both
    best = np.full(count, np.nan)
    np.fmax.at(best, pairs[:, 0], both / either)
    best[np.bincount(original, minlength=count) < 2] = np.nan  # any cut finds a lone point again
    return np.append(best, chosen == len(np.unique(original)) if chosen == chosen else np.nan)


def support(
    spec: Spec,
    orders: tuple[Array, Array],
    points: Array,
    fit: Partition,
    axis: int,
    repeats: int,
    run: Run,
    automatic_modules: bool,
) -> pd.DataFrame:
    """`points` are the axis's lines in the normalised table."""
    shared = spec, orders, fit, axis, automatic_modules and axis == 1
    scores = pd.DataFrame(repeat(_jaccards, range(repeats), run, "Support", *shared))
    sizes = np.bincount(labels := fit.labels(axis))
    with serial_blas():
        p_values = separation(DenseCells(points), labels)
    means = scores.mean().to_numpy()
    columns = {"size": sizes, "jaccard": means[:-1], "distinct": p_values < ALPHA}
    columns |= {"p_value": p_values, "same_count": np.full(len(sizes), means[-1])}
    return pd.DataFrame({"cluster": range(len(sizes)), **columns})
