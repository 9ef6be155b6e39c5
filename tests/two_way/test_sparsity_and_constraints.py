"""Feature selection and constraints, as users meet them."""

import numpy as np
import pytest
from reference import assert_optimal, same_partition, weights_of, with_holes

from pybiadmm import HoldOut, Stability, bicluster, bicluster_path
from pybiadmm.simulate import checkerboard

DRAWN = checkerboard(60, 20, 4, 3, random_state=3)
X = np.column_stack([DRAWN.X, np.random.default_rng(1).normal(0, 3, (60, 180))])


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (X, {}),
        (with_holes(X), {}),
        (X, {"tuning": HoldOut(repeats=1), "grid": "shared"}),
        (X, {"tuning": Stability(3, "rows")}),
        (
            np.hstack([DRAWN.X - DRAWN.X.mean(axis=1, keepdims=True), X[:, 20:]]) + 60,
            {"compositional": True},
        ),
    ],
)
def test_auto_keeps_the_informative_features(data, options):
    fit = bicluster(data, sparsity="auto", **options)
    assert fit.selected_features[:20].mean() >= 0.9 and fit.selected_features[20:].mean() <= 0.1
    assert same_partition(fit.row_labels, DRAWN.row_labels)
    np.testing.assert_array_equal(np.ptp(fit.estimate, axis=0) > 0, fit.selected_features)


def test_a_sparse_fit_repeats_and_has_a_path():
    fit = bicluster(X, sparsity="auto")
    again = bicluster(X, fit.gamma, sparsity=fit.sparsity, **weights_of(fit))
    np.testing.assert_array_equal(again.estimate, fit.estimate)
    path = bicluster_path(X, [0, fit.gamma], sparsity="auto")
    np.testing.assert_array_equal(path[1].selected_features, fit.selected_features)
    assert bicluster(X, fit.gamma, sparsity=1e12).n_clusters[0] == 1
    assert bicluster(X, fit.gamma).selected_features.all()


def test_sparsity_alone_is_group_soft_thresholding():
    fit = bicluster(X, 0, sparsity=2, tol=1e-12)
    centred = X - X.mean(axis=0)
    kept = np.maximum(1 - 2 * fit.feature_weights / np.linalg.norm(centred, axis=0), 0)
    np.testing.assert_allclose(fit.estimate, X.mean(axis=0) + kept * centred, atol=1e-6)


@pytest.mark.parametrize("gamma", [0, 200, None])
@pytest.mark.parametrize("holes", [0, 0.1])
def test_redundant_constraints_hold(holes, gamma):
    halves = np.column_stack([np.arange(20) < 8, np.arange(20) >= 8, np.ones(20), np.zeros(20)])
    fit = bicluster(with_holes(DRAWN.X, holes), gamma, constraints=(halves, [30, 70, 100, 0]))
    assert fit.converged and np.abs(fit.estimate @ halves - [30, 70, 100, 0]).max() < 1e-9


def test_compositional_is_a_case_of_constraints():
    shares = abs(DRAWN.X) / abs(DRAWN.X).sum(axis=1, keepdims=True)
    fit = bicluster(shares, 3, norm=1, compositional=True)
    general = bicluster(shares, 3, norm=1, constraints=(np.ones(20), 1), **weights_of(fit))
    assert general.objective == pytest.approx(fit.objective, rel=1e-6)


@pytest.mark.parametrize(("norm", "holes"), [("inf", 0), (2, 0.15)])
def test_nonnegative_keeps_an_estimate_on_the_simplex(norm, holes):
    rng = np.random.default_rng(0)
    shares = rng.dirichlet(np.full(8, 0.3), 14)
    shares[:, 0] = 0
    shares = with_holes(shares / shares.sum(axis=1, keepdims=True), holes)
    options = {"gamma": (3, 0.01), "norm": norm, "compositional": True, "weights": "paper"}
    with pytest.warns(UserWarning, match="negative proportions"):
        bicluster(shares, **options)
    fit = bicluster(shares, nonnegative=True, **options)
    assert fit.estimate.min() >= 0
    assert_optimal(fit, shares, nonnegative=True)


@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize("gamma", [(0.3, 0), (3, 0.01), (10, 1)])
def test_complete_compositions_stay_nonnegative_under_l1_and_l2(norm, gamma):
    shares = np.random.default_rng(0).dirichlet(np.full(8, 0.3), 14) * (np.arange(8) > 0)
    assert bicluster(shares, gamma, norm=norm, compositional=True, tol=1e-12).estimate.min() > -1e-9


@pytest.mark.parametrize("solver", ["dual", "admm"])
def test_nonnegative_fit_of_negative_data_with_holes_is_zero(solver):
    data = with_holes(-abs(DRAWN.X) - 5)
    fit = bicluster(data, 100, nonnegative=True, solver=solver)
    assert fit.gap >= 1 - np.nansum(data**2) / 2 / fit.objective
    np.testing.assert_allclose(fit.estimate, 0, atol=1e-3)
