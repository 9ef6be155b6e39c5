"""The findings' error rates, under nulls that are correlated, counted and heavy-tailed."""

import diptest
import numpy as np
import pandas as pd
import pytest

from benchmarks import simulated_tables
from pybiadmm import bicluster
from pybiadmm._findings import dip


def one_cloud(kind, seed, n=40, p=400):
    """Samples with no groups, whose features share twelve factors."""
    rng = np.random.default_rng(seed)
    loadings = (np.arange(12)[:, None] == np.arange(p) % 16) * rng.uniform(0.5, 1.2, p)
    noise = rng.standard_t(3, (n, p)) if kind == "heavy" else rng.normal(size=(n, p))
    logs = rng.normal(4, 1.5, p) + rng.normal(size=(n, 12)) @ loadings + 0.4 * noise
    return rng.poisson(np.exp(logs)) if kind == "counts" else logs


@pytest.mark.parametrize("n", [4, 5, 9, 30, 300])
def test_the_dip_is_that_of_the_diptest_package(n):
    rng = np.random.default_rng(n)
    for shift in np.linspace(0, 12, 40):
        x = rng.normal(size=n) + shift * (rng.random(n) < 0.4)
        assert dip.dip(x) == pytest.approx(diptest.dipstat(x, allow_zero=False), abs=1e-9)


@pytest.mark.parametrize("n", [6, 12, 60, 200])
def test_the_dips_p_values_are_uniform_for_uniform_samples(n):
    p_values = np.array([dip.p_value(x) for x in np.random.default_rng(1).random((2000, n))])
    assert 0.01 < (p_values < 0.02).mean() < 0.03 and 0.16 < (p_values < 0.2).mean() < 0.24


@pytest.mark.parametrize("kind", ["correlated", "counts", "heavy"])
def test_one_cloud_seldom_has_distinct_clusters_or_biclusters(kind):
    fits = [bicluster(one_cloud(kind, seed)) for seed in range(20)]
    assert all(len(fit.biclusters()) for fit in fits)
    assert sum(fit.biclusters().distinct.any() for fit in fits) <= 3
    assert sum(fit.levels().distinct[0] for fit in fits) <= 3


@pytest.mark.parametrize("kind", ["correlated", "counts", "heavy"])
def test_random_sets_of_abundant_genes_are_not_enriched_and_true_ones_are(kind):
    rng, X = np.random.default_rng(0), one_cloud(kind, 0, 60, 4000)
    low = np.argsort((np.log1p(X) if kind == "counts" else X).mean(axis=0))[:2400]
    X[:, low] = rng.permuted(X[:, low], axis=0)  # only abundant genes show their patterns
    fit, abundant = bicluster(X), np.setdiff1d(np.arange(4000), low)
    random = fit.enrich({k: rng.choice(abundant, 400, False) for k in range(100)})
    assert random.groupby("set").p_adjusted.min().lt(0.05).mean() <= 0.03
    assert (random.p_value < 0.05).mean() < 0.07
    true = fit.enrich({k: abundant[abundant % 16 == k][::2] for k in range(12)})
    assert (true.groupby("set").p_adjusted.min() < 1e-10).all()


def test_only_the_tables_own_count_recurs_and_slices_are_not_distinct():
    fit = bicluster(simulated_tables.cell_types(4, n=120, p=2000)[0])
    groups, slices = (
        fit.support(10),
        bicluster(one_cloud("correlated", 0, 120), n_clusters=(3, None)).support(10),
    )
    assert groups.same_count[0] == 1 and fit.cut(rows=2).support(10).same_count[0] == 0
    assert groups.p_value.max() < 0.02 < slices.p_value.min()


def test_markers_count_only_measured_cells():
    X, groups = simulated_tables.proteins(absent=True)
    X[:, :10] *= np.where(groups[:, None], 30, 1)
    fit = bicluster(X)
    found, logs = fit.markers(None), fit.normalized()
    for row in found[found.cluster == 0].itertuples():
        inside, outside = (logs[row.feature][(fit.row_labels == 0) == side] for side in (1, 0))
        means = [row.normalized_inside, row.normalized_outside, row.log2_fold_change]
        fold = np.log2(np.expm1(inside)).mean() - np.log2(np.expm1(outside)).mean()
        np.testing.assert_allclose(means, [inside.mean(), outside.mean(), fold], atol=1e-9)
        assert np.isnan(row.effect) == (not inside.count() or not outside.count())
    assert found.effect.isna().sum() > 50 and found.effect.abs().max() > 5


def test_the_normalised_means_agree_with_the_fold_change():
    X, groups = simulated_tables.replicates(2, 4)
    found = bicluster(X * np.where(groups[:, None], 6, 1)).markers(None)
    difference = found.normalized_inside - found.normalized_outside
    assert np.corrcoef(difference, found.log2_fold_change)[0, 1] > 0.8
    assert (np.sign(found.mean_inside - found.mean_outside) != np.sign(difference)).mean() > 0.2


def test_notes_on_depth_loading_and_codes():
    rng, (X, _) = np.random.default_rng(0), simulated_tables.guilds()
    shallow = np.where(np.arange(60)[:, None] % 3, 1.0, 0.02)
    assert "depth follows" in repr(bicluster(rng.poisson(X * shallow), compositional=True))
    assert "depth follows" not in repr(bicluster(X, compositional=True))
    logs = one_cloud("correlated", 0)
    assert "loading" in repr(bicluster(logs + rng.normal(0, 1, (40, 1))))
    assert "loading" not in repr(bicluster(logs))
    answers = simulated_tables.straight_liners()[0]
    coded = np.where(rng.random(answers.shape) < 0.05, -1, answers)
    assert "value -1" in repr(bicluster(coded)) and "value -1" not in repr(bicluster(answers - 3))


def test_the_printed_fit_is_short_and_counts_modules_as_all_else_does(monkeypatch):
    fit = bicluster(pd.DataFrame(simulated_tables.replicates(3, 4)[0]))
    with monkeypatch.context() as patch:
        patch.setattr("pybiadmm._results.bicluster_tables.found_in", None)
        text = repr(fit)
    count = f"{fit.module_scores().shape[1]} modules"
    assert len(text.splitlines()) <= 8 and "gamma" not in text.lower() and "gap" not in text
    assert (
        "3 clusters (4, 4, 4), 3 of 3 well separated (p" in text and "duality gap" in fit.summary()
    )
    assert all(count in one for one in (text, fit.methods(), fit._repr_html_()))
    assert "two-way" not in fit.methods() and "arXiv:2011.12182" in fit.methods()
