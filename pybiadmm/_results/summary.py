"""What decided a fit's clusters, and the text that it prints as."""

from __future__ import annotations

import textwrap

from .._automatic.notes import ON_SCALE
from .._display.content import Outline
from .._display.overview import counted
from .._prepare.logarithms import units_of
from .._prepare.sparse_entries import as_entries
from .._problem.weights import PaperWeights, Rule
from .fit_state import FitState

_GAMMAS = {
    None: "at the gamma given",
    "structure": "at the gamma that best matches the default clusters",
    "bic": "at a gamma chosen from the data",  # in fits of versions 1.0 and 1.1
    "holdout": "at the gamma that best predicts hidden entries",
    "stability": "at the gamma whose clusters recur best in bootstrap samples",
    "labels": "at the gamma that best recovers the known labels",
}
_CRITERIA = {
    "bic": "BIC chose this level",
    "replicates": "a test for replicates chose this level",
    "modularity": "modularity with the silhouette chose this level",
    "silhouette": "the silhouette chose this level",
    "exact": "they are copies of a few, so no level had to be chosen",
    "outlier": "this level was chosen since one sample is far from all the others",
    "none": "no level with more clusters stands out from noise",
}
JOINT_SCALES = {
    "z-scores": "z-scores",
    "values": "values",
    "ratios": "proportions over each taxon's mean",
}
_WIDTH = 100
_WORDS = "samples", "features"


def gamma_chosen(state: FitState, axis: int) -> str:
    if state.joint and state.criterion == "structure" and not state.asked[axis]:
        return "at gammas chosen on its path"
    return "at a gamma for the count asked" if state.asked[axis] else _GAMMAS[state.criterion]


def _of_axis(state: FitState, axis: int) -> str:
    rule: Rule = state.spec.rules[axis]
    gamma = gamma_chosen(state, axis)
    if state.joint:
        return f"from one two-way convex problem on the normalised table, {gamma}"
    if axis in state.dendrogram_cuts():
        return "a cut of the dendrogram of the convex path, and no solution of its problem"
    if state.has_path(axis):
        automatic = state.criterion == "structure" and not state.asked[axis]
        return "from the convex path of the denoised table" + (
            f", {gamma}" if not automatic else ""
        )
    if rule is None:  # a cut that no gamma gives, or a fit from before version 1.3
        return "not from this convex problem: its weights were built to refit them"
    name = "the paper's" if isinstance(rule, PaperWeights) else "the given"
    name = "neighbour" if isinstance(rule, str) else name
    return f"from the convex problem with {name} weights, {gamma}"


def decided(state: FitState) -> str:
    """Complete the sentence "The clusters are ..."."""
    if not state.rules_known:
        return "as saved by version 1.0 or 1.1, which did not record what made the weights"
    rows, columns = (_of_axis(state, axis) for axis in (0, 1))
    return rows if rows == columns else f"for the samples, {rows}; for the features, {columns}"


def _deciding(state: FitState, axis: int) -> str:
    clustering, gamma, word = state.clusterings()[axis], state.partition.gamma[axis], _WORDS[axis]
    solution, size = state.axis_solution(axis, gamma), len(clustering.tree.order)
    some = f"{len(solution.members):,} of the {size:,}" if len(solution.members) < size else "all"
    if axis in state.dendrogram_cuts():
        return f"a dendrogram cut of the path of {some} {word}, at the height {gamma:.3g}"
    verdict = "certified optimal" if solution.gap <= solution.tol else "NOT converged"
    text = f"convex clustering of {some} {word} at gamma {gamma:.3g}, {verdict}"
    text += f" (duality gap {solution.gap:.0e})"
    if solution is not clustering.solution:
        return text
    text += f"; {_CRITERIA[clustering.criterion]}"
    if not solution.unassigned:
        return text
    share = f"{solution.unassigned:.0%}" if solution.unassigned >= 0.005 else "under 1%"
    home = "module or the background" if clustering.by_pattern else "cluster"
    return f"{text}; {share} of them were assigned to the nearest {home} afterwards"


def on_cuts(state: FitState) -> tuple[str, ...]:
    return tuple(
        f"the {state.partition.counts[axis]:,} clusters of the {_WORDS[axis]} are a dendrogram "
        "cut: the convex problem has other clusters at that gamma, so they are not certified"
        for axis in state.dendrogram_cuts()
    )


def on_logarithms(state: FitState) -> tuple[str, ...]:
    source = state.spec.source
    if (source.stepped and state.spec.steps) or not units_of(
        as_entries(source.entries).stored
    ).base:
        return ()
    if not (units := state.units()).base:
        return ()
    return (f"the values {units.described()}; only the markers' fold changes depend on this",)


def problems(state: FitState) -> tuple[tuple[str, str], ...]:
    """Name each axis that a convex path decided, and describe its problem."""
    return tuple(
        (word, _deciding(state, axis))
        for axis, word in enumerate(_WORDS)
        if state.has_path(axis) and state.partition.gamma[axis]
    )


