"""Take batches and trends out of a table, by least squares on each feature."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.memory import bands
from .._base.messages import warn
from .._base.typing import Array
from . import naming
from .table import Table

_CONFOUNDED = 1e-6  # a direction with less of its length outside the conditions is one of them
_UNNAMED = {"adjust": "batch", "trend": "trend", "protect": "condition"}


class Covariates(NamedTuple):
    """The caller's arguments."""

    adjust: Any = None
    trend: Any = None
    protect: Any = None


class Design(NamedTuple):
    """What is taken out, and the conditions that stay in the model meanwhile."""

    names: tuple[str, ...]
    basis: Array  # (n, k) orthonormal, and orthogonal to the constant
    protected: tuple[str, ...] = ()
    conditions: Array | None = None  # (n, m) likewise
    slopes: tuple[str, ...] = ()  # the terms that are linear trends

    def of_samples(self, rows: Array) -> Design:
        conditions = None if self.conditions is None else _basis(self.conditions[rows])
        return self._replace(basis=_basis(self.basis[rows]), conditions=conditions)

    def estimator(self) -> Array:
        """Return the (n, k) matrix whose products with a feature are its coefficients."""
        if self.conditions is None:
            return self.basis
        rest = self.basis - self.conditions @ (self.conditions.T @ self.basis)
        left, lengths, right = np.linalg.svd(rest, full_matrices=False)
        return left / np.where(lengths > _CONFOUNDED, lengths, np.inf) @ right

    def effects(self, complete: Array) -> Array:
        """Return the (k, p) coefficients, to be taken out as basis @ effects."""
        estimator = self.estimator()
        return np.add.reduce([estimator[band].T @ complete[band] for band in bands(complete.shape)])

    def without(self, effects: Array, values: Array) -> Array:
        out = np.empty_like(values)
        for rows in bands(values.shape):
            out[rows] = values[rows] - self.basis[rows] @ effects
        return out

    def whitened(self, values: Array) -> Array:
        """Shrink the contrasts of the conditions until their noise is that of any other direction.

        An unbalanced batch is estimated with an error, which follows the conditions. Left so, it
        would show them as clusters in pure noise.
        """
        if self.conditions is None:
            return values
        turn, cosines, _ = np.linalg.svd(self.conditions.T @ self.basis, full_matrices=False)
        sines, contrasts = np.sqrt(np.maximum(1 - cosines**2, 0.0)), self.conditions @ turn
        excess = contrasts * (1 - sines) * (sines > _CONFOUNDED)
        return values - (excess @ (contrasts.T @ values)).astype(values.dtype)

    def title(self) -> str:
        kept = f" with {' and '.join(self.protected)} protected" if self.protected else ""
        return f"adjusted for {' and '.join(self.names)}{kept}"


def _basis(columns: Array) -> Array:
    left, values, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return np.ascontiguousarray(left[:, values > 1e-8])


class _Term(NamedTuple):
    name: str
    columns: Array
    slope: bool


def _groups(what: str, title: str, values: Any, table: Table) -> Array:
    import pandas as pd

    codes = pd.factorize(values)[0]
    sizes = np.bincount(codes)
    way = " If it is a measurement, pass it as trend." if what == "adjust" else ""
    if len(sizes) == len(codes):
        raise ValueError(
            f"Every sample has a {title!r} of its own, which leaves nothing to compare. {what} "
            f"needs something that samples share.{way}"
        )
    if what == "adjust" and (alone := sizes[codes] == 1).any():
        warn(
            f"{alone.sum()} of the samples, such as {table.name(0, int(alone.argmax()))}, are "
            f"alone in their {title!r}. Adjusting leaves nothing of them to compare, so their "
            f"clusters mean nothing.{way}"
        )
    return np.eye(len(sizes))[codes]


def _term(what: str, title: str, values: Any, table: Table) -> _Term:
    """Whole numbers are names, as of batches, unless given as a trend. Other numbers are slopes.

    A condition with many whole values, such as an age, is a slope too.
    """
    import pandas as pd

    from .ordered_values import as_numbers

    if (absent := values.isna().to_numpy()).any():
        raise ValueError(
            f"{what} has no {title!r} for sample {table.name(0, int(absent.argmax()))}. Give it "
            "one, or drop the sample."
        )
    numbers = pd.to_numeric(values.astype(object), errors="coerce").to_numpy(float)
    numeric = np.isfinite(numbers)
    if what == "trend" and not numeric.all():
        place = int(numeric.argmin())
        raise ValueError(
            f"trend takes numbers, but {title!r} is {str(values.iloc[place])!r} for sample "
            f"{table.name(0, place)}. Pass groups as adjust."
        )
    measured = values.dtype.name != "category" and numeric.all()
    if what == "trend" or (
        measured and ((numbers % 1).any() or (what == "protect" and as_numbers(values) is not None))
    ):
        return _Term(title, numbers[:, None] / (numbers.std() or 1.0), True)
    return _Term(title, _groups(what, title, values, table), False)


def _is_design_matrix(given: Any, frame: Any) -> bool:
    """It holds numbers alone, and is an array of several columns or has an intercept."""
    if (
        frame.shape[1] < 2
        or any(kind.kind not in "biuf" for kind in frame.dtypes)
        or frame.isna().any(axis=None)
    ):
        return False
    return isinstance(given, np.ndarray) or bool((frame == 1).all().any())


def _terms(what: str, given: Any, table: Table, annotations: Any) -> list[_Term]:
    if given is None:
        return []
    frame = naming.chosen(given, table, 0, what, annotations)
    if what == "protect" and _is_design_matrix(given, frame):
        columns = frame.to_numpy(float)
        return [
            _Term(
                "the design matrix",
                columns / np.where(columns.std(axis=0) > 0, columns.std(axis=0), np.inf),
                False,
            )
        ]
    return [
        _term(what, title if isinstance(title, str) else _UNNAMED[what], values, table)
        for title, values in frame.items()
    ]


def _joined(terms: list[_Term]) -> tuple[tuple[str, ...], Array]:
    return tuple(term.name for term in terms), _basis(np.hstack([term.columns for term in terms]))


def _check_protection(design: Design) -> None:
    removed, kept = (" and ".join(map(repr, names)) for names in (design.names, design.protected))
    estimable = np.linalg.matrix_rank(design.estimator(), 1e-3) if design.basis.size else 0
    if not estimable and design.basis.size:
        raise ValueError(
            f"{removed} cannot be told from {kept}: all samples of one condition are in one batch. "
            "Nothing can take out the one and keep the other."
        )
    if estimable < design.basis.shape[1]:
        warn(f"{removed} is partly confounded with {kept}. That part of it stays in the table.")


def checked_design(given: Covariates, table: Table, annotations: Any = None) -> Design | None:
    adjust, trend, protect = (_terms(*pair, table, annotations) for pair in given._asdict().items())
    if not (removed := adjust + trend):
        if protect:
            raise ValueError(
                "protect keeps a condition while adjust or trend is taken out. Give one."
            )
        return None
    design = Design(*_joined(removed), slopes=tuple(term.name for term in removed if term.slope))
    if design.basis.shape[1] >= len(design.basis) - 2:
        raise ValueError(
            f"Together, {' and '.join(map(repr, design.names))} all but tell the samples apart, so "
            "adjusting for them leaves nothing to compare. Adjust for fewer."
        )
    if protect:
        names, conditions = _joined(protect)
        slopes = design.slopes + tuple(term.name for term in protect if term.slope)
        _check_protection(
            design := design._replace(protected=names, conditions=conditions, slopes=slopes)
        )
    return design
