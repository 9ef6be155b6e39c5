"""Single cells: sparse and stored tables, `top`, sketches, and scanpy's habits."""

import os
import pickle
import re
import threading
import time

import numpy as np
import pandas as pd
import pytest
from reference import assert_optimal, same_partition, weights_of
from scipy import sparse
from sklearn.metrics import adjusted_rand_score, roc_auc_score

import pybiadmm
from benchmarks.simulated_tables import cell_types, droplets
from pybiadmm import ConvexBiclustering, bicluster
from pybiadmm._api import intake
from pybiadmm._base import memory
from pybiadmm._cli import run
from pybiadmm._cli.main import main
from pybiadmm._io.formats import h5ad
from pybiadmm._prepare import chunks, table
from pybiadmm._report import payload
from pybiadmm._results.reporting import report_levels
from pybiadmm._solvers import solver
from pybiadmm._solvers.iterative import loop as iterative

anndata = pytest.importorskip("anndata")


def drawn(n, **options):
    parts, labels = zip(*droplets(n, 6000, types=5, density=0.08, **options), strict=True)
    return sparse.vstack(parts, "csr"), np.concatenate(labels)


def as_anndata(X, labels):
    obs = pd.DataFrame({"type": pd.Categorical(labels), "lane": np.arange(len(labels)) % 2})
    var = pd.DataFrame(index=[f"g{j}" for j in range(X.shape[1])])
    return anndata.AnnData(X, obs.rename("c{}".format), var)


@pytest.fixture(scope="module")
def cells():
    return as_anndata(*drawn(900, rarest=0.1))


@pytest.fixture(scope="module")
def fit(cells):
    return bicluster(cells, top=400)


@pytest.fixture(scope="module")
def atlas():
    return as_anndata(*drawn(20_000, rarest=0.006))


def shrink(monkeypatch):
    """Let a table of a test's size count as too large."""
    for name, value in {"_ROOMY": 1e9, "_MOST_ENTRIES": 1e6, "SKETCH": 2500, "TOP": 400}.items():
        monkeypatch.setattr(intake, name, value)
    monkeypatch.setattr(chunks, "_ENTRIES", 500_000)


@pytest.fixture
def small_machine(monkeypatch):
    shrink(monkeypatch)


@pytest.fixture(scope="module")
def sketch(atlas):
    with pytest.MonkeyPatch.context() as patch:
        shrink(patch)
        return bicluster(atlas)


def test_top_keeps_the_features_that_the_whole_table_ranks_first(cells, fit):
    assert adjusted_rand_score(cells.obs.type, fit.row_labels) > 0.95
    whole = bicluster(cells)._state.normalised
    assert len(np.intersect1d(whole.screen.ranking[:400], fit.kept_features)) > 380
    assert np.array_equal(fit.data, cells.X[:, fit.kept_features].toarray())
    assert list(fit.data.columns) == list(cells.var_names[fit.kept_features])
    assert "400 most informative of 6,000" in fit.notes[0] and "too large" not in fit.notes[0]


def test_depth_is_that_of_all_the_features(cells):
    fit = bicluster(cells, top=50, transform="depth")
    totals = np.asarray(cells.X.sum(axis=1), float)
    assert np.allclose(
        fit.data, cells.X[:, fit.kept_features].toarray() / totals * np.median(totals)
    )


@pytest.mark.parametrize("form", [sparse.csc_array, sparse.coo_matrix, lambda X: 7.0 * X.toarray()])
def test_top_does_not_depend_on_the_container_the_units_or_the_order(cells, fit, form):
    rows, columns = (np.random.default_rng(0).permutation(size) for size in cells.shape)
    other = bicluster(form(cells.X[rows][:, columns]), top=400)
    assert set(columns[other.kept_features]) == set(fit.kept_features)
    assert adjusted_rand_score(other.row_labels, fit.row_labels[rows]) == 1
    assert set(other.markers().feature) <= set(other.modules().index) == set(other.kept_features)


def test_nothing_as_large_as_the_table_is_made_dense(atlas, monkeypatch):
    sizes, toarray = [], sparse.csr_matrix.toarray
    spy = lambda self, *args: sizes.append(np.prod(self.shape)) or toarray(self, *args)  # noqa: E731
    monkeypatch.setattr(sparse.csr_matrix, "toarray", spy)
    fit = bicluster(atlas, top=300)
    assert max(sizes) == 20_000 * 300 and fit._state.table.values.dtype == np.float32
    assert (fit.data.dtypes == np.float64).all()
    rare = (atlas.obs.type == 4).to_numpy()
    assert np.mean(fit.row_labels[rare] == np.bincount(fit.row_labels[rare]).argmax()) > 0.9
    assert adjusted_rand_score(atlas.obs.type, fit.row_labels) > 0.95 and fit.n_clusters[0] == 5


