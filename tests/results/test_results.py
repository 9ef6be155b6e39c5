"""Accessors, saved fits, plots and the estimator."""

import json
import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from reference import RECORDED, recorded, same_partition, with_holes
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score, consensus_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import pybiadmm
from benchmarks import hard_cases
from benchmarks.simulated_tables import droplets, replicates
from pybiadmm import ConvexBiclustering, bicluster, bicluster_path, plot
from pybiadmm.simulate import checkerboard

matplotlib.use("Agg")
DRAWN = checkerboard(12, 10, (3, 2), 1, random_state=5)
NAMES = [r"$\broken{$", "_hidden", *"abcdefghij"]
FRAME = pd.DataFrame(with_holes(DRAWN.X, 0.03), NAMES, list("klmnopqrst"))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_tidy_frames():
    fit = bicluster(FRAME)
    assert "3 clusters (4, 4, 4)" in repr(fit)
    labels = fit.labels_frame().set_index(["axis", "name"]).cluster
    assert labels["row", "c"] == fit.row_labels[4] and labels["column", "l"] == fit.column_labels[1]
    for block in fit.blocks_frame().itertuples():
        cells = np.ix_(
            fit.row_labels == block.row_cluster, fit.column_labels == block.column_cluster
        )
        assert block.mean == pytest.approx(np.nanmean(FRAME.to_numpy()[cells]))
        assert (fit.estimate.to_numpy()[cells] == block.estimate).all()


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(["001", "é", "=1+1"] * 4, name="id"),
        pd.Index(range(5, 17)),
        pd.Index([1, "1", None, 2.5, (1, 2), True] * 2),
        pd.date_range("2020-01-01", periods=12, tz="UTC"),
        pd.CategoricalIndex(list("abc") * 4, list("cbaz"), ordered=True),
        pd.MultiIndex.from_product([["x", "y"], range(6)], names=["a", "b"]),
    ],
)
def test_save_and_load(index, tmp_path):
    fit = bicluster(FRAME.set_axis(index), sparsity="auto", norm="inf")
    fit.save(tmp_path / "fit")
    loaded = pybiadmm.load(tmp_path / "fit")
    assert repr(loaded) == repr(fit) and [p.name for p in tmp_path.iterdir()] == ["fit"]
    for name in ("estimate", "data", "tuning"):
        pd.testing.assert_frame_equal(
            getattr(loaded, name), getattr(fit, name), check_exact=True, check_freq=False
        )
    for name in ("gamma", "objective", "gap", "norm", "feature_weights", "selected_features"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(fit, name))
    assert (loaded.row_weights != fit.row_weights).nnz == 0
    np.testing.assert_array_equal(loaded.linkage("columns"), fit.linkage("columns"))
    assert loaded.cut(rows=2).estimate.equals(fit.cut(rows=2).estimate)


def test_format_version_1_still_opens():
    fit = pybiadmm.load(RECORDED / "fit-v1.npz")
    assert fit.n_clusters == (3, 2) and fit.criterion == "bic" and list(fit.data.index) == NAMES
    again = bicluster(
        fit.data, fit.gamma, row_weights=fit.row_weights, column_weights=fit.column_weights
    )
    assert again.objective == pytest.approx(fit.objective, rel=1e-6)
    assert (
        "given weights" not in repr(fit)
        and fit.transform == ()
        and fit.cut(rows=2).n_clusters == (2, 2)
    )


def test_a_sketch_saved_in_format_3_opens():
    fit = pybiadmm.load(RECORDED / "fit-v3.npz")
    X, truth = next(droplets(600, 1500, types=3, rarest=0.15, density=0.3))
    assert np.array_equal(fit.data, X[fit.kept_samples][:, fit.kept_features].toarray())
    assert adjusted_rand_score(truth, fit.row_labels) > 0.95 and fit.compare().effect.item() > 0.95
    assert (fit.predict(X, details=True).cluster == fit.row_labels).mean() > 0.99
    assert len(fit.module_scores()) == 600 and fit.markers(1).cluster.nunique() == 3


