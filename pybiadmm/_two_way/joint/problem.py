"""State the joint problem: its table, its weights, and the criterion for each axis.

The coordinates, weights and criteria are those of the automatic route. The table is what the
samples' coordinates explain of each feature, so that the penalties need not first remove noise.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from ..._automatic import modules, samples
from ..._automatic.axis import Points
from ..._automatic.constants import MODULE_FEATURES, MOST_BLOCK_FEATURES, MOST_SAMPLES, PER_SAMPLE
from ..._automatic.embedding import Embedding
from ..._automatic.pipeline import Criterion, has_baselines, neighborhood
from ..._automatic.score import Score
from ..._base.graph import Graph
from ..._base.labels import renumber
from ..._base.neighbors import squared_distances
from ..._base.threads import deferred
from ..._base.typing import Array
from ..._prepare.normalise import Normalised
from ..._prepare.ordering import in_canonical_order
from ..._problem.spec import Spec
from ..._problem.weights import PaperWeights, Rule, paper_weights
from ..._solvers.collapse import Collapse
from ..._solvers.problem import Constraints, Problem
from ..adaptive_weights import adaptive_weights

JointScale = Literal["z-scores", "values", "ratios"]

_ENTRIES = 1_000_000  # of the problem; among many samples, it has fewer features than the default's
_FEWEST_FEATURES = 300  # however many samples there are
_SHARPNESS = 2.0  # the power of the features' weights; two sample clusters say little about modules
_OWN_SHARE = 0.2  # of a sample's smoothed coordinates; the rest is its neighbours' weighted mean
_WIDEST_RATIO = 1.0  # standard deviation of a taxon's ratios; rare taxa would have all the variance


class Axis(NamedTuple):
    """One axis of the problem, and what judges the levels of its path."""

    points: Points
    score: Score
    weights: Graph
    criterion: Criterion


class JointProblem(NamedTuple):
    """The problem, and the table that it was made from, which is in canonical order."""

    problem: Problem
    scale: JointScale
    axes: tuple[Axis, Axis]
    loadings: Array  # (r, features): in exact arithmetic, the data are `coordinates @ loadings`
    coordinates: Array
    table: Normalised
    orders: tuple[Array, Array]
    normalised: Normalised  # in the caller's order
    embedded: samples.Embedded
    features: modules.Features | None  # None in a true checkerboard, which has no modules


def positions_of(points: Points) -> Array:
    """Return where the problem's members are in the table."""
    return renumber(points.copies)[1][points.members]


def offsets_and_factors(table: Normalised, scale: JointScale) -> tuple[Array, Array]:
    """Return, for each feature, the mean and the spread that it has in the problem's units."""
    means, spreads = table.screen.means, table.screen.spreads
    if scale != "values":
        return np.full(len(means), float(scale == "ratios")), np.ones(len(means))
    unit = float(np.sqrt(means.var() + np.mean(spreads**2))) or 1.0
    return (means - means.mean()) / unit, spreads / unit


def mean_shares(proportions: Array) -> Array:
    """Return each taxon's baseline. They sum to 1, also where entries are missing."""
    seen = np.count_nonzero(~np.isnan(proportions), axis=0)
    means = np.nansum(proportions, axis=0, dtype=float) / np.maximum(seen, 1)
    return means / means.sum()


def _scaled(graph: Graph, points: Array) -> Graph:
    """Scale the weights so that, at a gamma of 1, a typical point's edges could close."""
    return graph._replace(weights=graph.weights * onset(graph, points))


def onset(graph: Graph, points: Array) -> float:
    """Return the gamma at which a typical point's edges could pull it to its neighbours."""
    pulls = np.sqrt(squared_distances(np.ascontiguousarray(points), *graph.ends.T)) * graph.weights
    degrees = graph.degrees()
    needs = np.bincount(graph.ends.ravel(), np.repeat(pulls, 2), graph.size)[degrees > 0]
    needs = needs / degrees[degrees > 0] ** 2
    needs = needs[needs > 1e-9 * needs.max(initial=0.0)]
    return float(np.median(needs)) if needs.size else 1.0


def _among_members(graph: Graph, points: Points, order: Array) -> Graph:
    """Carry the caller's weights over to the problem. Copies give theirs to their original."""
    count, places = len(points.members), np.full(len(points.distinct), -1)
    places[points.members] = np.arange(count)
    ends = places[points.copies[np.argsort(order)]][graph.ends]
    inside = ends.min(axis=1) >= 0
    summed = Collapse.of(ends[inside], graph.weights[inside], np.arange(count)).side
    return Graph.of(count, summed.ends, summed.radii)


def _weights(
    rule: Rule, usual: Graph, points: Points, lines: Array, principal: Array, order: Array
) -> Graph:
    """Return an axis's weights. Its `lines` are as far apart as their `principal` coordinates."""
    if rule is None:
        return _scaled(usual, principal)
    if isinstance(rule, Graph):
        return _among_members(rule, points, order)
    if isinstance(rule, PaperWeights):
        return paper_weights(np.ascontiguousarray(lines), rule, 1)
    return adaptive_weights(lines, Embedding.of(points.coordinates, None), None, None)[0]


def principal(left: Array, right: Array) -> Array:
    """Return coordinates that are as far apart as the rows of `left @ right` are."""
    return left @ np.linalg.qr(right.T)[1].T