@pytest.mark.parametrize("types, rarest, count", [(20, 0.005, 20), (2, 1e-9, 1)])
def test_an_atlas_shows_its_types_and_no_others(types, rarest, count):
    parts, truth = zip(*droplets(30_000, 20_000, 1, types, rarest, 0.03), strict=True)
    fit = bicluster(sparse.vstack(parts, "csr"), top=2000)
    assert fit.n_clusters[0] == count and fit.gap <= 1e-6
    assert adjusted_rand_score(np.concatenate(truth), fit.row_labels) > 0.98
    assert (fit.predict(parts[0], details=True).cluster == fit.row_labels[:10_000]).mean() > 0.99


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("factor", [1, 300, 3000])
def test_a_fit_that_holds_no_duals_is_optimal(single, factor, monkeypatch):
    monkeypatch.setattr(solver, "LARGE", 0)
    monkeypatch.setattr(table, "SINGLE", 0 if single else 1e9)
    X = pybiadmm.simulate.checkerboard(30, 20, 3, 2).X.round() + 10
    first = bicluster(X)
    monkeypatch.setattr(iterative.Iterative, "__init__", None)
    fit = bicluster(X, np.multiply(first.gamma, factor), **weights_of(first))
    assert fit._state.table.values.itemsize == (4 if single else 8)
    assert_optimal(fit, X)


def test_without_room_in_the_edges_the_solver_iterates(monkeypatch):
    monkeypatch.setattr(solver, "LARGE", 0)
    X = pybiadmm.simulate.checkerboard(30, 20, 3, 2).X
    first = bicluster(X)
    fit = bicluster(X, np.divide(first.gamma, 100), **weights_of(first))
    assert fit.n_clusters[0] > first.n_clusters[0]
    assert_optimal(fit, X)


def test_a_table_too_large_keeps_features_by_itself(cells, fit, small_machine):
    other = bicluster(cells)
    assert "too large to fit whole" in other.notes[0]
    assert other.labels_frame().equals(fit.labels_frame())


def test_a_refusal_comes_first_and_names_a_top_that_fits(atlas, monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 2e8)
    with monkeypatch.context() as patch, pytest.raises(MemoryError, match="top=") as refusal:
        patch.setattr(chunks.Passes, "__call__", None)
        bicluster(atlas, top=5000)
    top = int(re.search(r"top=(\d+)", str(refusal.value))[1])
    assert bicluster(atlas, top=top).data.shape == (20_000, top)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"top": 0}, "top must"),
        ({"top": 5, "constraints": (np.ones(6000), 1)}, "all the features"),
        ({"layer": "counts"}, "no layer 'counts'"),
    ],
)
def test_bad_options_are_named(cells, options, message):
    with pytest.raises(ValueError, match=message):
        bicluster(cells, **options)


def test_layers_raw_views_and_subclasses(cells, fit):
    class Mine(anndata.AnnData):
        pass

    other = Mine(cells.X * 0, cells.obs, cells.var, layers={"counts": cells.X})
    other.raw = cells
    narrow = other[:, :10]
    for X, layer in (
        (other, "counts"),
        (other[:, :], "counts"),
        (narrow, "raw"),
        (narrow.raw, None),
    ):
        assert bicluster(X, top=400, layer=layer).labels_frame().equals(fit.labels_frame())
    model = ConvexBiclustering(top=400, layer="counts").fit(other)
    assert np.array_equal(model.row_labels_, fit.row_labels) and model.columns_.shape[1] == 6000
    assert (model.predict(other) == fit.row_labels).mean() > 0.98
    assert model.get_submatrix(0, other).shape == model.get_shape(0)


def test_annotations_hold_when_barcodes_repeat(cells):
    twice = cells[:200].copy()
    twice.obs_names = [f"c{i % 100}" for i in range(200)]
    fit = bicluster(twice, top=400, adjust="lane")
    assert fit.compare("type").effect.item() > 0.9


def test_new_cells_may_have_all_the_features_or_the_kept_ones(cells, fit):
    kept = cells[:, fit.kept_features]
    for new in (cells, cells[:, ::-1], cells.X, kept, kept.X.toarray()):
        assert (fit.predict(new, details=True).cluster.to_numpy() == fit.row_labels).mean() > 0.98


