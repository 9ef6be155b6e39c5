"""The figure's cells, pointer and pictures, in headless Chromium."""

import shutil
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
from reference import same_partition

import pybiadmm
from benchmarks import simulated_tables
from pybiadmm._cli.main import main

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def opened(browser, tmp_path):
    page, errors = browser.new_page(offline=True, viewport={"width": 1280, "height": 1200}), []
    page.on("pageerror", lambda error: errors.append(error))

    def opened(fit, metadata=None):
        fit.report(tmp_path / "report.html", metadata)
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield opened
    page.close()
    assert not errors


@pytest.fixture(scope="module")
def fit():
    X = pybiadmm.simulate.checkerboard(n_clusters=(3, 3), sigma=2, random_state=0).X
    return pybiadmm.bicluster(pd.DataFrame(X).add_prefix("g").add_prefix("s", axis=0))


def hovered(page):
    """Return the sample and the feature under the middle of the map, and the tip's other lines."""
    page.mouse.move(0, 0)
    page.hover("#canvas")
    sample, feature, *rest = page.inner_text("#tip").split("\n")
    return sample.split(",")[0], feature.split(",")[0], rest


def downloaded(page, kind):
    with page.expect_download() as download:
        page.get_by_text(f"Download {kind}").click()
    return pd.read_csv(download.value.path())


def test_names_stay_text(opened, fit):
    names = [f"=</script><b>{i}</b>" for i in range(len(fit.data))]
    page = opened(pybiadmm.bicluster(fit.data.set_axis(names)))
    page.click("#canvas")
    assert "</script><b>" in page.inner_text("#selection")
    assert page.locator("b:text-matches('^[0-9]+$')").count() == 0
    assert downloaded(page, "samples")["sample"].str.startswith("'=</script><b>").all()


def test_hover_gives_the_cell_of_each_view(opened, fit):
    page, scaled = opened(fit), (fit.data - fit.data.mean()) / fit.data.std(ddof=0)
    views = [("data", "raw", fit.data), ("estimate", "raw", fit.estimate)]
    views.append(("denoised", "raw", fit.denoised()))
    for show, scale, expected in [*views, ("data", "features", scaled)]:
        page.select_option("#show", show)
        page.select_option("#scale", scale)
        sample, feature, lines = hovered(page)
        assert float(lines[-1].split()[-1]) == pytest.approx(expected.at[sample, feature], 1e-3)


@pytest.mark.parametrize("view", ["modules", "all"])
def test_the_denoised_cells_are_the_engines(opened, view):
    counts = (
        pd.DataFrame(simulated_tables.replicates(3, 4, p=600)[0])
        .add_prefix("g")
        .add_prefix("s", axis=0)
    )
    fit = pybiadmm.bicluster(counts)
    page, logs = opened(fit), fit.normalized()
    page.select_option("#view", view)
    page.select_option("#show", "denoised")
    z_scores = (fit.denoised(normalized=True) - logs.mean()) / logs.std(ddof=0)
    for scale, expected in (("raw", fit.denoised()), ("features", z_scores)):
        page.select_option("#scale", scale)
        sample, feature, lines = hovered(page)
        shown = float(lines[-1].split()[-1])
        assert shown == pytest.approx(expected.at[sample, feature], rel=1e-3, abs=1e-5)
    assert page.input_value("#view") == view
    page.focus("#cut0")
    page.keyboard.press("ArrowRight")
    assert page.input_value("#show") == "data"


def test_zoom_pan_and_reset(opened, fit):
    page = opened(fit)
    first = hovered(page)
    page.keyboard.down("Control")
    for _ in range(8):
        page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    page.wait_for_function("() => state.now.spans[0][1] - state.now.spans[0][0] < 21")
    assert hovered(page) == first
    page.mouse.down()
    page.mouse.move(300, 300, steps=4)
    page.mouse.up()
    moved = hovered(page)
    assert moved[0] != first[0] and moved[1] != first[1] and page.is_hidden("#selection")
    page.click("#reset")
    assert hovered(page) == first


