"""The joint fit: one two-way problem on the normalised table decides both axes."""

import pickle
from types import SimpleNamespace

import matplotlib
import numpy as np
import pandas as pd
import pytest
from reference import RECORDED, objective, optimum, recorded, same_partition, with_holes
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score

import pybiadmm
from benchmarks import scores
from pybiadmm import HoldOut, KnownLabels, Stability, TreeWeights, bicluster, bicluster_path
from pybiadmm._automatic import pipeline
from pybiadmm._base.labels import adjusted_rand
from pybiadmm.simulate import checkerboard, compositions

matplotlib.use("Agg")


def study(n=36, p=90, seed=0):
    """Counts with three groups, each of which raises a module. Baselines differ a hundredfold."""
    rng = np.random.default_rng(seed)
    groups, modules = np.arange(n) % 3, np.minimum(np.arange(p) // (p // 4), 3)
    means = np.exp(rng.uniform(2.5, 7, p) + 1.5 * (groups[:, None] == modules))
    counts = rng.poisson(means * rng.gamma(20, 1 / 20, (n, p)) * rng.uniform(0.6, 1.6, (n, 1)))
    return pd.DataFrame(counts).add_prefix("g").rename(index="s{}".format), groups, modules


TABLE, GROUPS, MODULES = study()
RAISED = MODULES < 3


@pytest.fixture(scope="module")
def fit():
    return bicluster(TABLE, joint=True)


def finds_the_design(fit):
    return same_partition(fit.row_labels, GROUPS) and (
        adjusted_rand_score(fit.column_labels[RAISED], MODULES[RAISED]) > 0.9
    )


def equal_to_neighbours(lines, weights, within):
    return connected_components((cdist(lines, lines, "chebyshev") < within) & (weights > 0))[1]


@pytest.mark.parametrize(
    "options",
    [{}, {"norm": 1}, {"norm": "inf"}, {"holes": 0.1}, {"compositional": True}],
    ids=str,
)
def test_cvxpy_reaches_the_same_optimum_and_labels(options):
    options = dict(options)
    X = with_holes(study(21, 32)[0].to_numpy(float), options.pop("holes", 0))
    fit = bicluster(X, joint=True, tol=1e-10, **options)
    problem = fit.problem("both")
    stated = SimpleNamespace(**problem._asdict(), norm=fit.norm, sparsity=0, compositional=False)
    best = optimum(stated, problem.data, problem.constraints, problem.nonnegative)
    assert min(problem.gamma) > 0 and min(fit.n_clusters) > 1 and problem.gap <= 1e-10
    assert objective(stated, problem.data, best) == pytest.approx(fit.objective, rel=1e-7)
    np.testing.assert_allclose(problem.estimate, best, atol=1e-4)
    graphs = problem.row_weights.toarray(), problem.column_weights.toarray()
    for lines, weights, labels in zip((best, best.T), graphs, problem.labels, strict=True):
        assert same_partition(equal_to_neighbours(lines, weights, 2e-5), labels)


def test_the_solution_decides_the_clusters(fit):
    problem = fit.problem("both")
    assert finds_the_design(fit) and fit.converged and problem.gamma == fit.gamma
    for labels, members, fused in zip(
        (fit.row_labels, fit.column_labels), problem.members, problem.labels, strict=True
    ):
        large = np.bincount(fused)[fused] >= 8
        kept = large & RAISED[members] if len(labels) == len(RAISED) else large
        assert kept.sum() > 30 and same_partition(labels[members][kept], fused[kept])
    assert scores.explained(problem.data, problem.estimate, GROUPS[problem.members[0]]) > 0.6
    assert scores.explained(fit.data, fit.estimate, GROUPS) > 0.5


@pytest.mark.parametrize("compositional", [False, True])
def test_its_problem_can_be_passed_back(compositional):
    problem = bicluster(TABLE, joint=True, compositional=compositional).problem("both")
    names = "gamma", "row_weights", "column_weights", "constraints", "nonnegative"
    again = bicluster(problem.data, **{name: getattr(problem, name) for name in names})
    np.testing.assert_allclose(again.estimate, problem.estimate, atol=1e-3)
    assert same_partition(again.row_labels, problem.labels[0])


def test_its_gammas_give_it_again_and_a_path_has_it(fit):
    path = bicluster_path(TABLE, joint=True, n_gammas=8)
    assert path[0].n_clusters[0] == len(TABLE) and path[-1].n_clusters == (1, 1)
    assert fit.gamma in map(tuple, path.gammas)
    for gamma, expected in [(fit.gamma, fit), (path.gammas[3], path[3])]:
        again = bicluster(TABLE, gamma, joint=True)
        assert again.labels_frame().equals(expected.labels_frame())
        np.testing.assert_allclose(again.estimate, expected.estimate)


def test_the_default_clusters_are_never_computed(monkeypatch):
    monkeypatch.setattr(pipeline, "cluster_axis", None)
    with pytest.raises(TypeError):
        bicluster(TABLE)
    assert finds_the_design(bicluster(TABLE, joint=True))
    drawn = checkerboard(40, 30, (4, 3), 2)
    assert bicluster(drawn.X, weights="paper", tuning=HoldOut(repeats=2)).n_clusters == (4, 3)


def test_labels_do_not_depend_on_order_units_threads_or_tol(fit):
    rng = np.random.default_rng(1)
    rows, columns = (rng.permutation(size) for size in TABLE.shape)
    other = bicluster(TABLE.iloc[rows, columns], joint=True, n_jobs=1, tol=1e-9)
    assert same_partition(other.row_labels, fit.row_labels[rows]) and other.gap <= 1e-9
    assert same_partition(other.column_labels, fit.column_labels[columns])
    logs = np.log1p(TABLE)
    first, second = (bicluster(logs * unit, joint=True) for unit in (1, 7.3))
    assert first.labels_frame().equals(second.labels_frame())
    np.testing.assert_allclose(second.estimate, 7.3 * first.estimate, rtol=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"solver": "admm"},
        {"tuning": HoldOut(repeats=2)},
        {"tuning": Stability(4)},
        {"tuning": KnownLabels(study(seed=1)[0], GROUPS, MODULES)},
        {"weights": "neighbors"},
        {"norm": 1},
    ],
    ids=lambda options: str(options)[:30],
)
def test_options_apply_to_it(options):
    assert finds_the_design(bicluster(TABLE, joint=True, **options))


