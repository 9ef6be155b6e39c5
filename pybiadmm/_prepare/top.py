"""Pick the informative features of a table before anything is made dense."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base.typing import Array
from . import compressed, scale
from .chunks import Passes, is_sparse, loaded
from .normalise import Normalisation, normalise
from .ordering import in_canonical_order
from .screen import Screen, screened
from .stabilise import Scale, stabilised

_DENSE, _FEW = 1_000_000, 100  # entries, or rows if those are more, from which the scale is learnt


class Picked(NamedTuple):
    features: Array  # positions, rising
    totals: Array | None = None  # of each sample, over all features
    normalisation: Normalisation | None = None
    sample: Array | None = None  # some whole rows


def scrambled(keys: Array) -> Array:
    """Return numbers between 0 and 1 that look random, and that rounding all but never moves."""
    return np.nan_to_num(keys) * 1_000_003 % 1


def _check(block: Any, start: int) -> None:
    if (infinite := np.isinf(block.data)).any():
        row = start + block.indptr.searchsorted(place := infinite.argmax(), "right") - 1
        raise ValueError(
            f"X is infinite in row {row}, column {block.indices[place]}, counting from 0, so its "
            "features cannot be ranked. Replace the value or mark it missing."
        )


def _row_keys(block: Any) -> Array:
    """Return a number for each row that only its contents decide; 2 for an empty one."""
    sizes = np.fmax(np.abs(block.data), 0).astype(float)
    first, second, half = (compressed.row_sums(block, sizes**power) for power in (1, 2, 0.5))
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(first > 0, scrambled(second / first**2 + first / half**2), 2.0)


def _column_keys(block: Any, _: int) -> Array:
    return compressed.with_entries(block, np.fmax(np.abs(block.data), 0)).T @ _row_keys(block)


def _best(passes: Passes, ranking: Array, measures: Array, count: int) -> Array:
    """Return the first features of a ranking. Their entries settle a tie for the last place."""
    last = measures[ranking[count - 1]]
    tied = np.flatnonzero(np.isclose(measures[ranking], last, 1e-9, 0).all(axis=1))
    if len(tied) and tied[-1] >= count:
        keys, ranking = sum(passes(_column_keys, "Screening")), ranking.copy()
        ranking[tied] = ranking[tied][np.argsort(np.asarray(keys)[ranking[tied]], kind="stable")]
    return ranking[:count]


def _drawn(fraction: float, block: Any, start: int) -> tuple[Array, Any]:
    _check(block, start)
    keys = _row_keys(block)
    count = max(np.count_nonzero(keys < 2 * fraction), 1)
    rows = np.argsort(keys, kind="stable")[: min(count, int(8 * fraction * len(keys)) + _FEW)]
    return keys[rows], block[rows]


def some_rows(passes: Passes, count: int) -> Any:
    """Return about `count` rows, drawn by their contents, so that order and units play no part."""
    from scipy import sparse

    fraction = count / passes.matrix.shape[0]
    keys, parts = zip(*passes(partial(_drawn, fraction), "Sampling"), strict=True)
    return sparse.vstack(parts, "csr")[np.argsort(np.concatenate(keys), kind="stable")[:count]]


def dense_rows(width: int) -> int:
    return max(_DENSE // width, _FEW)


def _screening(normalisation: Scale, block: Any, _: int) -> tuple[Array, Array, Array]:
    totals, sizes = compressed.depths(block, normalisation.depth)
    return totals, sizes, compressed.column_sums(compressed.on_scale(block, normalisation, sizes))


def screen_of(passes: Passes, normalisation: Scale) -> tuple[Screen, Array, Array]:
    """Return the screen of the whole table on this scale, and the samples' totals and sizes."""
    totals, sizes, sums = zip(*passes(partial(_screening, normalisation), "Screening"), strict=True)
    screen = screened(compressed.moments(list(sums), passes.matrix.shape[0]))
    return screen, np.concatenate(totals), np.concatenate(sizes)


def _of_small(matrix: Any, count: int) -> Picked:
    dense = np.ascontiguousarray(matrix.toarray() if is_sparse(matrix) else matrix, float)
    if np.isinf(dense).any():
        Passes(dense)(_check, "")
    rows, columns = (~np.isnan(dense).all(axis=axis) for axis in (1, 0))
    if not columns.any():
        return Picked(np.arange(count))
    seen = dense if rows.all() and columns.all() else dense[np.ix_(rows, columns)]
    normalised, places = normalise(seen, False), np.flatnonzero(columns)
    canonical, (_, order) = in_canonical_order(normalised)
    best = order[canonical.screen.ranking[:count]]
    kept = np.sort(best)
    normalisation = Normalisation.of(normalised.scale, None, normalised.screen, best)
    if normalised.scale.depth:  # its positions are to be those of the whole table
        depth, shares = normalised.scale.depth, np.zeros(len(columns))
        shares[places] = depth.shares
        whole = normalised.scale._replace(
            depth=depth._replace(shares=shares, anchors=places[depth.anchors])
        )
        normalisation = normalisation._replace(scale=whole, sizes=whole.sizes(dense))
    return Picked(places[kept], scale.depths(np.maximum(dense, 0.0)), normalisation, seen)


def informative(passes: Passes, count: int) -> Picked:
    n, p = passes.matrix.shape
    if n <= 2 * dense_rows(p):
        return _of_small(loaded(passes), count)
    sample = some_rows(passes, dense_rows(p)).toarray().astype(float)
    screen, totals, sizes = screen_of(passes, normalisation := stabilised(sample, False)[0])
    best = _best(passes, screen.ranking, np.column_stack([screen.means, screen.spreads]), count)
    sample = sample[:, ~np.isnan(sample).all(axis=0)]
    return Picked(
        np.sort(best), totals, Normalisation.of(normalisation, sizes, screen, best), sample
    )


def _shares(block: Any, start: int) -> Array:
    _check(block, start)
    entries = np.fmax(block.data, 0).astype(float)
    totals = np.maximum(compressed.row_sums(block, entries), 1e-300)
    return compressed.with_entries(block, entries).T @ (1 / totals)


def abundant(passes: Passes, count: int) -> Picked:
    """Pick by the mean proportion, as befits a composition."""
    shares = np.asarray(sum(passes(_shares, "Screening")))
    return Picked(
        np.sort(_best(passes, np.argsort(-shares, kind="stable"), shares[:, None], count))
    )


def _columns(features: Array, block: Any, _: int) -> Any:
    return block[:, features]


def gathered(passes: Passes, features: Array) -> Any:
    """Return these features of all the rows, in memory."""
    from scipy import sparse

    if isinstance(passes.matrix, np.ndarray):
        return passes.matrix.take(features, 1)
    return sparse.vstack(passes(partial(_columns, features), "Reading"), "csr")
