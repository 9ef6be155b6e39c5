"""The saved form of each axis's hierarchy, and of the convex problem that decided it."""

from __future__ import annotations

from typing import Any

from .._automatic.axis import AxisClustering, AxisSolution, Clusterings
from .._base.graph import Graph
from .._base.tree import Tree

_AXES = "row", "column"
_PARTS = "data", "edges", "weights", "members", "labels"


def packed(known: Clusterings | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the header's fields, and the arrays."""
    if known is None:
        return {"levels": []}, {}
    arrays: dict[str, Any] = {"compared": known[0].features, "background": known[1].background}
    numbers: list[Any] = [None, None]
    for axis, (word, clustering) in enumerate(zip(_AXES, known, strict=True)):
        arrays[f"{word}_order"], arrays[f"{word}_heights"] = clustering.tree
        if problem := clustering.solution:
            parts = problem.data, *problem.weights[1:], problem.members, problem.labels
            arrays |= {f"{word}_problem_{k}": v for k, v in zip(_PARTS, parts, strict=True)}
            numbers[axis] = [float(problem.gamma), float(problem.gap), problem.unassigned]
    levels = [
        [clustering.n_clusters, clustering.criterion, clustering.others, clustering.finest]
        for clustering in known
    ]
    held = {name: array for name, array in arrays.items() if array is not None}
    tols = [axis.solution and axis.solution.tol for axis in known]
    return {"levels": levels, "problems": numbers, "problem_tols": tols}, held


def _level(count: int, name: str, others: Any = 0, finest: int = 0) -> tuple[Any, ...]:
    """Before version 4 there was one other level, or 0, and the BIC was named for its model."""
    others = ([others] if others else []) if isinstance(others, int) else others
    return count, "bic" if name == "checkerboard" else name, tuple(others), finest


def _problem(
    numbers: list[float] | None, tol: float, arrays: Any, word: str
) -> AxisSolution | None:
    if numbers is None:
        return None
    data, edges, weights, members, labels = (arrays[f"{word}_problem_{k}"] for k in _PARTS)
    gamma, gap, unassigned = numbers
    return AxisSolution(
        data, Graph(len(data), edges, weights), members, gamma, gap, labels, unassigned, tol
    )


def unpacked(header: dict[str, Any], arrays: Any) -> Clusterings | None:
    if not header.get("levels"):
        return None
    numbers, tols = header.get("problems", (None, None)), header.get("problem_tols", (1e-6, 1e-6))
    rows, columns = (
        AxisClustering(
            Tree(arrays[f"{word}_order"], arrays[f"{word}_heights"]),
            *_level(*header["levels"][axis]),
        )._replace(solution=_problem(numbers[axis], tols[axis], arrays, word))
        for axis, word in enumerate(_AXES)
    )
    rows = rows._replace(features=arrays.get("compared"))
    return rows, columns._replace(background=arrays.get("background"))
