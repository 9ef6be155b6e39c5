"""Notice a column of subjects that the caller did not name as such."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
import scipy  # which loads `special` when it is first used

from .._base.labels import group_means
from .._base.messages import warn
from .._base.typing import Array

_SUBJECT = re.compile(
    r"(?i)subject|patient|donor|participant|individual|person|volunteer|animal|mouse|mice|"
    r"cage|litter|(?<![a-z])(host|rat|pid)(?![a-z])(?![\W_]*(?!id)[a-z])"
)
_NO_SUBJECT = re.compile(r"(?i)time|day|week|month|hour|date|visit|age\b|dose|type|cluster|stage")
_NAMED, _UNNAMED = 3, 6  # the fewest subjects, under a title that says so and under any other
_FOLLOWS = 0.01


def _looks_like_subjects(title: str, column: pd.Series) -> bool:
    """Its values recur, and it has such a title, or many values with numbers in them like P01."""
    values = column.dropna().map(str)
    if not _NAMED <= values.nunique() <= 0.8 * len(values):
        return False
    if _SUBJECT.search(title):
        return column.dtype.kind != "f" or not (column.dropna() % 1).any()
    ids = values.str.contains(r"\d").all() and values.str.contains(r"[^\W\d]").all()
    return bool(ids and values.nunique() >= _UNNAMED and not _NO_SUBJECT.search(title))


def _is_followed(responses: Array, column: pd.Series) -> bool:
    """Test each response by one-way analysis of variance, with Bonferroni's correction."""
    codes = pd.factorize(column.dropna().map(str))[0]
    responses = np.ascontiguousarray(responses[column.notna().to_numpy()], float)
    residuals = responses - group_means(responses, codes)[codes]
    left = (residuals.var(axis=0) + 1e-12) / (responses.var(axis=0) + 1e-12)
    p_values = scipy.special.betainc(
        (len(codes) - codes.max() - 1) / 2, codes.max() / 2, left.clip(0, 1)
    )
    return bool(p_values.min(initial=1.0) * len(p_values) < _FOLLOWS)


def warn_of_subjects(
    what: str, responses: Array, tested: pd.DataFrame, others: pd.DataFrame
) -> None:
    """`others` are the table's own annotations, which need not be among those `tested`."""
    for title, column in [*tested.items(), *others.items()]:
        if (
            any(name != title for name in tested)
            and _looks_like_subjects(str(title), column)
            and _is_followed(responses, column)
        ):
            warn(
                f"{title!r} looks like a subject with several samples, and the {what} follow it. "
                "The p-values take samples to be independent, so they may be far too small. If it "
                "is one, give it as subject (--subject)."
            )
            return
