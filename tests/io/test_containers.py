"""One table gives one fit, or one refusal, however it arrives."""

import json
import os
import pickle
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from reference import same_partition
from scipy import io as scipy_io
from scipy import sparse

import pybiadmm
from benchmarks import simulated_tables
from pybiadmm import ConvexBiclustering, bicluster, read_table
from pybiadmm._base import threads
from pybiadmm._cli.main import main
from pybiadmm._io.formats import h5ad
from pybiadmm._prepare.stored import OnDisk

anndata = pytest.importorskip("anndata")
h5py, zarr = pytest.importorskip("h5py"), pytest.importorskip("zarr")
X, TRUTH = simulated_tables.replicates(3, 4, p=300)
FRAME = pd.DataFrame(X).add_prefix("Qv").add_prefix("plot", axis=0)
EXPECTED = bicluster(FRAME)


def is_expected(fit):
    return np.array_equal(fit.estimate, EXPECTED.estimate)


def cells(matrix=X, **more):
    return anndata.AnnData(matrix, FRAME[[]], FRAME.T[[]], **more)


@pytest.fixture
def lazy(monkeypatch):
    monkeypatch.setattr(h5ad, "MAX_BYTES", 0)


@pytest.mark.parametrize("table", [FRAME.T, X.T, sparse.csr_matrix(X.T)])
def test_genes_in_rows_are_warned_of_and_turned_on_request(table, recwarn):
    with pytest.warns(UserWarning, match='look like features.*samples="columns"'):
        assert len(bicluster(table).row_labels) == 300
    fit = bicluster(table, samples="columns")
    assert is_expected(fit) and len(bicluster(table, samples="rows").row_labels) == 300
    assert not recwarn and same_partition(pickle.loads(pickle.dumps(fit)).predict(table), TRUTH)
    model = ConvexBiclustering(samples="columns").fit(table)
    assert same_partition(model.predict(table), TRUTH)
    with pytest.raises(ValueError, match="samples must be"):
        bicluster(table, samples="genes")


def test_tall_tables_of_samples_are_not_doubted(recwarn):
    from sklearn.datasets import load_breast_cancer, load_digits

    for table in (load_breast_cancer().data, load_digits().data[:400], FRAME):
        bicluster(table, 0, weights="paper")
        bicluster((table - table.mean(axis=0)) / (table.std(axis=0) + 1), 0, weights="paper")
    assert not recwarn


@pytest.mark.parametrize("door", ["object", "backed", "path", "zarr", "group", "table", "mudata"])
def test_antibodies_are_set_aside_at_every_door(door, tmp_path, lazy):
    tags = np.random.default_rng(0).poisson(1e4 * (np.arange(12)[:, None] % 2), (12, 20))
    types = ["Antibody Capture"] * 20 + ["Gene Expression"] * 300
    var = pd.DataFrame({"feature_types": types}, [*map("tag{}".format, range(20)), *FRAME])
    both = anndata.AnnData(sparse.csr_matrix(np.hstack([tags, X])), FRAME[[]], var)
    both.write_h5ad(path := tmp_path / "t.h5ad")
    both.write_zarr(store := tmp_path / "t.zarr")
    given = {
        "object": lambda: both,
        "backed": lambda: anndata.read_h5ad(path, backed="r"),
        "path": lambda: path,
        "zarr": lambda: store,
        "group": lambda: zarr.open(store),
        "table": lambda: read_table(path),
        "mudata": lambda: pytest.importorskip("mudata").MuData(
            {"adt": both[:, :20].copy(), "rna": cells()}
        ),
    }[door]()
    assert is_expected(fit := bicluster(given))
    assert door == "table" or "set aside" in fit.notes[0]
    if door not in ("table", "mudata"):
        assert bicluster(given, 0, layer="all").data.shape == (12, 320)


