"""Simulated tables that are shaped like users' own. Each comes with its samples' true groups."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

Drawn = tuple[np.ndarray, np.ndarray]


def cell_types(types: int, seed: int = 0, n: int = 2000, p: int = 1000) -> Drawn:
    """Logged Poisson counts, in which each type shifts a random tenth of the genes."""
    rng = np.random.default_rng(seed)
    labels, shifts = rng.integers(types, size=n), rng.normal(size=(types, p))
    rates = np.exp(rng.normal(size=p) + shifts * (rng.random((types, p)) < 0.1))
    X = np.empty((n, p))
    for start in range(0, n, 2000):
        own = labels[start : start + 2000]
        X[start : start + 2000] = rng.poisson(rates[own] * rng.lognormal(0, 0.3, (len(own), 1)))
    return np.log1p(X, out=X), labels


def droplets(
    n: int, p: int, seed: int = 0, types: int = 20, rarest: float = 0.005, density: float = 0.02
) -> Iterator[tuple[sparse.csr_matrix, np.ndarray]]:
    """Yield sparse counts and their types, 10,000 cells at a time. The last type is the rarest.

    Each type raises a hundredth of the genes, by about eight times.
    """
    rng = np.random.default_rng(seed)
    shares = np.geomspace(12, 1, types - 1)
    shares = np.append(shares / shares.sum() * (1 - rarest), rarest)
    raised = (rng.random((types, p)) < 0.01) * rng.normal(2, 0.5, (types, p))
    rates = np.exp(rng.normal(0, 1.8, p).clip(max=5) + raised).cumsum(axis=1)
    urns = np.array([own.searchsorted(np.arange(1e6) * own[-1] / 1e6) for own in rates], np.int32)
    for start in range(0, n, 10_000):
        labels = rng.choice(types, min(10_000, n - start), p=shares)
        depths = (1.15 * density * p * rng.lognormal(0, 0.35, len(labels))).astype(int) + 20
        genes = urns[np.repeat(labels, depths), rng.integers(10**6, size=depths.sum())]
        starts = np.append(0, depths.cumsum())
        X = sparse.csr_matrix((np.ones(len(genes), np.float32), genes, starts), (len(labels), p))
        X.sum_duplicates()
        yield X, labels


def replicates(groups: int, size: int, seed: int = 0, p: int = 2000, outliers: int = 0) -> Drawn:
    """Raw RNA-seq counts. Samples differ in depth and in noise, and outliers have 4 times more."""
    rng = np.random.default_rng(seed)
    labels = np.repeat(np.arange(groups), size)
    noise = 0.2 * rng.lognormal(0, 0.2, (len(labels), 1))
    noise[rng.permutation(len(labels))[:outliers]] *= 4
    means = rng.normal(3, 2, p) + rng.normal(size=(groups, p)) * (rng.random((groups, p)) < 0.1)
    logs = rng.normal(means[labels], noise) + rng.normal(0, 0.3, (len(labels), 1))
    return rng.poisson(np.exp(logs)).astype(float), labels


def _design(
    rng: np.random.Generator, p: int, *factors: tuple[np.ndarray, float, float], noise: float = 0.25
) -> np.ndarray:
    """Return log means. A factor is labels, the share of the genes that it moves, and how far."""
    logs = rng.normal(4, 1.3, p) + rng.normal(0, noise, (len(factors[0][0]), p))
    for labels, share, size in factors:
        shape = labels.max() + 1, p
        logs += (rng.normal(0, size, shape) * (rng.random(shape) < share))[labels]
    return logs


def _counts(rng: np.random.Generator, logs: np.ndarray) -> np.ndarray:
    return rng.poisson(np.exp(logs + rng.normal(0, 0.25, (len(logs), 1)))).astype(float)


def blocked(groups: int, blocks: int, size: int, seed: int = 0, effect: float = 1.0) -> tuple:
    """Counts of groups crossed with stronger batches or subjects. Also returns those."""
    rng, places = np.random.default_rng(seed), np.arange(groups * blocks * size)
    labels, batches = places % groups, places // groups % blocks
    return (
        _counts(rng, _design(rng, 500, (labels, 0.1, effect), (batches, 0.5, 0.8))),
        labels,
        batches,
    )


def crossed(seed: int = 0) -> Drawn:
    """Four cell lines, each treated and not. No two samples are replicates."""
    rng, labels = np.random.default_rng(seed), np.arange(8) % 2
    factors = (labels, 0.15, 0.8), (np.arange(8) // 2, 0.1, 0.8)
    return _counts(rng, _design(rng, 3000, *factors, noise=0.1)), labels


def few_genes(seed: int = 0, p: int = 1500, marked: int = 10) -> Drawn:
    """Three groups of five, each with a few genes that are four times as high."""
    rng, labels = np.random.default_rng(seed), np.arange(15) // 5
    logs = _design(rng, p, (labels, 0.0, 0.0), noise=0.35)
    logs[:, : 3 * marked] += np.log(4) * (labels[:, None] == np.arange(3 * marked) % 3)
    return _counts(rng, logs), labels


def technical(seed: int = 0) -> Drawn:
    """Two groups of six subjects, each sequenced three times."""
    rng, subjects = np.random.default_rng(seed), np.arange(36) // 3
    factors = (subjects // 6, 0.1, 1.0), (subjects, 1.0, 0.35)
    return _counts(rng, _design(rng, 400, *factors, noise=0.08)), subjects // 6


def failed_library(seed: int = 0, shallow: bool = False) -> Drawn:
    """Three groups of eight. The first sample has almost no reads, or its genes are shuffled."""
    rng, labels = np.random.default_rng(seed), np.arange(24) // 8
    X = _counts(rng, _design(rng, 1500, (labels, 0.1, 1.0)))
    X[0] = rng.poisson(X[0] / 300) if shallow else rng.permutation(X[0])
    return X, labels


def proteins(seed: int = 0, absent: bool = False) -> Drawn:
    """Intensities with a fifth of zeros at random; or groups that differ only in what is blank."""
    rng, labels = np.random.default_rng(seed), np.arange(8) // 4 if absent else np.arange(18) // 6
    X = np.exp(12 + _design(rng, 400, (labels, 0.0 if absent else 0.1, 1.0), noise=0.3))
    if not absent:
        return X * (rng.random(X.shape) > 0.2), labels
    X[(labels[:, None] == rng.integers(5, size=400)) | (rng.random(X.shape) < 0.05)] = np.nan
    return X[:, ~np.isnan(X).all(axis=0)], labels


def guilds(seed: int = 0) -> Drawn:
    """Microbiome counts in which each of three groups has a guild of taxa, at all abundances.

    The truth is of the taxa.
    """
    rng, guild = np.random.default_rng(seed), np.repeat(np.arange(-1, 3), [108, 14, 14, 14])
    logs = rng.normal(3, 1.5, 150) + rng.normal(0, 0.5, (60, 150))
    return _counts(rng, logs + 2.0 * (np.arange(60)[:, None] % 3 == guild)), guild


def many_groups(seed: int = 0) -> Drawn:
    """Logs of 14 groups of 7, each with a module of its own. The truth is of the genes."""
    rng, modules = np.random.default_rng(seed), np.repeat(np.arange(-1, 14), [56] + [15] * 14)
    raised = (np.arange(98)[:, None] // 7 == modules) * rng.uniform(2, 3, len(modules))
    return rng.normal(7.7, 1.5, len(modules)) + raised + rng.normal(0, 0.8, raised.shape), modules


def straight_liners(seed: int = 0) -> Drawn:
    """Three groups' answers from 1 to 5, and 15 people, labelled -1, who give 5 throughout."""
    rng = np.random.default_rng(seed)
    labels = np.append(np.full(15, -1), rng.integers(3, size=185))
    means = np.where(labels[:, None] == np.arange(24) % 3, 4.3, 2.6)
    return np.where(labels[:, None] < 0, 5, rng.normal(means, 0.85).round().clip(1, 5)), labels


