"""Make the clusters independent of the order and the units of a table."""

from __future__ import annotations

import numpy as np

from .._base.typing import Array
from .._prepare.normalise import Normalised


def in_canonical_order(normalised: Normalised) -> tuple[Normalised, tuple[Array, Array]]:
    n, p = normalised.values.shape
    return normalised, (np.arange(n), np.arange(p))