def test_counts_and_gammas_decide_its_clusters(fit):
    assert bicluster(TABLE, joint=True, n_clusters=(2, None)).n_clusters[0] == 2
    assert bicluster(TABLE, (1e12, fit.gamma[1]), joint=True).n_clusters[0] == 1
    assert bicluster(TABLE, (0, fit.gamma[1]), joint=True).n_clusters[0] > 30
    assert fit.cut(rows=2).n_clusters[0] == 2


def test_a_batch_is_taken_out_of_its_problem():
    batch = pd.Series(np.arange(len(TABLE)) // 18, TABLE.index).map("b{}".format)
    shifts = np.exp(np.random.default_rng(2).normal(0, 1.2, TABLE.shape[1]))
    X = (TABLE * np.where((batch == "b1").to_numpy()[:, None], shifts, 1)).round()
    assert not same_partition(bicluster(X, joint=True).row_labels, GROUPS)
    assert finds_the_design(bicluster(X, joint=True, adjust=batch))


def test_a_tree_gives_its_weights():
    clades = [",".join(f"{name}:1" for name in TABLE.columns[MODULES == m]) for m in range(4)]
    tree = TreeWeights("(" + ",".join(f"({tips}):9" for tips in clades) + ");")
    fit = bicluster(TABLE, joint=True, compositional=True, column_weights=tree)
    problem = fit.problem("both")
    ends = MODULES[problem.members[1]][np.array(problem.column_weights.nonzero())]
    assert np.mean(ends[0] == ends[1]) > 0.95 and finds_the_design(fit)


def test_taxa_are_grouped_by_pattern_and_not_by_abundance():
    fit = bicluster(TABLE, joint=True, compositional=True)
    assert finds_the_design(fit) and fit.estimate.min(axis=None) >= 0
    np.testing.assert_allclose(fit.estimate.sum(axis=1), 1, atol=1e-9)
    assert scores.explained(fit.data, fit.estimate, GROUPS) > 0.4


@pytest.mark.parametrize("joint", [False, True])
def test_the_papers_compositions_are_recovered(joint):
    found = []
    for seed in range(40):
        drawn = compositions(dispersion=0.025, random_state=seed)
        fit = bicluster(drawn.X, compositional=True, joint=joint)
        found.append(adjusted_rand(drawn[1:3], [fit.row_labels, fit.column_labels]))
    assert np.mean(found) >= 0.85


def test_a_checkerboard_is_recovered_and_noise_is_one_block():
    drawn = checkerboard(60, 50, (4, 5), 3)
    fit = bicluster(drawn.X, joint=True)
    assert adjusted_rand(drawn[1:3], [fit.row_labels, fit.column_labels]) == 1
    noise = np.random.default_rng(0).normal(size=(60, 200))
    for X in (noise, noise + np.arange(200)):
        fit = bicluster(X, joint=True)
        assert fit.n_clusters[0] == 1 and fit.module_scores().shape[1] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sparsity": "auto"}, "sparsity"),
        ({"constraints": (np.ones(90), 1.0)}, "constraints"),
        ({"nonnegative": True}, "nonnegative"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(ValueError, match=f"joint.*{message}|{message}.*joint"):
        bicluster(TABLE, joint=True, **options)


def test_too_many_samples_are_refused_and_the_default_is_named():
    X = sparse.random(12_001, 50, 0.2, "csr", random_state=0)
    with pytest.raises(ValueError, match=r"12,000.*default"):
        bicluster(X, joint=True)


def test_every_method_of_a_fit_works(fit, tmp_path):
    assert same_partition(fit.predict(study()[0] * 2), GROUPS)
    assert (MODULES[fit.markers(top=3).feature.str[1:].astype(int)] < 3).all()
    assert len(fit.modules()) == TABLE.shape[1] and fit.levels().n_clusters[0] == 3
    assert fit.support(3).jaccard.min() > 0.9 and len(fit.linkage("columns")) == 89
    assert "one two-way convex problem" in fit.summary() and "two-way" in fit.methods()
    assert "estimate" in " ".join(
        text.get_text() for text in fit.plot().findobj(matplotlib.text.Text)
    )
    fit.report(tmp_path / "report.html")
    assert "one two-way convex problem" in (tmp_path / "report.html").read_text()
    estimator = pybiadmm.ConvexBiclustering(joint=True).fit(TABLE)
    assert np.array_equal(estimator.row_labels_, fit.row_labels)


def test_it_is_saved_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.npz")
    for other in (pybiadmm.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        assert other.summary() == fit.summary() and other.estimate.equals(fit.estimate)
        np.testing.assert_array_equal(other.problem("both").data, fit.problem("both").data)
        assert other.cut(rows=2).labels_frame().equals(fit.cut(rows=2).labels_frame())


def test_format_5_opens():
    fit, expected = pybiadmm.load(RECORDED / "fit-v5.npz"), recorded("fit-v5.json")
    assert [fit.row_labels.tolist(), fit.column_labels.tolist()] == expected["labels"]
    np.testing.assert_allclose(fit.estimate.iloc[0], expected["first row"])
    assert list(fit.problem("both").gamma) == expected["gamma"]
