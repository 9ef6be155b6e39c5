"""The compressed form of a normalised table gives what the dense one does."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

from pybiadmm import bicluster, load
from pybiadmm._automatic.single_cells import Projection
from pybiadmm._base.sparse_products import product
from pybiadmm._prepare import normalise as module
from pybiadmm._prepare import table
from pybiadmm._prepare.dense_entries import DenseEntries
from pybiadmm._prepare.normalise import normalise
from pybiadmm._prepare.scale import kind_of
from pybiadmm._prepare.sparse_entries import SparseEntries, compressed_if_sparse

RNG = np.random.default_rng(0)


@pytest.fixture(scope="module")
def values():
    """Some columns are empty, full, one short of full, or equal."""
    X = (RNG.random((300, 700)) < 0.1) * RNG.integers(1, 9, (300, 700)).astype(np.float32)
    X[:, :3], X[:, 3:5], X[:, 5:8], X[:, 699] = 0, RNG.integers(1, 99, (300, 2)), X[:, [9]], 0
    X[7, 4], X[5, 2] = 0, 3
    return X


@pytest.fixture(scope="module")
def counts():
    rng = np.random.default_rng(1)
    means = np.exp(rng.normal(-3, 1.3, 2500) + 2 * (rng.random((5, 2500)) < 0.05))
    return sparse.csr_matrix(rng.poisson(means[np.arange(2200) % 5]))


def test_each_sum_equals_the_dense_one(values):
    both = SparseEntries(compressed_if_sparse(values)), DenseEntries(values)
    means, factors = values.mean(axis=0, dtype=float), 1 / (values.std(axis=0, dtype=float) + 1)
    modules, clusters = np.arange(700) % 6, np.arange(300) % 4
    some, directions = RNG.permutation(700)[:50], RNG.normal(size=(300, 21)).astype(np.float32)
    for work in (
        lambda cells: [cells.columns(some), cells.products(directions)],
        lambda cells: [cells.totals(), cells.lengths(), cells.offsets(clusters)],
        lambda cells: [
            cells.cluster_means(clusters),
            cells.row_products(cells.rows(some[:9] % 300)),
        ],
        lambda cells: [cells.of_features(np.sort(some)).dense],
        lambda cells: cells.moments(),
        lambda cells: cells.module_sums(modules, means, factors),
        lambda cells: cells.cluster_sums(clusters, means, None),
        lambda cells: cells.duplicate_columns(),
        lambda cells: cells.winsorised().duplicate_columns(),
        lambda cells: [cells.z_scores(some, means[some], factors[some])[:, :7]],
        lambda cells: [directions.T @ cells.z_scores(some, means[some], factors[some])],
        lambda cells: [cells.z_scores(some, means[some], factors[some]) @ directions[:50]],
    ):
        for ours, expected in zip(*map(work, both), strict=True):
            np.testing.assert_allclose(ours, expected, rtol=1e-4, atol=1e-3)
    ordered = np.sort(values, axis=0)
    for cells in both:
        np.testing.assert_array_equal(cells.winsorised().dense, values.clip(*ordered[[1, -2]]))


@pytest.mark.parametrize("width", [1, 16, 20, 37, 70])
@pytest.mark.parametrize("form", ["csr", "csc"])
def test_products_equal_scipys(values, width, form):
    block = sparse.csr_matrix(values).asformat(form)
    for transposed, matrix in ((False, block), (True, block.T)):
        dense = RNG.normal(size=(matrix.shape[1], width))
        np.testing.assert_allclose(product(block, dense, transposed), matrix @ dense, atol=1e-2)


@pytest.mark.parametrize("shape", [(300, 4000), (4000, 300)])
@pytest.mark.parametrize("step", [lambda x: x, np.log1p, np.sign, lambda x: x / x.sum(1)[:, None]])
def test_compressed_rows_are_of_the_same_kind(shape, step):
    X = step(RNG.poisson(RNG.lognormal(-2, 1.5, shape[1]), shape)).astype(np.float32)
    assert kind_of(sparse.csr_matrix(X)) == kind_of(X)


@pytest.mark.parametrize("cell", [-1, np.nan])
def test_a_negative_or_missing_cell_keeps_a_table_dense(values, cell):
    changed = values.copy()
    changed[-1, -1] = cell
    assert compressed_if_sparse(changed) is None
    assert compressed_if_sparse(sparse.csr_matrix(changed)) is None


@pytest.mark.parametrize("prepare", [np.asarray, np.log1p, np.sign])
def test_normalising_gives_the_dense_values(counts, prepare, monkeypatch):
    X = prepare(counts.toarray().astype(np.float32))
    ours = normalise(X, False)
    np.testing.assert_array_equal(
        normalise(SparseEntries(sparse.csr_matrix(X)), False).values, ours.values
    )
    monkeypatch.setattr(module, "compressed_if_sparse", lambda _: None)
    expected = normalise(X, False)
    assert isinstance(ours.entries, SparseEntries) and isinstance(expected.entries, DenseEntries)
    assert ours.title() == expected.title() and ours.zeros == pytest.approx(expected.zeros)
    np.testing.assert_allclose(ours.values, expected.values, rtol=1e-6)
    first, second = (
        Projection.of(one.entries.stored, expected.screen, 1).points(one.entries.stored)[:, :5]
        for one in (ours, expected)
    )
    np.testing.assert_allclose(first[:200] @ first.T, second[:200] @ second.T, atol=2e-3)


@pytest.mark.parametrize("logged", [False, True])
def test_a_fit_and_its_findings_make_no_dense_table(counts, logged, monkeypatch):
    X = counts.astype(np.float32).log1p() if logged else counts
    fit = bicluster(X)
    assert str(fit) and len(fit.markers()) and len(fit.modules()) and fit.module_scores().size
    assert fit.methods() and len(fit.levels())
    for cells in (fit._state.table.entries, fit._state.normalised.entries):
        assert isinstance(cells, SparseEntries) and "dense" not in vars(cells)
    for other in (bicluster(X.toarray()), bicluster(X, n_jobs=1)):
        np.testing.assert_array_equal(other.row_labels, fit.row_labels)
        np.testing.assert_array_equal(other.column_labels, fit.column_labels)
        assert other.markers().equals(fit.markers()) and other.notes == fit.notes
    for user in (module, table):
        monkeypatch.setattr(user, "compressed_if_sparse", lambda _: None)
    assert adjusted_rand_score(bicluster(X).row_labels, fit.row_labels) > 0.95


def test_a_sparse_fit_keeps_its_own_copy_and_saves_it(counts, tmp_path):
    X = counts.astype(np.float32)
    X.data[::50] = 0  # stored zeros
    expected, stored = X.toarray(), X.nnz
    fit = bicluster(X)
    assert X.nnz == stored and isinstance(fit._state.table.entries, SparseEntries)
    X.data[:], X.indices[:] = 7, 0
    fit.save(tmp_path / "fit.npz")
    for one in (fit, load(tmp_path / "fit.npz")):
        np.testing.assert_array_equal(one.data, expected)
        assert one.markers().equals(fit.markers()) and one.gap <= 1e-6


@pytest.mark.parametrize(
    "options", [{"compositional": True}, {"transform": "auto"}, {"adjust": np.arange(2200) % 2}]
)
def test_options_that_need_a_dense_table_give_its_clusters(counts, options):
    ours, expected = (bicluster(X, **options) for X in (counts, counts.toarray()))
    assert ours.labels_frame().equals(expected.labels_frame()) and ours.n_clusters[0] > 1
