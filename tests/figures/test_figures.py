"""Figures that can be finished: their size, names, colours, panels and data."""

import itertools

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import colors, pyplot
from matplotlib.text import Text
from scipy import stats

import pybiadmm
from pybiadmm._cli.main import main
from pybiadmm._display.names import short, shortened
from pybiadmm._findings.enrich import module_names

matplotlib.use("Agg")
ARMS = ["vehicle", "low dose", "high dose"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def study(n, p):
    rng = np.random.default_rng(n)
    about = pd.DataFrame(
        {
            "arm": pd.Categorical.from_codes(np.arange(n) % 3, ARMS),
            "day": np.array([10, 2, 0, 30])[np.arange(n) // 3 % 4],
            "donor": [f"donor number {k % 30}" for k in range(n)],
            "visit": pd.date_range("2020-01-01", periods=n)[::-1],
        },
        [f"Study_liver_sample_{k}_trimmed" for k in range(n)],
    )
    groups = np.where(
        np.arange(n) < 3, 4, about.arm.cat.codes + (about.day > 5) * (about.arm == ARMS[2])
    )
    logs = 2 * rng.normal(size=(5, 6))[groups][:, np.arange(p) % 6] + rng.normal(3, 1, p)
    names = [f"Candidatus Exemplum species{j}" for j in range(p)]
    counts = pd.DataFrame(
        rng.poisson(np.exp(logs + rng.normal(0, 0.3, (n, p)))), about.index, names
    )
    return pybiadmm.bicluster(counts, compositional=True), about


@pytest.fixture(scope="module")
def wide():
    return study(120, 400)


def texts(figure):
    return [one for one in figure.findobj(Text) if one.get_visible() and one.get_text().strip()]


def words(figure):
    return [one.get_text() for one in texts(figure)]


def key(figure):
    return {
        text.get_text(): colors.to_hex(patch.get_facecolor())
        for legend in figure.legends
        for text, patch in zip(legend.get_texts(), legend.legend_handles, strict=True)
    }


@pytest.mark.parametrize("shape", [(120, 400), (36, 30)])
@pytest.mark.parametrize("size", [(3.5, 4.5), (3.5, 3), (7, 5), None])
def test_no_text_is_small_or_overlaps_or_leaves_the_page(shape, size):
    fit, about = study(*shape)
    design = {"split": about.arm, "order": about.day}
    for options in (
        {"kind": "modules", "row_annotations": about},
        {"kind": "modules", **design, "labels": {"M0": "A long name for a module"}},
        {"kind": "panels", "row_annotations": about[["arm"]]},
        {"kind": "panels", **design},
        {"kind": "profiles", **design},
        {"kind": "biclusters"},
        {"kind": "traits", "metadata": about},
    ):
        figure = fit.plot(size=size, **options)
        figure.canvas.draw()
        assert size is None or tuple(figure.get_size_inches()) == pytest.approx(size)
        assert min(one.get_size() for one in texts(figure)) >= 6
        boxes = [(one.get_window_extent().padded(-0.3), one.get_text()) for one in texts(figure)]
        clashes = [(a, b) for (x, a), (y, b) in itertools.combinations(boxes, 2) if x.overlaps(y)]
        outside = [a for x, a in boxes if (x.min < 0).any() or (x.max > figure.bbox.max).any()]
        assert (clashes, outside) == ([], []), options["kind"]


def test_titles_names_and_modules_are_the_callers(wide):
    fit, _ = wide
    options = {"labels": {"C0": "Controls", "M1": "Bloom"}, "modules": ["Bloom", 0], "font_size": 9}
    plain = fit.plot(title=False, **options)
    assert {one.get_size() for one in texts(plain)} == {9}
    assert [text.split()[0] for text in words(plain) if "features)" in text] == ["Bloom", "M0"]
    assert any(text.startswith("Controls") for text in words(plain))
    assert not any("samples in" in text or "leading" in text for text in words(plain))
    assert set(words(fit.plot(title="Gut", **options))) - set(words(plain)) == {"Gut"}


def test_a_small_cluster_is_labelled(wide):
    fit = wide[0].cut(rows=7)
    assert np.bincount(fit.row_labels).min() < 8  # under 10 points wide
    for kind in ("modules", "panels"):
        drawn = {text.split()[0] for text in words(fit.plot(kind=kind, size=(3.5, 4)))}
        assert {f"C{k}" for k in range(fit.n_clusters[0])} <= drawn


def test_panels_hold_the_days_in_order_and_the_data_are_what_is_drawn(wide):
    fit, about = wide
    options = {"split": about.arm, "order": about.day, "scale": "abundance"}
    data = fit.heatmap_data(**options)
    drawn = about.loc[data.values.columns]
    assert drawn[["arm", "day"]].equals(
        drawn.sort_values(["arm", "day"], kind="stable")[["arm", "day"]]
    )
    assert list(data.split) == list(drawn.arm) and list(data.annotations) == [
        "arm",
        "day",
        "cluster",
    ]
    pd.testing.assert_frame_equal(data.values, fit.data.loc[drawn.index, data.values.index].T)
    images = [one.get_array() for axes in fit.plot(**options).axes for one in axes.images]
    cells = [image for image in images if image.ndim == 2]
    np.testing.assert_array_equal(
        np.block([cells[k : k + 3] for k in range(0, len(cells), 3)]), data.values
    )
    z_scores = fit.heatmap_data().values
    np.testing.assert_allclose(
        z_scores.T, fit.normalized(z=True).loc[z_scores.columns, z_scores.index]
    )


def test_a_level_keeps_its_place_and_its_colour(wide):
    fit, about = wide
    figures = [
        fit.plot(row_annotations=about[["day", "arm"]]),
        fit.plot(kind="panels", row_annotations=about.arm),
        fit.plot(kind="profiles", split=about.arm, order=about.day),
        fit.plot(kind="biclusters", row_annotations=about.arm),
    ]
    keys = [[pair for pair in key(figure).items() if pair[0] in ARMS] for figure in figures]
    assert [level for level, _ in keys[0]] == ARMS and all(one == keys[0] for one in keys)
    lightness = [sum(colors.to_rgb(key(figures[0])[day])) for day in ("0", "2", "10", "30")]
    assert lightness == sorted(lightness, reverse=True)
    assert list(fit.heatmap_data(row_annotations=about.visit).colors["visit"]) == [
        "2020-01-01",
        "2020-04-29",
    ]
    chosen = fit.plot(
        split=about.arm, colors={"arm": {"vehicle": "red"}, "cluster": {"C0": "blue"}}
    )
    assert (key(chosen)["vehicle"], key(chosen)["C0"]) == ("#ff0000", "#0000ff")


def test_a_factors_order_survives_the_fit_and_its_file(wide, tmp_path):
    anndata = pytest.importorskip("anndata")
    fit, about = wide
    pybiadmm.bicluster(anndata.AnnData(fit.data, obs=about[["arm"]])).save(tmp_path / "fit.npz")
    assert (
        list(pybiadmm.load(tmp_path / "fit.npz").heatmap_data(split="arm").split.unique()) == ARMS
    )


def test_profiles_are_the_groups_mean_scores(wide):
    fit, about = wide
    (axes, *_) = fit.plot(kind="profiles", split=about.arm, order=about.day, modules=[2]).axes
    means = fit.module_scores()[2].groupby([about.arm, about.day], observed=True).mean()
    assert [line.get_label() for line in axes.lines] == ARMS
    for line in axes.lines:
        np.testing.assert_allclose(line.get_xydata(), means[line.get_label()].reset_index())


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"size": (89, 100)}, "inches"),
        ({"size": (0.6, 0.6)}, "no room"),
        ({"modules": [99]}, "names '99'"),
        ({"labels": {"X1": "a"}}, "names 'X1'"),
        ({"labels": {"M0": "a", "M1": "a"}}, "two groups"),
        ({"kind": "profiles"}, "needs order"),
        ({"split": np.arange(120)}, "too many"),
        ({"split": ["a", "b"] * 60, "colors": {"split": {"a": "reddish"}}}, "not a colour"),
    ],
)
def test_a_bad_choice_is_named(wide, options, said):
    with pytest.raises(ValueError, match=said):
        wide[0].plot(**options)


