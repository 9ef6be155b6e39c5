"""Simulated tables that are shaped like users' own. Each comes with its samples' true groups."""

from __future__ import annotations

import numpy as np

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


def replicates(groups: int, size: int, seed: int = 0, p: int = 2000, outliers: int = 0) -> Drawn:
    """Raw RNA-seq counts. Samples differ in depth and in noise, and outliers have 4 times more."""
    rng = np.random.default_rng(seed)
    labels = np.repeat(np.arange(groups), size)
    noise = 0.2 * rng.lognormal(0, 0.2, (len(labels), 1))
    noise[rng.permutation(len(labels))[:outliers]] *= 4
    means = rng.normal(3, 2, p) + rng.normal(size=(groups, p)) * (rng.random((groups, p)) < 0.1)
    logs = rng.normal(means[labels], noise) + rng.normal(0, 0.3, (len(labels), 1))
    return rng.poisson(np.exp(logs)).astype(float), labels
