"""Type aliases shared by the package."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]
Gamma = tuple[float, float]
FixedGammas = tuple[float | None, float | None]  # None where a gamma is still to be chosen
