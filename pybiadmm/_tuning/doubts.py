"""Warn of a tuned gamma that should not be trusted."""

from __future__ import annotations

import numpy as np

from .._base.typing import Array
from .._base.warnings import warn
from .._solvers.problem import Solution
from .._weights.model import Model
from .search import onset

SUPPORTED = 0.5  # the least stability, or agreement with known labels, that supports a choice
_WORDS = "rows", "columns"
_FEW = 8  # lines; among so few, many may rightly stand alone


def _scale(model: Model, axis: int) -> str:
    if axis in model.refitted:
        assert model.structures is not None
        last = model.structures[axis].tree.heights.max(initial=0.0)
        return (
            f"With the default weights, {_WORDS[axis]} begin to fuse near gamma = 1, and are one "
            f"cluster from {last:.2g}."
        )
    return (
        f"With these weights, {_WORDS[axis]} begin to fuse near gamma = {onset(model, axis):.2g}."
    )


def _doubt(model: Model, found: Solution, axis: int, tried: Array, bounded: bool) -> str | None:
    labels, word, gamma = found.labels(axis), _WORDS[axis], found.gamma[axis]
    alone, count = int((np.bincount(labels) == 1).sum()), found.blocks.shape[axis]
    if len(labels) > _FEW and 2 * alone > len(labels):
        return f"The chosen gamma leaves {alone} of the {len(labels)} {word} each on its own"
    if bounded and gamma == tried.min():
        return f"The {word}' gamma is the least that was tried, so finer clusters may score better"
    if bounded and gamma == tried.max() and count > 1:
        return (
            f"The {word}' gamma is the greatest that was tried, so fewer clusters may score better"
        )
    return None


def warn_about_choice(
    model: Model, found: Solution, criterion: str, table: dict[str, Array], given: bool
) -> None:
    """`table` has the candidates, which were `given` by the caller or are an automatic grid."""
    for axis, name in enumerate(("row_gamma", "column_gamma")):
        tried = table[name]
        if not (np.ptp(tried) or (given and tried[0])):
            continue
        # An automatic grid spans the whole path, but stops short of a default path's strays.
        short = axis in model.refitted and found.blocks.shape[axis] > model.count(axis)
        if doubt := _doubt(model, found, axis, tried, bool(np.ptp(tried)) and (given or short)):
            warn(f"{doubt}. {_scale(model, axis)} See the fit's tuning table.")
    score = table["score"][table["chosen"]].item()
    if criterion in ("stability", "labels") and score < SUPPORTED:
        what = (
            "recur in bootstrap samples" if criterion == "stability" else "match the known labels"
        )
        warn(
            f"No candidate's clusters {what}: the best scores {score:.2f}. "
            "The choice has no support."
        )
