"""The "neighbors" weights: a graph of near neighbours in the normalised table.

Three things let the convex path show its clusters. Neighbourhoods are smoothed, so that an edge
across a gap is far weaker than one within a group. Each row's weights grow with its distance from
its neighbours in X, so that outliers and large features join with the rest. And the background,
which has no neighbours to speak of, is tied to itself.
"""

from __future__ import annotations

import math

import numpy as np

from .._automatic.embedding import Embedding
from .._automatic.neighbor_weights import neighbor_count
from .._base.graph import Graph
from .._base.labels import Duplicates
from .._base.neighbors import (
    bridges,
    joining,
    nearly_nearest,
    shared_share,
    smoothed,
    squared_distances,
)
from .._base.typing import Array
from .._problem.weights import tied, with_duplicates

SMOOTHING = 2.5  # rounds of moving to the neighbours' mean, for each doubling of the neighbourhoods
SHARPNESS = 2.0  # the power by which a weight falls with the squared distance
_FLOOR = 1e-4  # of the weights, over the greatest


def _affinities(points: Array) -> tuple[Graph, Array]:
    """Return a connected graph in which no point's best edge is weak, and the neighbourhoods."""
    n = len(points)
    near = np.column_stack([np.arange(n), nearly_nearest(points, neighbor_count(n))])
    smooth = smoothed(points, near, max(round(SMOOTHING * math.log2(n / near.shape[1])), 1))
    ends = joining(near[:, 1:]).ends
    ends = np.concatenate([ends, bridges(smooth, ends)])
    squares = squared_distances(smooth, *ends.T)
    least = np.full(n, np.inf)
    np.minimum.at(least, ends.ravel(), np.repeat(squares, 2))
    scale = np.maximum(least[ends].max(axis=1), float(np.median(squares)) or squares.max() or 1.0)
    weights = (shared_share(near[:, 1:], *ends.T) + 0.05) / (1 + squares / scale) ** SHARPNESS
    return Graph.of(n, ends, np.maximum(weights / weights.max(), _FLOOR)), near


def _with_background(graph: Graph, members: Array, rest: Array, size: int) -> Graph:
    """Tie the `rest` to each other by a scrambled ring with chords, and weakly to the members."""
    rings = [np.random.RandomState(seed).permutation(rest) for seed in range(2)]
    ties = np.concatenate([np.column_stack([ring, np.roll(ring, 1)]) for ring in rings])
    count = min(len(members), len(rest))
    links = np.column_stack([members[:count], rest[:count]])[::4]
    weights = [graph.weights, np.full(len(ties), 2.0), np.full(len(links), _FLOOR)]
    return Graph.of(
        size, np.concatenate([members[graph.ends], ties, links]), np.concatenate(weights)
    )


def adaptive_weights(
    rows: Array, embedding: Embedding, duplicates: Duplicates | None, background: Array | None
) -> tuple[Graph, float]:
    """Join the rows of `rows`, which are complete. The weights sum to 1 / sqrt(p).

    Also return the onset: the gamma at which each row's pull matches its offset.
    """
    copies, firsts = duplicates or (np.arange(len(rows)),) * 2
    if len(firsts) == 1:
        return with_duplicates(Graph.empty(1), copies, firsts), 0.0
    points = embedding.points[embedding.copies[firsts]]
    rows = rows[firsts] if duplicates else rows
    order = np.argsort(np.einsum("ij,ij->i", rows, rows), kind="stable")  # the data's own
    apart = np.zeros(len(order), bool) if background is None else background[firsts][order]
    apart &= (~apart).sum() > 1
    members, rest = order[~apart], order[apart]
    graph, near = _affinities(points[members])
    member_rows = np.ascontiguousarray(rows[members])
    offsets = np.empty(len(rows))
    offsets[members] = np.linalg.norm(member_rows - smoothed(member_rows, near, 2), axis=1)
    if rest.size:
        offsets[rest] = np.linalg.norm(rows[rest] - rows[rest].mean(axis=0), axis=1)
    # Copies are in the background's ring too: through their original alone, they fuse very slowly.
    places = np.argsort(order)[copies]
    by_place = np.argsort(places, kind="stable")
    graph = _with_background(graph, firsts[members], by_place[apart[places[by_place]]], len(copies))
    offsets, degrees = (offsets + (1e-6 * offsets.mean() or 1.0))[copies], graph.degrees()
    weights = graph.weights * (offsets[graph.ends] / degrees[graph.ends]).max(axis=1)
    onset = float(weights.sum()) * math.sqrt(rows.shape[1])
    return tied(graph._replace(weights=weights / onset), firsts[copies]), onset
