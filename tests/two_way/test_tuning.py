"""Choosing gamma, by every criterion."""

import os
import signal
import threading
import time

import joblib
import numpy as np
import pandas as pd
import pytest
from reference import PAPER, same_partition, with_holes
from sklearn.datasets import load_wine, make_blobs
from sklearn.metrics import adjusted_rand_score

import pybiadmm
from pybiadmm import HoldOut, KnownLabels, Stability, bicluster, bicluster_path
from pybiadmm._base.labels import adjusted_rand
from pybiadmm._two_way import model
from pybiadmm.simulate import checkerboard, compositions

DRAWN = checkerboard(40, 30, (4, 3), 2)
CRITERIA = [
    "structure",
    HoldOut(repeats=2),
    Stability(4),
    KnownLabels(DRAWN.validation, *DRAWN[1:3]),
]


def assert_recovers(fit, drawn=DRAWN):
    assert same_partition(fit.row_labels, drawn.row_labels)
    assert same_partition(fit.column_labels, drawn.column_labels)


@pytest.mark.parametrize("norm", [1, 2, "inf"])
@pytest.mark.parametrize("grid", [None, "shared"])
@pytest.mark.parametrize("tuning", CRITERIA)
def test_criteria_find_the_clusters(tuning, grid, norm):
    fit = bicluster(DRAWN.X, tuning=tuning, grid=grid, norm=norm)
    assert_recovers(fit)
    (chosen,) = fit.tuning[fit.tuning.chosen].itertuples()
    assert (chosen.row_gamma, chosen.column_gamma) == fit.gamma
    assert (chosen.row_clusters, chosen.column_clusters) == fit.n_clusters
    assert grid is None or fit.gamma[0] == fit.gamma[1]


def test_hold_out_usually_finds_the_groups_of_a_composition_and_never_mixes_them():
    """It divides a group for about one set of masks in six, and NumPy's version moves the masks."""
    drawn, options = compositions(40), {"compositional": True, "tuning": "holdout"}
    found = [bicluster(drawn.X, random_state=seed, **options).row_labels for seed in range(9)]
    assert sum(same_partition(labels, drawn.row_labels) for labels in found) >= 5
    assert all(same_partition(labels, 2 * labels + drawn.row_labels) for labels in found)


@pytest.mark.parametrize("tuning", ["structure", Stability(4, "rows"), Stability(4, "columns")])
def test_compositional_tuning(tuning):
    drawn = compositions(40)
    assert same_partition(
        bicluster(drawn.X, compositional=True, tuning=tuning).row_labels, drawn.row_labels
    )


@pytest.mark.parametrize("tuning", CRITERIA)
def test_tuning_with_given_weights_and_grid(tuning):
    given = bicluster(DRAWN.X)
    grid = [0, given.gamma, 1e12]
    fit = bicluster(DRAWN.X, tuning=tuning, grid=grid, row_weights=given.row_weights)
    assert fit.gamma == given.gamma and len(fit.tuning) == 3
    if isinstance(tuning, Stability):
        assert list(fit.tuning.score[[0, 2]]) == [0, 0]


def test_one_gamma_can_be_held():
    fit = bicluster(DRAWN.X, (None, 0))
    assert fit.gamma[1] == 0 and fit.n_clusters == (4, 30)


@pytest.mark.parametrize("counts", [(4, 3), (2, 2), (7, 5), (1, 1), (40, 30)])
def test_n_clusters(counts):
    fit = bicluster(DRAWN.X, n_clusters=counts)
    assert fit.n_clusters == counts
    if counts == (4, 3):
        assert_recovers(fit)
        assert_recovers(bicluster(DRAWN.X, n_clusters=(None, 3), **PAPER))


def test_noise_has_no_clusters_and_one_axis_may():
    rng = np.random.default_rng(1)
    assert sum(bicluster(rng.normal(size=(50, 40))).n_clusters == (1, 1) for _ in range(20)) >= 18
    rows = np.arange(60) % 3
    fit = bicluster(4 * rows[:, None] + rng.normal(size=(60, 30)))
    assert same_partition(fit.row_labels, rows) and fit.n_clusters == (3, 1)


