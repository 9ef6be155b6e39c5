"""The state of a joint fit: made from a call, a cut or a path."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._automatic.axis import AxisClustering
from .._automatic.convex_path import is_level
from .._problem.spec import Counts, Spec
from .._solvers.problem import Partition
from .._two_way.joint.fit import Joint, JointFit
from .._two_way.model import joint_model
from .._two_way.tuning import choose
from .fit_state import FitState

_WORDS = "samples", "features"


def _is_solved(clustering: AxisClustering) -> bool:
    """Say whether the clusters are the solution's, but for unassigned points and the background."""
    assert clustering.solution is not None
    members, fused = clustering.solution.members, clustering.solution.labels
    kept = slice(None) if clustering.background is None else ~clustering.background[members]
    return not len(fused[kept]) or is_level(fused[kept], clustering.labels()[members][kept])


def state_of(spec: Spec, fit: JointFit, counts: Counts = (None, None)) -> FitState:
    """Where no gamma gave one of the `counts`, the path's dendrogram is cut to it."""
    axes, notes = list(fit.clustering.axes), []
    for index, (axis, count) in enumerate(zip(fit.clustering.axes, counts, strict=True)):
        if count and count != axis.n_clusters:
            axes[index] = axis._replace(n_clusters=count)
            notes.append(
                f"the {count:,} clusters of the {_WORDS[index]} are a dendrogram cut, and are not "
                f"certified: the nearest solution of the joint problem has {axis.n_clusters:,}"
            )
    first, second = fit.solved.solution.gamma
    partition = Partition(axes[0].labels(), axes[1].labels(), (float(first), float(second)))
    return FitState(spec, partition, (axes[0], axes[1]), joint=fit.solved, level_notes=tuple(notes))


def fitted(spec: Spec, tuning: choose.Tuning) -> tuple[FitState, JointFit]:
    """Choose the gammas that were not given, and solve."""
    joint = Joint(spec)
    if tuning.is_default:
        state = state_of(spec, fit := joint.fit(tuning.fixed, spec.counts), spec.counts)
        state.choice = choose.only_candidate(state.partition) if None in tuning.fixed else None
        return state, fit
    model = joint_model(spec, joint)
    choice = choose.on_grid(model, tuning)
    if choice.criterion == "labels" and tuning.candidates is None:  # it carries counts over
        table, chosen = choice.table, choice.table["chosen"]
        rows, columns = (
            int(table[f"{word}_clusters"][chosen].item()) if gamma is None else None
            for word, gamma in zip(("row", "column"), tuning.fixed, strict=True)
        )
        state = state_of(spec, fit := joint.fit(tuning.fixed, (rows, columns)), (rows, columns))
        table["row_gamma"][chosen], table["column_gamma"][chosen] = state.partition.gamma
    else:
        state = state_of(spec, fit := joint.at(choice.gamma))
    state.choice = choice._replace(gamma=state.partition.gamma)
    return state, fit


def cut(state: FitState, counts: Counts) -> FitState:
    """Solve again for these counts. An axis without one keeps its clusters.

    The features then keep their gamma too. The samples' has to move, since fusing the modules
    brings their clusters together.
    """
    fixed = None, None if counts[1] else state.partition.gamma[1]
    fit = Joint(state.spec).fit(fixed, (counts[0] or state.partition.counts[0], counts[1]))
    new = state_of(state.spec, fit, counts)
    axes, notes = list(new.clusterings()), new.level_notes
    for index, old in enumerate(state.clusterings()):
        if counts[index] or np.array_equal(old.labels(), axes[index].labels()):
            continue
        axes[index] = old._replace(solution=axes[index].solution)
        if not _is_solved(axes[index]):
            notes += (
                f"the clusters of the {_WORDS[index]} are kept from the fit that was cut, and the "
                "joint problem now has others; n_clusters chooses both again",
            )
    partition = new.partition._replace(rows=axes[0].labels(), columns=axes[1].labels())
    return replace(
        new, partition=partition, known=(axes[0], axes[1]), notes=state.notes, level_notes=notes
    )


def dendrogram_cut(state: FitState, count: int) -> FitState:
    """Return another level of the samples at once, without the solves that would certify it."""
    samples, features = state.clusterings()
    samples = samples._replace(n_clusters=count)
    note = (
        f"these {count:,} clusters of the samples are a dendrogram cut, and are not certified; the "
        "estimate and its certificate are those of the fit's own level"
    )
    cut = replace(state, known=(samples, features), two_way=None, level_notes=(note,))
    cut.partition, cut.asked = state.partition._replace(rows=samples.labels()), (True, True)
    cut.profiles = state.profiles
    return cut
