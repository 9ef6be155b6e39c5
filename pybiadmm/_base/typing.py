"""Type aliases: those shared by the package, and those of the public arguments."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

Array = np.ndarray[Any, np.dtype[Any]]
Gamma = tuple[float, float]
FixedGammas = tuple[float | None, float | None]  # None where a gamma is still to be chosen


class Shaped(Protocol):
    """A sparse matrix, an AnnData, a Dask array or another library's table."""

    @property
    def shape(self) -> tuple[int, ...]: ...


FilePath = str | os.PathLike[str]
TableLike = ArrayLike | Shaped | FilePath
Metadata = ArrayLike | Shaped | Mapping[Any, Any]  # values, or the names of a table's annotations
Sets = FilePath | Mapping[Hashable, Iterable[Hashable]]
Gammas = float | Sequence[float | None] | Array  # one for both axes, or a pair
Grid = Sequence[float] | Sequence[Sequence[float]] | Array
ClusterCounts = int | Sequence[int | None]
Seed = int | np.random.Generator | np.random.RandomState | None
AxisName = Literal["rows", "columns"]
Norm = Literal[1, 2, "inf"] | float
StepName = Literal["depth", "log", "center", "standardize"]
Transform = Literal["auto"] | StepName | Sequence[StepName]
SolverName = Literal["auto", "dual", "admm"]
