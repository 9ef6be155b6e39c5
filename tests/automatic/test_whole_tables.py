"""Sample clusters on whole, raw tables: screening, small designs, gaps, and batches."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reference import same_partition, weights_of
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import pybiadmm
from benchmarks import simulated_tables
from pybiadmm import bicluster
from pybiadmm._prepare import top
from pybiadmm._prepare.chunks import Passes

either = pytest.mark.parametrize("transform", [None, "auto"])
DRAWS = {
    "crossed": simulated_tables.crossed,
    "few genes": simulated_tables.few_genes,
    "zeros at random": simulated_tables.proteins,
    "absent in a group": lambda seed: simulated_tables.proteins(seed, absent=True),
}


@either
@pytest.mark.parametrize("name", DRAWS)
def test_groups_are_found(name, transform):
    draws = map(DRAWS[name], range(10))
    assert (
        sum(same_partition(bicluster(X, transform=transform).row_labels, y) for X, y in draws) >= 9
    )


@either
@pytest.mark.parametrize("design", [(3, 2, 4), (2, 10, 1), (2, 4, 1)])
def test_adjusting_uncovers_the_groups_and_makes_none_up(design, transform):
    for seed in range(3):
        X, truth, batches = simulated_tables.blocked(*design, seed)
        assert same_partition(bicluster(X, transform=transform, adjust=batches).row_labels, truth)
        X, _, batches = simulated_tables.blocked(*design, seed, effect=0)
        with pytest.warns(UserWarning, match="nothing to compare"):
            assert bicluster(X, transform=transform, adjust=batches).n_clusters == (1, 1)


def test_adjusting_changes_the_data_only_under_a_transform(tmp_path):
    X, truth, batches = simulated_tables.blocked(3, 2, 4)
    np.testing.assert_array_equal(bicluster(X, adjust=batches).data, X)
    fit, logs = bicluster(X, transform="log", adjust=batches), pd.DataFrame(np.log1p(X))
    expected = logs - logs.groupby(batches).transform("mean") + logs.mean()
    np.testing.assert_allclose(fit.data, expected)
    np.testing.assert_array_equal(
        bicluster(fit.data, fit.gamma, **weights_of(fit)).estimate, fit.estimate
    )
    fit.save(tmp_path / "fit")
    loaded = pybiadmm.load(tmp_path / "fit")
    assert loaded.markers().equals(fit.markers()) and loaded.modules().equals(fit.modules())
    assert same_partition(loaded.predict(X), truth) and loaded.support(3).jaccard.min() > 0.9


def test_adjust_is_matched_by_name_or_names_an_annotation():
    X, truth, batches = simulated_tables.blocked(3, 2, 4)
    frame = pd.DataFrame(X).add_prefix("s", axis=0)
    shuffled = pd.Series(batches, frame.index, name="run").sample(frac=1, random_state=0)
    frame.attrs["samples"] = {"run": shuffled.astype(str).to_dict()}
    for adjust in (shuffled, shuffled.to_frame(), "run", ["run"]):
        fit = bicluster(frame, adjust=adjust)
        assert same_partition(fit.row_labels, truth) and "adjusted for run" in repr(fit)


@pytest.mark.parametrize(
    ("adjust", "message"),
    [
        (np.arange(8), "of its own.*nothing to compare"),
        (pd.DataFrame({"a": np.arange(8) // 2, "b": (np.arange(8) + 1) // 2 % 4}), "nothing to"),
        ([0, 0, 1, 1, 0, 0, 1, None], "no 'batch' for sample 7"),
        ("lane", "'lane', which is not among"),
        ([0, 1], "2 entries for 8"),
    ],
)
def test_bad_adjustments_are_named(adjust, message):
    with pytest.raises(ValueError, match=message):
        bicluster(simulated_tables.crossed()[0], adjust=adjust)


@pytest.mark.parametrize("shallow", [False, True])
def test_a_failed_library_is_named_and_hides_no_group(shallow):
    X, truth = simulated_tables.failed_library(shallow=shallow)
    fit = bicluster(X)
    assert "sample 0 is" in repr(fit) and same_partition(fit.row_labels[1:], truth[1:])
    assert "unlike" not in repr(bicluster(X[1:]))


def test_technical_replicates_point_to_the_broader_groups():
    X, truth = simulated_tables.technical()
    fit = bicluster(X)
    assert fit.n_clusters[0] == 12 and "a cut at 2 sample clusters" in repr(fit)
    assert same_partition((cut := fit.cut(rows=2)).row_labels, truth) and "broader" not in repr(cut)


def test_one_cluster_comes_with_its_best_weak_split():
    fit = bicluster(simulated_tables.replicates(1, 8)[0])
    assert fit.n_clusters == (1, 1) and "is weak" in repr(fit) and fit.modules().background.all()
    assert any("split is weak" in text.get_text() for text in fit.plot().texts)


def test_gaps_that_part_logged_samples_are_pointed_out():
    X = np.random.default_rng(0).normal(size=(12, 300))
    X[:6, :100] = np.nan
    with pytest.warns(UserWarning, match="pattern of missing entries separates"):
        assert bicluster(X).n_clusters[0] == 1


def test_estimated_counts_keep_their_zeros():
    X = simulated_tables.replicates(2, 6)[0]
    X[:, ::3] *= np.random.default_rng(0).uniform(0.5, 1, X[:, ::3].shape)
    X[:6, :200] = 0
    assert "not measured" not in repr(bicluster(X))
    assert "not measured" in repr(bicluster(simulated_tables.proteins()[0]))


def test_top_keeps_the_informative_genes_and_not_the_abundant(tmp_path):
    X, truth = simulated_tables.few_genes()
    pd.DataFrame(X).add_prefix("g").add_prefix("sample", axis=0).to_csv(tmp_path / "t.csv")
    kept = pybiadmm.read_table(tmp_path / "t.csv", top=60)
    assert len(set(kept) & {f"g{j}" for j in range(30)}) >= 27
    assert same_partition(bicluster(kept).row_labels, truth)


def test_a_large_sparse_table_is_ranked_as_a_dense_one(monkeypatch):
    X = np.expm1(simulated_tables.cell_types(5, n=400, p=600)[0]).round()
    dense = top.informative(Passes.over(X), 100).features
    monkeypatch.setattr(top, "_DENSE", 60_000)
    by_parts = top.informative(Passes.over(sparse.csc_matrix(X)), 100).features
    assert len(np.intersect1d(by_parts, dense)) >= 95


@pytest.mark.skipif("BIADMM_DATA" not in os.environ, reason="set BIADMM_DATA to fit real tables")
def test_airway_adjusted_for_its_cell_lines():
    data = np.load(Path(os.environ["BIADMM_DATA"], "whole", "airway.npz"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = bicluster(data["X"], adjust=data["y2"])
    assert adjusted_rand_score(data["y"], fit.row_labels) == 1
