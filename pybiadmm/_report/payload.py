"""What the page's script needs to know of a fit."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np
import pandas as pd

from .._base.typing import Array
from .._display.arrangement import Arrangement
from .._display.content import Content
from .._findings.compare import as_numbers

MOST_CELLS = 4_000_000
_FORKS, _LEVELS, _BLOCKS = 1000, 60, 250_000


def _packed(values: Array) -> str:
    return base64.b64encode(np.clip(values, -3e38, 3e38).astype("<f4").tobytes()).decode()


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


def payload(content: Content, metadata: pd.DataFrame, markers: pd.DataFrame) -> dict[str, Any]:
    axes, fit = content.axes, content.outline.solution
    values, orders = content.table.values, [own.tree.order for own in axes]
    bins, small = _bins(values.shape), fit.blocks.size <= _BLOCKS
    estimate = None if small else _binned(fit.expand(), orders, bins)
    places = np.argsort(orders[1])[markers.index]
    found = np.column_stack([markers.cluster, places, markers.auc, markers.effect])
    return {
        "axes": [_axis(own, count) for own, count in zip(axes, bins, strict=True)],
        "values": _packed(_binned(values, orders, bins)),
        "blocks": _packed(fit.blocks.ravel()) if small else None,
        "estimate": None if estimate is None else _packed(estimate),
        "metadata": [_column(title, own.iloc[orders[0]]) for title, own in metadata.items()],
        "markers": np.nan_to_num(found, posinf=999, neginf=-999).round(3).tolist(),
    }
