"""A sequence of fits, and the dendrograms that it implies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from .._base import checks
from .._base.graph import Graph
from .._base.labels import renumber
from .._base.typing import (
    Array,
    AxisName,
)
from .._base.version import public
from .._display.content import Snapshot
from .._prepare.table import Table
from .._solvers.problem import Solution
from .._two_way.model import Solved
from . import showing, storage
from .fit import Bicluster
from .fit_state import FitState

if TYPE_CHECKING:
    import pandas as pd


def linkage_of(partitions: list[Array], heights: list[float], keys: Array) -> Array:
    """Return SciPy's linkage matrix for partitions met at rising heights.

    Clusters can split again along a path, so two items merge at the height from which they stay
    together. Ties are merged in pairs, in the order of `keys`, which keeps the tree shallow.
    Whatever never fuses is joined at twice the last height.
    """
    n = len(keys)
    nested, heights = [np.zeros(n, np.int64)], [*heights, 2 * heights[-1] or 1.0]
    for labels in reversed(partitions):
        nested.insert(0, renumber(nested[0] * n + labels)[0])
    merges: list[tuple[int, int, float, int]] = []
    clusters = [(leaf, 1, leaf) for leaf in np.argsort(keys, kind="stable").tolist()]
    for labels, height in zip(nested, heights, strict=True):
        groups: dict[int, list[tuple[int, int, int]]] = {}
        for cluster in clusters:  # (node, size, one member)
            groups.setdefault(labels[cluster[2]], []).append(cluster)
        clusters = []
        for group in groups.values():
            while len(group) > 1:
                joined = []
                for a, b in zip(group[::2], group[1::2], strict=False):
                    joined.append((n + len(merges), a[1] + b[1], a[2]))
                    merges.append((min(a[0], b[0]), max(a[0], b[0]), height, a[1] + b[1]))
                group = joined + group[2 * len(joined) :]
            clusters += group
    return np.array(merges, float).reshape(-1, 4)


@public
class BiclusterPath(Sequence[Bicluster]):
    """The fits that `bicluster_path` returns. Only their labels and block values are stored.

    Attributes
    ----------
    gammas : array, shape (fits, 2)
    n_clusters : array, shape (fits, 2)

    Examples
    --------
    >>> import pybiadmm
    >>> path = pybiadmm.bicluster_path(pybiadmm.simulate.checkerboard().X, n_gammas=10)
    >>> path.gammas.shape
    (10, 2)
    """

    def __init__(self, state: FitState, steps: list[FitState]) -> None:
        """`state` has what the `steps` share."""
        self._state, self._steps = state, steps
        self.gammas: Array = np.array([one.partition.gamma for one in steps]).reshape(-1, 2)
        self.n_clusters: Array = np.array([one.partition.counts for one in steps]).reshape(-1, 2)

    def __len__(self) -> int:
        return len(self._steps)

    @overload
    def __getitem__(self, index: int) -> Bicluster: ...
    @overload
    def __getitem__(self, index: slice) -> BiclusterPath: ...
    def __getitem__(self, index: int | slice) -> Bicluster | BiclusterPath:
        if isinstance(index, slice):
            return BiclusterPath(self._state, self._steps[index])
        return Bicluster(self._step(index))

    def _step(self, index: int) -> FitState:
        step = replace(self._steps[index], paths={})
        if step.joint:  # all that is read of it needs the normalised table
            step.normalised = self._state.normalised
        return step

    def _snapshot(self, index: int) -> Snapshot:
        return showing.snapshot_of(self._step(index))

    def _table(self) -> Table:
        return self._state.table

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each fit: its gammas, cluster counts and certificate.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import pybiadmm
        >>> path = pybiadmm.bicluster_path(pybiadmm.simulate.checkerboard().X, n_gammas=10)
        >>> len(path.to_frame())
        10
        """
        import pandas as pd

        names = "row_gamma column_gamma row_clusters column_clusters objective gap n_iter".split()
        rows = [
            (*step.partition.gamma, *step.partition.counts, one.objective, one.gap, one.n_iter)
            for step in self._steps
            for one in [step.certificate]
        ]
        return pd.DataFrame(rows, columns=names)

    def linkage(self, axis: AxisName = "rows") -> Array:
        """Return the dendrogram of the "rows" or "columns", in SciPy's linkage format.

        Heights are that axis's gamma, or the other's if it was held. Two items merge at the gamma
        from which they stay fused. Clusters that never fuse are joined at twice the last gamma.

        Parameters
        ----------
        axis : {"rows", "columns"}
            The samples or the features.

        Returns
        -------
        array, shape (n - 1, 4)

        Examples
        --------
        >>> import pybiadmm
        >>> path = pybiadmm.bicluster_path(pybiadmm.simulate.checkerboard().X, n_gammas=10)
        >>> path.linkage("rows").shape
        (99, 4)
        """
        index = checks.axis(axis)
        order = np.lexsort(self.gammas.T)
        gammas = self.gammas[order]
        if (np.diff(gammas, axis=0) < 0).any():
            raise ValueError(
                "A dendrogram needs a path whose gammas rise together, not a 2-D grid."
            )
        moving = index if np.ptp(gammas[:, index]) or len(self) == 1 else 1 - index
        keys = np.nanmean(self._state.table.values, axis=1 - index)
        partitions = [self._steps[i].partition.labels(index) for i in order]
        return linkage_of(partitions, gammas[:, moving].tolist(), keys)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the problem in its saved form, and each fit's numbers."""
        saved: dict[str, Any] = {"saved": storage.packed(self._state)}
        if self._state.joint:
            return saved | {"joint": [storage.levels_of(step) for step in self._steps]}
        return saved | {
            "fits": [step.solution._asdict() for step in self._steps],
            "weights": [[tuple(graph) for graph in step.solved.graphs] for step in self._steps],
        }

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        state = storage.unpacked(pickled["saved"])
        if state.joint:
            steps = [storage.at_levels(state, *levels) for levels in pickled["joint"]]
            BiclusterPath.__init__(self, state, steps)
            return
        weights = pickled.get("weights", [state.solved.graphs] * len(pickled["fits"]))
        fits = [
            Solved(Solution(**numbers), (Graph(*rows), Graph(*columns)))
            for numbers, (rows, columns) in zip(pickled["fits"], weights, strict=True)
        ]
        BiclusterPath.__init__(self, state, [state.with_solved(fit) for fit in fits])

    def __repr__(self) -> str:
        return f"Convex biclustering path of {len(self)} fits\n{self.to_frame().to_string()}"
