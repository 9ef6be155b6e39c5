"""What a figure draws, as tables."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .description import Description


class HeatmapData(NamedTuple):
    """Each table is in the order of the figure, and is indexed by the features or the samples."""

    values: pd.DataFrame  # features x samples
    feature_groups: pd.Series  # each one's module, as it is labelled
    sample_groups: pd.Series  # each one's cluster
    split: pd.Series | None  # each sample's panel
    annotations: pd.DataFrame  # of the samples
    feature_annotations: pd.DataFrame
    feature_labels: pd.Series  # a symbol or taxon where one is known
    colors: dict[str, dict[str, str]]  # of each annotation's levels, or of the ends of its range
    unit: str

    def __repr__(self) -> str:
        rows, columns = self.values.shape
        return f"{rows} x {columns} values ({self.unit}), with the fields {', '.join(self._fields)}"


def _in_order(names: list[str], codes: Any, index: pd.Index, title: str) -> pd.Series:
    cells = np.array(names, object)[codes]
    return pd.Series(pd.Categorical(cells, pd.unique(cells)), index, name=title)


def heatmap_data(shown: Description) -> HeatmapData:
    if shown.kind not in ("modules", "panels"):
        instead = {"profiles": "module_scores", "traits": "module_traits"}.get(
            shown.kind, shown.kind
        )
        raise ValueError(f"The figure of kind {shown.kind!r} is drawn from {instead}(). Call that.")
    content, samples, features = shown.content, shown.samples, shown.features
    columns, rows = (
        pd.Index(content.table.names(axis), tupleize_cols=False)[places]
        for axis, places in enumerate((samples, features))
    )
    values = shown.cells(features, shown.choices.denoised)
    names, modules = shown.module_names, content.axes[1].clusters[features]
    if shown.kind == "modules" and shown.bands[0].module is None:
        names = [shown.band_name(shown.bands[0])] * len(names)
    return HeatmapData(
        pd.DataFrame(values, rows, columns),
        _in_order(names, modules, rows, "module"),
        _in_order(shown.cluster_names, content.axes[0].clusters[samples], columns, "cluster"),
        None if shown.split is None else shown.split.iloc[samples].set_axis(columns),
        shown.annotations[0].iloc[samples].set_axis(columns),
        shown.annotations[1].iloc[features].set_axis(rows),
        pd.Series([content.axes[1].labels[j] for j in features], rows, name="label"),
        {strip.title: dict(strip.key) for side in shown.strips for strip in side},
        shown.unit(values),
    )
