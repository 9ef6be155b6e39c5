"""Test a trait against module scores or sample clusters, as the study's design allows.

| The samples | What is compared | The p-value is from |
|---|---|---|
| Independent | Samples | Shuffles of the trait |
| Adjusted for a batch | What the batch leaves of both | The F test, or shuffles within batches |
| Subjects, each with one value | The subjects' means | Shuffles of the trait among subjects |
| Subjects that change | Each subject's own effect | Their t test, or changes of their signs |
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # which loads `special` when it is first used

from .._base.labels import group_means
from .._base.typing import Array
from .._prepare.adjust import Design
from .significance import SIGNIFICANT

INDEPENDENT = "samples are independent"
_SHUFFLES, _FEWEST_SHUFFLES = 1999, 199
_MANY = 2000  # samples, from which the chi-squared distribution stands in for shuffles
_DRIFT = 0.01  # of a trait's variance; with less within subjects, it belongs to the subjects
_FEWEST_SUBJECTS = 3


class Study(NamedTuple):
    """What ties the samples to each other."""

    subjects: pd.Series | None
    adjustment: Design | None

    @classmethod
    def of(cls, subjects: pd.Series | None, adjustment: Design | None, n: int) -> Study:
        """The adjustment of a sketch is left out, since it does not cover all `n` samples."""
        if subjects is not None and subjects.isna().any():
            raise ValueError(f"{subjects.isna().sum()} samples have no subject. Give each one.")
        return cls(
            None if subjects is None else subjects.reset_index(drop=True),
            adjustment if adjustment and len(adjustment.basis) == n else None,
        )

    def for_column(self, column: pd.Series) -> tuple[Study, pd.Series]:
        """The subjects' own column asks whether samples resemble others of their subject."""
        if self.subjects is not None and column.reset_index(drop=True).equals(self.subjects):
            return self._replace(subjects=None), column.astype("category")
        return self, column


class Comparison(NamedTuple):
    """The responses and the trait's columns as they were compared, and the result."""

    responses: Array
    design: Array
    p_values: Array  # for each response, or one for them all; NaN if there are too few subjects
    assumed: str
    units: Array | None = None  # each sample's row in the two arrays, if those are of subjects


def basis_of(columns: Array, least: float | None = None) -> Array:
    """Return an orthonormal basis of the centred columns, without directions that are short."""
    left, lengths, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return left[:, lengths > (1e-9 * lengths.max(initial=0.0) if least is None else least)]


def unit_columns(columns: Array) -> Array:
    centred = columns - columns.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)


def _without(nuisance: Array, columns: Array) -> Array:
    """Return the residuals, with zeros for a column of which only rounding error is left."""
    centred = columns - columns.mean(axis=0)
    residuals = centred - nuisance @ (nuisance.T @ centred)
    return residuals * (np.linalg.norm(residuals, axis=0) > 1e-4 * np.linalg.norm(centred, axis=0))


def _by_chance(statistic: Callable[[Array], Array], given: Array, draws: Iterable[Array]) -> Array:
    seen = statistic(given) * (1 - 1e-9)
    beyond = [statistic(draw) >= seen for draw in draws]
    return (1 + np.sum(beyond, axis=0)) / (1 + len(beyond))


def _affordable(responses: Array, basis: Array) -> int:
    return int(np.clip(2e9 / responses.size / basis.shape[1], _FEWEST_SHUFFLES, _SHUFFLES))


def _shuffled(responses: Array, basis: Array, pooled: bool, blocks: Array) -> tuple[Array, bool]:
    """Shuffle the trait within blocks. Also say whether any result could be significant."""
    rng, n, times = np.random.default_rng(0), len(basis), _affordable(responses, basis)
    ranks, both = np.argsort(np.argsort(blocks, kind="stable")), np.hstack([responses, basis])

    def statistic(order: Array) -> Array:
        own, best = np.split(np.square(basis[order].T @ both).sum(axis=0), [responses.shape[1]])
        return np.append(own.sum() if pooled else own, best.sum())

    orders = (np.argsort(blocks + rng.random(n))[ranks] for _ in range(times))
    p_values = _by_chance(statistic, np.arange(n), orders)
    return p_values[:-1], bool(p_values[-1] <= SIGNIFICANT)


def _independent(responses: Array, basis: Array, pooled: bool) -> tuple[Array, bool]:
    n, responses = len(basis), responses - responses.mean(axis=0)
    if pooled:
        return _shuffled(responses, basis, pooled, np.zeros(n))
    responses = unit_columns(responses)
    explained = np.square(basis.T @ responses).sum(axis=0)
    asymptotic = scipy.special.chdtrc(basis.shape[1], (n - 1) * explained)
    if n >= _MANY:
        return asymptotic, True
    p_values, enough = _shuffled(responses, basis, pooled, np.zeros(n))
    beyond_reach = p_values <= 1 / (1 + _affordable(responses, basis))
    return np.where(beyond_reach, np.minimum(p_values, asymptotic), p_values), enough


def _adjusted(responses: Array, basis: Array, nuisance: Array, pooled: bool) -> tuple[Array, bool]:
    """The responses and the basis are residuals, with so many fewer degrees of freedom."""
    (n, q), free = basis.shape, len(basis) - 1 - nuisance.shape[1]
    if free <= q:
        return np.ones(1 if pooled else responses.shape[1]), False
    if not pooled:
        explained = np.square(basis.T @ unit_columns(responses)).sum(axis=0).clip(0, 1)
        return scipy.special.betainc((free - q) / 2, q / 2, 1 - explained).clip(1e-300), True
    batches = np.unique(nuisance.round(8), axis=0, return_inverse=True)[1].ravel()
    if batches.max() == nuisance.shape[1] and n < _MANY:
        return _shuffled(responses, basis, pooled, batches)
    responses = basis_of(responses)
    pillai = np.square(basis.T @ responses).sum()
    return scipy.special.chdtrc([q * max(responses.shape[1], 1)], free * pillai), True


