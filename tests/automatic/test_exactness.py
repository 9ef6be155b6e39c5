"""The automatic route is exact where it says so, and says where it is not."""

import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from reference import same_partition
from sklearn.datasets import load_breast_cancer
from sklearn.metrics import adjusted_rand_score

import pybiadmm
from benchmarks import simulated_tables
from pybiadmm import bicluster
from pybiadmm._results import fit_state
from pybiadmm.simulate import checkerboard

needs_data = pytest.mark.skipif(
    "BIADMM_DATA" not in os.environ, reason="set BIADMM_DATA to fit real tables"
)


@pytest.mark.parametrize(("k", "height", "width"), [(4, 10, 15), (2, 3, 3), (20, 3, 3), (40, 2, 5)])
def test_a_noiseless_block_diagonal_has_its_blocks(k, height, width):
    X = np.kron(np.eye(k), np.ones((height, width)))
    fit = bicluster(X)
    assert fit.n_clusters == (k, k)
    np.testing.assert_allclose(fit.estimate, X, atol=0.02)


@pytest.mark.parametrize("repeats", [(1, 2), (1, 3), (3, 1), (2, 2)])
def test_repeated_rows_and_columns_keep_a_checkerboards_clusters(repeats):
    X = checkerboard(50, 60, 3, 1.5).X
    assert bicluster(np.kron(X, np.ones(repeats))).n_clusters == (3, 3)


@pytest.mark.parametrize("seed", range(3))
def test_four_tight_groups_of_three(seed):
    rng = np.random.default_rng(seed)
    for means in (np.kron(np.eye(4), np.ones(5)), rng.normal(size=(4, 20))):
        fit = bicluster(means.repeat(3, axis=0) + rng.normal(0, 0.01, (12, 20)))
        assert same_partition(fit.row_labels, np.arange(12) // 3)


def test_a_cut_is_a_convex_solution_or_says_that_it_is_not():
    fit, verdicts = bicluster(load_breast_cancer().data), {}
    for count in range(2, 12):
        cut = fit.cut(rows=count)
        problem = cut.problem()
        large = np.bincount(problem.labels)[problem.labels] >= 9
        verdicts[count] = "dendrogram cut" not in " ".join(cut.notes)
        assert verdicts[count] == ("dendrogram" not in cut.methods()) and cut.n_clusters[0] == count
        if verdicts[count]:
            assert same_partition(problem.labels[large], cut.row_labels[problem.members][large])
    assert sum(verdicts.values()) >= 3 and not any(verdicts[count] for count in (7, 8))
    assert all(verdicts[count] for count in fit.levels().n_clusters)


def test_every_level_that_is_offered_of_a_composition_can_be_cut():
    rng = np.random.default_rng(0)
    fit = bicluster(rng.poisson(rng.lognormal(3, 1, 100), (40, 100)), compositional=True)
    for count in [2, *fit.levels().n_clusters]:
        cut = fit.cut(rows=count)
        assert cut.n_clusters[0] == count == pickle.loads(pickle.dumps(cut)).n_clusters[0]
        np.testing.assert_allclose(cut.estimate.sum(axis=1), 1)


def test_tol_and_max_iter_reach_the_problems_that_decide(tmp_path):
    X = load_breast_cancer().data
    usual, tight = bicluster(X), bicluster(X, tol=1e-9)
    assert tight.problem().gap <= 1e-9 < usual.problem().gap and tight.converged
    assert tight.gamma == usual.gamma
    with pytest.warns(pybiadmm.ConvergenceWarning):
        hurried = bicluster(X, max_iter=3)
    hurried.save(tmp_path / "fit.npz")
    assert hurried.problem().gap > 1e-6 and not hurried.converged and "NOT" in repr(hurried)
    assert not pybiadmm.load(tmp_path / "fit.npz").converged


@pytest.mark.parametrize(("name", "value"), [("norm", 1), ("solver", "admm")])
def test_options_that_leave_the_default_clusters_alone_say_so(name, value):
    X = checkerboard(30, 20).X
    (note,) = bicluster(X, **{name: value}).notes
    assert note.startswith(name) and 'weights="paper"' in note
    assert not bicluster(X, weights="paper", **{name: value}).notes


def test_the_refit_waits_and_is_of_the_table_as_it_was(monkeypatch):
    X, calls, refit = checkerboard().X, [], fit_state.refit
    expected = bicluster(X).estimate
    monkeypatch.setattr(fit_state, "refit", lambda *given: calls.append(1) or refit(*given))
    fit = bicluster(X)
    repr(fit), fit.markers(), fit.modules(), fit.denoised(), fit.cut(rows=2)
    X[:], fit.row_labels[:] = 0, 0
    assert not calls
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fit)).estimate, expected)
    assert fit.gap <= 1e-6 and fit.row_weights.nnz and len(calls) == 1


def ratings(rng):
    return rng.integers(1, 6, (30, rng.choice([3, 5, 12])))


def counts(rng):
    return rng.poisson(rng.lognormal(0, 1, 300) * rng.lognormal(0, 0.5, (3, 300)).repeat(8, axis=0))


def programmes(rng):
    return simulated_tables.planted_modules(6, rng.integers(100), n=30, size=20, noise=200)[0]


@pytest.mark.parametrize("options", [{}, {"top": 3}, {"top": 40}, {"compositional": True}])
@pytest.mark.parametrize("draw", [ratings, counts, programmes])
@pytest.mark.parametrize("seed", range(8))
def test_labels_ignore_order_and_units(seed, draw, options):
    X = draw(rng := np.random.default_rng(seed))
    rows, columns = map(rng.permutation, X.shape)
    fit, other = (bicluster(table, **options) for table in (X, 7.3 * X[rows][:, columns]))
    kept = columns[other.kept_features]
    assert set(kept) == set(fit.kept_features)
    assert same_partition(other.row_labels, fit.row_labels[rows])
    assert same_partition(
        other.column_labels, fit.column_labels[fit.kept_features.searchsorted(kept)]
    )


def test_top_breaks_ties_among_rarefied_taxa_by_their_cells():
    rng = np.random.default_rng(0)
    X = np.array([rng.permutation(np.arange(30) % 5) for _ in range(30)])
    X = np.hstack([X, 4 - X]) + np.eye(30, 60) - np.eye(30, 60, 30) + 1
    order = rng.permutation(60)
    fit, other = (bicluster(table, compositional=True, top=25) for table in (X, X[:, order]))
    assert set(order[other.kept_features]) == set(fit.kept_features)


@needs_data
def test_a_metabolome_in_other_units():
    X = np.load(Path(os.environ["BIADMM_DATA"], "whole", "poyet_metabolome.npz"))["X"].astype(float)
    assert bicluster(X).labels_frame().equals(bicluster(7.3 * X).labels_frame())


@needs_data
@pytest.mark.parametrize("seed", [0, 6])
def test_one_cell_in_twelve_thousand_changes_little(seed):
    X = np.load(Path(os.environ["BIADMM_DATA"], "large", "merfish_hypothalamus.npz"))["X"]
    X = X[np.random.default_rng(seed).permutation(len(X))[:12_000]].astype(float)
    assert adjusted_rand_score(bicluster(X).row_labels[1:], bicluster(X[1:]).row_labels) > 0.9
