"""Match what a caller passes beside X, such as labels or weights, to X's names."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.typing import Array
from .._base.warnings import warn
from .containers import familiar
from .table import Table


def is_named(index: Any) -> bool:
    """Say whether an index holds names, rather than the positions that pandas fills in."""
    import pandas as pd

    return not (isinstance(index, pd.RangeIndex) and index.equals(pd.RangeIndex(len(index))))


def positions(given: Any, wanted: Any, what: str) -> Array | None:
    """Return where each wanted name is among the given ones; None to go by position.

    That is so if either side has no names, if they are the same, or if they have none in common.
    """
    if not hasattr(wanted, "isin") or not is_named(given) or given.equals(wanted):
        return None
    known = wanted.isin(given)
    if not known.any():
        return None
    if not known.all():
        raise ValueError(f"{what} has some of the names in X, but not {wanted[~known][0]!r}.")
    if not given.is_unique:
        raise ValueError(f"{what} is not in the order of X, and its names repeat, so cannot align.")
    return np.asarray(given.get_indexer(wanted))


def in_order(values: Any, wanted: Any, what: str) -> Any:
    """Return a Series or DataFrame in the order of the wanted names; anything else as it is."""
    if not hasattr(values, "iloc") or (order := positions(values.index, wanted, what)) is None:
        return values
    return values.iloc[order]


def aligned(metadata: Any, table: Table, axis: int, what: str) -> Any:
    """Return a DataFrame with a line for each row, or column: by name where both have names."""
    import pandas as pd

    names, word = table.names(axis), ("row", "column")[axis]
    if metadata is None:
        return pd.DataFrame(index=range(len(names)))
    by_name = isinstance(metadata, dict) and all(map(np.isscalar, metadata.values()))
    frame = pd.DataFrame(pd.Series(metadata) if by_name else familiar(metadata))
    if table[1 + axis] is not None and is_named(frame.index) and list(frame.index) != names:
        if not frame.index.is_unique or not frame.index.isin(names).any():
            raise ValueError(f"The index of {what} must hold the {word} names, once each.")
        if absent := [name for name in names if name not in frame.index]:
            warn(f"{what} has nothing on {len(absent)} {word}s, such as {absent[0]!r}.")
        return frame.reindex(names)
    if len(frame) != len(names):
        raise ValueError(
            f"{what} has {len(frame)} entries for {len(names)} {word}s. Give one for each, or "
            f"name the {word}s in both."
        )
    return frame
