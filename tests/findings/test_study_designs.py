"""Tests of metadata under repeated measures, and the numbers that a collaborator reads."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import error_rates, simulated_tables, study_designs
from pybiadmm import Stability, bicluster
from pybiadmm._cli.main import main
from pybiadmm._findings.compare import compare
from pybiadmm._findings.study_design import Study
from pybiadmm._findings.traits import module_traits
from pybiadmm._prepare.adjust import Covariates, checked_design
from pybiadmm._prepare.naming import roll
from pybiadmm._two_way.tuning import stability

SUBJECTS = np.repeat(np.arange(20), 3)


def table_of(scores, seed=0):
    rng = np.random.default_rng(seed)
    X = np.repeat(scores, 20, axis=1)
    return X + 0.3 * rng.normal(size=X.shape) + rng.normal(8, 2, X.shape[1])


@pytest.fixture(scope="module")
def fit():
    """Twenty subjects with three samples each, and four modules that follow the subjects."""
    rng = np.random.default_rng(0)
    return bicluster(table_of(rng.normal(size=(20, 4))[SUBJECTS] + 0.5 * rng.normal(size=(60, 4))))


@pytest.mark.parametrize("design", study_designs.DESIGNS)
def test_true_nulls_are_rejected_at_their_level(design):
    """The scores are given to the tests directly, so that many draws are affordable."""
    of_modules, of_clusters = [], []
    for rng in map(np.random.default_rng, range(150)):
        drawn = study_designs.DESIGNS[design](rng)
        scores, about, n = drawn.scores, pd.DataFrame({"trait": drawn.trait}), len(drawn.trait)
        if adjustment := checked_design(Covariates(**drawn.fitting), roll(n, None)):
            scores = adjustment.without(adjustment.effects(scores), scores)
        study = Study.of(
            pd.Series(drawn.testing["subject"]) if drawn.testing else None, adjustment, n
        )
        of_modules += list(module_traits(pd.DataFrame(scores), about, study).p_value)
        labels = 1 * (scores[:, 0] > np.median(scores[:, 0]))
        of_clusters.append(compare(about, labels, study).p_value[0])
    assert 0.025 < np.mean(np.less(of_modules, 0.05)) <= 0.07
    assert np.mean(np.less(of_clusters, 0.05)) <= 0.07 and not np.isnan(of_clusters).any()


@pytest.mark.parametrize("design", study_designs.DESIGNS)
def test_a_clear_effect_is_found_in_whole_fits(design):
    found = pd.DataFrame(study_designs.rejections(design, 3.0, seed) for seed in range(10))
    assert found.module_traits.mean() >= 0.8


@pytest.mark.parametrize("named", ["adjust", "subject"])
def test_pairs_get_the_paired_t_test(named):
    drawn = study_designs.paired(np.random.default_rng(1))
    donor = {named: drawn.fitting["adjust"]}
    fit = bicluster(table_of(drawn.scores), **(donor if named == "adjust" else {}))
    arm = np.where(drawn.trait, "dosed", "control")
    found = fit.module_traits({"arm": arm}, **(donor if named == "subject" else {}))
    scores = fit.module_scores()
    expected = stats.ttest_rel(scores[arm == "dosed"], scores[arm == "control"])
    np.testing.assert_allclose(found.p_value, expected.pvalue, rtol=1e-6)
    assert list(found.effect > 0) == list(expected.statistic > 0)
    assert list(found.highest_in) == list(np.where(found.effect > 0, "dosed", "control"))
    assert set(found.contrast) == {"dosed vs control"} and found.columns[-1] == "higher_for"


def test_too_few_subjects_get_no_p_value(fit):
    subject = np.arange(60) // 30
    about = pd.DataFrame(
        {"between": np.array(["a", "b"])[subject], "within": np.arange(60) % 30 * 0.5}
    )
    for found in (fit.module_traits(about, subject), fit.compare(about, subject=subject)):
        assert found.p_value.isna().all() and found.effect.notna().all()
        assert found.assumed.str.contains("too few subjects").all()


def test_an_effect_is_that_of_the_comparison_that_was_tested(fit):
    score = fit.module_scores()[0]
    means = score.groupby(SUBJECTS).transform("mean")
    noise = np.random.default_rng(1).normal(size=60)
    about = pd.DataFrame({"dose": 3 * means - (score - means) + 0.1 * noise})
    about["age"] = (50 + 10 * means).round() + (noise > 1)
    found = fit.module_traits(about, SUBJECTS).query("module == 0").set_index("trait")
    within = about.dose - about.dose.groupby(SUBJECTS).transform("mean")
    assert score.corr(about.dose) > 0.7 and (found.p_value < 0.01).all()
    assert found.effect["dose"] == pytest.approx((score - means).corr(within))
    assert found.effect["age"] == pytest.approx(
        means.corr(about.age.groupby(SUBJECTS).transform("mean"))
    )
    assert "within 20" in found.assumed["dose"] and "between 20" in found.assumed["age"]


def test_both_tables_read_a_column_in_the_same_way(fit):
    score = fit.module_scores()[0]
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(score.rank() + 99 * fit.row_labels, "D")
    about = pd.DataFrame({"date": days.dt.strftime("%Y-%m-%d"), "age": (9 * score).round(1) + 50})
    about["age"] = about.age.map(str).where(np.arange(60) > 3, "not collected")
    about["arm"] = ["a b", "a\xa0b", "c", "c\xa0"] * 15
    clusters = fit.compare(about).set_index("variable")
    modules = fit.module_traits(about).query("module == 0").set_index("trait")
    assert list(clusters.kind) == ["numeric", "numeric", "categorical"]
    assert clusters.p_value["date"] < 1e-4 and list(clusters.table["arm"]) == ["a b", "c"]
    assert modules.effect["age"] == pytest.approx(score[4:].corr(about.age[4:].astype(float)))
    assert (
        list(modules.n) == list(clusters.n) == [60, 56, 60]
        and modules.contrast["arm"] == "c vs a b"
    )
    assert "'not collected'" in modules.assumed["age"]
    np.testing.assert_allclose(clusters.p_adjusted, stats.false_discovery_control(clusters.p_value))
    assert (clusters.p_adjusted > clusters.p_value).any()


def test_an_unnamed_subject_is_warned_of_and_protect_is_stated(fit):
    about = pd.DataFrame({"mouse": SUBJECTS, "diet": SUBJECTS % 2})
    for frame in (about, about.assign(mouse=None, code=about.mouse.map("P{}".format))):
        with pytest.warns(UserWarning, match="looks like a subject"):
            fit.module_traits(frame.dropna(axis=1))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit.module_traits(about, "mouse")
        fit.module_traits(about.assign(mouse=np.arange(60) % 20))
    drawn = study_designs.protected(np.random.default_rng(0))
    kept = bicluster(table_of(drawn.scores), **drawn.fitting).cut(rows=2)
    for test in (kept.module_traits, kept.compare):
        assert test({"arm": drawn.trait}).assumed.str.contains("protect").all()


def test_whole_subjects_are_resampled(fit, monkeypatch):
    seen, part, resampled = [], type(fit._state.spec.source).part, stability._resampled
    monkeypatch.setattr(
        type(fit._state.spec.source), "part", lambda s, i, j: seen.append(i) or part(s, i, j)
    )
    monkeypatch.setattr(stability, "_resampled", lambda s, i: seen.append(i) or resampled(s, i))
    fit.support(2, subject=SUBJECTS)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        bicluster(fit.data, tuning=Stability(2, subject=SUBJECTS))
    assert len(seen) == 6
    for rows in seen:
        times = np.bincount(rows, minlength=60).reshape(20, 3)
        assert not np.ptp(times, axis=1).any() and 0 in times


def test_programmes_recur_among_twenty_samples_and_noise_does_not():
    rng, groups = np.random.default_rng(0), np.arange(20) % 2
    scores = np.column_stack([3 * groups, rng.normal(size=(20, 3))])
    X = rng.normal(size=(20, 1500)) + rng.normal(8, 2, 1500)
    X[:, :600] += np.tile(scores, 150) * rng.uniform(0.2, 2, 600)
    fit = bicluster(X)
    modules, members = (fit.support(10, axis="columns", members=one) for one in (False, True))
    assert (modules.jaccard[fit.modules().module[fit.modules().core][:600].mode()] > 0.75).all()
    assert modules.jaccard.nlargest(4).min() > 0.75 and fit.support(10).same_count[0] > 0.8
    assert list(members) == ["module", "recurrence"] and members.recurrence.between(0, 1).all()
    in_module = ~fit.modules().background
    assert members.recurrence[:600][fit.modules().core[:600]].mean() > 0.9
    assert members.recurrence[600:][in_module[600:]].mean() < 0.7
    noise = bicluster(X[:, 600:], n_clusters=(2, 6)).support(5, axis="columns")
    assert not (noise.jaccard > 0.6).any()


def test_one_small_cluster_does_not_veto_the_others():
    rng, sizes = np.random.default_rng(0), [150, 150, 150, 12]
    means = 2.0 * rng.normal(size=(4, 100))
    means[3] = means[0] + 0.45 * rng.normal(size=100)
    fit = bicluster(
        np.repeat(means, sizes, axis=0) + rng.normal(size=(462, 100)), n_clusters=(4, None)
    )
    assert "3 of 4 well separated" in repr(fit) and "not shown to be separate" in repr(fit)


def test_a_straight_gradient_seldom_has_a_distinct_bicluster():
    fits = [bicluster(error_rates.continuum("gradient", 60, seed)) for seed in range(60)]
    assert np.mean([fit.biclusters().distinct.any() for fit in fits]) <= 0.07


def fold_changes(X):
    fit = bicluster(X, n_clusters=(2, None))
    return fit.markers(None).query("cluster == 0").sort_index().log2_fold_change.to_numpy(), fit


def test_fold_changes_are_right_on_each_scale_or_empty():
    rng, first = np.random.default_rng(0), np.arange(20)[:, None] < 10
    changed = first & (np.arange(200) < 40)
    viability = np.where(changed, 0.8, 0.4) + 0.01 * rng.normal(size=(20, 200))
    viability[:, 100:] += 0.7
    for X in (viability, 100 * viability):
        found, fit = fold_changes(X)
        np.testing.assert_allclose(found[:40], 1, atol=0.06)
        assert "logarithms" not in fit.methods()
    logs = rng.normal(20, 3, 200) + changed + 0.05 * rng.normal(size=(20, 200))
    found, fit = fold_changes(logs)
    assert "base 2" in fit.methods() and any("base 2" in note for note in fit.notes)
    for values in (found, fold_changes(2**logs)[0]):  # the lowest intensities too
        np.testing.assert_allclose(values[:40], 1, atol=0.15)
    assert np.isnan(fold_changes(stats.zscore(logs))[0]).all()
    counts = rng.poisson(np.exp(rng.normal(3, 1.5, 200) + 2 * changed))
    assert "base e" in fold_changes(np.log1p(counts))[1].methods()


def test_the_command_names_a_batch_and_every_analysis(tmp_path, capsys):
    X, groups = simulated_tables.replicates(2, 9, p=600)
    X = pd.DataFrame(X).add_prefix("g").rename(index="s{}".format)
    X.to_csv(tmp_path / "t.csv")
    about = pd.DataFrame({"batch": groups, "mouse": np.arange(18) % 9}, X.index)
    about.to_csv(tmp_path / "m.csv")
    (tmp_path / "s.gmt").write_text("\t".join(["set", "na", *X.columns[:300]]))
    files = [
        tmp_path / "t.csv",
        "--metadata",
        tmp_path / "m.csv",
        "--gene-sets",
        tmp_path / "s.gmt",
    ]
    flags = "--samples rows --subject mouse --support 2 --top 500".split()
    assert main([*map(str, files), *flags, "-o", str(tmp_path / "out")]) == 0
    assert "exactly the groups of 'batch'" in capsys.readouterr().out
    methods = (tmp_path / "out/methods.txt").read_text()
    for words in (
        "dip test",
        "whole subjects",
        "hypergeometric",
        "own effects",
        "most informative",
    ):
        assert words in methods
    assert "higher for" not in (tmp_path / "out/report.html").read_text()
