"""Installs and upgrades."""

import graphlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import interface
import numpy as np
import pandas as pd
import pytest
from reference import ROOT

import pybiadmm

SMALLEST = (
    "import numpy as np; from pybiadmm._base import labels;"
    "print(labels.components(3, np.array([[0, 2]]), np.zeros(1), 0.0))"
)


def run(code, folder=None, **variables):
    env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, cwd=folder, env=env)


@pytest.mark.slow
def test_the_command_compiles_once_for_tables_of_the_usual_kinds(tmp_path):
    rng = np.random.default_rng(0)
    means = np.exp(rng.normal(2, 1.5, 3000) + rng.normal(size=(3, 3000)))[np.arange(90) % 3]
    tables = {"values": rng.normal(size=(30, 40)) + 3 * np.outer(np.arange(30) % 2, range(40))}
    tables["counts"] = rng.poisson(means)
    for name, values in tables.items():
        pd.DataFrame(values).add_prefix("g").add_prefix("s", axis=0).to_csv(
            tmp_path / f"{name}.csv"
        )
    notices = []
    for name, *flags in (["values"], ["counts"], ["counts", "--compositional", "--joint"]):
        job = [f"{name}.csv", "--samples", "rows", "--overwrite", *flags]
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-m", "pybiadmm", *job]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, check=True)
        notices.append(done.stderr.count(b"compiling for this machine"))
    assert notices == [1, 0, 0]


def test_no_released_name_argument_or_flag_is_gone():
    assert len(interface.released()) > 400 and not interface.released() - interface.current()


def test_r_and_python_have_one_version():
    description = (ROOT / "r-package" / "DESCRIPTION").read_text()
    assert re.search(r"^Version: (.*)", description, re.M)[1] == pybiadmm.__version__


