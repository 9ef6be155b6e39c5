"""What a collaborator does with the page, at 1280 x 720, in Chromium and in Firefox."""

import re
import time
from xml.etree import ElementTree

import browsers
import numpy as np
import pandas as pd
import pytest

import pybiadmm
from pybiadmm._report import sections
from pybiadmm._report.page import Opening, Origin, write
from pybiadmm._report.sentences import without_code
from pybiadmm._results.reporting import report_levels

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=["Chromium", "Firefox"])
def browser(request, tmp_path_factory):
    with getattr(browsers, request.param)().started(tmp_path_factory.mktemp("browser")) as one:
        yield one


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Six types in two families, and a programme that is on at two of five times."""
    rng, kind, hour = np.random.default_rng(0), np.arange(60) // 10, np.tile([0, 1, 6, 12, 48], 12)
    part = np.minimum(np.arange(900) // 80, 9)
    on = np.column_stack(
        [np.eye(6)[kind], 1.5 * np.eye(2)[kind // 3], np.isin(hour, [1, 12]), 0 * hour]
    )
    logs = 4 + rng.normal(0, 1, 900) + (on * [2, 2, 2, 2, 2, 2, 2, 2, 1, 0])[:, part]
    counts = rng.poisson(np.exp(logs + rng.normal(0, 0.2, logs.shape)))
    genes, names = [f"ENSG{j + 1000:011}.17" for j in range(900)], [f"s{i}" for i in range(60)]
    donors = [f"A donor of the long-running cohort, number {i % 30} (frozen)" for i in range(60)]
    about = pd.DataFrame({"donor": donors, "hour": hour, "type": [f"t{k}" for k in kind]}, names)
    fit = pybiadmm.bicluster(pd.DataFrame(counts, names, genes))
    path, origin = (
        tmp_path_factory.mktemp("page") / "report.html",
        Origin(opening=Opening(list(about))),
    )
    write(path, report_levels(fit._analysis, about, None, None), origin)
    assert len(fit.levels()) > 1
    return fit, about, path


@pytest.fixture
def page(browser, study):
    browser.open("about:blank")
    browser.open(study[2].as_uri())
    return browser


def choose(page, menu, index):
    page.value(menu, "focus()")
    steps = index - page.value(menu, "selectedIndex")
    page.press(*["ArrowDown" if steps > 0 else "ArrowUp"] * abs(steps))


def numbers(rows):
    return np.array([[float(cell) for cell in row] for row in rows])


def saved_texts(page):
    root = ElementTree.parse(page.download("#export-svg")).getroot()
    texts = root.findall(".//{*}text")
    heights = [float(re.search(r" ([-\d.]+)\)", one.get("transform"))[1]) for one in texts]
    assert max(heights) < float(root.get("height"))
    return [one.text for one in texts]


def test_every_level_has_the_engines_numbers(page, study):
    fit, about, _ = study
    gene = fit.data.columns[85]
    page.click("#search")
    page.type(gene[4:].lower())
    for index, count in reversed(list(enumerate(fit.levels().n_clusters))):
        choose(page, "#level", index)
        cut = fit.cut(rows=count)
        labels, markers, everything = cut.row_labels, cut.markers(), cut.markers(top=None)
        assert f"form {count} clusters, of {np.sum(labels == 0)}" in page.value("#findings")
        methods = page.value("#methods-text", "textContent")
        assert methods.startswith(cut.methods().split("\n")[0]) and "Kruskal-Wallis" in methods
        rows = page.rows("#markers table")[1:]
        assert [row[:2] for row in rows] == [
            [f"C{k}", name] for k, name in markers.iloc[:, :2].to_numpy()
        ]
        np.testing.assert_allclose(numbers(row[2:6] for row in rows), markers.iloc[:, 2:6], 1e-3)
        compared = numbers(row[3:6] for row in page.rows("#metadata table")[1:])
        np.testing.assert_allclose(compared, cut.compare(about).iloc[:, 3:6], 1e-3)

        assert page.value("#status") == f"{gene} is in module M{cut.modules().module[gene]}."
        expected = everything[everything.feature == gene][
            ["mean_inside", "normalized_inside", "effect"]
        ]
        np.testing.assert_allclose(
            numbers(row[1:4] for row in page.rows("#selection table")[1:]), expected, 1e-3
        )

        page.click_at(300, 400)
        cluster, module = map(int, re.findall(r"\d+", page.value("#selection h2")))
        listed, own = page.rows("#selection table")[1:], markers[markers.cluster == cluster]
        np.testing.assert_allclose(numbers(row[1:] for row in listed), own[["effect", "auc"]], 1e-3)
        features = pd.read_csv(page.download(".save-features"), index_col=0)
        assert set(features.index) == set(fit.data.columns[cut.column_labels == module])
        effects = everything[everything.cluster == cluster].set_index("feature").effect
        np.testing.assert_allclose(features.effect, effects[features.index], 1e-5)
        assert set(features.module) == {module} and "cluster" not in features
        samples = pd.read_csv(page.download(".save-samples"))["sample"]
        assert set(samples) == set(about.index[labels == cluster])
        page.click("#close")
        choose(page, "#view", 0)
        assert saved_texts(page)[0].startswith(f"60 samples in {count} clusters")


def test_the_search_takes_keys_and_follows_the_level(page, study):
    fit = study[0]
    page.click("#search")
    page.type("S599")
    assert "No sample or feature" in page.value("#status")
    page.press("Backspace")
    assert page.value("#status") == f"s59 is in cluster C{fit.row_labels[59]}."
    page.press("Tab")
    assert page.run("document.activeElement.id") == "zoom-in"
    choose(page, "#level", 1)
    label = fit.cut(rows=fit.levels().n_clusters[1]).row_labels[59]
    assert label != fit.row_labels[59] and page.value("#status") == f"s59 is in cluster C{label}."
    page.click("#search")
    page.press("End", "Backspace", "Enter")
    assert "Match 2 of 11" in page.value("#status")


def test_a_free_cut_hides_the_findings_and_reset_and_back_show_what_the_menus_say(page):
    def shown():
        time.sleep(0.2)  # the next frame
        menus = [page.value(f"#{name}", "value") for name in ("view", "scale", "level", "search")]
        return menus, page.value("#findings"), page.value("#canvas", "toDataURL()")

    opening = shown()
    choose(page, "#scale", 1)
    page.value("#cut0", "focus()")
    page.press("End")
    assert "free cut" in page.value("#findings") and page.value("#view", "value") == "all"
    assert page.value("#markers") is None and page.value("#methods") is None
    page.click("#zoom-in")
    page.click("#reset")
    assert shown() == opening
    choose(page, "#view", 1)
    left = shown()
    page.open("about:blank")
    page.back()
    assert shown() in (opening, left)


def test_blocks_are_chosen_by_keyboard(page):
    page.click("#search")
    while page.run("document.activeElement.id") != "canvas":
        page.press("Tab")
    seen = []
    for key in ("Enter", "ArrowRight", "ArrowDown"):
        page.press(key)
        seen.append(re.findall(r"[CM]\d+", page.value("#selection h2")))
    assert seen[0][0] != seen[1][0] == seen[2][0] and seen[0][1] == seen[1][1] != seen[2][1]
    page.press("Escape")
    assert page.value("#selection", "hidden") and page.run("scrollY") == 0


def test_zoomed_ids_and_the_whole_legend_are_saved(page, study):
    fit, about, _ = study
    for _ in range(5):
        page.click("#zoom-in")
    texts = saved_texts(page)
    ids = [text for text in texts if text.startswith("ENSG")]
    assert len(ids) >= 20 and set(ids) <= set(fit.data.columns)
    assert {"donor", "hour", "type", *about.type} <= set(texts) and "Biclusters" in texts[1]
    donors = texts[texts.index("donor") + 1 : texts.index("hour")]
    assert [int(re.search(r"\d+", text)[0]) for text in donors] == list(range(30))


def test_a_bicluster_names_its_times_and_can_be_taken_away(page, study):
    fit, about, _ = study
    found = fit.biclusters()
    k = found.samples.map(set).tolist().index(set(about.index[about.hour.isin([1, 12])]))
    item = f'.bicluster[data-index="{k}"]'
    page.click('a[href="#biclusters"]')
    assert "exactly hour = 1, 12" in page.value(item)
    page.click(f"{item} summary")
    time.sleep(0.2)
    assert page.value(f"{item} canvas", "height") > 300 and len(found.features[k]) > 60
    assert list(pd.read_csv(page.download(f"{item} .save-features")).feature) == found.features[k]
    assert set(pd.read_csv(page.download(f"{item} .save-samples"))["sample"]) == set(
        found.samples[k]
    )
    page.click(f"{item} p:last-child button")
    assert found.features[k][-1] in page.value(item)


def test_the_methods_are_copied_and_no_code_stands_above_them(page, study):
    above = page.run(
        "[...document.querySelectorAll('aside, #sections > *')].map((e) => e.textContent)"
    )
    above = " ".join(above[: [text.startswith("Methods") for text in above].index(True)])
    assert not re.search(r"gamma|\w\(\)|\w=", above)
    assert page.run("document.documentElement.scrollWidth") <= 1280
    page.click('a[href="#methods"]')
    page.click("#copy")
    time.sleep(0.3)
    assert page.value("#copy") == "Copied"


@pytest.mark.parametrize(
    ("note", "said"),
    [
        ('figures use logs (transform="center" keeps them); more', "figures use logs; more"),
        ('depth was divided out; if not, pass transform="log"', "depth was divided out"),
        ("Batches are uneven. If it is known, pass it as protect.", "Batches are uneven."),
        ("samples are columns; see samples (--samples)", "samples are columns"),
    ],
)
def test_advice_on_arguments_is_left_out(note, said):
    assert without_code(note) == said


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """Taxa with long names that repeat, of which the first is almost absent."""
    rng, group = np.random.default_rng(0), np.arange(40) % 2
    logs = rng.normal(4, 0.5, 400) + np.outer(group, np.arange(400) // 40 == 1) * 3
    logs += np.outer(np.arange(40) % 5 == 0, np.arange(400) // 40 == 2) * 3
    logs[:, 0] = -3
    counts = pd.DataFrame(rng.poisson(np.exp(logs))).add_prefix("ASV").add_prefix("s", axis=0)
    names = {f"ASV{j}": f"Burkholderia-Caballeronia-Paraburkholderia{j % 40}" for j in range(400)}
    counts.attrs["features"] = {"genus": names}
    about = pd.DataFrame({"cage": [f"cage {i % 8}" for i in range(40)]}, counts.index)
    fit, path = pybiadmm.bicluster(counts), tmp_path_factory.mktemp("page") / "survey.html"
    write(
        path,
        report_levels(fit._analysis, about, None, None),
        Origin(warnings=["Sample s3 failed."]),
    )
    return fit, path


@pytest.fixture
def taxa_page(browser, survey):
    browser.open("about:blank")
    browser.open(survey[1].as_uri())
    return browser


def test_a_search_opens_a_marker_lists_the_rest_and_shows_whole_names(taxa_page, survey):
    page, name = taxa_page, "Burkholderia-Caballeronia-Paraburkholderia0"
    page.click("#search")
    page.type(name.lower())
    assert re.search(r"\((ASV40|ASV80)\)", page.value("#selection h2"))
    assert page.run("document.querySelectorAll('#matches li').length") == 10
    page.click("#matches li:last-child button")
    assert "Match 10 of 10" in page.value("#status")
    page.click("#zoom-in")
    assert name in saved_texts(page) and not any("..." in text for text in saved_texts(page))


def test_zoom_and_the_arrow_keys_keep_the_modules_in_view(taxa_page, survey):
    page = taxa_page
    for _ in range(4):
        page.click("#zoom-in")
    assert any(re.fullmatch(r"M\d+", text) for text in saved_texts(page))
    page.click_at(300, 300)
    assert "background" not in page.value("#selection h2")
    for key in ("ArrowRight", "ArrowRight", "ArrowLeft", "ArrowLeft", "ArrowLeft"):
        page.value("#canvas", "focus()")
        page.press(key)
        assert re.search(r"M\d+", page.value("#selection h2"))[0] in saved_texts(page)


def test_a_bicluster_has_ids_and_metadata_and_the_summary_leads_with_warnings(taxa_page, survey):
    page, item = taxa_page, '.bicluster[data-index="0"]'
    assert page.value("#findings li") == "Sample s3 failed."
    assert page.value("aside", "tabIndex") == 0
    page.click('a[href="#biclusters"]')
    page.click(f"{item} summary")
    time.sleep(0.2)
    assert f"({survey[0].biclusters().features[0][0]})" in page.value(item)
    assert re.search(r"cage: cage \d \(\d\)", page.value(item))
    page.run("HTMLAnchorElement.prototype.click = function () { window.saved = this.download; }, 0")
    page.click(f"{item} .save-samples")
    assert page.run("window.saved") == f"B0-samples-of-{survey[0].n_clusters[0]}-clusters.csv"


def test_rounding_errors_show_as_zero_and_p_values_never_do():
    table = pd.DataFrame({"effect": [-1.388e-16, 1e-17], "p_value": [0.0, 1e-40]})
    cells = re.findall("<td>(.*?)</td>", sections._frame(table, 0))
    assert cells == ["0", "&lt; 1e-300", "0", "1e-40"]
