"""The arguments that a fit and a path share, from X to a checked problem."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._automatic.constants import MOST_SAMPLES
from .._base import checks
from .._base.blas import serial_blas
from .._io.opening import opened
from .._prepare import size_factors
from .._prepare.adjust import Covariates
from .._prepare.containers import Given, Reading
from .._prepare.table import Table
from .._prepare.transform import Intake
from .._problem.spec import Load, Spec
from .._problem.tree_weights import TreeWeights
from .._problem.weights import PaperWeights
from .._solvers.problem import Settings
from .intake import Request, Taken, taken


def _is_rule(weights: Any) -> bool:
    return isinstance(weights, str | PaperWeights | TreeWeights | None)


def _share(value: Any) -> float | None:
    if value is not None and checks.number(value, "min_prevalence") > 1:
        raise ValueError(f"min_prevalence is a share of the samples, from 0 to 1, not {value!r}.")
    return value


class Arguments(NamedTuple):
    transform: Any
    covariates: Covariates
    top: Any
    reading: Reading
    weights: tuple[Any, Any]
    norm: Any
    compositional: Any
    constraints: Any
    nonnegative: Any
    sparsity: Any
    settings: Settings
    progress: bool | None
    rank: Any
    min_prevalence: Any
    joint: Any

    def _spec(self, intake: Intake) -> Spec:
        terms = self.compositional, self.constraints, self.nonnegative, self.sparsity
        spec = Spec.checked(intake, self.transform, self.weights, self.norm, *terms, self.settings)
        return replace(spec, joint=self.joint)

    def _check_joint(self, samples: int) -> None:
        """Refuse, before any long work, what the joint problem cannot have."""
        unusable = {
            "sparsity": self.sparsity is not None and self.sparsity != 0,
            "constraints": self.constraints is not None,
            "nonnegative": self.nonnegative and not self.compositional,
        }
        if given := [name for name, is_given in unusable.items() if is_given]:
            raise ValueError(
                f"joint=True solves the normalised table, but {given[0]} is about X as it is. "
                f'Leave out one of the two; weights="neighbors" fuses both axes with {given[0]}.'
            )
        if samples > MOST_SAMPLES:
            raise ValueError(
                f"joint=True fits up to {MOST_SAMPLES:,} samples, and this table has {samples:,}. "
                "The default fit, without joint, takes any number."
            )

    def _need(self, load: Load, shape: tuple[int, int], word: int) -> float:
        """Return the bytes for a table of this shape, and check the options before long work."""
        rows, columns = (
            rule if isinstance(rule, str | PaperWeights | None) else "neighbors"
            for rule in self.weights
        )
        blank = self._replace(weights=(rows, columns), constraints=None)
        spec = blank._spec(Intake(Table(np.ones((2, 2)))))
        copies = 1 + 3 * (self.transform is not None) + spec.compositional
        word = 8 if copies > 1 else word
        return spec.need(shape, load, False, word) + copies * word * math.prod(shape)

    def specified(self, X: Any, load: Load, may_sketch: bool) -> tuple[Spec, Taken]:
        top = None if self.top is None else checks.whole(self.top, "top")
        fixed = "column_weights" * (not _is_rule(self.weights[1]))
        request = Request(
            top,
            checks.flag(self.compositional, "compositional"),
            self.transform is not None,
            self.covariates,
            may_sketch and not self.joint and _is_rule(self.weights[0]),
            fixed or "constraints" * (self.constraints is not None),
            lambda shape, word: self._need(load, shape, word),
            self.settings.threads,
            self.progress,
            self.rank,
            _share(self.min_prevalence),
        )
        X = opened(X, self.reading, doubting=_is_rule(self.weights[0]))  # a matrix names the rows
        if checks.flag(self.joint, "joint"):
            self._check_joint((*getattr(X, "shape", ()), 0)[0])
        with serial_blas(bool(top) or math.prod(getattr(X, "shape", ())) > 1e6):
            selection = taken(X, request)
        if not (request.compositional or selection.rest):
            intake, said = size_factors.applied(selection.intake)
            selection = selection._replace(intake=intake, notes=selection.notes + said)
        if isinstance(tree := self.weights[1], TreeWeights):
            table = selection.intake.table
            table = table._replace(history=(*table.history, tree._sentence()))
            intake, notes = (
                selection.intake._replace(table=table),
                (*selection.notes, tree._sentence()),
            )
            selection = selection._replace(intake=intake, notes=notes)
        spec = replace(self._spec(selection.intake), reading=self.reading)
        if spec.joint:  # a list has no shape until it is a table
            self._check_joint(spec.table.shape[0])
        selection = selection._replace(
            notes=(*(X.notes if isinstance(X, Given) else ()), *selection.notes)
        )
        spec.require_memory(load)
        return spec, selection
