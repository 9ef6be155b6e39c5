"""What a tuning criterion tells the search. The base class is the default criterion."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base.parallel import Run
from ..._base.typing import Array
from ..model import Model
from .search import Trial


class Outcome(NamedTuple):
    """A criterion's columns for the tuning table, and the index of the row it chose."""

    columns: dict[str, Array]
    best: int


Assess = Callable[[list[Trial], Run, bool], Outcome]  # the flag lets poor candidates drop out


class Criterion:
    _name = "structure"
    _grid_size = 6  # gammas of each axis in an automatic grid
    _refits = False  # whether it fits masked or resampled tables, which cost far more than the grid
    _needs_default = False  # whether it reads the default fit of the table
    _scores_the_fit = False  # whether its candidates must be solved just as the fit will be

    def _unscored_axis(self) -> int | None:
        """Return the axis that it does not look at, whose gamma the default criterion then sets."""
        return None

    def _scoring(self, model: Model) -> tuple[Model, Assess]:
        """Return the model to which the candidates are fitted, and what scores them."""
        return model, partial(self._assess, model)

    def _assess(self, model: Model, trials: list[Trial], run: Run, racing: bool) -> Outcome:
        scores = np.array([trial.score for trial in trials])
        return Outcome({"score": scores}, int(scores.argmin()))
