"""The clusters of an automatic fit, and the hierarchy that they are a level of."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reference import PAPER, assert_optimal, same_partition, weights_of, with_holes
from scipy.cluster import hierarchy
from sklearn.datasets import load_wine, make_blobs
from sklearn.metrics import adjusted_rand_score, silhouette_score

from benchmarks.simulated_tables import cell_types, replicates
from pybiadmm import bicluster, load
from pybiadmm._automatic import convex_path, pipeline
from pybiadmm._automatic import score as scoring
from pybiadmm._automatic.constants import TIE
from pybiadmm._automatic.neighbor_weights import neighbor_weights
from pybiadmm._automatic.score import Score, Silhouette
from pybiadmm._base.neighbors import nearest
from pybiadmm._base.tree import Tree
from pybiadmm._cli.main import main
from pybiadmm.simulate import checkerboard

DRAWN = checkerboard(40, 30, (4, 3), 2)
NEIGHBORS = {"row_weights": "neighbors", "column_weights": "neighbors"}


def test_repeated_small_counts_are_not_each_a_feature_cluster():
    rng = np.random.default_rng(0)
    X = rng.poisson(rng.gamma(1, 1, 5000), (2, 5000))
    assert 30 < np.unique(X, axis=1).shape[1] <= 100 and bicluster(X).n_clusters[1] <= 30


@pytest.mark.parametrize("types", [8, 30])
def test_many_cell_types(types):
    X, truth = cell_types(types, n=1500)
    fit = bicluster(X)
    assert (
        adjusted_rand_score(truth, fit.row_labels) > 0.95
        and types / 2 < fit.n_clusters[1] <= 2.5 * types
    )


def test_an_axis_longer_than_the_landmarks(monkeypatch):
    monkeypatch.setattr(pipeline, "MOST_SAMPLES", 3000)
    drawn = checkerboard(7000, 40, (5, 4), 3)
    fit, order = bicluster(drawn.X), np.random.default_rng(0).permutation(7000)
    assert adjusted_rand_score(drawn.row_labels, fit.row_labels) > 0.99
    assert same_partition(bicluster(drawn.X[order]).row_labels, fit.row_labels[order])


@pytest.mark.parametrize(
    "design", [(1, 6), (1, 9), (1, 12), (2, 3), (3, 3), (4, 3), (6, 2), (5, 3), (8, 3)]
)
def test_replicate_groups_or_one_cluster(design):
    draws = [replicates(*design, seed, p=800) for seed in range(5)]
    assert sum(same_partition(bicluster(X).row_labels, truth) for X, truth in draws) >= 4


@pytest.mark.parametrize("count", [1, 3, 6])
def test_outliers_are_no_string_of_clusters(count):
    drawn = checkerboard(60, 40, 3, 2)
    drawn.X[:count] += np.random.default_rng(0).normal(0, 15, (count, 40))
    fit = bicluster(drawn.X)
    assert fit.n_clusters == (3, 3)
    assert same_partition(fit.row_labels[count:], drawn.row_labels[count:])


@pytest.mark.parametrize("seed", range(5))
def test_missing_cells_make_no_clusters(seed):
    rows, columns = np.arange(24) // 12, np.arange(16) // 8
    X = 3.0 * (rows[:, None] != columns) + np.random.default_rng(seed).normal(0, 0.5, (24, 16))
    X[0, :8] = X[1, 8:] = np.nan
    fit = bicluster(X)
    assert same_partition(fit.row_labels, rows) and same_partition(fit.column_labels, columns)


def test_a_batch_that_lacks_half_the_features_is_no_cluster():
    X, truth = cell_types(4, n=120, p=800)
    X[::2, :400] = np.nan
    assert adjusted_rand_score(truth, bicluster(X).row_labels) > 0.9


@pytest.mark.parametrize("kind", ["uneven", "heavy", "missing"])
def test_awkward_noise_has_no_clusters(kind):
    for rng in map(np.random.default_rng, range(4)):
        X = rng.standard_t(3, (100, 80)) if kind == "heavy" else rng.normal(size=(100, 80))
        X = X * rng.lognormal(0, 0.5, 80) if kind == "uneven" else X
        assert bicluster(with_holes(X, 0.2) if kind == "missing" else X).n_clusters == (1, 1)


@pytest.mark.parametrize("weights", [NEIGHBORS, PAPER])
@pytest.mark.parametrize("gamma", [None, (None, 0)])
def test_plain_weights_get_a_useful_level(weights, gamma):
    X, kinds = load_wine(return_X_y=True)
    fit = bicluster(X, gamma, transform="standardize", **weights)
    assert adjusted_rand_score(kinds, fit.row_labels) > 0.6


def test_no_partition_shapes_the_neighbors_weights():
    fit, other = (bicluster(DRAWN.X, n_clusters=k, **NEIGHBORS) for k in (2, 3))
    assert (fit.row_weights != other.row_weights).nnz == 0 and other.n_clusters == (3, 3)
    assert_optimal(fit, DRAWN.X)


@pytest.mark.parametrize("X", [DRAWN.X, cell_types(5, n=90, p=200)[0], DRAWN.X[np.arange(45) % 40]])
def test_fits_and_cuts_are_levels_of_the_linkage(X):
    fit = bicluster(X)
    for axis, name in enumerate(("rows", "columns")):
        tree = fit.linkage(name)
        assert hierarchy.is_valid_linkage(tree) and hierarchy.is_monotonic(tree)
        own = (fit.row_labels, fit.column_labels)[axis]
        assert same_partition(hierarchy.fcluster(tree, fit.gamma[axis], "distance"), own)
        for count in (None, 1, 2, 7):
            cut = fit.cut(**{name: count}) if count else fit
            labels, other = (cut.row_labels, cut.column_labels)[:: -1 if axis else 1]
            level = hierarchy.fcluster(tree, count or fit.n_clusters[axis], "maxclust")
            assert cut.converged and same_partition(labels, level)
            assert same_partition(other, (fit.column_labels, fit.row_labels)[axis])
            np.testing.assert_array_equal(cut.linkage(name), tree)


@pytest.mark.parametrize(
    "options", [{}, {"norm": 1}, {"norm": "inf"}, {"constraints": (np.ones(30), 0)}, PAPER]
)
def test_a_cut_is_the_optimum_of_a_stated_problem(options):
    X = with_holes(DRAWN.X, 0.05)
    cut = bicluster(X, **options).cut(6, 2)
    assert cut.n_clusters == (6, 2)
    assert_optimal(cut, X, constraints=options.get("constraints"))
    again = bicluster(cut.data, cut.gamma, **options | weights_of(cut))
    np.testing.assert_array_equal(again.estimate, cut.estimate)


def test_a_cut_finds_nothing_again_and_checks_its_counts(monkeypatch):
    fit = bicluster(DRAWN.X, (None, 0))
    monkeypatch.setattr("pybiadmm._automatic.pipeline.cluster_axis", None)
    assert fit.cut(rows=2).n_clusters == (2, 30)
    with pytest.raises(ValueError, match="41 row clusters"):
        fit.cut(rows=41)


def test_tied_leaves_make_a_shallow_tree():
    tree = Tree(np.arange(4096), np.zeros(4095)).linkage()
    assert len(hierarchy.dendrogram(tree, no_plot=True)["leaves"]) == 4096


def test_nested_levels_score_as_they_do_alone():
    X = make_blobs(200, 5, centers=4, cluster_std=3, random_state=0)[0]
    levels = list(hierarchy.cut_tree(hierarchy.ward(X), range(2, 12)).T.copy())
    score = Score(X, np.argsort(((X[:, None] - X) ** 2).sum(axis=2))[:, 1:9])
    np.testing.assert_allclose(list(score.of_nested(levels)), [score(one) for one in levels])


def test_a_rare_type_among_many_cells_is_no_tie():
    sizes = [*np.geomspace(700, 150, 19).astype(int), 60]
    X, truth = make_blobs(sizes, 25, centers=4 * np.eye(20, 25), cluster_std=0.4, random_state=0)
    near = nearest(X, 50)
    path = convex_path.ConvexPath(X, neighbor_weights(X, near[:, :10]))
    levels, score = list(path.levels(convex_path.least_size(len(X)))), Score(X, near)
    scores = {level.n_clusters: score.of_level(level) for level in levels}
    assert scores[19] > scores[20] - TIE
    assert adjusted_rand_score(truth, score.best(levels).labels) == 1


def test_the_quick_silhouette_is_near_scikit_learns():
    X, labels = make_blobs(200, 20, centers=4, cluster_std=4, random_state=0)
    assert Silhouette(X)(labels) == pytest.approx(silhouette_score(X, labels), abs=0.01)


@pytest.mark.parametrize(
    "name",
    ["RESOLUTION", "SILHOUETTE_WEIGHT", "MODULARITY_NEIGHBORS", "LEAST_SIZE", "CLEAR_SILHOUETTE"],
)
@pytest.mark.parametrize("factor", [0.75, 1.25])
def test_the_answer_holds_when_a_constant_moves(name, factor, monkeypatch):
    module = convex_path if name == "LEAST_SIZE" else scoring
    monkeypatch.setattr(module, name, getattr(module, name) * factor)
    X, truth = cell_types(6, n=200, p=600)
    assert adjusted_rand_score(truth, bicluster(X).row_labels) > 0.95


@pytest.mark.skipif("BIADMM_DATA" not in os.environ, reason="set BIADMM_DATA to fit real tables")
@pytest.mark.parametrize("name", ["gordon2002", "mixology_celseq2_5cl"])
def test_the_command_finds_known_groups_in_raw_tables(name, tmp_path):
    file = np.load(Path(os.environ["BIADMM_DATA"], "labelled", f"{name}.npz"))
    table = pd.DataFrame(file["raw"]).rename(index="S{}".format, columns="G{}".format)
    table.to_csv(tmp_path / "t.csv", index_label="sample")
    assert main([str(tmp_path / "t.csv"), "-o", str(tmp_path)]) == 0
    found = pd.read_csv(tmp_path / "row_clusters.csv").cluster
    assert adjusted_rand_score(file["y"], found) > 0.95


PLAIN = [NEIGHBORS, PAPER, weights_of(bicluster(DRAWN.X, 1, **PAPER))]


@pytest.mark.parametrize("weights", PLAIN)
def test_the_hierarchy_of_a_plain_fit_is_its_own_path(weights, tmp_path):
    X = cell_types(5, n=40, p=30)[0]
    fit, kept = bicluster(X, n_clusters=(4, 3), **weights), 0
    assert "from the convex problem" in fit.summary()
    assert fit.cut(*fit.n_clusters).objective == fit.objective
    for axis, name in enumerate(("rows", "columns")):
        tree, own = fit.linkage(name), (fit.row_labels, fit.column_labels)[axis]
        assert hierarchy.is_valid_linkage(tree) and hierarchy.is_monotonic(tree)
        assert same_partition(hierarchy.fcluster(tree, fit.gamma[axis], "distance"), own)
        for count in (1, 2, 6, 9):
            cut = fit.cut(**{name: count})
            labels = (cut.row_labels, cut.column_labels)[axis]
            assert cut.converged and same_partition(
                labels, hierarchy.fcluster(tree, count, "maxclust")
            )
            same = (cut.row_weights != fit.row_weights).nnz == 0
            assert same != ("weights were built" in repr(cut))
            kept += same
    assert kept >= 2
    cut.save(tmp_path / "fit")
    np.testing.assert_array_equal(load(tmp_path / "fit").linkage("rows"), fit.linkage("rows"))


def test_heights_are_the_gammas_of_a_closed_form():
    """Two points with one edge fuse at half their distance over its weight."""
    weights = np.zeros((4, 4))
    weights[[0, 1, 2, 3], [1, 0, 3, 2]] = 1.0
    fit = bicluster([[0.0], [2.0], [100.0], [140.0]], 0.01, row_weights=weights)
    heights = fit.linkage("rows")[:, 2]
    assert 1 <= heights[0] <= 2 and 20 <= heights[1] <= 40 and heights[2] > heights[1]


def test_support_refits_the_problem_that_was_fitted():
    """Weights that tie arbitrary halves give those halves again, whatever the data say."""
    halves = np.arange(40) % 2
    weights = (halves[:, None] == halves) * 1.0
    fit = bicluster(DRAWN.X, (1e3, 0), row_weights=weights)
    assert same_partition(fit.row_labels, halves) and fit.support(3).jaccard.min() == 1
    assert bicluster(DRAWN.X, **NEIGHBORS).support(3).jaccard.min() > 0.9


def test_neighbors_give_counts_that_can_be_read():
    X, truth = replicates(3, 10, p=1500)
    fit = bicluster(X, transform="auto", **NEIGHBORS)
    assert same_partition(fit.row_labels, truth) and 1 < fit.n_clusters[1] <= 60 and fit.converged
    again = bicluster(fit.data, fit.gamma, **weights_of(fit))
    np.testing.assert_array_equal(again.estimate, fit.estimate)


def test_the_default_criterion_has_its_own_name_and_its_old_one():
    fit, old = bicluster(DRAWN.X), bicluster(DRAWN.X, tuning="bic")
    assert fit.criterion == old.criterion == "structure" and fit.objective == old.objective
    assert "chosen by structure" in fit.summary() and "a refit of the table" in fit.summary()
