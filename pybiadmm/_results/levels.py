"""The levels of the samples' hierarchy that a fit offers, and whether each is distinct."""

from __future__ import annotations

import numpy as np

from .._base.agreement import adjusted_rand
from .._base.blas import serial_blas
from .._base.typing import Array
from .._display.content import Offered
from .._findings.distinct import distinct
from .._structure.axis import ALIKE, OFFERED
from .context import Context
from .showing import MOST_DRAWN, points_of


def _judged(points: Array, labels: Array) -> Offered:
    """A level is distinct if most of its samples are in clusters that are."""
    count = int(labels.max()) + 1
    if not 1 < count <= max(MOST_DRAWN, len(labels) // 5):
        return Offered(count, False, np.zeros(count, bool))
    parted = distinct(points, labels, 0)
    return Offered(count, bool(parted[labels].mean() > 0.5), parted)


def offered(context: Context, labels: Array) -> tuple[Offered, ...]:
    """Return the level of these `labels`, and unlike ones of the default hierarchy."""
    levels = [labels]
    if context.rules[0] is None and 0 not in context.paths:
        found = context.structures()[0]
        automatic = labels.max() + 1 == found.n_clusters
        for count in (found.n_clusters, *found.others):
            other = found.labels(count)
            unlike = automatic or adjusted_rand([labels], [other]) < ALIKE
            if count not in (1, labels.max() + 1) and unlike:
                levels.append(other)
    with serial_blas():
        points = points_of(context, 0)
        return tuple(_judged(points, own) for own in levels[:OFFERED])
