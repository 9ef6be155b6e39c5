"""The path's tree, extended to every point, so that its upper levels are all of real clusters.

On the path itself, the last merges are mostly of single points, and a cut into five would give one
cluster and four points. Here clusters keep the gammas at which they fuse. An unassigned point is
put in the nearer branch at each fork, and joins it below the lowest of the forks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.labels import closest, group_means, members_of
from .._base.tree import Tree
from .._base.typing import Array

_EPSILON = 1e-9  # of a height, which keeps merges in order that would tie


class _Fork(NamedTuple):
    branches: tuple[int, int]
    height: float


def _capped(heights: Array, ceiling: float) -> Array:
    """Lower the heights that are above a ceiling to just below it, in the same order."""
    return np.minimum(
        heights, ceiling * (1 - _EPSILON * (1 + ceiling / np.maximum(heights, ceiling)))
    )


def _split(
    points: Array, leaves: Array, path: Tree, labels: Array, least: float, closed: Array
) -> tuple[Array, list[_Fork]]:
    """Part each cluster, from the top down, wherever the path joined two of `least` points.

    `leaves` are the path's points in its order. Return each point's branch, and the forks.
    """
    sequence, merges = path.merges()
    starts, middles, ends = merges[:, 2], sequence + 1, merges[:, 3] + 1
    branches, members, forks = labels.copy(), members_of(labels), []
    for step in np.flatnonzero(np.minimum(middles - starts, ends - middles) >= least)[::-1]:
        left, right = leaves[starts[step] : middles[step]], leaves[middles[step] : ends[step]]
        branch = int(np.bincount(branches[left]).argmax())
        if (
            branch != np.bincount(branches[right]).argmax()
            or closed[left[branches[left] == branch][0]]
        ):
            continue
        left, right = left[branches[left] == branch], right[branches[right] == branch]
        if min(len(left), len(right)) < least:
            continue
        first = points[left].mean(axis=0)
        second = points[right].mean(axis=0)
        branch_members = members[branch]
        nearer = points[branch_members] @ (second - first) > (second @ second - first @ first) / 2
        branches[branch_members[nearer]] = len(members)
        branches[left], branches[right] = branch, len(members)
        forks.append(_Fork((branch, len(members)), path.heights[sequence[step]]))
        members[branch] = branch_members[branches[branch_members] == branch]
        members.append(branch_members[branches[branch_members] != branch])
    return branches, forks


def _between(
    path: Tree, labels: Array, core: Array, means: Array, background: Array, gamma: float
) -> list[_Fork]:
    """Join the clusters where the path joins their middle points.

    `labels` and `core` are in the path's order. A cluster with no such point joins the one with
    the nearest of the `means` at once, unless it is the `background`, which joins last.
    """
    places = {k: np.flatnonzero(core & (labels == k)) for k in range(len(means))}
    middles = sorted(
        (positions[len(positions) // 2], k) for k, positions in places.items() if len(positions)
    )
    order = [k for _, k in middles]
    heights = list(path.joins(np.array([place for place, _ in middles])) if middles else [])
    heights = [
        max(height, gamma * (1 + _EPSILON * (1 + height / (gamma or 1.0)))) for height in heights
    ]
    forks = [_Fork((a, b), h) for a, b, h in zip(order, order[1:], heights, strict=False)]
    outside = [k for k, positions in places.items() if not len(positions)]
    for k in sorted(outside, key=lambda k: (background[k], *means[k])):
        if order:
            nearest = order[closest(means[[k]], means[order])[0]]
            last = 1.1 * max([gamma, *(fork.height for fork in forks)])
            forks.append(_Fork((nearest, k), last if background[k] else gamma * (1 + _EPSILON)))
        order.append(k)
    return forks


def _within(
    points: Array, leaves: Array, path: Tree, branches: Array, ceiling: float
) -> tuple[Array, Array, Array]:
    """Return the merges inside each branch, their heights, and one point of each branch.

    A point that was not on the path joins first, the sooner the nearer it is to the branch's mean.
    """
    places = np.full(len(points), -1)
    places[leaves] = np.arange(len(leaves))
    pairs, heights, firsts = [], [], []
    lowest = min(ceiling, path.heights.min(initial=ceiling))
    for members in members_of(branches):
        traced, rest = np.sort(places[members][places[members] >= 0]), members[places[members] < 0]
        squares = np.square(points[rest] - points[members].mean(axis=0)).sum(axis=1)
        chain = np.concatenate([leaves[traced], rest[np.argsort(squares, kind="stable")]])
        joins = _capped(path.joins(traced), ceiling) if len(traced) else np.zeros(0)
        heights += [joins, lowest * np.linspace(0.5, 0.99, len(chain) - 1 - len(joins))]
        pairs.append(np.column_stack([chain[:-1], chain[1:]]))
        firsts.append(chain[0])
    return np.concatenate(pairs), np.concatenate(heights), np.array(firsts)


def extended(
    points: Array,
    traced: Array,
    path: Tree,
    labels: Array,
    core: Array,
    gamma: float,
    least: float,
    background: Array,
) -> tuple[Array, Array, int]:
    """Return the merges of all the points, their heights, and the most clusters of a level.

    The `path` is of the `traced` points, among which `core` marks those that are in a cluster. The
    `labels` of all points become the level at `gamma`. The `background` is not split.
    """
    leaves = traced[path.order]
    clusters = (group_means(points, labels), np.bincount(labels, background) > 0)
    branches, lower = _split(points, leaves, path, labels, least, background)
    upper = _between(path, labels[leaves], core[path.order] & ~background[leaves], *clusters, gamma)
    below = _capped(np.array([fork.height for fork in lower]), gamma)
    pairs, heights, firsts = _within(points, leaves, path, branches, below.min(initial=gamma))
    ends = np.array([fork.branches for fork in lower + upper], np.int64).reshape(-1, 2)
    above = [fork.height for fork in upper]
    return (
        np.concatenate([pairs, firsts[ends]]),
        np.concatenate([heights, below, above]),
        len(firsts),
    )
