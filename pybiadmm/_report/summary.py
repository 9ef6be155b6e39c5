"""A fit's findings, in a few plain sentences."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

    from .._display.content import Outline

_CLUSTERS = 5  # whose markers are named


def _listed(items: list[Any], most: int = 12) -> str:
    words = [str(item)[:40] for item in items[:most]] + ["more"] * (len(items) > most)
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _marks(markers: pd.DataFrame, sizes: np.ndarray, first: int) -> list[str]:
    lines, title = [], "label" if "label" in markers else "feature"
    for cluster in sorted(np.argsort(-sizes, kind="stable")[:_CLUSTERS]):
        own = markers[markers.cluster == cluster].head(3)
        sides = {"high": own[own.auc >= 0.7], "low": own[own.auc <= 0.3]}
        said = [f"{side} in {_listed(list(top[title]))}" for side, top in sides.items() if len(top)]
        lines.append(f"Cluster {cluster + first} is {', and '.join(said)}." if said else "")
    return list(filter(None, lines))


def _metadata(comparison: pd.DataFrame) -> str:
    related = comparison[comparison.p_adjusted < 0.05].sort_values("effect", ascending=False)
    if not len(related):
        return "No metadata column follows the clusters beyond chance."
    named = [f"{str(one.variable)[:24]} (effect {one.effect:.2f})" for one in related.itertuples()]
    return f"The clusters follow {_listed(named, 4)}."


def sentences(
    fit: Outline,
    markers: pd.DataFrame | None = None,
    comparison: pd.DataFrame | None = None,
    support: pd.DataFrame | None = None,
    first: int = 0,
) -> list[str]:
    """`first` is the number of the first cluster."""
    (n, p), sizes = (
        (len(fit.solution.rows), len(fit.solution.columns)),
        np.bincount(fit.solution.rows),
    )
    count = fit.solution.blocks.shape[1]
    groups = "one cluster" if count == 1 else f"{count:,} clusters"
    lines = [
        f"The {n:,} samples form one cluster, and the {p:,} features {groups}."
        if len(sizes) == 1
        else f"The {n:,} samples form {len(sizes):,} clusters, of {_listed(sizes.tolist())}. "
        f"The {p:,} features form {groups}."
    ]
    if len(sizes) == 1 and n > 2 and fit.criterion:
        lines.append("A finer cut of the hierarchy shows which samples are most alike.")
    if len(sizes) > 1:
        lines += [_metadata(comparison)] if comparison is not None and len(comparison) else []
        lines += _marks(markers, sizes, first) if markers is not None else []
        if support is not None:
            weak = (support.cluster[support.jaccard < 0.6] + first).tolist()
            lines.append(
                f"These clusters do not recur well in resampled data: {_listed(weak)}."
                if weak
                else f"Every cluster recurs in resampled data (Jaccard {support.jaccard.min():.2f} "
                "or more)."
            )
    state = "is certified optimal" if fit.converged else "has NOT converged"
    lines.append(
        f"The estimate {state} for its weights and gammas (gap {fit.solution.gap:.0e}). "
        "That is no proof that the clusters are real."
    )
    if fit.transform:
        lines.append(f"The table was prepared by: {', '.join(fit.transform)}.")
    return lines + [f"Note: {note}." for note in fit.notes]


def for_notebook(fit: Outline) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in sentences(fit))
    return f"<strong>Convex biclustering</strong><ul>{items}</ul>"
