"""Denoised coordinates for the rows of a matrix, from a thresholded SVD."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from .._solvers.labels import identical_rows
from .._typing import Array

_MAX_RANK = 30
_NARROW = 16  # with so few columns, the spectrum need not hold any direction of pure noise


class Embedding(NamedTuple):
    """Principal coordinates, in units of the noise's standard deviation."""

    points: Array  # (n, r), strongest direction first
    structured: bool  # False if the rows cannot be told from noise around one mean
    twins: tuple[Array, Array] | None = None  # duplicate rows, as `identical_rows` gives them
    noise_known: bool = True  # False if no direction was left to measure the noise in


@cache
def _median_of_noise(aspect: float) -> float:
    """Return the median of the Marchenko-Pastur law."""
    low, high = (1 - aspect**0.5) ** 2, (1 + aspect**0.5) ** 2
    x = low + (high - low) * (np.arange(1000) + 0.5) / 1000
    mass = np.cumsum(np.sqrt((high - x) * (x - low)) / x)
    return float(np.interp(mass[-1] / 2, mass, x))


def spectrum(centred: Array) -> tuple[Array, Array]:
    """Return all squared singular values, largest first, and the leading row coordinates."""
    n, p = centred.shape
    squares, vectors = np.linalg.eigh(centred @ centred.T if n < p else centred.T @ centred)
    squares, vectors = np.maximum(squares[::-1], 0.0), vectors[:, : -_MAX_RANK - 1 : -1]
    return squares, vectors * np.sqrt(squares[:_MAX_RANK]) if n < p else centred @ vectors


def noise_and_rank(squares: Array, n: int, p: int) -> tuple[float, int]:
    """Estimate the noise variance, and count the singular values that noise cannot explain."""
    short, long = sorted((max(n - 1, 1), p))
    squares, floor = squares[:short], max(squares[0] * 1e-12 / long, 1e-300)
    noise = float(np.median(squares)) / long / _median_of_noise(round(short / long, 3) or 1e-3)
    if short <= _NARROW and 4 * short <= long and (real := squares[squares > floor * long]).size:
        least = real[-1] / (long**0.5 - short**0.5) ** 2
        noise = least if least < noise / 1.5 else noise  # the median may itself be signal
    noise, width = max(noise, floor), short**0.5 + long**0.5
    edge = width**2 + 2 * width * (short**-0.5 + long**-0.5) ** (1 / 3)  # Tracy-Widom, about 99%
    return noise, min(int((squares > noise * edge).sum()), _MAX_RANK)


def complete(data: Array) -> tuple[Array, float]:
    """Fill missing cells from a low-rank fit. Also return the share of cells observed."""
    holes = np.isnan(data)
    if not holes.any():
        return data, 1.0
    seen = ~holes
    filled = np.where(holes, 0.0, data)
    means = filled.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    effects = ((filled - means) * seen).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    filled = np.where(holes, means + effects[:, None], data)
    squares, points = spectrum(filled - filled.mean(axis=0))
    basis = points[:, : noise_and_rank(squares, *data.shape)[1]]
    for _ in range(8 if basis.size else 0):
        means = filled.mean(axis=0)
        centred = filled - means
        basis = np.linalg.qr(centred @ (centred.T @ basis))[0]
        np.copyto(filled, means + basis @ (basis.T @ centred), where=holes)
    return filled, float(seen.mean())


def _inflation(variances: Array, aspect: float) -> Array:
    """Return the noise's standard deviation along each estimated direction.

    A weak direction is fitted partly to the noise, and so carries more than its share of it.
    The formula is the limit for the spiked covariance model.
    """
    half = np.maximum((variances - 1 - aspect) / 2, aspect**0.5)
    return 1 + aspect / (half + np.sqrt(np.maximum(half**2 - aspect, 0.0)))


def embed(filled: Array, observed: float, twins: tuple[Array, Array] | None) -> Embedding:
    """Embed the rows. Duplicates count once, since they would pass for an absence of noise."""
    lines = filled if twins is None else filled[twins[1]]
    repeated = 3 * len(lines) <= len(filled)
    if across := identical_rows(lines.T):
        exact = 2 * len(lines) <= len(filled) and 2 * len(across[1]) <= lines.shape[1]
        lines = lines[:, across[1]]
    else:
        exact = False
    n, p = lines.shape
    centred = lines - lines.mean(axis=0)
    centred /= np.abs(centred).max() or 1.0
    squares, points = spectrum(centred)
    noise, rank = noise_and_rank(squares, n, p)
    if observed < 1:  # imputed cells show no noise, and add no evidence
        noise /= observed**2
        rank = int((squares[:rank] > noise * observed**0.5 * (n**0.5 + p**0.5) ** 2).sum())
    if exact:
        noise = max(squares[0] * 1e-9, 1e-300)
    whole = (p <= 4 and n > p) or repeated or exact or (p <= _NARROW and n > p and rank == 0)
    if whole:
        rank = int((squares[:_MAX_RANK] > squares[0] * 1e-12).sum())
    points = points[:, : max(rank, 1)] / noise**0.5
    if rank and not whole:
        points /= _inflation(squares[:rank] / noise / n, p / n)
    points = points if twins is None else points[twins[0]]
    return Embedding(points, rank > 0, twins, exact or not whole)


def evened(proportions: Array) -> Array:
    """Even out skewed abundances, so that a few dominant taxa do not set every distance."""
    return np.sqrt(proportions)
