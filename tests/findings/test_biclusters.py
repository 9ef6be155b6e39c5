"""Local biclusters, and the agreement of markers with modules."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from reference import RECORDED
from sklearn.metrics import adjusted_rand_score

import pybiadmm
from benchmarks import hard_cases
from pybiadmm import bicluster
from pybiadmm._cli.main import main


@pytest.fixture(scope="module")
def case():
    return hard_cases.shared_genes(1)


@pytest.fixture(scope="module")
def fit(case):
    return bicluster(case.X)


def test_the_strongest_are_the_programmes_and_shared_genes_are_in_both(case, fit):
    found = fit.biclusters()
    assert list(found) == ["samples", "features", "effect", "distinct"]
    assert found.effect.abs().is_monotonic_decreasing and found.distinct[:3].all()
    truth = {frozenset(case.X.index[case.samples[name]]) for name in case.features}
    assert set(map(frozenset, found.samples[:3])) == truth
    listings = found.features[:3].explode().value_counts()
    assert (listings[case.X.columns[case.features.sum(axis=1) == 2]] == 2).mean() > 0.85
    assert len(set(map(frozenset, found.samples))) == len(found)


def test_they_are_found_only_when_asked_for_and_whatever_the_order(case, fit):
    shuffled = bicluster(
        case.X.sample(frac=1, random_state=0).sample(frac=1, axis=1, random_state=0)
    )
    assert "_local" not in vars(shuffled)
    ours, theirs = fit.biclusters(), shuffled.biclusters()
    for name in ("samples", "features"):
        assert list(map(set, ours[name])) == list(map(set, theirs[name]))
    assert ours.distinct.equals(theirs.distinct)


def test_masks_have_the_shape_of_scikit_learn_and_count_the_features_of_x(case):
    model = pybiadmm.ConvexBiclustering(top=400).fit(case.X.to_numpy())
    found, (k, r) = model.result_.biclusters(), model.result_.n_clusters
    assert model.rows_.shape == (k * r, 60) and model.local_columns_.shape == (len(found), 800)
    assert [list(np.flatnonzero(own)) for own in model.local_rows_] == list(found.samples)
    assert [list(np.flatnonzero(own)) for own in model.local_columns_] == list(
        map(sorted, found.features)
    )


def test_features_that_a_few_samples_lack_are_listed_as_off():
    X = np.random.default_rng(0).normal(size=(60, 300))
    X[:6, :40] -= 5
    first = bicluster(X).biclusters().iloc[0]
    assert first.samples == list(range(6)) and set(first.features) >= set(range(40))
    assert first.effect < -5 and first.distinct


@pytest.mark.parametrize("n", [20, 60, 300])
def test_the_ends_of_a_gaussian_gradient_are_seldom_distinct(n):
    found = []
    for rng in map(np.random.default_rng, range(8)):
        X = rng.normal(size=(n, 4)) @ (np.arange(600) // 60 == np.arange(4)[:, None])
        found += list(bicluster(1.5 * X + rng.normal(size=X.shape)).biclusters().distinct)
    assert len(found) > 20 and np.mean(found) <= 0.15


def test_the_summary_mentions_one_that_cuts_across_and_no_other():
    assert "across the sample clusters: B0 (1" in bicluster(hard_cases.pangenome(0).X).summary()
    assert "across" not in bicluster(hard_cases.mixed_units(0).X).summary()


def test_the_figure_draws_the_strongest_or_says_that_there_are_none(fit):
    texts = [one.get_text() for one in fit.plot(kind="biclusters").findobj(Text)]
    assert set(fit.biclusters().features[0][:12]) <= set(texts)
    assert any("not its certified blocks" in text for text in texts)
    noise = bicluster(np.random.default_rng(0).normal(size=(30, 40)))
    assert noise.biclusters(masks=True)[0].shape == (0, 30)
    assert "No local biclusters" in [one.get_text() for one in noise.plot(kind="biclusters").texts]


def test_the_command_says_what_goes_with_each(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    about = case.samples[["p1"]].assign(dose=case.samples.p2 * 5 + np.linspace(0, 1, 60))
    case.X.to_csv("x.csv"), about.to_csv("m.csv")
    (tmp_path / "s.gmt").write_text("\t".join(["<third>", "", *case.X.columns[case.features.p3]]))
    flags = "--samples rows --metadata m.csv --gene-sets s.gmt --kind biclusters -o out"
    assert main(["x.csv", *flags.split()]) == 0
    listed, members = (
        pd.read_csv(f"out/{name}.csv") for name in ("biclusters", "bicluster_members")
    )
    for name, column, said in (
        ("p1", "metadata", "exactly p1 = True"),
        ("p2", "metadata", "high dose"),
        ("p3", "sets", "<third>"),
    ):
        sets = members[members.axis == "sample"].groupby("bicluster").name.agg(set)
        own = sets.index[sets == set(case.X.index[case.samples[name]])].item()
        assert listed[column][own].startswith(said)
    assert "holds &lt;third&gt;" in (tmp_path / "out/report.html").read_text()


def test_a_marker_separates_its_cluster_from_the_nearest():
    """The first cluster lacks genes that the second lacks too, and has a few fainter ones."""
    rng, group = np.random.default_rng(0), np.repeat([0, 1, 2, 3], [30, 30, 150, 150])
    rates = np.full((4, 300), 2.0)
    rates[:2, :40], rates[2:, :40] = 0.0, 9.0
    for k in range(4):
        rates[k, 40 + 12 * k : 52 + 12 * k] = 6.0
    fit = bicluster(np.log1p(rng.poisson(rates[group])), n_clusters=(4, None))
    markers = fit.markers(10)
    assert (np.sign(markers.effect) * markers.effect_nearest > 0.5).all()
    assert set(markers.feature[markers.cluster == 0]) <= set(range(40, 52))


@pytest.mark.parametrize("seed", range(3))
def test_leading_markers_are_not_background(seed):
    """A small cluster has three markers, too few for a module of their own."""
    X = (rng := np.random.default_rng(seed)).normal(size=(50, 200))
    X[:22, :50] += 3
    X[44:, 50:53] += 9
    X[44:, :50] += rng.normal(size=50)
    fit = bicluster(X)
    sure = fit.markers(3).query("auc > 0.99")
    assert {50, 51, 52} <= set(sure.feature) and not fit.modules().background[sure.feature].any()


def test_a_stated_problem_s_cluster_is_not_overruled_by_the_default():
    X = np.random.default_rng(0).normal(size=(40, 400))
    X[:20, :100] += 3
    X[::4, 100:104] += 4
    groups = np.repeat([0, 1, 2], [100, 4, 296])
    weights = (groups[:, None] == groups) - np.eye(400)
    fit = bicluster(X, (0, 10), column_weights=weights)
    assert np.array_equal(fit.column_labels, groups)
    assert np.array_equal(fit.modules().background, groups == 2)


def test_a_few_wild_fold_changes_leave_the_modules():
    table = pd.read_csv(RECORDED / "wild-fold-changes.csv", index_col=0)
    truth = table.pop("pattern")
    found = bicluster(table.T).modules()
    assert adjusted_rand_score(truth[truth > 0], found.module[truth > 0]) >= 0.9
    assert found.background[truth > 0].mean() < 0.1 < 0.9 < found.background[truth == 0].mean()
