"""Awkward input works, and bad input is named."""

import numpy as np
import pandas as pd
import pytest
from reference import PAPER, assert_optimal, same_partition, with_holes
from scipy import sparse

from pybiadmm import PaperWeights, bicluster
from pybiadmm._base import neighbors
from pybiadmm.simulate import checkerboard

DRAWN = checkerboard(24, 16, 3, 2)
X = np.round(DRAWN.X)
FRAME = pd.DataFrame(X, [f"s{i}" for i in range(24)], [f"g{j}" for j in range(16)])


def changed(where, value, frame=FRAME):
    frame = frame.copy()
    frame.iloc[where] = value
    return frame


def lopsided(value):
    weights = np.ones((24, 24))
    weights[2, 5] = value
    return weights


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (changed((3, 2), np.inf), {}, "infinite in row 's3', column 'g2'"),
        (FRAME.assign(kind="a"), {}, "column 'kind'"),
        ([[1, "a"], [2, 3]], {}, "row 0, column 1"),
        (np.zeros((0, 3)), {}, "empty"),
        (np.zeros(3), {}, "shape"),
        ([[1, 2], [3]], {}, "differ in length"),
        (X * 1j, {}, "real numbers"),
        (X * 1e200, {}, "Change the units"),
        (changed(4, np.nan), {}, "Row 's4'.*wholly missing"),
        (changed(np.s_[:, 4], np.nan), {"constraints": (np.ones(3), 1)}, "'g4'.*wholly missing"),
        (
            FRAME,
            {"row_weights": lopsided(-1)},
            "row_weights is negative between rows 's2' and 's5'",
        ),
        (FRAME, {"row_weights": lopsided(np.nan)}, "row_weights is missing"),
        (
            FRAME,
            {"row_weights": sparse.csr_array(lopsided(0))},
            "not symmetric between rows 's5' and 's2'",
        ),
        (X, {"column_weights": np.ones((24, 24))}, "column_weights.*16 x 16"),
        (X, {"row_weights": "gauss"}, "row_weights"),
        (X, {"gamma": -1}, "gamma"),
        (X, {"gamma": (1, 2, 3)}, "gamma"),
        (X, {"gamma": np.nan}, "gamma"),
        (X, {"gamma": 1, "n_clusters": 2}, "n_clusters"),
        (X, {"gamma": 1, "tuning": "holdout"}, "tuning"),
        (X, {"n_clusters": (2, 17)}, "17 column clusters"),
        (X, {"norm": 3}, "norm"),
        (X, {"solver": "fast"}, "solver"),
        (X, {"nu": 1, "solver": "dual"}, "nu"),
        (X, {"n_jobs": 0}, "n_jobs"),
        (X, {"sparsity": "yes"}, "sparsity"),
        (X, {"constraints": (np.ones(5), 1)}, "16 features"),
        (X, {"constraints": (np.ones((16, 2)), [1, 2])}, "inconsistent"),
        (X, {"constraints": (np.ones(16), -1), "nonnegative": True}, "inconsistent"),
        (abs(X), {"constraints": (np.ones(16), 100), "compositional": True}, "inconsistent"),
        (
            changed((1, 2), -1, abs(FRAME)),
            {"compositional": True},
            "negative in row 's1', column 'g2'",
        ),
        (changed(7, 0, abs(FRAME)), {"compositional": True}, "Sample 's7' has no reads"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(ValueError, match=message):
        bicluster(data, **options)


def test_a_table_too_large_for_memory_is_refused():
    with pytest.raises(MemoryError, match="GB"):
        bicluster(sparse.coo_matrix((10**7, 10**6)))


def read_only(values):
    values = np.asfortranarray(values)
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    "data",
    [
        X.astype(int),
        X.astype(np.float32),
        read_only(X),
        X.tolist(),
        sparse.csc_array(X),
        FRAME.astype("Int64"),
    ],
)
def test_containers_give_the_same_fit(data):
    np.testing.assert_array_equal(bicluster(data).estimate, bicluster(X).estimate)


def test_names_come_back_and_input_is_untouched():
    frame, weights = changed((0, 0), np.nan, abs(FRAME)), sparse.coo_matrix(np.ones((24, 24)))
    before = frame.copy()
    fit = bicluster(frame, compositional=True, row_weights=weights)
    assert fit.estimate.index.equals(frame.index) and fit.estimate.columns.equals(frame.columns)
    assert frame.equals(before) and (weights.data == 1).all()


