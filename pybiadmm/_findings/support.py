"""Whether each cluster is found again in parts of the table (Hennig 2007), and is distinct."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from .._base.blas import serial_blas
from .._base.parallel import Run, repeat
from .._base.typing import Array
from .._weights.spec import Spec
from .._weights.survey import surveyed
from .distinct import distinct

_FEW = 16  # so short an axis is kept whole
_MANY = 100  # of so many features, half are enough


def _jaccards(
    rng: np.random.Generator, spec: Spec, orders: tuple[Array, Array], labels: Array, axis: int
) -> Array:
    """Return each cluster's best Jaccard index among as many clusters of one part."""
    n, p = spec.data.shape
    shares = 1.0 if n <= _FEW < p else 0.8, 1.0 if p <= _FEW else 0.8 if p < _MANY else 0.5
    kept = [
        rng.permutation(order)[: max(round(share * len(order)), 1)]
        for order, share in zip(orders, shares, strict=True)
    ]
    seen = ~np.isnan(spec.data[np.ix_(*kept)])
    kept = [kept[0][seen.any(axis=1)], kept[1][seen.any(axis=0)]]
    own, count = labels[kept[axis]], labels.max() + 1
    if not len(own):
        return np.full(count, np.nan)
    source = spec.source.part(*kept)
    part = replace(
        spec.on(spec.data[np.ix_(*kept)]), source=source, sparsity=spec.sparsity and "auto"
    )
    found = surveyed(part).found.structures[axis].labels(len(np.unique(own)))
    pairs, both = np.unique(np.column_stack([own, found]), axis=0, return_counts=True)
    either = np.bincount(own)[pairs[:, 0]] + np.bincount(found)[pairs[:, 1]] - both
    best = np.full(count, np.nan)
    np.fmax.at(best, pairs[:, 0], both / either)
    best[np.bincount(own, minlength=count) < 2] = np.nan  # any cut finds a lone point again
    return best


def support(
    spec: Spec,
    orders: tuple[Array, Array],
    points: Array,
    labels: Array,
    axis: int,
    repeats: int,
    run: Run,
) -> pd.DataFrame:
    """`points` are the axis's lines in the view."""
    scores = pd.DataFrame(repeat(_jaccards, repeats, run, "Support", spec, orders, labels, axis))
    sizes = np.bincount(labels)
    with serial_blas():
        parted = distinct(points, labels, run.seed)
    found = {"size": sizes, "jaccard": scores.mean(), "distinct": parted}
    return pd.DataFrame({"cluster": range(len(sizes)), **found})
