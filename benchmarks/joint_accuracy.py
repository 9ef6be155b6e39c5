"""The joint fit beside the default, on real tables."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score

from pybiadmm import Bicluster

from . import labelled_accuracy, scores
from .whole_table_accuracy import Loaded, fitted, over


def _same_labels(first: Bicluster, second: Bicluster) -> bool:
    return first.labels_frame().equals(second.labels_frame())


def _of_whole_table(table: Loaded) -> dict[str, float]:
    X, kept = scores.usable(table)
    fit = fitted(X, table, joint=True, n_jobs=1)
    problem = fit.problem("both")
    found = {
        "joint": scores.sample_score(table, kept, fit.row_labels),
        "default": scores.sample_score(table, kept, fitted(X, table, n_jobs=1).row_labels),
    }
    if (rows := fit.row_labels[problem.members[0]]).any():
        found["explained"] = scores.explained(problem.data, problem.estimate, rows)
        if fit.compositional:
            found["in proportions"] = scores.explained(fit.data, fit.estimate, fit.row_labels)
    return found


def _of_tolerances(table: Loaded) -> dict[str, float]:
    X = scores.usable(table)[0]
    fit, tight = (fitted(X, table, joint=True, tol=tol, n_jobs=1) for tol in (1e-6, 1e-9))
    return {
        "same labels": _same_labels(fit, tight),
        "same clusters in the solution": _fused_alike(fit, tight),
        "converged at 1e-9": tight.converged,
    }


def tolerances(data: Path | None, _: range) -> pd.DataFrame:
    """Whether the joint fit is the same at tol 1e-6 and 1e-9. Large tables take minutes each."""
    table = over(data, "whole", _of_tolerances).iloc[:, -3:]
    return table.agg(["sum", "count"]).T.reset_index(names="tables with")


def _fused_alike(first: Bicluster, second: Bicluster) -> bool:
    """Compare the solutions' own clusters, which count every unassigned point as one."""
    pairs = zip(first.problem("both").labels, second.problem("both").labels, strict=True)
    return all(adjusted_rand_score(*pair) >= 0.99 for pair in pairs)


def _of_labelled_table(one: labelled_accuracy.Labelled) -> dict[str, float]:
    return {"joint": one.ari(joint=True, n_jobs=1), "default": one.ari(n_jobs=1)}


def _of_programmes(table: Loaded) -> dict[str, float]:
    X, found = table["X"].astype(float), {}
    for name, joint in (("joint", True), ("default", False)):
        fit = fitted(X, table, joint=joint, n_jobs=1)
        labels = np.where(fit.modules().background, -1, fit.column_labels)
        found[name] = scores.programmes(table, labels)[0]
    return found


def joint(data: Path | None, _: range) -> pd.DataFrame:
    """The sample clusters, the modules and the estimate of the joint fit."""
    whole = over(data, "whole", _of_whole_table)
    print(whole[["explained", "in proportions"]].agg(["count", "min", "median"]).round(2))
    tables = labelled_accuracy.sets(data)
    studies = {
        "sample ARI, whole": whole,
        "sample ARI, labelled": pd.DataFrame(
            Parallel(-1)(map(delayed(_of_labelled_table), tables))
        ),
        "programmes found": over(data, "modules", _of_programmes),
    }
    means = {name: table[["joint", "default"]].mean() for name, table in studies.items()}
    return pd.DataFrame(means).T.map("{:.3f}".format).reset_index(names="score")
