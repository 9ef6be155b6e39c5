import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reference import ROOT, same_partition

import pybiadmm
from pybiadmm._cli import results
from pybiadmm._cli.folder import FILES
from pybiadmm._cli.main import main
from pybiadmm.simulate import checkerboard

DRAWN = checkerboard(12, 10, (3, 2), 1, random_state=5)
NAMES = ["=1+1", "<b>", r"$\x$", "@a", *"abcdefgh"]


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(DRAWN.X + 20, NAMES, NAMES[:10]).to_csv("t.csv")


def test_writes_every_result_and_names_stay_text(tmp_path, capsys):
    pd.Series(NAMES[:-1], NAMES[:-1], name="<i>").to_csv("m.tsv", sep="\t")
    assert main(["t.csv", "--metadata", "m.tsv"]) == 0
    said, folder = capsys.readouterr(), tmp_path / "t_biadmm"
    assert "12 samples x 10 features" in said.out and "nothing on the samples 'h'" in said.err
    assert {path.name for path in folder.iterdir()} == {*FILES, "comparison.csv"}
    rows, fit = pd.read_csv(folder / "row_clusters.csv"), pybiadmm.load(folder / "fit.npz")
    assert list(rows["sample"][:4]) == ["'=1+1", "<b>", r"$\x$", "'@a"]
    assert same_partition(rows.cluster, DRAWN.row_labels) and list(fit.estimate.index) == NAMES
    estimate = pd.read_csv(folder / "estimate.csv", index_col=0)
    np.testing.assert_allclose(estimate, fit.estimate)
    assert estimate.columns[0] == "'=1+1"
    page = (folder / "report.html").read_text()
    assert "&lt;b&gt;" in page and "<b>" not in page and not re.search("https?:|src=|href=", page)
    record = json.loads((folder / "record.json").read_text())
    assert record["format_version"] == 1 and record["certificate"]["gap"] == fit.gap <= 1e-6


@pytest.mark.parametrize(
    ("flags", "holds"),
    [
        ("--top 4 --compositional", lambda fit: fit.data.shape == (12, 4) and fit.compositional),
        (
            "--transpose --n-clusters auto 2",
            lambda fit: fit.data.shape == (10, 12) and fit.n_clusters == (2, 2),
        ),
        ("--transform log center --weights neighbors", lambda f: f.transform == ("log", "center")),
        ("--gamma 3 4 --norm inf --m 2", lambda fit: fit.gamma == (3, 4) and fit.norm == "inf"),
        (
            "--row-sum 100 --sparsity auto",
            lambda fit: fit.sparsity and np.allclose(fit.estimate.sum(axis=1), 100),
        ),
        (
            "--tuning holdout --repeats 1 --grid 1 10",
            lambda fit: fit.criterion == "holdout" and len(fit.tuning) == 2,
        ),
    ],
)
def test_options(flags, holds):
    assert main(["t.csv", "-o", "out", *flags.split()]) == 0
    assert holds(pybiadmm.load("out/fit.npz"))


def test_findings_and_figures_have_flags(tmp_path):
    pd.read_csv("t.csv", index_col=0).iloc[4:, ::-1].T.to_csv("new.csv")
    flags = "--markers 2 --support 5 --predict new.csv --scale features --figures pdf svg"
    assert main(["t.csv", "-o", "out", *flags.split()]) == 0
    fit, new = pybiadmm.load("out/fit.npz"), pd.read_csv("out/predictions.csv")
    assert list(new["sample"]) == NAMES[4:] and list(new.cluster) == list(fit.row_labels[4:])
    assert len(pd.read_csv("out/markers.csv")) == 2 * fit.n_clusters[0]
    np.testing.assert_allclose(pd.read_csv("out/support.csv").jaccard, fit.support(5).jaccard)
    assert ">=1+1</text>" in (tmp_path / "out/heatmap.svg").read_text().replace("&gt;", ">")
    assert b"/FontFile2" in (tmp_path / "out/heatmap.pdf").read_bytes()  # text, not outlines


