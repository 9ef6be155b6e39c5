"""Raw tables, and the steps that prepare them."""

import numpy as np
import pytest
from reference import same_partition, weights_of, with_holes
from sklearn.base import clone
from sklearn.datasets import load_wine
from sklearn.preprocessing import scale

import pybiadmm
from benchmarks.simulated_tables import replicates
from pybiadmm import ConvexBiclustering, KnownLabels, bicluster, bicluster_path
from pybiadmm.simulate import checkerboard

COUNTS, GROUPS = replicates(3, 6, p=400)
DEPTHS = COUNTS.sum(axis=1, keepdims=True)
LOGS = np.log1p(COUNTS / DEPTHS * np.median(DEPTHS))
DRAWN = checkerboard(60, 50, (6, 4), 3, random_state=1)


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ("log", np.log1p(COUNTS)),
        (["depth", "log"], LOGS),
        (("log", "standardize"), scale(np.log1p(COUNTS))),
        ("auto", LOGS - LOGS.mean(axis=0)),
    ],
)
def test_steps_do_what_they_say(steps, expected):
    fit = bicluster(COUNTS, transform=steps)
    np.testing.assert_allclose(fit.data, expected, atol=1e-12)
    np.testing.assert_array_equal(bicluster(COUNTS, 0, transform=fit.transform).data, fit.data)
    again = bicluster(fit.data, fit.gamma, **weights_of(fit))
    np.testing.assert_array_equal(again.estimate, fit.estimate)
    assert ", ".join(fit.transform) in repr(fit)


@pytest.mark.parametrize(
    ("X", "steps"),
    [
        (COUNTS, ("depth", "log", "center")),
        (with_holes(COUNTS), ("depth", "log", "center")),
        (COUNTS / DEPTHS, ("depth", "log", "center")),
        (LOGS, ("center",)),
        (load_wine().data, ("standardize",)),
        (DRAWN.X, ()),
    ],
)
def test_auto_picks_from_the_data(X, steps):
    fit = bicluster(X, transform="auto")
    assert fit.transform == steps
    assert len(X) != len(GROUPS) or same_partition(fit.row_labels, GROUPS)


@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
@pytest.mark.filterwarnings("error")
def test_raw_counts_are_seen_on_a_log_scale_but_solved_as_given(unit):
    fit = bicluster(unit * COUNTS)
    assert "log values at equal depth" in repr(fit) and fit.transform == ()
    assert same_partition(fit.row_labels, GROUPS)
    np.testing.assert_array_equal(fit.data, unit * COUNTS)


@pytest.mark.filterwarnings("error")
def test_notes_say_how_the_table_was_seen_and_nothing_asks_for_a_second_run():
    assert "standardised" in bicluster(load_wine().data).notes[0]
    assert "cube roots" in bicluster(COUNTS, compositional=True).notes[0]
    assert not bicluster(DRAWN.X).notes
    assert [note.split(";")[0] for note in bicluster(LOGS).notes] == [
        "the values are logarithms to base e"
    ]
    assert not bicluster(COUNTS, 1, row_weights="paper", column_weights="paper").notes


@pytest.mark.parametrize("X", [COUNTS, with_holes(COUNTS), LOGS, load_wine().data, DRAWN.X + 50])
def test_the_automatic_transform_changes_no_label_or_marker(X):
    plain, auto = bicluster(X), bicluster(X, transform="auto")
    assert plain.labels_frame().equals(auto.labels_frame())
    assert plain.markers().effect.equals(auto.markers().effect)


@pytest.mark.parametrize("transform", [None, "auto"])
@pytest.mark.parametrize("total", [1, 100])
def test_proportions_and_percentages_give_the_labels_of_the_counts(total, transform):
    fit = bicluster(total * COUNTS / DEPTHS, transform=transform)
    assert fit.labels_frame().equals(bicluster(COUNTS).labels_frame())


def test_features_that_are_measured_once_tie_no_modules_together():
    X = np.where(LOGS < 1.5, np.nan, LOGS)
    X = X[:, ~np.isnan(X).all(axis=0)]
    X[1:, :40] = np.nan
    X[0, :40] = np.linspace(2, 5, 40)
    plain = bicluster(X)
    assert plain.labels_frame().equals(bicluster(X, transform="auto").labels_frame())
    assert plain.n_clusters[0] > 1 and plain.modules().background[:40].all()


def test_negative_cells_are_not_clipped_in_silence():
    X = COUNTS.copy()
    X[3, 7:9] = -2
    with pytest.warns(UserWarning, match="2 negative entries, the first in row 3, column 7"):
        bicluster(X, transform="log")
    assert "2 negative entries" in repr(bicluster(X))


def test_centring_frees_feature_clusters_from_baselines():
    X = DRAWN.X + np.random.default_rng(0).normal(0, 30, 50)
    assert same_partition(bicluster(X, transform="center").column_labels, DRAWN.column_labels)


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (COUNTS, {"transform": "sqrt"}, "transform.*'depth'"),
        (COUNTS, {"transform": 3}, "transform"),
        (COUNTS, {"transform": ["log", "log"]}, "twice"),
        (COUNTS, {"transform": "log", "compositional": True}, "only one"),
        (DRAWN.X, {"transform": "log"}, "negative in row"),
        (COUNTS * (np.arange(18) != 4)[:, None], {"transform": "depth"}, "Sample 4 has no reads"),
    ],
)
def test_bad_transforms_are_named(X, options, message):
    with pytest.raises(ValueError, match=message):
        bicluster(X, **options)


def test_every_entry_point_takes_a_transform(tmp_path):
    steps = ("depth", "log")
    model = clone(ConvexBiclustering().set_params(transform=steps)).fit(COUNTS)
    model.result_.save(tmp_path / "fit")
    tuned = bicluster(COUNTS, transform=steps, tuning=KnownLabels(COUNTS[::-1], GROUPS[::-1]))
    path = bicluster_path(COUNTS, [1], transform=steps)
    for fit in (model.result_, pybiadmm.load(tmp_path / "fit").cut(2), tuned, path[0]):
        assert fit.transform == steps
        np.testing.assert_allclose(fit.data, LOGS)
    assert same_partition(tuned.row_labels, GROUPS)
