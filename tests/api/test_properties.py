"""Symmetries and limits that every fit must respect."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import PAPER, same_partition, weights_of

from pybiadmm import bicluster
from pybiadmm.simulate import checkerboard

seeded = settings(max_examples=25, deadline=None, derandomize=True, database=None)
seeds, norms = st.integers(0, 10**6), st.sampled_from([1, 2, "inf"])


def draw(seed):
    rng = np.random.default_rng(seed)
    X = checkerboard(rng.integers(6, 40), rng.integers(6, 30), 3, 3, random_state=seed).X
    return X, tuple(rng.uniform(20, 400, 2)), rng


def assert_close(fit, estimate, objective):
    """Each is within sqrt(2 gap) of the one optimum."""
    assert np.linalg.norm(fit.estimate - estimate) <= 2 * np.sqrt(2e-6 * objective)
    assert fit.objective == pytest.approx(objective, rel=1e-6)


@seeded
@given(seeds, norms)
def test_permutation_and_transposition(seed, norm):
    X, gamma, rng = draw(seed)
    fit = bicluster(X, gamma, norm=norm, **PAPER)
    shuffle = np.ix_(*map(rng.permutation, X.shape))
    assert_close(
        bicluster(X[shuffle], gamma, norm=norm, **PAPER), fit.estimate[shuffle], fit.objective
    )
    assert_close(bicluster(X.T, gamma[::-1], norm=norm, **PAPER), fit.estimate.T, fit.objective)


@seeded
@given(seeds, norms, st.sampled_from([1e-12, 0.3, 1e12]))
def test_scaling_and_shifting(seed, norm, unit):
    X, gamma, _ = draw(seed)
    fit = bicluster(X, gamma, norm=norm)
    scaled = bicluster(unit * (X + 50), unit * np.array(gamma), norm=norm, **weights_of(fit))
    assert_close(scaled, unit * (fit.estimate + 50), unit**2 * fit.objective)


@seeded
@given(seeds, norms, st.sampled_from(["dual", "admm"]))
def test_extreme_gammas(seed, norm, solver):
    X = draw(seed)[0]
    none = bicluster(X, 0, norm=norm, solver=solver)
    np.testing.assert_array_equal(none.estimate, X)
    assert (none.objective, none.gap, none.n_clusters) == (0, 0, X.shape)
    whole = bicluster(X, 1e200, norm=norm, solver=solver)
    assert whole.n_clusters == (1, 1)
    np.testing.assert_allclose(whole.estimate, X.mean(), atol=1e-4)


@seeded
@given(seeds, norms)
@pytest.mark.filterwarnings("ignore:The estimate has negative")
def test_rows_sum_to_one(seed, norm):
    X, gamma, rng = draw(seed)
    fit = bicluster(
        rng.poisson(np.exp(X / 4)) + np.eye(X.shape[1])[0],
        np.array(gamma) / 100,
        norm=norm,
        compositional=True,
    )
    np.testing.assert_allclose(fit.estimate.sum(axis=1), 1, atol=1e-12)


@seeded
@given(seeds, norms)
def test_automatic_fit_is_a_repeatable_checkerboard(seed, norm):
    X = draw(seed)[0]
    fit = bicluster(X, norm=norm)
    for lines, labels in ((fit.estimate, fit.row_labels), (fit.estimate.T, fit.column_labels)):
        assert same_partition([line.tobytes() for line in lines], labels)
        assert list(dict.fromkeys(labels)) == list(range(labels.max() + 1))
    np.testing.assert_array_equal(
        bicluster(X, fit.gamma, norm=norm, **weights_of(fit)).estimate, fit.estimate
    )
    np.testing.assert_array_equal(bicluster(X, fit.gamma, norm=norm).estimate, fit.estimate)


@seeded
@given(seeds, st.sampled_from([1e-12, 7.0, 1e12]), st.booleans())
def test_automatic_labels_ignore_units_and_order(seed, unit, skewed):
    """An added constant changes nothing either, but in raw values, whose zero has a meaning."""
    X, _, rng = draw(seed)
    X = np.exp(X / 5) if skewed else X
    rows, columns = map(rng.permutation, X.shape)
    fit, other = bicluster(X), bicluster(unit * (X[rows][:, columns] - 20 * (not skewed)))
    assert same_partition(fit.row_labels[rows], other.row_labels)
    assert same_partition(fit.column_labels[columns], other.column_labels)
