import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import pybiadmm


@pytest.fixture(scope="module")
def table():
    X = pybiadmm.simulate.checkerboard(n_clusters=(3, 3), sigma=2, random_state=0).X
    return pd.DataFrame(X).add_prefix("g").add_prefix("s", axis=0)


@pytest.fixture(scope="module")
def fit(table):
    return pybiadmm.bicluster(table, transform="standardize")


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


def test_figures_keep_real_text_and_warn_of_missing_glyphs(fit, table, tmp_path):
    fit.plot(scale="features").savefig(tmp_path / "map.svg")
    assert ">g1</text>" in (tmp_path / "map.svg").read_text()
    with pytest.warns(UserWarning, match="No installed font"):
        pybiadmm.bicluster(table.add_prefix("\U0010abcd")).plot()
