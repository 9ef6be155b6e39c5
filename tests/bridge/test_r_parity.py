"""R has what Python has, and speaks R."""

import ast
import re

import pytest
from reference import ROOT

import pybiadmm
from pybiadmm._bridge.convert import in_r

IN_R = {
    "Bicluster": "bicluster",
    "BiclusterPath": "bicluster_path",
    "HoldOut": "holdout",
    "KnownLabels": "known_labels",
    "PaperWeights": "paper_weights",
    "Stability": "stability",
    "TreeWeights": "tree_weights",
    "annotate": "add_clusters",
    "blocks_frame": "tidy",
    "checkerboard": "simulate_checkerboard",
    "compositions": "simulate_compositions",
    "dendrogram": "as.hclust",
    "heatmap": "plot",
    "labels_frame": "as.data.frame",
    "linkage": "as.hclust",
    "load": "load_fit",
    "methods": "methods_text",
    "save": "save_fit",
    "snapshots": "plot",
    "to_frame": "as.data.frame",
    "tuning": "plot",
}
NOT_IN_R = {
    "ConvergenceWarning": "it is the condition class biadmm_convergence_warning",
    "ConvexBiclustering": "it serves scikit-learn alone",
    "Simulation": "the simulators return lists",
    "__version__": "packageVersion() gives it",
    "simulate": "it is a module, whose functions are listed",
}


def test_every_public_name_has_a_counterpart_or_a_reason():
    namespace = (ROOT / "r-package/NAMESPACE").read_text()
    exported = set(re.findall(r"^(?:export|S3method)\((?:generics::)?([\w.]+)", namespace, re.M))
    fields = set(re.findall(r"(\w+) = ", (ROOT / "r-package/R/convert.R").read_text()))
    fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard(12, 10).X)
    names = {*pybiadmm.__all__, *pybiadmm.plot.__all__, *pybiadmm.simulate.__all__}
    members = {*vars(fit), *vars(type(fit)), *vars(pybiadmm.BiclusterPath)}
    members = {name for name in members if name[0] != "_"}
    values = {name for name in members if not callable(getattr(fit, name, print))}
    assert len(values) > 15 and values <= fields
    wanted = (names | members) - values - set(NOT_IN_R)
    assert {name for name in wanted if IN_R.get(name, name) not in exported} == set()


def messages():
    for path in (ROOT / "pybiadmm").rglob("*.py"):
        if not {"_cli", "plot"} & set(path.parts) and path.stem not in ("estimator", "annotate"):
            for node in ast.walk(ast.parse(path.read_text())):
                warns = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "warn"
                if isinstance(node, ast.Raise) or warns:
                    texts = (own.value for own in ast.walk(node) if isinstance(own, ast.Constant))
                    yield from (text for text in texts if isinstance(text, str))


def test_no_message_keeps_a_word_of_python():
    found = [in_r(text) for text in messages()]
    python = r"\b(DataFrame|Series|dict|tuple|ndarray|True|False|None|NaN)\b|--[a-z]"
    assert len(found) > 300 and [text for text in found if re.search(python, text)] == []


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("top must be whole, not 3.0.", "top must be whole, not 3."),
        ("x must be true or false, not None.", "x must be TRUE or FALSE, not NULL."),
        ("gamma must be a pair, not [1.0, 2.5, 3.0].", "gamma must be a pair, not c(1, 2.5, 3)."),
        ("Sample 'None 1.0' isn't in drop (--drop).", "Sample 'None 1.0' isn't in drop."),
        ("as saved by version 1.0 or 1.1", "as saved by version 1.0 or 1.1"),
    ],
)
def test_values_are_spelt_as_in_r_and_names_are_left_alone(ours, theirs):
    assert in_r(ours) == theirs
