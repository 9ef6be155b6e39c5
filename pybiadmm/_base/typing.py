"""Type aliases shared by the package."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]
Gamma = tuple[float, float]
