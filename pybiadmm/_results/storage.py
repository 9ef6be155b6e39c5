"""The saved form of a fit: a NumPy .npz archive of plain arrays, with a JSON header."""

from __future__ import annotations

import io
import json
import os
import zipfile
import zlib
from typing import Any, BinaryIO

import numpy as np

from .._base.files import atomic
from .._base.graph import Graph
from .._base.threads import thread_count
from .._base.tree import Tree
from .._prepare.adjust import Design
from .._prepare.containers import Annotations, Level, has_levels
from .._prepare.given import Reading
from .._prepare.source import Source
from .._prepare.table import Table
from .._prepare.transform import Step
from .._solvers import terms
from .._solvers.problem import Constraints, Settings, Solution
from .._tuning.choose import Choice
from .._weights.given import Rule
from .._weights.rules import PaperWeights
from .._weights.spec import Lasso, Spec
from .._weights.survey import Structures
from . import archive, names, parts, structures
from .context import Context

FORMAT, VERSION = "pybiadmm-fit", 4
_AXES = "row", "column"
Parts = tuple[Context, Solution, Choice | None]


def _rule_name(rule: Rule) -> Any:
    if isinstance(rule, PaperWeights):
        return {"m": rule.m, "phi": rule.phi}
    return "given" if isinstance(rule, Graph) else rule


def _rule(header: dict[str, Any], axis: int, graph: Graph, known: Structures | None) -> Rule:
    """Before version 3 rules were not saved, and a saved hierarchy served for any weights."""
    if "rules" not in header:
        return None if known else graph
    name = header["rules"][axis]
    return PaperWeights(**name) if isinstance(name, dict) else graph if name == "given" else name


def settings_of(context: Context) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the header's fields and the arrays that say how the problem came about."""
    spec, (found, arrays) = context.spec, structures.packed(context.known)
    for axis, tree in context.paths.items():
        arrays[f"{_AXES[axis]}_path_order"], arrays[f"{_AXES[axis]}_path_heights"] = tree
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
        "categories": [[title for title in own if has_levels(own[title])] for own in described],
        "tol": spec.settings.tol,
        "nonnegative": spec.nonnegative,
        "transform": [step.name for step in spec.steps],
        "rules": list(map(_rule_name, context.rules)),
        "rules_known": context.rules_known,
        "reading": spec.reading,
        "asked": context.asked,
        "terms_known": context.terms_known,
        "notes": context.notes,
        "level_notes": context.level_notes,
        "stepped": spec.source.stepped,
        "adjusted": design and design.names,
        "protected": design and design.protected,
        "slopes": design and design.slopes,
    }
    more, others = parts.packed(spec.table, spec.source.learnt, context.everyone)
    return header | found | more, arrays | others


def _contents(context: Context, solution: Solution, choice: Choice | None) -> dict[str, Any]:
    spec, (header, arrays) = context.spec, settings_of(context)
    arrays |= {"data": spec.data, "blocks": solution.blocks}
    for axis, (word, graph) in enumerate(zip(_AXES, context.graphs, strict=True)):
        arrays[f"{word}_edges"], arrays[f"{word}_weights"] = graph.ends, graph.weights
        arrays[f"{word}_labels"] = solution.labels(axis)
    if context.lasso:
        arrays["feature_weights"] = context.lasso.weights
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
        "sparsity": context.lasso and context.lasso.level,
        "criterion": choice and choice.criterion,
        "tuning": list(scores),
        "names": [names.pack(own) for own in spec.table[1:3]],
    }
    return {"header": np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays}


def write(
    path: str | os.PathLike[str], context: Context, solution: Solution, choice: Choice | None
) -> None:
    context.structures()
    with atomic(path) as stream:
        archive.write(stream, _contents(context, solution, choice))


def packed(
    context: Context, solution: Solution, choice: Choice | None, compress: bool = False
) -> bytes:
    """Return what `write` would, but with no new hierarchy."""
    archive.write(stream := io.BytesIO(), _contents(context, solution, choice), compress)
    return stream.getvalue()


