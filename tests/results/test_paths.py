import numpy as np
import pytest
from reference import PAPER, same_partition, weights_of
from scipy.cluster import hierarchy

import pybiadmm
from pybiadmm import bicluster, bicluster_path
from pybiadmm._results.path import linkage_of
from pybiadmm.simulate import checkerboard

DRAWN = checkerboard(40, 30, (4, 3), 2)


@pytest.mark.parametrize("options", [{}, {"norm": 1}, {"solver": "admm"}])
def test_automatic_path_runs_from_no_fusion_to_full(options):
    path = bicluster_path(DRAWN.X, **options)
    assert len(path) == 20 and len(path[5:8]) == 3
    assert (path[0].n_clusters, path[-1].n_clusters) == ((40, 30), (1, 1))
    for fit in path[::3]:
        cold = bicluster(DRAWN.X, fit.gamma, **weights_of(fit), **options)
        assert fit.objective == pytest.approx(cold.objective, rel=1e-6)
    for axis, truth in zip(("rows", "columns"), DRAWN[1:3], strict=True):
        tree = path.linkage(axis)
        assert hierarchy.is_valid_linkage(tree) and hierarchy.is_monotonic(tree)
        assert same_partition(hierarchy.fcluster(tree, truth.max() + 1, "maxclust"), truth)


def test_falling_gammas_start_warm_too():
    gammas = [3000, 300, 1000, 0, 100]
    for fit in bicluster_path(DRAWN.X, gammas, max_iter=500, **PAPER):
        assert fit.objective == pytest.approx(
            bicluster(DRAWN.X, fit.gamma, **PAPER).objective, rel=1e-6
        )


def test_one_gamma_is_held():
    path = bicluster_path(DRAWN.X, row_gamma=5, n_gammas=8)
    assert (path.to_frame().row_gamma == 5).all() and list(path.n_clusters[[0, -1], 1]) == [30, 1]
    np.testing.assert_array_equal(
        bicluster_path(DRAWN.X, [1, 2], column_gamma=0).gammas, [[1, 0], [2, 0]]
    )
    with pytest.raises(ValueError, match="2-D grid"):
        bicluster_path(DRAWN.X, [(1, 2), (2, 1)]).linkage()


def test_linkage_handles_splits_ties_and_leftovers():
    partitions = [[0, 0, 1, 2, 3], [0, 1, 2, 2, 3], [0, 0, 0, 0, 1]]
    tree = linkage_of(list(np.array(partitions)), [1.0, 2.0, 3.0], np.arange(5))
    assert list(hierarchy.cophenet(tree)) == [3, 3, 3, 6, 3, 3, 6, 2, 6, 6]


def test_a_path_with_the_papers_weights_repeats_no_estimate():
    X = pybiadmm.simulate.checkerboard().X
    path = pybiadmm.bicluster_path(X, weights="paper")
    errors = [np.linalg.norm(fit.estimate - X) for fit in path]
    assert len(path) == 20 and path[-1].n_clusters == (4, 4) and errors[0] < errors[-1] / 10
    assert np.diff(errors).min() > 0.01 * errors[-1]
