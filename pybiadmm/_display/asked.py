"""The figure with the samples in an order, or with features, that the caller names."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import warn
from .._base.tree import Tree
from .._base.typing import Array
from .._prepare import naming
from .._prepare.table import Table
from .content import Content
from .overview import Band, Overview

_NUMBER = re.compile(r"(?:(?<![\w.])-)?\d+(?:\.\d+)?")


def _ranks(values: pd.Series) -> Array:
    """Return numbers that sort as the values should. A missing one is NaN."""
    if values.dtype.kind in "mM":
        return values.rank().to_numpy(float)
    numbers = pd.to_numeric(values.astype(object), errors="coerce").to_numpy(float)
    levels = list(values.dropna().unique())
    if isinstance(values.dtype, pd.CategoricalDtype):
        texts = list(map(str, values.cat.categories))
        unset = texts in (sorted(texts), sorted(texts, key=str.casefold))
        if values.cat.ordered or not (unset and any(map(_NUMBER.search, texts))):
            return values.cat.codes.where(values.notna()).to_numpy(float)
    if np.isfinite(numbers).sum() == values.count():
        return numbers
    levels.sort(key=lambda level: list(map(float, _NUMBER.findall(str(level)))))
    return values.astype(object).map({level: k for k, level in enumerate(levels)}).to_numpy(float)


def features_in(table: Table, names: Any, kind: str | None) -> Array:
    """Return the positions of the features with these ids or, in any case, these symbols."""
    if kind not in (None, "modules"):
        raise ValueError(f'features can be named only for kind="modules", not for {kind!r}.')
    names = [names] if isinstance(names, str) or not np.iterable(names) else list(names)
    known: dict[str, list[int]] = {}
    ids = list(map(str, table.names(1)))
    for j, pair in enumerate(zip(ids, table.labels(1), strict=True)):
        for key in {*pair, *map(str.casefold, pair)}:
            known.setdefault(key, []).append(j)
    matches = {name: known.get(name) or known.get(name.casefold()) for name in map(str, names)}
    absent = ", ".join([repr(name) for name, positions in matches.items() if not positions][:10])
    if not any(matches.values()):
        raise ValueError(f"The fit has none of the features to draw: {absent or 'none is named'}.")
    if absent:
        warn(f"These features are not in the fit, and are not drawn: {absent}.")
    return np.array(
        list(dict.fromkeys(j for positions in matches.values() for j in positions or ()))
    )


def _with_features(content: Content, features: Array) -> Overview:
    labels, _, _, background = content.modules
    bands = [
        Band(k, int((labels == k).sum()), bool(background[k]), features[labels[features] == k], [])
        for k in dict.fromkeys(labels[features].tolist())
    ]
    return content.overview._replace(
        bands=bands, picked=True, subtitle="Chosen features, by module"
    )


def _in_order(content: Content, shown: Overview, ranks: Array) -> Overview:
    """Samples that tie keep the tree's order. Modules follow the place at which they peak."""
    places = np.argsort(ranks[shown.samples], kind="stable")
    samples = shown.samples[places]
    steps = pd.factorize(ranks[shown.samples[places]], True, False)[0]
    peaks = [
        (np.bincount(steps, scores) / np.bincount(steps)).argmax()
        for band in shown.bands
        for scores in [content.normalised.scaled(band.features)[samples].mean(axis=1)]
    ]
    bands = [shown.bands[k] for k in np.argsort(peaks, kind="stable")]
    return shown._replace(samples=samples, groups=shown.groups[places], bands=bands, ordered=True)


def as_asked(
    content: Content,
    annotations: pd.DataFrame,
    order: Any,
    features: Any,
    kind: str | None,
    denoised: bool = False,
) -> tuple[Content, pd.DataFrame]:
    """Return what to draw, and the samples' annotations with the order among them."""
    if denoised and kind == "biclusters":
        raise ValueError(
            'The denoised table has no local biclusters. Use kind="modules" or "panels".'
        )
    if order is None and features is None and not denoised:
        return content, annotations
    shown, (samples, columns) = content.overview, content.axes
    if features is not None:
        shown = _with_features(content, features_in(content.table, features, kind))
    if order is not None:
        if (frame := naming.chosen(order, content.table, 0, "order")).shape[1] != 1:
            raise ValueError(f"order must be one column of values, not {frame.shape[1]}.")
        shown = _in_order(content, shown, _ranks(values := frame.iloc[:, 0]))
        samples = samples._replace(tree=Tree(shown.samples, samples.tree.heights))
        if (title := values.name if isinstance(values.name, str) else "order") not in annotations:
            annotations = annotations.assign(**{title: values.array})
    values = content.cells(shown.features, True, denoised)[shown.samples].T
    shown = shown._replace(values=values, unit="denoised " * denoised + shown.unit)
    return content._replace(overview=shown, axes=(samples, columns)), annotations
