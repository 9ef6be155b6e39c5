"""What decided a fit's clusters, in plain words."""

from __future__ import annotations

from .._solvers.problem import Solution
from .._structure.structure import Structure
from .._weights.given import Rule
from .._weights.rules import PaperWeights
from .context import Context

_GAMMAS = {
    None: "at the gamma given",
    "structure": "at the gamma that best matches the default clusters",
    "bic": "at a gamma chosen from the data",  # in fits of versions 1.0 and 1.1
    "holdout": "at the gamma that best predicts hidden cells",
    "stability": "at the gamma whose clusters recur best",
    "labels": "at the gamma that best recovers the known labels",
}
_CRITERIA = {
    "bic": "BIC chose this level",
    "replicates": "a test for replicates chose this level",
    "modularity": "modularity with the silhouette chose this level",
    "silhouette": "the silhouette chose this level",
    "exact": "they are copies of a few, so no level had to be chosen",
    "none": "no level with more clusters stands out from noise",
}
_WORDS = "samples", "features"


def gamma_chosen(context: Context, axis: int, criterion: str | None) -> str:
    return "at a gamma for the count asked" if context.asked[axis] else _GAMMAS[criterion]


def _of_axis(context: Context, axis: int, criterion: str | None) -> str:
    rule: Rule = context.rules[axis]
    gamma = gamma_chosen(context, axis, criterion)
    if context.has_path(axis):
        automatic = criterion == "structure" and not context.asked[axis]
        return "from the convex path of the denoised table" + f", {gamma}" * (not automatic)
    if rule is None:  # a cut that no gamma gives, or a fit from before version 1.3
        return "not from this convex problem: its weights were built to refit them"
    name = "the paper's" if isinstance(rule, PaperWeights) else "the given"
    name = "neighbour" if isinstance(rule, str) else name
    return f"from the convex problem with {name} weights, {gamma}"


def decided(context: Context, criterion: str | None) -> str:
    """Complete the sentence "The clusters are ..."."""
    if not context.rules_known:
        return "as saved by version 1.0 or 1.1, which did not record what made the weights"
    rows, columns = (_of_axis(context, axis, criterion) for axis in (0, 1))
    return rows if rows == columns else f"for the samples, {rows}; for the features, {columns}"


def _deciding(found: Structure, gamma: float, word: str) -> str:
    assert found.decided is not None
    size, problem = len(found.tree.order), found.decided
    some = f"{len(problem.members):,} of the {size:,}" if len(problem.members) < size else "all"
    if gamma != problem.gamma:
        return f"the path of {some} {word}, cut at gamma {gamma:.3g}; problem() solves it there"
    state = "certified optimal" if problem.gap <= 1e-6 else "NOT converged"
    home = "the nearest module or the background" if found.by_pattern else "the nearest cluster"
    strays = f"{problem.strays:.0%} of them" if problem.strays >= 0.005 else "under 1% of them"
    return (
        f"convex clustering of {some} {word} at gamma {gamma:.3g}, {state} "
        f"(duality gap {problem.gap:.0e}); "
        f"{_CRITERIA[found.criterion]}; {strays if problem.strays else 'none'} were strays"
        + f", and joined {home} afterwards"
        * bool(problem.strays)
    )


def problems(context: Context, solution: Solution) -> tuple[tuple[str, str], ...]:
    """Name each axis that a convex path decided, and describe its problem."""
    return tuple(
        (word, _deciding(context.structures()[axis], solution.gamma[axis], word))
        for axis, word in enumerate(_WORDS)
        if context.has_path(axis) and solution.gamma[axis]
    )
