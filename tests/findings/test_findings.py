import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import pybiadmm
from benchmarks import error_rates, simulated_tables


@pytest.fixture(scope="module")
def table():
    X = pybiadmm.simulate.checkerboard(n_clusters=(3, 3), sigma=2, random_state=0).X
    return pd.DataFrame(X).add_prefix("g").add_prefix("s", axis=0)


@pytest.fixture(scope="module")
def fit(table):
    return pybiadmm.bicluster(table, transform="standardize")


def test_normalized_is_the_view_with_its_gaps():
    logs = pd.DataFrame(np.random.default_rng(0).normal(8, 1, (20, 60))).add_prefix("g")
    assert pybiadmm.bicluster(logs).normalized().equals(logs)
    np.testing.assert_allclose(
        pybiadmm.bicluster(logs).normalized(z=True), (logs - logs.mean()) / logs.std(ddof=0)
    )
    logs.iloc[0, 0] = np.nan
    assert pybiadmm.bicluster(logs).normalized().isna().equals(logs.isna())


def test_markers_match_independent_formulas(fit):
    markers = fit.markers(top=3)
    assert len(markers) == 3 * fit.n_clusters[0]
    for line in markers.itertuples():
        inside, values = fit.row_labels == line.cluster, fit.data[line.feature].to_numpy()
        own, other = values[inside], values[~inside]
        pooled = (len(own) * own.var() + len(other) * other.var()) / (len(values) - 2)
        assert line.auc == pytest.approx(roc_auc_score(inside, values))
        assert line.effect == pytest.approx((own.mean() - other.mean()) / np.sqrt(pooled))


def test_support_is_high_for_true_clusters_and_low_for_cut_noise(fit):
    noise = pybiadmm.bicluster(np.random.default_rng(0).normal(size=(80, 60)), n_clusters=(4, 2))
    assert fit.support(10).jaccard.min() > 0.9
    assert noise.support(10).jaccard.mean() < 0.6


def test_unrelated_metadata_reject_at_the_nominal_rate(fit, table):
    rng, shape = np.random.default_rng(0), (len(table), 150)
    for values in rng.normal(size=shape), rng.choice(list("abc"), shape):
        found = fit.compare(pd.DataFrame(values, table.index))
        assert 0.005 < (found.p_value < 0.05).mean() < 0.11


def test_metadata_are_matched_by_name(fit, table):
    metadata = pd.DataFrame({"group": fit.row_labels.astype(str)}, table.index).iloc[::-1]
    assert fit.compare(metadata).effect[0] == pytest.approx(1)


def test_predict_transforms_and_matches_features_after_load(fit, table, tmp_path):
    fit.save(tmp_path / "fit.npz")
    found = pybiadmm.load(tmp_path / "fit.npz").predict(table.iloc[:7, ::-1])
    np.testing.assert_array_equal(found, fit.row_labels[:7])


def test_the_estimator_predicts_its_own_labels(table):
    model = pybiadmm.ConvexBiclustering().fit(table)
    np.testing.assert_array_equal(model.predict(table), model.row_labels_)


@pytest.mark.parametrize(("kind", "text"), [("panels", ">g1</text>"), ("modules", ">C0 (n = ")])
def test_figures_keep_real_text_and_warn_of_missing_glyphs(kind, text, fit, table, tmp_path):
    fit.plot(scale="features", kind=kind).savefig(tmp_path / "map.svg")
    assert text in (tmp_path / "map.svg").read_text()
    with pytest.warns(UserWarning, match="No installed font"):
        pybiadmm.bicluster(table.add_prefix("\U0010abcd")).plot(kind=kind)


def sisters(seed=0):
    """Two close groups and a far one. The first 30 genes mark both sisters, and ten mark each."""
    rng, labels = np.random.default_rng(seed), np.arange(24) // 8
    logs = rng.normal(4, 1.3, 600) + rng.normal(0, 0.2, (24, 600))
    logs[:16, :30] += 3
    for k in (0, 1):
        logs[labels == k, 30 + 10 * k : 40 + 10 * k] += 1.5
    return logs, labels, rng


def test_sister_clusters_have_markers_of_their_own():
    logs, _, rng = sisters()
    found = pybiadmm.bicluster(rng.poisson(np.exp(logs)), n_clusters=(3, None)).markers(8)
    for k in (0, 1):
        own = found[found.cluster == k]
        assert set(own.feature) <= set(range(30 + 10 * k, 40 + 10 * k))
        assert own.log2_fold_change.mean() == pytest.approx(1.5 / np.log(2), abs=0.35)
        assert (own.effect_nearest > 3).all()


def test_markers_follow_neither_depth_nor_a_few_reads_nor_a_few_observed_cells():
    logs, labels, rng = sisters()
    X = rng.poisson(np.exp(logs) * (1 + 4 * (labels == 2))[:, None]).astype(float)
    X[:, 500:550] = (labels == 0)[:, None]  # one read in each member, and none elsewhere
    X[:, 550:] = np.nan
    X[[0, 1, 8, 16], 550:] = [[300], [300], [100], [500]]
    found = pybiadmm.bicluster(X, n_clusters=(3, None)).markers(5)
    assert (found.feature < 50).all() and np.isfinite(found.effect).all()
    every = pybiadmm.bicluster(X, n_clusters=(3, None)).markers(None)
    own = every[every.cluster == 0]
    assert own.seen_inside[500] == 1 and own.seen_outside[500] == 0 and own.seen_inside[550] == 0.25


