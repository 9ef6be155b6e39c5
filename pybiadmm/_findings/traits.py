"""How each module's score relates to each column of the metadata."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._base.labels import group_means
from .._base.messages import warn
from .._base.typing import Array
from .._prepare.ordered_values import as_numbers, numbers_in, on_a_scale
from .significance import adjusted

_SHUFFLES, _FEWEST_SHUFFLES = 1999, 199
_MANY = 2000  # independent samples, from which the chi-squared law stands in for shuffles
_DATES = 6
_SEVERAL = "several values for a sample"
_COLUMNS = "module trait effect p_value p_adjusted higher_for highest_in n assumed".split()


def _basis(columns: Array) -> Array:
    left, lengths, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return left[:, lengths > 1e-9 * lengths.max()]


def _unit(scores: Array) -> Array:
    centred = scores - scores.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)


def _p_values(scores: Array, design: Array, blocks: Array | None) -> Array:
    """Test the share of each score's variance that the design explains, by shuffles in `blocks`."""
    from scipy.special import chdtrc

    n, basis, scores = len(scores), _basis(design), _unit(scores)
    explained = ((basis.T @ scores) ** 2).sum(axis=0)
    by_law = chdtrc(basis.shape[1], (n - 1) * explained)
    if blocks is None and n >= _MANY:
        return by_law
    rng, groups = np.random.default_rng(0), np.zeros(n) if blocks is None else blocks
    times = int(np.clip(2e9 / scores.size / basis.shape[1], _FEWEST_SHUFFLES, _SHUFFLES))
    beyond, drawn, places = np.zeros(len(explained)), np.empty_like(basis), np.argsort(groups)
    for _ in range(times):
        drawn[places] = basis[np.argsort(groups + rng.random(n))]
        beyond += ((drawn.T @ scores) ** 2).sum(axis=0) >= explained * (1 - 1e-9)
    p_values = (1 + beyond) / (1 + times)
    # Past the reach of the shuffles, the law says how far.
    return (
        np.where(beyond == 0, np.minimum(p_values, by_law), p_values)
        if blocks is None
        else p_values
    )


def _tested(scores: Array, design: Array, subjects: Array | None) -> tuple[Array, str]:
    """A trait of the subjects is tested on their mean scores, and any other within each."""
    if subjects is None:
        return _p_values(scores, design, None), "samples are independent"
    subjects = pd.factorize(subjects)[0]
    firsts = np.unique(subjects, return_index=True)[1]
    if (design == design[firsts][subjects]).all():
        means = group_means(np.ascontiguousarray(scores), subjects)
        return _p_values(means, design[firsts], None), f"tested between {len(firsts)} subjects"
    scores = scores - group_means(np.ascontiguousarray(scores), subjects)[subjects]
    return _p_values(scores, design, subjects), f"tested within {len(firsts)} subjects"


def _in_days(values: pd.Series) -> Array | None:
    """Many dates are a measurement. A few are batches, and stay categories."""
    if values.dtype.kind in "biuf" or _fault(values) == _SEVERAL or values.nunique() <= _DATES:
        return None
    return on_a_scale(values)


def _fault(values: pd.Series) -> str | None:
    """Say why a column cannot be tested, if so."""
    if values.dtype == object and not all(
        isinstance(one, Hashable) and not isinstance(one, tuple) for one in values
    ):
        return _SEVERAL
    if values.nunique() < 2 or values.count() < 3:
        return "no variation"
    if as_numbers(values) is None and values.nunique() > 0.8 * values.count():
        return "a name for each sample"
    return None


def _trait(scores: Array, values: pd.Series, subjects: Array | None) -> dict[str, Any]:
    values = values.astype(str) if values.dtype.kind in "mM" else values
    measured, numbers = as_numbers(values), numbers_in(values)
    if measured is not None:
        design, levels = measured.to_numpy()[:, None], []
    else:
        groups = values.cat.remove_unused_categories() if values.dtype.name == "category" else None
        groups = (
            (values.astype(str) if numbers is None else numbers).astype("category")
            if groups is None
            else groups
        )
        levels = [
            f"{one:g}" if isinstance(one, float) else str(one) for one in groups.cat.categories
        ]
        design = np.eye(len(levels))[groups.cat.codes]
    effects = np.linalg.norm(_basis(design).T @ _unit(scores), axis=0)
    if numbers is not None or len(levels) == 2:
        direction = design[:, -1] if numbers is None else numbers.to_numpy()
        effects = np.copysign(effects, _unit(direction) @ _unit(scores))
    highest = (design.T @ scores / design.sum(axis=0)[:, None]).argmax(axis=0) if levels else None
    p_values, assumed = _tested(scores, design, subjects)
    return {
        "effect": np.clip(effects, -1, 1),
        "p_value": p_values,
        "higher_for": levels[1] if len(levels) == 2 and numbers is None else "",
        "highest_in": "" if highest is None else np.array(levels)[highest],
        "n": len(values),
        "assumed": assumed,
    }


def module_traits(
    scores: pd.DataFrame, metadata: pd.DataFrame, subjects: pd.Series | None, quiet: bool = False
) -> pd.DataFrame:
    """All three are in the order of the samples."""
    if subjects is not None and subjects.isna().any():
        raise ValueError(f"{subjects.isna().sum()} samples have no subject. Give each one.")
    subjects = None if subjects is None else subjects.reset_index(drop=True)
    parts, skipped = [], []
    for name, column in metadata.reset_index(drop=True).items():
        if (days := _in_days(column)) is not None:
            column = pd.Series(days)
        column = column.where(np.isfinite(column)) if column.dtype.kind == "f" else column
        if itself := subjects is not None and column.equals(subjects):
            column = column.astype("category")
        if fault := _fault(column):
            skipped.append(f"{name!r} ({fault})")
        elif scores.shape[1]:
            known = column.notna().to_numpy()
            blocks = None if subjects is None or itself else subjects.to_numpy()[known]
            result = _trait(scores.to_numpy(float)[known], column[known], blocks)
            parts.append(pd.DataFrame({"module": scores.columns, "trait": name, **result}))
    if skipped and not quiet:
        warn(f"These columns cannot be tested, and are skipped: {', '.join(skipped)}.")
    if not parts:
        return pd.DataFrame(columns=_COLUMNS)
    table = pd.concat(parts).sort_values("module", kind="stable", ignore_index=True)
    return table.assign(p_adjusted=adjusted(table.p_value.to_numpy()))[_COLUMNS]
