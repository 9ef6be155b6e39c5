"""A fit's findings, in a few plain sentences."""

from __future__ import annotations

import re
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from .._display.names import short
from .._findings.compare import equal_to_clusters

if TYPE_CHECKING:
    import pandas as pd

    from .._base.typing import Array
    from .._display.content import Findings, Offered, Outline

_CLUSTERS = 5  # whose markers are named
_CODE = re.compile(
    r"\w\(\)|\w=|--\w|\btransform\b|\bna_values\b|\bgamma|"
    r"\bpass\b|\b(top|compositional) sets\b|in X\b",
    re.IGNORECASE,
)


def without_code(text: str) -> str:
    """Drop the advice on arguments and calls, which the page's reader cannot follow."""
    text = text.replace(", as na_values would make them", "").replace(
        ", so also read module_scores()", ""
    )
    text = re.sub(
        r" \([^()]*\)",
        lambda aside: "" if _CODE.search(aside[0] + " ") and "--" not in aside[0] else aside[0],
        text,
    )
    sentences = [
        "; ".join(clause for clause in sentence.split("; ") if not _CODE.search(clause))
        for sentence in re.split(r"(?<=\.) (?=[A-Z])", text)
    ]
    return " ".join(filter(None, sentences))


def _listed(items: list[Any], most: int = 12) -> str:
    words = [short(item, 48) for item in items[:most]] + (
        [f"{len(items) - most:,} more"] if len(items) > most else []
    )
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _marks(markers: pd.DataFrame, sizes: np.ndarray, first: int) -> list[str]:
    lines, title = [], "label" if "label" in markers else "feature"
    for cluster in sorted(np.argsort(-sizes, kind="stable")[:_CLUSTERS]):
        leading = markers[markers.cluster == cluster].head(3)
        sides = {"high": leading[leading.auc >= 0.7], "low": leading[leading.auc <= 0.3]}
        said = [
            f"{side} in {_listed(list(dict.fromkeys(top[title])))}"
            for side, top in sides.items()
            if len(top)
        ]
        lines.append(f"C{cluster + first} is {', and '.join(said)}." if said else "")
    if len(sizes) > _CLUSTERS and any(lines):
        lines.append(f"The markers of the {len(sizes) - _CLUSTERS:,} smaller clusters are below.")
    return list(filter(None, lines))


def _metadata(comparison: pd.DataFrame) -> str:
    related = comparison[comparison.p_adjusted < 0.05].sort_values("effect", ascending=False)
    if comparison.p_value.isna().all():
        return "No metadata column could be tested against the clusters."
    if not len(related):
        return "No metadata column that was tested follows the clusters beyond chance."
    named = [f"{short(one.variable, 24)} ({one.effect:.2f})" for one in related.itertuples()]
    by_subject = comparison.assumed.str.contains("subjects").any()
    return f"The clusters follow {_listed(named, 4)}, with effects on a scale from 0 to 1. " + (
        "This allows for samples that share a subject."
        if by_subject
        else "This takes the samples to be independent."
    )


def same_as_metadata(comparison: pd.DataFrame, n: int) -> list[str]:
    return [
        f"The sample clusters are exactly the groups of {short(name, 48)!r} in the metadata."
        for name in equal_to_clusters(comparison, n)
    ]


def _named(marks: Any, first: int) -> str:
    return _listed([f"C{k + first}" for k in np.flatnonzero(marks)])


def _distinct(parted: Array, first: int) -> str:
    rest = _named(~parted, first)
    return f"Well separated: {_named(parted, first)}. Not shown to be separate: {rest}."


def _recurrence(support: pd.DataFrame, first: int) -> str:
    if (weak := ~(support.jaccard >= 0.6)).any():
        return f"These clusters do not recur well in resampled data: {_named(weak, first)}."
    caveat = "" if support.distinct.all() else ", as slices of a continuum also would"
    least = support.jaccard.min()
    return f"Resampled data are cut in the same places (Jaccard {least:.2f} or more){caveat}."


def _count(support: pd.DataFrame) -> list[str]:
    share = support.same_count.iloc[0]
    return (
        [] if np.isnan(share) else [f"Their number recurs in {share:.0%} of the resampled tables."]
    )


def certificates(fit: Outline) -> list[str]:
    lines = [f"The clusters are {fit.decided}."]
    lines += [f"{word.capitalize()}: {text}." for word, text in fit.problems]
    state = "is certified optimal" if fit.converged else "has NOT converged"
    if len(fit.problems) == 2 or fit.solution is None:
        estimate = "is a refit of the table to these clusters" + (
            f", and {state}" if not fit.converged else ""
        )
    else:
        estimate = f"{state} for its weights and gammas (gap {fit.solution.gap:.0e})"
    limit = (
        "the arithmetic, and not the choice of weights and gammas, or whether the clusters are real"
    )
    return [*lines, f"The estimate {estimate}. A certificate covers {limit}."]


def sentences(
    fit: Outline,
    findings: Findings | None = None,
    first: int = 0,
    offered: tuple[Offered, ...] = (),
) -> list[str]:
    """`first` is the number of the first cluster."""
    n, sizes = fit.sizes.sum(), fit.sizes
    groups = (
        "one cluster"
        if len(sizes) == 1
        else f"{len(sizes):,} clusters, of {_listed(sizes.tolist())}"
    )
    lines = [f"The {n:,} samples form {groups}.", f"Features: {fit.modules_text()}."]
    if len(sizes) > 1:
        lines.append(f"By the dip test: {without_code(fit.levels[0].verdict())}.")
    if len(sizes) > 1 and findings is not None:
        if (
            findings.distinct is not None
            and findings.distinct.any()
            and not findings.distinct.all()
        ):
            lines.append(_distinct(findings.distinct, first))
        lines += (
            []
            if findings.support is None
            else [_recurrence(findings.support, first), *_count(findings.support)]
        )
        lines += same_as_metadata(findings.comparison, int(n))
        lines += [_metadata(findings.comparison)] if len(findings.comparison) else []
        lines += _marks(findings.markers, sizes, first)
    across = findings.across(first) if findings else ""
    lines += [f"Local biclusters {across}."] if across else []
    if offered[1:]:
        lines.append(f"Numbers of clusters on offer: {_listed([one.title() for one in offered])}.")
    lines += [f"Note: {note}." for note in map(without_code, fit.notes) if note]
    lines += ["Warning: the solver has NOT converged."] if not fit.converged else []
    if fit.transform:
        lines.append(f"Raw values are shown after these steps: {', '.join(fit.transform)}.")
    return lines


def for_notebook(fit: Outline) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in sentences(fit))
    return f"<strong>Convex biclustering</strong><ul>{items}</ul>"