@pytest.mark.parametrize("features", [2, 5, 12])
def test_narrow_tables(features):
    X, truth = make_blobs(150, features, centers=3, random_state=1)
    assert adjusted_rand_score(truth, bicluster(X).row_labels) > 0.95


def test_missing_cells():
    assert_recovers(bicluster(with_holes(DRAWN.X, 0.2)))


def test_hold_out_weights_never_see_the_masked_cells(monkeypatch):
    shares, graph = [], model._weights
    monkeypatch.setattr(
        model,
        "_weights",
        lambda s, *rest: shares.append(np.isnan(s.data).mean()) or graph(s, *rest),
    )
    bicluster(DRAWN.X, tuning=HoldOut(0.2, 3), grid=[1e3])
    assert shares[:2] == [0, 0] and shares[2:] == pytest.approx([0.2] * 6, abs=0.05)


def scores(**options):
    return bicluster(DRAWN.X, grid=[300, 1000, 3000, 1e6, 1e7], **options).tuning


@pytest.mark.parametrize("tuning", CRITERIA[1:3])
def test_scores_follow_the_seed_not_the_jobs(tuning):
    pd.testing.assert_frame_equal(
        scores(tuning=tuning, n_jobs=1), scores(tuning=tuning, n_jobs=2), check_exact=True
    )
    assert not scores(tuning=tuning).equals(scores(tuning=tuning, random_state=1))


@pytest.mark.parametrize("backend", ["multiprocessing", "loky", "sequential"])
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
def test_every_joblib_backend_gives_the_same_scores(backend):
    expected = scores(tuning=HoldOut(repeats=2), n_jobs=1)
    with joblib.parallel_config(backend=backend, n_jobs=2):
        pd.testing.assert_frame_equal(scores(tuning=HoldOut(repeats=2)), expected, check_exact=True)


def test_progress_is_shown_on_request(capsys):
    scores(tuning=Stability(3), progress=True)
    assert "Stability" in capsys.readouterr().err


@pytest.mark.slow
def test_dask_survives_a_killed_worker():
    from distributed import Client, LocalCluster

    expected, killed = scores(tuning=Stability(60), n_jobs=1), []
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        pids = client.run(os.getpid)

        def kill_one_at_work():
            deadline, scheduler = time.monotonic() + 120, cluster.scheduler
            while not killed and time.monotonic() < deadline:
                busy = [a for a, worker in list(scheduler.workers.items()) if worker.processing]
                if busy and any(
                    p.state_counts["memory"]
                    for p in list(scheduler.task_prefixes.values())
                    if "batch" in p.name
                ):
                    os.kill(pids[busy[0]], signal.SIGKILL)
                    killed.append(busy[0])
                time.sleep(0.002)

        killer = threading.Thread(target=kill_one_at_work)
        killer.start()
        with joblib.parallel_config(backend="dask"):
            found = scores(tuning=Stability(60))
        assert len(killed) == 1
        killer.join()
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_adjusted_rand_agrees_with_scikit_learn():
    a, b, c, d = (
        np.random.default_rng(i).integers(3, size=size) for i, size in enumerate([20, 9, 20, 9])
    )
    cells = [(rows[:, None] * 3 + columns).ravel() for rows, columns in ((a, b), (c, d))]
    assert adjusted_rand([a, b], [c, d]) == pytest.approx(adjusted_rand_score(*cells))
    assert adjusted_rand([a], [c]) == pytest.approx(adjusted_rand_score(a, c))


def test_simulators_follow_the_paper():
    drawn = checkerboard(400, 300, (2, 3), 5)
    assert (drawn.X - drawn.validation).std() == pytest.approx(5 * 2**0.5, rel=0.01)
    drawn = compositions(2000)
    shares = drawn.X @ np.eye(3)[drawn.column_labels]
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    np.testing.assert_allclose(shares[:1000].mean(axis=0), [0.03, 0.10, 0.87], atol=0.004)
    ratios = np.median((shares[:, 2] / shares[:, 0]).reshape(2, -1), axis=1)
    assert ratios[0] / ratios[1] == pytest.approx(1400, rel=0.1)


