"""Drives the report in headless Chromium."""

import shutil

import pandas as pd
import pytest

import pybiadmm

pytestmark = pytest.mark.slow


def test_the_page_is_explored_offline_and_names_stay_text(tmp_path):
    from playwright.sync_api import sync_playwright

    X = pybiadmm.simulate.checkerboard(n_clusters=(3, 3), sigma=2, random_state=0).X
    names = [f"</script><b>{i}</b>" for i in range(len(X))]
    fit = pybiadmm.bicluster(pd.DataFrame(X, names))
    fit.report(tmp_path / "report.html")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page, errors = browser.new_page(offline=True), []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((tmp_path / "report.html").as_uri())
        assert page.inner_text("#count0") == str(fit.n_clusters[0])
        page.click("#canvas")
        assert "</script><b>" in page.inner_text("#selection")
        assert page.locator("b:text-matches('^[0-9]+$')").count() == 0
        with page.expect_download() as download:
            page.get_by_text("Download samples").click()
        assert "</script><b>" in download.value.path().read_text()
        page.fill("#cut0", "6")
        assert page.is_visible("#recut") and "6" in page.inner_text("#command")
        assert not errors


def test_a_large_table_is_binned_and_says_so(tmp_path):
    from playwright.sync_api import sync_playwright

    X = pybiadmm.simulate.checkerboard(300, 20_000, (3, 3), sigma=2).X
    pybiadmm.bicluster(X).report(tmp_path / "report.html")
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto((tmp_path / "report.html").as_uri())
        assert page.inner_text("#binned")
        page.hover("#canvas")
        assert "cluster" in page.inner_text("#tip")
        before = page.evaluate("document.getElementById('canvas').toDataURL()")
        page.mouse.wheel(0, -500)
        page.wait_for_timeout(500)
        assert page.evaluate("document.getElementById('canvas').toDataURL()") != before
