"""How each column of the metadata relates to the sample clusters."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._base.typing import Array
from .._prepare.ordered_values import text_of
from .significance import adjusted
from .study_design import INDEPENDENT, Study, basis_of, compared
from .trait_kinds import trait_of

_TABLES = 9999


def _categorical(values: pd.Series, clusters: Array) -> dict[str, Any]:
    """Cramer's V, and Pearson's test: from random tables, where expected counts are small."""
    from scipy import stats

    texts = values.astype(object).map(text_of).to_numpy()
    table = pd.crosstab(pd.Series(clusters, name="cluster"), texts)
    table, counts = table.rename_axis(columns=values.name), table.to_numpy()
    if min(counts.shape) < 2 or counts.shape[1] > 0.8 * len(values):  # one level, or ids
        return {"table": table}
    expected = stats.contingency.expected_freq(counts)
    statistic = ((counts - expected) ** 2 / expected).sum()
    p = stats.chi2.sf(statistic, (len(counts) - 1) * (counts.shape[1] - 1))
    if expected.min() < 5:
        margins = (counts.sum(axis=1), counts.sum(axis=0))
        draws = min(_TABLES, 10**7 // counts.size)
        random = stats.random_table.rvs(*margins, size=max(draws, 99), random_state=0)
        drawn = ((random - expected) ** 2 / expected).sum(axis=(1, 2))
        p = (1 + (drawn >= statistic * (1 - 1e-9)).sum()) / (1 + len(drawn))
    effect = np.sqrt(statistic / len(values) / (min(counts.shape) - 1))
    return {"effect": effect, "p_value": p, "table": table}


def _numeric(values: pd.Series, clusters: Array) -> dict[str, Any]:
    """The Kruskal-Wallis test, and the root of the share of the ranks' variance it explains."""
    from scipy import stats

    groups = values.groupby(pd.Index(clusters, name="cluster"))
    table = groups.agg(["count", "median", "mean"])
    if len(table) < 2 or values.nunique() < 2:
        return {"table": table}
    statistic, p = stats.kruskal(*(group for _, group in groups))
    return {"effect": np.sqrt(statistic / (len(values) - 1)), "p_value": p, "table": table}


def _line(column: pd.Series, labels: Array, study: Study) -> dict[str, Any]:
    study, column = study.for_column(column)
    trait = trait_of(column)
    clusters, assumed = labels[trait.known], INDEPENDENT
    numeric = trait.values.dtype.kind == "f"
    result = (_numeric if numeric else _categorical)(trait.values, clusters)
    if "p_value" in result and (study.subjects is not None or study.adjustment):
        design = trait.values.rank().to_numpy()[:, None] if numeric else trait.design()
        members = basis_of(pd.get_dummies(clusters).to_numpy(float))
        tested = compared(members, design, trait.known, study, pooled=True)
        # This is the same effect, but for the part of the trait that was tested.
        basis = basis_of(tested.design if tested.units is None else tested.design[tested.units])
        shared = np.square(basis.T @ members).sum() / min(basis.shape[1], members.shape[1])
        result |= {"effect": np.sqrt(shared), "p_value": tested.p_values[0]}
        assumed = tested.assumed
    return {
        "kind": "numeric" if numeric else "categorical",
        "n": len(clusters),
        "assumed": "; ".join([assumed, *trait.remarks]),
        **result,
    }


def compare(metadata: pd.DataFrame, labels: Array, study: Study) -> pd.DataFrame:
    rows = [{"variable": name, **_line(column, labels, study)} for name, column in metadata.items()]
    columns = "variable kind n effect p_value p_adjusted table assumed".split()
    frame = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[3:6], float))
    return frame.assign(p_adjusted=adjusted(frame.p_value.to_numpy()))


def equal_to_clusters(comparison: pd.DataFrame, n: int) -> list[Any]:
    """Return the variables whose groups are exactly the clusters of the `n` samples."""
    return [
        one.variable
        for one in comparison.itertuples()
        if one.kind == "categorical" and one.n == n
        if 1 < one.table.shape[0] == one.table.shape[1] == np.count_nonzero(one.table)
    ]