def test_a_design_saved_in_format_4_opens():
    fit, (X, about, _) = pybiadmm.load(RECORDED / "fit-v4.npz"), hard_cases.batches(0)
    assert fit.data.equals(X.iloc[:, :300]) and same_partition(fit.row_labels, about.group)
    assert "also held group" in fit.methods() and fit.problem("rows").gap <= 1e-6
    assert fit.cut(rows=3).n_clusters[0] == 3 and len(fit.biclusters()) > 0


def test_summed_taxa_saved_by_version_1_4_open():
    labels = recorded("fit-1.4.json")
    pickled = pickle.loads((RECORDED / "fit-1.4.pickle").read_bytes())
    for fit in (pybiadmm.load(RECORDED / "fit-1.4.npz"), pickled):
        assert list(fit.row_labels) == labels["rows"] and list(fit.data) == labels["taxa"]
        assert list(fit.column_labels) == labels["columns"] and fit.gap <= 1e-6
        assert "rank of genus" in fit.methods() and fit.cut(rows=3).n_clusters[0] == 3
        np.testing.assert_allclose(fit.denoised().sum(axis=1), 1)


def test_format_version_2_still_opens():
    fit, (X, truth) = pybiadmm.load(RECORDED / "fit-v2.npz"), replicates(3, 4, p=200)
    assert fit.n_clusters == (3, 2) and fit.transform == ("depth", "log", "center")
    assert same_partition(fit.predict(X), truth) and fit.cut(rows=2).n_clusters == (2, 2)
    assert len(fit.markers(2)) == 6 and list(fit.modules().module) == list(fit.column_labels)
    fit.plot().canvas.draw()


@pytest.mark.parametrize("version", [2, 3])
def test_a_fit_between_levels_opens_as_it_was_saved(version, tmp_path):
    """Its clusters are no level that was chosen. The record is what that release gave."""
    said = recorded(f"between-v{version}.json")
    (first := pybiadmm.load(RECORDED / f"between-v{version}.npz")).save(tmp_path / "again")
    for fit in (first, pybiadmm.load(tmp_path / "again")):
        assert [list(fit.row_labels), list(fit.column_labels)] == said["labels"]
        assert list(fit.gamma) == said["gamma"] and "given weights" not in repr(fit)
        np.testing.assert_array_equal(fit.linkage("rows"), said["linkage"][0])
        np.testing.assert_array_equal(fit.linkage("columns"), said["linkage"][1])
        assert same_partition(fit.cut(rows=2).row_labels, said["cut"][0])
        assert same_partition(fit.cut(columns=2).column_labels, said["cut"][1])


def test_pickles_of_version_1_2_open():
    fit, path = pickle.loads((RECORDED / "fit-1.2.pickle").read_bytes())
    assert list(fit.row_labels) == recorded("between-v3.json")["labels"][0]
    assert path[1].gamma == (1e5, 1e5) and path[1].cut(rows=2).n_clusters[0] == 2
    with pytest.raises(ValueError, match=r"before version 1\.3"):
        fit.problem()


def test_a_cut_of_version_1_does_not_drop_its_constraints_in_silence(tmp_path):
    bicluster(DRAWN.X, constraints=(np.ones(10), 5)).save(tmp_path / "fit.npz")
    with np.load(RECORDED / "fit-v1.npz") as old, np.load(tmp_path / "fit.npz") as new:
        fields, header = (json.loads(file["header"].tobytes()) for file in (old, new))
        header = json.dumps({name: header[name] for name in fields} | {"version": 1}).encode()
        arrays = {name: new[name] for name in old} | {"header": np.frombuffer(header, np.uint8)}
    np.savez(tmp_path / "old.npz", **arrays)
    pybiadmm.load(tmp_path / "old.npz").save(tmp_path / "again.npz")
    for name in ("old.npz", "again.npz"):
        with pytest.raises(ValueError, match="had constraints"):
            pybiadmm.load(tmp_path / name).cut(rows=2)


