"""The two entry points: one fit, and a path of fits."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._automatic.notes import notes_on
from .._automatic.pipeline import Clustering, cluster_table
from .._base import checks
from .._base.blas import serial_blas
from .._base.messages import Progress, warn
from .._base.parallel import Run
from .._base.typing import (
    AxisName,
    ClusterCounts,
    FixedGammas,
    Gamma,
    Gammas,
    Grid,
    Metadata,
    Norm,
    Seed,
    Shaped,
    SolverName,
    TableLike,
    Transform,
)
from .._findings.assignment import assign_all
from .._prepare.transform import Intake
from .._problem.spec import Spec
from .._problem.weights import PaperWeights, Weights
from .._results import joint as joint_fits
from .._results.fit import Bicluster
from .._results.fit_state import FitState
from .._results.path import BiclusterPath
from .._two_way import doubts
from .._two_way.joint.fit import Joint
from .._two_way.model import Model
from .._two_way.route import fit_two_way, weighted
from .._two_way.tuning import choose
from .._two_way.tuning.choose import TuningRule
from .._two_way.tuning.grid import for_path
from .arguments import Arguments
from .intake import specified

_MOST_GAMMAS = 100_000  # of a path, which keeps a fit for each
_KEPT_BYTES = 100_000_000  # a larger normalised table is made again when it is read


def _fixed(values: tuple[Any, Any], name: str) -> FixedGammas:
    first, second = (None if value is None else checks.number(value, name) for value in values)
    return first, second


def _fit(spec: Spec, tuning: choose.Tuning) -> tuple[FitState, Clustering | None]:
    """Take one of the routes. Also return the automatic clusters, if they were found."""
    if spec.joint:
        state, fit = joint_fits.fitted(spec, tuning)
        return state, fit.clustering
    if spec.is_automatic and tuning.is_default:
        clustering = cluster_table(spec)
        state = FitState.at_levels(spec, clustering.axes, tuning.fixed)
        state.choice = choose.only_candidate(state.partition) if None in tuning.fixed else None
        return state, clustering
    model, guide, solved, choice = fit_two_way(spec, tuning)
    spec = spec if model.lasso is None else replace(spec, sparsity=model.lasso)
    state = FitState(spec, solved.solution.partition, model.clusterings, solved, choice)
    _add_doubts(state, model, None in tuning.fixed)
    return state, guide.clustering if guide else None


def _add_doubts(state: FitState, model: Model, tuned: bool) -> None:
    """Judge a fit of the paper's recipe, unless known labels have judged it.

    With given gammas, only a table of amounts is judged.
    """
    spec = state.spec
    if not any(isinstance(rule, PaperWeights) for rule in spec.rules):
        return
    state.level_notes = doubts.on_moving_counts(model, state.solved)
    if state.criterion != "labels" and (tuned or np.nanmin(spec.data) >= 0):
        about = state.solution, state.normalised, lambda: state.clusterings()[0].n_clusters
        if message := doubts.why_useless(spec, *about):
            warn(message)


def _on_unused_options(spec: Spec) -> tuple[str, ...]:
    given = {"norm": spec.norm != 2, "solver": spec.settings.solver != "auto"}
    axes = [
        word for word, rule in zip(("sample", "feature"), spec.rules, strict=True) if rule is None
    ]
    return tuple(
        f"{name} applies to the estimate, and not to the {' or '.join(axes)} clusters; with "
        'joint=True or weights="paper" it applies to those too'
        for name in given
        if given[name] and axes and not spec.joint
    )


def _finished(state: FitState, clustering: Clustering | None, intake: Intake) -> FitState:
    """Add the notes, give the warnings, and label the samples outside a sketch."""
    spec, rows = state.spec, state.partition.rows
    state.notes, state.asked = intake.notes, (bool(spec.counts[0]), bool(spec.counts[1]))
    state.notes += _on_unused_options(spec)
    if unfinished := state.unconverged():
        spec.warn_of_gap(max(solution.gap for solution in unfinished))
    elif state.two_way:
        spec.warn_about([state.solution])
    choose.warn_about_counts(state.partition.counts, spec.counts)
    if clustering:
        notes = notes_on(spec, clustering)
        state.notes += notes.table
        if not spec.counts[0] and np.array_equal(rows, clustering.axes[0].labels()):
            state.level_notes += notes.level
            for message in notes.warnings:
                warn(message)
        if spec.table.kept[1] or clustering.normalised.entries.nbytes <= _KEPT_BYTES:
            state.normalised = clustering.normalised
    if intake.rest:
        labels = rows, state.partition.columns
        state.assignment = assign_all(spec, state.normalised, labels, state.basis(), *intake.rest)
    return state


def bicluster(
    X: TableLike,
    gamma: Gammas | None = None,
    *,
    joint: bool = False,
    n_clusters: ClusterCounts | None = None,
    transform: Transform | None = None,
    adjust: Metadata | None = None,
    trend: Metadata | None = None,
    protect: Metadata | None = None,
    rank: str | None = None,
    min_prevalence: float | None = None,
    top: int | None = None,
    layer: str | None = None,
    samples: AxisName | None = None,
    norm: Norm = 2,
    compositional: bool = False,
    weights: Weights | None = None,
    row_weights: Weights | None = None,
    column_weights: Weights | None = None,
    sparsity: float | Literal["auto"] | None = None,
    constraints: tuple[ArrayLike | Shaped, ArrayLike] | None = None,
    nonnegative: bool = False,
    tuning: TuningRule = "structure",
    grid: Literal["shared"] | Grid | None = None,
    tol: float = 1e-6,
    max_iter: int = 20_000,
    solver: SolverName = "auto",
    nu: Gammas | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Bicluster:
    """Find clusters of samples and modules of features.

    By default the table is normalised, and each axis is clustered by a convex clustering problem of
    its own. With `joint`, one two-way problem on the normalised table decides both axes. With
    `weights="paper"`, or matrices of weights, that problem is solved on X as it is given. It
    minimises, over A, with missing entries left out of the first term:

        1/2 ||X - A||^2 + g1 sum_{i<j} w_ij ||A[i] - A[j]||_q
                        + g2 sum_{k<l} u_kl ||A[:,k] - A[:,l]||_q

    Parameters
    ----------
    X : array, DataFrame, sparse matrix or AnnData, shape (samples, features)
        NaN means missing. It is never modified. A path is read as by `read_table`. A backed
        AnnData, a large h5ad file or zarr store, or a Dask array is read a block at a time. Of more
        samples than can be held, a sketch is fitted, and the others are labelled by it.
    gamma : float or (float, float), optional
        The penalty, for both axes or as (rows, columns). What is None is chosen by `tuning`.
        With the default weights it has no units, and rows begin to fuse near 1. With the others it
        is in the units of X.
    joint : bool
        Let one two-way problem on the normalised table decide the sample clusters and the modules,
        for up to 12,000 samples. `Bicluster.problem("both")` returns it. The gammas, `norm`,
        `solver` and weights are then that problem's. By default each axis is clustered alone.
    n_clusters : int or (int, int), optional
        Numbers of row and column clusters to reach, instead of `gamma`. Either may be None.
    transform : "auto", or steps from "depth", "log", "center", "standardize", optional
        Prepare X first, and fit the result, which `fit.data` holds. "auto" picks the steps from
        the data, and `fit.transform` names them. It does not change the clusters. Other steps
        than those, with a "log", "center" or "standardize", state the scale of the clusters too.
    adjust : Series, DataFrame, or names of the table's sample annotations, optional
        A batch or subject to take out of the clusters, findings and figures; with a `transform`,
        out of `fit.data` too. Text and whole numbers are groups, and other numbers a linear trend.
    trend : given as `adjust` is, optional
        Numbers, such as age, that are taken out as a slope even if they are whole.
    protect : given as `adjust` is, optional
        The condition, which stays in the model while `adjust` and `trend` are estimated. Use it
        when batches hold different mixtures. Clusters that follow it are then not independent
        evidence. Numbers are a slope, unless they are a few whole codes. A design matrix, which is
        an array or a table with a column of ones, is used as it is.
    rank : str, optional
        Sum the features at this rank of their taxonomy, such as "genus". Unassigned ones stay,
        under their nearest named rank.
    min_prevalence : float, optional
        Then keep only the features that are not zero in at least this share of the samples.
    top : int, optional
        Fit only this many features, chosen before anything is made dense: the most informative,
        or in a composition the most abundant. A table that is too large to fit whole keeps 2,000.
    layer : str, optional
        The layer of an AnnData, or "raw", instead of its X; a MuData's modality; or a type of
        feature, or "all", where there are others than genes.
    samples : {"rows", "columns"}, optional
        Where X has its samples. By default in rows, or where a file or container has them. A table
        in memory is never turned unasked, but one that seems to need it gets a warning.
    norm : {2, 1, "inf"}
        The q of the penalties. With the default weights it applies only to the estimate.
    compositional : bool
        Turn each row into proportions, and make each row of the estimate sum to 1.
    weights, row_weights, column_weights : None, "neighbors", "paper", PaperWeights or a matrix
        `weights` sets each axis that has none of its own. With None, an axis's clusters come from
        the convex path of its denoised coordinates (see `Bicluster.problem`), and the problem above
        refits X to them. With the others it finds the clusters itself. A symmetric matrix is used
        as given. `column_weights` also takes `TreeWeights`.
    sparsity : float or "auto", optional
        Strength of a group lasso that flattens uninformative features to their means.
    constraints : (B, c), optional
        Require A @ B = c on every row.
    nonnegative : bool
        Require A >= 0.
    tuning : {"structure", "holdout", "stability"}, HoldOut, Stability or KnownLabels
        The criterion that chooses gamma. "structure" takes the default clusters, or comes as near
        to them as other weights allow; "bic" is an old name for it.
    grid : "shared" or sequence, optional
        Candidates for gamma, as numbers or pairs. "shared" is an automatic grid of one gamma for
        both axes. By default the two are searched separately.
    tol : float
        The relative duality gap at which to stop. The problems that decide the default clusters
        are solved to this, and to 1e-6 at least.
    max_iter : int
        Iterations after which to stop with a ConvergenceWarning.
    solver : {"auto", "dual", "admm"}
        "admm" is the paper's bi-ADMM, which `nu` also selects. "auto" is the dual solver, from
        which ADMM takes over if a large problem is slow.
    nu : float or (float, float), optional
        Fixes ADMM's penalty parameter, which otherwise adapts.
    random_state : int, NumPy generator or None
        Seeds hold-out masks and bootstrap samples. Nothing else is random.
    n_jobs : int, optional
        Cores to use; all by default. It never changes the result.
    progress : bool, optional
        Show a progress bar. By default, only for long work in a terminal or notebook.

    Returns
    -------
    Bicluster

    References
    ----------
    Wang B, Yao L, Hu J, Li H (2021). A new algorithm for convex biclustering and its extension to
    the compositional data.

    Chi EC, Allen GI, Baraniuk RG (2017). Convex biclustering. Biometrics 73(1):10-19.

    Examples
    --------
    >>> import pybiadmm
    >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
    >>> pybiadmm.bicluster(X).n_clusters
    (4, 4)
    >>> pybiadmm.bicluster(X, 20_000, weights="paper", solver="admm").n_clusters  # bi-ADMM
    (4, 4)
    """
    arguments = Arguments.checked(locals())
    fixed = _fixed(checks.pair(gamma, "gamma"), "gamma")
    criterion, candidates = choose.checked_criterion(tuning), choose.checked_grid(grid, fixed)
    run = Run(checks.seed(random_state), checks.jobs(n_jobs), progress)
    if n_clusters is not None and any(checks.pair(n_clusters, "n_clusters")):
        if fixed != (None, None) or criterion or candidates:
            raise ValueError("n_clusters sets gamma itself, so leave out gamma, tuning and grid.")
    if criterion and None not in fixed:
        raise ValueError("tuning chooses gamma, so give only one of the two.")
    direct = all(x is None for x in (*arguments.weights, *fixed, criterion, candidates))
    refits = arguments.settings.threads if criterion else 0
    arguments = replace(arguments, unfused=int(not direct), refits=refits)
    spec, intake = specified(X, arguments, may_sketch=fixed == (None, None))
    with serial_blas(spec.uses_blas or None in fixed), Progress(progress, "Fitting"):
        spec = replace(spec, counts=checks.cluster_counts(n_clusters, spec.table.shape))
        state, clustering = _fit(spec, choose.Tuning(fixed, criterion, candidates, run))
        return Bicluster(_finished(state, clustering, intake))


def _joint_path(
    spec: Spec, intake: Intake, pairs: list[Gamma], fixed: FixedGammas, size: int, show: bool | None
) -> BiclusterPath:
    joint, fits = Joint(spec), []
    pairs = pairs or joint.grid(fixed, size)
    with Progress(show, "Path", len(pairs)) as bar:
        for pair in pairs:
            fits.append(joint.at(pair))
            bar.update()
    spec.warn_about([fit.solved.solution for fit in fits])
    notes = intake.notes + notes_on(spec, fits[-1].clustering).table
    steps = [replace(joint_fits.state_of(spec, fit), notes=notes) for fit in fits]
    return BiclusterPath(steps[0], steps)


def bicluster_path(
    X: TableLike,
    gammas: Grid | None = None,
    *,
    joint: bool = False,
    n_gammas: int = 20,
    row_gamma: float | None = None,
    column_gamma: float | None = None,
    transform: Transform | None = None,
    adjust: Metadata | None = None,
    trend: Metadata | None = None,
    protect: Metadata | None = None,
    rank: str | None = None,
    min_prevalence: float | None = None,
    top: int | None = None,
    layer: str | None = None,
    samples: AxisName | None = None,
    norm: Norm = 2,
    compositional: bool = False,
    weights: Weights | None = None,
    row_weights: Weights | None = None,
    column_weights: Weights | None = None,
    sparsity: float | Literal["auto"] | None = None,
    constraints: tuple[ArrayLike | Shaped, ArrayLike] | None = None,
    nonnegative: bool = False,
    tol: float = 1e-6,
    max_iter: int = 20_000,
    solver: SolverName = "auto",
    nu: Gammas | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BiclusterPath:
    """Fit a sequence of gammas.

    With the default weights, each fit is the refit of the convex paths' levels at its gammas.
    Other weights are the same throughout, and each fit starts from the solution before it.
    With `joint`, the default grid has multiples of the gammas that `bicluster` chooses, and those.

    Parameters
    ----------
    X : array, DataFrame, sparse matrix or AnnData, shape (samples, features)
    gammas : sequence of float or of (float, float), optional
        Fitted in the order given. By default, a grid from no fusion to full fusion.
    n_gammas : int
        Length of that default grid.
    row_gamma, column_gamma : float, optional
        Hold this axis's gamma, so that only the other moves.

    The other parameters are those of `bicluster`. Nothing in a path is random.

    Returns
    -------
    BiclusterPath

    Examples
    --------
    >>> import pybiadmm
    >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
    >>> path = pybiadmm.bicluster_path(X, n_gammas=10)
    >>> path[0].n_clusters, path[-1].n_clusters
    ((100, 80), (1, 1))
    """
    arguments = Arguments.checked(locals())
    fixed = _fixed((row_gamma, column_gamma), "A held gamma")
    if None not in fixed:
        raise ValueError("Hold row_gamma or column_gamma, not both: one has to move.")
    size, _ = checks.whole(n_gammas, "n_gammas", 2), checks.seed(random_state)
    if size > _MOST_GAMMAS:
        raise ValueError(f"n_gammas must be at most {_MOST_GAMMAS:,}, not {size:,}.")
    pairs = [] if gammas is None else checks.gamma_list(gammas, "gammas")
    if fixed != (None, None) and any(first != second for first, second in pairs):
        raise ValueError("With one gamma held, gammas must be numbers, not pairs.")
    pairs = [
        (a if fixed[0] is None else fixed[0], b if fixed[1] is None else fixed[1]) for a, b in pairs
    ]
    spec, intake = specified(X, replace(arguments, unfused=len(pairs) or size // 2 + 1), False)
    with serial_blas(), Progress(progress, "Fitting"):
        if spec.joint:
            return _joint_path(spec, intake, pairs, fixed, size, progress)
        model, guide = weighted(spec, (None, None), progress, tuned=False)
        if not pairs:
            with Progress(progress, "Placing the grid") as bar:
                pairs = for_path(model, bar, fixed, size)
        warm, fits = model.solver(), []
        with Progress(progress, "Path", len(pairs)) as bar:
            for pair in pairs:
                fits.append(
                    model.solve(pair) if model.refitted else model.with_solution(warm.solve(pair))
                )
                bar.update()
        spec.warn_about([fit.solution for fit in fits])
        notes = intake.notes + (notes_on(spec, guide.clustering).table if guide else ())
        spec, first = replace(spec, sparsity=model.lasso), fits[0]
        state = FitState(spec, first.solution.partition, model.clusterings, first, None, notes)
        return BiclusterPath(state, [state.with_solved(fit) for fit in fits])