def _source(header: dict[str, Any], arrays: Any) -> Source:
    """Before version 3 only the fitted data were kept, so the view is made from those."""
    design = None
    if "design" in arrays:
        adjusted, kept, slopes = (
            tuple(header.get(k, ())) for k in ("adjusted", "protected", "slopes")
        )
        design = Design(adjusted, arrays["design"], kept, arrays.get("conditions"), slopes)
    values, stepped = arrays.get("source", arrays["data"]), header.get("stepped", True)
    return Source(values, stepped, design, parts.learnt_in(header, arrays))


def _context(header: dict[str, Any], arrays: Any) -> Context:
    """Version 1 has no hierarchy, transform or constraints. Its hierarchy is found when needed."""
    table = Table(arrays["data"], *map(names.unpack, header["names"]))
    table = parts.with_kept(table, header, arrays)
    described = header.get("annotations", ({}, {}))
    for own, titles in zip(described, header.get("categories", ()), strict=False):
        own |= {title: list(map(Level, own[title])) for title in titles}
    first, second = (Annotations.of(table.names(axis), described[axis]) for axis in (0, 1))
    table = table._replace(annotations=(first, second))
    rows, columns = (
        Graph(size, arrays[f"{word}_edges"], arrays[f"{word}_weights"])
        for word, size in zip(_AXES, table.values.shape, strict=True)
    )
    constraints = terms.linear_constraints(None, columns.size, header["compositional"])
    if "constraint_basis" in arrays:
        constraints = Constraints(arrays["constraint_basis"], arrays["constraint_levels"])
    known = structures.unpacked(header, arrays)
    steps = header.get("transform", ())
    spec = Spec(
        table,
        (rows, columns),
        terms.norm_code(header["norm"]),
        header["compositional"],
        constraints,
        header.get("nonnegative", False),
        None
        if header["sparsity"] is None
        else Lasso(header["sparsity"], arrays["feature_weights"]),
        Settings(header["tol"], threads=thread_count(None)),
        _source(header, arrays),
        tuple(Step(name, arrays[f"{name}_shift"], arrays[f"{name}_unit"]) for name in steps),
        reading=Reading(*header.get("reading", ())),
    )
    notes = [tuple(header.get(name, ())) for name in ("notes", "level_notes")]
    terms_known = header.get("terms_known", "nonnegative" in header)
    graphs, asked = (rows, columns), header.get("asked", (False, False))
    one, other = (_rule(header, axis, graphs[axis], known) for axis in (0, 1))
    paths = {
        axis: Tree(arrays[f"{word}_path_order"], arrays[f"{word}_path_heights"])
        for axis, word in enumerate(_AXES)
        if f"{word}_path_order" in arrays
    }
    return Context(
        spec,
        graphs,
        known,
        notes[0],
        notes[1],
        terms_known,
        (one, other),
        (asked[0], asked[1]),
        paths,
        parts.everyone_in(header, arrays),
        header.get("rules_known", "rules" in header),
    )


def rebuild(header: dict[str, Any], arrays: Any) -> Parts:
    gamma = header["gamma"][0], header["gamma"][1]
    board = arrays["blocks"], arrays["row_labels"], arrays["column_labels"]
    solution = Solution(*board, header["objective"], header["gap"], header["n_iter"], gamma)
    scores = {name: arrays[f"tuning_{name}"] for name in header["tuning"]}
    context = _context(header, arrays)
    return context, solution, Choice(gamma, header["criterion"], scores) if scores else None


def _read(stream: BinaryIO, name: object) -> Parts:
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


def read(path: str | os.PathLike[str]) -> Parts:
    with open(path, "rb") as stream:
        return _read(stream, path)


def unpacked(saved: bytes) -> Parts:
    return _read(io.BytesIO(saved), "The pickle")
