"""How each column of the metadata relates to the sample clusters."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._base.typing import Array

_CODES = 6  # a column of up to this many different whole numbers is taken for codes
_TABLES = 9999


def _categorical(values: pd.Series, clusters: Array) -> dict[str, Any]:
    """Cramer's V, and Pearson's test: from random tables, where cells are too thin for its law."""
    table = pd.crosstab(pd.Series(clusters, name="cluster"), values.astype(str).to_numpy())
    table, counts = table.rename_axis(columns=values.name), table.to_numpy()
    if min(counts.shape) < 2 or counts.shape[1] > 0.8 * len(values):  # one level, or ids
        return {"table": table}
    expected = stats.contingency.expected_freq(counts)
    statistic = ((counts - expected) ** 2 / expected).sum()
    p = stats.chi2.sf(statistic, (len(counts) - 1) * (counts.shape[1] - 1))
    if expected.min() < 5:
        margins, draws = (
            (counts.sum(axis=1), counts.sum(axis=0)),
            min(_TABLES, 10**7 // counts.size),
        )
        random = stats.random_table.rvs(*margins, size=max(draws, 99), random_state=0)
        drawn = ((random - expected) ** 2 / expected).sum(axis=(1, 2))
        p = (1 + (drawn >= statistic * (1 - 1e-9)).sum()) / (1 + len(drawn))
    effect = np.sqrt(statistic / len(values) / (min(counts.shape) - 1))
    return {"effect": effect, "p_value": p, "table": table}


def _numeric(values: pd.Series, clusters: Array) -> dict[str, Any]:
    """The Kruskal-Wallis test, and the root of the share of the ranks' variance it explains."""
    groups = values.groupby(pd.Index(clusters, name="cluster"))
    table = groups.agg(["count", "median", "mean"])
    if len(table) < 2 or values.nunique() < 2:
        return {"table": table}
    statistic, p = stats.kruskal(*(own for _, own in groups))
    return {"effect": np.sqrt(statistic / (len(values) - 1)), "p_value": p, "table": table}


def as_numbers(values: pd.Series) -> pd.Series | None:
    """Return a column's numbers, or None if it is better taken for categories."""
    if values.dtype.kind == "b" or isinstance(values.dtype, pd.CategoricalDtype):
        return None
    numbers = pd.to_numeric(values, errors="coerce").astype(float).where(values.notna())
    present = numbers.dropna()
    codes = present.nunique() <= min(_CODES, len(present) / 2) and (present % 1 == 0).all()
    return None if len(present) < values.count() or codes else numbers


def compare(metadata: pd.DataFrame, labels: Array) -> pd.DataFrame:
    lines = []
    for name, column in metadata.reset_index(drop=True).items():
        known, numbers = column.notna().to_numpy(), as_numbers(column)
        kind, test = ("categorical", _categorical) if numbers is None else ("numeric", _numeric)
        found = test((column if numbers is None else numbers)[known], labels[known])
        lines.append({"variable": name, "kind": kind, "n": int(known.sum()), **found})
    columns = "variable kind n effect p_value p_adjusted table".split()
    frame = pd.DataFrame(lines, columns=columns).astype(dict.fromkeys(columns[3:6], float))
    if (tested := frame.p_value.notna()).any():
        frame.loc[tested, "p_adjusted"] = stats.false_discovery_control(frame.p_value[tested])
    return frame