def test_a_block_of_another_cut_is_that_cuts_block(opened, fit):
    page = opened(fit, pd.Series(np.arange(len(fit.data)) % 2, fit.data.index, name="batch"))
    for slider, keys in (("#cut0", ["ArrowRight"] * 3), ("#cut1", ["ArrowLeft"])):
        for key in keys:
            page.press(slider, key)
    assert "free cut" in page.inner_text("#findings") and not page.locator("#methods").count()
    page.click("#canvas")
    cut, samples = fit.cut(6, 2), downloaded(page, "samples").set_index("sample")
    features = downloaded(page, "features").set_index("feature")
    assert set(samples.index) == set(fit.data.index[cut.row_labels == samples.cluster.iloc[0]])
    assert set(features.index) == set(
        fit.data.columns[cut.column_labels == features.module.iloc[0]]
    )
    assert same_partition(samples.batch, [int(name[1:]) % 2 for name in samples.index])


def test_a_large_table_is_binned_and_says_so(opened):
    page = opened(pybiadmm.bicluster(pybiadmm.simulate.checkerboard(300, 20_000, 3, 2).X))
    assert "averaged" in page.inner_text("#binned")
    assert "mean of its bin" in hovered(page)[2][0]
    assert "cluster" in page.inner_text("#tip")
    before = page.evaluate("document.getElementById('canvas').toDataURL()")
    page.keyboard.down("Control")
    page.mouse.wheel(0, -500)
    page.wait_for_timeout(500)
    assert page.evaluate("document.getElementById('canvas').toDataURL()") != before


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A folder with raw counts whose genes have descriptions, and with metadata."""
    folder, (X, groups) = tmp_path_factory.mktemp("study"), simulated_tables.replicates(3, 6, p=900)
    table = pd.DataFrame(X).add_prefix("probe").add_prefix("sample", axis=0).T
    table.insert(0, "Description", [f"CD{j} antigen <i>" for j in range(900)])
    table.to_csv(folder / "t.csv", index_label="gene")
    known = {"diet": np.array(["oats", "rice", "corn"])[groups], "sex": list("fm") * 9}
    pd.DataFrame(known, table.columns[1:]).to_csv(folder / "m.csv")
    return folder


def small_screen(browser, study, *flags):
    arguments = [study / "t.csv", "--metadata", study / "m.csv", "-o", study / "out", "--overwrite"]
    assert main([*map(str, arguments), *flags]) == 0
    page = browser.new_page(offline=True, viewport={"width": 1366, "height": 768})
    page.goto((study / "out/report.html").as_uri())
    return page, pybiadmm.load(study / "out/fit.npz")


def exported(page, kind):
    with page.expect_download() as download:
        page.click(f"#export-{kind}")
    return download.value.path()


def svg_texts(page):
    root = ElementTree.parse(exported(page, "svg")).getroot()
    assert root.find(".//{*}image").get("href").startswith("data:image/png")
    return [one.text for one in root.findall(".//{*}text")]


def test_the_page_opens_on_the_modules_and_switches(browser, study):
    page, fit = small_screen(browser, study)
    assert (page.input_value("#view"), page.input_value("#scale")) == ("modules", "features")
    assert "well separated" in page.inner_text("#findings")
    known = pd.read_csv(study / "m.csv", index_col=0)
    for view in ("modules", "all"):
        page.select_option("#view", view)
        sample, feature, lines = hovered(page)
        value = fit.data.at[sample, feature.split("(")[-1].rstrip(")")]
        assert float(lines[0].split()[-1]) == pytest.approx(value, 1e-3)
        assert f"diet: {known.diet[sample]}" in lines
        texts = svg_texts(page)
        assert {"C0", "oats", "sex"} <= set(texts)
        assert any("antigen <i>" in text for text in texts) == (view == "modules")
    assert matplotlib.image.imread(exported(page, "png"), "png").shape[1] > 2000
    for query in ("cd33", "probe33"):
        page.click("#search", click_count=3)
        page.keyboard.type(query)
        assert page.inner_text("#status").startswith("CD33 antigen <i> (probe33)")


def test_a_selection_needs_no_scrolling_and_the_wheel_scrolls(browser, study):
    page, _ = small_screen(browser, study, "--annotate", "sex", "--scale", "raw")
    assert page.input_value("#scale") == "raw" and "oats" not in svg_texts(page)
    for view in ("modules", "all"):
        page.select_option("#view", view)
        page.mouse.click(400, 400)
        top = page.locator(".save-samples").bounding_box()["y"]
        assert page.evaluate("scrollY") == 0 and 0 < top < 700
        page.mouse.wheel(0, 100)
        page.wait_for_function("() => scrollY >= 100")
        page.mouse.wheel(0, -300)
        page.wait_for_function("() => scrollY === 0")
