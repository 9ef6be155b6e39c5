"""The checkerboard in which each feature keeps its own baseline."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pybiadmm
from benchmarks import scores, simulated_tables
from pybiadmm import bicluster
from pybiadmm._cli.main import main

matplotlib.use("Agg")
COUNTS = (
    pd.DataFrame(simulated_tables.replicates(3, 4, p=600)[0])
    .add_prefix("g")
    .add_prefix("s", axis=0)
)


@pytest.fixture(scope="module")
def fit():
    return bicluster(COUNTS)


def test_each_feature_is_its_regression_on_its_modules_profile(fit):
    logs, denoised, found = fit.normalized(), fit.denoised(normalized=True), fit.modules()
    profiles = fit.module_scores().groupby(fit.row_labels).transform("mean")
    assert profiles.shape[1] > 2
    for gene in logs:
        expected = np.full(len(logs), logs[gene].mean())
        if not found.background[gene]:
            profile = profiles[found.module[gene]]
            expected = np.polyval(np.polyfit(profile, logs[gene], 1), profile)
        expected = expected.clip(logs[gene].min(), logs[gene].max())
        np.testing.assert_allclose(denoised[gene], expected, atol=1e-8)


def test_denoised_counts_are_nearer_the_true_means_than_the_counts_are():
    rng, groups = np.random.default_rng(0), np.arange(30) % 3
    raised = groups[:, None] == np.arange(600) % 6
    means = rng.lognormal(3, 1.5, 600) * (1 + 3 * raised) * rng.lognormal(0, 0.4, (30, 1))
    X = rng.poisson(means * rng.lognormal(0, 0.2, means.shape))
    denoised = bicluster(X).denoised().to_numpy()
    errors = [np.mean(np.log((own + 1) / (means + 1)) ** 2) for own in (denoised, X)]
    assert denoised.min() >= 0 and errors[0] < errors[1] / 5


def test_a_composition_divides_each_modules_share_by_the_mean_shares():
    fit = bicluster(simulated_tables.guilds()[0], compositional=True)
    shares, denoised = pd.DataFrame(fit.data), fit.denoised()
    totals = shares.T.groupby(fit.column_labels).transform("sum").T
    expected = totals.groupby(fit.row_labels).transform("mean") * shares.mean() / totals.mean()
    np.testing.assert_allclose(denoised, expected)
    np.testing.assert_allclose(denoised.sum(axis=1), 1)


@pytest.mark.parametrize("compositional", [False, True])
@pytest.mark.parametrize("normalized", [False, True])
def test_missing_cells_are_filled(compositional, normalized):
    X = simulated_tables.guilds()[0]
    X[np.random.default_rng(0).random(X.shape) < 0.1] = np.nan
    fit = bicluster(X, compositional=compositional)
    denoised, values = fit.denoised(normalized), fit.normalized() if normalized else fit.data
    assert np.isfinite(denoised).all(axis=None) and denoised.min(axis=None) >= 0
    assert scores.explained(values, denoised, fit.row_labels) > 0.7


@pytest.mark.parametrize("X", [np.ones((5, 4)), np.eye(3), COUNTS[:1], COUNTS.iloc[:, :1]])
@pytest.mark.parametrize("gamma", [None, 0])
def test_any_table_has_one(X, gamma):
    denoised = bicluster(X, gamma).denoised()
    assert denoised.shape == X.shape and np.isfinite(denoised).all(axis=None)


@pytest.mark.parametrize("kind", ["modules", "panels"])
def test_the_figure_can_draw_it(fit, kind):
    figure = fit.plot(kind=kind, scale="raw", denoised=True)
    images = [axes.images[0].get_array() for axes in figure.axes if axes.images]
    drawn = [image for image in images if image.ndim == 2][-1]
    pyplot.close(figure)
    assert np.isin(np.asarray(drawn).round(6), fit.denoised().round(6)).all() and (drawn % 1).any()


def test_the_command_writes_it_unless_told_not_to(tmp_path):
    COUNTS.T.rename_axis("gene").to_csv(table := tmp_path / "t.csv")
    command = [str(table), "-o", str(out := tmp_path / "out"), "--overwrite", "--denoised"]
    assert main(command) == 0
    written = pd.read_csv(out / "denoised.csv", index_col=0)
    np.testing.assert_allclose(written, pybiadmm.load(out / "fit.npz").denoised(), rtol=1e-7)
    assert list(written) == list(COUNTS) and "core" in pd.read_csv(out / "modules.csv")
    assert main([*command, "--no-estimate"]) == 0 and not (out / "denoised.csv").exists()
