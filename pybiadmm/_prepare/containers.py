"""What other libraries' tables know of their rows and columns, in the form that a fit keeps."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .._base import memory

# Titles of the annotations that make a better label than an id, best first.
_LABELS = (
    r"(gene|hgnc|mgi|hugo|pr.gene)?.?symbols?|(external.)?gene.?(names?)?|genes",
    r"taxonomy|taxon|consensus.?lineage",
    *("genus", "family", "order", "class", "phylum"),
    r"identifier|name|feature.name",
)


class Annotations(dict[str, dict[Any, str]]):
    """{title: {name: text}} for one axis. Shared, since pandas copies `attrs` at each step."""

    @classmethod
    def of(cls, names: Any, info: dict[str, list[Any]]) -> Annotations:
        return cls({title: dict(zip(names, own, strict=True)) for title, own in info.items()})

    def __deepcopy__(self, _: Any) -> Annotations:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def labelled(names: list[str], described: dict[str, list[str]]) -> list[str]:
    """Replace each name by its best annotation. Of a lineage, that is the last named rank."""
    labels = list(names)
    for pattern in reversed(_LABELS):
        for title in filter(re.compile(pattern, re.IGNORECASE).fullmatch, described):
            for j, cell in enumerate(described[title]):
                ranks = (re.sub(r"^(\w|D_\d+)?__", "", rank.strip()) for rank in cell.split(";"))
                labels[j] = [labels[j], *(r for r in ranks if r not in ("", "NA", "nan", "-"))][-1]
    return labels


def anndata_axes(obs: Any, var: Any) -> tuple[list[str], list[str], tuple[Any, Any]]:
    """Return the names of the samples and features, and each axis's annotations as text."""
    first, second = (
        {
            str(k): own.astype(object).where(own.notna(), "").map(str).tolist()
            for k, own in f.items()
        }
        for f in (obs, var)
    )
    return list(map(str, obs.index)), list(map(str, var.index)), (first, second)


def familiar(X: Any) -> Any:
    """Turn other libraries' tables into a DataFrame, and a mask into NaN; leave the rest."""
    library = type(X).__module__.partition(".")[0]
    if library == "polars" and hasattr(X, "get_columns"):
        import pandas as pd

        return pd.DataFrame({column.name: column.to_numpy() for column in X.get_columns()})
    if library == "anndata":
        if X.X is None:
            raise ValueError("The AnnData has no X. Pass one of its layers, as X.to_df(layer).")
        memory.require(48.0 * X.n_obs * X.n_vars, f"Fitting {X.n_obs:,} x {X.n_vars:,} cells")
        frame, (rows, columns, info) = X.to_df(), anndata_axes(X.obs, X.var)
        frame.attrs = {
            "samples": Annotations.of(rows, info[0]),
            "features": Annotations.of(columns, info[1]),
        }
        return frame
    if library in ("pyarrow", "xarray") and hasattr(X, "to_pandas"):
        return X.to_pandas()
    if isinstance(X, np.ma.MaskedArray) and X.dtype.kind in "biufO":
        return np.ma.filled(X if X.dtype == object else X.astype(float), np.nan)
    return X