def test_pickles_name_no_private_module():
    model = ConvexBiclustering(
        tuning=pybiadmm.HoldOut(repeats=1), row_weights=pybiadmm.PaperWeights()
    )
    made = bicluster(FRAME, transform="center"), bicluster_path(FRAME, [1, 99]), model.fit(FRAME)
    made[0].markers()
    saved = pickle.dumps(made)
    assert b"pybiadmm._" not in saved
    fit, path, again = pickle.loads(saved)
    assert repr(fit) == repr(made[0]) and fit.markers().equals(made[0].markers())
    assert path[1].estimate.equals(made[1][1].estimate) and again.get_params() == model.get_params()
    np.testing.assert_array_equal(again.predict(FRAME), model.predict(FRAME))


def test_other_files_are_refused(tmp_path):
    header = json.dumps({"format": "pybiadmm-fit", "version": 99}).encode()
    np.savez(tmp_path / "new.npz", header=np.frombuffer(header, np.uint8))
    with pytest.raises(ValueError, match="version 99"):
        pybiadmm.load(tmp_path / "new.npz")
    np.savez(tmp_path / "pickled.npz", header=np.array([{}]))
    (tmp_path / "cut.npz").write_bytes((RECORDED / "fit-v1.npz").read_bytes()[:900])
    for name in ("pickled.npz", "cut.npz"):
        with pytest.raises(ValueError, match="not a saved"):
            pybiadmm.load(tmp_path / name)


def test_heatmap_is_ordered_and_keeps_names_as_text():
    fit = bicluster(FRAME)
    figure = fit.plot(
        row_annotations=pd.DataFrame({"$a{": NAMES, "n": range(12)}, NAMES).iloc[::-1]
    )
    figure.canvas.draw()
    (axes,) = [a for a in figure.axes if NAMES[0] in [t.get_text() for t in a.get_yticklabels()]]
    rows, columns = (
        [t.get_text() for t in ticks] for ticks in (axes.get_yticklabels(), axes.get_xticklabels())
    )
    np.testing.assert_array_equal(axes.images[0].get_array(), fit.estimate.loc[rows, columns])
    assert np.diff(fit.estimate.loc[rows], axis=0).any(axis=1).sum() == 2
    assert "_hidden" in [text.get_text() for text in figure.legends[0].get_texts()]


def test_path_and_tuning_figures():
    path = bicluster_path(FRAME)
    grid = bicluster_path(FRAME, [(a, b) for a in (1, 10) for b in (1, 10, 100)])
    figures = [
        plot.snapshots(path),
        plot.snapshots(grid),
        plot.dendrogram(path),
        plot.tuning(bicluster(FRAME)),
    ]
    for figure in figures:
        figure.canvas.draw()
    assert [len(figure.axes) for figure in figures] == [13, 7, 1, 2]
    assert {t.get_text() for t in figures[2].axes[0].get_yticklabels()} == set(NAMES)


@parametrize_with_checks([ConvexBiclustering()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_estimator_with_scikit_learn_tools():
    drawn = checkerboard(40, 30, (4, 3), 2)
    model = clone(ConvexBiclustering(norm=1)).fit(drawn.X)
    rows = [drawn.row_labels == k for k in range(4) for _ in range(3)]
    columns = [drawn.column_labels == r for _ in range(4) for r in range(3)]
    assert consensus_score(model.biclusters_, (rows, columns)) == 1
    assert model.get_submatrix(0, drawn.X).shape == model.get_shape(0)
    labels = make_pipeline(StandardScaler(), ConvexBiclustering()).fit_predict(drawn.X)
    assert same_partition(labels, drawn.row_labels)


@pytest.mark.parametrize("name", ["presence", "paper", "neighbors"])
def test_a_fit_of_version_1_2_keeps_its_findings(name):
    fit = pybiadmm.load(RECORDED / f"{name}-v3.npz")
    recorded = json.loads((RECORDED / "findings-v3.json").read_text())[name]
    for again in (fit, pickle.loads(pickle.dumps(fit))):
        assert again.markers().feature.tolist() == recorded["markers"]
        assert again.modules().background.sum() == recorded["background"]
        assert "biADMM 1.2.0" in again.methods() and "Hellinger" not in again.methods()
