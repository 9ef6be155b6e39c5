"""The saved form of a fit: a NumPy .npz archive of plain arrays, with a JSON header."""

from __future__ import annotations

import io
import json
import os
import zipfile
import zlib
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from .._automatic.axis import Clusterings
from .._base.files import atomic
from .._base.graph import Graph
from .._base.threads import thread_count
from .._base.tree import Tree
from .._base.version import Conventions
from .._prepare.adjust import Design
from .._prepare.containers import Annotations, Category, Reading, has_levels, levels_in
from .._prepare.table import Table
from .._prepare.transform import Source, Step
from .._problem import terms
from .._problem.spec import Lasso, Spec
from .._problem.weights import PaperWeights, Rule
from .._solvers.problem import Constraints, Partition, Settings, Solution
from .._two_way.model import Solved
from .._two_way.tuning.choose import Choice
from . import archive, saved_clustering, saved_joint, saved_subset
from .fit_state import FitState

FORMAT, VERSION = "pybiadmm-fit", 5
_SINCE = {  # the release that brought each convention
    (1, 2): ["records_scale"],
    (1, 3): [
        "takes_stated_scale",
        "knows_presences",
        "finds_units_in_any_table",
        "needs_wide_margins",
        "fits_have_own_background",
    ],
    (1, 4): [
        "ignores_blank_runs",
        "knows_zeros_as_missing",
        "knows_all_differential",
        "floors_noise_of_intensities",
        "moves_extremes_for_modules",
    ],
    (1, 5): ["records_solver"],
}
_AXES = "row", "column"


def _rule_name(rule: Rule) -> Any:
    if isinstance(rule, PaperWeights):
        return {"m": rule.m, "phi": rule.phi}
    return "given" if isinstance(rule, Graph) else rule


def _rule(header: dict[str, Any], axis: int, graph: Graph, known: Clusterings | None) -> Rule:
    """Before version 3 rules were not saved, and a saved hierarchy served for any weights."""
    if "rules" not in header:
        return None if known else graph
    name = header["rules"][axis]
    return PaperWeights(**name) if isinstance(name, dict) else graph if name == "given" else name


def levels_of(state: FitState) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the header's fields and the arrays that differ between the fits of a joint path."""
    (fields, arrays), (more, others) = (
        saved_clustering.packed(state.known),
        saved_joint.packed(state.joint),
    )
    return fields | more, arrays | others


def at_levels(state: FitState, header: dict[str, Any], arrays: Any) -> FitState:
    """Return another fit of a joint path, from what `levels_of` gave of it."""
    axes = saved_clustering.unpacked(header, arrays)
    joint = saved_joint.unpacked(header, arrays, axes)
    assert axes and joint
    partition = Partition(axes[0].labels(), axes[1].labels(), joint.solution.gamma)
    return replace(state, partition=partition, known=axes, two_way=None, joint=joint)


def settings_of(state: FitState) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the header's fields and the arrays that say how the problem came about."""
    spec, (fields, arrays) = state.spec, levels_of(state)
    for axis, tree in state.paths.items():
        arrays[f"{_AXES[axis]}_path_order"], arrays[f"{_AXES[axis]}_path_heights"] = tree
    for word, rule in zip(_AXES, spec.rules, strict=True):
        if spec.joint and isinstance(rule, Graph):  # the problem has them on its members alone
            arrays[f"{word}_given_edges"], arrays[f"{word}_given_weights"] = rule[1:]
    for step in spec.steps:
        arrays[f"{step.name}_shift"], arrays[f"{step.name}_unit"] = step.shift, step.unit
    if spec.source.values is not spec.data:
        arrays["source"] = spec.source.values
    if design := spec.source.design:
        arrays["design"] = design.basis
        arrays |= {} if design.conditions is None else {"conditions": design.conditions}
    if spec.constraints:
        arrays["constraint_basis"], arrays["constraint_levels"] = spec.constraints
    described = [spec.table.described(axis) for axis in (0, 1)]
    header = {
        "annotations": described,
        "categories": [
            [title for title in annotations if has_levels(annotations[title])]
            for annotations in described
        ],
        "level_orders": [
            {
                title: levels_in(entries)
                for title, entries in annotations.items()
                if has_levels(entries)
            }
            for annotations in described
        ],
        "fitted_by": spec.version,
        "tol": spec.settings.tol,
        "solver": spec.settings.solver,
        "nonnegative": spec.nonnegative,
        "transform": [step.name for step in spec.steps],
        "rules": list(map(_rule_name, state.spec.rules)),
        "rules_known": state.rules_known,
        "reading": spec.reading,
        "asked": state.asked,
        "terms_known": state.terms_known,
        "notes": state.notes,
        "level_notes": state.level_notes,
        "stepped": spec.source.stepped,
        "adjusted": design and design.names,
        "protected": design and design.protected,
        "slopes": design and design.slopes,
    }
    more, others = saved_subset.packed(spec.table, spec.source.normalisation, state.assignment)
    return header | fields | more, arrays | others


