"""Both solvers against cvxpy, closed forms and COBRA's recorded weights."""

import numpy as np
import pytest
from reference import PAPER, assert_optimal, objective, optimum, recorded, with_holes
from scipy import linalg, sparse

from pybiadmm import ConvergenceWarning, bicluster, bicluster_path
from pybiadmm._base.simd import padded, zeros
from pybiadmm._solvers import solver
from pybiadmm._solvers.sylvester import Laplacian, Sylvester
from pybiadmm.simulate import checkerboard

pytestmark = pytest.mark.filterwarnings(
    "ignore:Solution may be inaccurate", "ignore:The estimate has negative"
)
NORMS, SOLVERS = [1, 2, "inf"], ["dual", "admm"]
X = checkerboard(18, 12, 3, 2).X


def proportions(X):
    return np.exp(X / 6) / np.exp(X / 6).sum(axis=1, keepdims=True)


def gamma_for(data, norm):
    return 20 * np.nanstd(data) * {1: 1.5, 2: 3, "inf": 6}[norm]


def assert_partly_fused(fit):
    assert all(1 < k < size for k, size in zip(fit.n_clusters, X.shape, strict=True))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("kind", ["plain", "compositional", "missing", "compositional missing"])
def test_matches_cvxpy(kind, norm, solver):
    data = proportions(X) if "compositional" in kind else X
    data = with_holes(data) if "missing" in kind else data
    fit = bicluster(
        data,
        gamma_for(data, norm),
        norm=norm,
        solver=solver,
        compositional="compositional" in kind,
        **PAPER,
    )
    assert_partly_fused(fit)
    assert_optimal(fit, data)
    if fit.compositional:
        assert np.abs(fit.estimate.sum(axis=1) - 1).max() < 1e-12


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("terms", ["sparsity", "constraints", "both", "both, missing, nonnegative"])
def test_further_terms_match_cvxpy(terms, norm, solver):
    data = np.column_stack([X[:, :8], np.random.default_rng(0).normal(0, 2, (18, 4))]) + 4
    data = with_holes(data) if "missing" in terms else data
    halves = np.column_stack([np.arange(12) % 2, 1 - np.arange(12) % 2])
    rules = {} if terms == "sparsity" else {"constraints": (halves, np.array([20.0, 25.0]))}
    rules["nonnegative"] = "nonnegative" in terms
    sparsity = None if terms == "constraints" else "auto"
    fit = bicluster(
        data,
        gamma_for(data, norm) / 2,
        norm=norm,
        solver=solver,
        sparsity=sparsity,
        **rules,
        **PAPER,
    )
    assert_optimal(fit, data, **rules)
    assert fit.n_clusters[0] > 1
    assert fit.selected_features.all() == (sparsity is None)
    if "constraints" in rules:
        assert np.abs(fit.estimate @ halves - [20, 25]).max() < 1e-9
    assert fit.estimate.min() >= 0 or not rules["nonnegative"]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("holes", [0, 0.1])
def test_gap_bounds_the_error_of_an_unfinished_fit(holes, norm, solver):
    data, best = with_holes(X, holes), None
    for max_iter in (1, 2, 4):
        with pytest.warns(ConvergenceWarning, match="max_iter"):
            fit = bicluster(
                data, gamma_for(X, norm), norm=norm, solver=solver, max_iter=max_iter, **PAPER
            )
        best = best or objective(fit, data, optimum(fit, data))
        assert not fit.converged and fit.n_iter == max_iter
        assert fit.gap >= 1 - best / objective(fit, data, fit.estimate) > 0


@pytest.mark.parametrize("share", [0.3, 0.5])
@pytest.mark.parametrize("norm", NORMS)
def test_automatic_fit_with_many_missing_cells_is_optimal(norm, share):
    data = with_holes(checkerboard(30, 24, 3, 2).X, share)
    assert_optimal(bicluster(data, norm=norm), data)


@pytest.mark.parametrize("nu", [0.5, (2, 8)])
def test_fixed_nu(nu):
    assert_optimal(bicluster(X, gamma_for(X, 2), nu=nu, **PAPER), X)


@pytest.mark.parametrize(
    ("norm", "gamma", "first_row"), [(2, 1, [2.4, 3.2]), (1, 1, [2, 3]), ("inf", 2, [2.5, 2.5])]
)
def test_two_rows_have_a_closed_form(norm, gamma, first_row):
    fit = bicluster([[3, 4], [-3, -4]], (gamma, 0), norm=norm, row_weights=1 - np.eye(2), tol=1e-13)
    np.testing.assert_allclose(fit.estimate, np.outer([1, -1], first_row), atol=1e-6)