def _smoothed(coordinates: Array, graph: Graph) -> Array:
    if not len(graph.weights):
        return coordinates
    means = graph.matrix() @ coordinates / graph.degrees()[:, None]
    moved = _OWN_SHARE * coordinates + (1 - _OWN_SHARE) * means
    return moved - moved.mean(axis=0)


def _regression(coordinates: Array, values: Array, ridge: bool) -> Array:
    """Regress on centred coordinates. The ridge penalty is their median squared length."""
    gram = coordinates.T @ coordinates
    penalty = float(np.median(np.diag(gram))) if ridge else 0.0
    gram += np.eye(len(gram)) * (penalty + 1e-9 * np.trace(gram) or 1.0)
    return np.linalg.solve(gram, coordinates.T @ values)


class _Stating(NamedTuple):
    spec: Spec
    normalised: Normalised
    table: Normalised
    orders: tuple[Array, Array]
    embedded: samples.Embedded

    def _ratios(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Return the taxa's proportions over their baselines, less 1, and those baselines."""
        proportions, columns = self.spec.data, self.orders[1][columns]
        baselines = mean_shares(proportions)[columns]
        ratios = proportions[np.ix_(self.orders[0][rows], columns)] - baselines
        return np.nan_to_num(ratios / np.where(baselines > 0, baselines, np.inf)), baselines

    def problem(
        self,
        rows: tuple[Points, Criterion],
        columns: tuple[Points, Criterion],
        features: modules.Features | None,
    ) -> JointProblem:
        spec, points, threads = self.spec, (rows[0], columns[0]), self.spec.settings.threads
        (row_score, row_graph), (column_score, column_graph) = (
            neighborhood(one, threads) for one in points
        )
        sharp = column_graph.weights**_SHARPNESS
        column_graph = column_graph._replace(weights=np.maximum(sharp, 1e-8 * sharp.max(initial=0)))

        scale: JointScale = "ratios" if spec.compositional else "z-scores" if features else "values"
        i, j, constraints = positions_of(points[0]), positions_of(points[1]), None
        offsets, factors = (part[j] for part in offsets_and_factors(self.table, scale))
        if scale == "ratios":
            values, baselines = self._ratios(i, j)
            length = float(np.linalg.norm(baselines))
            constraints = Constraints(baselines[None] / length, baselines.sum()[None] / length)
        else:
            values = (features.table if features else self.table).scaled(j)[i] * factors
        centred = points[0].coordinates - points[0].coordinates.mean(axis=0)
        loadings = _regression(centred, values, features is not None)
        smooth = _smoothed(centred, row_graph)
        if scale == "ratios":
            loadings /= np.maximum((smooth @ loadings).std(axis=0) / _WIDEST_RATIO, 1.0)
        coordinates = np.column_stack([smooth, np.ones(len(smooth))])
        loadings = np.vstack([loadings, offsets])

        data, orders = coordinates @ loadings, self.orders
        across = principal(coordinates, loadings), principal(loadings.T, coordinates.T)
        first = _weights(spec.rules[0], row_graph, points[0], data, across[0], orders[0])
        second = _weights(spec.rules[1], column_graph, points[1], data.T, across[1], orders[1])
        return JointProblem(
            Problem(data, first, second, spec.norm, constraints, scale == "ratios"),
            scale,
            (
                Axis(points[0], row_score, first, rows[1]),
                Axis(points[1], column_score, second, columns[1]),
            ),
            loadings,
            coordinates,
            self.table,
            orders,
            self.normalised,
            self.embedded,
            features,
        )


def _feature_count(spec: Spec) -> int:
    """A caller's graph of the features would fall apart if some were left out."""
    n, p = spec.table.shape
    if isinstance(spec.rules[1], Graph):
        return p
    return min(MODULE_FEATURES, PER_SAMPLE * n, max(_ENTRIES // n, _FEWEST_FEATURES))


def joint_problems(spec: Spec) -> Iterator[JointProblem]:
    """Yield the problem of each kind of true checkerboard that the table might be, then of modules.

    The criteria of a true checkerboard can refuse every level. Those of the last problem never do.
    """
    normalised, threads = spec.normalised(), spec.settings.threads
    table, orders = in_canonical_order(normalised)
    embed_features = deferred(
        partial(modules.embed_features, table, None, threads, _feature_count(spec)),
        has_baselines(table) and threads > 1,
    )
    embedded = samples.embed_samples(table, threads)
    stating = _Stating(spec, normalised, table, orders, embedded)
    if not has_baselines(table):
        most = table.shape[1] if isinstance(spec.rules[1], Graph) else MOST_BLOCK_FEATURES
        for rows in samples.block_models(embedded.rows, MOST_SAMPLES):
            whole = samples.in_all_features(table, embedded, threads).columns
            for columns in samples.block_models(whole, most):
                yield stating.problem(rows, columns, None)
    points = samples.points_of(embedded.rows, embedded.rows.points, MOST_SAMPLES)
    features = embed_features()
    patterned = embedded.rows.patterned or embedded.rows.narrow
    yield stating.problem(
        (points, partial(samples.choose_level, embedded.rows, points, table.df_used)),
        (features.points, partial(modules.choose_level, features, patterned)),
        features,
    )
