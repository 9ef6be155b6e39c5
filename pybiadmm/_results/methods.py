"""The methods paragraph of one fit."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np

from .._automatic.constants import FALSE_MEMBERS, MANY_SAMPLES
from .._display.content import Findings
from .._display.overview import counted
from .._findings.module_scores import Modules
from .._prepare import size_factors
from .._prepare.adjust import Design
from .._prepare.normalise import Normalised
from .._problem.weights import PaperWeights
from .._solvers.solver import LARGE
from . import analysis_methods, summary
from .fit_state import FitState

REFERENCES = (
    "Chi EC, Allen GI, Baraniuk RG (2017). Convex biclustering. Biometrics 73(1):10-19.",
    "Wang B, Yao L, Hu J, Li H (2021). A new algorithm for convex biclustering and its extension "
    "to the compositional data. arXiv:2011.12182.",
)
_STEPS = {
    "depth": "scaled to equal totals",
    "log": "log-transformed",
    "center": "centred by feature",
    "standardize": "standardised by feature",
}
_CRITERIA = {
    "bic": "the level with the least BIC of a Gaussian mixture",
    "replicates": "the level chosen by a test for replicates (Wilks' lambda)",
    "modularity": "the level chosen by modularity with the silhouette",
    "silhouette": "the level with the greatest silhouette",
    "exact": "the level at which only copies are fused",
    "outlier": "the level at which one outlying sample stood alone",
    "none": "one cluster, since no other level stood out from noise",
}
_LEFT_OUT = re.compile(r"the [\d,]+ most \w+ of|[\d,]+ features are wholly missing")  # among notes
_NORMS = "L-infinity", "L1", "L2"
_MEMBERSHIP = (
    "Features that followed no module better than chance (moderated t test, false discovery rate "
    f"{FALSE_MEMBERS:.0%}) were set aside as background. A strong marker of a sample cluster that "
    "followed no module was given one of its own."
)
_STABILITY = (
    "Fang Y, Wang J (2012). Selection of the number of clusters via the bootstrap method. "
    "Computational Statistics and Data Analysis 56(3):468-477."
)


def _listed(words: list[str] | tuple[str, ...]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _table(state: FitState) -> Iterator[str]:
    (n, p), (samples, features), spec = state.spec.table.shape, state.table.kept, state.spec
    size = f"{samples.size if samples else n:,} samples and "
    whole = len(spec.table.summed.taxa) if spec.table.summed else features.size if features else p
    size += f"{whole:,} features"
    if state.has_path(0) and state.has_path(1):
        yield (
            f"In a table of {size}, each axis was clustered separately by convex clustering, "
            f"with biADMM {spec.version} (after Chi et al. 2017; Wang et al. 2021)."
        )
    else:
        yield (
            f"A table of {size} was analysed by convex biclustering (Chi et al. 2017; Wang et al. "
            f"2021) with biADMM {spec.version}."
        )
    for step in state.table.history:
        yield f"{step[0].upper()}{step[1:]}."
    reasons = [note.partition("; ")[0] for note in state.notes if _LEFT_OUT.match(note)]
    for reason in (one.replace(" are ", " were ").replace(" is ", " was ") for one in reasons):
        yield f"{reason[0].upper()}{reason[1:]}."
    if samples and n < samples.size:
        yield (
            f"A subset of {n:,} samples, in which rare types were over-represented, was fitted, "
            "and each other sample was given the nearest cluster."
        )
    if spec.compositional:
        yield "Each sample was divided by its total."
    if spec.steps and spec.source.stepped:
        yield f"The values were {_listed([_STEPS[step.name] for step in spec.steps])}."


def _scale(normalised: Normalised, recorded_depths: bool) -> Iterator[str]:
    scale = normalised.scale
    if scale.presence:
        yield "Presences were divided by the root of each sample's richness (Hellinger)."
    elif scale.depth and not recorded_depths:
        ratio = (
            ", corrected by the median ratio of common features" if len(scale.depth.anchors) else ""
        )
        yield f"Each sample was divided by its total{ratio}."
    if scale.root:
        yield "Cube roots of the proportions were taken."
    if scale.pseudocount is not None:
        yield (
            "Natural logarithms were taken, with the first decile of the positive values "
            f"({scale.pseudocount:.3g}) as pseudocount and any negative value as zero."
        )
    if scale.units is not None:
        yield "Each feature was divided by its standard deviation."
    if normalised.missing is not None:
        zeros = ", zeros among them," if scale.dropouts else ""
        low = ", and lowered towards the limit of detection where absence was informative"
        yield (
            f"Missing entries{zeros} made up {normalised.missing.mean():.1%} of the table. "
            "They were "
            f"imputed from a low-rank fit{low * (normalised.absence == 'used')}."
        )


def _design(design: Design) -> Iterator[str]:
    terms, kept = (
        [name + (" (as a linear trend)" if name in design.slopes else "") for name in names]
        for names in (design.names, design.protected)
    )
    yield f"Effects of {_listed(terms)} were removed from each feature by least squares."
    if design.protected:
        yield (
            f"The model also held {_listed(kept)}, whose effect was kept, so clusters "
            "that follow it are not independent evidence."
        )


def _path(state: FitState, axis: int) -> Iterator[str]:
    clustering = state.clusterings()[axis]
    word = ("samples", "features")[axis]
    gamma = state.partition.gamma[axis]
    assert clustering.solution is not None
    size, width = clustering.solution.data.shape
    solution = clustering.solution
    whole = len(clustering.tree.order)
    some = f"Of the {whole:,} {word}, {size:,}" if size < whole else f"The {word}"
    what = "the patterns of their z-scores" if clustering.by_pattern else "their values"
    if clustering.features is not None and len(clustering.features) < state.spec.table.shape[1]:
        what = f"the {len(clustering.features):,} features that varied most for their mean"
    if (
        clustering.by_pattern
        and state.table.shape[0] >= MANY_SAMPLES
        and state.spec.conventions.moves_extremes_for_modules
    ):
        yield "To find modules, each feature's highest and lowest values were winsorised."
    yield (
        f"{some} were clustered along a convex clustering path (L2 penalty, nearest-neighbour "
        f"weights), in {width} coordinates from a principal component analysis of {what}."
    )
    if gamma != solution.gamma:
        how = summary.gamma_chosen(state, axis)
        what = "dendrogram of the path" if axis in state.dendrogram_cuts() else "path"
        yield f"The {what} was cut {how} ({gamma:.3g})."
        return
    home = "module" if clustering.by_pattern else "cluster"
    yield (
        f"We took {_CRITERIA[clustering.criterion]} (gamma = {gamma:.3g}, relative duality gap "
        f"{solution.gap:.0e})."
    )
    if solution.unassigned or size < whole:
        yield f"Those outside the problem or in very small clusters joined the nearest {home}."
    if clustering.by_pattern and not state.spec.conventions.moves_extremes_for_modules:
        yield "Features that followed their module no better than chance were called background."
    elif clustering.by_pattern:
        yield _MEMBERSHIP


def _weights(state: FitState, axis: int) -> str:
    if isinstance(rule := state.spec.rules[axis], PaperWeights):
        return f"Gaussian nearest-neighbour weights (m = {rule.m}, phi = {rule.phi:g})"
    if rule is None:
        return (
            "nearest-neighbour weights" if state.joint else "weights built to fuse those clusters"
        )
    return "adaptive nearest-neighbour weights" if isinstance(rule, str) else "given weights"


def _solver(state: FitState) -> str:
    spec = state.spec
    if spec.settings.solver == "admm":
        return "biC-ADMM" if spec.compositional else "bi-ADMM"
    ascent = "block coordinate ascent on its dual"
    if spec.settings.solver == "auto" and math.prod(spec.table.shape) >= LARGE:
        ascent += ", with bi-ADMM to finish if that was slow"
    return f"{ascent} (it is the problem of biC-ADMM)" if spec.compositional else ascent


def _tuning(state: FitState) -> Iterator[str]:
    if state.choice is None or "repeats" not in state.choice.table:
        return
    table = state.choice.table
    repeats, count = int(table["repeats"][table["chosen"]].item()), len(table["chosen"])
    if state.criterion == "stability":
        how = f"stability selection (Fang and Wang 2012), with {repeats} pairs of bootstrap samples"
    else:
        how = f"hold-out validation, with {repeats} random masks of the entries"
    yield f"The gammas were chosen among {count} candidates by {how}."


def _joint(state: FitState) -> Iterator[str]:
    assert state.joint is not None
    (rows, columns), (k, m) = state.clusterings(), state.joint.data.shape
    first, second = (_weights(state, axis) for axis in (0, 1))
    weights = first if first == second else f"{first} for the samples and {second} for the features"
    yield (
        f"One two-way problem decided both axes. Its table held {k:,} samples and {m:,} features, "
        f"as {summary.JOINT_SCALES[state.joint.scale]}, denoised by regression on the samples' "
        "principal components, which were smoothed over nearest neighbours."
    )
    if state.joint.scale == "ratios":
        yield (
            "The ratios of very variable taxa were scaled down, and each sample's estimated "
            "proportions were constrained to be nonnegative and to sum to 1."
        )
    yield (
        f"It had the {_NORMS[state.spec.norm]} norm and {weights}, and was solved by "
        + "{}, at gammas of {:.4g} and {:.4g}, ".format(_solver(state), *state.partition.gamma)
        + f"to a relative duality gap of {state.certificate.gap:.0e}."
    )
    if state.criterion == "structure" and not any(state.asked):
        first, second = _CRITERIA[rows.criterion], _CRITERIA[columns.criterion]
        taken = f"On each axis we took {first}"
        if first != second:
            taken = f"For the samples we took {first}, and for the features {second}"
        yield f"One gamma was raised at a time along the problem's path. {taken}."
    yield "Those outside the problem or in very small clusters joined the nearest cluster."
    if columns.by_pattern:
        yield _MEMBERSHIP


def _problem(state: FitState) -> Iterator[str]:
    spec, (rows, columns) = state.spec, (_weights(state, axis) for axis in (0, 1))
    if spec.steps and not spec.source.stepped:
        yield f"For the estimate, the values were {_listed([_STEPS[s.name] for s in spec.steps])}."
    refit = state.has_path(0) and state.has_path(1)
    terms = [
        f"the {_NORMS[spec.norm]} norm",
        rows if rows == columns else f"{rows} for the samples and {columns} for the features",
        ("each sample's estimate summing to 1" if spec.compositional else ""),
        ("linear constraints" if spec.constraints and not spec.compositional else ""),
        ("a nonnegative estimate" if spec.nonnegative else ""),
        f"a group lasso of strength {state.lasso.strength:.3g}" if state.lasso else "",
    ]
    start = "Block values were refitted by" if refit else "We solved"
    gap = state.solution.gap
    missed = "" if gap <= spec.settings.tol else ", which did not reach the tolerance"
    yield (
        f"{start} the two-way problem on {summary.solved_scale(state)}, "
        f"with {_listed(list(filter(None, terms)))}, at gammas of "
        "{:.4g} and {:.4g}, ".format(*state.partition.gamma)
        + f"to a relative duality gap of {gap:.0e}{missed}."
    )
    if not refit:
        if spec.conventions.records_solver:
            yield f"The solver was {_solver(state)}."
        yield f"The clusters are {summary.decided(state)}."


def paragraph(state: FitState, modules: Modules, findings: Findings | None = None) -> str:
    """Return the paragraph and, after a blank line, its references."""
    lines, normalised = list(_table(state)), state.normalised
    seen = [
        *_scale(normalised, size_factors.were_used(state.table)),
        *(_design(normalised.design) if normalised.design else ()),
    ]
    seen = seen if state.spec.conventions.records_scale else []
    stated = not state.joint and all(rule is not None for rule in state.spec.rules)
    lines += [] if stated else seen
    mirrored = (
        state.spec.mirror is not None and state.partition.gamma[0] == state.partition.gamma[1]
    )
    for axis in (0, 1):
        if axis and mirrored and state.has_path(0) and state.has_path(1):
            lines.append("The table is symmetric, so the features took the samples' clusters.")
        elif state.has_path(axis) and state.partition.gamma[axis]:
            lines += _path(state, axis)
    if state.joint:
        lines += _joint(state)
    elif not (
        state.has_path(0)
        and state.has_path(1)
        and state.spec.is_automatic
        and all(state.partition.gamma)
    ):
        lines += _problem(state)
    lines += _tuning(state)
    aside, (k, r) = int(modules.background[modules.labels].sum()), state.partition.counts
    r -= int(np.count_nonzero(modules.background))
    lines.append(
        f"This gave {counted(k, 'sample cluster')} and {counted(r, 'module')} of features"
        + (f", with {aside:,} features as background" if aside else "")
        + "."
    )
    if stated and seen:
        guided = state.criterion == "structure" and not all(state.asked)
        served = "the markers and figures" + (
            ", and to guide the choice of gamma" if guided else ""
        )
        lines += [f"The table was normalised only for {served}, as follows.", *seen]
    lines += analysis_methods.of_clusters(state)
    lines += analysis_methods.of_findings(findings) if findings else ()
    text, optional = " ".join(lines), {"Fang and Wang": _STABILITY, **analysis_methods.REFERENCES}
    cited = [*REFERENCES, *(entry for authors, entry in optional.items() if authors in text)]
    return text + "\n\n" + "\n".join(sorted(cited))
