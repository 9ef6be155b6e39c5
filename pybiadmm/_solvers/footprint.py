"""The memory that a solver takes at its peak."""

from __future__ import annotations

from .state import padded


def footprint(
    shape: tuple[int, ...], edges: tuple[float, float], double: bool, holes: bool, terms: int
) -> float:
    """Return bytes, for a checkerboard of few clusters. `terms` counts the sign and the lasso."""
    tall, wide = map(padded, shape)
    word = 8 if double else 4
    duals = 2 * word * (edges[0] * wide + edges[1] * tall)
    # The data and the certificate's two sums; two iterates and two work matrices; two of each term.
    per_cell = 3 * 8 + 4 * word + 2 * word * (holes + terms) + 12 * holes + 52 * terms
    return duals + per_cell * tall * wide