def test_names_are_cut_between_words_and_stay_different():
    assert short("Clostridium sensu stricto group", 22) == "Clostridium sensu..."
    assert short("Peptostreptococcaceae", 12) == "Peptostreptococcaceae"
    assert len(set(shortened([f"ENSG0000000{k:04}.15" for k in range(50)], 12))) == 50
    sets = pd.DataFrame({"module": [0, 1, 1], "set": list("aab"), "p_adjusted": 0.001})
    assert module_names(sets) == {0: "a", 1: "b"}


def test_traits_have_the_usual_effects_and_skip_what_cannot_be_tested(wide):
    fit, about = wide
    scores, age = fit.module_scores(), np.random.default_rng(0).normal(size=120)
    traits = about[["arm"]].assign(age=age, late=about.day > 5, one=1, pair=[(1, 2)] * 120)
    with pytest.warns(UserWarning, match="'one'.*'pair'"):
        found = fit.module_traits(traits).set_index(["trait", "module"])
    assert len(found) == 3 * scores.shape[1]
    for k, score in scores.items():
        r, p_value = stats.pearsonr(age, score)
        assert found.effect["age", k] == pytest.approx(r)
        assert found.p_value["age", k] == pytest.approx(p_value, abs=0.05)
        assert found.effect["late", k] == pytest.approx(stats.pearsonr(1.0 * traits.late, score)[0])
        assert found.highest_in["arm", k] == score.groupby(about.arm, observed=True).mean().idxmax()
    np.testing.assert_allclose(found.p_adjusted, stats.false_discovery_control(found.p_value))


def test_traits_hold_their_level_among_subjects():
    rng, subjects = np.random.default_rng(1), np.repeat(np.arange(16), 4)
    scores = rng.standard_t(3, (16, 6))[subjects] + 0.5 * rng.normal(size=(64, 6))
    fit = pybiadmm.bicluster(scores[:, np.arange(240) % 6] + 0.5 * rng.normal(size=(64, 240)))
    between = {f"b{k}": rng.permutation(["x", "y", "z", "z"] * 4)[subjects] for k in range(40)}
    within = {f"w{k}": rng.normal(size=64) for k in range(40)}
    assert (fit.module_traits(between).p_value < 0.05).mean() > 0.2
    for traits in (between, within):
        assert 0.01 < (fit.module_traits(traits, subject=subjects).p_value < 0.05).mean() < 0.09


def test_the_command_draws_a_design_and_writes_the_traits(wide, tmp_path):
    fit, about = wide
    (fit.data * 1e4).round().to_csv(tmp_path / "t.csv")
    about.to_csv(tmp_path / "m.csv")
    flags = "--samples rows --split arm --order day --size 3.5 4 --labels M0=Bloom --figures svg"
    files = [tmp_path / "t.csv", "--metadata", tmp_path / "m.csv", "-o", tmp_path / "out"]
    assert main([*map(str, files), *flags.split(), "--colors", "vehicle=#123456"]) == 0
    figure = (tmp_path / "out/heatmap.svg").read_text()
    assert 'width="252pt"' in figure and "Bloom" in figure and "#123456" in figure
    assert {"arm", "day"} <= set(pd.read_csv(tmp_path / "out/module_traits.csv").trait)
