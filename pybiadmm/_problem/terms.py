"""Check the arguments that state a problem: its norm, its constraints and how to solve it."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.checks import choice, gamma_pair, jobs, number, unmasked, whole
from .._base.threads import thread_count
from .._solvers.problem import MAX_NORM, Constraints, Settings


def norm_code(norm: Any) -> int:
    codes = {"1": 1, "2": 2, "1.0": 1, "2.0": 2, "inf": MAX_NORM}
    if str(norm).lower() not in codes:
        raise ValueError(f"norm must be 1, 2 or 'inf', not {norm!r}.")
    return codes[str(norm).lower()]


def settings(tol: Any, max_iter: Any, solver: Any, nu: Any, n_jobs: Any) -> Settings:
    solver = choice(solver, "solver", ("auto", "admm", "dual"))
    if nu is not None:
        if solver == "dual":
            raise ValueError("nu belongs to ADMM. Leave it out, or set solver to 'admm'.")
        solver, nu = "admm", gamma_pair(nu, "nu", positive=True)
    return Settings(
        number(tol, "tol"), whole(max_iter, "max_iter"), solver, nu, thread_count(jobs(n_jobs))
    )


def linear_constraints(value: Any, p: int, compositional: bool) -> Constraints | None:
    """Reduce A @ B = c, and the unit row sums of compositional data, to an orthonormal basis."""
    if value is None:
        return Constraints(np.full((1, p), p**-0.5), np.array([p**-0.5])) if compositional else None
    try:
        b, c = (unmasked(x.toarray() if hasattr(x, "toarray") else x) for x in value)
    except (TypeError, ValueError):
        raise ValueError("constraints must be two numeric parts, B and c, for A B = c.") from None
    b = b[:, None] if b.ndim == 1 else b
    if b.ndim != 2 or len(b) != p:
        raise ValueError(f"B in constraints needs a row for each of {p} features: it is {b.shape}.")
    if c.size not in (1, b.shape[1]):
        raise ValueError(f"c in constraints has {c.size} values, but B has {b.shape[1]} columns.")
    if not (np.isfinite(b).all() and np.isfinite(c).all()):
        raise ValueError("constraints must not hold missing or infinite values.")
    c = np.broadcast_to(c.ravel(), b.shape[1])
    if compositional:
        b, c = np.column_stack([b, np.ones(p)]), np.append(c, 1.0)
    lengths = np.linalg.norm(b, axis=0)
    lengths[lengths == 0] = 1.0
    b, c = b / lengths, c / lengths
    u, s, vt = np.linalg.svd(b, full_matrices=False)
    rank = int((s > 1e-12).sum())
    reachable = vt[:rank] @ c
    if np.abs(c - reachable @ vt[:rank]).max(initial=0) > 1e-11 * np.abs(c).max(initial=0):
        also = ", with the unit sum of compositional data," if compositional else ""
        raise ValueError(
            f"The constraints{also} are inconsistent: no row can meet them all. Some columns of B "
            "combine to give another, but their values in c do not."
        )
    return Constraints(u[:, :rank].T.copy(), reachable / s[:rank]) if rank else None


def check_sign_is_feasible(constraints: Constraints) -> None:
    from scipy.optimize import nnls

    if nnls(constraints.basis, constraints.targets)[1] > 1e-11 * np.abs(constraints.targets).max():
        raise ValueError(
            "The constraints are inconsistent with nonnegative: no such row meets them."
        )
