"""A fit's local biclusters, as tables, masks and a line of its summary."""

from __future__ import annotations

from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from .._base.blas import serial_blas
from .._base.typing import Array
from .._findings import associations
from .._findings.biclusters import Local, biclusters
from .._findings.enrich import positions
from .._findings.module_scores import Modules
from .fit_state import FitState
from .showing import MOST_DRAWN, all_samples

_MENTIONED = 3
_MOST_CLUSTERS = 1000  # of a fit that is all but unfused, to cut across them says nothing


def found_in(state: FitState, modules: Modules) -> list[Local]:
    """A table whose features do not vary together has none, however it was cut."""
    if all(clustering.n_clusters == 1 for clustering in state.clusterings()):
        return []
    with serial_blas():
        return biclusters(state.normalised, modules)


def _of_all(state: FitState, one: Local) -> Array:
    return one.samples[state.assignment.leaders] if state.assignment else one.samples


def masks(state: FitState, biclusters: list[Local]) -> tuple[Array, Array]:
    """Return a row for each bicluster, over the samples of X and over its features."""
    table, kept = state.table, state.table.kept[1]
    rows = np.zeros((len(biclusters), len(all_samples(state).values)), bool)
    columns = np.zeros((len(biclusters), kept.size if kept else table.shape[1]), bool)
    for k, one in enumerate(biclusters):
        rows[k], columns[k, table.positions(1)[one.features]] = _of_all(state, one), True
    return rows, columns


def frame(state: FitState, biclusters: list[Local]) -> pd.DataFrame:
    samples, features = all_samples(state).names(0), state.table.names(1)
    lines = [
        (
            [samples[i] for i in np.flatnonzero(_of_all(state, one)).tolist()],
            [features[j] for j in one.features.tolist()],
            one.effect,
            one.distinct,
        )
        for one in biclusters
    ]
    columns = {"samples": object, "features": object, "effect": float, "distinct": bool}
    return pd.DataFrame(lines, columns=list(columns)).astype(columns).rename_axis("bicluster")


def _across(state: FitState, biclusters: list[Local], labels: Array) -> Array:
    if labels.max() >= _MOST_CLUSTERS:
        return np.zeros(len(biclusters), bool)
    broader = islice(state.clusterings()[0].tree.cuts(), int(np.clip(labels.max(), 0, MOST_DRAWN)))
    return associations.cutting_across(biclusters, [labels, *broader])


def mention(state: FitState, biclusters: list[Local], labels: Array, first: int = 0) -> str:
    """Describe those that cut across the sample clusters; the first has the number `first`."""
    across = np.flatnonzero(_across(state, biclusters, labels))
    called = state.table.labels(1) if len(across) else []
    named = [
        f"B{k + first} ({len(one.features):,} features, such as {called[one.features[0]][:24]}, "
        f"{'on' if one.effect > 0 else 'off'} in {_of_all(state, one).sum():,} samples)"
        for k in across[:_MENTIONED]
        for one in [biclusters[k]]
    ]
    more = f", and {len(across) - len(named)} more" if len(across) > len(named) else ""
    return f"across the sample clusters: {', '.join(named)}{more}" if named else ""


def described(
    state: FitState, biclusters: list[Local], labels: Array, metadata: pd.DataFrame, sets: Any
) -> pd.DataFrame:
    """Return a row for each, with what goes with it. `metadata` are of the fitted samples."""
    columns = {
        "bicluster": np.arange(len(biclusters)),
        "samples": [int(_of_all(state, one).sum()) for one in biclusters],
        "features": [len(one.features) for one in biclusters],
        "effect": [one.effect for one in biclusters],
        "distinct": [one.distinct for one in biclusters],
        "across_clusters": _across(state, biclusters, labels),
        "metadata": associations.with_metadata(biclusters, metadata),
        "sets": ""
        if sets is None
        else associations.with_sets(biclusters, positions(sets, state.table), state.strata()),
    }
    return pd.DataFrame(columns)
