"""Compare the engine with R's implementations through rpy2. Run it to print the table."""

import os
from functools import cache
from typing import NamedTuple

import numpy as np
from reference import PAPER, objective, recorded, with_holes

import pybiadmm
from pybiadmm.simulate import checkerboard


class Difference(NamedTuple):
    against: str
    case: str
    estimate: float  # largest absolute difference of a cell
    limit: float
    objective: float = np.nan  # theirs over ours, less one
    same_labels: bool | None = None

    def passes(self):
        return self.estimate <= self.limit and self.same_labels is not False


@cache
def r():
    libraries = os.environ.get("LD_LIBRARY_PATH", "")
    from rpy2 import robjects

    os.environ["LD_LIBRARY_PATH"] = libraries  # R's would mislead later Python children
    robjects.r("suppressMessages(library(biADMM))")
    return robjects


def to_r(value):
    if isinstance(value, np.ndarray):
        cells = r().FloatVector(value.ravel(order="F"))
        return r().r.matrix(cells, nrow=len(value)) if value.ndim == 2 else cells
    return r().FloatVector(value) if isinstance(value, tuple | list) else value


def call(function, *args, **options):
    return r().r(function)(*map(to_r, args), **{k: to_r(v) for k, v in options.items()})


# reticulate cannot run inside rpy2, where it would call Python without the GIL.
IN_ANOTHER_R = """function(jobs) {
  file <- tempfile()
  saveRDS(jobs, file)
  code <- "library(biADMM); file <- commandArgs(TRUE)
           saveRDS(lapply(readRDS(file), function(job) do.call(job[[1]], job[-1])), file)"
  stopifnot(system2(file.path(R.home("bin"), "Rscript"), shQuote(c("-e", code, file))) == 0)
  readRDS(file)
}"""


def call_with_engine(jobs):
    """Run (function, arguments, options) triples in one R process of their own."""
    lists = [call("list", function, *args, **options) for function, args, options in jobs]
    return call(IN_ANOTHER_R, call("list", *lists))


def compare(against, case, ours, estimate, limit, labels=None):
    estimate = np.array(estimate)
    excess = objective(ours, ours.data, estimate) / ours.objective - 1
    own = ours.row_labels, ours.column_labels
    same = labels and all(np.array_equal(a, b + 1) for a, b in zip(labels, own, strict=True))
    return Difference(against, case, np.abs(estimate - ours.estimate).max(), limit, excess, same)


def compare_with_r(against, case, limit, X, options, theirs):
    ours = pybiadmm.bicluster(X, **options)
    labels = [np.array(theirs.rx2(name)) for name in ("row_labels", "column_labels")]
    assert 1 < ours.n_clusters[0] < len(X)
    return compare(against, case, ours, theirs.rx2("estimate"), limit, labels)


def native():
    data = recorded("authors_biadmm.json")
    for name, compositional in (("X", False), ("X_compositional", True)):
        for norm, gamma in ((1, 5), (2, 12), ("inf", 25)):
            gamma *= 0.7 if compositional else 1
            options = {"gamma": gamma, "norm": norm, "compositional": compositional, "tol": 1e-11}
            case = f"L{norm}" + ", compositional" * compositional
            X = np.array(data[name])
            theirs = call("bicluster", X, **options, **PAPER, engine="r")
            yield compare_with_r("native R", case, 1e-5, X, options | PAPER, theirs)


def through_reticulate():
    X = checkerboard(40, 30, (3, 4), 3).X
    cases = {
        "automatic": (X, {}),
        "given gammas, L1": (X, {"gamma": (3000.0, 2000.0), "norm": 1}),
        "missing cells": (with_holes(X), {}),
        "compositional": (np.exp(X / 5), {"compositional": True}),
        "hold-out": (X, {"tuning": "holdout", "random_state": 3}),
        "sparsity": (X, {"sparsity": "auto"}),
    }
    fits = call_with_engine([("bicluster", [data], options) for data, options in cases.values()])
    for (case, (data, options)), theirs in zip(cases.items(), fits, strict=True):
        yield compare_with_r("R front end", case, 1e-10, data, options, theirs)


def recorded_cobra():
    data = recorded("cobra.json")
    for run in data["runs"]:
        ours = pybiadmm.bicluster(np.array(data["X"]), run["gamma"], tol=1e-12, **PAPER)
        yield compare("COBRA, recorded", f"gamma {run['gamma']}", ours, run["U_tight"], 1e-5)


def recorded_authors():
    data = recorded("authors_biadmm.json")
    runs = [(run["call"] + form, run) for run in data["runs"] for form in ("", ".speed")]
    jobs = [
        (
            function,
            [np.array(data[run["X"]]), *run["nu"], *run["gamma"]],
            {"tol": 0, "output": 0}
            | {k: run[k] for k in ("m", "phi", "niters", "weight.scale") if k in run},
        )
        for function, run in runs
    ]
    for (function, run), fit in zip(runs, call_with_engine(jobs), strict=True):
        case = f"{function}, {run['niters']} iterations" + ", scaled" * run.get("weight.scale", 0)
        yield Difference(
            "authors, recorded", case, np.abs(np.array(fit.rx2("A")) - run["A"]).max(), 1e-8
        )
    drawn = np.array(call("data_gen", **data["data_gen"]["args"]))
    yield Difference(
        "authors, recorded", "data_gen", np.abs(drawn - data["data_gen"]["value"]).max(), 1e-8
    )


def has_cobra():
    return r().r('nzchar(system.file(package = "cvxbiclustr"))')[0]


COBRA = """function(x, gamma, tol, max_iter) {
  suppressMessages(library(cvxbiclustr))
  w <- gkn_weights(x)
  zeros <- function(size, e) matrix(0, size, nrow(e))
  t(cvxbiclustr:::cobra_internal(x, zeros(ncol(x), w$E_row), zeros(nrow(x), w$E_col), w$E_row,
                                 w$E_col, w$w_row, w$w_col, gamma, max_iter, tol)$UT)
}"""


def live_cobra():
    """COBRA builds its own weights here. Its lung data come with it."""
    lung = np.array(r().r('data(lung, package = "cvxbiclustr"); as.matrix(lung)[1:100, ]'))
    for name, X, gamma in (
        ("simulated", np.array(recorded("cobra.json")["X"]), 10),
        ("lung", lung, 100),
    ):
        X = (X - X.mean()) / np.linalg.norm(X - X.mean())
        ours = pybiadmm.bicluster(X, gamma, tol=1e-12, **PAPER)
        for word, tol, most, limit in (
            ("default", 1e-3, 100, 5e-3),
            ("tight", 1e-11, 10**5, 1e-5),
        ):
            estimate = call(COBRA, X, gamma, tol, most)
            yield compare("COBRA, live", f"{name}, gamma {gamma}, {word}", ours, estimate, limit)


if __name__ == "__main__":
    import pandas as pd

    checks = [native, through_reticulate, recorded_cobra, recorded_authors]
    if has_cobra():
        checks.append(live_cobra)
    else:
        print("cvxbiclustr is not installed, so COBRA is compared with its recorded output only.")
    found = [difference for check in checks for difference in check()]
    table = (
        pd.DataFrame(found).fillna({"same_labels": ""}).assign(passes=[d.passes() for d in found])
    )
    print(table.to_string(index=False, float_format="{:.1e}".format, na_rep=""))
    raise SystemExit(not table.passes.all())
