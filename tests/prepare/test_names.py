"""Names and masks are honoured, or refused."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
from reference import with_holes

from pybiadmm import ConvexBiclustering, KnownLabels, bicluster, bicluster_path
from pybiadmm.simulate import checkerboard

matplotlib.use("Agg")
DRAWN = checkerboard(24, 16, (4, 2), 1)
FRAME = pd.DataFrame(DRAWN.X).rename(index="s{}".format, columns="g{}".format)
TRUTH = pd.Series(DRAWN.row_labels, FRAME.index)


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_pairs_named_by_axis(kind):
    assert bicluster(FRAME, n_clusters=kind({"columns": 5, "rows": 3})).n_clusters == (3, 5)
    assert bicluster(FRAME, n_clusters=kind({"rows": 3})).n_clusters == (3, 2)
    assert bicluster(FRAME, kind({"columns": 1, "rows": 2})).gamma == (2, 1)
    with pytest.raises(ValueError, match="once each"):
        bicluster(FRAME, kind({"rows": 1, "colums": 2}))


def test_a_frame_of_gammas():
    gammas = pd.DataFrame({"column_gamma": [1.0, 2.0], "row_gamma": [3.0, 4.0]})
    np.testing.assert_array_equal(bicluster_path(FRAME, gammas).gammas, [[3, 1], [4, 2]])


@pytest.mark.parametrize(
    "labels",
    [
        TRUTH[::-1],
        TRUTH[::-1].to_dict(),
        TRUTH.where(np.arange(24) % 3 > 0),
        np.ma.array(np.where(np.arange(24) % 3, TRUTH, 0), mask=np.arange(24) % 3 == 0),
    ],
)
def test_known_labels_go_by_name_and_leave_out_the_missing(labels):
    fit = bicluster(FRAME, tuning=KnownLabels(FRAME, labels))
    assert fit.tuning.score.max() == 1 and fit.n_clusters[0] == 4


def test_names_that_match_in_part_are_refused():
    weights = pd.DataFrame(1.0, FRAME.index, FRAME.index).rename(index={"s3": "x"})
    for options in ({"tuning": KnownLabels(FRAME, TRUTH.drop("s3"))}, {"row_weights": weights}):
        with pytest.raises(ValueError, match="but not 's3'"):
            bicluster(FRAME, **options)


def test_each_side_of_the_weights_is_aligned():
    weights = pd.DataFrame(bicluster(FRAME, 0).row_weights.toarray(), FRAME.index, FRAME.index)
    fit = bicluster(FRAME, 1, row_weights=weights.iloc[:, ::-1])
    np.testing.assert_array_equal(fit.row_weights.toarray(), weights)


def test_constraints_go_by_name():
    b = pd.DataFrame({"low": np.arange(16) < 5, "high": np.arange(16) >= 5}, FRAME.columns)
    fit = bicluster(FRAME, 1, constraints=(b[::-1], pd.Series({"high": 7, "low": 2})))
    np.testing.assert_allclose(fit.estimate @ b.astype(float), [[2, 7]] * 24)


def test_masks_hide_values_everywhere():
    X = with_holes(DRAWN.X)
    model = ConvexBiclustering().fit(np.ma.array(np.nan_to_num(X, nan=1e6), mask=np.isnan(X)))
    np.testing.assert_array_equal(model.estimate_, bicluster(X).estimate)
    np.testing.assert_array_equal(model.get_submatrix(0, X), X[np.ix_(*model.get_indices(0))])
    with pytest.raises(ValueError, match="missing"):
        bicluster(X, row_weights=np.ma.masked_equal(1 + np.eye(24, k=1), 2))


def test_polars_keeps_its_names():
    table = pytest.importorskip("polars").DataFrame(FRAME.to_dict("list"))
    for fit in (bicluster(table), ConvexBiclustering().fit(table).result_):
        assert list(fit.estimate.columns) == list(FRAME.columns)


def test_annotations_that_lack_samples_warn():
    with pytest.warns(UserWarning, match="nothing on 2 rows, such as 's0'"):
        bicluster(FRAME).plot(row_annotations=TRUTH[2:])
