"""The scikit-learn estimator."""

from __future__ import annotations

from inspect import signature
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, BiclusterMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._base.typing import (
    Array,
    AxisName,
    ClusterCounts,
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
from .._base.version import public
from .._io.opening import opened, reopened
from .._prepare.chunks import Passes, is_sparse, loaded
from .._prepare.containers import Given, Reading
from .._prepare.table import is_frame
from .._problem.weights import Weights
from .._results.fit import analysis_of
from .._two_way.tuning.choose import TuningRule
from .bicluster import bicluster


def _outline(given: Given) -> Any:
    """Return a table without rows, from which scikit-learn can read the features."""
    import pandas as pd

    names = given.names[1]
    return pd.DataFrame(
        np.empty((0, given.shape[1])),
        None,
        names if names is not None and names.is_unique else None,
    )


@public
class ConvexBiclustering(BiclusterMixin, BaseEstimator):
    """Convex biclustering as a scikit-learn estimator.

    The parameters are those of `pybiadmm.bicluster`. Each pair of a row cluster and a column
    cluster is one bicluster, as in `SpectralBiclustering`.

    Attributes
    ----------
    result_ : Bicluster
        The whole fit, with its weights and certificate.
    row_labels_, column_labels_ : array of int
        Of every sample, and of the features that were kept.
    rows_, columns_ : array of bool, shape (biclusters, rows) and (biclusters, columns)
    local_rows_, local_columns_ : arrays of bool
        Likewise, of the overlapping `Bicluster.biclusters`. They are found when first read.
    estimate_ : array
    selected_features_ : array of bool
    gamma_ : (float, float)
    n_iter_ : int

    Examples
    --------
    >>> import pybiadmm
    >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
    >>> model = pybiadmm.ConvexBiclustering().fit(X)
    >>> model.rows_.shape
    (16, 100)
    """

    def __init__(
        self,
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
    ) -> None:
        self.gamma = gamma
        self.joint = joint
        self.n_clusters = n_clusters
        self.transform = transform
        self.adjust = adjust
        self.trend = trend
        self.protect = protect
        self.rank = rank
        self.min_prevalence = min_prevalence
        self.top = top
        self.layer = layer
        self.samples = samples
        self.norm = norm
        self.compositional = compositional
        self.weights = weights
        self.row_weights = row_weights
        self.column_weights = column_weights
        self.sparsity = sparsity
        self.constraints = constraints
        self.nonnegative = nonnegative
        self.tuning = tuning
        self.grid = grid
        self.tol = tol
        self.max_iter = max_iter
        self.solver = solver
        self.nu = nu
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    # scikit-learn takes whatever has an attribute `transform` for a transformer. So this parameter
    # is stored like the others, but can be read only through get_params.
    @property
    def transform(self) -> Any:
        raise AttributeError("This is no transformer. Its parameter is get_params()['transform'].")

    @transform.setter
    def transform(self, steps: Any) -> None:
        self.__dict__["transform"] = steps

    def __setstate__(self, state: dict[str, Any]) -> None:
        later = "weights samples trend protect rank min_prevalence".split()  # 1.2 lacks them
        super().__setstate__(dict.fromkeys(later) | {"joint": False} | state)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters by name.

        Parameters
        ----------
        deep : bool
            Has no effect, since no parameter is an estimator.

        Returns
        -------
        dict

        Examples
        --------
        >>> import pybiadmm
        >>> pybiadmm.ConvexBiclustering(norm=1).get_params()["norm"]
        1
        """
        return {name: vars(self)[name] for name in sorted(signature(type(self)).parameters)}

    def fit(self, X: TableLike, y: object = None) -> ConvexBiclustering:
        """Bicluster X.

        Parameters
        ----------
        X : table, samples x features
        y : ignored

        Returns
        -------
        self

        Examples
        --------
        >>> import pybiadmm
        >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
        >>> model = pybiadmm.ConvexBiclustering().fit(X)
        >>> model.result_.n_clusters
        (4, 4)
        """
        if isinstance(X := opened(X, reading := Reading(self.layer, self.samples)), Given):
            validate_data(self, _outline(X), skip_check_array=True)
        elif is_frame(X):  # keeps its names for the result and for messages, repeated or not
            validate_data(self, X if X.columns.is_unique else X.to_numpy(), skip_check_array=True)
        else:
            X = validate_data(self, X, accept_sparse="csr", ensure_all_finite="allow-nan")
        options = self.get_params(deep=False)
        options.update(layer=None, samples="rows")
        self.result_ = fit = bicluster(X, **options)
        analysis_of(fit).state.remember(reading)
        self.row_labels_, self.column_labels_ = fit.row_labels, fit.column_labels
        self.selected_features_ = fit.selected_features
        self.gamma_ = fit.gamma
        return self

    def fit_predict(self, X: TableLike, y: object = None) -> Array:
        """Bicluster X, and return the row labels.

        Parameters
        ----------
        X : table, samples x features
        y : ignored

        Returns
        -------
        array of int

        Examples
        --------
        >>> import pybiadmm
        >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
        >>> pybiadmm.ConvexBiclustering().fit_predict(X).shape
        (100,)
        """
        return self.fit(X).row_labels_

    def _reopened(self, X: Any) -> Any:
        features = analysis_of(self.result_).state.table.column_names
        return reopened(X, Reading(self.layer, self.samples), features)

    def predict(self, X: TableLike) -> Array:
        """Return the row cluster of each new sample. See `Bicluster.predict`.

        Parameters
        ----------
        X : table, samples x features

        Returns
        -------
        array of int

        Examples
        --------
        >>> import pybiadmm
        >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
        >>> model = pybiadmm.ConvexBiclustering().fit(X)
        >>> model.predict(validation[:3]).shape
        (3,)
        """
        check_is_fitted(self)
        if not (is_frame(X := self._reopened(X)) or isinstance(X, Given)):
            options = {"accept_sparse": "csr", "ensure_all_finite": "allow-nan"}
            X = validate_data(self, X, reset=False, **options)
        return self.result_.predict(X, samples="rows")

    def get_submatrix(self, i: int, data: TableLike) -> Array:
        """Return the entries of bicluster `i`, missing ones included.

        Parameters
        ----------
        i : int
        data : table
            The one that was fitted, or another of its shape.

        Returns
        -------
        array

        Examples
        --------
        >>> import pybiadmm
        >>> X, rows, columns, validation = pybiadmm.simulate.checkerboard()
        >>> model = pybiadmm.ConvexBiclustering().fit(X)
        >>> model.get_submatrix(0, X).shape == model.get_shape(0)
        True
        """
        data, (rows, columns) = self._reopened(data), self.get_indices(i)
        if isinstance(data, Given):
            data = loaded(Passes(data.matrix))[rows][:, columns]
            return data.toarray() if is_sparse(data) else np.asarray(data)
        names = getattr(self, "feature_names_in_", None)
        if is_frame(data) and names is not None and set(data.columns) == set(names):
            data = data[names]
        data = data.tocsr() if is_sparse(data) else np.asarray(data)
        return data[rows[:, None], columns]

    # These are costly or large, so they are made on request.
    @property
    def n_iter_(self) -> int:
        check_is_fitted(self)
        return self.result_.n_iter

    @property
    def estimate_(self) -> Array:
        check_is_fitted(self)
        return np.asarray(self.result_.estimate)

    @property
    def rows_(self) -> Array:
        check_is_fitted(self)
        k, r = self.result_.n_clusters
        return self.row_labels_ == np.repeat(np.arange(k), r)[:, None]

    @property
    def columns_(self) -> Array:
        check_is_fitted(self)
        k, r = self.result_.n_clusters
        labels = np.full(self.n_features_in_, -1)
        labels[self.result_.kept_features] = self.column_labels_
        return labels == np.tile(np.arange(r), k)[:, None]

    @property
    def local_rows_(self) -> Array:
        check_is_fitted(self)
        return self.result_.biclusters(masks=True)[0]

    @property
    def local_columns_(self) -> Array:
        check_is_fitted(self)
        return self.result_.biclusters(masks=True)[1]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        tags.input_tags.positive_only = bool(self.compositional)
        return tags
