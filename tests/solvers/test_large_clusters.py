"""What the solvers do differently where a problem or a cluster is large."""

import numba
import numpy as np
import pytest
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from pybiadmm import bicluster
from pybiadmm._automatic.convex_path import ConvexPath
from pybiadmm._automatic.neighbor_weights import neighbor_weights
from pybiadmm._base.neighbors import nearest
from pybiadmm._solvers import kernels
from pybiadmm._solvers.iterative import multigrid as laplacian
from pybiadmm._solvers.one_axis import ascent, cluster_flows
from pybiadmm._solvers.one_axis import solver as one_axis
from pybiadmm._solvers.one_axis.solver import OneAxis
from pybiadmm._solvers.problem import Problem, Request

RNG = np.random.default_rng(0)


def weighted(n, d):
    points = RNG.normal(size=(n, d)) + 4 * np.eye(3, d)[np.arange(n) % 3]
    return points, neighbor_weights(points, nearest(points, 8))


@pytest.mark.parametrize("n", [50, 4000])
def test_potentials_solve_the_laplacian_system(n):
    points, graph = weighted(n, 2)
    surplus = np.column_stack([points - points.mean(axis=0), np.zeros(n)])
    found = laplacian.potentials(graph.ends, graph.weights, surplus)
    error = csgraph.laplacian(graph.matrix()) @ found - surplus
    assert np.linalg.norm(error) < 1e-3 * np.linalg.norm(surplus)


@pytest.mark.parametrize("width", [3, 40])
def test_flows_are_the_electrical_ones_in_each_connected_part(width):
    points, graph = weighted(90, width)
    labels = np.arange(90) % 3 + 3 * (np.arange(90) >= 80)  # the last ten are mostly not joined
    edges, nodes = ascent.Edges.of(graph, width), ascent.Nodes.of(points, np.ones(90), float)
    cluster_flows.complete_duals(edges, nodes.centroids, labels, 2)
    heads, tails = edges.ends.T
    weights = edges.weights * (labels[heads] == labels[tails])
    incidence = weights[:, None] * (np.eye(90)[heads] - np.eye(90)[tails])
    expected = weights[:, None] * (np.linalg.pinv(incidence.T, 1e-10) @ points)
    assert np.linalg.norm(edges.duals[:, :width] - expected) < 0.03 * np.linalg.norm(expected)
    assert not edges.duals[weights == 0].any() and not edges.duals[:, width:].any()


def test_flows_spare_half_of_the_sweeps(monkeypatch):
    points, graph = weighted(1500, 20)
    problem, path = Problem(points, graph, graph.empty(20)), ConvexPath(points, graph)
    gamma = [level.gamma for level in path.levels(50) if level.n_clusters == 3][-1]
    request = Request((gamma, 0.0), 1e-6, 999, hint=path.fused(gamma))
    ours = OneAxis(problem, 0, None, 1).solve(request)
    monkeypatch.setattr(one_axis, "_FLOWS", np.inf)
    plain = OneAxis(problem, 0, None, 1).solve(request)
    assert ours.objective == pytest.approx(plain.objective, 1e-6)
    assert max(ours.gap, plain.gap) <= 1e-6 and 2 * ours.n_iter <= plain.n_iter


@pytest.mark.parametrize("spread", [0, 12, 60])  # of the weights, in powers of ten
def test_a_wrong_hint_or_uneven_weights_still_reach_the_optimum(spread, monkeypatch):
    monkeypatch.setattr(one_axis, "_FLOWS", 0)
    points, graph = weighted(200, 5)
    graph = graph._replace(weights=10 ** (-spread * RNG.random(len(graph.weights))))
    problem = Problem(points, graph, graph.empty(5))
    expected = OneAxis(problem, 0, None, 1).solve(Request((2.0, 0.0), 1e-6, 2000))
    for hint in (np.zeros(200, int), np.arange(200) % 7):
        found = OneAxis(problem, 0, None, 1).solve(Request((2.0, 0.0), 1e-6, 2000, hint=hint))
        assert found.gap <= 1e-6 and found.objective == pytest.approx(expected.objective, 2e-6)


