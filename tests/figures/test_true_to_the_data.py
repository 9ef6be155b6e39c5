"""A figure must not mislead by its order, its names, its colours or its file."""

import re
import subprocess
import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import font_manager, pyplot
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.text import Text

import pybiadmm
from pybiadmm._base.tree import Tree
from pybiadmm._display.colours import Shading

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def words(figure):
    return [one.get_text() for one in figure.findobj(Text) if one.get_visible() and one.get_text()]


@pytest.fixture(scope="module")
def fit():
    rng = np.random.default_rng(0)
    logs = 1.5 * rng.normal(size=(2, 5))[np.arange(40) % 2][:, np.arange(300) % 5]
    counts = rng.poisson(np.exp(logs + rng.normal(3, 1, 300) + rng.normal(0, 0.3, (40, 300))))
    return pybiadmm.bicluster(pd.DataFrame(counts).add_prefix("g").add_prefix("sample ", axis=0))


def drawn_order(fit, levels):
    values = pd.Series(np.resize(levels[::-1], 40), fit.data.index, name="when")
    return list(fit.heatmap_data(order=values).annotations["when"].unique())


@pytest.mark.parametrize(
    "levels",
    [
        ["0min", "30min", "2h", "1d"],
        ["baseline", "45 s", "1h 30min", "2 hours", "3 days", "1 week"],
        ["day 2", "day 10", "week 2", "month 1"],
        ["0", "100 nM", "0.5 \xb5M", "10 uM", "1 mM"],
        ["500 ng/ml", "1 ug/mL"],
        ["28/11/2023", "05/12/2023", "02/01/2024"],
        ["11/28/2023", "12/05/2023", "01/02/2024"],
        ["30 Nov 2023", "1 Feb 2024", "2 Apr 2024"],
        ["T1", "T2", "T10"],
    ],
)
def test_times_doses_and_dates_are_in_order(fit, levels):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert drawn_order(fit, levels) == levels


@pytest.mark.parametrize("levels", [["05/01/2024", "01/02/2024"], ["2 fortnights", "9 nights"]])
def test_an_order_that_is_a_guess_warns(fit, levels):
    with pytest.warns(UserWarning, match="ISO dates or ordered categories"):
        assert drawn_order(fit, levels) == levels


def test_profiles_are_at_the_times_given(fit):
    days = pd.Series(np.arange(40.0) ** 1.3, fit.data.index, name="day of study")
    figure = fit.plot(kind="profiles", order=days)
    np.testing.assert_allclose(figure.axes[0].lines[0].get_xdata(), days)
    assert {"day of study", "Module score (mean z-score)"} <= set(words(figure))


def test_chosen_features_are_all_named_or_a_size_is_given(fit):
    genes = list(fit.data.columns[:60])
    small = words(fit.plot(features=genes[:22], size=(3.5, 4.5)))
    assert set(genes[:22]) <= set(small) and not set(fit.data.index) & set(small)
    with pytest.warns(UserWarning, match="chosen features") as caught:
        fit.plot(features=genes, size=(3.5, 4.5))
    size = tuple(map(float, re.search(r"\((\S+), (\S+)\)", str(caught[0].message)).groups()))
    assert set(genes) <= set(words(fit.plot(features=genes, size=size)))


@pytest.mark.parametrize("kind", ["modules", "panels"])
@pytest.mark.parametrize("size", [None, (3.5, 4), (5, 5), (9, 9)])
def test_samples_are_named_all_or_none(fit, kind, size):
    named = set(words(fit.plot(kind=kind, size=size))) & set(fit.data.index)
    assert len(named) in ((40,) if size in (None, (9, 9)) else (0, 40))


@pytest.mark.parametrize("kind", ["modules", "panels"])
def test_the_most_abundant_taxon_is_named(fit, kind):
    counts = fit.data.assign(Dominant=np.random.default_rng(1).poisson(fit.data.sum(axis=1)))
    figure = pybiadmm.bicluster(counts, compositional=True).plot(kind=kind)
    assert any("Dominant" in text for text in words(figure))


