"""Faults of other systems, other libraries and other people's habits."""

import subprocess
import sys
import types
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from packaging.requirements import Requirement
from reference import ROOT

import pybiadmm
from benchmarks import simulated_tables
from pybiadmm._base import memory, spectrum
from pybiadmm._cli import pictures, run
from pybiadmm._cli.folder import FILES
from pybiadmm._cli.main import main
from pybiadmm._report.binning import binned


@pytest.fixture
def counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(simulated_tables.replicates(2, 6, p=300)[0])
    table = table.add_prefix("gene").add_prefix("sample", axis=0)
    table.T.to_csv("t.csv")
    return table


def test_free_memory_is_known_without_linuxs_files(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: types.SimpleNamespace(available=123))
    assert memory.available() == 123


def test_nothing_overflows_where_integers_have_32_bits(monkeypatch):
    usual = np.arange

    def narrow(*args, dtype=None):
        values = usual(*args, dtype=dtype)
        return values.astype(np.int32) if dtype is None and values.dtype.kind == "i" else values

    order = usual(600_000)
    monkeypatch.setattr(np, "arange", narrow)
    np.testing.assert_array_equal(spectrum.evenly(order, 60_000), order[::10])
    means = binned(order[:, None] * 1.0, [order, order[:1]], (60_000, 1))
    np.testing.assert_allclose(means[:, 0], order[::10] + 4.5)


@pytest.mark.parametrize(("machine", "allowed"), [("x86_64", False), ("arm64", True)])
def test_an_intel_mac_gets_a_numba_with_a_wheel(machine, allowed):
    lines = map(
        Requirement, (ROOT / "r-package/inst/engine/requirements.txt").read_text().splitlines()
    )
    system = {"platform_system": "Darwin", "platform_machine": machine}
    (numba,) = [one for one in lines if one.name == "numba" and one.marker.evaluate(system)]
    assert "0.62.1" in numba.specifier and ("0.63.0" in numba.specifier) == allowed


@pytest.mark.slow
def test_a_numba_without_our_internals_is_named():
    code = "import numba.core.cgutils as c, pybiadmm; del c.get_item_pointer; pybiadmm.bicluster"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "install an earlier Numba" in said.splitlines()[-1]


@pytest.mark.parametrize("name", ["markers.csv", "record.json", "row_clusters.csv"])
def test_a_file_that_is_open_elsewhere_leaves_the_old_results_whole(
    counts, name, monkeypatch, capsys
):
    assert main(["t.csv", "-o", "out"]) == 0
    before, usual = {path.name: path.read_bytes() for path in Path("out").iterdir()}, Path.replace

    def as_on_windows(source, target):
        if Path("out", name) in (source, target):
            raise PermissionError(13, "Permission denied", str(source))
        return usual(source, target)

    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", as_on_windows)
    with Path("out", name).open():
        assert main(["t.csv", "-o", "out", "--overwrite", "--n-clusters", "3"]) == 1
    assert f"{name} cannot be replaced" in capsys.readouterr().err
    assert {path.name: path.read_bytes() for path in Path("out").iterdir()} == before


def test_a_rerun_removes_what_a_killed_run_left(counts):
    for name in (".partial-0123abcd", ".partial-0123abcd-999999999"):
        Path("out", name).mkdir(parents=True)
    assert main(["t.csv", "-o", "out"]) == 0
    assert {path.name for path in Path("out").iterdir()} == set(FILES)


