"""Tuning against known labels on a validation matrix, as the paper's simulations do."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base.graph import Graph
from ..._base.labels import adjusted_rand
from ..._base.typing import Array, Metadata, TableLike
from ..._base.version import public
from ..._io.opening import opened
from ..._prepare import naming
from ..._prepare.containers import Reading
from ..._prepare.table import Table, as_table
from ..._prepare.transform import Intake, prepared
from ..._problem.spec import Spec
from ..model import Model, model_from_scratch
from .criterion import Assess, Criterion, Outcome
from .search import Trial


@public
@dataclass(frozen=True, eq=False)
class KnownLabels(Criterion):
    """Choose the gammas that best recover known clusters in another matrix.

    The score is the adjusted Rand index of the entries, or of the one axis that has labels. With
    the default weights, the best numbers of clusters are carried over, and not the gammas.

    Parameters
    ----------
    X : matrix
        Validation data, of about the size and scale of the data to be fitted.
    rows, columns : sequence, optional
        Its true labels. At least one is needed; the default criterion sets the gamma of an axis
        without. A Series or dict is matched to X by name. Missing labels are left out.

    Examples
    --------
    >>> import pybiadmm
    >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
    >>> pybiadmm.bicluster(X, tuning=pybiadmm.KnownLabels(validation, rows, columns)).n_clusters
    (4, 4)
    """

    X: TableLike
    rows: Metadata | None = None
    columns: Metadata | None = None

    _name, _grid_size = "labels", 12

    def __post_init__(self) -> None:
        if self.rows is None and self.columns is None:
            raise ValueError("Tuning on known labels needs them for the rows, the columns or both.")

    def _unscored_axis(self) -> int | None:
        return 0 if self.rows is None else 1 if self.columns is None else None

    def _scoring(self, model: Model) -> tuple[Model, Assess]:
        validating, truth = _validation(self, model.spec)
        classes = [labels[labels >= 0] for labels in truth.values()]

        def assess(trials: list[Trial], *_: object) -> Outcome:
            found = ([trial.labels[axis][truth[axis] >= 0] for axis in truth] for trial in trials)
            scores = np.array([adjusted_rand(classes, labels) for labels in found])
            return Outcome({"score": scores}, int(scores.argmax()))

        return validating, assess


def _truth(labels: Any, table: Table, axis: int) -> Array:
    """Return one axis's classes in the order of the table, with -1 where they are not known."""
    import pandas as pd

    word, size = ("rows", "columns")[axis], table.shape[axis]
    labels = pd.Series(labels) if isinstance(labels, Mapping) else labels
    labels = naming.in_order(labels, table[1 + axis], f"The known labels of the {word}")
    if np.shape(labels) != (size,):
        raise ValueError(f"The validation matrix has {size} {word}, but {np.size(labels)} labels.")
    codes = pd.factorize(np.asarray(labels, object))[0]
    if isinstance(labels, np.ma.MaskedArray):
        codes[np.ma.getmaskarray(labels)] = -1
    if (codes >= 0).sum() < min(size, 2):
        raise ValueError(f"The known labels of the {word} are nearly all missing.")
    return codes


def _validation(criterion: KnownLabels, spec: Spec) -> tuple[Model, dict[int, Array]]:
    """Return the model of the validation matrix, and the true classes of each labelled axis."""
    table = as_table(opened(criterion.X, Reading(), False))
    given = enumerate((criterion.rows, criterion.columns))
    truth = {axis: _truth(labels, table, axis) for axis, labels in given if labels is not None}
    for axis, word in enumerate(("rows", "columns")):
        if not isinstance(spec.rules[axis], Graph) and not (axis and spec.constraints):
            continue
        if table.shape[axis] != spec.table.shape[axis]:
            raise ValueError(
                f"The validation matrix needs as many {word} as X, to share its weights and "
                "constraints."
            )
        order = naming.positions(table[1 + axis], spec.table[1 + axis], "The validation matrix")
        if order is not None:
            names: dict[str, Any] = {table._fields[1 + axis]: table.index(axis)[order]}
            table = table._replace(entries=table.values.take(order, axis), **names)
            truth |= {axis: truth[axis][order]} if axis in truth else {}
    table, _, source = prepared(
        Intake(table), tuple(step.name for step in spec.steps), spec.compositional
    )
    return model_from_scratch(replace(spec, table=table, source=source)), truth
