"""The convex problem decides the default clusters, and the fit says what it decided."""

import cvxpy as cp
import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from reference import PAPER, same_partition
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.metrics import adjusted_rand_score

from benchmarks import simulated_tables
from pybiadmm import ConvexBiclustering, bicluster, bicluster_path, load
from pybiadmm._automatic import pipeline
from pybiadmm._base.graph import Graph
from pybiadmm._solvers.one_axis import fusion_path
from pybiadmm.simulate import checkerboard, compositions

matplotlib.use("Agg")
BOARD = checkerboard(40, 30, (4, 3), 2).X
CELLS = simulated_tables.cell_types(4, n=80, p=400)[0]


def gradient(seed=0, n=120, p=60):
    rng = np.random.default_rng(seed)
    return np.outer(np.linspace(-3, 3, n), rng.normal(size=p)) + rng.normal(size=(n, p))


def fused_by_cvxpy(problem):
    edges = sparse.triu(problem.weights).tocoo()
    unit = np.abs(problem.data).max()
    A = cp.Variable(problem.data.shape)
    # A radius beyond all the data's spread changes nothing, and only hurts the conditioning.
    radii = np.minimum(problem.gamma * edges.data / unit, 10 * problem.data.size)
    lengths = cp.norm(A[edges.row] - A[edges.col], 2, axis=1)
    cost = cp.sum_squares(A - problem.data / unit) / 2 + radii @ lengths
    cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    met = lengths.value < 1e-5
    joined = sparse.coo_matrix((np.ones(met.sum()), (edges.row[met], edges.col[met])), edges.shape)
    return connected_components(joined, directed=False)[1]


@pytest.mark.parametrize("axis", ["rows", "columns"])
@pytest.mark.parametrize(
    "X",
    [
        BOARD,
        simulated_tables.cell_types(4, n=60, p=40)[0],
        np.random.default_rng(1).normal(size=(30, 20)),
    ],
)
def test_cvxpy_finds_the_partition_of_the_deciding_problem(X, axis):
    fit = bicluster(X)
    problem, index = fit.problem(axis), int(axis == "columns")
    assert problem.gap <= 1e-6 and problem.gamma == fit.gamma[index]
    assert same_partition(fused_by_cvxpy(problem), problem.labels)
    kept = np.bincount(problem.labels)[problem.labels] >= 5
    kept &= ~fit.modules().background.to_numpy()[problem.members] | (not index) if index else kept
    labels = (fit.row_labels, fit.column_labels)[index][problem.members]
    assert same_partition(labels[kept], problem.labels[kept])


def test_the_deciding_weights_know_no_partition():
    problems = [bicluster(CELLS, n_clusters=(k, None)).problem() for k in (None, 2, 3)]
    assert all((own.weights != problems[0].weights).nnz == 0 for own in problems)
    assert [own.labels.max() + 1 for own in problems] == [4, 2, 3]


def test_a_problem_is_saved_and_other_weights_have_none(tmp_path):
    (fit := bicluster(CELLS)).save(tmp_path / "fit")
    ours, theirs = fit.problem("columns"), load(tmp_path / "fit").problem("columns")
    assert np.array_equal(ours.data, theirs.data) and ours.gamma == theirs.gamma
    with pytest.raises(ValueError, match="other weights than the default"):
        bicluster(BOARD, 100, weights="paper").problem()


def test_the_traced_path_has_the_merges_of_a_closed_form():
    """Two pairs fuse at half their distance, and then at that of their means, over the weight."""
    points = np.array([[0.0], [2.0], [100.0], [140.0]])
    graph = Graph(4, np.array([[0, 1], [1, 2], [2, 3]]), np.array([1.0, 1e-3, 1.0]))
    gammas = fusion_path.trace(points, graph).gammas
    assert np.all((gammas >= [1, 19.9, 119e3]) & (gammas <= 1.15 * np.array([1, 20, 119e3])))


