"""Phylogenies in the Newick or NEXUS format, which may be compressed or a QIIME 2 artifact."""

from __future__ import annotations

import math
import os
import re
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._base.typing import Array, FilePath
from . import packing, source
from .text.encoding import utf8

# After a bracket or a comma come any comments, and then a tip's name, quoted or not.
_TIP = re.compile(
    r"""\[[^\]]*\]|'(?:[^']|'')*'"""
    r"""|(?<=[(,])(?P<before>(?:\s|\[[^\]]*\])*)(?P<tip>"[^"]*"|[^\s()\[\],:;'][^()\[\],:;]*)"""
)


class Phylogeny(NamedTuple):
    """The nodes in preorder, so that ancestors come first."""

    parents: Array
    depths: Array  # distances from the root
    tips: dict[int, str]


def _text(tree: FilePath) -> str:
    if isinstance(tree, str) and "(" in tree and not os.path.exists(tree):
        return tree
    if not (path := Path(tree)).is_file():
        raise ValueError(
            f'tree is {str(tree)[:200]!r}, which is no file, Newick text or "taxonomy".'
        )
    with source.blaming(path):
        if files := packing.members(data := packing.contents(path)):
            found = [read for name, read in files.items() if name.endswith("/data/tree.nwk")]
            if not found:
                raise ValueError("it is an archive, and not a QIIME 2 artifact of a phylogeny.")
            data = found[0]()
        return utf8(data, source.Options()).decode("utf-8-sig")


def _quoted(match: re.Match[str]) -> str:
    """Quote a tip's name as the format asks, since programs leave punctuation in bare ones."""
    if not match["tip"]:
        return match[0]
    name = match["tip"].strip().strip('"').replace("'", "''")
    return f"{match['before']}'{name}'"


def read_tree(tree: FilePath) -> Phylogeny:
    """A branch without a length has none, unless no branch has one. Then each is one step."""
    import dendropy

    text, limit = _text(tree).strip(), sys.getrecursionlimit()
    if is_nexus := text[:6].upper() == "#NEXUS":
        options = {"data": text, "schema": "nexus"}
    else:
        options = {"data": _TIP.sub(_quoted, text).rstrip(";") + ";", "schema": "newick"}
    sys.setrecursionlimit(max(limit, 1000 + 2 * text.count("(")))  # its reader is recursive
    try:
        parsed = dendropy.Tree.get(
            suppress_leaf_node_taxa=not is_nexus, preserve_underscores=True, **options
        )
    except (dendropy.utility.error.DataParseError, ValueError) as error:
        raise ValueError(
            f"The tree is not in Newick format, nor in NEXUS. {str(error)[:200]}"
        ) from None
    finally:
        sys.setrecursionlimit(limit)
    nodes = list(parsed.preorder_node_iter())
    numbers = {id(node): k for k, node in enumerate(nodes)}
    parents = np.array([numbers.get(id(node.parent_node), 0) for node in nodes])
    lengths = np.array([math.nan] + [node.edge.length for node in nodes[1:]], float)
    measured, depths = np.isfinite(lengths), np.zeros(len(nodes))
    lengths = np.where(measured, lengths, 0.0 if measured.any() else 1.0)
    for k in range(1, len(nodes)):
        depths[k] = depths[parents[k]] + lengths[k]
    tips = {
        k: str((node if node.taxon is None else node.taxon).label)
        for k, node in enumerate(nodes)
        if node.is_leaf()
    }
    return Phylogeny(parents, depths, tips)
