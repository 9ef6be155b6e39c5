"""The saved form of a fit: a NumPy .npz archive of plain arrays, with a JSON header."""

from __future__ import annotations

import json
import os
import zipfile
import zlib
from typing import Any

import numpy as np

from .._base.files import atomic
from .._base.graph import Graph
from .._base.threads import thread_count
from .._base.tree import Tree
from .._prepare.containers import Annotations
from .._prepare.table import Table
from .._prepare.transform import Step
from .._solvers import terms
from .._solvers.problem import Constraints, Settings, Solution
from .._structure.axis import Structure
from .._tuning.choose import Choice
from .._weights.spec import Lasso, Spec
from . import names
from .context import Context

FORMAT, VERSION = "pybiadmm-fit", 2
_AXES = "row", "column"
Parts = tuple[Context, Solution, Choice | None]


def settings_of(context: Context) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the header's fields and the arrays that say how the problem came about."""
    spec, structures = context.spec, context.known or ()
    arrays: dict[str, Any] = {}
    for word, own in zip(_AXES, structures, strict=False):
        arrays[f"{word}_order"], arrays[f"{word}_heights"] = own.tree
    for step in spec.steps:
        arrays[f"{step.name}_shift"], arrays[f"{step.name}_unit"] = step.shift, step.unit
    if spec.constraints:
        arrays["constraint_basis"], arrays["constraint_levels"] = spec.constraints
    header = {
        "tol": spec.settings.tol,
        "nonnegative": spec.nonnegative,
        "transform": [step.name for step in spec.steps],
        "levels": [[own.n_clusters, own.model] for own in structures],
        "notes": context.notes,
    }
    return header, arrays


def write(
    path: str | os.PathLike[str], context: Context, solution: Solution, choice: Choice | None
) -> None:
    context.structures()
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
        "annotations": [spec.table.described(axis) for axis in (0, 1)],
    }
    with atomic(path) as stream:
        np.savez_compressed(
            stream, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays
        )


def _context(header: dict[str, Any], arrays: Any) -> Context:
    """Version 1 has no hierarchy, transform or constraints. Its hierarchy is found when needed."""
    table = Table(arrays["data"], *map(names.unpack, header["names"]))
    first, second = (
        Annotations.of(table.names(axis), own)
        for axis, own in enumerate(header.get("annotations", ({}, {})))
    )
    table = table._replace(annotations=(first, second))
    rows, columns = (
        Graph(size, arrays[f"{word}_edges"], arrays[f"{word}_weights"])
        for word, size in zip(_AXES, table.values.shape, strict=True)
    )
    constraints = terms.linear_constraints(None, columns.size, header["compositional"])
    if "constraint_basis" in arrays:
        constraints = Constraints(arrays["constraint_basis"], arrays["constraint_levels"])
    known = [
        Structure(Tree(arrays[f"{word}_order"], arrays[f"{word}_heights"]), *level)
        for word, level in zip(_AXES, header.get("levels", ()), strict=False)
    ]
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
        tuple(Step(name, arrays[f"{name}_shift"], arrays[f"{name}_unit"]) for name in steps),
    )
    structures = (known[0], known[1]) if known else None
    return Context(spec, (rows, columns), structures, header.get("notes", []))


def rebuild(header: dict[str, Any], arrays: Any) -> Parts:
    gamma = header["gamma"][0], header["gamma"][1]
    board = arrays["blocks"], arrays["row_labels"], arrays["column_labels"]
    solution = Solution(*board, header["objective"], header["gap"], header["n_iter"], gamma)
    scores = {name: arrays[f"tuning_{name}"] for name in header["tuning"]}
    context = _context(header, arrays)
    return context, solution, Choice(gamma, header["criterion"], scores) if scores else None


def read(path: str | os.PathLike[str]) -> Parts:
    with open(path, "rb") as stream:
        try:
            with np.load(stream, allow_pickle=False) as arrays:
                header = json.loads(arrays["header"].tobytes())
                version = {FORMAT: header["version"]}[header["format"]]
                if version <= VERSION:
                    return rebuild(header, arrays)
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(f"{path} is not a saved biADMM fit, or it is damaged.") from error
    raise ValueError(
        f"{path} has format version {version}, and this pybiadmm reads up to {VERSION}. Upgrade it."
    )
