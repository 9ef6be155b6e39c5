"""What the page's script needs to know of a fit."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np
import pandas as pd

from .._base.typing import Array
from .._display.arrangement import Arrangement
from .._display.content import Content, Findings
from .._display.overview import LIMIT
from .._display.strips import GREYS, strips
from .._findings.compare import as_numbers
from .._findings.enrich import module_names
from .._prepare.containers import label_titles
from .._prepare.table import Table

MOST_CELLS = 4_000_000
_ACROSS = 2000  # columns of the figure by modules
_FORKS, _LEVELS, _BLOCKS = 1000, 60, 250_000


def _packed(values: Array) -> str:
    return base64.b64encode(np.clip(values, -3e38, 3e38).astype("<f4").tobytes()).decode()


def _halved(scores: Array) -> str:
    """Pack z-scores, for which half the precision is plenty."""
    return base64.b64encode(scores.astype("<f2").tobytes()).decode()


def _bins(shape: tuple[int, ...]) -> tuple[int, int]:
    """Return how many rows and columns to show. The longer axis gives way first."""
    side = int(MOST_CELLS**0.5)
    rows, columns = (
        min(size, max(side, MOST_CELLS // other))
        for size, other in zip(shape, shape[::-1], strict=True)
    )
    return rows, columns


def _binned(values: Array, orders: list[Array], bins: tuple[int, int]) -> Array:
    """Order the table, and average neighbours. Place i is in bin i * bins // size."""
    for axis in np.argsort(values.shape)[::-1]:
        values, size = values.take(orders[axis], axis), len(orders[axis])
        if bins[axis] < size:
            starts, holes = -(-np.arange(bins[axis]) * size // bins[axis]), np.isnan(values)
            counts = np.add.reduceat(~holes, starts, axis, dtype=float)
            values[holes] = 0.0
            values = np.add.reduceat(values, starts, axis) / np.where(counts, counts, np.nan)
    return values


def _axis(own: Arrangement, bins: int) -> dict[str, Any]:
    order, count = own.tree.order, int(own.clusters.max()) + 1
    splits = own.tree.sequence()[::-1][: max(_LEVELS, count)]
    return {
        "bins": bins,
        "fitted": count,
        "isLevel": own.is_level,
        "order": order.tolist(),
        "names": [own.names[i] for i in order],
        "labels": [own.labels[i] for i in order] if own.labels != own.names else None,
        "splits": (splits + 1).tolist(),
        "heights": own.tree.heights[splits].round(4).tolist(),
        "forks": own.forks(_FORKS).round(4).tolist(),
    }


def _column(title: Any, values: pd.Series) -> dict[str, Any]:
    cells = values.astype(object).map(str).where(values.notna(), "").tolist()
    return {"title": str(title), "numeric": as_numbers(values) is not None, "cells": cells}


def _search_terms(table: Table, order: Array) -> list[str] | None:
    """Return all that each feature is called, so that a search finds it by any name or rank."""
    described = table.described(1)
    columns = [described[title] for title in label_titles(described)]
    return ["\t".join(own[j][:200] for own in columns) for j in order] if columns else None


def _overview(content: Content, places: Array) -> dict[str, Any]:
    shown = content.overview
    (p, n), raw = shown.values.shape, content.table.values[np.ix_(shown.samples, shown.features)].T
    orders, bins = [np.arange(p), np.arange(n)], (p, min(n, _ACROSS))
    return {
        **{name: getattr(shown, name) for name in ("weak", "named", "title", "subtitle", "unit")},
        "limit": LIMIT,
        "bins": bins[1],
        "edges": [0, *(np.flatnonzero(np.diff(shown.groups)) + 1).tolist(), n],
        "bands": [
            band._replace(features=places[band.features].tolist())._asdict() for band in shown.bands
        ],
        "scaled": _halved(_binned(shown.values, orders, bins)),
        "raw": _packed(_binned(raw, orders, bins)),
    }


def payload(content: Content, findings: Findings, drawn: list[Any]) -> dict[str, Any]:
    """`drawn` names the metadata that go beside the heat map."""
    axes, fit, view = content.axes, content.outline.solution, content.view
    values, orders = content.table.values, [own.tree.order for own in axes]
    bins, small = _bins(values.shape), fit.blocks.size <= _BLOCKS
    scaled = view.scaled(np.arange(values.shape[1]), np.float32)
    if view.holes is not None:
        scaled[view.holes] = np.nan
    places, markers, metadata = (
        np.argsort(orders[1]),
        findings.markers,
        findings.metadata.iloc[orders[0]],
    )
    found = [markers.cluster, places[markers.index], markers.auc, markers.effect]
    names = module_names(findings.enrichment)
    names |= dict.fromkeys(np.flatnonzero(content.modules.background).tolist(), "background")
    return {
        "axes": [_axis(own, count) for own, count in zip(axes, bins, strict=True)],
        "terms": _search_terms(content.table, orders[1]),
        "values": _packed(_binned(values, orders, bins)),
        "scaled": _halved(_binned(scaled, orders, bins)),
        "blocks": _packed(fit.blocks.ravel()) if small else None,
        "estimate": None if small else _packed(_binned(fit.expand(), orders, bins)),
        "overview": _overview(content, places),
        "moduleNames": names,
        "metadata": [_column(title, own) for title, own in metadata.items()],
        "strips": [one._asdict() for one in strips([metadata[drawn]])[0]],
        "greys": GREYS,
        "markers": np.nan_to_num(np.column_stack(found)).round(3).tolist(),
    }