@pytest.mark.parametrize(
    ("home", "name", "lost"), [(run, "page", "report.html"), (pictures, "heatmap", "heatmap.png")]
)
def test_a_failing_picture_never_costs_the_tables(counts, home, name, lost, monkeypatch, capsys):
    monkeypatch.setattr(home, name, lambda *_: 1 / 0)
    assert main(["t.csv", "-o", "out"]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert {path.name for path in Path("out").iterdir()} == set(FILES) - {lost}


def test_metadata_follow_the_tables_rules_and_accents_have_one_form(counts):
    cities = [unicodedata.normalize(form, "Li\xe8ge") for form in ("NFC", "NFD")] * 3 + ["Gent"] * 6
    about = pd.DataFrame(
        {"city": cities, "weight": np.arange(12) * 1.5 + 60.25, "unit": ["\xb5g", "\u03bcg"] * 6},
        counts.index,
    )
    about.to_csv("m.csv", sep=";", decimal=",")
    assert main(["t.csv", "-o", "out", "--metadata", "m.csv"]) == 0
    fit = pybiadmm.load("out/fit.npz")
    for table in (fit.compare(), fit.compare(about)):
        assert list(table.kind) == ["categorical", "numeric", "categorical"]
        assert list(table.table[0]) == ["Gent", "Li\xe8ge"]
        np.testing.assert_allclose(
            table.table[1]["mean"], about.weight.groupby(fit.row_labels).mean()
        )


def test_a_fit_of_columns_predicts_its_own_data(counts):
    fit = pybiadmm.bicluster(counts.T, samples="columns")
    for new in (fit.data, counts.T):
        np.testing.assert_array_equal(fit.predict(new), fit.row_labels)


@pytest.mark.parametrize("width", [30, 300])
@pytest.mark.parametrize("titles", [("lib.size", "norm.factors"), ("sizeFactor",)])
def test_recorded_depths_replace_ours(width, titles, tmp_path):
    rng = np.random.default_rng(0)
    depths, treated = np.exp(rng.normal(0, 0.5, 12)), np.arange(12) >= 6
    folds = np.where(treated[:, None] & (np.arange(width) % 5 > 0), 4.0, 1.0)
    panel = pd.DataFrame(rng.poisson(depths[:, None] * folds * rng.uniform(300, 3000, width)))
    panel = panel.add_prefix("g").add_prefix("s", axis=0)
    panel.attrs["samples"] = {
        title: dict(zip(panel.index, depths ** (1 / len(titles)), strict=True)) for title in titles
    }
    pybiadmm.bicluster(panel).save(tmp_path / "fit.npz")
    fit = pybiadmm.load(tmp_path / "fit.npz")
    logs = fit.normalized()
    changes = logs[treated].mean() - logs[~treated].mean()
    assert changes.iloc[::5].abs().max() < 0.1 and changes.drop(changes.index[::5]).min() > 0.5
    assert f"recorded {titles[0]}" in fit.methods() and "by its total" not in fit.methods()
    placed = fit.predict(panel, details=True)
    assert (placed.cluster == fit.row_labels).all() and placed.distance.max() < 2


def test_protect_takes_a_slope_and_a_design_matrix():
    rng = np.random.default_rng(0)
    batch = np.arange(40) % 2
    age, dose = rng.integers(20, 50, 40) + 15 * batch, rng.integers(0, 3, 40) + batch
    X = (
        rng.normal(size=(40, 60))
        + np.outer(age, rng.normal(0, 0.1, 60))
        + np.outer(batch, rng.normal(size=60))
    )
    for protect, columns in ((age, [age]), (matrix := np.column_stack([age, dose]), matrix.T)):
        design = np.column_stack([batch, np.ones(40), *columns])
        expected = X - np.outer(batch, np.linalg.lstsq(design, X, rcond=None)[0][0])
        found = pybiadmm.bicluster(X, adjust=batch, protect=protect).normalized()
        np.testing.assert_allclose(
            found - found.mean(), expected - expected.mean(axis=0), atol=1e-8
        )


@pytest.mark.parametrize("suffix", ["", " (NM_0123)"])
def test_a_centred_panel_in_a_cohort_is_not_turned_in_silence(suffix, tmp_path):
    genes = [
        f"{a}{b}K{k}{suffix}"
        for k, (a, b) in enumerate(zip("ABCDEFGHI" * 5, "RSTUV" * 9, strict=True))
    ]
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(45, 300)), genes).add_prefix("QVH_")
    table.to_csv(tmp_path / "t.csv")
    with pytest.warns(UserWarning, match="samples"):
        pybiadmm.read_table(tmp_path / "t.csv")


def test_mzmine_3_gives_the_areas(tmp_path):
    titles = [
        f"datafile:run{k}.mzML:{what}" for k in range(4) for what in ("mz", "rt", "area", "height")
    ]
    table = pd.DataFrame(
        np.random.default_rng(0).uniform(1, 9, (20, 18)), columns=["mz", "area", *titles]
    )
    table.to_csv(tmp_path / "t.csv", index_label="id")
    areas = pybiadmm.read_table(tmp_path / "t.csv")
    np.testing.assert_allclose(areas, table.filter(like="L:area").T)
    assert areas.index[0] == "run0.mzML"


def test_a_spoilt_sample_column_is_warned_of_even_when_quiet(counts, capsys):
    table = counts.T.astype(object)
    table["sample3"] = ["failed", "rerun", "low", 7, *[""] * 296]
    table.to_csv("t.csv")
    assert main(["t.csv", "-o", "out", "--quiet"]) == 0
    assert "'sample3' is named like the data" in capsys.readouterr().err
