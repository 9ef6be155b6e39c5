"""The two simulation designs of the bi-ADMM paper (Wang, Yao, Hu and Li 2021)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ._base import checks
from ._base.typing import (
    Array,
    ClusterCounts,
    Seed,
)

__all__ = ["Simulation", "checkerboard", "compositions"]


class Simulation(NamedTuple):
    """Simulated data and its true clusters."""

    X: Array
    row_labels: Array
    column_labels: Array
    validation: Array  # a second draw with the same clusters and means


def checkerboard(
    n: int = 100,
    p: int = 80,
    n_clusters: ClusterCounts = 4,
    sigma: float = 4.0,
    *,
    random_state: Seed = 0,
) -> Simulation:
    """Draw block means from -10, ..., 10, assign rows and columns at random, and add noise.

    Parameters
    ----------
    n, p : int
        Numbers of rows and columns.
    n_clusters : int or (int, int)
        Numbers of row and column clusters. By chance, one may stay empty.
    sigma : float
        Standard deviation of the Gaussian noise.
    random_state : int, NumPy generator or None

    Returns
    -------
    Simulation
        With `X`, `row_labels`, `column_labels` and a second draw, `validation`.

    Examples
    --------
    >>> import pybiadmm
    >>> pybiadmm.simulate.checkerboard(50, 40).X.shape
    (50, 40)
    """
    n, p, sigma = checks.whole(n, "n"), checks.whole(p, "p"), checks.number(sigma, "sigma")
    k, r = (checks.whole(count, "n_clusters") for count in checks.pair(n_clusters, "n_clusters"))
    rng = np.random.default_rng(checks.seed(random_state))
    rows, columns = rng.integers(k, size=n), rng.integers(r, size=p)
    means = rng.integers(-10, 11, (k, r))[np.ix_(rows, columns)]
    first, second = (means + sigma * rng.standard_normal((n, p)) for _ in range(2))
    return Simulation(first, rows, columns, second)


def compositions(
    n: int = 100, *, reads: int = 10_000, dispersion: float = 0.01, random_state: Seed = 0
) -> Simulation:
    """Draw Dirichlet-multinomial proportions of 24 taxa, and treat the second half of the samples.

    The taxa form groups of 6, 13 and 5, which hold 3%, 10% and 87% of a control sample. Treatment
    divides the ratio of the last group to the first by 1,400, and keeps their sum.

    The paper fitted its means and dispersion to murine data that are not public. Here the means
    only match its three published shares, and rise evenly within each group.

    Parameters
    ----------
    n : int
        Number of samples.
    reads : int
        Reads in each sample.
    dispersion : float
        The Dirichlet-multinomial's overdispersion, between 0 and 1.
    random_state : int, NumPy generator or None

    Returns
    -------
    Simulation
        With `X`, `row_labels`, `column_labels` and a second draw, `validation`.

    Examples
    --------
    >>> import pybiadmm
    >>> round(float(pybiadmm.simulate.compositions().X[0].sum()), 6)
    1.0
    """
    n, reads = checks.whole(n, "n", 2), checks.whole(reads, "reads")
    if checks.number(dispersion, "dispersion", positive=True) >= 1:
        raise ValueError(f"dispersion must be below 1, not {dispersion}.")
    rng = np.random.default_rng(checks.seed(random_state))
    groups = ((6, 0.03, 1.5), (13, 0.10, 1.5), (5, 0.87, 3.0))  # taxa, share, largest / smallest
    ramps = [(np.linspace(1, span, size), share) for size, share, span in groups]
    means = np.concatenate([ramp / ramp.sum() * share for ramp, share in ramps])
    rows, columns = (np.arange(n) >= n // 2).astype(np.int64), np.repeat([0, 1, 2], [6, 13, 5])

    def draw() -> Array:
        counts = rng.multinomial(reads, rng.dirichlet(means * (1 / dispersion - 1), n)) / reads
        rare, common = (counts[:, columns == g].sum(axis=1, keepdims=True) for g in (0, 2))
        factors = (
            np.where(columns == 0, 1400.0, 1.0) * (rare + common) / (1400 * rare + common + 1e-300)
        )
        return np.where((rows[:, None] == 1) & (columns != 1), counts * factors, counts)

    return Simulation(draw(), rows, columns, draw())
