"""The paper's own calls: its weights, its algorithm, its criteria and its figure."""

import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from reference import same_partition
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pybiadmm import HoldOut, PaperWeights, Stability, bicluster, bicluster_path, plot
from pybiadmm._base.neighbors import nearest
from pybiadmm._solvers.admm import bi_admm
from pybiadmm._solvers.dual import solver as dual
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
    figure = plot.snapshots(path, row_annotations=pd.Series(DRAWN.row_labels, name="arm").map(str))
    panels = [axes for axes in figure.axes if axes.images[0].get_array().shape == X.T.shape]
    names = [label.get_text() for label in panels[-1].get_yticklabels()]
    assert len(panels) == 4 and sorted(names) == sorted(X)
    for axes, fit in zip(panels, path, strict=True):
        drawn = np.sort(np.asarray(axes.images[0].get_array()).T, axis=0)
        np.testing.assert_allclose(drawn, np.sort(fit.estimate[names], axis=0))
    texts = {text.get_text() for text in figure.findobj(matplotlib.text.Text)}
    assert {"arm", "estimated value"} <= texts
    pyplot.close("all")


def gut(seed=0):
    """A few dominant taxa and many rare ones, of which a drug raises some and lowers others."""
    rng = np.random.default_rng(seed)
    treated, sign = np.arange(60) % 2, np.arange(40) % 2 * 2 - 1
    means = np.geomspace(3e4, 20, 40) * np.exp(np.outer(treated, sign))
    return rng.poisson(means * rng.gamma(10, 0.1, means.shape))


def test_a_fit_that_sorts_by_abundance_is_warned_of_and_its_scale_is_stated():
    options = {"weights": "paper", "tuning": Stability(4), "solver": "admm"}
    with pytest.warns(UserWarning, match="sorted by abundance.*joint=True"):
        fit = bicluster(gut(), compositional=True, **options)
    assert "solved on the proportions" in repr(fit) and "cube roots" not in repr(fit)
    for words in ("on the proportions", "biC-ADMM", "stability selection", "4 pairs of bootstrap"):
        assert words in fit.methods()


def test_a_cluster_of_all_rare_taxa_is_warned_of_even_if_most_of_them_fall_together():
    X = gut()[:, [0, 2, *range(5, 40, 2), 38]]
    with pytest.warns(UserWarning, match="sorted by abundance"):
        bicluster(X, compositional=True, weights="paper", n_clusters=(2, 4))


def test_one_cluster_of_plain_groups_is_warned_of():
    with pytest.warns(UserWarning, match="holds all 60 samples, where the default finds .*joint"):
        fit = bicluster(gut(), (1e12, 0), weights=PaperWeights(m=40))
    assert "solved on the values as given" in repr(fit)


def test_an_estimate_without_contrast_is_warned_of():
    X, weights = checkerboard(40, 60, (2, 4), 1).X + 50, PaperWeights(m=39)
    path = bicluster_path(X, weights=weights, column_gamma=0, n_gammas=3)
    low, high = 0.0, path.gammas[-1, 0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in range(20):
            middle = (low + high) / 2
            fused = bicluster(X, (middle, 0), weights=weights).n_clusters[0] == 1
            low, high = (low, middle) if fused else (middle, high)
    with pytest.warns(UserWarning, match="keeps 0.*of the contrast.*joint=True"):
        bicluster(X, (0.995 * low, 0), weights=weights)


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_checkerboards_get_no_warning(seed):
    X = checkerboard(50, 40, (4, 4), 4, random_state=seed).X
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for offset in (0, 100):
            bicluster(X + offset, weights="paper")


@pytest.mark.filterwarnings("ignore:.*little use", "ignore:.*gamma")
@pytest.mark.parametrize("tuning", [HoldOut(), Stability(6)], ids=["holdout", "stability"])
def test_the_fit_is_the_candidate_that_was_scored(tuning):
    fit = bicluster(np.log1p(gut(1)), weights="paper", tuning=tuning)
    table = fit.tuning.dropna(subset="score")
    (chosen,) = table[table.chosen].itertuples()
    assert (chosen.row_clusters, chosen.column_clusters) == fit.n_clusters
    assert table.repeats.nunique() == 1


def test_an_axis_keeps_its_own_weights():
    chain = np.eye(30, k=1) + np.eye(30, k=-1)
    fit = bicluster(DRAWN.X, 1, weights="paper", column_weights=chain)
    paper = bicluster(DRAWN.X, 1, weights="paper")
    np.testing.assert_array_equal(fit.column_weights.toarray(), chain)
    np.testing.assert_array_equal(fit.row_weights.toarray(), paper.row_weights.toarray())


def test_a_note_says_when_the_counts_depend_on_tol():
    X = checkerboard(40, 30, (4, 3), 6, random_state=0).X
    loose, tight = (bicluster(X, 4614, weights="paper", tol=tol) for tol in (1e-4, 1e-9))
    assert loose.n_clusters != tight.n_clusters
    assert any("their numbers depend on tol" in note for note in loose.notes)
    assert not any("tol" in note for note in bicluster(X, 1500, weights="paper", tol=1e-4).notes)


def test_copies_of_a_feature_keep_the_neighbours_that_a_plain_search_gives():
    rng = np.random.default_rng(0)
    points = rng.poisson(np.exp(rng.normal(-1, 2, (5000, 1))), (5000, 4)).astype(float)
    found = KDTree(points).query(points, 6)[1]
    expected = [[j for j in near if j != i][:5] for i, near in enumerate(found)]
    np.testing.assert_array_equal(nearest(points, 5), expected)
