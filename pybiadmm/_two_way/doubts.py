"""What to tell the caller about a solution of the problem on X as it is."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._base.labels import block_means, group_means
from .._base.typing import Array
from .._prepare.normalise import Normalised
from .._prepare.scale import has_baselines
from .._problem.spec import Spec
from .._solvers.problem import Settings, Solution
from .._solvers.solver import Solver
from .model import Model, Solved

_BY_ABUNDANCE = 0.8  # of the most variance in abundance ranks that clusters of their sizes can have
_RARE = 0.6  # the share of the features in one cluster, and the others' mean rank in abundance
_PATTERN = 0.5  # of the features' contrasts between sample clusters, that modules should share
_CONTRAST = 0.05  # of the differences between the clusters' means, that an estimate should keep
_LUMP = 0.9  # of the samples; a cluster of so many leaves only outliers beside it
_CLOSE = 1e3  # times tol, the share of the objective within which two clusters are nearly fused
_TIGHTER = 1e-3
_MOST_WORK = 2e7  # entries times iterations of a fit that is worth solving again
_REMEDY = "Try joint=True, which solves the two-way problem on the normalised table."


def _follows_abundance(means: Array, labels: Array) -> bool:
    """Compare the clusters with consecutive runs of abundance that have the same sizes."""
    ranks, sizes = np.argsort(np.argsort(means)) - (len(means) - 1) / 2, np.bincount(labels)
    centres = np.bincount(labels, ranks) / sizes
    sizes_in_order = sizes[np.argsort(centres)]
    runs = np.cumsum(sizes_in_order) - sizes_in_order / 2 - len(means) / 2
    return bool(sizes @ centres**2 >= _BY_ABUNDANCE * (sizes_in_order @ runs**2))


def _shares_a_pattern(normalised: Normalised, rows: Array, columns: Array) -> bool:
    """Say whether the features of a cluster differ between the sample clusters in the same way."""
    screen, grouped = normalised.screen, np.bincount(columns)[columns] > 1
    contrasts = (group_means(normalised.values, rows) - screen.means) * screen.factors
    shared = group_means(contrasts.T, columns).T[:, columns]
    kept, whole = (
        np.bincount(rows) @ np.square(x[:, grouped]).sum(axis=1) for x in (shared, contrasts)
    )
    return bool(kept > _PATTERN * whole)


def _sorts_by_abundance(means: Array, normalised: Normalised, rows: Array, columns: Array) -> bool:
    """Look for one cluster of the rarer features, or for bands of abundance without a pattern."""
    largest = columns == np.bincount(columns).argmax()
    ranks = np.argsort(np.argsort(means)) / len(means)
    if largest.mean() >= _RARE and ranks[~largest].mean() >= _RARE:
        return True
    return _follows_abundance(means, columns) and not _shares_a_pattern(normalised, rows, columns)


def _kept_contrast(data: Array, solution: Solution) -> float:
    """Return the estimate's differences between sample clusters, over those of the block means."""
    heights, widths = np.bincount(solution.rows), np.bincount(solution.columns)
    means = block_means(data, solution.rows, solution.columns)
    kept, whole = (
        heights @ np.square(blocks - heights @ blocks / heights.sum()) @ widths
        for blocks in (solution.blocks, np.where(np.isnan(means), solution.blocks, means))
    )
    return float(np.sqrt(kept / whole)) if whole else 1.0


def why_useless(
    spec: Spec, solution: Solution, normalised: Normalised, default_count: Callable[[], int]
) -> str | None:
    """Return a warning if the fit shows nothing of the table's structure."""
    rows, columns, reasons = solution.rows, solution.columns, []
    sizes, abundances = np.bincount(rows), normalised.scale.of_abundances
    largest = sizes.max() / len(rows)
    lumped = largest > _LUMP or (largest > 0.5 and (sizes > 1).sum() < 2)
    lumped = lumped and solution.gamma[0] > 0 and spec.counts[0] != 1
    if lumped and (count := default_count()) > len(sizes[sizes > 1]):
        held = "all" if len(sizes) == 1 else f"{sizes.max():,} of the"
        reasons.append(
            f"one cluster holds {held} {len(rows):,} samples, where the default finds {count}"
        )
    elif len(sizes) > 1 and (kept := _kept_contrast(spec.data, solution)) < _CONTRAST:
        reasons.append(f"the estimate keeps {kept:.1%} of the contrast between its sample clusters")
    if (
        solution.gamma[1] > 0
        and 1 < columns.max() + 1 < len(columns)
        and (abundances or has_baselines(normalised.values))
        and _sorts_by_abundance(np.nanmean(spec.data, axis=0), normalised, rows, columns)
    ):
        reasons.append("the features are sorted by abundance, and not by how they vary")
    return f"This fit is of little use: {'; '.join(reasons)}. {_REMEDY}" if reasons else None


def _has_close_clusters(solved: Solved, tol: float) -> bool:
    solution = solved.solution
    for axis, graph in enumerate(solved.graphs):
        blocks, labels = solution.blocks.T if axis else solution.blocks, solution.labels(axis)
        pairs = np.unique(labels[graph.ends] @ [len(blocks), 1])
        a, b = np.divmod(pairs, len(blocks))
        a, b = a[a != b], b[a != b]
        if len(a) * blocks.shape[1] > 5e7:  # so little is fused that the counts are of no interest
            continue
        squares = np.square(blocks[a] - blocks[b]) @ np.bincount(solution.labels(1 - axis))
        if squares.min(initial=np.inf) * len(labels) < _CLOSE * tol * solution.objective:
            return True
    return False


def on_moving_counts(model: Model, solved: Solved) -> tuple[str, ...]:
    """Where some clusters are nearly fused, solve more tightly, and say if the counts change."""
    solution, settings = solved.solution, model.spec.settings
    if solution.gap > settings.tol or not _has_close_clusters(solved, settings.tol):
        return ()
    if solution.n_iter * model.spec.data.size > _MOST_WORK:
        return ("some clusters are nearly fused at this gamma, so their numbers may depend on tol",)
    tol = max(settings.tol * _TIGHTER, 1e-12)
    tighter = Settings(tol, 5 * solution.n_iter + 200, threads=settings.threads)
    other = Solver(model.at(solution.gamma).problem, tighter).solve(solution.gamma)
    if other.blocks.shape == solution.blocks.shape or other.gap >= solution.gap:
        return ()
    return (
        "clusters are just fusing at this gamma, so their numbers depend on tol: "
        "{} x {} here, and {} x {} ".format(*solution.blocks.shape, *other.blocks.shape)
        + f"at a gap of {other.gap:.0e}; the estimate hardly changes",
    )
