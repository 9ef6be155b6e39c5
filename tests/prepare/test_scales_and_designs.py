"""The scale of any table, designs with confounders, and what a paper needs."""

import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from reference import same_partition
from sklearn.metrics import adjusted_rand_score

import pybiadmm
from benchmarks import hard_case_checks, hard_cases
from pybiadmm import bicluster
from pybiadmm._cli.main import main
from pybiadmm._prepare.stabilise import stabilised


@pytest.mark.parametrize("name", hard_case_checks.CHECKS)
def test_each_simulated_case_holds(name):
    assert hard_case_checks.CHECKS[name](0)


@pytest.mark.parametrize("p", [30, 49, 50, 2000])
def test_the_values_and_not_their_number_tell_units_from_intensities(p):
    rng = np.random.default_rng(p)
    intensities = np.exp(rng.normal(rng.normal(10, 2, p), 0.5, (40, p)))
    assert stabilised(intensities, False)[0].pseudocount
    measurements = hard_cases.mixed_units(0, p).X.to_numpy()
    assert stabilised(measurements, False)[0].title() == "standardised values"


def test_a_subtracted_background_is_no_sign_of_units():
    rng = np.random.default_rng(0)
    X = np.exp(rng.normal(rng.normal(5, 2, 900), 0.5, (40, 900))) + rng.normal(-30, 30, (40, 900))
    assert stabilised(X, False)[0].title() == "log values at equal depth"


def test_accuracy_fades_with_the_blanks_and_blanks_alone_make_no_clusters():
    drawn = [hard_cases.ratings(1, blank) for blank in (0.7, 0.8, 0.85, 0.9)]
    found = [adjusted_rand_score(one.samples.group, bicluster(one.X).row_labels) for one in drawn]
    assert min(found[:3]) > 0.85 and found[3] > 0.5
    noise = drawn[1].X * 0 + np.random.default_rng(0).normal(size=drawn[1].X.shape)
    assert bicluster(noise).n_clusters == (1, 1)


def test_presences_are_seen_as_hellinger_values_and_the_named_way_overrides_it():
    X = hard_cases.presence(0).X
    fit = bicluster(X)
    np.testing.assert_allclose(fit.normalized(), np.sqrt(X.div(X.sum(axis=1), axis=0)))
    assert 'transform="center"' in fit.notes[0]
    np.testing.assert_allclose(bicluster(X, transform="center").normalized(), X - X.mean())
    assert np.array_equal(fit.predict(X), fit.row_labels)


def test_a_stated_scale_is_not_changed_again():
    X = hard_cases.mixed_units(0).X
    np.testing.assert_allclose(bicluster(X, transform="center").normalized(), X - X.mean())


def test_a_symmetric_table_is_matched_by_name():
    X = hard_cases.distances(1).X.sample(frac=1, axis=1, random_state=0)
    fit = bicluster(X)
    assert same_partition(fit.row_labels, pd.Series(fit.column_labels, X.columns)[X.index])
    assert any("symmetric" in note for note in fit.notes)
    assert not any("symmetric" in note for note in bicluster(X.add_prefix("x")).notes)


def test_notes_on_codes_and_depth_are_not_given_without_cause():
    assert any("-999" in note for note in bicluster(hard_cases.coded_survey(0, -999).X).notes)
    for X in (
        hard_cases.coded_survey(0, 5).X,
        hard_cases.batches(0).X,
        hard_cases.mixed_units(0).X,
    ):
        assert not any("far from" in note or "follows" in note for note in bicluster(X).notes)


def test_a_list_of_ratings_names_the_way_to_make_its_gaps_missing(tmp_path):
    X = (case := hard_cases.ratings(0, 0.6)).X
    X.rename_axis(index="user", columns="movie").stack().dropna().to_csv(
        tmp_path / "r.csv", header=["rating"]
    )
    said = pybiadmm.read_table(tmp_path / "r.csv", samples="rows").attrs["description"]
    assert "unlisted pairs are zero" in said and "na_values" in said
    read = pybiadmm.read_table(tmp_path / "r.csv", samples="rows", na_values=["0"])
    np.testing.assert_array_equal(read[X.columns], X)
    assert same_partition(bicluster(read).row_labels, case.samples.group)


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["unbalanced", "bridged"])
def test_protecting_is_what_limma_does(layout, tmp_path):
    X, about, _ = hard_cases.batches(0, layout)
    logs, about = np.log1p(X.iloc[:, :200]), about.assign(age=np.arange(len(X)) % 11)
    logs.T.to_csv(tmp_path / "x.csv"), about.to_csv(tmp_path / "m.csv")
    script = """x <- as.matrix(read.csv("x.csv", row.names = 1)); m <- read.csv("m.csv")
    design <- model.matrix(~ factor(group), m)
    write.csv(limma::removeBatchEffect(x, m$batch, covariates = m$age, design = design), "y.csv")"""
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    theirs = pd.read_csv(tmp_path / "y.csv", index_col=0).T
    fit = bicluster(
        logs, adjust=about.batch, trend=about.age, protect=about.group, transform="center"
    )
    for ours in (fit.normalized(), fit.data):
        np.testing.assert_allclose(ours - ours.mean(), theirs - theirs.mean(), atol=1e-9)
    fit.save(tmp_path / "fit.npz")
    loaded = pybiadmm.load(tmp_path / "fit.npz")
    assert loaded.normalized().equals(fit.normalized()) and loaded.methods() == fit.methods()
    assert "age (as a linear trend)" in fit.methods() and "independent" in " ".join(fit.notes)