@pytest.mark.skipif(sys.platform == "win32", reason="the tests for Windows have no R")
def test_markers_are_among_limma_vooms_best():
    X, groups = simulated_tables.replicates(2, 3, p=6000)
    statistic = error_rates.voom(X, groups)
    assert statistic is not None, "edgeR is missing; run scripts/install-r.sh"
    assert error_rates.agreement(pybiadmm.bicluster(X).markers(), statistic) >= 0.9


@pytest.mark.parametrize("kind", error_rates.KINDS[:4])
def test_slices_of_a_continuum_are_not_distinct(kind):
    draws = (error_rates.continuum(kind, 90, seed, p=60) for seed in range(10))
    fits = (pybiadmm.bicluster(X, n_clusters=(3, None)) for X in draws)
    assert sum(fit.support(1).distinct.any() for fit in fits) <= 1


def test_groups_are_distinct_and_singletons_are_not(table):
    fit = pybiadmm.bicluster(table)
    assert fit.support(1).distinct.all() and fit.support(1, axis="columns").distinct.all()
    alone = pybiadmm.bicluster(np.random.default_rng(0).normal(size=(30, 40)), 0).support(3)
    assert alone.jaccard.isna().all() and not alone.distinct.any()


@pytest.mark.parametrize("reset", [True, False])
def test_a_shuffled_frame_is_matched_by_its_column_of_ids(reset, fit, table):
    frame = pd.DataFrame({"group": fit.row_labels.astype(str), "who": table.index}).sample(frac=1)
    found = fit.compare(frame.reset_index(drop=True) if reset else frame)
    assert list(found.variable) == ["group"] and found.effect[0] == pytest.approx(1)
    polars = pytest.importorskip("polars")
    assert fit.compare(polars.DataFrame(frame.to_dict("list"))).effect[0] == pytest.approx(1)


def test_categories_stay_categories_through_files_and_saved_fits(table, tmp_path):
    anndata, codes = pytest.importorskip("anndata"), 3 + 7 * (np.arange(len(table)) % 8)
    obs = pd.DataFrame({"leiden": pd.Categorical(codes.astype(str)), "age": codes}, table.index)
    anndata.AnnData(table, obs).write_h5ad(tmp_path / "a.h5ad")
    pybiadmm.bicluster(pybiadmm.read_table(tmp_path / "a.h5ad")).save(tmp_path / "fit")
    found = pybiadmm.load(tmp_path / "fit").compare()
    assert list(found.kind) == ["categorical", "numeric"]
    assert "whole" not in found.assumed[0] and "are measurements" in found.assumed[1]


def test_a_named_subject_restores_the_nominal_rate(fit):
    rng, rows = np.random.default_rng(0), fit.row_labels
    subjects = rows * 100 + pd.Series(rows).groupby(rows).cumcount().to_numpy() // 5
    codes = np.unique(subjects, return_inverse=True)[1]
    traits = pd.DataFrame(rng.normal(size=(codes.max() + 1, 60))[codes])
    traits = pd.concat([traits.iloc[:, :30], traits.iloc[:, 30:] > 0], axis=1)
    naive, found = fit.compare(traits), fit.compare(traits, subject=subjects)
    assert (naive.p_value < 0.05).mean() > 0.3 and (found.p_value < 0.05).mean() < 0.12
    assert "independent" in naive.assumed[0] and "between" in found.assumed[0]
    paired = pd.DataFrame({"real": rows.astype(str), "mouse": np.arange(len(rows)) % 10})
    found = fit.compare(paired, subject="mouse")
    # Ten subjects allow 2 ** 9 changes of sign, so that p cannot be much below 0.002.
    assert found.p_value[0] < 0.01 and "within 10 subjects" in found.assumed[0]


def test_an_absent_taxon_is_a_zero_and_one_sample_will_do():
    X = pd.DataFrame(simulated_tables.replicates(3, 6, p=300)[0]).add_prefix("t")
    fit, rare = pybiadmm.bicluster(X, compositional=True), X.sum().nsmallest(5).index
    lacking = fit.predict(X.drop(columns=rare), details=True)
    assert lacking.equals(fit.predict(X.assign(**dict.fromkeys(rare, 0)), details=True))
    assert list(lacking.cluster) == list(fit.row_labels)
    assert list(fit.predict(X.iloc[7, ::-1])) == list(fit.predict(list(X.iloc[7]))) == [1]


@pytest.mark.parametrize("transform", [None, "auto", ["depth", "log"]])
def test_samples_of_an_unseen_type_are_unlike_every_cluster(transform):
    X, truth = simulated_tables.replicates(4, 16, p=500)
    known = (truth < 3) & (np.arange(64) % 4 > 0)
    fit = pybiadmm.bicluster(X[known], transform=transform)
    with pytest.warns(UserWarning, match="unlike every cluster"):
        found = fit.predict(X[~known], details=True)
    new, old = (found[(truth[~known] == 3) == side] for side in (True, False))
    assert new.unlike.mean() > 0.9 and old.unlike.mean() < 0.1
    assert old.distance.median() == pytest.approx(1, abs=0.15)
