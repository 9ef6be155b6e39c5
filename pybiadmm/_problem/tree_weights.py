"""Weights that let a phylogeny, or a taxonomy, say which taxa may fuse."""

from __future__ import annotations

import gzip
import os
import sys
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._base import checks
from .._base.graph import Graph
from .._base.labels import unit_rows
from .._base.typing import Array, FilePath
from .._base.version import public
from .._prepare.containers import is_blank
from .._prepare.table import Table
from .._prepare.taxa import REPRESENTATIVE, taxonomy_in


@public
@dataclass(frozen=True)
class TreeWeights:
    """Weights for the features, by which only near relatives are drawn together.

    Two taxa are joined when either is among the other's `m` nearest, by the length of the path
    between them (the cophenetic distance). Of equally near ones, those that correlate best are
    taken. The weights are equal and, like the paper's, sum to 1 / sqrt(n) for n samples.

    Parameters
    ----------
    tree : path, Newick text, or "taxonomy"
        Every feature must be a tip, and other tips are ignored. A taxon that `rank` summed stands
        at its most abundant member. "taxonomy" uses the table's own, with a step for each rank.
    m : int
        Number of neighbours.

    Examples
    --------
    >>> import pandas, pybiadmm
    >>> X = pandas.DataFrame([[5, 6, 1, 1], [6, 5, 1, 2], [1, 1, 7, 6]], columns=list("abcd"))
    >>> tree = pybiadmm.TreeWeights("((a:1,b:1):1,(c:1,d:1):1);", m=1)
    >>> pybiadmm.bicluster(X, (0, 100), column_weights=tree).column_labels.tolist()
    [0, 0, 1, 1]
    """

    tree: FilePath
    m: int = 5

    def __post_init__(self) -> None:
        if not isinstance(self.tree, str | os.PathLike):
            raise ValueError(
                'tree must be a Newick file, Newick text or "taxonomy", not a '
                f"{type(self.tree).__name__}."
            )
        object.__setattr__(self, "m", checks.whole(self.m, "m"))

    def __repr__(self) -> str:
        return f"TreeWeights({str(self.tree)[:60]!r}, m={self.m})"

    def _sentence(self) -> str:
        tree = "taxonomy" if self.tree == "taxonomy" else "phylogeny, by cophenetic distance"
        return f"each taxon was joined to its {self.m} nearest in the {tree}, with equal weights"


class _Tips(NamedTuple):
    """The features in depth-first order, with nodes numbered so that ancestors come first."""

    features: Array
    depths: Array  # each one's distance from the root
    forks: Array  # the last common ancestor of each and the next
    node_depths: Array

    def distances(self, k: int) -> Array:
        """Return those from the k-th. Two tips' ancestor is the first of the forks between them."""
        before = np.minimum.accumulate(self.forks[:k][::-1])[::-1]
        ancestors = np.concatenate([before, [0], np.minimum.accumulate(self.forks[k:])])
        return self.depths[k] + self.depths - 2 * self.node_depths[ancestors]


def _newick(tree: FilePath) -> str:
    if isinstance(tree, str) and "(" in tree and not os.path.exists(tree):
        return tree
    if not Path(tree).is_file():
        raise ValueError(
            f'tree is {str(tree)[:200]!r}, which is no file, Newick text or "taxonomy".'
        )
    data = Path(tree).read_bytes()
    return (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode(
        "utf-8-sig", "replace"
    )


def _of_newick(text: str, names: list[str]) -> _Tips:
    import dendropy

    limit, options = (
        sys.getrecursionlimit(),
        {"suppress_leaf_node_taxa": True, "preserve_underscores": True},
    )
    sys.setrecursionlimit(max(limit, 1000 + 2 * text.count("(")))  # its reader is recursive
    try:
        tree = dendropy.Tree.get(data=text.rstrip().rstrip(";") + ";", schema="newick", **options)
    except (dendropy.utility.error.DataParseError, ValueError) as error:
        raise ValueError(f"The tree is not in Newick format. {str(error)[:200]}") from None
    finally:
        sys.setrecursionlimit(limit)
    nodes = list(tree.preorder_node_iter())
    numbers, depths = {id(node): k for k, node in enumerate(nodes)}, np.zeros(len(nodes))
    parents = np.array([numbers.get(id(node.parent_node), 0) for node in nodes])
    measured = any(node.edge.length is not None for node in nodes[1:])
    tips: dict[str, list[int]] = {}
    for k, node in enumerate(nodes):
        depths[k] = depths[parents[k]] + ((node.edge.length or 0.0) if measured else 1.0) * bool(k)
        if node.is_leaf():  # Newick writes a blank as an underscore
            tips.setdefault(str(node.label).replace("_", " "), []).append(k)
    matches = [tips.get(name.replace("_", " "), []) for name in names]
    for fault, is_wrong in (
        ("no tip", lambda found: not found),
        ("several tips", lambda found: found[1:]),
    ):
        if wrong := [name for name, found in zip(names, matches, strict=True) if is_wrong(found)]:
            raise ValueError(
                f"The tree has {fault} for {len(wrong):,} of the {len(names):,} features, such as "
                f"{wrong[0]!r}. Its tips have names such as {nodes[-1].label!r}. Rename them, or "
                "leave those features out."
            )
    order = np.argsort(leaves := np.array([found[0] for found in matches]), kind="stable")
    leaves = leaves[order]
    forks = [parents[a + 1 : b + 1].min(initial=a) for a, b in pairwise(leaves)]
    return _Tips(order, depths[leaves], np.array(forks, np.int64), depths)


def _of_taxonomy(table: Table) -> _Tips:
    if not (columns := taxonomy_in(table.described(1), list(map(str, table.names(1))))):
        raise ValueError(
            'The tree "taxonomy" needs one, and the table has none. Give it as feature_metadata.'
        )
    ranks = np.array([["" if is_blank(cell) else cell for cell in one] for one in columns.values()])
    ranks = ranks[:, order := np.lexsort(ranks[::-1])]
    same = np.logical_and.accumulate(ranks[:, 1:] == ranks[:, :-1]) & (ranks[:, 1:] != "")
    forks = (same * np.arange(1, len(ranks) + 1)[:, None]).max(axis=0, initial=0)
    return _Tips(order, np.full(len(order), len(ranks) + 1.0), forks, np.arange(len(ranks) + 1.0))


def tree_graph(rule: TreeWeights, table: Table) -> Graph:
    n, p = table.shape
    names = table.described(1).get(REPRESENTATIVE) or list(map(str, table.names(1)))
    tips = _of_taxonomy(table) if rule.tree == "taxonomy" else _of_newick(_newick(rule.tree), names)
    if not (m := min(rule.m, p - 1)):
        return Graph.empty(p)
    patterns = np.nan_to_num(table.values - np.nanmean(table.values, axis=0)).T[tips.features]
    patterns, near, noise = (
        unit_rows(patterns),
        np.empty((p, m), np.int64),
        1e-12 * np.abs(tips.depths).max(),
    )
    for k in range(p):
        distances = tips.distances(k)
        distances[k] = np.inf
        reach = np.partition(distances, m - 1)[m - 1]
        candidates = np.flatnonzero(distances <= reach + noise)
        tied = distances[candidates] >= reach - noise
        near[k] = candidates[np.lexsort((-patterns[candidates] @ patterns[k], tied))[:m]]
    ends = tips.features[np.column_stack([np.repeat(np.arange(p), m), near.ravel()])]
    graph = Graph.of(p, ends, np.ones(len(ends)))
    return graph._replace(weights=graph.weights / len(graph.weights) / n**0.5)
