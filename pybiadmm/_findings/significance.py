"""The tests that the findings share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._base.typing import Array

SIGNIFICANT = 0.05
_STRATUM, _STRATA = 100, 50  # features in a stratum of abundance, at least; and strata, at most


def adjusted(p_values: Array) -> Array:
    """Adjust p-values by Benjamini and Hochberg's rule. NaN is no test, and stays."""
    tested = np.flatnonzero(~np.isnan(p_values))
    falling, out = tested[np.argsort(-p_values[tested], kind="stable")], p_values.astype(float)
    factors = len(tested) / np.arange(len(tested), 0, -1)
    out[falling] = np.minimum.accumulate(p_values[falling] * factors)
    return out


def overlap_p_values(both: Any, first: Any, second: Any, total: Any) -> Array:
    """Return the chance that two random sets of these sizes share so many or more."""
    from scipy import stats

    counts = np.stack(np.broadcast_arrays(both, first, second, total), axis=-1).astype(np.int64)
    cases, slots = np.unique(counts.reshape(-1, 4), axis=0, return_inverse=True)
    p_values = stats.hypergeom.sf(cases[:, 0] - 1, cases[:, 3], cases[:, 1], cases[:, 2])
    return p_values.clip(0, 1)[slots.ravel()].reshape(counts.shape[:-1])


def abundance_strata(means: Array, measured: Array) -> Array:
    """Put the `measured` features in strata of like abundance, and the others in stratum -1."""
    count = int(np.clip(measured.sum() // _STRATUM, 1, _STRATA))
    edges = np.quantile(means[measured], np.arange(1, count) / count) if count > 1 else np.zeros(0)
    return np.where(measured, np.searchsorted(edges, means), -1)


def set_overlaps(sets: Any, groups: Any, strata: Array) -> tuple[Array, Array, Array]:
    """Return the overlap of each set with each group, the overlap expected, and the p-value.

    Both are sparse matrices of indicators, with a column for each feature. Modules favour abundant
    features, and so do gene sets. So the overlap is expected within each of the `strata`, and the
    hypergeometric test is given the population size at which it has that mean.
    """
    from scipy import sparse

    kept = np.flatnonzero(strata >= 0)
    sets, groups = sets.tocsc()[:, kept], groups.tocsc()[:, kept]
    layers = sparse.csr_matrix((np.ones(len(kept)), (np.arange(len(kept)), strata[kept])))
    in_sets, in_groups = (sets @ layers).toarray(), (groups @ layers).toarray()
    expected = (in_sets / np.maximum(np.bincount(strata[kept]), 1)) @ in_groups.T
    first, second = in_sets.sum(axis=1)[:, None], in_groups.sum(axis=1)
    population = np.round(first * second / np.maximum(expected, 1e-6))
    overlaps = (sets @ groups.T).toarray()
    return (
        overlaps,
        expected,
        overlap_p_values(
            overlaps, first, second, np.maximum(population, np.maximum(first, second))
        ),
    )


def indicators(groups: Iterable[Iterable[int]], size: int) -> Any:
    """Return a sparse matrix with a row for each group of positions."""
    from scipy import sparse

    rows = [np.fromiter(group, np.int64) for group in groups]
    starts, columns = (
        np.cumsum([0, *map(len, rows)]),
        np.concatenate([np.zeros(0, np.int64), *rows]),
    )
    return sparse.csr_matrix((np.ones(len(columns)), columns, starts), (len(rows), size))
