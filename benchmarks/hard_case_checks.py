"""Whether the fit meets what each simulated case asks of it. A check maps a seed to a verdict."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

from pybiadmm import Bicluster, bicluster

from . import hard_cases
from .hard_cases import Case


def _recovers(case: Case, fit: Bicluster) -> bool:
    return bool(adjusted_rand_score(case.samples.group, fit.row_labels) >= 0.9)


def _groups(draw: Callable[..., Case], seed: int, **setting: Any) -> bool:
    case = draw(seed, **setting)
    return _recovers(case, bicluster(case.X))


def _significant(seed: int) -> bool:
    X, samples, about = hard_cases.significant_genes(seed)
    fit = bicluster(X)
    rises = fit.normalized().groupby(samples.group).mean().diff().iloc[1] > 0
    kept = (rises == about.rises).mean() > 0.95 and fit.modules().background.mean() < 0.1
    return bool(kept and adjusted_rand_score(about.rises, fit.column_labels) >= 0.8)


def _named(draw: Callable[..., Case], seed: int) -> bool:
    """The last sample stands alone, and a note names it."""
    fit = bicluster((case := draw(seed)).X)
    alone = (fit.row_labels == fit.row_labels[-1]).sum() == 1
    return bool(alone) and repr(case.X.index[-1]) in repr(fit)


def _gross(seed: int) -> bool:
    fit = bicluster((case := hard_cases.gross_cells(seed)).X)
    return (
        _recovers(case, fit) and adjusted_rand_score(case.features.block, fit.column_labels) >= 0.9
    )


def _symmetric(seed: int) -> bool:
    fit = bicluster((case := hard_cases.distances(seed)).X)
    same = np.array_equal(fit.linkage("rows"), fit.linkage("columns"))
    return same and _recovers(case, fit) and np.allclose(fit.estimate, fit.estimate.T, 1e-4)


def _code(seed: int) -> bool:
    case = hard_cases.coded_survey(seed)
    noted = any("99" in note and "na_values" in note for note in bicluster(case.X).notes)
    return noted and _recovers(case, bicluster(case.X.mask(case.X == 99)))


def _spike_in(seed: int) -> bool:
    case = hard_cases.spike_in(seed)
    noted = any("depth follows the clusters" in note for note in bicluster(case.X).notes)
    markers = bicluster(case.X, transform="log").markers(None)
    changed = case.features.changed.to_numpy()[markers.index]
    leading = markers.groupby("cluster").cumcount().to_numpy() < 20
    return bool(
        noted and changed[leading].all() and markers.log2_fold_change[~changed].abs().median() < 0.2
    )


def _protected(seed: int, layout: str) -> bool:
    X, about, _ = case = hard_cases.batches(seed, layout)
    return _recovers(case, bicluster(X, adjust=about.batch, protect=about.group))


def _warned(seed: int, layout: str) -> bool:
    X, about, _ = case = hard_cases.batches(seed, layout)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = bicluster(X, adjust=about.batch)
    return _recovers(case, fit) or any("mixtures" in str(one.message) for one in caught)


def _not_invented(seed: int, layout: str, size: float) -> bool:
    """Shuffle the conditions within batches. With a `size` of 0 there are none to find."""
    (X, about, _), rng = hard_cases.batches(seed, layout, size), np.random.default_rng(seed)
    shuffled = about.group.groupby(about.batch).transform(lambda own: rng.permutation(own))
    fit = bicluster(X, adjust=about.batch, protect=shuffled)
    if not size:
        return fit.n_clusters[0] == 1
    return bool(adjusted_rand_score(shuffled, fit.row_labels) < 0.5)


def _trend(seed: int) -> bool:
    case = hard_cases.ages(seed)
    return _recovers(case, bicluster(case.X, trend=case.samples.age))


def _wild(seed: int) -> bool:
    X, _, about = hard_cases.wild_fold_changes(seed)
    found = bicluster(X).modules()[patterned := about.pattern > 0]
    agreement = adjusted_rand_score(about.pattern[patterned], found.module)
    return bool(agreement >= 0.9 and found.background.mean() < 0.1)


def _listed(case: Case, fit: Bicluster, names: tuple[str, ...]) -> bool:
    """Say whether each programme is some bicluster, in its samples and in its features."""
    for name in names:
        pairs = zip(
            fit.biclusters(masks=True), (case.samples[name], case.features[name]), strict=True
        )
        jaccards = [
            (own & truth.to_numpy()).sum(1) / (own | truth.to_numpy()).sum(1)
            for own, truth in pairs
        ]
        if np.minimum(*jaccards).max(initial=0.0) < 0.8:
            return False
    return True


def _shared_genes(seed: int) -> bool:
    return _listed(case := hard_cases.shared_genes(seed), bicluster(case.X), ("p1", "p2", "p3"))


def _pangenome(seed: int) -> bool:
    fit = bicluster((case := hard_cases.pangenome(seed)).X)
    together = fit.modules().module[case.features.plasmid].value_counts(normalize=True).max() > 0.9
    return together and _listed(case, fit, ("plasmid",)) and _recovers(case, fit.cut(rows=3))


def _noise(seed: int, kind: str) -> bool:
    rng = np.random.default_rng(seed)
    shape = [(12, 3000), (40, 1000), (200, 300), (500, 20)][seed % 4]
    X = rng.normal(size=shape)
    X = {
        "normal": X,
        "counts": rng.poisson(np.exp(0.3 * X + rng.normal(2, 2, shape[1]))),
        "presences": X > 1,
    }[kind]
    return bicluster(X).biclusters().empty


_LAYOUTS = "unbalanced", "bridged"
CHECKS: dict[str, Callable[[int], bool]] = {
    **{
        f"mixed units, {p} columns": partial(_groups, hard_cases.mixed_units, p=p)
        for p in (49, 50, 200)
    },
    "mixed units, all positive": partial(_groups, hard_cases.mixed_units, signed=0),
    **{f"{b:.0%} blank": partial(_groups, hard_cases.ratings, blank=b) for b in (0.74, 0.8)},
    "presences of uneven richness": partial(_groups, hard_cases.presence),
    "distances": _symmetric,
    "code 99": _code,
    "spike-in": _spike_in,
    **{f"{own} batches, protected": partial(_protected, layout=own) for own in _LAYOUTS},
    **{f"{own} batches, warned of": partial(_warned, layout=own) for own in _LAYOUTS},
    **{
        f"{own} batches, shuffled {word}": partial(_not_invented, layout=own, size=size)
        for own in _LAYOUTS
        for word, size in (("conditions", 1), ("noise", 0))
    },
    "age as a trend": _trend,
    "wild fold changes": _wild,
    "logs with zeros for missing": partial(_groups, hard_cases.logs_with_zeros),
    "only significant genes": _significant,
    "a lone sample": partial(_named, hard_cases.lone_sample),
    "a blank run": partial(_named, hard_cases.blank_run),
    "gross cells": _gross,
    "genes in two programmes": _shared_genes,
    "a plasmid across clades": _pangenome,
    **{
        f"no bicluster in noise: {k}": partial(_noise, kind=k)
        for k in ("normal", "counts", "presences")
    },
}


def _scored(check: Callable[[int], bool], seed: int) -> dict[str, float]:
    return {"holds": float(check(seed))}


STUDY = {name: partial(_scored, check) for name, check in CHECKS.items()}