def test_sylvester_step_agrees_with_scipy():
    fit = bicluster(X, 0, **PAPER)
    rows, columns = (
        sparse.csgraph.laplacian((weights > 0) * 1.0).toarray()
        for weights in (fit.row_weights, fit.column_weights)
    )
    expected = linalg.solve_sylvester(np.eye(18) + 2 * rows, 3 * columns + 0.25, X)
    m, n = (
        Laplacian.of(graph.size, graph.ends, np.ones(len(graph.ends)), float)
        for graph in fit._state.solved.graphs
    )
    shape, p = tuple(map(padded, X.shape)), X.shape[1]
    system, ours, basis = Sylvester(shape, float, 1), zeros(shape), zeros((1, shape[1]))
    system.residual[:18, :p], basis[0, :p] = X, 0.5
    system.correct(ours, m.scaled(2, 1), n.scaled(3, 0), basis, 1e-28, 200)
    np.testing.assert_allclose(ours[:18, :p], expected, atol=1e-12)


def test_paper_weights_are_cobras():
    data = recorded("cobra.json")
    fit = bicluster(7 * np.array(data["X"]) + 3, 0, **PAPER)
    for name, weights in (("row_edges", fit.row_weights), ("column_edges", fit.column_weights)):
        edges = data[name]
        theirs = sparse.coo_matrix((edges["w"], (edges["i"], edges["j"])), weights.shape).toarray()
        np.testing.assert_allclose(weights.toarray(), theirs + theirs.T, rtol=1e-10)


@pytest.mark.parametrize("row_gamma", [0, 1e-3])
def test_cliques_of_weights_converge(row_gamma):
    """Each clique is at its mean, far above the gamma that fuses it."""
    X, groups = np.random.default_rng(0).normal(size=(40, 400)), np.repeat([0, 1], [100, 300])
    cliques = (groups[:, None] == groups) - np.eye(400)
    fit = bicluster(X, (row_gamma, 10), row_weights="paper", column_weights=cliques)
    assert fit.n_iter < 500 and np.array_equal(fit.column_labels, groups)
    np.testing.assert_allclose(fit.estimate[:, 0], X[:, :100].mean(axis=1), atol=1e-3)


@pytest.mark.parametrize("axis", [0, 1])
def test_each_point_of_a_one_axis_path_matches_cvxpy(axis, monkeypatch):
    """The gammas rise, so that duals are carried on, and then fall, so that clusters split."""
    monkeypatch.setattr(solver, "Iterative", None)  # the two-way solver may not step in
    data = np.vstack([X, X[:2]]).T if axis else np.vstack([X, X[:2]])
    held = {("column_gamma", "row_gamma")[axis]: 0}
    gammas = [*np.geomspace(150, 450, 12), 250, 40]
    path = bicluster_path(data, gammas, **held, **PAPER)
    assert len(set(path.n_clusters[:, axis])) > 3 and path.n_clusters[-1, axis] > 10
    for fit in path:
        assert_optimal(fit, data)


def test_one_axis_does_not_depend_on_the_order_or_the_threads():
    data, order = checkerboard(300, 20, 4, 3).X, np.random.default_rng(0).permutation(300)
    weights = bicluster(data, 0, **PAPER).row_weights
    fit, other = (
        bicluster(
            data[at], (40_000, 0), row_weights=weights[at][:, at], column_weights="paper", n_jobs=k
        )
        for at, k in ((np.arange(300), 1), (order, 2))
    )
    assert 1 < fit.n_clusters[0] < 250 and np.array_equal(fit.estimate[order], other.estimate)


@pytest.mark.parametrize("kind", ["missing", "compositional"])
def test_a_refit_that_holds_no_duals_matches_cvxpy(kind, monkeypatch):
    monkeypatch.setattr(solver, "LARGE", 0)
    monkeypatch.setattr(solver, "Iterative", None)
    data = checkerboard(24, 18, 2, 1).X
    data = with_holes(data) if kind == "missing" else proportions(data)
    assert_optimal(fit := bicluster(data, n_clusters=2, compositional=kind != "missing"), data)
    assert fit.n_clusters == (2, 2)
