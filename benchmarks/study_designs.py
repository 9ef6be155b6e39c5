"""Null and true effects under the designs of real studies, and how often the tests reject."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pybiadmm import bicluster

_MODULES, _GENES = 6, 25  # in each module


class Study(NamedTuple):
    scores: np.ndarray  # (samples, modules) before any effect
    trait: np.ndarray
    fitting: dict[str, Any]
    testing: dict[str, Any]


def paired(rng: np.random.Generator, donors: int = 8) -> Study:
    donor, dosed = np.divmod(np.arange(2 * donors), 2)
    scores = 2 * rng.normal(size=(donors, _MODULES))[donor] + rng.normal(
        size=(len(donor), _MODULES)
    )
    return Study(scores, dosed, {"adjust": donor}, {})


def random_slopes(rng: np.random.Generator, subjects: int = 12, days: int = 8) -> Study:
    subject, day = np.divmod(np.arange(subjects * days), days)
    levels, slopes = rng.normal(size=(2, subjects, _MODULES))[:, subject]
    noise = 0.5 * rng.normal(size=levels.shape)
    scores = levels + slopes * (day / (days - 1) - 0.5)[:, None] * 2 + noise
    return Study(scores, day * 1.5, {}, {"subject": subject})


def sham_in_a_drifting_series(rng: np.random.Generator, mice: int = 10, days: int = 15) -> Study:
    mouse, day = np.divmod(np.arange(mice * days), days)
    # The drift is stationary. If it grew with time, the clusters would truly follow the dose.
    lags = np.abs(np.arange(days) - np.arange(days)[:, None])
    walks = np.linalg.cholesky(0.9**lags) @ rng.normal(size=(mice, days, _MODULES))
    walks = walks.reshape(-1, _MODULES)
    dosed = day >= rng.integers(4, days - 4, mice)[mouse]
    return Study(walks + 0.3 * rng.normal(size=walks.shape), 1 * dosed, {}, {"subject": mouse})


def trait_of_subjects(rng: np.random.Generator, subjects: int = 12) -> Study:
    subject = np.repeat(np.arange(subjects), rng.integers(3, 7, subjects))
    scores = rng.normal(size=(subjects, _MODULES))[subject]
    scores += 0.5 * rng.normal(size=scores.shape)
    return Study(scores, subject % 2, {}, {"subject": subject})


def protected(rng: np.random.Generator, n: int = 40) -> Study:
    batch = np.arange(n) % 2
    dosed = np.where(np.arange(n) < 0.8 * n, batch, 1 - batch)
    scores = rng.normal(size=(n, _MODULES)) + 2 * np.outer(batch, rng.normal(size=_MODULES))
    return Study(scores, dosed, {"adjust": batch, "protect": dosed}, {})


DESIGNS: dict[str, Callable[[np.random.Generator], Study]] = {
    "paired, with adjust": paired,
    "random slopes": random_slopes,
    "sham in a drifting series": sham_in_a_drifting_series,
    "a trait of the subjects": trait_of_subjects,
    "unbalanced batches, with protect": protected,
}


def rejections(design: str, effect: float, seed: int) -> dict[str, float]:
    """The `effect`, in standard deviations of the scores' noise, is on half of the modules."""
    rng = np.random.default_rng(seed)
    study = DESIGNS[design](rng)
    shifts = effect * np.outer(study.trait / np.ptp(study.trait), np.arange(_MODULES) % 2)
    X = np.repeat(study.scores + shifts, _GENES, axis=1)
    X += 0.5 * rng.normal(size=X.shape) + rng.normal(8, 2, X.shape[1])
    about = pd.DataFrame({"trait": study.trait})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = bicluster(X, n_jobs=1, **study.fitting)
        if fit.n_clusters[0] == 1:
            fit = fit.cut(rows=2)
        traits = fit.module_traits(about, **study.testing).set_index("module").p_value
        clusters = fit.compare(about, **study.testing).p_value[0]
    modules = fit.column_labels[_GENES :: 2 * _GENES] if effect else traits.index
    return {"module_traits": (traits.reindex(modules) < 0.05).mean(), "compare": clusters < 0.05}


def _null_and_true(design: str, seed: int) -> dict[str, float]:
    return {
        f"{test}, {name}": float(rate)
        for name, effect in (("null", 0.0), ("clear effect", 3.0))
        for test, rate in rejections(design, effect, seed).items()
    }


STUDY = {design: partial(_null_and_true, design) for design in DESIGNS}
