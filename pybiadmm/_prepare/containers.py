"""What other libraries' tables know of their rows and columns, in the form that a fit keeps."""

from __future__ import annotations

import contextlib
import re
import sys
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import is_normalized, normalize

import numpy as np

_RANK_LABELS = "genus", "family", "order", "class", "phylum", "kingdom|domain"
# Titles of the annotations that make a better label than an id, best first.
_LABELS = (
    r"(gene|hgnc|mgi|hugo|pr.gene|entrez.?gene)?.?symbols?|(external.)?gene.?(names?)?|genes",
    r"taxonomy|taxon|consensus.?lineage",
    *_RANK_LABELS,
    r"identifier|name|feature.name|label",
    r"description|(gene|protein).?(title|description)|protein.?names?",
)
_BLANK = re.compile(
    r"(\w|D_\d+)?__|na|nan|none|-+|unassigned|unclassified|uncultured|", re.IGNORECASE
)


class Category(str):
    """An entry of an annotation that is known to be a category, even if it reads as a number."""

    place = 0  # among the annotation's levels

    @classmethod
    def in_order(cls, texts: list[str]) -> list[Category]:
        levels = list(map(cls, texts))
        for place, level in enumerate(levels):
            level.place = place
        return levels


Level = Category  # the name that the annotations of a pickled table refer to


def levels_in(entries: list[Any]) -> list[str]:
    """Return the categories of an annotation, in the order that was set or else by the alphabet."""
    distinct = set(entries) - {"", "NA", "nan"}
    return list(map(str, sorted(distinct, key=lambda entry: (getattr(entry, "place", 0), entry))))


def has_levels(entries: list[Any]) -> bool:
    return any(isinstance(entry, Category) for entry in entries)


def is_blank(entry: str) -> bool:
    """Say whether an annotation, or a rank of a lineage, names nothing."""
    return bool(_BLANK.fullmatch(entry.strip()))


def without_version(name: str) -> str:
    """Drop the version of an Ensembl or RefSeq id."""
    return re.sub(r"(?i)^(ENS[A-Z]*\d+|[NXYW][CGMRP]_\d+)\.\d+$", r"\1", name)


def label_titles(titles: Any) -> list[str]:
    """Return the titles of annotations that name the features, best first.

    Lipids have classes and genes have families, so ranks count only beside a genus or a phylum.
    """
    of_taxa = any(title.lower() in ("genus", "phylum", "division") for title in titles)
    return [
        title
        for pattern in _LABELS
        if of_taxa or pattern not in _RANK_LABELS
        for title in titles
        if re.fullmatch(pattern, title, re.IGNORECASE)
    ]


def as_entries(column: Any) -> list[str]:
    """Return a Series as text, and keep the knowledge that it holds categories."""
    kind = Category if column.dtype.name in ("category", "bool", "boolean") else str
    if column.dtype.name == "category":
        levels = np.array(
            [*Category.in_order(as_entries(column.cat.categories.to_series())), Category("")],
            object,
        )
        return levels[column.cat.codes.to_numpy()].tolist()
    entries = column.astype(object).where(column.notna(), "")
    return [kind(int(c) if isinstance(c, float) and c.is_integer() else c) for c in entries]


class Column(dict[Any, str]):
    """{name: text}, which also knows the order, so that names may repeat."""

    def __init__(self, names: list[Any], entries: list[Any]) -> None:
        super().__init__(zip(names, entries, strict=True))
        self._names, self._cells = names, entries

    def in_order(self, names: list[Any]) -> list[Any] | None:
        """Return the entries, if the names repeat and are just those that they came with."""
        return self._cells if len(self) < len(names) and names == self._names else None

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class Annotations(dict[str, dict[Any, str]]):
    """{title: {name: text}} for one axis. Shared, since pandas copies `attrs` at each step."""

    @classmethod
    def of(cls, names: Any, info: dict[str, list[Any]]) -> Annotations:
        names = list(names) if info else []
        return cls({title: Column(names, entries) for title, entries in info.items()})

    def __deepcopy__(self, _: Any) -> Annotations:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def composed(frame: Any) -> Any:
    """Write each accented letter in one way (NFC), or text from macOS would be a second level."""
    import pandas as pd

    for j, kind in enumerate(frame.dtypes):
        column = frame.iloc[:, j]
        texts = (
            []
            if kind.kind != "O"
            else column.cat.categories
            if kind.name == "category"
            else column.tolist()
        )
        odd = {
            one
            for one in texts
            if isinstance(one, str) and not one.isascii() and not is_normalized("NFC", one)
        }
        if odd:
            fix = partial(_composed_if_in, odd)
            entries, frame = column.astype(object).map(fix), frame.copy()
            if kind.name == "category":
                entries = entries.astype(
                    pd.CategoricalDtype(list(dict.fromkeys(map(fix, texts))), kind.ordered)
                )
            frame.isetitem(j, entries)
    return frame


