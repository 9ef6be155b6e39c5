"""Carry the joint problem's solution over to every sample and feature, and to the table's units."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._automatic.axis import AxisClustering, Clusterings
from ..._base.graph import Graph
from ..._base.labels import group_means
from ..._base.memory import bands
from ..._base.typing import Array
from ..._prepare.normalise import Normalised
from .fit import JointSolution
from .problem import mean_shares, offsets_and_factors


class Profiles(NamedTuple):
    """Sample i's row of the estimate is values[rows[i]]."""

    values: Array  # (the solution's sample clusters, p)
    rows: Array


def _places(clustering: AxisClustering) -> Array:
    """Return each line's cluster in the solution.

    A line outside the problem takes the largest of those in its own cluster, or -1 if there is none
    or it is background.
    """
    assert clustering.solution is not None
    members, fused, labels = (
        clustering.solution.members,
        clustering.solution.labels,
        clustering.labels(),
    )
    pairs, sizes = np.unique(np.column_stack([labels[members], fused]), axis=0, return_counts=True)
    largest = np.full(clustering.n_clusters, -1)
    pairs = pairs[np.argsort(sizes, kind="stable")]
    largest[pairs[:, 0]] = pairs[:, 1]
    places = largest[labels]
    if clustering.background is not None:
        places[clustering.background] = -1
    places[members] = fused
    return places


def deviations(joint: JointSolution, axes: Clusterings, normalised: Normalised) -> Profiles:
    """Return how far the solution puts each feature from its baseline, in the problem's units."""
    rows, columns = map(_places, axes)
    offsets = offsets_and_factors(normalised, joint.scale)[0]
    return Profiles((joint.solution.blocks[:, columns] - offsets) * (columns >= 0), rows)


def as_z_scores(joint: JointSolution, axes: Clusterings, normalised: Normalised) -> Profiles:
    """Return the estimate in z-scores of the normalised table.

    Ratios are not linear in those, so they are carried over by one least-squares factor.
    """
    values, rows = deviations(joint, axes, normalised)
    if joint.scale != "ratios":
        factors = offsets_and_factors(normalised, joint.scale)[1]
        return Profiles(values / np.where(factors > 0, factors, np.inf), rows)
    i, j = (axis.solution.members for axis in axes if axis.solution)
    ratios = joint.data - 1
    factor = np.vdot(ratios, normalised.scaled(j)[i]) / (np.vdot(ratios, ratios) or 1.0)
    return Profiles(values * factor, rows)


def _proportions(changes: Array, data: Array, members: Array) -> Array:
    """The constraint keeps the total of the problem's taxa. The others are scaled to theirs."""
    baselines, outside = mean_shares(data), np.ones(data.shape[1], bool)
    outside[members] = False
    shares = np.maximum(1 + changes, 0.0) * baselines
    others = shares[:, outside]
    others[others.sum(axis=1) == 0] = baselines[outside]
    totals = np.maximum(others.sum(axis=1, keepdims=True), 1e-300)
    shares[:, outside] = others / totals * baselines[outside].sum()
    return shares


def in_units(
    joint: JointSolution,
    axes: Clusterings,
    normalised: Normalised,
    data: Array,
    depths: Array | None,
) -> Profiles:
    """Return the estimate in the units of `data`, at a depth of 1 if there are `depths`.

    Each feature is its mean, plus its z-scores times its least-squares slope on them. That undoes a
    linear scale exactly, and keeps a feature's mean where the scale is a logarithm.
    """
    if joint.scale == "ratios":
        assert axes[1].solution is not None
        changes, rows = deviations(joint, axes, normalised)
        return Profiles(_proportions(changes, data, axes[1].solution.members), rows)
    (values, rows), (n, p) = as_z_scores(joint, axes, normalised), data.shape
    sizes = np.ones(n) if depths is None else np.where(depths > 0, depths, np.nan)
    for band in bands((p, n), 2_000_000):
        amounts = data[:, band] / sizes[:, None]
        seen = ~np.isnan(amounts)
        amounts, counts = np.nan_to_num(amounts), np.maximum(seen.sum(axis=0), 1)
        z_scores = normalised.scaled(np.arange(p)[band]) * seen
        centres = z_scores.sum(axis=0) / counts
        z_scores -= centres * seen
        squares = np.square(z_scores).sum(axis=0)
        slopes = (amounts * z_scores).sum(axis=0) / np.where(squares > 1e-12, squares, np.inf)
        values[:, band] = amounts.sum(axis=0) / counts + slopes * (values[:, band] - centres)
    if normalised.scale.of_abundances and np.nanmin(data) >= 0:
        np.maximum(values, 0.0, out=values)
    return Profiles(values, rows)


def block_means_of(profiles: Profiles, depths: Array | None, rows: Array, columns: Array) -> Array:
    """Return the estimate's mean in each block of these clusters."""
    by_module = group_means(profiles.values.T.copy(), columns).T[profiles.rows]
    return group_means(by_module if depths is None else by_module * depths[:, None], rows)


def whole_graph(clustering: AxisClustering) -> Graph:
    """Return an axis's weights on all its lines. Those outside the problem have no edge."""
    assert clustering.solution is not None
    members, (_, ends, weights) = clustering.solution.members, clustering.solution.weights
    return Graph.of(len(clustering.tree.order), members[ends], weights)