@pytest.mark.slow
@pytest.mark.parametrize(
    ("links", "built"),
    [(True, True), (True, False), (False, True), (False, False), (False, "remotes")],
)
def test_every_r_install_carries_the_engine(links, built, tmp_path):
    def call(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    ignored, source = shutil.ignore_patterns("__pycache__"), "r-package"
    for name in ("pybiadmm", source):
        shutil.copytree(ROOT / name, tmp_path / name, symlinks=True, ignore=ignored)
    if not links:  # git then writes the link as a line of text
        (tmp_path / source / "tools/pybiadmm").unlink()
        (tmp_path / source / "tools/pybiadmm").write_text("../../pybiadmm")
    if built:
        if built == "remotes":  # install_git records where its clone is from, and then builds
            shutil.copytree(tmp_path / "pybiadmm", tmp_path / "origin/pybiadmm")
            for step in ("init", "add .", "-c user.name=x -c user.email=x@x.invalid commit -m x"):
                call("git", "-C", "origin", *step.split())
            with (tmp_path / source / "DESCRIPTION").open("a") as stream:
                stream.write(f"RemoteUrl: {tmp_path / 'origin'}\nRemoteSha: HEAD\n")
        elif not links:
            call("Rscript", "r-package/bootstrap.R")
        call("R", "CMD", "build", "--no-build-vignettes", source)
        shutil.rmtree(tmp_path / "pybiadmm")
        source = f"biADMM_{pybiadmm.__version__}.tar.gz"
    call(
        "R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", "--no-test-load", "-l", ".", source
    )
    assert not list((ROOT / "r-package").glob("configure*"))  # Windows has no sh without Rtools
    installed = tmp_path / "biADMM/engine"
    for path in (ROOT / "pybiadmm").rglob("*.*"):
        if "__pycache__" not in path.parts:
            assert (installed / path.relative_to(ROOT)).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("name", ["microbiome.Rmd", "rnaseq.Rmd"])
def test_the_kept_vignette_is_current(name):
    package = ROOT / "r-package"
    built = (package / "inst/doc" / name).read_text()
    assert built == (package / "vignettes" / name).read_text(), "run make vignette"


@pytest.mark.slow
def test_a_change_in_any_solver_source_makes_the_cache_stale(tmp_path):
    source, ignored = Path(pybiadmm.__file__).parent, shutil.ignore_patterns("__pycache__")
    shutil.copytree(source, tmp_path / "pybiadmm", ignore=ignored)
    assert "compiling" in run(SMALLEST, tmp_path).stderr and not run(SMALLEST, tmp_path).stderr
    with (tmp_path / "pybiadmm/_base/simd.py").open("a") as stream:
        stream.write("LANES = 8\n")
    assert "compiling" in run(SMALLEST, tmp_path).stderr
    assert len(list(tmp_path.rglob("*.nbi"))) == 1


@pytest.mark.slow
def test_nothing_is_compiled_after_precompile():
    later = """import pybiadmm; pybiadmm.precompile()
from numba.core import event
from benchmarks import hard_cases, simulated_tables
with event.install_recorder("numba:compile") as compiled:
    cells = simulated_tables.cell_types(4, n=500)[0]
    for X in (hard_cases.ratings(0).X, hard_cases.presence(0).X, cells):
        repr(fit := pybiadmm.bicluster(X)), fit.markers(), fit.support(2, n_jobs=1), fit.cut(2)
        pybiadmm.bicluster(X, joint=True).estimate
    pybiadmm.bicluster(X[:60, :50], tuning="holdout", weights="paper", norm=1, n_jobs=1)
print([one.data["dispatcher"] for _, one in compiled.buffer])"""
    with tempfile.TemporaryDirectory() as cache:
        done = run(later, ROOT, NUMBA_CACHE_DIR=cache)
    assert done.stdout == "[]\n" and "compiling" not in done.stderr, done.stderr


@pytest.mark.parametrize(
    "change",
    [
        "del c.FunctionCache",
        "c.FunctionCache = type('Changed', (), {})",
        "import sys; sys.modules['numba.core.runtime'].rtsys = None",
    ],
)
def test_numbas_internals_may_change(change):
    own_users = "import numba.experimental.function_type"  # Numba itself must keep working
    done = run(f"{own_users}, numba.core.caching as c; {change}; {SMALLEST}")
    assert done.stdout == "[0 1 0]\n", done.stderr


def test_a_disabled_compiler_is_named():
    done = run("import pybiadmm; pybiadmm.bicluster([[1, 2], [3, 5]])", NUMBA_DISABLE_JIT="1")
    assert re.match("RuntimeError: .*NUMBA_DISABLE_JIT", done.stderr.splitlines()[-1])


@pytest.mark.parametrize("top", ["pybiadmm", "pybiadmm/_io"])
def test_no_folders_import_each_other(top):
    needs = {}
    for path in (ROOT / top).glob("*/**/*.py"):
        folder, *inner = path.relative_to(ROOT / top).parts
        dots = r"\." * (len(inner) + 1)
        pattern = rf"^ *(?:from {dots}(?: import )?(?=\w)|(?:from|import) (?=pybiadmm))(\w*)"
        if folder == "_bridge":  # R's door stands outside, and calls the public names
            continue
        needs.setdefault(folder, set()).update(re.findall(pattern, path.read_text(), re.M))
    assert len(needs) >= 3 and (top != "pybiadmm" or set().union(*needs.values()) <= set(needs))
    graphlib.TopologicalSorter(needs).prepare()


@pytest.mark.parametrize("fault", ["empty index", "full disk"])
def test_a_faulty_cache_ends_no_fit(fault, tmp_path):
    full = "import numba.core.caching as c;"
    full += "c.IndexDataCacheFile._open_for_write = lambda *_: open('/dev/full', 'wb', 0);"
    if fault == "empty index":
        run(SMALLEST, NUMBA_CACHE_DIR=str(tmp_path))
        assert [path.write_bytes(b"") for path in tmp_path.rglob("*.nbi")]
    done = run(full * (fault == "full disk") + SMALLEST, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout == "[0 1 0]\n", done.stderr