def _composed_if_in(texts: set[str], entry: Any) -> Any:
    return normalize("NFC", entry) if isinstance(entry, str) and entry in texts else entry


def typed(entries: dict[str, list[Any]], index: Any) -> Any:
    """Return text annotations as a DataFrame, with gaps for blanks and with their categories."""
    import pandas as pd

    frame = pd.DataFrame(entries, index, dtype=object)
    frame = frame.mask(frame.isin(["", "NA", "nan"]))
    return composed(
        frame.astype(
            {
                title: pd.CategoricalDtype(levels_in(column))
                for title, column in entries.items()
                if has_levels(column)
            }
        )
    )


def labelled(names: list[str], described: dict[str, list[str]]) -> list[str]:
    """Replace each name by its best annotation. Of a lineage, that is the last named rank."""
    labels = list(names)
    for title in reversed(label_titles(described)):
        for j, entry in enumerate(described[title]):
            if ";" not in entry and "__" not in entry:
                labels[j] = labels[j] if is_blank(entry := entry.strip()) else entry
                continue
            if ";" in entry and not re.fullmatch(_LABELS[1], title, re.IGNORECASE):
                entry = entry.partition(";")[0]  # of several symbols, the first
            ranks = [re.sub(r"^(\w|D_\d+)?__", "", rank.strip()) for rank in entry.split(";")]
            named = [rank for rank in ranks if not is_blank(rank)]
            if len(named) > 1 and named[-1].islower() and re.search(r";\s*s__", entry):
                named[-1] = " ".join(named[-2:])  # a species is nothing without its genus
            labels[j] = named[-1] if named else labels[j]
    return labels


def anndata_axes(obs: Any, var: Any) -> tuple[list[str], list[str], tuple[Any, Any]]:
    """Return the names of the samples and features, and each axis's annotations as text."""
    first, second = ({str(k): as_entries(column) for k, column in f.items()} for f in (obs, var))
    return list(map(str, obs.index)), list(map(str, var.index)), (first, second)


def familiar(X: Any) -> Any:
    """Turn other libraries' tables into a DataFrame, and a mask into NaN; leave the rest."""
    library = type(X).__module__.partition(".")[0]
    if library == "polars" and hasattr(X, "get_columns"):
        import pandas as pd

        return pd.DataFrame({column.name: column.to_numpy() for column in X.get_columns()})
    if library in ("pyarrow", "xarray") and hasattr(X, "to_pandas"):
        return X.to_pandas()
    if library in ("dask", "dask_expr") and hasattr(X, "iloc"):
        return X.compute()
    if library == "sparse" and hasattr(X, "todense"):
        return X.asformat("coo").tocsr() if X.ndim == 2 and X.fill_value == 0 else X.todense()
    if isinstance(X, np.ma.MaskedArray) and X.dtype.kind in "biufO":
        return np.ma.filled(X if X.dtype == object else X.astype(float), np.nan)
    return X


class Reading(NamedTuple):
    """The caller's choices of what in X is the table. New samples are read in the same way."""

    layer: str | None = None
    samples: str | None = None


class Given(NamedTuple):
    matrix: Any  # dense, sparse, on disk, or a Dask array
    names: tuple[Any, Any] = (None, None)  # an Index for each axis
    about: tuple[Any, Any] = (None, None)  # a DataFrame for each axis, in its order
    notes: tuple[str, ...] = ()  # on what was set aside

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.matrix.shape)

    def annotations(self) -> tuple[Annotations, Annotations]:
        first, second = (
            Annotations.of(
                names, {str(title): as_entries(column) for title, column in frame.items()}
            )
            if frame is not None
            else Annotations()
            for names, frame in zip(self.names, self.about, strict=True)
        )
        return first, second

    def part(self, matrix: Any, rows: Any, columns: Any) -> Given:
        """Return these rows and columns, whose entries are `matrix`."""
        names, about = (
            [
                frame if frame is None else frame.take(at)
                for frame, at in zip(pair, (rows, columns), strict=True)
            ]
            for pair in (self.names, self.about)
        )
        return Given(matrix, (names[0], names[1]), (about[0], about[1]))


def is_a(value: Any, library: str, *kinds: str) -> bool:
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, k, ()) for k in kinds))


def is_anndata(value: Any) -> bool:
    return is_a(value, "anndata", "AnnData", "Raw")


def is_zarr(path: Path) -> bool:
    with contextlib.suppress(OSError):  # text that is too long for a name
        return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))
    return False
