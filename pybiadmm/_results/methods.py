"""The methods paragraph of one fit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._base.version import __version__
from .._findings.modules import Modules
from .._prepare.adjust import Design
from .._prepare.view import View
from .._solvers.problem import Solution
from .._structure.membership import FALSE_MEMBERS, MANY_SAMPLES
from .._weights.rules import PaperWeights
from . import account
from .context import Context

REFERENCES = (
    "Chi EC, Allen GI, Baraniuk RG (2017). Convex biclustering. Biometrics 73(1):10-19.",
    "Wang B, Yao L, Hu J, Li H (2021). A new algorithm for convex biclustering and its extension "
    "to the compositional data.",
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
    "none": "one cluster, since no other level stood out from noise",
}


def _listed(words: list[str] | tuple[str, ...]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _table(context: Context) -> Iterator[str]:
    (n, p), (samples, features), spec = context.spec.data.shape, context.table.kept, context.spec
    yield (
        f"A table of {samples.size if samples else n:,} samples and "
        f"{features.size if features else p:,} features was analysed by convex biclustering (Chi "
        f"et al. 2017; Wang et al. 2021) with biADMM {__version__}."
    )
    if features and p < features.size:
        yield f"Of the features, {p:,} were kept."
    if samples and n < samples.size:
        yield (
            f"A subset of {n:,} samples, in which rare types were over-represented, was fitted, "
            "and each other sample was given the nearest cluster."
        )
    if spec.compositional:
        yield "Each sample was divided by its total."
    if spec.steps and spec.source.stepped:
        yield f"The values were {_listed([_STEPS[step.name] for step in spec.steps])}."


def _scale(view: View) -> Iterator[str]:
    scale = view.scale
    if scale.presence:
        yield "Presences were divided by the root of each sample's richness (Hellinger)."
    elif scale.depth:
        ratio = ", corrected by the median ratio of common features" * bool(
            len(scale.depth.anchors)
        )
        yield f"Each sample was divided by its total{ratio}."
    if scale.root:
        yield "Cube roots of the proportions were taken."
    if scale.pseudocount is not None:
        yield (
            "Logarithms were taken, with the first decile of the positive values "
            f"({scale.pseudocount:.3g}) as pseudocount and any negative value as zero."
        )
    if scale.units is not None:
        yield "Each feature was divided by its standard deviation."
    if view.holes is not None:
        zeros = ", zeros among them," * scale.dropouts
        low = ", and lowered towards the limit of detection where absence was informative"
        yield (
            f"Missing cells{zeros} made up {view.holes.mean():.1%} of the table. They were imputed "
            f"from a low-rank fit{low * (view.absence == 'used')}."
        )


def _design(design: Design) -> Iterator[str]:
    terms = [name + " (as a linear trend)" * (name in design.slopes) for name in design.names]
    yield f"Effects of {_listed(terms)} were removed from each feature by least squares."
    if design.protected:
        yield (
            f"The model also held {_listed(design.protected)}, whose effect was kept, so clusters "
            "that follow it are not a blind finding."
        )


def _path(context: Context, solution: Solution, axis: int, criterion: str | None) -> Iterator[str]:
    found, word, gamma = (
        context.structures()[axis],
        ("samples", "features")[axis],
        solution.gamma[axis],
    )
    assert found.decided is not None
    (size, width), own, whole = found.decided.data.shape, found.decided, len(found.tree.order)
    some = f"Of the {whole:,} {word}, {size:,}" if size < whole else f"The {word}"
    what = "the patterns of their z-scores" if found.by_pattern else "their values"
    if found.features is not None and len(found.features) < context.spec.data.shape[1]:
        what = f"the {len(found.features):,} features that varied most for their level"
    if found.by_pattern and len(context.spec.data) >= MANY_SAMPLES:
        yield "To find modules, each feature's highest and lowest values were winsorised."
    yield (
        f"{some} were clustered along a convex clustering path (L2 penalty, nearest-neighbour "
        f"weights), in {width} coordinates from a principal component analysis of {what}."
    )
    if gamma != own.gamma:
        how = account.gamma_chosen(context, axis, criterion)
        yield f"The path was cut {how} ({gamma:.3g})."
        return
    home = "module" if found.by_pattern else "cluster"
    yield (
        f"We took {_CRITERIA[found.criterion]} (gamma = {gamma:.3g}, relative duality gap "
        f"{own.gap:.0e})."
    )
    if own.strays or size < whole:
        yield f"Those outside the problem or in very small clusters joined the nearest {home}."
    if found.by_pattern:
        yield (
            "Features that followed no module better than chance (moderated t test, false "
            f"discovery rate {FALSE_MEMBERS:.0%}) were set aside as background. A strong marker of "
            "a sample cluster that followed no module was given one of its own."
        )


def _weights(context: Context, axis: int) -> str:
    if isinstance(rule := context.rules[axis], PaperWeights):
        return f"Gaussian nearest-neighbour weights (m = {rule.m}, phi = {rule.phi:g})"
    if rule is None:
        return "weights built to fuse those clusters"
    return "adaptive nearest-neighbour weights" if isinstance(rule, str) else "given weights"


def _problem(context: Context, solution: Solution, criterion: str | None) -> Iterator[str]:
    spec, (rows, columns) = context.spec, (_weights(context, axis) for axis in (0, 1))
    if spec.steps and not spec.source.stepped:
        yield f"For the estimate, the values were {_listed([_STEPS[s.name] for s in spec.steps])}."
    refit = context.has_path(0) and context.has_path(1)
    terms = [
        f"the {('L-infinity', 'L1', 'L2')[spec.norm]} norm",
        rows if rows == columns else f"{rows} for the samples and {columns} for the features",
        "each sample's estimate summing to 1" * spec.compositional,
        "linear constraints" * bool(spec.constraints and not spec.compositional),
        "a nonnegative estimate" * spec.nonnegative,
        f"a group lasso of strength {context.lasso.level:.3g}" if context.lasso else "",
    ]
    start = "Block values were refitted by" if refit else "We solved"
    state = "" if solution.gap <= spec.settings.tol else ", which did not reach the tolerance"
    yield (
        f"{start} the two-way problem, with {_listed(list(filter(None, terms)))}, at gammas of "
        "{:.4g} and {:.4g}, ".format(*solution.gamma)
        + f"to a relative duality gap of {solution.gap:.0e}{state}."
    )
    if not refit:
        yield f"The clusters are {account.decided(context, criterion)}."


def paragraph(context: Context, solution: Solution, criterion: str | None, modules: Modules) -> str:
    """Return the paragraph and, after a blank line, its references."""
    lines, view = list(_table(context)), context.view
    seen = [*_scale(view), *(_design(view.design) if view.design else ())]
    if seen and None not in context.rules:
        lines.append("The next steps served the markers, figures and any automatic choice.")
    lines += seen
    mirrored = context.spec.mirror is not None and solution.gamma[0] == solution.gamma[1]
    for axis in (0, 1):
        if axis and mirrored and context.has_path(0) and context.has_path(1):
            lines.append("The table is symmetric, so the features took the samples' clusters.")
        elif context.has_path(axis) and solution.gamma[axis]:
            lines += _path(context, solution, axis, criterion)
    lines += _problem(context, solution, criterion)
    aside, (k, r) = int(modules.background[modules.labels].sum()), solution.blocks.shape
    r -= int(np.count_nonzero(modules.background))
    lines.append(
        f"This gave {k} sample cluster{'s' * (k != 1)} and {r} module{'s' * (r != 1)} of features"
        + f", with {aside:,} features as background" * bool(aside)
        + "."
    )
    return " ".join(lines) + "\n\n" + "\n".join(REFERENCES)
