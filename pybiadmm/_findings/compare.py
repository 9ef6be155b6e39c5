"""How each column of the metadata relates to the sample clusters."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._base.typing import Array
from .._prepare.ordered_values import as_numbers, is_whole, numbers_in
from .significance import adjusted

_TABLES, _SHUFFLES = 9999, 1999


def _categorical(values: pd.Series, clusters: Array) -> dict[str, Any]:
    """Cramer's V, and Pearson's test: from random tables, where cells are too thin for its law."""
    from scipy import stats

    table = pd.crosstab(pd.Series(clusters, name="cluster"), values.astype(str).to_numpy())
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


def _by_subject(
    values: pd.Series, numeric: bool, clusters: Array, subjects: Array
) -> tuple[float, str]:
    """Return a p-value from shuffles that keep each subject's samples together, and how they ran.

    A trait of the subjects is shuffled among them. Anything else is shuffled within each.
    """
    rng, codes = np.random.default_rng(0), pd.factorize(values)[0]
    clusters, subjects = pd.factorize(clusters)[0], pd.factorize(subjects)[0]
    sizes, firsts = np.bincount(clusters), np.unique(subjects, return_index=True)[1]
    trait = bool((codes == codes[firsts][subjects]).all())
    units = firsts if trait else np.arange(len(codes))
    scores = (
        values.iloc[units].rank().to_numpy()[:, None]
        if numeric
        else np.eye(codes.max() + 1)[codes[units]]
    )
    members = np.zeros((len(sizes), len(units)))
    np.add.at(members, (clusters, subjects if trait else units), 1)
    weights = members.sum(axis=0)

    def statistic(values: Array) -> float:
        values = values - weights @ values / len(codes)
        values /= np.sqrt(np.maximum(weights @ values**2, 1e-300))
        return float(((members @ values) ** 2 / sizes[:, None]).sum())

    blocks = np.zeros(len(units)) if trait else subjects
    places = np.argsort(blocks, kind="stable")
    seen = statistic(scores)
    drawn = np.empty_like(scores)
    times, beyond = int(np.clip(2e8 / scores.size / len(sizes), 199, _SHUFFLES)), 0
    for _ in range(times):
        drawn[places] = scores[np.lexsort((rng.random(len(blocks)), blocks))]
        beyond += statistic(drawn) >= seen * (1 - 1e-9)
    return (1 + beyond) / (
        1 + times
    ), f"tested {'between' if trait else 'within'} {len(firsts)} subjects"


def _line(column: pd.Series, labels: Array, subjects: pd.Series | None) -> dict[str, Any]:
    known, numbers = column.notna().to_numpy(), as_numbers(column)
    values, test = (column, _categorical) if numbers is None else (numbers, _numeric)
    result, assumed = test(values[known], labels[known]), ["samples are independent"]
    if subjects is not None and "p_value" in result:
        parts = values[known], numbers is not None, labels[known], subjects.to_numpy()[known]
        result["p_value"], assumed[0] = _by_subject(*parts)
    if is_whole(numbers_in(column)):
        assumed.append(f"whole numbers are {'categories' if numbers is None else 'measurements'}")
    kind = "categorical" if numbers is None else "numeric"
    return {"kind": kind, "n": int(known.sum()), "assumed": "; ".join(assumed), **result}


def compare(
    metadata: pd.DataFrame, labels: Array, subjects: pd.Series | None = None
) -> pd.DataFrame:
    """Without `subjects`, the samples are taken to be independent."""
    if subjects is not None and subjects.isna().any():
        raise ValueError(f"{subjects.isna().sum()} samples have no subject. Give each one.")
    rows, subjects = [], None if subjects is None else subjects.reset_index(drop=True)
    for name, column in metadata.reset_index(drop=True).items():
        itself = subjects is not None and column.equals(subjects)  # do samples cluster by subject?
        row = _line(
            column.astype("category") if itself else column, labels, None if itself else subjects
        )
        rows.append({"variable": name, **row})
    columns = "variable kind n effect p_value p_adjusted table assumed".split()
    frame = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[3:6], float))
    if (tested := frame.p_value.notna()).any():
        frame.loc[tested, "p_adjusted"] = adjusted(frame.p_value[tested].to_numpy())
    return frame