@pytest.mark.parametrize("door", [bicluster, read_table])
def test_a_matrix_that_contradicts_its_names_or_its_size_is_refused(door, tmp_path):
    for shape, message in (((13, 300), "does not match"), ((10**6, 10**6), "declares")):
        cells().write_h5ad(path := tmp_path / "t.h5ad")
        with h5py.File(path, "a") as file:
            marks = dict(file["X"].attrs)
            del file["X"]
            file.create_dataset("X", shape, "f4", chunks=(1, 300)).attrs.update(marks)
        with pytest.raises(ValueError, match=message):
            door(path)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says where an open file lies")
def test_a_backed_file_is_read_through_its_handle_and_known_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("other")
    cells().write_h5ad("t.h5ad")
    cells(X[::-1].copy()).write_h5ad("other/t.h5ad")
    backed = anndata.read_h5ad("t.h5ad", backed="r")
    monkeypatch.chdir("other")
    sent = pickle.dumps(OnDisk.of(backed.X))
    assert is_expected(bicluster(backed)) and np.array_equal(pickle.loads(sent).rows(slice(12)), X)
    os.replace("t.h5ad", "../t.h5ad")
    assert is_expected(bicluster(backed))
    with pytest.raises(ValueError, match="not the table that was opened"):
        pickle.loads(sent).rows(slice(12))


@pytest.mark.slow
def test_workers_see_a_relative_store_or_say_that_they_do_not(tmp_path, monkeypatch, lazy):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        monkeypatch.chdir(tmp_path)
        cells().write_zarr("t.zarr")
        assert is_expected(bicluster("t.zarr"))
        matrix = OnDisk.of(zarr.open("t.zarr")["X"])
        shutil.rmtree("t.zarr")
        with pytest.raises(ValueError, match="worker cannot see it"):
            client.submit(matrix.rows, slice(12)).result()


def test_the_scheduler_that_dask_is_set_to_is_used(tmp_path, lazy):
    dask, graphs = pytest.importorskip("dask"), []
    cells().write_zarr(tmp_path / "t.zarr")

    def scheduler(graph, keys, **_):
        graphs.append(graph)
        return dask.get(graph, keys)

    with dask.config.set(scheduler=scheduler):
        assert is_expected(bicluster(tmp_path / "t.zarr")) and graphs


@pytest.mark.parametrize("most", [0, 1e9])
def test_a_sparse_store_that_lacks_a_chunk_is_refused(most, tmp_path, monkeypatch):
    monkeypatch.setattr(h5ad, "MAX_BYTES", most)
    cells(sparse.csr_matrix(X)).write_zarr(tmp_path / "t.zarr")
    parts = (tmp_path / "t.zarr/X/indices").rglob("*")
    next(own for own in parts if own.is_file() and own.name.isdigit()).unlink()
    with pytest.raises(ValueError, match="lacks a chunk of indices"):
        bicluster(tmp_path / "t.zarr")


def test_masks_are_missing_cells_in_every_container():
    masked = np.ma.masked_array(X, np.random.default_rng(0).random(X.shape) < 0.1)
    chunked = pytest.importorskip("dask.array").from_array(masked, (5, 100), asarray=False)
    for given in (cells(masked), chunked):
        assert np.array_equal(np.isnan(bicluster(given).data), masked.mask)


def test_other_libraries_tables_are_taken():
    frame = pytest.importorskip("dask.dataframe").from_pandas(FRAME, 2, sort=False)
    pydata = pytest.importorskip("sparse")
    for given in (frame, pydata.COO(X), pydata.GCXS(X), pydata.COO.from_numpy(X, fill_value=1.0)):
        assert is_expected(bicluster(given))


def test_a_backed_file_without_x_names_its_layers_and_predict_keeps_one(tmp_path):
    cells(None, layers={"counts": X}).write_h5ad(tmp_path / "t.h5ad")
    backed = anndata.read_h5ad(tmp_path / "t.h5ad", backed="r")
    with pytest.raises(ValueError, match=r"has no X.*'counts'"):
        bicluster(backed)
    fit = bicluster(backed, layer="counts")
    assert is_expected(fit)
    fit.save(tmp_path / "fit")
    found = pybiadmm.load(tmp_path / "fit").predict(
        cells(X * 0 + 1, layers={"counts": X}), details=True
    )
    assert same_partition(found.cluster, TRUTH) and not found.unlike.any()