def _contents(state: FitState) -> dict[str, Any]:
    spec, solution, choice = state.spec, state.solution, state.choice
    header, arrays = settings_of(state)
    arrays |= {"data": spec.data, "blocks": solution.blocks}
    for axis, (word, graph) in enumerate(zip(_AXES, state.solved.graphs, strict=True)):
        arrays[f"{word}_edges"], arrays[f"{word}_weights"] = graph.ends, graph.weights
        arrays[f"{word}_labels"] = solution.labels(axis)
    if state.lasso:
        arrays["feature_weights"] = state.lasso.weights
    scores = choice.table if choice else {}
    arrays |= {f"tuning_{name}": column for name, column in scores.items()}
    header |= {
        "format": FORMAT,
        "version": VERSION,
        "gamma": [float(value) for value in solution.gamma],
        "objective": float(solution.objective),
        "gap": float(solution.gap),
        "n_iter": solution.n_iter,
        "norm": spec.norm or "inf",
        "compositional": spec.compositional,
        "sparsity": state.lasso and state.lasso.strength,
        "criterion": choice and choice.criterion,
        "tuning": list(scores),
        "names": [archive.pack(names) for names in spec.table[1:3]],
    }
    return {"header": np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays}


def write(path: str | os.PathLike[str], state: FitState) -> None:
    state.clusterings()
    with atomic(path) as stream:
        archive.write(stream, _contents(state))


def packed(state: FitState, compress: bool = False) -> bytes:
    """Return what `write` would, but with no new hierarchy."""
    archive.write(stream := io.BytesIO(), _contents(state), compress)
    return stream.getvalue()


def _fitted_by(header: dict[str, Any]) -> str:
    """Before version 1.4 this was not saved, but each release added fields of its own."""
    added = {"rules_known": "1.3.0", "rules": "1.2.0", "nonnegative": "1.1.0"}
    return header.get("fitted_by") or next((added[key] for key in added if key in header), "1.0.0")


def _conventions_of(version: str) -> Conventions:
    release = tuple(map(int, version.split(".")[:2]))
    return Conventions(
        **{name: release >= since for since, names in _SINCE.items() for name in names}
    )


def _source(header: dict[str, Any], arrays: Any) -> Source:
    """Before version 3 only the fitted data were kept, so those are what is normalised."""
    design = None
    if "design" in arrays:
        adjusted, kept, slopes = (
            tuple(header.get(k, ())) for k in ("adjusted", "protected", "slopes")
        )
        design = Design(adjusted, arrays["design"], kept, arrays.get("conditions"), slopes)
    values, stepped = arrays.get("source", arrays["data"]), header.get("stepped", True)
    return Source(values, stepped, design, saved_subset.normalisation_in(header, arrays))