def test_many_small_clusters():
    drawn = checkerboard(100, 80, (22, 16), 3)
    assert_recovers(bicluster(drawn.X), drawn)


def test_broad_real_clusters_are_not_cut_into_beads():
    X, kinds = load_wine(return_X_y=True)
    for seed in range(4):
        kept = np.random.default_rng(seed).random(len(X)) < 0.9
        fit = bicluster(((X - X.mean(axis=0)) / X.std(axis=0))[kept, seed:])
        assert fit.n_clusters[0] <= 6 and adjusted_rand_score(kinds[kept], fit.row_labels) > 0.6


def test_large_groups_and_many_empty_taxa_need_few_iterations():
    rng = np.random.default_rng(0)
    rates = np.exp(rng.normal(-2.5, 1.5, 3000) + np.repeat(rng.normal(size=(3, 3000)), 10, axis=0))
    assert bicluster(rng.poisson(rates), compositional=True).n_iter < 150
    path = bicluster_path(checkerboard(1500, 20, 4, 3).X, column_gamma=0, n_gammas=12)
    assert max(fit.n_iter for fit in path if fit.n_clusters[0] <= 4) < 150


def test_labels_for_one_axis_leave_the_other_to_the_bic():
    fit = bicluster(DRAWN.X, tuning=KnownLabels(DRAWN.validation, rows=DRAWN.row_labels))
    assert_recovers(fit)
    assert fit.gamma[1] == bicluster(DRAWN.X).gamma[1]


@pytest.mark.parametrize("seed", [0, 1, 3, 8])
def test_a_chosen_gamma_is_clear_of_a_breakpoint(seed):
    drawn = compositions(60, random_state=seed)
    for tuning in Stability(20, "rows"), KnownLabels(drawn.validation, drawn.row_labels):
        fit = bicluster(drawn.X, compositional=True, tuning=tuning)
        assert same_partition(fit.row_labels, drawn.row_labels)


def test_a_grids_scores_are_those_of_the_fits_themselves():
    """In noise the paper's weights fuse in one wave, which a loose solve shows too early."""
    for seed in range(12):
        drawn = checkerboard(50, 40, 4, 8, random_state=seed)
        fit = bicluster(drawn.X, tuning=KnownLabels(*drawn[:3]), grid="shared", **PAPER)
        score = adjusted_rand(drawn[1:3], [fit.row_labels, fit.column_labels])
        assert score == pytest.approx(fit.tuning.score.max(), abs=0.1)


@pytest.mark.parametrize("tuning", [HoldOut(repeats=4), Stability(repeats=9)])
def test_only_an_automatic_grid_drops_the_candidates_that_fall_behind(tuning):
    raced = bicluster(DRAWN.X, tuning=tuning, **PAPER).tuning
    assert raced.repeats[raced.chosen].item() == tuning.repeats > raced.repeats.min()
    given = bicluster(DRAWN.X, tuning=tuning, grid=raced[["row_gamma", "column_gamma"]], **PAPER)
    assert (given.tuning.repeats == tuning.repeats).all()
    assert given.n_clusters == tuple(
        raced[raced.chosen].iloc[0][["row_clusters", "column_clusters"]]
    )


@pytest.mark.parametrize("seed", range(12))
def test_known_labels_carry_their_counts_over_under_the_default_weights(seed):
    X, rows, columns, validation = pybiadmm.simulate.checkerboard(60, 40, random_state=seed)
    fit = bicluster(X, tuning=pybiadmm.KnownLabels(validation, rows, columns))
    assert (
        fit.n_clusters == (4, 4) and fit.tuning.row_gamma[fit.tuning.chosen].item() == fit.gamma[0]
    )
