"""The problem written out independently, in NumPy and in cvxpy."""

import contextlib
import json
from pathlib import Path

import numpy as np
from scipy import sparse

RECORDED = Path(__file__).parent / "recorded"
ROOT = Path(__file__).parent.parent
PAPER = {"row_weights": "paper", "column_weights": "paper"}


def recorded(name):
    return json.loads((RECORDED / name).read_text())


def terms(fit):
    """Yield each axis's difference operator, scaled by gamma times the weights."""
    for gamma, weights in zip(fit.gamma, (fit.row_weights, fit.column_weights), strict=True):
        upper = sparse.triu(weights, 1).tocoo()
        eye = np.eye(weights.shape[0])
        yield gamma * upper.data[:, None] * (eye[upper.row] - eye[upper.col])


def objective(fit, X, A):
    A, q = np.asarray(A), float(fit.norm)
    rows, columns = terms(fit)
    value = np.nansum((X - A) ** 2) / 2
    value += sum(np.linalg.norm(line, q) for line in [*(rows @ A), *(columns @ A.T)])
    if fit.sparsity:
        value += fit.sparsity * fit.feature_weights @ np.linalg.norm(A - A.mean(axis=0), axis=0)
    return value


def optimum(fit, X, constraints=None, nonnegative=False):
    """Return an interior-point solution of the problem that `fit` states."""
    import cvxpy as cp

    A, (n, p) = cp.Variable(X.shape), X.shape
    cost = cp.sum_squares(cp.multiply(~np.isnan(X), A - np.nan_to_num(X))) / 2
    for operator, lines in zip(terms(fit), (A, A.T), strict=True):
        if operator.any():
            cost += cp.sum(cp.norm(operator @ lines, fit.norm, axis=1))
    if fit.sparsity:
        cost += fit.sparsity * fit.feature_weights @ cp.norm((np.eye(n) - 1 / n) @ A, 2, axis=0)
    rules = [A @ np.ones(p) == 1] * fit.compositional + [A >= 0] * nonnegative
    if constraints is not None:
        rules.append(A @ constraints[0] == np.tile(constraints[1], (n, 1)))
    problem = cp.Problem(cp.Minimize(cost), rules)
    for tol in (1e-11, 1e-10, 1e-9, 1e-8):  # it cannot always get as far as the first
        with contextlib.suppress(cp.SolverError):
            problem.solve(cp.CLARABEL, tol_gap_abs=tol, tol_gap_rel=tol, tol_feas=tol)
            return A.value
    raise AssertionError("cvxpy found no solution")


def assert_optimal(fit, X, **rules):
    best = objective(fit, X, optimum(fit, X, **rules))
    true_gap = 1 - best / fit.objective
    assert fit.converged
    assert np.isclose(objective(fit, X, fit.estimate), fit.objective, rtol=1e-10, atol=0)
    assert abs(true_gap) <= 1e-6
    assert true_gap <= fit.gap + 1e-9  # the allowance is the reference's own accuracy


def same_partition(a, b):
    return len(set(zip(a, b, strict=True))) == len(set(a)) == len(set(b))


def weights_of(fit):
    return {"row_weights": fit.row_weights, "column_weights": fit.column_weights}


def with_holes(X, share=0.1, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)
