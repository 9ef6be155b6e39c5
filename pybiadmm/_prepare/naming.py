"""Match what a caller passes beside X, such as labels or weights, to X's names."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .._base.messages import warn
from .._base.typing import Array
from .containers import composed, familiar, typed
from .table import Table

_ID_TITLE = re.compile(
    r"(^|[\W_])ids?$|[a-z]I[Dd]$|^I[Dd]$|(?i:^#?(sample|name|run|cell|barcode)s?(.?(id|name))?$)"
)
_INVISIBLE = re.compile("[\u200b\u2060\ufeff]")  # spaces of no width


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


def _by_id_column(frame: Any, names: list[str], what: str) -> Any:
    """Index a frame by its column that holds the names, if one does."""
    wanted, matches = set(names), []
    for place, (title, column) in enumerate(frame.items()):
        ids = column.astype(object).map(_as_name)
        hits, titled = len(wanted.intersection(ids)), bool(_ID_TITLE.search(str(title)))
        # Numbers match by chance, so they count only under a title that says what they are.
        worded = titled or not ids.str.fullmatch(r"\d+|").all()
        if worded and hits >= max(min(len(wanted), len(frame)) / 2, 1):
            matches.append((hits, titled, -place, ids))
    if not matches:
        return None
    *_, place, ids = max(matches, key=lambda one: one[:3])
    kept = ids.isin(wanted).to_numpy()
    if len(wanted) < len(names) or ids[kept].duplicated().any():
        if list(ids) == names:
            return frame.set_axis(names)
        raise ValueError(
            f"The column {frame.columns[-place]!r} of {what} holds the names in X, but not in "
            "their order, and some repeat, so the two cannot be matched."
        )
    others = [j for j in range(frame.shape[1]) if j != -place] or [0]
    return frame.iloc[kept, others].set_axis(ids[kept].to_numpy())


def _as_name(entry: Any) -> str:
    return str(int(entry)) if isinstance(entry, float) and entry.is_integer() else str(entry)


def aligned(metadata: Any, table: Table, axis: int, what: str) -> Any:
    """Return a DataFrame with a line for each row, or column: by name where both have names.

    The names are in the index, or else in one of the columns.
    """
    import pandas as pd

    names, word = table.names(axis), ("row", "column")[axis]
    if metadata is None:
        return pd.DataFrame(index=range(len(names)))
    by_name = isinstance(metadata, dict) and all(map(np.isscalar, metadata.values()))
    frame = composed(pd.DataFrame(pd.Series(metadata) if by_name else familiar(metadata)))
    named, texts = table[1 + axis] is not None, list(map(_as_name, names))
    if (kept := table.kept[axis]) and named and frame.index.equals(kept.names):
        return frame.iloc[kept.positions]
    indexed = named and is_named(frame.index)
    numbered = frame.index.dtype.kind in "iu" and not frame.index.name  # as shuffling leaves it
    if named and is_named(table[1 + axis]) and (numbered or not frame.index.isin(names).any()):
        if (by_id := _by_id_column(frame, texts, what)) is not None:
            frame, names, indexed = by_id, texts, True
    if indexed and list(frame.index) != names:
        if not frame.index.isin(names).any():
            frame, names = frame.set_axis(list(map(_as_name, frame.index))), texts
        if not frame.index.is_unique or not frame.index.isin(names).any():
            raise ValueError(
                f"The index of {what}, or a column, must hold the {word} names, once each."
            )
        known = set(frame.index)
        if absent := [name for name in names if name not in known]:
            warn(f"{what} has nothing on {len(absent)} {word}s, such as {absent[0]!r}.")
        return frame.reindex(names)
    if (kept := table.kept[axis]) and len(frame) == kept.size:
        return frame.iloc[kept.positions]
    if len(frame) != len(names):
        raise ValueError(
            f"{what} has {len(frame)} entries for {len(names)} {word}s. Give one for each, or "
            f"name the {word}s in both."
        )
    return frame


def own_annotations(table: Table, axis: int) -> Any:
    """Return what came with the table about one axis, in its order."""
    return typed(table.described(axis), range(table.shape[axis]))


def _evenly_spaced(column: Any) -> Any:
    """Text that differs only in its spaces, such as a non-breaking one, is one level."""
    if column.dtype.kind in "biufmM":
        return column
    categorical = column.dtype.name == "category"
    entries = column.cat.categories if categorical else column
    texts = {one for one in entries if isinstance(one, str)}
    plain = {text: " ".join(_INVISIBLE.sub("", text).split()) or None for text in texts}
    if all(text == new for text, new in plain.items()):
        return column
    mended = column.astype(object).map(lambda one: plain[one] if isinstance(one, str) else one)
    if not categorical:
        return mended
    levels = [
        one for one in dict.fromkeys(plain.get(one, one) for one in entries) if one is not None
    ]
    return mended.astype(type(column.dtype)(levels, column.cat.ordered))


def with_even_spaces(frame: Any) -> Any:
    frame = frame.copy(deep=False)
    for place, (_, column) in enumerate(list(frame.items())):
        if (mended := _evenly_spaced(column)) is not column:
            frame.isetitem(place, mended.array)
    return frame


def chosen(given: Any, table: Table, axis: int, what: str, annotations: Any = None) -> Any:
    """As `aligned`, but `given` may also name columns of `annotations`, or of the table's."""
    return with_even_spaces(_chosen(given, table, axis, what, annotations))


def _chosen(given: Any, table: Table, axis: int, what: str, annotations: Any) -> Any:
    titles = [given] if isinstance(given, str) else given
    if not isinstance(titles, list | tuple) or not all(isinstance(one, str) for one in titles):
        return aligned(given, table, axis, what)
    annotations = own_annotations(table, axis) if annotations is None else annotations
    if not (unknown := [title for title in titles if title not in annotations]):
        return annotations[list(dict.fromkeys(titles))]
    if len(titles) in (len(annotations), (table.kept[axis] or (0, 0))[1]) and not isinstance(
        given, str
    ):
        return aligned(given, table, axis, what)
    known = ", ".join(map(repr, list(annotations)[:20])) or "none"
    raise ValueError(
        f"{what} names {unknown[0]!r}, which is not among the table's "
        f"{('sample', 'feature')[axis]} annotations ({known}). Name one, or pass the values."
    )


def subject_codes(given: Any, table: Table) -> Array | None:
    """Number the subjects of the table's samples, so that they can be resampled."""
    if given is None:
        return None
    if (frame := chosen(given, table, 0, "subject")).shape[1] != 1:
        raise ValueError(f"subject must be one column, not {frame.shape[1]}.")
    codes = frame.iloc[:, 0].factorize()[0]
    if (codes < 0).any():
        raise ValueError(f"{(codes < 0).sum()} samples have no subject. Give each one.")
    if codes.max() < 2:
        raise ValueError(f"subject has {codes.max() + 1} values, which are too few to resample.")
    return np.asarray(codes, np.int64)


def roll(count: int, names: Any) -> Table:
    """Return a table without features, by which to match things to these samples."""
    return Table(np.empty((count, 0)), names)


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
