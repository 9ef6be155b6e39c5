"""What was found on one axis."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.graph import Graph
from .._base.tree import Tree
from .._base.typing import Array


class Decided(NamedTuple):
    """The convex problem whose solution gave an axis's clusters."""

    data: Array  # (k, d) coordinates
    weights: Graph
    members: Array  # (k,) their positions on the axis
    gamma: float
    gap: float
    labels: Array  # (k,) the solution's own, with its strays
    strays: float  # the share of the members that joined a cluster afterwards, or the background


class Structure(NamedTuple):
    """An axis's hierarchy, whose heights are gammas, and the level of its clusters."""

    tree: Tree
    n_clusters: int
    criterion: str  # "bic", "replicates", "modularity", "silhouette", "exact"; "none" for 1 cluster
    others: tuple[int, ...] = ()  # the numbers of clusters of other levels that are worth a look
    finest: int = 0  # the most clusters of a level without strays
    decided: Decided | None = None  # None in a fit from before version 1.3, which had no path
    background: Array | None = None  # marks the features that follow no module, if by pattern
    features: Array | None = None  # the positions of those in which the samples were compared

    @property
    def by_pattern(self) -> bool:
        """Whether these are modules, in which a feature's level plays no part."""
        return self.background is not None

    def labels(self, count: int | None = None) -> Array:
        return self.tree.cut(count or self.n_clusters)

    def count_at(self, gamma: float) -> int:
        """Return the number of clusters at a gamma."""
        return 1 + int(np.count_nonzero(self.tree.heights > gamma))

    def gamma_for(self, count: int) -> float:
        """Return a gamma in the middle of those that give so many clusters."""
        if count == self.n_clusters and self.decided:
            return self.decided.gamma
        heights = np.sort(self.tree.heights)[::-1]
        if count == 1:
            return 1.5 * float(heights.max(initial=0.0)) or 1.0
        high, low = heights[count - 2], heights[count - 1] if count <= len(heights) else 0.0
        return float(np.sqrt(high * low) or high / 2)