def test_the_command_predicts_as_it_read(tmp_path):
    np.savetxt(text := tmp_path / "t.csv", X.T + 0.5, delimiter=",")
    cells(X * 0 + 1, layers={"counts": X}).write_h5ad(layered := tmp_path / "t.h5ad")
    for path, flags in ((text, "--samples columns"), (layered, "--layer counts")):
        out = ["-o", str(tmp_path / "out"), "--overwrite"]
        assert main([str(path), "--predict", str(path), *flags.split(), *out]) == 0
        found = pd.read_csv(tmp_path / "out/predictions.csv")
        assert same_partition(found.cluster, TRUTH) and not found.unlike.any()


def test_annotate_never_goes_by_position_against_names():
    other = cells()
    other.obs_names = [f"well{i}" for i in range(12)]
    with pytest.raises(ValueError, match="none of the fit's samples"):
        EXPECTED.annotate(other)
    bicluster(X).annotate(other)
    assert same_partition(other.obs.biadmm_cluster, TRUTH)


@pytest.mark.parametrize("most", [0, 1e9])
def test_unsigned_indices_are_no_damage(most, tmp_path, monkeypatch):
    monkeypatch.setattr(h5ad, "MAX_BYTES", most)
    cells(sparse.csr_matrix(X)).write_h5ad(path := tmp_path / "t.h5ad")
    with h5py.File(path, "a") as file:
        for name in ("X/indices", "X/indptr"):
            file[name] = file.pop(name)[()].astype(np.uint32)
    assert is_expected(bicluster(path))


def test_an_h5ad_from_before_anndata_07(tmp_path):
    with h5py.File(tmp_path / "t.h5ad", "w") as file:
        file["X"] = X
        for key, names in zip(("obs", "var"), FRAME.axes, strict=True):
            file[key] = np.rec.fromarrays([names.to_numpy("S")], names="index")
    assert is_expected(bicluster(tmp_path / "t.h5ad"))


@pytest.mark.parametrize("name", ["t.h5mu", "t.zarr"])
def test_the_first_modality_is_the_one_that_the_file_puts_first(name, tmp_path):
    other = anndata.AnnData(X[:, :9], FRAME[[]])
    both = pytest.importorskip("mudata").MuData({"protein": cells(), "atac": other})
    (both.write_zarr if "zarr" in name else both.write_h5mu)(tmp_path / name)
    assert is_expected(bicluster(tmp_path / name))
    assert read_table(tmp_path / name, layer="atac").shape == (12, 9)


def test_a_gene_named_by_a_number_keeps_the_feature_types(tmp_path):
    scipy_io.mmwrite(tmp_path / "matrix.mtx", sparse.coo_matrix(X.T[:5]))
    types = ["Gene Expression"] * 4 + ["Antibody Capture"]
    lines = zip("abcde", ["7", *"wxyz"], types, strict=True)
    (tmp_path / "features.tsv").write_text("\n".join(map("\t".join, lines)))
    (tmp_path / "barcodes.tsv").write_text("\n".join(FRAME.index))
    assert list(read_table(tmp_path)) == list("abcd")


def test_blank_features_are_left_out_and_named(tmp_path):
    (holed := FRAME.assign(gone=np.nan)).T.to_csv(tmp_path / "t.csv", index_label="gene")
    fit = bicluster(holed)
    assert is_expected(fit) and "left out, such as 'gone'" in fit.notes[0]
    assert same_partition(fit.predict(holed), TRUTH)
    assert main([str(tmp_path / "t.csv"), "-o", str(tmp_path)]) == 0
    assert "gone" in json.loads((tmp_path / "record.json").read_text())["result"]["notes"][0]
    assert (tmp_path / "estimate.csv").exists()


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu.max": "max 100000"}, 99),
    ],
)
def test_a_containers_quota_limits_the_cores(files, cores, tmp_path, monkeypatch):
    (tmp_path / "sys/fs/cgroup/cpu").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / "sys/fs/cgroup" / name).write_text(text)
    monkeypatch.setattr(threads, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(99), raising=False)
    assert threads.cores() == cores
