"""A symmetric table, such as one of distances, has one set of clusters for both axes."""

from __future__ import annotations

import numpy as np

from .._base.tree import Tree
from .._base.typing import Array
from .._prepare.table import Table
from .embedding import Embedding
from .structure import Structure


def column_of_each_row(table: Table, values: Array) -> Array | None:
    """Return where each row is among the columns, if both have the same names and values."""
    (n, p), (rows, columns) = values.shape, table[1:3]
    if n != p or n < 2:
        return None
    places = np.arange(n)
    if rows is not None and not rows.astype(str).equals(columns.astype(str)):
        if not (rows.is_unique and columns.is_unique):
            return None
        if (places := columns.astype(str).get_indexer(rows.astype(str))).min() < 0:
            return None
    if not np.allclose(values[0, places], values[:, places[0]], 1e-6, 1e-9, True):
        return None
    square, slack = values[:, places], 1e-9 * np.nanmax(np.abs(values))
    return places if np.allclose(square, square.T, 1e-6, slack, True) else None


def mirrored(found: Structure, points: Embedding, places: Array) -> tuple[Structure, Embedding]:
    """Return the samples' structure and coordinates as those of the features."""
    decided = found.decided and found.decided._replace(members=places[found.decided.members])
    tree = Tree(places[found.tree.order], found.tree.heights)
    return (
        found._replace(tree=tree, decided=decided, features=None),
        points._replace(copies=points.copies[np.argsort(places)]),
    )