def planted_modules(
    count: int, seed: int = 0, n: int = 60, size: int = 40, noise: int = 400
) -> Drawn:
    """Counts in which each module follows a factor of its own. The truth is of the genes."""
    rng, modules = (
        np.random.default_rng(seed),
        np.repeat(np.arange(-1, count), [noise] + [size] * count),
    )
    loadings = rng.uniform(0.4, 1.0, len(modules)) * (modules >= 0)
    logs = _design(rng, len(modules), (np.zeros(n, np.int64), 0.0, 0.0))
    return _counts(rng, logs + rng.normal(size=(n, count))[:, modules] * loadings), modules


def time_course(seed: int = 0, times: int = 6, patterns: int = 6, p: int = 1500) -> Drawn:
    """TPM to two decimals, without replicates. 60% of the genes peak, each at one of some times.

    The truth is of the genes.
    """
    rng = np.random.default_rng(seed)
    modules = np.where(rng.random(p) < 0.6, rng.integers(patterns, size=p), -1)
    distances = np.arange(times)[:, None] - modules * (times - 1) / (patterns - 1)
    peaks = np.exp(-(distances**2)) * rng.uniform(1.0, 2.0, p) * (modules >= 0)
    X = np.exp(rng.normal(3, 1.3, p) + peaks + rng.normal(0, 0.15, (times, p)))
    return (1e6 * X / X.sum(axis=1, keepdims=True)).round(2), modules
