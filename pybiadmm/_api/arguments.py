"""The arguments that a fit and a path share, checked once, before any work."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from .._base import checks
from .._prepare.adjust import Covariates
from .._prepare.containers import Reading
from .._prepare.transform import checked_steps
from .._problem import terms
from .._problem.tree_weights import TreeWeights
from .._problem.weights import PaperWeights, expected_edges, named_rule
from .._solvers.primal_dual.state import footprint
from .._solvers.problem import SINGLE_TOL, Settings

_JOINT_ENTRIES = 3_600_000  # of the largest joint problem


@dataclass(frozen=True)
class Arguments:
    """Matrices of weights and of constraints are still as given, since they need the table."""

    joint: bool
    transform: tuple[str, ...] | str
    covariates: Covariates
    rank: Any
    min_prevalence: float | None
    top: int | None
    reading: Reading
    norm: int
    compositional: bool
    weights: tuple[Any, Any]
    sparsity: float | str | None
    constraints: Any
    nonnegative: bool
    settings: Settings
    progress: bool | None
    unfused: int = 0  # estimates that the call holds at once, which may be as large as the data
    refits: int = 0  # likewise, fits of masked or resampled copies

    @classmethod
    def checked(cls, given: dict[str, Any]) -> Arguments:
        """`given` holds the arguments of `bicluster` or `bicluster_path`, by name."""
        compositional = checks.flag(given["compositional"], "compositional")
        rows, columns = (
            named_rule(given["weights"] if given[name] is None else given[name], axis)
            for axis, name in enumerate(("row_weights", "column_weights"))
        )
        arguments = cls(
            joint=checks.flag(given["joint"], "joint"),
            transform=checked_steps(given["transform"], compositional),
            covariates=Covariates(given["adjust"], given["trend"], given["protect"]),
            rank=given["rank"],
            min_prevalence=_share(given["min_prevalence"]),
            top=None if given["top"] is None else checks.whole(given["top"], "top"),
            reading=Reading(given["layer"], given["samples"]),
            norm=terms.norm_code(given["norm"]),
            compositional=compositional,
            weights=(rows, columns),
            sparsity=_sparsity(given["sparsity"]),
            constraints=given["constraints"],
            nonnegative=checks.flag(given["nonnegative"], "nonnegative"),
            settings=terms.settings(
                *(given[name] for name in ("tol", "max_iter", "solver", "nu", "n_jobs"))
            ),
            progress=given["progress"],
        )
        if arguments.joint:
            arguments._check_joint()
        return arguments

    def _check_joint(self) -> None:
        unusable = {
            "sparsity": self.sparsity is not None,
            "constraints": self.constraints is not None,
            "nonnegative": self.nonnegative and not self.compositional,
        }
        if given := [name for name, is_given in unusable.items() if is_given]:
            raise ValueError(
                f"joint=True solves the normalised table, but {given[0]} is about X as it is. "
                f'Leave out one of the two; weights="neighbors" fuses both axes with {given[0]}.'
            )

    def has_matrix(self, axis: int) -> bool:
        """Say whether an axis's weights are a matrix, which is about all its rows or columns."""
        return not isinstance(self.weights[axis], str | PaperWeights | TreeWeights | None)

    def about_all_features(self) -> str | None:
        """Name an argument, if there is one, that allows no feature to be left out."""
        if self.has_matrix(1):
            return "column_weights"
        return None if self.constraints is None else "constraints"

    def bytes_to_fit(self, shape: tuple[int, ...], missing: bool, word: int) -> float:
        """Return what a call takes beside its table, whose entries have `word` bytes each."""
        peak = self._peak(shape, self.unfused, missing, word)
        return peak + (self.refits * self._peak(shape, 3, True, word) if self.refits else 0.0)

    def bytes_with_table(self, shape: tuple[int, ...], word: int) -> float:
        copies = 1 + (3 if self.transform else 0) + self.compositional
        word = 8 if copies > 1 else word
        return self.bytes_to_fit(shape, False, word) + copies * word * math.prod(shape)

    def _peak(self, shape: tuple[int, ...], unfused: int, missing: bool, word: int) -> float:
        (n, p), settings = shape, self.settings
        if self.joint:  # it has few of the features, unless the caller's weights join them all
            whole = self.has_matrix(1) or isinstance(self.weights[1], TreeWeights)
            m = p if whole else min(p, _JOINT_ENTRIES // n + 1)
            return 4.0 * word * n * p + footprint((n, m), (7 * n, 14 * m), True, False, 1)
        admm, further = settings.solver == "admm", self.nonnegative + (self.sparsity is not None)
        double = missing or settings.tol < SINGLE_TOL
        constrained = self.compositional or self.constraints is not None
        if not (unfused or admm or double or further or constrained) and self.norm == 2:
            return 4.0 * word * n * p  # the normalised table and its working copies, but no duals
        edges = expected_edges(self.weights[0], n), expected_edges(self.weights[1], p)
        size = footprint((n, p), edges, double, missing, further)
        # A check holds four more copies of an estimate, and a search the imputed data.
        return size + 8 * n * p * (unfused + (4 + missing if unfused else 0) + (6 if admm else 0))


def _share(value: Any) -> float | None:
    if value is not None and checks.number(value, "min_prevalence") > 1:
        raise ValueError(f"min_prevalence is a share of the samples, from 0 to 1, not {value!r}.")
    return value


def _sparsity(value: Any) -> float | str | None:
    if isinstance(value, str):
        return checks.choice(value, "sparsity, if not a number,", ("auto",))
    return None if value is None else checks.number(value, "sparsity") or None
