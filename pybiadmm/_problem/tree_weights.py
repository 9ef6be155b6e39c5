"""Weights that let a phylogeny, or a taxonomy, say which taxa may fuse."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._base import checks
from .._base.graph import Graph
from .._base.labels import unit_rows
from .._base.typing import Array, FilePath
from .._base.version import public
from .._io.trees import Phylogeny, read_tree
from .._prepare.table import Table
from .._prepare.taxa import REPRESENTATIVE
from .._prepare.taxonomy import taxonomy_in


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
        A file is Newick or NEXUS, and may be compressed or a QIIME 2 artifact. Every feature must
        be a tip, and other tips are ignored. A taxon that `rank` summed stands at its most abundant
        member. "taxonomy" uses the table's own, with a step for each rank.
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


def _key(name: str) -> str:
    """Newick writes a blank as an underscore, and ape keeps the quotes round a name."""
    return name.strip("'\" ").replace("_", " ")


def _of_phylogeny(tree: Phylogeny, names: list[str]) -> _Tips:
    """A feature is the tip of its name, or else the one whose lineage ends in that name."""
    parents, depths = tree.parents, tree.depths
    whole, ends = defaultdict(list), defaultdict(list)
    for k, tip in tree.tips.items():
        whole[key := _key(tip)].append(k)
        for mark in re.finditer(r"[|;] ?", key):
            ends[key[mark.end() :]].append(k)
    matches = [whole.get(_key(name)) or ends.get(_key(name), []) for name in names]
    for fault, is_wrong in (
        ("no tip", lambda found: not found),
        ("several tips", lambda found: found[1:]),
    ):
        if wrong := [name for name, found in zip(names, matches, strict=True) if is_wrong(found)]:
            raise ValueError(
                f"The tree has {fault} for {len(wrong):,} of the {len(names):,} features, such as "
                f"{wrong[0]!r}. Its tips have names such as {tree.tips[len(depths) - 1]!r}. "
                "Rename them, or leave those features out."
            )
    order = np.argsort(leaves := np.array([found[0] for found in matches]), kind="stable")
    leaves = leaves[order]
    forks = [parents[a + 1 : b + 1].min(initial=a) for a, b in pairwise(leaves)]
    return _Tips(order, depths[leaves], np.array(forks, np.int64), depths)


def _of_taxonomy(table: Table) -> _Tips:
    if not (levels := taxonomy_in(table.described(1), list(map(str, table.names(1))))):
        raise ValueError(
            'The tree "taxonomy" needs one, and the table has none. Give it as feature_metadata.'
        )
    ranks = np.array([level.names for level in levels])
    ranks = ranks[:, order := np.lexsort(ranks[::-1])]
    same = np.logical_and.accumulate(ranks[:, 1:] == ranks[:, :-1]) & (ranks[:, 1:] != "")
    forks = (same * np.arange(1, len(ranks) + 1)[:, None]).max(axis=0, initial=0)
    return _Tips(order, np.full(len(order), len(ranks) + 1.0), forks, np.arange(len(ranks) + 1.0))


def tree_graph(rule: TreeWeights, table: Table) -> Graph:
    n, p = table.shape
    names = table.described(1).get(REPRESENTATIVE) or list(map(str, table.names(1)))
    tips = (
        _of_taxonomy(table)
        if rule.tree == "taxonomy"
        else _of_phylogeny(read_tree(rule.tree), names)
    )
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