def test_annotate_feeds_scanpy(cells, fit, tmp_path):
    scanpy = pytest.importorskip("scanpy")
    other = cells[::-1].copy()
    assert fit.annotate(other) is None
    assert list(other.obs.biadmm_cluster[::-1]) == list(map(str, fit.row_labels))
    assert list(other.var.biadmm_module.dropna().astype(int)) == list(fit.column_labels)
    assert np.array_equal(other.obsm["biadmm_scores"][::-1], fit.module_scores())
    markers = {str(k): list(own.feature) for k, own in fit.markers(2).groupby("cluster")}
    dots = scanpy.pl.dotplot(other, markers, "biadmm_cluster", return_fig=True).dot_color_df
    assert all(dots[genes[0]].idxmax() == cluster for cluster, genes in markers.items())
    other.write_h5ad(tmp_path / "again.h5ad")
    with pytest.raises(ValueError, match="none of the fit's samples"):
        fit.annotate(anndata.AnnData(np.ones((3, 6000))))


def stored(kind, cells, folder):
    if kind == "dask":
        return pytest.importorskip("dask.array").from_array(cells.X.toarray(), (250, 2500))
    if kind == "zarr":
        pytest.importorskip("zarr")
        cells.write_zarr(folder / "cells.zarr")
        return folder / "cells.zarr"
    X = {"dense": cells.X.toarray(), "columns": cells.X.tocsc()}.get(kind, cells.X)
    anndata.AnnData(X, cells.obs, cells.var).write_h5ad(folder / "cells.h5ad")
    return anndata.read_h5ad(folder / "cells.h5ad", backed="r+" if kind == "dense" else "r")


@pytest.mark.parametrize("kind", ["backed", "dense", "columns", "zarr", "dask"])
def test_stored_tables_give_the_same_fit(kind, cells, fit, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "_ENTRIES", 100_000)
    other = bicluster(X := stored(kind, cells, tmp_path), top=400)
    assert np.array_equal(other.kept_features, fit.kept_features)
    assert np.array_equal(other.estimate, fit.estimate)
    assert bicluster(X, 0).data.shape == cells.shape


def test_a_sketch_keeps_a_rare_type_and_labels_every_cell(atlas, sketch):
    truth = atlas.obs.type.to_numpy(int)
    assert len(sketch.data) < 3000 and (truth[sketch.kept_samples] == 4).mean() > 0.025
    assert sketch.n_clusters[0] == 5 and adjusted_rand_score(truth, sketch.row_labels) > 0.97
    assert "certificate and the figures cover a sketch" in repr(sketch)
    again = bicluster(sketch.data, sketch.gamma, **weights_of(sketch))
    assert np.array_equal(again.row_labels, sketch.row_labels[sketch.kept_samples])
    assert sketch.compare("type").table[0].to_numpy().sum() == len(sketch.module_scores()) == 20_000
    scores = sketch._analysis.modules.scores[:, ~sketch._analysis.modules.background]
    assert np.allclose(sketch.module_scores().iloc[sketch.kept_samples], scores, atol=1e-4)


def test_the_markers_of_a_sketch_are_of_all_cells(atlas, sketch):
    totals = np.asarray(atlas.X.sum(axis=1)).ravel()
    for one in sketch.markers(1).itertuples():
        counts, inside = atlas[:, one.feature].X.toarray().ravel(), sketch.row_labels == one.cluster
        assert np.isclose(one.mean_inside, counts[inside].mean(dtype=float))
        assert np.isclose(one.seen_outside, (counts[~inside] > 0).mean())
        assert abs(one.auc - roc_auc_score(inside, counts / totals)) < 0.03


def test_a_sketch_can_be_saved_cut_and_shown(atlas, sketch, tmp_path):
    sketch.save(tmp_path / "fit.npz")
    for other in (pybiadmm.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(sketch))):
        assert other.labels_frame().equals(sketch.labels_frame())
        assert other.markers().equals(sketch.markers()) and other.data.equals(sketch.data)
        assert other.compare().effect.equals(sketch.compare().effect)
        assert np.array_equal(other.predict(atlas[:50]), sketch.predict(atlas[:50]))
    coarse = sketch.cut(rows=2)
    assert pd.crosstab(sketch.row_labels, coarse.row_labels).gt(0).sum(axis=1).eq(1).all()
    figure = sketch.plot(row_annotations=atlas.obs.type.to_numpy())
    assert any("A sketch of" in text.get_text() for text in figure.texts)
    sketch.report(tmp_path / "page.html")
    assert "The 20,000 samples form 5 clusters" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize("options", [{"adjust": "lane"}, {"transform": "auto"}])
