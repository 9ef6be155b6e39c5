"""Denoised coordinates for the rows and the columns, from one decomposition.

An entry is its row's level, plus its column's level, plus a pattern. The levels need no estimating,
so only the pattern is decomposed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.labels import Duplicates
from .._base.messages import stage
from .._base.spectrum import NARROW, Components, decompose, evenly, noise_edge
from .._base.typing import Array
from .constants import CLIP, FEW_SAMPLES, MEAN_WEIGHT, MOST_CLUSTERS, OUTLIER_LEVERAGE, UNEVEN_NOISE

_LARGE = 1_000_000  # entries
_SMALL = 40  # rows or columns
_TESTED = 1000  # rows or columns that the test for a pattern looks at


class Embedding(NamedTuple):
    """Coordinates of the distinct rows, in units of the noise's standard deviation."""

    points: Array  # for finding neighbours
    signal: Array | None  # only what stands above the noise; None if the noise is unknown
    patterned: bool  # whether the features vary together, beyond chance
    copies: Array  # (n,) each row's point
    sample_weights: Array  # under 1 for an outlier, or a row with more missing entries than most
    even: bool = True  # whether the noise is even enough to be measured by one variance
    narrow: bool = False  # too few columns to denoise, so `points` has every direction
    exact: Array | None = None  # if the rows are copies of a few: those, with their true distances

    @classmethod
    def of(cls, points: Array, duplicates: Duplicates | None) -> Embedding:
        """Take coordinates that are denoised already."""
        copies, firsts = duplicates or (np.arange(len(points)),) * 2
        return cls(points[firsts], points[firsts], True, copies, np.ones(len(firsts)))

    def reordered(self, positions: Array) -> Embedding:
        """Return the embedding of the table in which row i is at positions[i]."""
        return self._replace(copies=self.copies[np.argsort(positions)])

    @property
    def is_noise(self) -> bool:
        """Whether no direction stands above the noise."""
        return self.signal is not None and not self.signal.size


def _inflation(variances: Array, aspect: float) -> Array:
    """Return the noise's standard deviation along each estimated direction.

    A weak direction is fitted partly to the noise, and so carries more than its share of it.
    The formula is the limit for the spiked covariance model.
    """
    half = np.maximum((variances - 1 - aspect) / 2, aspect**0.5)
    return 1 + aspect / (half + np.sqrt(np.maximum(half**2 - aspect, 0.0)))