def test_balanced_batches_get_no_warning():
    X, about, _ = hard_cases.batches(0)
    even = about.groupby(["group", "batch"]).head(4).index
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert bicluster(X.loc[even], adjust=about.batch).n_clusters[0] == 2


def test_a_design_that_cannot_work_is_refused_or_warned_of():
    X, about, _ = hard_cases.batches(0, "bridged")
    for options, cause in (
        ({"protect": about.group}, "adjust or trend"),
        ({"adjust": about.batch, "protect": about.batch.rename("site")}, "cannot be told"),
        ({"trend": about.batch}, "trend takes numbers"),
    ):
        with pytest.raises(ValueError, match=cause):
            bicluster(X, **options)
    with pytest.warns(UserWarning, match="partly confounded"):
        bicluster(X, adjust=about.batch, protect=(about.batch == "run0").rename("site"))


def texts(figure):
    return [one.get_text() for one in figure.findobj(Text) if one.get_visible()]


@pytest.mark.parametrize("kind", ["modules", "panels"])
@pytest.mark.parametrize("form", ["numbers", "text", "categories"])
def test_the_figure_keeps_the_order_of_time(kind, form):
    X, about, _ = hard_cases.time_course(0)
    order = about.time if form == "numbers" else about.time.map("{}h".format)
    if form == "categories":
        order = about.group.map(dict(enumerate("hbfacged"))).astype(
            pd.CategoricalDtype(list("hbfacged"))
        )
    drawn = [text for text in texts(bicluster(X).plot(order=order, kind=kind)) if text in X.index]
    assert len(drawn) == 24 and about.time[drawn].is_monotonic_increasing


def test_the_figure_draws_the_features_that_are_named():
    fit, named = bicluster(X := hard_cases.time_course(0).X), [f"f{j}" for j in range(50)]
    with pytest.warns(UserWarning, match="'nope'"):
        figure = fit.plot(features=[*named[1:], "F0", "nope"])
    assert sorted(text for text in texts(figure) if text in X.columns) == sorted(named)
    with pytest.raises(ValueError, match="none of the features"):
        fit.plot(features=["nope"])


def test_the_methods_are_those_of_this_very_fit():
    X = hard_cases.batches(0).X
    fit = bicluster(X, top=600)
    said = fit.methods()
    for part in (
        "1,400 features",
        "600 most informative of 1,400 features were kept",
        "Natural logarithms",
        f"{fit.gamma[0]:.3g}",
        "Biometrics",
    ):
        assert part in said
    assert pybiadmm.__version__ in said and "imputed" not in said and "Effects of" not in said
    assert (
        "count asked" in fit.cut(rows=7).methods()
        and "7 sample clusters" in fit.cut(rows=7).methods()
    )
    other = bicluster(X.iloc[:, :30], 5.0, weights="paper", norm=1, compositional=True).methods()
    assert "m = 5" in other and "L1 norm" in other and "summing to 1" in other
    assert "clustering path" not in other


def test_the_command_takes_a_design_in_which_null_is_a_genotype(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X, about, _ = hard_cases.batches(0)
    about = about.assign(group=about.group.map({0: "wt", 1: "null"}), age=np.arange(34) % 9)
    X.to_csv("x.csv"), about.assign(mass=["NULL", *range(33)]).to_csv("m.csv")
    flags = "--adjust batch --trend age --protect group --order age --features f1 f2 --figures svg"
    assert (
        main(["x.csv", "--samples", "rows", "--metadata", "m.csv", "-o", "out", *flags.split()])
        == 0
    )
    fit = pybiadmm.load("out/fit.npz")
    assert same_partition(fit.row_labels, pd.factorize(about.group)[0])
    written = (tmp_path / "out/methods.txt").read_text()
    assert written.startswith(fit.methods().split("\n")[0]) and "chi-squared" in written
    assert "not independent evidence" in (tmp_path / "out/report.html").read_text()
    assert "Chosen features" in (tmp_path / "out/heatmap.svg").read_text()
    assert pd.read_csv("out/comparison.csv", index_col="variable").kind["mass"] == "numeric"
