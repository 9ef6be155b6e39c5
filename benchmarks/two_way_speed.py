"""The waits of the two-way methods, each over the quickest way to a like answer."""

from __future__ import annotations

import warnings
from functools import partial
from pathlib import Path

import numpy as np

import pybiadmm

from . import scores
from .timed_problems import geometric_mean, in_turns, show
from .whole_table_accuracy import fitted, index_of, loaded


def _has_data(data: Path | None, folder: str) -> bool:
    if not (found := data is not None and (data / folder).exists()):
        print(f"This section is left out: pass --data with a folder that holds {folder}/.")
    return found


def joint(data: Path | None) -> None:
    """The joint fit over the default, on every whole table."""
    if not _has_data(data, "whole"):
        return
    lines = []
    for name in index_of(data, "whole").index:
        X = scores.usable(table := loaded(data, "whole", name))[0]
        usual, both = in_turns(
            *(partial(fitted, X, table, joint=j) for j in (False, True)), repeats=1
        )
        lines.append({"table": name, "default": usual, "joint": both, "ratio": both / usual})
    ratios = show("Seconds for a whole table", lines).ratio
    print(f"joint / default: {geometric_mean(ratios):.1f}x, at worst {ratios.max():.1f}x")


def paper(data: Path | None) -> None:
    """The paper's recipe, tuned: biC-ADMM with stability, and its weights on a whole table."""
    if not (_has_data(data, "whole") and _has_data(data, "antibiotics")):
        return
    assert data is not None
    taxonomy = data / "antibiotics" / "taxonomy.csv"
    mice = pybiadmm.read_table(
        data / "antibiotics" / "counts.csv.gz", feature_metadata=taxonomy, verbose=False
    )
    options = {"compositional": True, "rank": "genus", "min_prevalence": 0.05}
    stable = partial(pybiadmm.bicluster, mice, weights="paper", tuning="stability", **options)
    X = np.asarray(scores.usable(loaded(data, "whole", "airway"))[0])
    pairs = {
        "antibiotics: biC-ADMM over the dual solver": (partial(stable, solver="admm"), stable),
        "airway: the paper's weights over the default": (
            partial(pybiadmm.bicluster, X, weights="paper"),
            partial(pybiadmm.bicluster, X),
        ),
    }
    lines = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # both fits are told to be of no use
        for name, works in pairs.items():
            first, second = in_turns(*works, repeats=1)
            lines.append(
                {"work": name, "seconds": first, "beside": second, "ratio": first / second}
            )
    show("The paper's recipe, tuned", lines)
