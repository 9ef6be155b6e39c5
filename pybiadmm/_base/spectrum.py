"""Principal components, and how many of them stand above the noise."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .blas import serial_blas
from .threads import each
from .typing import Array

MAX_RANK = 30
NARROW = 16  # with so few columns, the spectrum need not hold any direction of pure noise
_GRAM = 1200  # the longest side that is decomposed whole
_WHOLE, _KRYLOV = (
    500,
    6,
)  # beyond this side, only the first vectors are found, in so many blocks
_TALL = 300  # rows
_FEW_VECTORS = 400  # from this side, in single precision, only the first vectors are found


class Components(NamedTuple):
    """The leading part of an SVD."""

    left: Array  # (n, r), orthonormal
    squares: Array  # (r,) squared singular values, largest first
    right: Array  # (p, r), orthonormal
    noise: float  # the variance of an entry's noise
    rank: int  # how many of the components noise cannot explain


@cache
def _median_of_noise(aspect: float) -> float:
    """Return the median of the Marchenko-Pastur law."""
    low, high = (1 - aspect**0.5) ** 2, (1 + aspect**0.5) ** 2
    x = low + (high - low) * (np.arange(1000) + 0.5) / 1000
    mass = np.cumsum(np.sqrt((high - x) * (x - low)) / x)
    return float(np.interp(mass[-1] / 2, mass, x))


def noise_edge(n: int, p: int) -> float:
    """Return the squared singular value that unit noise exceeds once in 100 (Tracy-Widom)."""
    width = n**0.5 + p**0.5
    return width**2 + 2 * width * (n**-0.5 + p**-0.5) ** (1 / 3)


def _noise(squares: Array, short: int, long: int) -> float:
    squares, floor = squares[:short], max(squares[0] * 1e-12 / long, 1e-300)
    noise = float(np.median(squares)) / long / _median_of_noise(round(short / long, 3) or 1e-3)
    if short <= NARROW and 4 * short <= long and (real := squares[squares > floor * long]).size:
        least = real[-1] / (long**0.5 - short**0.5) ** 2
        noise = least if least < noise / 1.5 else noise  # the median may itself be signal
    return max(noise, floor)


def evenly(keys: Array, most: int) -> Array:
    """Return up to `most` positions, spread over the range of the keys, whatever their order."""
    order = np.argsort(keys, kind="stable")
    return (
        order if len(keys) <= most else order[np.arange(most, dtype=np.int64) * len(keys) // most]
    )


def orthonormal(tall: Array) -> Array:
    """Return a basis of the columns. Cholesky's way is quicker, unless they are dependent."""
    if len(tall) >= _TALL:
        exact = tall.astype(float)
        with contextlib.suppress(np.linalg.LinAlgError):
            lower = np.linalg.cholesky(gram := exact.T @ exact)
            inverse = np.linalg.inv(lower)
            if (inverse**2 * np.diag(gram)).sum() < 1e9:
                return (exact @ inverse.T).astype(tall.dtype, copy=False)
    return np.linalg.qr(tall)[0]


