"""Tuning against known labels on a validation matrix, as the paper's simulations do."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._model import Model
from .._prepare.table import as_proportions, as_table
from .._prepare.transform import transformed
from .._solvers.labels import renumber
from .._solvers.problem import Graph
from .agreement import adjusted_rand
from .repeat import Outcome
from .search import Trial


@dataclass(frozen=True, eq=False)
class KnownLabels:
    """Choose the gammas that best recover known clusters in another matrix.

    The score is the adjusted Rand index of the cells, or of the one axis that has labels.

    Parameters
    ----------
    X : matrix
        Validation data, of about the size and scale of the data to be fitted.
    rows, columns : sequence, optional
        Its true labels. At least one is needed; the BIC sets the gamma of an axis without.
    """

    X: Any
    rows: Any = None
    columns: Any = None

    def __post_init__(self) -> None:
        if self.rows is None and self.columns is None:
            raise ValueError("Tuning on known labels needs them for the rows, the columns or both.")


def validation_model(criterion: KnownLabels, model: Model) -> Model:
    table = as_table(criterion.X)
    for axis, word in enumerate(("rows", "columns")):
        labels, size = getattr(criterion, word), table.values.shape[axis]
        if labels is not None and np.shape(labels) != (size,):
            raise ValueError(
                f"The validation matrix has {size} {word}, but {np.size(labels)} labels."
            )
        tied = isinstance(model.rules[axis], Graph) or (axis and model.constraints is not None)
        if tied and size != model.data.shape[axis]:
            raise ValueError(
                f"The validation matrix needs as many {word} as X, to share its weights and "
                "constraints."
            )
    table = transformed(table, tuple(step.name for step in model.steps))[0]
    return replace(model, table=as_proportions(table) if model.compositional else table)


def assess(criterion: KnownLabels, trials: list[Trial]) -> Outcome:
    truth = {
        axis: renumber(np.asarray(labels).astype(str))[0]
        for axis, labels in enumerate((criterion.rows, criterion.columns))
        if labels is not None
    }
    scores = np.array(
        [adjusted_rand(list(truth.values()), [t.labels[axis] for axis in truth]) for t in trials]
    )
    return Outcome({"score": scores}, int(scores.argmax()))
