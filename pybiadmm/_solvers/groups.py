"""The clusters that weights were shaped around, and the problem's edges between clusters."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from .._base.jit import kernel
from .._base.labels import components
from .._base.typing import Array
from .collapsed import Side

_THIN = 3.6  # edges for each node; a denser graph was not shaped around clusters
_WEAK = 1 / 8  # of the median weight for its length; a weaker edge lies between clusters
_DEEP = 60  # a deeper tree is no use
_SHRINKAGE = 8  # a collapsed problem must have this many times fewer cells


class Edges(Protocol):
    @property
    def ends(self) -> Array: ...

    @property
    def weights(self) -> Array: ...


class Groups(NamedTuple):
    """A partition of one axis."""

    labels: Array
    forest: Array | None = None  # an edge to the parent, and which end is the child; leaves first


@kernel
def _add_lengths(
    data: Array, holes: Array, rows: Array, columns: Array, norm: int, out: tuple[Array, Array]
) -> None:
    """Measure each edge in the dual norm, squared for L2, on the cells that both ends have."""
    for edge in range(len(rows)):
        a, b, size = rows[edge, 0], rows[edge, 1], 0.0
        for k in range(data.shape[1]):
            gap = abs(data[a, k] - data[b, k])
            gap = gap if gap == gap else 0.0
            if len(holes):
                gap *= (1 - holes[a, k]) * (1 - holes[b, k])
            size = max(size, gap) if norm == 1 else size + (gap * gap if norm == 2 else gap)
        out[0][edge] = size
    for i in range(len(data)):
        for edge in range(len(columns)):
            a, b, size = columns[edge, 0], columns[edge, 1], out[1][edge]
            gap = abs(data[i, a] - data[i, b])
            gap = gap if gap == gap else 0.0
            if i < len(holes):
                gap *= (1 - holes[i, a]) * (1 - holes[i, b])
            out[1][edge] = max(size, gap) if norm == 1 else size + (gap * gap if norm == 2 else gap)


@kernel
def carry(
    duals: Array, forest: Array, ends: Array, lines: Array, means: Array, labels: Array
) -> None:
    """Hand each line's difference from its cluster's mean to its parent, through their dual."""
    for k in range(len(forest)):
        edge, end = forest[k, 0], forest[k, 1]
        dual, mean = duals[edge], means[labels[ends[edge, end]]]
        child, parent = lines[ends[edge, end]], lines[ends[edge, 1 - end]]
        for j in range(len(dual)):
            dual[j] = (1 - 2 * end) * (child[j] - mean[j])
            parent[j] += (1 - 2 * end) * dual[j]
            child[j] -= (1 - 2 * end) * dual[j]


def is_thin(axis: Edges, size: int) -> bool:
    return 0 < len(axis.ends) <= _THIN * size


def are_few(rows: Array, columns: Array) -> bool:
    """Say whether collapsing these clusters is worth it."""
    return bool(_SHRINKAGE * (rows.max() + 1) * (columns.max() + 1) <= len(rows) * len(columns))


def lengths_of(data: Array, holes: Array, ends: list[Array], norm: int) -> list[Array]:
    """Return the lengths of the rows' edges and of the columns', in the dual norm."""
    found = np.zeros(len(ends[0])), np.zeros(len(ends[1]))
    _add_lengths(data, holes, *ends, norm, found)
    return [np.sqrt(own) if norm == 2 else own for own in found]


def strong_edges(axis: Edges, lengths: Array) -> Array:
    ratios = axis.weights[lengths > 0] / lengths[lengths > 0]
    return np.flatnonzero(axis.weights >= _WEAK * np.median(ratios if ratios.size else 0) * lengths)


def spanned(ends: Array, edges: Array, size: int) -> Groups:
    """Return the groups that these `edges` join, with a shallow spanning forest if there is one."""
    labels = components(size, ends[edges], np.zeros(len(edges)), 0.0)
    reached, layers = np.zeros(size, bool), [np.zeros((0, 2), np.int64)]
    reached[np.unique(labels, return_index=True)[1]] = True
    while not reached.all():
        if len(layers) > _DEEP:
            return Groups(labels)
        known = reached[ends[edges]]
        border = np.flatnonzero(known[:, 0] != known[:, 1])
        steps = np.column_stack([edges[border], known[border, 0]])
        children, firsts = np.unique(ends[tuple(steps.T)], return_index=True)
        layers.append(steps[firsts])
        reached[children], edges = True, edges[~known.any(axis=1)]
    return Groups(labels, np.concatenate(layers[::-1]))


def sums_below(groups: Groups, ends: Array, amounts: Array) -> Array:
    """Return, for each edge of the forest, the sum of the amounts below it; 0 for other edges."""
    carried, lines = np.zeros((len(ends), 1)), amounts.reshape(-1, 1).copy()
    carry(carried, groups.forest, ends, lines, np.zeros(lines.shape), groups.labels)
    return np.abs(carried[:, 0])


class Links(NamedTuple):
    """How the edges between clusters make up those of a collapsed problem."""

    edges: Array
    shares: Array  # each one's part of its collapsed edge, negative if it points the other way
    which: Array


def collapsed_side(ends: Array, radii: Array, labels: Array) -> tuple[Side, Links]:
    ends, count = labels[ends], labels.max() + 1
    edges = np.flatnonzero(ends[:, 0] != ends[:, 1])
    keys, which = np.unique(np.sort(ends[edges]) @ [count, 1], return_inverse=True)
    summed = np.bincount(which, radii[edges], len(keys)).astype(float)
    shares = radii[edges] / summed[which] * np.sign(ends[edges, 1] - ends[edges, 0])
    pairs = np.column_stack(np.divmod(keys, count))
    return Side(np.bincount(labels).astype(float), pairs, summed), Links(edges, shares, which)
