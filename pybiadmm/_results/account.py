"""What decided a fit's clusters, in plain words."""

from __future__ import annotations

from .._weights.given import Rule
from .._weights.rules import PaperWeights
from .context import Context

_GAMMAS = {
    None: "at the gamma given",
    "structure": "at the gamma that best matches the groups in the denoised table",
    "bic": "at a gamma chosen from the data",  # in fits of versions 1.0 and 1.1
    "holdout": "at the gamma that best predicts hidden cells",
    "stability": "at the gamma whose clusters recur best",
    "labels": "at the gamma that best recovers the known labels",
}


def _of_axis(rule: Rule, criterion: str | None, asked: bool) -> str:
    gamma = "at a gamma for the count asked" if asked else _GAMMAS[criterion]
    if rule is None:
        settled = asked or criterion in ("structure", "bic")
        return (
            "found before the convex step, whose weights were built to give them"
            if settled
            else (f"from weights built around groups found before the convex step, {gamma}")
        )
    name = (
        "the paper's"
        if isinstance(rule, PaperWeights)
        else "neighbour"
        if isinstance(rule, str)
        else "the given"
    )
    return f"from the convex problem with {name} weights, {gamma}"


def decided(context: Context, criterion: str | None) -> str:
    """Complete the sentence "The clusters are ..."."""
    rows, columns = (
        _of_axis(rule, criterion, asked)
        for rule, asked in zip(context.rules, context.asked, strict=True)
    )
    return rows if rows == columns else f"for the samples, {rows}; for the features, {columns}"
