"""The result of one fit."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from .._base import checks
from .._base.parallel import Run
from .._base.typing import (
    Array,
    AxisName,
    FilePath,
    Gamma,
    Metadata,
    Seed,
    Sets,
    TableLike,
)
from .._base.version import public
from .._display.content import Content
from .._io.opening import reopened
from .._prepare import naming
from .._prepare.containers import Reading
from .._solvers.primal_dual.schedule import node_orders
from .._solvers.problem import Problem
from . import levels, methods, showing, storage
from .analysis import Analysis
from .cut import at_level
from .fit_state import FitState
from .levels import AxisProblem, TwoWayProblem, problem_of
from .reporting import report_levels

if TYPE_CHECKING:
    import pandas as pd
    from anndata import AnnData
    from matplotlib.figure import Figure

    from .._display.heatmap_data import HeatmapData


@public
class Bicluster:
    """A certified convex biclustering, as `bicluster` returns it.

    Attributes
    ----------
    row_labels, column_labels : array of int
        Clusters, from 0, numbered by first appearance in `data`. Every sample of X has one, and
        every feature that was kept.
    kept_samples, kept_features : array of int
        The positions in X of the rows and columns of `data`: all, but for `top`,
        `min_prevalence` or a sketch. A taxon that `rank` summed has its most abundant member's.
    n_clusters : (int, int)
        Numbers of row and column clusters.
    gamma : (float, float)
        The penalties on rows and on columns. With the default weights, those of `problem`.
    norm : 1, 2 or "inf"
    compositional : bool
    transform : tuple of str
        The steps that made `data` from X.
    criterion : str or None
        What chose gamma: "structure", "holdout", "stability" or "labels".
    selected_features : array of bool
        The features that `sparsity` did not flatten; all of them when it is off.
    sparsity : float or None
    feature_weights : array or None
        Feature j was penalised by sparsity * feature_weights[j] * ||A[:, j] - its mean||.

    Examples
    --------
    >>> import pybiadmm
    >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
    >>> fit.n_clusters, fit.converged
    ((4, 4), True)
    """

    def __init__(self, state: FitState) -> None:
        self._state, spec, lasso = state, state.spec, state.lasso
        self._analysis = Analysis(state)
        self.kept_samples: Array = state.table.positions(0).copy()
        self.kept_features: Array = state.table.features_in_x().copy()
        self.row_labels: Array = state.all_rows().copy()
        self.column_labels: Array = state.partition.columns.copy()
        self.n_clusters: tuple[int, int] = state.partition.counts
        self.gamma: Gamma = state.partition.gamma
        self.norm: int | str = spec.norm or "inf"
        self.compositional = spec.compositional
        self.transform = tuple(step.name for step in spec.steps)
        self.criterion = state.criterion
        self.sparsity: float | None = lasso.strength if lasso else None
        self.feature_weights: Array | None = lasso.weights if lasso else None
        everything = np.ones(len(self.column_labels), bool)
        self.selected_features: Array = state.solution.varying() if lasso else everything

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Remarks on how the table was treated, and on what to check in the result."""
        return self._analysis.notes

    @cached_property
    def objective(self) -> float:
        """The objective at `estimate`."""
        return float(self._state.certificate.objective)

    @cached_property
    def gap(self) -> float:
        """A proven upper bound on (objective - optimum) / objective.

        With the default weights this is the refit's, and `problem` has that of the clusters.
        """
        return float(self._state.certificate.gap)

    @cached_property
    def converged(self) -> bool:
        """Whether `gap` reached `tol`, and so did the problems that decided the clusters."""
        return self.gap <= self._state.spec.settings.tol and not self._state.unconverged()

    @cached_property
    def n_iter(self) -> int:
        """The iterations of the solve that gave `estimate`."""
        return self._state.certificate.n_iter

    def _named(self, values: Array) -> Any:
        rows, columns = self._state.table[1:3]
        if rows is None:
            return values
        import pandas as pd

        return pd.DataFrame(values, rows, columns)

    @cached_property
    def estimate(self) -> Any:
        """The checkerboard A, on the scale of `data`; with the default weights, a refit.

        It is constant on each block, so it suits tables whose features share one scale, as the
        paper's do. Where a module's features differ in abundance, use `denoised()`.
        A joint fit's is its convex solution with each feature's baseline put back.
        """
        return self._named(self._state.estimate())

    @cached_property
    def data(self) -> Any:
        """The matrix that was fitted: X after any transform, or as proportions."""
        return self._named(self._state.table.values.astype(float))

    @cached_property
    def row_weights(self) -> Any:
        """The row weights as used, in a symmetric sparse matrix."""
        return self._state.solved.graphs[0].matrix()

    @cached_property
    def column_weights(self) -> Any:
        """The column weights as used, in a symmetric sparse matrix."""
        return self._state.solved.graphs[1].matrix()

    @cached_property
    def tuning(self) -> pd.DataFrame | None:
        """The gammas tried, with their cluster counts and scores. None if gamma was given."""
        import pandas as pd

        return None if self._state.choice is None else pd.DataFrame(self._state.choice.table)

    def labels_frame(self) -> pd.DataFrame:
        """Return one row for each row and each column of X: axis, name and cluster.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> fit.labels_frame().shape
        (180, 3)
        """
        import pandas as pd

        rows, columns = self._state.all_rows(), self._state.partition.columns
        return pd.DataFrame(
            {
                "axis": ["row"] * len(rows) + ["column"] * len(columns),
                "name": self._analysis.names(0) + self._analysis.names(1),
                "cluster": np.concatenate([rows, columns]),
            }
        )

    def blocks_frame(self) -> pd.DataFrame:
        """Return one row for each block: its size, the data's mean in it, and the estimate.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> len(fit.blocks_frame())
        16
        """
        import pandas as pd

        return pd.DataFrame(self._analysis.blocks())

    def linkage(self, axis: AxisName = "rows") -> Array:
        """Return the whole hierarchy of the "rows" or "columns", in SciPy's linkage format.

        A merge's height is the gamma by which it has happened. With the default weights the path
        is that of `problem`, and unassigned points join their cluster below the merges of clusters.
        With any other weights it is the fit's own problem's, with the other axis's gamma held.

        Parameters
        ----------
        axis : {"rows", "columns"}
            The samples or the features.

        Returns
        -------
        array, shape (n - 1, 4)

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> fit.linkage("columns").shape
        (79, 4)
        """
        return self._state.tree(checks.axis(axis)).linkage()

    def cut(self, rows: int | None = None, columns: int | None = None) -> Bicluster:
        """Return the fit with these numbers of clusters, from the hierarchy of `linkage`.

        Under the default weights, the clusters are certified against the convex problem at their
        gamma. If it has others there, they are only a cut of the dendrogram, and `notes` says so.

        An axis left as None keeps its clusters; the data, the norm and the other terms stay.
        Only a cut from one sample cluster to several also brings out the modules. Under the
        default weights the level is refitted. Others are kept, and gamma moves; only where no
        gamma gives the level are weights built for it, and a note then says so. A joint fit
        is solved again, and a note says if its solution has other clusters than those returned.

        Parameters
        ----------
        rows, columns : int, optional
            The numbers of sample clusters and of feature clusters.

        Returns
        -------
        Bicluster

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> fit.cut(rows=2).n_clusters
        (2, 4)
        """
        counts = checks.cluster_counts((rows, columns), self._state.table.shape, "cut")
        return Bicluster(at_level(self._state, counts))

    @overload
    def problem(self, axis: AxisName = "rows") -> AxisProblem: ...
    @overload
    def problem(self, axis: Literal["both"]) -> TwoWayProblem: ...
    def problem(self, axis: AxisName | Literal["both"] = "rows") -> AxisProblem | TwoWayProblem:
        """Return the convex problem that decided the "rows", the "columns" or "both".

        "both" is the two-way problem of a joint fit, or of one with other weights on both axes.
        Passing its `data`, `gamma`, weights, `constraints` and `nonnegative` to `bicluster`, with
        the fit's `norm`, gives its `estimate` and `labels` again.

        By default each axis has a problem of its own.
        It minimises 1/2 ||data - A||^2 + gamma sum_{i<j} weights[i, j] ||A[i] - A[j]||. Its `data`
        are the denoised coordinates of the `members`, which are positions on that axis of the
        fit's `data`. Its `labels` are those of its solution, before unassigned points join, and
        `gap` is the certificate. For a level that was not the automatic one, it is solved now.

        Parameters
        ----------
        axis : {"rows", "columns", "both"}
            The samples, the features, or both at once.

        Returns
        -------
        named tuple
            With `data`, `weights`, `gamma`, `gap`, `members` and `labels`. That of "both" has
            `row_weights` and `column_weights`, a pair for `gamma`, `members` and `labels`, and also
            `estimate`, `constraints` and `nonnegative`.

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> fit.problem("rows").gap <= 1e-6
        True
        """
        if axis == "both":
            return levels.two_way_problem(self._state)
        index = checks.axis(axis)
        return problem_of(self._state, index, self.gamma[index])

    def levels(self) -> pd.DataFrame:
        """Return up to three different levels of the sample clusters, this fit's own first.

        `cut(rows=n_clusters)` gives one. Each cluster is compared by Hartigan's dip test with the
        three nearest that have at least a third of its size. Give each sample the p-value of its
        cluster: the level's `p_value` is their median, and below 0.02 the level is `distinct`.
        Only the default weights offer other levels.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> int(fit.levels().n_clusters[0])
        4
        """
        import pandas as pd

        return pd.DataFrame(
            [one[:3] for one in self._analysis.levels],
            columns=["n_clusters", "distinct", "p_value"],
        )

    def modules(self) -> pd.DataFrame:
        """Return a row for each feature: its `module`, which is its column cluster, and more.

        `membership` is the feature's correlation with its module's score. The `background` is the
        cluster of features that share no pattern; their membership is 0. The `core` of a module is
        the half of its features with the highest membership. They are the ones to report, since
        they stay in the module most often when the samples change.

        Returns
        -------
        DataFrame, indexed by feature

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> list(fit.modules())
        ['module', 'membership', 'background', 'core']
        """
        import pandas as pd

        table, (labels, _, membership, background) = self._state.table, self._analysis.modules
        columns = {"module": labels, "membership": membership, "background": background[labels]}
        frame = pd.DataFrame(columns, table.index(1))
        called = table.labels(1)
        if called != list(map(str, table.names(1))):
            frame["label"] = called
        return frame.assign(core=self._analysis.modules.core())

    def module_scores(self) -> pd.DataFrame:
        """Return the mean z-score of each module's features in each sample, without background.

        Returns
        -------
        DataFrame, samples x modules

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> fit.module_scores().shape
        (100, 4)
        """
        return self._analysis.module_scores()

    def normalized(self, z: bool = False) -> pd.DataFrame:
        """Return the table as the clusters, markers and figures see it; with `z`, its z-scores.

        `notes` names its scale. Logs are natural ones, of 1 + value / pseudocount. Entries that
        were not measured are NaN.

        Parameters
        ----------
        z : bool
            Standardise each feature.

        Returns
        -------
        DataFrame, shaped like `data`

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> round(float(fit.normalized(z=True)[0].std(ddof=0)), 6)
        1.0
        """
        import pandas as pd

        normalised, table = self._state.normalised, self._state.table
        everything = np.arange(normalised.shape[1])
        values = (
            normalised.scaled(everything)
            if checks.flag(z, "z")
            else normalised.values.astype(float)
        )
        if normalised.missing is not None:
            values[normalised.missing] = np.nan
        return pd.DataFrame(values, table.index(0), table.index(1))

    def denoised(self, normalized: bool = False) -> pd.DataFrame:
        """Return the checkerboard in which each feature keeps its own baseline.

        A feature's value in a sample is its mean, plus its loading times its module's profile in
        the sample's cluster. Background features have their mean throughout. In a composition,
        each module's share of a cluster is divided among its taxa by their mean shares, so rows
        sum to 1. Missing entries are filled, and abundances are not negative.

        Parameters
        ----------
        normalized : bool
            Use the scale of `normalized()`. By default the values are in the units of `data`, and
            counts are at each sample's own depth.

        Returns
        -------
        DataFrame, shaped like `data`

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> int(fit.denoised()[0].nunique())  # one value for each sample cluster
        4
        """
        import pandas as pd

        table, values = (
            self._state.table,
            self._analysis.denoised(checks.flag(normalized, "normalized")),
        )
        return pd.DataFrame(values.rows(), table.index(0), table.index(1), copy=False)

    def annotate(self, adata: AnnData, key: str = "biadmm") -> None:
        """Write the results into an AnnData, matched by name. What was not fitted is left missing.

        `obs` gets `{key}_cluster`, `var` gets `{key}_module`, `{key}_membership` and
        `{key}_background`, and `obsm` gets the module scores as `{key}_scores`.

        Parameters
        ----------
        adata : AnnData
            It is changed in place.
        key : str
            The prefix of the new names.

        Returns
        -------
        None

        Examples
        --------
        >>> import anndata, pybiadmm
        >>> adata = anndata.AnnData(pybiadmm.simulate.checkerboard().X)
        >>> pybiadmm.bicluster(adata).annotate(adata)
        >>> list(adata.obs)
        ['biadmm_cluster']
        """
        from .annotate import annotate

        table, scores = self._state.table, self.module_scores()
        axes = [
            (kept.names, kept.size) if kept else (table[1 + axis], table.shape[axis])
            for axis, kept in enumerate(table.kept)
        ]
        scored = table.positions(0) if len(scores) < axes[0][1] else np.arange(len(scores))
        frames = self.modules().set_axis(table.positions(1)), scores.set_axis(scored)
        if summed := table.summed:
            axes[1] = summed.ids, len(summed.taxa)
            frames = self.modules().reindex(summed.taxa).reset_index(drop=True), frames[1]
        annotate(adata, key, axes, self._state.all_rows(), *frames)

    def enrich(self, sets: Sets) -> pd.DataFrame:
        """Return how far each module over-represents each set of features, the surest first.

        Members are found by id or symbol. The test is hypergeometric, among the features that were
        seen in some sample, with the overlap that is expected of features of like abundance.
        `p_adjusted` is Benjamini and Hochberg's.

        Parameters
        ----------
        sets : path, dict or name
            A GMT file, the features of each named set, or a feature annotation such as "Family".

        Returns
        -------
        DataFrame
            A row for each module and set.

        Examples
        --------
        >>> import pybiadmm
        >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
        >>> sets = {"first": (columns == 0).nonzero()[0].tolist()}
        >>> bool(pybiadmm.bicluster(X).enrich(sets).p_adjusted[0] < 0.05)
        True
        """
        return self._analysis.enrichment(sets)

    def biclusters(self, masks: bool = False) -> Any:
        """Return the local biclusters: features that are on together in a subset of the samples.

        They are derived from the modules, may overlap, and are not the fit's certified blocks. The
        DataFrame has a row for each, the strongest first. `samples` and `features` are lists of
        names, or of positions if there are none. `effect` is Cohen's d of the leading features'
        mean z-score, and is negative if they are off. One is `distinct` if a gap sets its samples
        off better than the same search finds among Gaussian samples, at 5% for the whole table.

        Parameters
        ----------
        masks : bool
            Return two boolean arrays, like scikit-learn's `rows_` and `columns_`.

        Returns
        -------
        DataFrame, or (array, array)

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> list(fit.biclusters())[:3]
        ['samples', 'features', 'effect']
        """
        from . import bicluster_tables

        form = bicluster_tables.masks if checks.flag(masks, "masks") else bicluster_tables.frame
        return form(self._state, self._analysis.biclusters)

    def markers(self, top: int | None = 10) -> pd.DataFrame:
        """Return the `top` features that set each sample cluster apart from every other.

        They are ranked by a moderated t statistic, on the scale on which the clusters were found,
        and high ones come first. There are no p-values: the clusters were made from these
        features, so any would be far too small.

        Against all other samples, `effect` is Cohen's d, `auc` the chance that a member is higher,
        and `log2_fold_change` the ratio. `seen_inside` and `seen_outside` are the shares of samples
        in which it is neither zero nor missing, and the means are of `data`. `nearest` is the
        cluster that comes closest in this feature, and `effect_nearest` the effect against it.

        `normalized_inside` and `normalized_outside` are the means on the scale of `normalized()`,
        which the effect compares. The fold change has no pseudocount, and is NaN if the values do
        not show whether they are logarithms. All these count only measured entries, and are NaN
        where one side has none.

        Parameters
        ----------
        top : int or None
            How many for each cluster; None gives all.

        Returns
        -------
        DataFrame
            A row for each cluster and marker.

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> fit.markers(top=2).cluster.tolist()
        [0, 0, 1, 1, 2, 2, 3, 3]
        """
        return self._analysis.markers(None if top is None else checks.whole(top, "top"))

    def support(
        self,
        repeats: int = 50,
        *,
        axis: AxisName = "rows",
        subject: Metadata | None = None,
        members: bool = False,
        random_state: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Return whether each cluster recurs, and whether it is a group of its own.

        `jaccard` is its mean recovery in random parts of the table, each clustered anew as the fit
        was, into as many clusters. Above 0.75 a cluster is stable, and below 0.6 it should not be
        trusted; one of a single member gets NaN.

        With axis="columns" the clusters are the modules, and if their number was automatic then
        each part chooses its own. A module is judged by its `core`, and still recurs if a part
        divides it. The background gets NaN.

        `same_count` is the share of the parts that choose this number of clusters by themselves,
        under the default weights. Slices of a continuum are stable too, so `distinct` and
        `p_value` give each cluster's dip test, as in `levels`. Repetitions use joblib.

        Parameters
        ----------
        repeats : int
            The number of random parts.
        axis : {"rows", "columns"}
            The samples or the features.
        subject : name or values, optional
            The animal, patient or cage that each sample comes from. A part then has whole subjects.
        members : bool
            With axis="columns", return a row for each feature: its `module`, and its `recurrence`,
            which is the share of the parts in which it is in that module again.
        random_state, n_jobs, progress
            As in `bicluster`.

        Returns
        -------
        DataFrame
            A row for each cluster, or for each feature.

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> bool(fit.support(repeats=5).jaccard.min() > 0.75)
        True
        """
        from .._findings import support

        index, times = checks.axis(axis), checks.whole(repeats, "repeats")
        run = Run(checks.seed(random_state), checks.jobs(n_jobs), progress)
        if checks.flag(members, "members") and not index:
            raise ValueError(
                'members gives each feature\'s recurrence, so it needs axis="columns".'
            )
        state = self._state
        has_path = index and (state.joint or state.has_path(1))
        modules = self._analysis.modules if has_path and state.clusterings()[1].by_pattern else None
        question = support.Question(
            state.spec,
            node_orders(Problem(state.spec.data, *state.solved.graphs)),
            state.partition,
            index,
            naming.subject_codes(subject, state.table),
            modules,
            bool(modules) and state.clusterings()[1].n_clusters == self.n_clusters[1],
        )
        if members:
            return support.of_features(question, state.table.index(1), times, run)
        return support.of_clusters(question, showing.points_of(state, index), times, run)

    def compare(
        self, metadata: Metadata | None = None, *, subject: Metadata | None = None
    ) -> pd.DataFrame:
        """Return how each column of the metadata relates to the sample clusters.

        Each gets an `effect` from 0 to 1, a p-value, that p-value adjusted by Benjamini and
        Hochberg's rule, its `table` by cluster, and what was `assumed`.

        Samples count as independent. If several come from one animal, patient or cage, give that
        as `subject`: a column's name, or its values.

        Parameters
        ----------
        metadata : DataFrame, Series or dict, optional
            About the samples, matched by name in the index or in a column. By default, those that
            came with the table.
        subject : name or values, optional
            The animal, patient or cage that each sample comes from.

        Returns
        -------
        DataFrame
            A row for each column of the metadata.

        Examples
        --------
        >>> import pybiadmm
        >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
        >>> pybiadmm.bicluster(X).compare({"group": rows.astype(str)}).effect.round(2).tolist()
        [1.0]
        """
        from .metadata_tests import of_clusters

        if not (frame := showing.about_samples(self._state, metadata)).shape[1]:
            raise ValueError("There are no metadata to compare. Pass a DataFrame of them.")
        return of_clusters(self._state, frame, subject, warn=True)

    def module_traits(
        self, metadata: Metadata | None = None, subject: Metadata | None = None
    ) -> pd.DataFrame:
        """Return how each module's score relates to each column of the metadata.

        For numbers and for two groups, `effect` is Pearson's correlation. `contrast` gives it its
        sign: with "dosed vs sham", a positive effect is higher in the dosed. For more groups it is
        the correlation ratio, from 0 to 1, with the sign of the trend if the groups are numbers.
        `highest_in` names the highest group. `higher_for` repeats the first group of `contrast`,
        whatever the sign, and is kept for older scripts.

        The effect and its p-value describe the same comparison, which `assumed` names. Where there
        are too few subjects to test, it says so, and the p-value is NaN. `p_adjusted` is Benjamini
        and Hochberg's over the whole table. A column that cannot be tested is skipped, with a
        warning.

        Parameters
        ----------
        metadata, subject : optional
            As in `compare`. A trait of the subjects is tested on their mean scores, and one that
            changes within them by a t test of the subjects' own effects.

        Returns
        -------
        DataFrame
            A row for each module and trait.

        Examples
        --------
        >>> import pybiadmm
        >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
        >>> traits = pybiadmm.bicluster(X).module_traits({"group": rows.astype(str)})
        >>> bool((traits.p_adjusted < 0.001).all())
        True
        """
        return self._analysis.traits(metadata, subject, quiet=False)

    def predict(
        self,
        X: TableLike,
        *,
        details: bool = False,
        layer: str | None = None,
        samples: AxisName | None = None,
    ) -> Any:
        """Return the cluster of each new sample: that of the nearest mean.

        X is a table or one sample, in the units that were fitted, and its features are matched by
        name. In a composition, a taxon that it lacks is a zero. Samples that are unlike every
        cluster get a warning.

        Parameters
        ----------
        X : table or one sample
        details : bool
            Return a DataFrame of `cluster`, `distance` and `unlike`. The distance is about 1 for a
            typical member.
        layer, samples : str, optional
            As in `bicluster`. By default, those of the fit.

        Returns
        -------
        array of int, or DataFrame

        Examples
        --------
        >>> import pybiadmm
        >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
        >>> fit = pybiadmm.bicluster(X)
        >>> bool((fit.predict(validation) == fit.row_labels).all())
        True
        """
        from .._findings.predict import predict

        state, details = self._state, checks.flag(details, "details")
        reading = state.spec.reading
        X = reopened(
            X, Reading(layer or reading.layer, samples or reading.samples), state.table.column_names
        )
        predictions = predict(
            state.spec, state.normalised, self._state.partition.rows, state.basis(), X
        )
        return predictions if details else predictions.cluster.to_numpy(copy=True)

    def report(
        self,
        path: FilePath,
        metadata: Metadata | None = None,
        *,
        subject: Metadata | None = None,
        sets: Sets | None = None,
    ) -> None:
        """Write one HTML page, which works offline, to explore the fit on.

        Parameters
        ----------
        path : path
        metadata : DataFrame, Series or dict, optional
            About the samples, matched by name in the index or in a column. By default, those that
            came with the table.
        subject : name or values, optional
            The animal, patient or cage that each sample comes from.
        sets : path, dict or name, optional
            As in `enrich`, to name the modules by.

        Returns
        -------
        None

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> import pathlib, tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> fit.report(pathlib.Path(folder.name, "report.html"))
        """
        from .._report.page import Origin, write

        write(path, report_levels(self._analysis, metadata, subject, sets), Origin())

    def methods(self) -> str:
        """Return a methods paragraph for this very fit: its steps, settings and references.

        Returns
        -------
        str

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> fit.methods()[:41]
        'In a table of 100 samples and 80 features'
        """
        return methods.paragraph(self._state, self._analysis.modules)

    def _repr_html_(self) -> str:
        from .._report.sentences import for_notebook

        return for_notebook(self._analysis.outline((self._analysis.own_level,)))

    def _content(self) -> Content:
        return self._analysis.content()

    def plot(self, **options: Any) -> Figure:
        """Draw the heat map.

        Parameters
        ----------
        **options
            Those of `pybiadmm.plot.heatmap`.

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> figure = fit.plot(kind="modules")
        """
        from ..plot import heatmap

        return heatmap(self, **options)

    def heatmap_data(self, **options: Any) -> HeatmapData:
        """Return what `plot` would draw, for another package or a supplementary table.

        Parameters
        ----------
        **options
            Those of `pybiadmm.plot.heatmap`.

        Returns
        -------
        named tuple
            `values` is the features x samples DataFrame, in the figure's order. `feature_groups`,
            `sample_groups` and `split` have each line's module, cluster and panel. It also has
            `annotations`, `feature_annotations`, `feature_labels`, `colors` and `unit`.

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> fit.heatmap_data().values.shape
        (80, 100)
        """
        from .._display.description import description_of
        from .._display.heatmap_data import heatmap_data

        return heatmap_data(description_of(self, **options))

    def save(self, path: FilePath) -> None:
        """Write the fit, with its data, to one file for `pybiadmm.load`. No pickle is used.

        Parameters
        ----------
        path : path

        Returns
        -------
        None

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> import pathlib, tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> fit.save(pathlib.Path(folder.name, "fit.npz"))
        """
        storage.write(path, self._state)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the saved form, which every later version opens."""
        return {"saved": storage.packed(self._state)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Bicluster.__init__(self, storage.unpacked(state["saved"]))

    def summary(self) -> str:
        """Return the printed fit with what it leaves out: the problems, gammas, gaps and criteria.

        Returns
        -------
        str

        Examples
        --------
        >>> import pybiadmm
        >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
        >>> "certified optimal" in fit.summary()
        True
        """
        return "\n".join([*self._analysis.printed()[:-1], *self._analysis.details()])

    def __repr__(self) -> str:
        return "\n".join(self._analysis.printed())


def analysis_of(fit: Bicluster) -> Analysis:
    """Return the private interface of a fit, for the other parts of the package."""
    return fit._analysis


def load(path: FilePath) -> Bicluster:
    """Read a fit that `Bicluster.save` wrote. Nothing in the file is executed.

    Parameters
    ----------
    path : path

    Returns
    -------
    Bicluster

    Examples
    --------
    >>> import pybiadmm
    >>> fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard().X)
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> fit.save(path := pathlib.Path(folder.name, "fit.npz"))
    >>> pybiadmm.load(path).n_clusters
    (4, 4)
    """
    return Bicluster(storage.read(path))
