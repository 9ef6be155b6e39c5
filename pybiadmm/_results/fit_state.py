"""All that a fit knows. What is costly, such as the refit, is computed when it is first needed."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._automatic.axis import AxisSolution, Clusterings
from .._automatic.convex_path import is_level
from .._base.blas import serial_blas
from .._base.tree import Tree
from .._base.typing import Array, FixedGammas
from .._findings.assignment import Assignment, Basis
from .._findings.fold_changes import units_for
from .._findings.significance import abundance_strata
from .._prepare.containers import Reading
from .._prepare.logarithms import Units
from .._prepare.normalise import Normalised
from .._prepare.table import Table
from .._problem.spec import Lasso, Spec
from .._solvers.problem import Partition, Solution
from .._two_way.joint import estimate as joint_estimate
from .._two_way.joint.fit import JointSolution
from .._two_way.model import Solved, build_model, guide_for, refit
from .._two_way.path_tree import path_tree
from .._two_way.tuning.choose import Choice


@dataclass
class FitState:
    """`spec` has the caller's rules for the weights, and the counts that were asked for."""

    spec: Spec
    partition: Partition
    known: Clusterings | None  # the automatic hierarchies, once they are found
    two_way: Solved | None = None  # None while an automatic fit's refit has not been needed
    choice: Choice | None = None
    notes: tuple[str, ...] = ()  # on the table
    level_notes: tuple[str, ...] = ()  # on the automatic sample clusters, which a cut leaves behind
    paths: dict[int, Tree] = field(default_factory=dict)  # each axis's own, once it is traced
    assignment: Assignment | None = None  # if the table is a sketch
    asked: tuple[bool, bool] = (False, False)  # whether the caller set the number of clusters
    terms_known: bool = True  # version 1 saved neither `constraints` nor `nonnegative`
    rules_known: bool = True  # versions 1 and 2 did not save what made the weights
    solutions: dict[tuple[int, float], AxisSolution] = field(default_factory=dict)  # by axis, gamma
    joint: JointSolution | None = None  # the problem that decided a joint fit

    @classmethod
    def at_levels(
        cls, spec: Spec, axes: Clusterings, fixed: FixedGammas, now: bool = False
    ) -> FitState:
        """Cut each hierarchy at its `fixed` gamma, or else at the count asked for, or its own.

        The refit waits unless it could change the clusters, or is wanted `now`.
        """
        first, second = (
            axis.gamma_for(count or axis.n_clusters) if gamma is None else gamma
            for axis, count, gamma in zip(axes, spec.counts, fixed, strict=True)
        )
        if first and second and spec.refit_can_wait and not now:
            labels = (
                axes[0].labels(axes[0].count_at(first)),
                axes[1].labels(axes[1].count_at(second)),
            )
            return cls(spec, Partition(*labels, (float(first), float(second))), axes)
        solved = refit(spec, axes, (first, second))
        return cls(spec, solved.solution.partition, axes, solved)

    def with_solved(self, solved: Solved) -> FitState:
        """Return the state of the same problem at other gammas."""
        return replace(self, partition=solved.solution.partition, two_way=solved, paths={})

    @property
    def table(self) -> Table:
        return self.spec.table

    @property
    def lasso(self) -> Lasso | None:
        return self.spec.sparsity if isinstance(self.spec.sparsity, Lasso) else None

    @property
    def criterion(self) -> str | None:
        return None if self.choice is None else self.choice.criterion

    @property
    def solved(self) -> Solved:
        """The two-way problem's solution and weights; for an automatic fit, the refit's.

        A joint fit's has the means of its estimate in the blocks of its partition.
        """
        if self.two_way is None and self.joint:
            (rows, columns, _), (first, second) = self.partition, self.clusterings()
            blocks = joint_estimate.block_means_of(self.profiles, self.depths(), rows, columns)
            solution = self.joint.solution._replace(blocks=blocks, rows=rows, columns=columns)
            graphs = joint_estimate.whole_graph(first), joint_estimate.whole_graph(second)
            self.two_way = Solved(solution, graphs)
        if self.two_way is None:
            with serial_blas():
                self.two_way = refit(self.spec, self.clusterings(), self.partition.gamma)
            self.spec.warn_about([self.two_way.solution])
        return self.two_way

    @property
    def solution(self) -> Solution:
        return self.solved.solution

    @property
    def certificate(self) -> Solution:
        """The solution whose objective and gap the fit reports."""
        return self.joint.solution if self.joint else self.solution

    @cached_property
    def profiles(self) -> joint_estimate.Profiles:
        """A joint fit's estimate in the table's units, before each sample gets its depth again."""
        assert self.joint is not None
        about = self.clusterings(), self.normalised, self.table.values, self.depths()
        with serial_blas():
            return joint_estimate.in_units(self.joint, *about)

    def estimate(self, features: Array | slice = slice(None)) -> Array:
        """Return the estimate of these features, in the table's units."""
        if not self.joint:
            blocks, rows, columns = self.solution[:3]
            return blocks[np.ix_(rows, columns[features])]
        values, depths = self.profiles.values[:, features][self.profiles.rows], self.depths()
        return values if depths is None else values * depths[:, None]

    def stated(self) -> Spec:
        """Return the problem with its weights as used, which leaves nothing to derive."""
        return replace(self.spec, rules=self.solved.graphs)

    @cached_property
    def normalised(self) -> Normalised:
        """It is as large as the table, so it is made again only when something is read."""
        with serial_blas():
            return self.spec.normalised()

    def units(self) -> Units:
        """Say whether the markers' fold changes take the values as amounts or as logarithms."""
        steps = tuple(step.name for step in self.spec.steps)
        return units_for(self.normalised, self.spec.source, steps)

    def remember(self, reading: Reading) -> None:
        """Note how a table was opened before it came to the fit."""
        self.spec = replace(self.spec, reading=reading)

    def has_path(self, axis: int) -> bool:
        """Say whether an axis's clusters come from the convex path of its coordinates."""
        default = self.spec.rules[axis] is None and axis not in self.paths and not self.joint
        return default and self.known is not None and self.known[axis].solution is not None

    def axis_solution(self, axis: int, gamma: float) -> AxisSolution:
        """Return the solution, at a gamma, of the convex problem behind an axis that has a path."""
        if (axis, gamma) not in self.solutions:
            clustering = self.clusterings()[axis]
            assert clustering.solution is not None
            hint = clustering.labels(clustering.count_at(gamma))[clustering.solution.members]
            with serial_blas():
                self.solutions[axis, gamma] = clustering.solution.at(
                    gamma, hint, self.spec.path_settings()
                )
        return self.solutions[axis, gamma]

    def is_certified(self, axis: int, gamma: float) -> bool:
        """Say whether the hierarchy's clusters at a gamma solve the convex problem there."""
        clustering = self.clusterings()[axis]
        assert clustering.solution is not None
        if gamma == clustering.solution.gamma or not gamma:
            return True
        solution = self.axis_solution(axis, gamma)
        labels = clustering.labels(clustering.count_at(gamma))
        kept = (
            slice(None)
            if clustering.background is None
            else ~clustering.background[solution.members]
        )
        fused, labels = solution.labels[kept], labels[solution.members][kept]
        return solution.gap <= solution.tol and (not len(fused) or is_level(fused, labels))

    def dendrogram_cuts(self) -> list[int]:
        """Return the axes whose clusters are a cut of the path's dendrogram, and no level of it."""
        gamma = self.partition.gamma
        return [
            axis
            for axis in (0, 1)
            if self.has_path(axis) and not self.is_certified(axis, gamma[axis])
        ]

    def unconverged(self) -> list[AxisSolution]:
        """Return the problems that decided the automatic clusters and did not reach their `tol`."""
        deciding = [axis for axis in (0, 1) if self.joint or self.has_path(axis)]
        solutions = [self.clusterings()[axis].solution for axis in deciding]
        return [solution for solution in solutions if solution and solution.gap > solution.tol]

    def tree(self, axis: int) -> Tree:
        """Return the hierarchy behind the fit: the default path's, or the problem's own."""
        if axis not in self.paths and self.spec.rules[axis] is not None and not self.joint:
            with serial_blas():
                self.paths[axis] = path_tree(build_model(self.stated()), self.partition, axis)
        return self.paths[axis] if axis in self.paths else self.clusterings()[axis].tree

    def compared(self) -> Array:
        """Return the features in which samples are compared. Older fits used them all."""
        features = self.clusterings()[0].features
        return np.arange(self.table.shape[1]) if features is None else features

    def clusterings(self) -> Clusterings:
        """Return the hierarchies. A fit that needed none finds them now."""
        if self.known is None:
            with serial_blas():
                self.known = guide_for(self.spec).clustering.axes
        return self.known

    def strata(self) -> Array:
        """Return each feature's stratum of abundance, or -1 if it was seen in no sample.

        In a true checkerboard a feature's mean is part of its pattern, so there is one stratum.
        """
        values = self.spec.source.values
        measured = np.count_nonzero((values > 0) | (values < 0), axis=0) > 0
        if not self.clusterings()[1].by_pattern:
            return measured.astype(np.int64) - 1
        return abundance_strata(self.normalised.screen.means, measured)

    def depths(self) -> Array | None:
        """Return the depths that normalising divides by, if the fit's data still have them."""
        source, scale = self.spec.source, self.normalised.scale
        if self.spec.steps or scale.presence or self.spec.compositional:
            return None
        return source.normalisation.sizes if source.normalisation else scale.sizes(source.values)

    def basis(self) -> Basis:
        return Basis(self.compared(), self.clusterings()[0].criterion != "bic")

    def all_rows(self) -> Array:
        """Return the label of every sample, also of those outside a sketch."""
        return (
            self.partition.rows[self.assignment.leaders] if self.assignment else self.partition.rows
        )