@pytest.mark.parametrize("weights", [{}, PAPER, {"row_weights": PaperWeights(m=50, phi=1e6)}])
@pytest.mark.parametrize("shape", [(1, 1), (1, 16), (24, 1), (2, 2), (3, 16)])
def test_tiny_shapes(shape, weights):
    data = DRAWN.X[: shape[0], : shape[1]]
    assert bicluster(data, **weights).converged
    if data.size > 1:
        assert_optimal(bicluster(data, 2.0, **weights), data)


@pytest.mark.parametrize(
    "options", [{}, {"gamma": 1}, {"compositional": True}, {"sparsity": "auto"}]
)
def test_constant_matrix(options):
    fit = bicluster(np.full((9, 7), 1 / 7), **options)
    assert fit.n_clusters == (1, 1) and fit.converged
    np.testing.assert_allclose(fit.estimate, 1 / 7)


@pytest.mark.parametrize(
    "data", [np.kron([[1, 5], [5, 2]], np.ones((3, 2))), checkerboard(40, 30, (5, 4), 0).X]
)
def test_noise_free_blocks(data):
    fit = bicluster(data)
    assert fit.n_clusters == (len(np.unique(data, axis=0)), len(np.unique(data.T, axis=0)))


@pytest.mark.parametrize("gamma", [0, 0.01, 3, None])
def test_duplicates_and_empty_taxa_share_labels(gamma):
    counts = np.column_stack([abs(X), np.zeros((24, 30))])
    fit = bicluster(np.vstack([counts, counts[:5]]), gamma, compositional=True)
    assert len(set(fit.column_labels[16:])) == 1
    np.testing.assert_array_equal(fit.row_labels[24:], fit.row_labels[:5])


def test_duplicates_share_a_label_without_an_edge():
    data, weights = np.vstack([X, X[0]]), np.ones((25, 25))
    weights[0, 24] = weights[24, 0] = 0
    fit = bicluster(data, (0.3, 20), row_weights=weights)
    assert fit.row_labels[0] == fit.row_labels[24] and fit.n_clusters[0] > 3


def test_disconnected_weights_end_in_their_components():
    weights = DRAWN.row_labels[:, None] == DRAWN.row_labels
    assert same_partition(bicluster(X, (1e6, 0), row_weights=weights).row_labels, DRAWN.row_labels)
    with pytest.warns(UserWarning, match="nearest is 3 x 2"):
        bicluster(X, n_clusters=2, row_weights=weights)


def test_labelled_weights_are_aligned_by_name():
    weights = pd.DataFrame(bicluster(X, 0).row_weights.toarray(), FRAME.index, FRAME.index)
    fit = bicluster(FRAME, 1, row_weights=weights.iloc[::-1, ::-1])
    np.testing.assert_array_equal(fit.row_weights.toarray(), weights)


@pytest.mark.parametrize("total", [1, 100])
def test_shares_with_holes_keep_their_scale(total):
    shares = (abs(X) + 1) / (abs(X) + 1).sum(axis=1, keepdims=True)
    fit = bicluster(with_holes(total * shares, 0.2), 1, compositional=True)
    np.testing.assert_allclose(fit.data, with_holes(shares, 0.2))


@pytest.mark.parametrize("shape", [(300, 5), (2500, 3), (2100, 40)])
def test_neighbours_agree_with_scikit_learn(shape):
    from sklearn.neighbors import NearestNeighbors

    points = np.random.default_rng(0).normal(size=shape)
    expected = NearestNeighbors(n_neighbors=4).fit(points).kneighbors()[1]
    np.testing.assert_array_equal(neighbors.nearest(points, 4), expected)


def test_sparse_weights_are_read_and_refused_as_dense_ones_are():
    def outcome(weights):
        try:
            return bicluster(X, 0, row_weights=weights).row_weights.toarray().tolist()
        except ValueError as error:
            return str(error)

    rng, n = np.random.default_rng(0), len(X)
    for cell in np.repeat([0, 0.5, -1, np.nan, np.inf], 12):
        weights = rng.random((n, n)) * (rng.random((n, n)) < 0.2)
        weights += weights.T
        weights[tuple(rng.integers(n, size=2))] = cell
        assert outcome(sparse.csr_matrix(weights)) == outcome(weights)