def _of_units(
    responses: Array, design: Array, nuisance: Array, pooled: bool
) -> tuple[Comparison, bool]:
    """Compare independent samples, or independent subjects."""
    rest = _without(nuisance, design)
    if not nuisance.shape[1] or not rest.any():
        p_values, enough = _independent(responses, basis_of(design), pooled)
        removed = "the adjustment removed this trait" if nuisance.shape[1] else ""
        return Comparison(responses, design, p_values, removed), enough
    responses = _without(nuisance, responses)
    p_values, enough = _adjusted(responses, basis_of(rest), nuisance, pooled)
    return Comparison(responses, rest, p_values, "the adjustment is allowed for"), enough


def _own_effects(effects: Array, lost: int) -> Array:
    """Test that the (subjects, q, responses) effects have a mean of zero, for each response.

    With one column this is the t test. With more it is the F test with Greenhouse and Geisser's
    correction. Adjusting has taken `lost` degrees of freedom.
    """
    count, free = len(effects), len(effects) - 1 - lost
    means = effects.mean(axis=0)
    covariances = np.einsum("sam,sbm->mab", effects - means, effects - means) / free
    traces = np.maximum(np.einsum("maa->m", covariances), 1e-100)
    directions = np.maximum(traces**2 / np.maximum(np.square(covariances).sum((1, 2)), 1e-200), 1)
    ratios = count * np.square(means).sum(axis=0) / traces
    return scipy.special.fdtrc(directions, directions * free, ratios).clip(1e-300)


def _within(
    responses: Array, design: Array, subjects: Array, nuisance: Array, pooled: bool
) -> tuple[Comparison, bool]:
    """A subject's samples may drift together in any way, so each subject gives one effect."""
    responses, design, nuisance = (
        columns - group_means(np.ascontiguousarray(columns), subjects)[subjects]
        if columns.size
        else columns
        for columns in (responses, design, nuisance)
    )
    nuisance = basis_of(nuisance, 1e-6)
    if removed := not _without(nuisance, design).any():
        nuisance = nuisance[:, :0]
    responses, design = _without(nuisance, responses), _without(nuisance, design)
    basis, order = basis_of(design), np.argsort(subjects, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(subjects))[:-1])
    members = [rows for rows in members if np.square(basis[rows]).sum() > 1e-12]
    effects = np.array([basis[rows].T @ responses[rows] for rows in members])
    count, lost = len(members), min(nuisance.shape[1], 1)
    p_values, enough = np.ones(1 if pooled else responses.shape[1]), count >= _FEWEST_SUBJECTS
    if pooled:  # clusters are discrete, so that a few subjects often agree exactly
        flat, enough = effects.reshape(count, -1), 2.0 ** (1 - count) <= SIGNIFICANT
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (_SHUFFLES, count))
        p_values = _by_chance(lambda s: np.square(s @ flat).sum()[None], np.ones(count), signs)
    elif enough:
        p_values = _own_effects(effects, lost)
    assumed = f"tested within {count} subjects"
    assumed += "; the adjustment removed this trait" if removed else ""
    return Comparison(responses, design, p_values, assumed), enough


def _changes_within(design: Array, subjects: Array) -> bool:
    """An age that grows by a year in some subjects is still a trait of the subjects."""
    basis = basis_of(design)
    squares = np.square(basis - group_means(np.ascontiguousarray(basis), subjects)[subjects])
    share, changing = squares.sum(axis=0).mean(), np.bincount(subjects, squares.sum(axis=1)) > 1e-12
    return bool(share >= 0.5 or (share >= _DRIFT and changing.mean() >= 0.5))


def compared(
    responses: Array, design: Array, known: Array, study: Study, pooled: bool = False
) -> Comparison:
    """The two arrays hold the `known` samples. `pooled` responses get one p-value for them all."""
    adjustment = study.adjustment
    nuisance = basis_of(adjustment.basis[known], 1e-6) if adjustment else design[:, :0]
    if study.subjects is None:
        result, enough = _of_units(responses, design, nuisance, pooled)
        remarks = [INDEPENDENT, result.assumed]
        enough = enough or not nuisance.shape[1] or result.design is design
    elif _changes_within(design, subjects := pd.factorize(study.subjects[known])[0]):
        result, enough = _within(responses, design, subjects, nuisance, pooled)
        remarks = [result.assumed]
    else:
        responses, design, nuisance = (
            group_means(np.ascontiguousarray(columns), subjects)
            if columns.size
            else np.zeros((subjects.max() + 1, 0))
            for columns in (responses, design, nuisance)
        )
        # What varies mostly within subjects was not taken out of their means.
        nuisance = basis_of(nuisance, (0.1 * len(design) / len(subjects)) ** 0.5)
        result, enough = _of_units(responses, design, nuisance, pooled)
        remarks = [f"tested between {len(design)} subjects", result.assumed]
        result = result._replace(units=subjects)
    if not enough:
        result = result._replace(p_values=np.full(len(result.p_values), np.nan))
        remarks.append(f"too few {'samples' if study.subjects is None else 'subjects'} to test")
    if adjustment and adjustment.protected:
        protected = " and ".join(adjustment.protected)
        remarks.append(f"protect kept {protected}, so what follows it is no independent evidence")
    return result._replace(assumed="; ".join(filter(None, remarks)))
