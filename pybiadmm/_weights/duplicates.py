"""Keep duplicate rows together at every gamma."""

from __future__ import annotations

import numpy as np

from .._base.graph import Graph
from .._base.typing import Array


def tied(graph: Graph, originals: Array) -> Graph:
    """Tie each copy to its original by more than all that pulls on the two, so they never part."""
    pull = np.zeros(graph.size)
    np.maximum.at(pull, originals, graph.degrees())
    ties = 2.1 * np.where(pull > 0, pull, pull.max() or 1.0)[originals]
    ends = np.concatenate([graph.ends, np.column_stack([originals, np.arange(graph.size)])])
    return Graph.of(graph.size, ends, np.concatenate([graph.weights, ties]))


def with_twins(graph: Graph, copies: Array, firsts: Array) -> Graph:
    """Extend a graph on distinct rows to their copies."""
    return tied(Graph(len(copies), firsts[graph.ends], graph.weights), firsts[copies])