def test_a_failed_prediction_loses_no_other_result(tmp_path, capsys):
    pd.DataFrame(np.eye(4) + 1, list("wxyz"), list("WXYZ")).to_csv("new.csv")
    assert main(["t.csv", "-o", "out", "--predict", "new.csv"]) == 1
    assert "All results but the predictions" in capsys.readouterr().err
    assert {path.name for path in (tmp_path / "out").iterdir()} == set(FILES)


def test_the_report_holds_no_path_or_command_of_the_senders(tmp_path):
    pd.Series(NAMES[:-1], NAMES[:-1], name="kind").to_csv("m.csv")
    (tmp_path / "sets.gmt").write_text("\t".join(["set", "", *NAMES[:5]]))
    files = [f"{tmp_path}/t.csv", "--metadata", f"{tmp_path}/m.csv"]
    assert main([*files, "--gene-sets", f"{tmp_path}/sets.gmt", "-o", "out"]) == 0
    page = (tmp_path / "out/report.html").read_text()
    assert "m.csv has nothing on" in page
    assert str(tmp_path) not in page and not re.search(r"biadmm |--[a-z]", page)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no umask")
def test_results_have_the_users_permissions(tmp_path):
    former = os.umask(0o027)
    try:
        assert main(["t.csv", "-o", "out"]) == 0
    finally:
        os.umask(former)
    assert {path.stat().st_mode & 0o777 for path in (tmp_path / "out").iterdir()} == {0o640}


def test_earlier_results_survive(tmp_path, monkeypatch, capsys):
    assert main(["t.csv", "-o", "out", "--gamma", "1"]) == 0
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert main(["t.csv", "-o", "out"]) == 1 and "--overwrite" in capsys.readouterr().err
    assert main(["out/estimate.csv", "-o", "out", "--overwrite"]) == 1

    def interrupt(*_):
        yield b"half a file"
        raise KeyboardInterrupt

    monkeypatch.setattr(results, "estimate", interrupt)
    assert main(["t.csv", "-o", "out", "--overwrite"]) == 130
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.mark.parametrize(
    "args", ["none.csv", ".", "t.csv --gamma -1", "t.csv -o t.csv", "t.csv --top 0"]
)
def test_errors_are_one_line(args, capsys):
    assert main([*args.split(), "--quiet"]) == 1
    assert re.fullmatch(r"biadmm: .+\n", capsys.readouterr().err)


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pybiadmm", "--help"],
        capture_output=True,
        text=True,
    )
    assert "--transpose" in done.stdout and "numpy" not in done.stderr


def blocks_of(page, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))


def test_the_readmes_code_runs():
    code = blocks_of("README.md", "python")
    assert "bicluster(" in code
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["expression", "microbiome"])
def test_the_tutorials_code_runs_and_draws_its_figures(name):
    page = f"docs/tutorials/{name}.md"
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, program in (
        ("r", ["Rscript", "-"]),
        ("python", [sys.executable]),
        ("sh", ["sh"]),
    ):
        code = blocks_of(page, language)
        subprocess.run(program, input=code, text=True, check=True, env=os.environ | path)
    figures = re.findall(r"!\[.*\]\((.*)\)", (ROOT / page).read_text())
    assert figures and all(Path(one).is_file() for one in figures)


@pytest.mark.slow
def test_the_process_that_draws_gives_the_same_figure_and_its_warnings(tmp_path):
    flags = ["t.csv", "--samples", "rows", "--features", "a", "nope"]
    command = [sys.executable, "-m", "pybiadmm", *flags, "-o", "apart"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stderr.count("'nope'") == 1 and main([*flags, "-o", "here"]) == 0
    assert Path("apart/heatmap.png").read_bytes() == Path("here/heatmap.png").read_bytes()


def test_the_joint_flag_gives_the_joint_fit():
    assert main(["t.csv", "--joint", "--samples", "rows", "-o", "out"]) == 0
    saved = pybiadmm.load("out/fit.npz").problem("both")
    expected = pybiadmm.bicluster(DRAWN.X + 20, joint=True).problem("both")
    assert min(saved.gamma) > 0 and saved.gamma == pytest.approx(expected.gamma)
    assert same_partition(saved.labels[0], DRAWN.row_labels[saved.members[0]])
