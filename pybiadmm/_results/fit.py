"""The result of one fit."""

from __future__ import annotations

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks
from .._base.labels import block_means
from .._base.parallel import Run
from .._base.typing import Array, Gamma
from .._display.arrangement import Arrangement
from .._display.content import Content, Outline
from .._prepare import naming
from .._solvers.problem import Problem, Solution
from .._solvers.schedule import node_orders
from .._tuning.choose import Choice
from . import storage
from .context import Context
from .levels import at_level

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Bicluster:
    """A certified convex biclustering, as `bicluster` returns it.

    Attributes
    ----------
    row_labels, column_labels : array of int
        Clusters, from 0, numbered by first appearance.
    n_clusters : (int, int)
        Numbers of row and column clusters.
    gamma : (float, float)
        The penalties on rows and on columns.
    objective : float
        The objective at `estimate`.
    gap : float
        A proven upper bound on (objective - optimum) / objective.
    converged : bool
        Whether `gap` reached `tol`.
    n_iter : int
        Iterations of the final solve.
    norm : 1, 2 or "inf"
    compositional : bool
    transform : tuple of str
        The steps that made `data` from X.
    notes : tuple of str
        Remarks on how the table was seen.
    criterion : str or None
        What chose gamma: "bic", "holdout", "stability" or "labels".
    selected_features : array of bool
        The features that `sparsity` did not flatten; all of them when it is off.
    sparsity : float or None
    feature_weights : array or None
        Feature j was penalised by sparsity * feature_weights[j] * ||A[:, j] - its mean||.
    """

    def __init__(self, context: Context, solution: Solution, choice: Choice | None = None) -> None:
        self._context, self._solution, self._choice = context, solution, choice
        self.row_labels: Array = solution.rows.copy()
        self.column_labels: Array = solution.columns.copy()
        self.n_clusters: tuple[int, int] = solution.blocks.shape[0], solution.blocks.shape[1]
        self.gamma: Gamma = float(solution.gamma[0]), float(solution.gamma[1])
        self.objective, self.gap = float(solution.objective), float(solution.gap)
        spec, lasso = context.spec, context.lasso
        self.converged, self.n_iter = self.gap <= spec.settings.tol, solution.n_iter
        self.norm: int | str = spec.norm or "inf"
        self.compositional = spec.compositional
        self.transform = tuple(step.name for step in spec.steps)
        self.notes = tuple(context.notes)
        self.criterion = None if choice is None else choice.criterion
        self.sparsity: float | None = lasso.level if lasso else None
        self.feature_weights: Array | None = lasso.weights if lasso else None
        everything = np.ones(len(solution.columns), bool)
        self.selected_features: Array = everything if self.sparsity is None else solution.varying()

    def _named(self, values: Array) -> Any:
        rows, columns = self._context.table[1:3]
        if rows is None:
            return values
        import pandas as pd

        return pd.DataFrame(values, rows, columns)

    @cached_property
    def estimate(self) -> Any:
        """The checkerboard A, on the scale of `data`; a DataFrame if X was one."""
        return self._named(self._solution.expand())

    @cached_property
    def data(self) -> Any:
        """The matrix that was fitted: X after any transform, or as proportions."""
        return self._named(self._context.table.values.copy())

    @cached_property
    def row_weights(self) -> Any:
        """The row weights as used, in a symmetric sparse matrix."""
        return self._context.graphs[0].matrix()

    @cached_property
    def column_weights(self) -> Any:
        """The column weights as used, in a symmetric sparse matrix."""
        return self._context.graphs[1].matrix()

    @cached_property
    def tuning(self) -> pd.DataFrame | None:
        """The gammas tried, with their cluster counts and scores. None if gamma was given."""
        import pandas as pd

        return None if self._choice is None else pd.DataFrame(self._choice.table)

    def _names(self, axis: int) -> list[Any]:
        return self._context.table.names(axis)

    def labels_frame(self) -> pd.DataFrame:
        """Return one line for each row and each column of X: axis, name and cluster."""
        import pandas as pd

        rows, columns = self._solution.rows, self._solution.columns
        return pd.DataFrame(
            {
                "axis": ["row"] * len(rows) + ["column"] * len(columns),
                "name": self._names(0) + self._names(1),
                "cluster": np.concatenate([rows, columns]),
            }
        )

    def _blocks(self) -> dict[str, Array]:
        blocks, rows, columns = self._solution[:3]
        i, j = np.indices(blocks.shape).reshape(2, -1)
        return {
            "row_cluster": i,
            "column_cluster": j,
            "n_rows": np.bincount(rows)[i],
            "n_columns": np.bincount(columns)[j],
            "mean": block_means(self._context.table.values, rows, columns).ravel(),
            "estimate": blocks.flatten(),
        }

    def blocks_frame(self) -> pd.DataFrame:
        """Return one line for each block: its size, the data's mean in it, and the estimate."""
        import pandas as pd

        return pd.DataFrame(self._blocks())

    def linkage(self, axis: str = "rows") -> Array:
        """Return the whole hierarchy of the "rows" or "columns", in SciPy's linkage format.

        It is found in the denoised data, whatever the weights. A merge's height is the spread
        left within the clusters after it, as a share of the whole spread.
        """
        return self._context.structures()[checks.axis(axis)].tree.linkage()

    def cut(self, rows: int | None = None, columns: int | None = None) -> Bicluster:
        """Return a certified fit with these numbers of clusters, from the same hierarchy.

        An axis left as None keeps its clusters. Weights and gammas are made for the new level;
        the data, the norm and the other terms stay.
        """
        counts = checks.cluster_counts((rows, columns), self._context.table.values.shape, "cut")
        return Bicluster(*at_level(self._context, self._solution, counts))

    def _arranged(self, axis: int) -> Arrangement:
        table, tree = self._context.table, self._context.structures()[axis].tree
        names = list(map(str, table.names(axis)))
        return Arrangement.of(tree, self._solution.labels(axis), names, table.labels(axis))

    def _outline(self) -> Outline:
        selected = None if self.sparsity is None else int(self.selected_features.sum())
        said = self.criterion, self.transform, self.notes, selected
        return Outline(self._solution, self.converged, self.compositional, *said)

    def _content(self) -> Content:
        return Content(self._outline(), self._context.table, (self._arranged(0), self._arranged(1)))

    def _metadata(self, given: Any) -> pd.DataFrame:
        """Return metadata in the order of the samples; by default, what came with the table."""
        import pandas as pd

        table = self._context.table
        if given is None:
            own = pd.DataFrame(table.described(0), range(len(table.values)), dtype=object)
            return own.mask(own.isin(["", "NA", "nan"]))
        return naming.aligned(given, table, 0, "metadata")

    def markers(self, top: int | None = 10) -> pd.DataFrame:
        """Return the `top` features that set each sample cluster apart from the other samples.

        `effect` is Cohen's d, and `auc` the chance that a member exceeds another sample, both on
        `data`. Features are ranked by AUC, high ones ahead of equally low ones. There are no
        p-values: the clusters were made from these features, so any would be far too small.
        """
        from .._findings.markers import markers

        top = None if top is None else checks.whole(top, "top")
        return markers(self._context.table, self._solution.rows, self._solution.columns, top)

    def support(
        self,
        repeats: int = 50,
        *,
        axis: str = "rows",
        random_state: Any = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Return each cluster's mean Jaccard recovery in random parts of the table.

        The hierarchy of each part is found anew, and cut into as many clusters. Above 0.75 a
        cluster is stable, and below 0.6 it should not be trusted. Repetitions run through joblib.
        """
        from .._findings.support import support

        index, times = checks.axis(axis), checks.whole(repeats, "repeats")
        run = Run(checks.seed(random_state), checks.jobs(n_jobs), progress)
        spec = self._context.spec
        orders = node_orders(Problem(spec.data, *self._context.graphs))
        return support(spec, orders, self._solution.labels(index), index, times, run)

    def compare(self, metadata: Any = None) -> pd.DataFrame:
        """Return how each column of the metadata relates to the sample clusters.

        Each gets an `effect` from 0 to 1, a p-value, that p-value adjusted by Benjamini and
        Hochberg's rule, and its `table` by cluster. Samples are matched by name. By default, the
        metadata are those that came with the table.
        """
        from .._findings.compare import compare

        if not (frame := self._metadata(metadata)).shape[1]:
            raise ValueError("There are no metadata to compare. Pass a DataFrame of them.")
        return compare(frame, self._solution.rows)

    def predict(self, X: Any) -> Array:
        """Return the cluster of each new sample: that of the nearest mean.

        X takes the fit's transform, and its features are matched by name.
        """
        from .._findings.predict import predict

        known = self._context.known
        damped = known is not None and known[0].model != "checkerboard"
        return predict(self._context.spec, damped, self._solution.rows, self.selected_features, X)

    def report(self, path: str | os.PathLike[str], metadata: Any = None) -> None:
        """Write one HTML page, which works offline, to explore the fit on."""
        from .._report.page import Origin, write

        write(path, self._content(), self._metadata(metadata), Origin())

    def _repr_html_(self) -> str:
        from .._report.summary import for_notebook

        return for_notebook(self._outline())

    def plot(self, **options: Any) -> Figure:
        """Draw the data and the estimate side by side. See `pybiadmm.plot.heatmap`."""
        from ..plot import heatmap

        return heatmap(self, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its data, to one file for `pybiadmm.load`. No pickle is used."""
        storage.write(path, self._context, self._solution, self._choice)

    def __repr__(self) -> str:
        (n, p), (k, r) = self._context.table.values.shape, self.n_clusters
        state = "certified optimal" if self.converged else "NOT converged"
        lines = [
            f"Convex biclustering of {n} x {p}: {k} row x {r} column clusters",
            f"  gamma      {self.gamma[0]:.4g} (rows), {self.gamma[1]:.4g} (columns)"
            + (f", chosen by {self.criterion}" if self.criterion else ""),
            f"  objective  {self.objective:.7g}, {state}: gap {self.gap:.1e} "
            f"after {self.n_iter} iterations",
        ]
        if self.sparsity is not None:
            lines.append(f"  features   {self.selected_features.sum()} of {p} selected")
        if self.transform:
            lines.append(f"  transform  {', '.join(self.transform)}")
        return "\n".join([*lines, *(f"  note       {note}" for note in self.notes)])


def load(path: str | os.PathLike[str]) -> Bicluster:
    """Read a fit that `Bicluster.save` wrote. Nothing in the file is executed."""
    return Bicluster(*storage.read(path))