def _lines(items: list[tuple[str, str]]) -> list[str]:
    return [
        f"  {heading * (not index):<10}{line}"
        for heading, text in items
        for index, line in enumerate(textwrap.wrap(text, _WIDTH - 12, break_on_hyphens=False))
    ]


def account(state: FitState) -> list[str]:
    """Return the lines on what decided the clusters."""
    deciding = [(word.capitalize(), text) for word, text in problems(state)]
    return _lines([("Clusters", decided(state)), *deciding, *_joint_problem(state)])


def _joint_problem(state: FitState) -> list[tuple[str, str]]:
    if not state.joint:
        return []
    (k, m), (n, p) = state.joint.data.shape, state.table.shape
    samples, features = (
        f"{some:,} of the {whole:,}" if some < whole else f"all {whole:,}"
        for some, whole in ((k, n), (m, p))
    )
    shares = [axis.solution.unassigned for axis in state.clusterings() if axis.solution]
    return [
        (
            "Problem",
            f"{samples} samples and {features} features, as denoised "
            f"{JOINT_SCALES[state.joint.scale]}; {shares[0]:.0%} of those samples and "
            f"{shares[1]:.0%} of those features were assigned afterwards",
        )
    ]


def solved_scale(state: FitState) -> str:
    """Say what the values of the problem on X are."""
    if state.spec.steps:
        return "the transformed values"
    return "the proportions" if state.spec.compositional else "the values as given"


def _scale(state: FitState) -> str:
    normalised = state.normalised
    scale, design = normalised.scale, normalised.design
    parts, stated = [], [rule is not None for rule in state.spec.rules]
    if state.joint and state.joint.scale == "ratios":
        parts.append(f"solved as {JOINT_SCALES['ratios']}")
    elif state.joint or not any(stated):
        parts += [f"compared as {scale.title()}"] if scale.title() != "values" else []
    elif scale.title() != "values":
        parts.append(f"solved on {solved_scale(state)}")
        if not all(stated):
            parts.append(f"{_WORDS[stated[0]]} compared as {scale.title()}")
    if design and (state.joint or state.spec.steps or not all(stated)):
        parts.append(design.title())
    if state.spec.steps:
        parts.append(f"transform: {', '.join(step.name for step in state.spec.steps)}")
    return f" ({', '.join(parts)})" if parts else ""


def _samples(fit: Outline) -> str:
    sizes = fit.sizes.tolist()
    if len(sizes) == 1:
        return "1 cluster"
    listed = ", ".join(map(str, sizes)) if len(sizes) <= 10 else f"of {min(sizes)} to {max(sizes)}"
    text = f"{len(sizes):,} clusters ({listed})"
    return f"{text}, {fit.levels[0].verdict()}"


def printed(state: FitState, fit: Outline) -> list[str]:
    """Return what a biologist needs: sizes, verdict, scale, warnings, and what to call next."""
    n, p = counted(fit.sizes.sum(), "sample"), counted(len(fit.partition.columns), "feature")
    items = [("Samples", _samples(fit)), ("Features", fit.modules_text())]
    if fit.selected is not None:
        items.append(("Sparsity", f"{fit.selected:,} of {p} selected"))
    if not fit.converged:
        items.append(("Warning", "the solver has NOT converged; raise max_iter or tol"))
    items += [("Note", note) for note in fit.notes if not note.startswith(ON_SCALE)]
    items.append(
        ("Next", "plot(), markers(), modules(), report(); summary() has the method's details")
    )
    return [
        f"Biclustering of {n} x {p}{_scale(state)}",
        *(f"  {heading:<10}{text}" for heading, text in items),
    ]


def details(state: FitState, fit: Outline, across: str) -> list[str]:
    """Return the problems, gammas, gaps and criteria."""
    solution, criterion = state.certificate, state.criterion
    if criterion == "bic" and state.terms_known:  # as version 1.1 called it
        criterion = "structure"
    items = []
    if fit.levels:
        items.append(("Levels", f"sample clusters: {fit.listed_levels()}"))
    if across:
        items.append(("Local", f"biclusters {across}; see biclusters()"))
    gammas = "{:.4g} (rows), {:.4g} (columns)".format(*fit.partition.gamma)
    items.append(("Gamma", gammas + (f", chosen by {criterion}" if criterion else "")))
    if len(fit.problems) == 2:
        items.append(("Estimate", "a refit of the table to these clusters, which decides nothing"))
    elif fit.problems:
        items.append(("Estimate", f"a refit for the {fit.problems[0][0]}"))
    verdict = "certified optimal" if solution.gap <= state.spec.settings.tol else "NOT converged"
    gap = f"gap {solution.gap:.1e} after {solution.n_iter} iterations"
    scope = "the gap holds for these weights and gammas, not for their choice"
    items.append(("Objective", f"{solution.objective:.7g}, {verdict}: {gap} ({scope})"))
    items += [("Scale", note) for note in fit.notes if note.startswith(ON_SCALE)]
    return account(state) + _lines([*items, ("Version", f"fitted by biADMM {state.spec.version}")])