def _gram(tall: Array, threads: int) -> Array:
    """Return tall.T @ tall, summed over parts that do not depend on the threads."""
    parts = np.array_split(tall, tall.size // 1_000_000 + 1)
    return sum(
        each(lambda part: part.T @ part, parts, threads), np.zeros((tall.shape[1],) * 2, tall.dtype)
    )


def _spectrum(gram: Array, count: int) -> tuple[Array, Array]:
    """Return all the eigenvalues and the first `count` vectors or more, from the largest down."""
    if gram.dtype == float or len(gram) < _FEW_VECTORS:
        values, vectors = np.linalg.eigh(gram.astype(float))
        return values[::-1], vectors[:, ::-1]
    from scipy import linalg

    with serial_blas(scipy=True):
        size, space = len(gram), 64 * len(gram)
        turns, diagonal, beside, factors, _ = linalg.lapack.ssytrd(gram, lower=1, lwork=space)
        bands = diagonal.astype(float), beside.astype(float)
        values = linalg.eigvalsh_tridiagonal(*bands, lapack_driver="sterf")
        vectors = linalg.eigh_tridiagonal(
            *bands, select="i", select_range=(size - count, size - 1)
        )[1]
        vectors[1:] = linalg.lapack.sormqr("L", "N", turns[1:, :-1], factors, vectors[1:], space)[0]
    return values[::-1], vectors[:, ::-1]


def directions(centred: Array, count: int, threads: int) -> Array:
    """Return the first right singular vectors."""
    return _spectrum(_gram(centred, threads), min(count, centred.shape[1]))[1][:, :count]


def _leading_of(times: Callable[[Array], Array], first: Array, count: int) -> tuple[Array, Array]:
    """Return about the first eigenvalues and vectors, from the `first` block's Krylov space."""
    basis = block = orthonormal(first)
    images = []
    for step in range(_KRYLOV):
        images.append(block := times(block))
        if step + 1 < _KRYLOV:
            for _ in range(2):
                block = block - basis @ (basis.T @ block)
            basis = np.hstack([basis, block := orthonormal(block)])
    values, turn = np.linalg.eigh((basis.T @ np.hstack(images)).astype(float))
    return values[: -count - 1 : -1], basis @ turn[:, : -count - 1 : -1].astype(basis.dtype)


def signal_directions(
    times: Callable[[Array], Array], diagonal: Array, n: int, least: int, most: int
) -> Array:
    """Return the first vectors of the Gram matrix of n rows: about those above the noise.

    The matrix is known by its `diagonal`, and by its product with single-precision columns.
    """
    most = min(most, size := len(diagonal))
    order = np.argsort(-diagonal, kind="stable")[: max(np.count_nonzero(diagonal > 0), 1)]
    if (p := len(order)) <= _WHOLE:
        squares, vectors = _spectrum(times(np.eye(size, dtype=np.float32)), most)
        noise = _noise(np.maximum(squares, 0.0), *sorted((n, p)))
    else:
        first = times((np.arange(size)[:, None] == order[: most + 6]).astype(np.float32))
        squares, vectors = _leading_of(times, first, most)
        noise = (diagonal.sum(dtype=float) - squares.sum()) / max(n - most, 1) / (p - most)
    return vectors[:, : np.clip((squares > noise * noise_edge(n, p)).sum(), least, most)]


def decompose(centred: Array, df_used: tuple[int, int] = (1, 0), threads: int = 1) -> Components:
    """Decompose a matrix from which centring took `df_used` rows' and columns' worth of freedom."""
    if len(centred) < centred.shape[1]:
        left, squares, right, noise, rank = decompose(centred.T, df_used[::-1], threads)
        return Components(right, squares, left, noise, rank)
    n, p = max(len(centred) - df_used[0], 1), max(centred.shape[1] - df_used[1], 1)
    part = centred
    if p > _GRAM:
        part = centred[:, np.sort(evenly(np.einsum("ij,ij->j", centred, centred), _GRAM))]
    squares, right = _spectrum(_gram(part, threads), MAX_RANK + 10)
    squares = np.maximum(squares, 0.0)
    squares[squares < 10 * np.finfo(centred.dtype).eps * squares[0]] = 0.0
    noise = _noise(squares, *sorted((n, min(p, _GRAM))))
    if p > _GRAM:  # the sample's components start a subspace iteration on the whole
        left = part @ right[:, : MAX_RANK + 10].astype(part.dtype)
        for _ in range(3):
            right = orthonormal((left.T @ centred).T)
            left = centred @ right
        squares, turn = np.linalg.eigh(_gram(left.astype(float), 1))
        squares, right = np.maximum(squares[::-1], 0.0), right @ turn[:, ::-1]
    kept = max(int((squares[: min(MAX_RANK, n, p)] > 1e-12 * squares[0]).sum()), 1)
    squares, right = squares[:kept], np.ascontiguousarray(right[:, :kept])
    left = centred @ right.astype(centred.dtype) / np.sqrt(np.maximum(squares, 1e-300))
    return Components(left, squares, right, noise, int((squares > noise * noise_edge(n, p)).sum()))


def leading(centred: Any, count: int) -> tuple[Array, Array]:
    """Return about the first left singular vectors and their squared values, but not the noise.

    A subspace iteration starts from the first columns, so their order should be the data's own.
    A matrix with many rows needs only its shape, its slices and its products.
    """
    basis, width = None, count + 10
    if centred.shape[0] > 4 * width:
        (n, p), basis = centred.shape, centred[:, :width]
        for _ in range(3 if p > width else 0):  # the shorter side is made orthonormal
            if n < p:
                basis = centred @ (orthonormal(basis).T @ centred).T
            else:
                basis = centred @ orthonormal((basis.T @ centred).T)
        basis = orthonormal(basis)
        centred = basis.T @ centred
    small = centred.astype(float)
    squares, left = np.linalg.eigh(small @ small.T)
    kept = max(int((squares[::-1][:count] > 1e-6 * squares[-1]).sum()), 1)
    left = left[:, ::-1][:, :kept]
    return left if basis is None else basis @ left, np.maximum(squares[::-1][:kept], 0.0)