@pytest.mark.parametrize("double", [False, True])
@pytest.mark.parametrize("width", [3, 20, 40, 70])
def test_halves_reach_cvxpys_optimum_and_ignore_the_threads(width, double, monkeypatch):
    import cvxpy

    monkeypatch.setattr(ascent, "_HALVED", 0)
    monkeypatch.setattr(one_axis, "_FLOWS", 0)
    points, graph = weighted(40, width)
    problem, gamma = Problem(points, graph, graph.empty(width)), 3.0
    solvers = [OneAxis(problem, 0, None, threads) for threads in (1, 2)]
    for solver in solvers if double else ():
        solver.use_double_precision()
    request = Request((gamma, 0.0), 1e-6, 999, hint=ConvexPath(points, graph).fused(gamma))
    one, two = (solver.solve(request) for solver in solvers)
    np.testing.assert_array_equal(one.expand(), two.expand())
    A = cvxpy.Variable(points.shape)
    lengths = cvxpy.norm(A[graph.ends[:, 0]] - A[graph.ends[:, 1]], axis=1)
    loss = cvxpy.sum_squares(A - points) / 2 + gamma * graph.weights @ lengths
    best = cvxpy.Problem(cvxpy.Minimize(loss)).solve(solver="CLARABEL")
    assert one.gap <= 1e-6 and -1e-7 <= 1 - best / one.objective <= one.gap + 1e-7


def uniform(seed, gamma):
    points = np.random.default_rng(seed).uniform(size=(8000, 2))
    graph = neighbor_weights(points, nearest(points, 10))
    solver = OneAxis(Problem(points, graph, graph.empty(2)), 0, None, 2)
    return solver, ConvexPath(points, graph).fused(gamma)


@pytest.mark.parametrize("seed", [0, 3])  # the first needs double precision, the second no drift
def test_rounding_does_not_stall_a_long_ascent(seed):
    solver, hint = uniform(seed, 2000.0)
    assert solver.solve(Request((2000.0, 0.0), 3e-7, 1500, hint=hint)).gap <= 3e-7


def test_the_collapsed_problem_gives_a_better_primal(monkeypatch):
    def solved():
        solver, hint = uniform(0, 600.0)
        return solver.solve(Request((600.0, 0.0), 1e-6, 200, hint=hint))

    polished = solved()
    monkeypatch.setattr(one_axis, "_VERY_FEW", 10**6)
    assert polished.objective < solved().objective


def test_a_long_chain_of_features_is_fused_in_few_iterations():
    X = np.linspace(0, 1, 12_000) + RNG.normal(0, 1e-4, (4, 12_000))
    fit = bicluster(X, (0, 1e13), weights="paper", tol=1e-7)
    assert fit.gap <= 1e-7 and fit.n_iter < 1000


@pytest.mark.parametrize("k", [1, 7, 50])
@pytest.mark.parametrize("far", [0, 1e5])
@pytest.mark.parametrize(("n", "d"), [(1203, 20), (4003, 6)])
def test_neighbours_in_single_precision_are_the_true_ones(k, far, n, d):
    points = RNG.normal(size=(n, d)) + far * (np.arange(n) % 2)[:, None]
    distances = cdist(points, points) + np.diag(np.full(n, np.inf))
    found = np.take_along_axis(distances, nearest(points, k, 2, exact=False), 1)
    np.testing.assert_allclose(found, np.sort(distances)[:, :k], rtol=1e-4)


@pytest.mark.parametrize("n", [2, 3, 17, 100])
def test_neighbours_among_ties_and_all_the_others(n):
    points = RNG.integers(2, size=(n, 3)).astype(float)
    distances = cdist(points, points) + np.diag(np.full(n, np.inf))
    for k in {1, n // 2, n - 1}:
        expected = np.argsort(distances, axis=1, kind="stable")[:, :k]
        np.testing.assert_array_equal(nearest(points, k), expected)


@pytest.mark.parametrize("dtype", [np.float32, float])
def test_tiles_are_transposed(dtype):
    source, target = RNG.normal(size=(80, 48)).astype(dtype), np.zeros((48, 80), dtype)
    numba.njit(lambda a, b: kernels.transpose(a, b, 16, 48))(source, target)
    np.testing.assert_array_equal(target[16:], source.T[16:])
    assert not target[:16].any()
