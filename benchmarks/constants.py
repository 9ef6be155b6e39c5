"""How far the mean scores on real tables move when one named constant moves by a quarter."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score

from pybiadmm._base import spectrum
from pybiadmm._base.blas import serial_blas
from pybiadmm._prepare import absence, scale, screen, stabilise
from pybiadmm._prepare.view import view_of
from pybiadmm._structure import (
    bic,
    cells,
    embedding,
    find,
    graph,
    modularity,
    modules,
    path,
    replicates,
    samples,
)

from . import scores, whole

_OF_VIEW = (scale, stabilise, absence, screen)
_OF_SAMPLES = (spectrum, embedding, cells, graph, path, modularity, bic, replicates, samples, find)


def _constants(tuned: tuple[ModuleType, ...]) -> list[tuple[ModuleType, str, Any]]:
    return [
        (module, name, value)
        for module in tuned
        for name, value in vars(module).items()
        if name.isupper() and name[0] != "_" and isinstance(value, int | float)
    ]


def _moved(folder: str, table: whole.Loaded) -> dict[tuple[str, float], float]:
    """Score the structure, whose labels the fit has, once as it is and once for each move."""
    score: Callable[[np.ndarray], float]
    if folder == "modules":
        kept = scores.scored_features(table)
        X, score = table["X"][:, kept].astype(float), partial(scores.module_score, table, kept)
    elif folder == "whole":
        X, kept = scores.usable(table)
        score = partial(scores.sample_score, table, kept)
    else:
        X, score = table["X"].astype(float), partial(adjusted_rand_score, table["y"])
    shares = str(table.get("kind")) == "microbiome"
    X = np.ascontiguousarray(X / X.sum(axis=1, keepdims=True) if shares else X)

    def run(view: Any) -> float:
        if folder == "modules":
            return score(modules.find(view, True)[0].labels())
        with mock.patch.object(find, "_modules", lambda *_: (None, None)):  # not scored here
            return score(find.find(view, 1).structures[0].labels())

    with serial_blas():
        usual = view_of(X, shares)
        lines = {("none", 1.0): run(usual)}
        tuned = (*_OF_VIEW, *((modules,) if folder == "modules" else _OF_SAMPLES))
        for module, name, value in _constants(tuned):
            for factor in (0.75, 1.25):
                with mock.patch.object(module, name, type(value)(value * factor)):
                    view = view_of(X, shares) if module in _OF_VIEW else usual
                    same = view is not usual and np.array_equal(view.values, usual.values)
                    same = same and np.array_equal(view.screen.ranking, usual.screen.ranking)
                    key = f"{module.__name__.rpartition('.')[2]}.{name}", factor
                    lines[key] = lines["none", 1.0] if same else run(view)
    return lines


def constants(data: Path | None, _: range) -> pd.DataFrame:
    """Return, for each mean, the largest change and the move that made it."""
    lines = []
    for folder in ("whole", "labelled", "modules"):
        index = whole.index_of(data, folder)
        jobs = (delayed(_moved)(folder, whole.loaded(data, folder, name)) for name in index.index)
        found = pd.DataFrame(Parallel(-1)(jobs), index.index)
        groups = dict(list(found.groupby(index["sort"]))) if "sort" in index else {folder: found}
        if folder == "whole":
            groups["small studies"] = found[index.kind == "smallstudy"]
            groups["single cells"] = found[index.ari_scanpy.notna()]
        for name, own in groups.items():
            changes = own.mean() - own.mean().iloc[0]
            worst = changes.abs().nlargest(3).index
            moves = ", ".join(f"{k[0]} x {k[1]}: {changes[k]:+.3f}" for k in worst)
            lines.append({"mean of": name, "score": f"{own.mean().iloc[0]:.3f}", "largest": moves})
    return pd.DataFrame(lines)
