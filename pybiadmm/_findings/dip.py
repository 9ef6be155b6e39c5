"""The dip test of unimodality (Hartigan and Hartigan 1985)."""

from __future__ import annotations

import numpy as np

from .._base.jit import kernel
from .._base.typing import Array

# Upper quantiles of sqrt(n) times the dip of a uniform sample, which is the least favourable
# unimodal law. Each row is from 100,000 simulated samples.
_SIZES = np.array([4, 5, 6, 7, 8, 10, 14, 20, 40, 100, 300])
_TAILS = np.array([1.0, 0.5, 0.2, 0.05, 0.02, 0.005, 0.001])
_QUANTILES = np.array(
    [
        [0.25, 0.2501, 0.3152, 0.414, 0.4479, 0.4754, 0.4909],
        [0.2236, 0.2719, 0.361, 0.4171, 0.4331, 0.4437, 0.4471],
        [0.2041, 0.3024, 0.3667, 0.404, 0.4397, 0.4964, 0.5391],
        [0.189, 0.3122, 0.3618, 0.4241, 0.4649, 0.5048, 0.5337],
        [0.1768, 0.3142, 0.3554, 0.4349, 0.4699, 0.5071, 0.5529],
        [0.1581, 0.3093, 0.3756, 0.4411, 0.477, 0.5288, 0.5705],
        [0.1457, 0.3221, 0.3838, 0.4573, 0.4955, 0.5462, 0.5923],
        [0.1602, 0.328, 0.3961, 0.4713, 0.5112, 0.5639, 0.6228],
        [0.1575, 0.3423, 0.4116, 0.4904, 0.5341, 0.595, 0.6539],
        [0.1734, 0.3551, 0.4277, 0.5107, 0.5583, 0.6206, 0.6836],
        [0.1807, 0.3649, 0.4398, 0.5256, 0.5747, 0.6431, 0.7094],
    ]
)


@kernel
def _lower_hull(x: Array, vertices: Array) -> int:
    """List the vertices of the greatest convex minorant of the points (x[i], i)."""
    count = 0
    for i in range(len(x)):
        while count > 1:
            a, b = vertices[count - 2], vertices[count - 1]
            if (b - a) * (x[i] - x[b]) < (i - b) * (x[b] - x[a]):
                break
            count -= 1
        vertices[count] = i
        count += 1
    return count


def _minorant(x: Array) -> tuple[Array, Array]:
    """Return that minorant's vertices, and its height at every point."""
    vertices = np.empty(len(x), np.int64)
    vertices = vertices[: _lower_hull(x, vertices)]
    return vertices, np.interp(x, x[vertices], vertices)


def dip(values: Array) -> float:
    """Return the greatest distance of the values' distribution from the nearest unimodal one.

    The modal interval shrinks to where the convex minorant and the concave majorant are farthest
    apart, until the misfit outside it is as large as theirs within.
    """
    x, misfit = np.sort(values).astype(float), 1.0
    x = (x - x[0]) / (np.ptp(x) or 1.0) + 1e-12 * np.arange(len(x))  # ties are parted
    while len(x) > 1:
        places = np.arange(len(x))
        (lower, below), (upper, above) = _minorant(x), _minorant(-x[::-1])
        upper, above = len(x) - 1 - upper[::-1], len(x) - above[::-1]
        corners = np.union1d(lower, upper)
        widest = corners[(above - below)[corners].argmax()]
        low, high = lower[lower <= widest][-1], upper[upper >= widest][0]
        if above[widest] - below[widest] <= misfit + 1e-9 or high - low == len(x) - 1:
            break
        misfit = max(misfit, (places + 1 - below)[: low + 1].max(), (above - places)[high:].max())
        x = x[low : high + 1]
    return float(misfit / (2 * len(values)))


def p_value(values: Array) -> float:
    """Return the p-value of the dip of four or more values. The least that is given is 0.001."""
    n = len(values)
    quantiles = [np.interp(np.log(n), np.log(_SIZES), column) for column in _QUANTILES.T]
    return float(np.exp(np.interp(dip(values) * n**0.5 - 1e-3, quantiles, np.log(_TAILS))))
