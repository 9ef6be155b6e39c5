"""The features that set each sample cluster apart from the other samples."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._base.labels import group_means
from .._base.typing import Array
from .._prepare.table import Table

_LOW = 0.8  # a feature that is low in a cluster counts this much of one that is as high
_CELLS = 1_000_000


def _statistics(values: Array, rows: Array) -> Array:
    """Return the mean inside, the mean outside, Cohen's d and the AUC, by cluster and feature."""
    seen, sizes = ~np.isnan(values), np.bincount(rows)[:, None]
    centre = np.nanmean(values, axis=0)
    centred, ranks = np.where(seen, values - centre, 0.0), pd.DataFrame(values).rank().fillna(0.0)
    inside, sums, ranked = (
        group_means(np.array(part, float, order="C"), rows) * sizes
        for part in (seen, centred, ranks)
    )
    inside = np.rint(inside)
    outside = inside.sum(axis=0) - inside
    with np.errstate(divide="ignore", invalid="ignore"):
        own, other = sums / inside, -sums / outside
        within = (centred**2).sum(axis=0) - inside * own**2 - outside * other**2
        effect = (own - other) / np.sqrt(np.maximum(within, 0.0) / (inside + outside - 2))
        auc = (ranked - inside * (inside + 1) / 2) / (inside * outside)
    constant = np.nanmax(values, axis=0) == np.nanmin(values, axis=0)
    return np.array([own + centre, other + centre, np.where(constant, 0.0, effect), auc])


def markers(table: Table, rows: Array, columns: Array, top: int | None) -> pd.DataFrame:
    values, step = table.values, _CELLS // len(rows) + 1
    parts = [_statistics(values[:, j : j + step], rows) for j in range(0, len(columns), step)]
    inside, outside, effect, auc = np.concatenate(parts, axis=2)
    strength = np.nan_to_num(np.maximum(auc - 0.5, _LOW * (0.5 - auc)), nan=-1.0).round(12)
    order = np.lexsort((-np.nan_to_num(np.abs(effect)), -strength))[:, : top if rows.any() else 0]
    clusters, features = np.repeat(np.arange(len(order)), order.shape[1]), order.ravel()
    names, labels = table.names(1), table.labels(1)
    found = {"cluster": clusters, "feature": [names[j] for j in features]}
    if labels != list(map(str, names)):
        found["label"] = [labels[j] for j in features]
    measures = {"effect": effect, "auc": auc, "mean_inside": inside, "mean_outside": outside}
    found |= {name: own[clusters, features] for name, own in measures.items()}
    return pd.DataFrame(found | {"feature_cluster": columns[features]}, features).rename_axis(
        "position"
    )