def test_a_gamma_repeats_its_fit():
    fit, path = bicluster(CELLS), bicluster_path(CELLS, n_gammas=6)
    for one in (fit, *path):
        np.testing.assert_array_equal(bicluster(CELLS, one.gamma).estimate, one.estimate)


@pytest.mark.parametrize("seed", range(3))
def test_a_gradient_shows_no_gap_and_is_not_called_separate(seed):
    fit = bicluster(X := gradient(seed))
    for tree in (fit.linkage(), bicluster_path(X, column_gamma=0, n_gammas=40).linkage()):
        heights = np.unique(tree[-20:, 2])
        assert (heights[1:] / heights[:-1]).max() < 8
    assert fit.n_clusters[0] > 1 and not fit.levels().distinct.any()
    assert all("not shown to be separate (p" in text for text in (repr(fit), fit._repr_html_()))
    for kind in ("modules", "panels"):
        texts = fit.plot(kind=kind).findobj(matplotlib.text.Text)
        assert not any("separate" in text.get_text() for text in texts)
    pyplot.close("all")


def test_the_levels_are_the_data_s_and_can_be_cut_to():
    X, groups = simulated_tables.technical()
    fit = bicluster(X)
    levels = fit.levels()
    assert list(levels.n_clusters[:2]) == [12, 2] and levels.distinct[:2].all() and len(levels) <= 3
    said = " ".join(fit.summary().split())
    assert "12 (12 of 12 well separated) in this fit; also 2 (2 of 2 well separated)" in said
    assert same_partition((cut := fit.cut(rows=2)).row_labels, groups)
    assert list(cut.levels().n_clusters[:2]) == [2, 12]
    assert len(bicluster(BOARD, weights="paper").levels()) == 1


def test_the_summary_gives_the_deciding_gamma_and_calls_the_estimate_a_refit():
    fit = bicluster(CELLS)
    text = " ".join(fit.summary().split())
    assert f"all samples at gamma {fit.problem().gamma:.3g}, certified optimal" in text
    assert (
        "were assigned to the nearest" in text
        and "Estimate a refit" in text
        and "Objective" not in repr(fit)
    )


@pytest.mark.parametrize("seed", range(5))
def test_people_who_give_one_answer_hide_no_group(seed):
    X, truth = simulated_tables.straight_liners(seed)
    fit, real = bicluster(X), truth >= 0
    cuts = (fit.cut(rows=count).row_labels for count in fit.levels().n_clusters)
    assert max(adjusted_rand_score(truth[real], cut[real]) for cut in cuts) >= 0.9


def test_no_step_where_the_problem_stops_holding_every_sample(monkeypatch):
    monkeypatch.setattr(pipeline, "MOST_SAMPLES", 600)
    X = simulated_tables.cell_types(12, n=601, p=800)[0]
    whole, most = bicluster(X[:600]), bicluster(X)
    assert len(most.problem().members) == 600 and whole.n_clusters[0] == most.n_clusters[0] == 12
    assert adjusted_rand_score(whole.row_labels, most.row_labels[:600]) > 0.99


def test_weights_sets_both_axes():
    expected = bicluster(BOARD, 3000, **PAPER).estimate
    np.testing.assert_array_equal(bicluster(BOARD, 3000, weights="paper").estimate, expected)
    np.testing.assert_array_equal(
        bicluster_path(BOARD, [3000], weights="paper")[0].estimate, expected
    )
    model = ConvexBiclustering(gamma=3000, weights="paper").fit(BOARD)
    assert same_partition(
        model.row_labels_, np.unique(expected, axis=0, return_inverse=True)[1].ravel()
    )


@pytest.mark.parametrize("n", [40, 100])
def test_rounding_splits_no_equal_rows(n):
    fit = bicluster(compositions(n).X, (0, 1e5), compositional=True, weights="paper")
    assert fit.n_clusters == (1, 1) and np.allclose(fit.estimate, 1 / fit.estimate.shape[1])