@pytest.mark.parametrize("seed", range(20))
def test_turning_branches_keeps_every_cut(seed):
    rng = np.random.default_rng(seed)
    tree = Tree(rng.permutation(30), rng.integers(1, 6, 29) / 6)
    turned = tree.by_number(labels := tree.cut(2 + seed % 6))
    for count in range(1, labels.max() + 2):
        np.testing.assert_array_equal(turned.cut(count), tree.cut(count))
    assert labels[turned.order[0]] == 0


def test_clusters_are_drawn_in_order(fit):
    for rows in (slice(None), slice(None, None, -1)):
        groups = pybiadmm.bicluster(fit.data.iloc[rows]).heatmap_data().sample_groups
        assert list(groups.cat.categories) == ["C0", "C1"]


def test_missing_annotations_are_in_the_legend_and_one_read_shows(fit):
    about = pd.DataFrame({"arm": ["a", "b", None, "b"] * 10, "age": [np.nan, *range(39)]})
    assert words(fit.plot(row_annotations=about.set_axis(fit.data.index))).count("missing") == 2
    reads = np.random.default_rng(0).negative_binomial(0.1, 0.1, 10_000).astype(float)
    zero, one = Shading.suited_to(reads).shares(np.array([0.0, 1.0]))
    assert one - zero > 0.2


@pytest.mark.parametrize("style", ["ggplot", "dark_background", "seaborn-v0_8"])
def test_a_style_changes_no_pixel_but_its_fonts(fit, style, tmp_path):
    fit.plot().savefig(tmp_path / "plain.png")
    with pyplot.style.context([style, {"font.sans-serif": ["DejaVu Sans"]}]):
        fit.plot().savefig(tmp_path / "styled.png")
    plain, styled = (pyplot.imread(tmp_path / f"{name}.png") for name in ("plain", "styled"))
    np.testing.assert_array_equal(styled, plain)


def opentype_font(path):
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.t2CharStringPen import T2CharStringPen

    pen = T2CharStringPen(500, None)
    pen.moveTo((50, 0)), pen.lineTo((50, 600)), pen.lineTo((450, 0)), pen.closePath()
    codes = {code: f"uni{code:04X}" for code in [*range(32, 127), 0xD7, 0x3B2]}
    glyphs, builder = [".notdef", *codes.values()], FontBuilder(1000, isTTF=False)
    builder.setupGlyphOrder(glyphs)
    builder.setupCharacterMap(codes)
    builder.setupCFF("Wedges", {}, dict.fromkeys(glyphs, pen.getCharString()), {})
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (500, 50)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Wedges", "styleName": "Regular", "psName": "Wedges"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    font_manager.fontManager.addfont(path)
    return "Wedges"


def read_by_ghostscript(path):
    command = ["gs", "-dBATCH", "-dNOPAUSE", "-dPDFSTOPONERROR", "-sDEVICE=txtwrite", "-o-", path]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and not re.search("error|warning", done.stdout + done.stderr, re.I)
    return done.stdout


@pytest.mark.slow
def test_ghostscript_opens_the_files(fit, tmp_path, monkeypatch):
    with PdfPages(tmp_path / "pages.pdf") as pages:
        pages.savefig(fit.plot(title="\u03b2 cells"))
    fit.plot(title="\u03b2 cells").savefig(tmp_path / "one.pdf")
    assert all("cells" in read_by_ghostscript(tmp_path / f"{one}.pdf") for one in ("one", "pages"))
    content = (tmp_path / "pages.pdf").read_bytes()
    assert b"/Type3" in content and b"/beta" in content  # the glyph is there, of the type used
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    with matplotlib.rc_context({"font.family": opentype_font(tmp_path / "wedges.otf")}):
        figure = fit.plot()
    for name in ("opentype.eps", "opentype.pdf"):
        figure.savefig(tmp_path / name)
        read_by_ghostscript(tmp_path / name)
