"""Files whose numbers must say what their words do not."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from benchmarks import simulated_tables
from pybiadmm import bicluster, bicluster_path, plot, read_table

matplotlib.use("Agg")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
POND = [f"{place}{letter}" for place in ("Pond", "Creek") for letter in "ABCDE"]


def drawn(seed, p=120):
    X = simulated_tables.replicates(2, 5, seed, p)[0]
    return pd.DataFrame(X, POND, [f"Qv{j:04}.{j % 2 + 1}" for j in range(p)])


def read(frame, folder, **options):
    frame.to_csv(folder / "t.csv", **options)
    return read_table(folder / "t.csv")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("corner", "p"), [("", 3600), ("Order", 45), ("ID", 900)])
def test_features_in_rows_differ_in_level(corner, p, seed, tmp_path):
    table = drawn(seed, p)
    table = table.set_axis(list(map(str, range(1, 11)))) if corner == "ID" else table
    table = table.rename(columns=lambda name: name.replace(".", "x")) if corner else table
    assert read(table.T, tmp_path, index_label=corner).equals(table)


@pytest.mark.parametrize("seed", range(3))
def test_a_corner_may_title_the_header(seed, tmp_path):
    table = drawn(seed, 36).rename("Plot{}".format).set_axis([f"Plot{i:02}" for i in range(10)])
    table.columns = [f"Ditenum cu{'abcdef'[j // 6]}{'abcdef'[j % 6]}ta" for j in range(36)]
    assert read(table, tmp_path, index_label="Species").equals(table)


@pytest.mark.parametrize("title", ["No.", "#", "Nr", "S/N"])
def test_a_running_number_is_no_sample(title, tmp_path):
    table = drawn(0)
    sheet = table.T.rename_axis("Compound").reset_index().set_axis(range(1, 121))
    assert read(sheet, tmp_path, index_label=title).equals(table)


@pytest.mark.parametrize("seed", range(3))
def test_empty_and_score_columns_are_no_samples(seed, tmp_path):
    table, rng = drawn(seed), np.random.default_rng(seed)
    scores = {
        "VIP": rng.gamma(2, 0.5, 120),
        "ratio": rng.lognormal(size=120),
        "t p": rng.random(120),
    }
    found = read(table.T.assign(**scores, Notes=np.nan), tmp_path, index_label="metabolite")
    assert found.equals(table) and set(found.attrs["features"]) == {*scores, "Notes"}
    assert "VIP" in read_table(tmp_path / "t.csv", keep="VIP").index


def test_a_sample_sheet_is_no_second_table(tmp_path):
    table, path = drawn(0), tmp_path / "t.xlsx"
    about = pd.DataFrame({"age": range(10), "mass": range(20, 30)}, POND)
    for other, message in ((about, None), (table.T * 2, "several sheets")):
        with pd.ExcelWriter(path) as book:
            other.to_excel(book, sheet_name="other", index_label="name")
            table.T.to_excel(book, sheet_name="counts", index_label="gene")
        if message is None:
            assert read_table(path).equals(table)
    with pytest.raises(ValueError, match=message):
        read_table(path)


def test_long_names_stay_distinct_in_every_figure(tmp_path):
    table = drawn(0, 30).rename("Project4471_liver_batch_{}_trimmed_sorted_dedup_final".format)
    fit, path = bicluster(table), bicluster_path(table, n_gammas=3)
    for figure in (
        fit.plot(),
        fit.plot(kind="panels"),
        plot.dendrogram(path),
        plot.snapshots(path),
    ):
        texts = {text.get_text() for text in figure.findobj(matplotlib.text.Text)}
        assert all(any(name in text for text in texts) for name in POND)
    pyplot.close("all")
    fit.report(tmp_path / "page.html")
    assert '"...PondA..."' in (tmp_path / "page.html").read_text()
