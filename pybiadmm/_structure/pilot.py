"""A pilot clustering of the denoised coordinates, which makes the default weights adaptive.

On a plain neighbour graph, the gamma that fuses a cluster also drags it towards the others, and
fusing one axis upsets the other. Weakening the edges between the pilot's groups removes both
faults, much as the adaptive lasso removes the lasso's bias.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._progress import Progress
from .._solvers.labels import closest, group_means, renumber
from .._solvers.problem import Graph, Problem, Settings
from .._tuning.search import Search, Trial
from .._typing import Array
from .._weights.rules import adaptive_graph, no_edges
from .embedding import Embedding
from .evidence import Evidence, Score


class Pilot(NamedTuple):
    graph: Graph  # on the distinct rows
    labels: Array  # of all rows
    evidence: Evidence  # the score that chose them


def _adoptions(labels: Array, points: Array) -> list[Array]:
    """Return the labels, and versions with stray rows moved to the nearest sizeable cluster."""
    sizes, options = np.bincount(labels), [labels]
    for least in (2, max(3, math.ceil(0.015 * len(labels)))):
        large = np.flatnonzero(sizes >= least)
        if len(large) < min(len(sizes), 200) and 2 * sizes[large].sum() > len(labels):
            nearest = large[closest(points, group_means(points, labels)[large])]
            options.append(renumber(np.where(sizes[labels] >= least, labels, nearest))[0])
    return options


def _reassigned(labels: Array, evidence: Evidence, keep_count: bool = False) -> Array:
    """Under the checkerboard model, move rows to their nearest mean while the BIC improves."""
    for _ in range(5 if evidence(labels).is_tight else 0):
        moved = renumber(closest(evidence.points, group_means(evidence.points, labels)))[0]
        lost = keep_count and moved.max() < labels.max()
        if lost or evidence(moved).value >= evidence(labels).value:
            break
        labels = moved
    return labels


def _merged(labels: Array, points: Array, count: int) -> Array:
    """Join clusters by Ward's rule until `count` are left."""
    sizes, means = np.bincount(labels).astype(float), group_means(points, labels)
    while len(sizes) > count:
        norms = (means**2).sum(axis=1)
        costs = (norms[:, None] + norms - 2 * means @ means.T) / (1 / sizes[:, None] + 1 / sizes)
        np.fill_diagonal(costs, np.inf)
        i, j = sorted(divmod(int(costs.argmin()), len(sizes)))
        means[i] = (sizes[i] * means[i] + sizes[j] * means[j]) / (sizes[i] + sizes[j])
        sizes[i] += sizes[j]
        sizes, means = np.delete(sizes, j), np.delete(means, j, axis=0)
        labels = np.where(labels == j, i, labels - (labels > j))
    return labels


def _best(search: Search, copies: Array, evidence: Evidence) -> Array:
    tidy: dict[bytes, Array] = {}

    def labels(trial: Trial) -> Array:
        key = trial.labels[0].tobytes()
        if key not in tidy:
            options = _adoptions(trial.labels[0][copies], evidence.points)
            tidy[key] = _reassigned(min(options, key=lambda one: evidence(one).value), evidence)
        return tidy[key]

    def own(trial: Trial) -> Score:
        return evidence(labels(trial))

    best = labels(search.minimise(0, (search.onset(0), 0.0), lambda t: own(t).value, own)[1])
    # In one or two dimensions a neighbour graph is a chain, which breaks at every chance gap.
    coarser = best
    while evidence(coarser).is_tight and not evidence(coarser).settled and coarser.any():
        coarser = _reassigned(_merged(coarser, evidence.points, coarser.max()), evidence)
        best = min(best, coarser, key=lambda one: evidence(one).value)
    return best


def _best_of_count(search: Search, copies: Array, evidence: Evidence, count: int) -> Array:
    """Cut the path's partitions down to `count` clusters, and keep the best."""
    line, nearest = search.reach(0, (search.onset(0), 0.0), count)
    found = {
        option.tobytes(): option
        for labels in (np.arange(copies.max() + 1), *(trial.labels[0] for trial in line))
        for option in _adoptions(labels[copies], evidence.points)
        if count <= option.max() + 1 <= count + 100
    }
    options = [
        _reassigned(_merged(labels, evidence.points, count), evidence, keep_count=True)
        for labels in found.values()
    ]

    def cost(labels: Array) -> tuple[float, float]:
        between = np.bincount(labels) @ (group_means(evidence.points, labels) ** 2).sum(axis=1)
        return evidence(labels).value, -between

    return min(options, key=cost, default=nearest.labels[0][copies])


def run_pilot(
    embedding: Embedding, contrasts: Array | None, count: int | None, threads: int
) -> Pilot:
    """Cluster the coordinates along a one-way convex path, into `count` groups if it is given."""
    n, evidence = len(embedding.points), Evidence(embedding, contrasts)
    copies, firsts = embedding.twins or (np.arange(n), np.arange(n))
    points = np.ascontiguousarray(embedding.points[firsts])
    graph = adaptive_graph(points, threads)
    if len(points) == 1 or count == 1 or (count is None and not embedding.structured):
        return Pilot(graph, np.zeros(n, np.int64), evidence)
    problem = Problem(points, graph, no_edges(points.shape[1]))
    search = Search(problem, Settings(1e-3, 40, threads=threads), points, Progress(False))
    if count is None:
        return Pilot(graph, _best(search, copies, evidence), evidence)
    return Pilot(graph, _best_of_count(search, copies, evidence, count), evidence)
