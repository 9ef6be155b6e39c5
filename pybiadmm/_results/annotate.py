"""Write a fit's clusters, modules and scores into an AnnData."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._base.typing import Array
from .._prepare.containers import is_anndata
from .._prepare.naming import is_named


def _places(names: Any, size: int, index: Any, word: str) -> Array:
    """Return where each of the AnnData's names is among those of the table that was fitted."""
    if names is not None and is_named(names) and not names.equals(index):
        names = names.astype(str)
        if not names.is_unique:
            raise ValueError(f"The fit's {word} names repeat, so they must be in the same order.")
        if (places := names.get_indexer(index)).max(initial=-1) < 0:
            raise ValueError(f"The AnnData has none of the fit's {word}s, such as {names[0]!r}.")
        return places
    if size != len(index):
        raise ValueError(
            f"The fitted table had {size:,} {word}s, and the AnnData has {len(index):,}."
        )
    return np.arange(size)


def _categories(labels: Any, count: int) -> pd.Categorical:
    codes = np.nan_to_num(np.asarray(labels, float), nan=-1).astype(np.int64)
    return pd.Categorical.from_codes(codes, list(map(str, range(count))))


def annotate(
    cells: Any,
    key: str,
    axes: list[tuple[Any, int]],
    labels: Array,
    modules: pd.DataFrame,
    scores: pd.DataFrame,
) -> None:
    """`axes` hold the names and sizes of the whole X, by whose positions the frames are indexed."""
    if not is_anndata(cells) or not hasattr(cells, "obsm"):
        raise ValueError(f"annotate writes to an AnnData, not to a {type(cells).__name__}.")
    rows = _places(*axes[0], cells.obs_names, "sample")
    columns = _places(*axes[1], cells.var_names, "feature")
    aligned = modules.reindex(columns)
    cells.obs[f"{key}_cluster"] = _categories(pd.Series(labels).reindex(rows), labels.max() + 1)
    cells.var[f"{key}_module"] = _categories(aligned.module, int(modules.module.max()) + 1)
    cells.var[f"{key}_membership"] = aligned.membership.to_numpy()
    cells.var[f"{key}_background"] = aligned.background.eq(True).to_numpy()
    named = scores.add_prefix("M").rename_axis(columns=None)
    cells.obsm[f"{key}_scores"] = named.reindex(rows).set_axis(cells.obs_names)