def _is_patterned(pattern: Array, components: Components, df_used: int) -> bool:
    """Test again with every row and column at one variance, since uneven noise has spikes too."""
    if components.rank == 0:
        return False
    rows, columns = (
        evenly(np.abs(side[:, 0]), _TESTED) for side in (components.left, components.right)
    )
    if len(rows) * len(columns) < pattern.size:
        pattern, left = pattern[np.ix_(rows, columns)], components.left[rows]
    else:
        left = components.left
    (n, p), squares = pattern.shape, np.square(pattern, dtype=float)
    tall, wide = np.ones(n), np.ones(p)
    for _ in range(3):
        wide = n / np.maximum(tall @ squares, 1e-9 * n * squares.mean())
        if p > NARROW:  # the variance of a few entries is too rough to divide by
            tall = p / np.maximum(squares @ wide, 1e-9 * p)
    even = np.sqrt(np.outer(tall, wide), out=squares)
    even *= pattern
    for lines, scales in ((even, wide), (even.T, tall)):  # centring spread loud rows' noise evenly
        lines -= np.outer(lines @ np.sqrt(scales), np.sqrt(scales) / scales.sum())
    left = left[:, : components.rank + 2]
    for _ in range(2):
        left = np.linalg.qr(even @ (even.T @ left))[0]
    free = max(n - df_used * n // len(components.left), 1) if df_used > 1 else n - 1
    edge = noise_edge(free, p - 1) * n * p / max(free * (p - 1), 1)
    if np.linalg.norm(even.T @ left, 2) ** 2 > edge:
        return True
    # In a small table, several strong components can share out so much of the variance that none
    # exceeds that edge. They then stand far above the noise that the smaller ones measure.
    if min(n, p) > _SMALL:
        return False
    evened = decompose(even, (df_used, 1))
    return bool(evened.squares[0] > 3 * evened.noise * noise_edge(free, p - 1))


def _rests(rows: Array, vectors: Array, squares: Array, seen: Array) -> Array:
    """Return the variance that the signal's components, `vectors`, leave in each row."""
    (n, p), rank = rows.shape, vectors.shape[1]
    left = np.einsum("ij,ij->i", rows, rows) - vectors**2 @ squares[:rank]
    freedom = max(p - 1 - rank, 1) * (1 - 1 / n - (vectors**2).sum(axis=1)) * seen**2
    return left / np.maximum(freedom, 1e-3)


def _is_even(variances: Array, freedom: int) -> bool:
    """Say whether the middle half of these variances differ by little more than chance."""
    low, high = np.sort(variances)[[len(variances) // 4, 3 * len(variances) // 4]]
    return bool(high <= low * UNEVEN_NOISE * math.exp(3 / max(freedom, 1) ** 0.5) + 1e-12)


def _scaled(normalised: Array, rows: Array, columns: Array) -> Array:
    """Copy these rows and columns, centred and within [-1, 1]; in single precision if large."""
    out = np.empty((len(rows), len(columns)), np.float32 if normalised.size > _LARGE else float)
    unit, total = float(np.ptp(normalised)) or 1.0, 0.0
    for start in range(0, len(rows), step := 50_000 // len(columns) + 1):
        part = normalised[rows[start : start + step]]
        part = part if len(columns) == normalised.shape[1] else part.take(columns, 1)
        out[start : start + step] = part = (part - normalised[0, 0]) / unit
        total += float(part.sum())
    out -= out.dtype.type(total / out.size)
    return out


def _tame(centred: Array) -> None:
    """Clip wild entries, each of which would be a component, and make a cluster, by itself."""
    means = centred.mean(axis=0, dtype=float).astype(centred.dtype)
    centred -= means
    spreads = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(centred))
    limits = CLIP * np.maximum(spreads, np.sqrt(np.mean(spreads**2)))
    np.clip(centred, -limits, limits, out=centred)
    centred += means


def _outliers(components: Components) -> Array:
    """Mark the few rows that each have a component nearly to themselves."""
    alone = (components.left[:, : components.rank] ** 2).sum(axis=1) > OUTLIER_LEVERAGE
    return alone & (len(alone) > FEW_SAMPLES) & (alone.sum() <= len(alone) / 5)


def _without(outliers: Array, components: Components) -> Components:
    """Turn the components to follow the other rows alone, and drop those that then are noise."""
    scores = components.left * np.sqrt(components.squares)
    scores -= scores[~outliers].mean(axis=0)
    squares, turn = np.linalg.eigh(scores[~outliers].T @ scores[~outliers])
    squares, turn = np.maximum(squares[::-1], 1e-12 * squares[-1]), turn[:, ::-1]
    edge = components.noise * noise_edge(len(scores), len(components.right))
    left, rank = scores @ turn / np.sqrt(squares), int((squares[: components.rank] > edge).sum())
    return Components(left, squares, components.right @ turn, components.noise, rank)


def _components(pattern: Array, known: Array | None, df_used: int, threads: int) -> Components:
    """Decompose. Imputed entries add no evidence, so only `known` ones are tested."""
    components = tested = decompose(pattern, (df_used, 1), threads)
    if known is not None:
        tested = decompose(pattern := pattern * known, (df_used, 1), threads)
        # Imputing strengthens the components, and the noise that they carry with them.
        gain = components.squares[0] / max(tested.squares[0], 1e-300)
        components = components._replace(
            noise=components.noise * np.clip(gain, 1, float(known.mean()) ** -2)
        )
    rank = min(components.rank, tested.rank) * _is_patterned(pattern, tested, df_used)
    return components._replace(noise=max(components.noise, 1e-24), rank=rank)


def _coordinates(
    vectors: Array, means: Array, width: int, components: Components, rest: float
) -> tuple[Array, Array | None]:
    """Return one axis's points and signal. `rest` is the mean variance left after the signal."""
    n, rank = len(means), components.rank
    scores = vectors * np.sqrt(components.squares / components.noise)
    mean_score = (means - means.mean())[:, None] * np.sqrt(width / components.noise)
    signal = scores[:, :rank] / _inflation(
        components.squares[:rank] / components.noise / n, width / n
    )
    narrow = width <= min(NARROW, n - 1)
    pattern = scores if narrow or n <= FEW_SAMPLES else signal if rank else scores[:, :1]
    points = np.hstack([pattern, mean_score * min(MEAN_WEIGHT / width, 1.0) ** 0.5])
    if narrow and width <= 4:
        return points, None
    mean_score /= max(rest / components.noise, 1.0) ** 0.5
    if (mean_score**2).sum() > (n**0.5 + 2) ** 2:  # about the 99.8th percentile of chi-square
        signal = np.hstack([signal, mean_score])
    return points, signal


def _prototypes(table: Array, duplicates: list[Duplicates], axis: int) -> Array | None:
    """Return the principal coordinates of an axis's distinct rows, if they are a repeated few."""
    repeated = [np.median(np.bincount(copies)) > 1 for copies, _ in duplicates]
    count = len(duplicates[axis][1])
    if not repeated[axis] or count > MOST_CLUSTERS:
        return None
    if not repeated[1 - axis] and 3 * count > table.shape[axis]:
        return None
    distinct = table[np.ix_(duplicates[0][1], duplicates[1][1])].astype(float)
    distinct = distinct.T if axis else distinct
    left, singular, _ = np.linalg.svd(distinct - distinct.mean(axis=0), full_matrices=False)
    return left * singular / (singular[0] or 1.0)


def embed(
    normalised: Array,
    imputed: Array | None,
    duplicates: tuple[Duplicates | None, Duplicates | None],
    df_used: int,
    threads: int,
) -> tuple[Embedding, Embedding]:
    """Embed both axes of a complete table. Each entry was `imputed` by a share from 0 to 1.

    Duplicates count once, since they would pass for an absence of noise. Centring and adjusting
    take `df_used` of the rows' degrees of freedom.
    """
    kept = [
        copies or (np.arange(size),) * 2
        for copies, size in zip(duplicates, normalised.shape, strict=True)
    ]
    stage("denoising")
    pattern = _scaled(normalised, kept[0][1], kept[1][1])
    known, shares = None, [np.ones(size) for size in pattern.shape]
    if imputed is not None and imputed.any():
        known = np.subtract(1, imputed[np.ix_(kept[0][1], kept[1][1])], dtype=pattern.dtype)
        shares = [np.maximum(known.mean(axis=axis, dtype=float), 1e-3) for axis in (1, 0)]
    _tame(pattern)
    means = [pattern.mean(axis=1, dtype=float), pattern.mean(axis=0, dtype=float)]
    pattern -= means[0].astype(pattern.dtype)[:, None]
    pattern -= means[1].astype(pattern.dtype)
    if (
        max(pattern.max(), -pattern.min()) < 20 * np.finfo(pattern.dtype).eps
    ):  # only rounding is left
        pattern[...] = 0.0
    components = _components(pattern, known, df_used, threads)

    rests = [
        _rests(pattern, components.left[:, : components.rank], components.squares, shares[0]),
        _rests(pattern.T, components.right[:, : components.rank], components.squares, shares[1]),
    ]
    even = [_is_even(rests[axis], len(rests[1 - axis]) - components.rank) for axis in (0, 1)]
    rest = float(rests[0].mean())

    sample_weights = [np.minimum(share / np.median(share), 1.0) ** 2 for share in shares]
    if (outliers := _outliers(components)).any():
        components, sample_weights[0][outliers] = _without(outliers, components), 0.0
        means[1] += (~outliers).astype(pattern.dtype) @ pattern / (~outliers).sum()
    coordinates = [
        _coordinates(vectors, means[axis], pattern.shape[1 - axis], components, rest)
        for axis, vectors in enumerate((components.left, components.right))
    ]
    rows, columns = (
        Embedding(
            *coordinates[axis],
            patterned=components.rank > 0,
            copies=kept[axis][0],
            sample_weights=sample_weights[axis],
            even=even[0] and (even[1] or axis == 1),
            narrow=pattern.shape[1 - axis] <= min(NARROW, len(vectors) - 1),
            exact=_prototypes(normalised, kept, axis),
        )
        for axis, vectors in enumerate((components.left, components.right))
    )
    return rows, columns