def test_a_sketch_follows_the_options(atlas, small_machine, options):
    raised = np.where(np.arange(6000) % 5 == 0, 3.0, 1.0) if "adjust" in options else np.ones(6000)
    lanes = sparse.diags(atlas.obs.lane.to_numpy(float))
    fit = bicluster(
        as_anndata(atlas.X + lanes @ atlas.X @ sparse.diags(raised - 1), atlas.obs.type.to_numpy()),
        **options,
    )
    assert adjusted_rand_score(atlas.obs.type, fit.row_labels) > 0.95
    assert fit.markers(1).cluster.nunique() == fit.n_clusters[0]


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_labels(
    atlas, sketch, small_machine, tmp_path
):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(dashboard_address=None, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        (address, victim), killed = next(iter(client.run(os.getpid).items())), []

        def kill():
            deadline = time.monotonic() + 60
            while not client.has_what()[address] and time.monotonic() < deadline:
                time.sleep(0.01)
            killed.append(bool(client.has_what()[address]))
            os.kill(victim, 9)

        (killer := threading.Thread(target=kill)).start()
        fit = bicluster(stored("backed", atlas, tmp_path))
        killer.join()
        assert killed == [True] and victim not in client.run(os.getpid).values()
    assert np.array_equal(fit.row_labels, sketch.row_labels)


def test_an_interrupt_stops_a_pass(atlas, small_machine, tmp_path, monkeypatch):
    blocks = []

    def interrupted(*_):
        blocks.append(1)
        raise KeyboardInterrupt

    monkeypatch.setattr(chunks.OnDisk, "rows", interrupted)
    with pytest.raises(KeyboardInterrupt):
        bicluster(stored("backed", atlas, tmp_path), n_jobs=1)
    assert len(blocks) < 3


def test_the_command_leaves_a_large_file_on_disk(
    atlas, sketch, small_machine, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(h5ad, "MAX_BYTES", 5e6)
    monkeypatch.setattr(anndata.abc.CSRDataset, "to_memory", None)
    atlas.write_h5ad(tmp_path / "t.h5ad")
    assert main([str(tmp_path / "t.h5ad"), "-o", str(out := tmp_path / "out")]) == 0
    assert list(pd.read_csv(out / "row_clusters.csv").cluster) == list(sketch.row_labels)
    assert not (out / "estimate.csv").exists() and "left out" in capsys.readouterr().out


def test_the_estimate_file_is_exact_and_optional(tmp_path, monkeypatch):
    X = pd.DataFrame(cell_types(3, n=40, p=30)[0]).rename('a "{}", b'.format).add_prefix("g")
    X.to_csv(tmp_path / "t.csv")
    command = [
        str(tmp_path / "t.csv"),
        "-o",
        str(out := tmp_path / "out"),
        "--samples",
        "rows",
        "--overwrite",
    ]
    assert main(command) == 0
    written = pd.read_csv(out / "estimate.csv", index_col=0, float_precision="round_trip")
    assert written.equals(pybiadmm.load(out / "fit.npz").estimate)
    assert main([*command, "--no-estimate"]) == 0 and not (out / "estimate.csv").exists()
    monkeypatch.setattr(run, "MAX_CELLS", 100)
    assert main(command) == 0 and not (out / "estimate.csv").exists()


def test_a_page_thins_what_it_has_no_room_for(fit, tmp_path, monkeypatch):
    monkeypatch.setattr(payload, "TEXT", 160_000)
    wordy = pd.DataFrame({"note": ["x" * 500] * 900})
    found = payload.payload(report_levels(fit._analysis, wordy, None, None), [])
    samples = found["axes"][0]
    assert 50 < len(samples["names"]) < 400
    edges = sorted([0, *samples["splits"][: fit.n_clusters[0] - 1], len(samples["names"])])
    stretches = np.split(fit.row_labels[samples["order"]], edges[1:-1])
    assert sorted(own[0] for own in stretches if not np.ptp(own)) == list(range(fit.n_clusters[0]))
    fit.report(tmp_path / "page.html", wordy)
    assert "To stay small" in (tmp_path / "page.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(("n", "p", "level"), [(130, 40_000, 1.0), (1300, 4000, -2.5)])
def test_a_large_table_has_the_same_labels_in_any_order_and_units(n, p, level):
    rng = np.random.default_rng(0)
    factors = 0.35 * rng.normal(size=(n, 8)) @ rng.normal(size=(8, p))
    X = rng.poisson(np.exp(rng.normal(level, 1.2, p) + factors)).astype(float)
    i, j = rng.permutation(n), rng.permutation(p)
    fit, other = pybiadmm.bicluster(X), pybiadmm.bicluster(7.3 * X[i][:, j])
    assert fit.n_clusters[1] > 2
    assert same_partition(fit.row_labels[i], other.row_labels)
    assert same_partition(fit.column_labels[j], other.column_labels)
