"""The paper's own calls: its weights, its algorithm, its criteria and its figure."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from reference import same_partition
from scipy.spatial.distance import cdist

from pybiadmm import HoldOut, PaperWeights, Stability, bicluster, bicluster_path, plot
from pybiadmm._solvers import bi_admm, dual
from pybiadmm.simulate import checkerboard, compositions

matplotlib.use("Agg")
DRAWN = checkerboard(40, 30, (4, 3), 2)


@pytest.mark.parametrize(("m", "phi"), [(2, 0.5), (9, 0.5), (5, 3000.0)])
def test_the_weights_follow_the_formula(m, phi):
    fit = bicluster(DRAWN.X, 0, weights=PaperWeights(m, phi))
    X = (DRAWN.X - DRAWN.X.mean()) / np.linalg.norm(DRAWN.X - DRAWN.X.mean())
    for lines, found in ((X, fit.row_weights), (X.T, fit.column_weights)):
        squares, p = cdist(lines, lines, "sqeuclidean"), lines.shape[1]
        ranks = squares.argsort(axis=1).argsort(axis=1)
        near = (ranks >= 1) & (ranks <= m)
        expected = (near | near.T) * np.exp(-phi * squares / p)
        np.testing.assert_allclose(found.toarray(), 2 * expected / expected.sum() / p**0.5)


@pytest.mark.parametrize("options", [{"solver": "admm"}, {"nu": 2.0}])
def test_admm_is_what_runs_when_it_is_asked_for(options, monkeypatch):
    expected, steps, advance = (
        bicluster(DRAWN.X, 3000, weights="paper"),
        [],
        bi_admm.AdmmSolver.advance,
    )

    def counted(self, *args):
        steps.append(found := advance(self, *args))
        return found

    monkeypatch.setattr(bi_admm.AdmmSolver, "advance", counted)
    monkeypatch.setattr(dual.DualSolver, "advance", None)
    fit = bicluster(DRAWN.X, 3000, weights="paper", **options)
    assert sum(taken for taken, _ in steps) == fit.n_iter > 5
    assert fit.objective == pytest.approx(expected.objective, rel=2e-6)


@pytest.mark.parametrize("tuning", [HoldOut(repeats=3), Stability(8)])
@pytest.mark.parametrize("seed", range(2))
def test_its_criteria_find_the_blocks(tuning, seed):
    drawn = checkerboard(40, 30, (4, 3), 2, random_state=seed)
    fit = bicluster(drawn.X, weights="paper", tuning=tuning)
    assert same_partition(fit.row_labels, drawn.row_labels)
    assert same_partition(fit.column_labels, drawn.column_labels)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": [10, 100]}, r"each on its own.*begin to fuse near gamma = 1\.\de\+03"),
        ({"grid": [1e6, 1e7], "tuning": HoldOut(repeats=2)}, "least that was tried|greatest that"),
    ],
)
def test_a_doubtful_choice_is_warned_of(options, message):
    with pytest.warns(UserWarning, match=message):
        bicluster(DRAWN.X, weights="paper", **options)


def test_noise_has_no_stable_clusters():
    X = np.random.default_rng(0).normal(size=(30, 20))
    with pytest.warns(UserWarning, match="has no support"):
        bicluster(X, weights="paper", tuning=Stability(6))


def test_stability_does_not_reward_one_cluster_with_singletons():
    X = compositions(40).X
    path = bicluster_path(X, weights="paper", compositional=True, row_gamma=0, n_gammas=30)
    lopsided = [
        fit.gamma
        for fit in path
        if fit.n_clusters[1] > 1 == (np.bincount(fit.column_labels) > 1).sum()
    ]
    with pytest.warns(UserWarning):
        fit = bicluster(
            X, weights="paper", compositional=True, tuning=Stability(4, "columns"), grid=lopsided
        )
    assert lopsided and not fit.tuning.score.any()


def test_each_snapshot_is_its_own_fit_and_features_are_named():
    X = pd.DataFrame(DRAWN.X).add_prefix("gene")
    path = bicluster_path(X, [(a, b) for a in (0, 1e4) for b in (0, 1e4)], weights="paper")
    panels = [axes for axes in plot.snapshots(path).axes if axes.images]
    names = [label.get_text() for label in panels[-1].get_xticklabels()]
    assert len(panels) == 4 and sorted(names) == sorted(X)
    for axes, fit in zip(panels, path, strict=True):
        drawn = np.sort(np.asarray(axes.images[0].get_array()), axis=0)
        np.testing.assert_allclose(drawn, np.sort(fit.estimate[names], axis=0))
    pyplot.close("all")