def rebuild(header: dict[str, Any], arrays: Any) -> FitState:
    """Version 1 has no hierarchy, transform or constraints. Its hierarchy is found when needed."""
    table = Table(arrays["data"], *map(archive.unpack, header["names"]))
    table = saved_subset.with_kept(table, header, arrays)
    described = header.get("annotations", ({}, {}))
    orders = header.get("level_orders", ({}, {}))
    for by_title, titles, order in zip(
        described, header.get("categories", ()), orders, strict=False
    ):
        for title in titles:
            levels = {str(level): level for level in Category.in_order(order.get(title, []))}
            by_title[title] = [levels.get(entry) or Category(entry) for entry in by_title[title]]
    first, second = (Annotations.of(table.names(axis), described[axis]) for axis in (0, 1))
    table = table._replace(annotations=(first, second))
    rows, columns = (
        Graph(size, arrays[f"{word}_edges"], arrays[f"{word}_weights"])
        for word, size in zip(_AXES, table.shape, strict=True)
    )
    constraints = terms.linear_constraints(None, columns.size, header["compositional"])
    if "constraint_basis" in arrays:
        constraints = Constraints(arrays["constraint_basis"], arrays["constraint_levels"])
    known = saved_clustering.unpacked(header, arrays)
    steps = header.get("transform", ())
    given = [
        Graph(graph.size, arrays[f"{word}_given_edges"], arrays[f"{word}_given_weights"])
        if f"{word}_given_edges" in arrays
        else graph
        for word, graph in zip(_AXES, (rows, columns), strict=True)
    ]
    spec = Spec(
        table,
        (_rule(header, 0, given[0], known), _rule(header, 1, given[1], known)),
        terms.norm_code(header["norm"]),
        header["compositional"],
        constraints,
        header.get("nonnegative", False),
        None
        if header["sparsity"] is None
        else Lasso(header["sparsity"], arrays["feature_weights"]),
        Settings(header["tol"], solver=header.get("solver", "auto"), threads=thread_count(None)),
        _source(header, arrays),
        tuple(Step(name, arrays[f"{name}_shift"], arrays[f"{name}_unit"]) for name in steps),
        reading=Reading(*header.get("reading", ())),
        version=_fitted_by(header),
        conventions=_conventions_of(_fitted_by(header)),
        joint="joint" in header,
    )
    paths = {
        axis: Tree(arrays[f"{word}_path_order"], arrays[f"{word}_path_heights"])
        for axis, word in enumerate(_AXES)
        if f"{word}_path_order" in arrays
    }
    gamma = header["gamma"][0], header["gamma"][1]
    board = arrays["blocks"], arrays["row_labels"], arrays["column_labels"]
    solution = Solution(*board, header["objective"], header["gap"], header["n_iter"], gamma)
    scores = {name: arrays[f"tuning_{name}"] for name in header["tuning"]}
    joint = saved_joint.unpacked(header, arrays, known)
    return FitState(
        spec,
        solution.partition,
        known,
        None if joint else Solved(solution, (rows, columns)),
        Choice(gamma, header["criterion"], scores) if scores else None,
        tuple(header.get("notes", ())),
        tuple(header.get("level_notes", ())),
        paths,
        saved_subset.assignment_in(header, arrays),
        tuple(header.get("asked", (False, False))),
        header.get("terms_known", "nonnegative" in header),
        header.get("rules_known", "rules" in header),
        joint=joint,
    )


def _read(stream: BinaryIO, name: object) -> FitState:
    try:
        arrays = archive.read(stream)
        header = json.loads(arrays["header"].tobytes())
        version = {FORMAT: header["version"]}[header["format"]]
        if version <= VERSION:
            return rebuild(header, arrays)
    except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{name} is not a saved biADMM fit, or it is damaged.") from error
    raise ValueError(
        f"{name} has format version {version}, and this pybiadmm reads up to {VERSION}. Upgrade it."
    )


def read(path: str | os.PathLike[str]) -> FitState:
    with open(path, "rb") as stream:
        return _read(stream, path)


def unpacked(saved: bytes) -> FitState:
    return _read(io.BytesIO(saved), "The pickle")
