"""What the page's script needs to know of a fit."""

from __future__ import annotations

import base64
import json
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._base.jit import kernel
from .._base.typing import Array
from .._display.content import Content, Findings
from .._display.names import shortened
from .._display.overview import LIMIT, Arrangement
from .._display.strips import GREYS, strips
from .._findings.compare import as_numbers
from .._findings.enrich import module_names
from .._prepare.containers import label_titles
from .._prepare.table import Table


def bins_for(shape: tuple[int, ...], cells: int) -> tuple[int, int]:
    """Return how many rows and columns to show. The longer axis gives way first."""
    rows, columns = (
        min(size, max(int(cells**0.5), cells // other))
        for size, other in zip(shape, shape[::-1], strict=True)
    )
    return rows, columns


@kernel
def _add_rows(
    values: Array, missing: Array, rows: Array, bins: Array, sums: Array, counts: Array
) -> None:
    for k in range(len(rows)):
        line, total, count = values[rows[k]], sums[bins[k]], counts[bins[k]]
        for j in range(len(line)):
            known = line[j] == line[j] and not (len(missing) and missing[rows[k], j])
            total[j] += line[j] if known else 0.0
            count[j] += known


def binned(
    values: Array,
    orders: list[Array],
    bins: tuple[int, int],
    missing: Array | None = None,
    scale: tuple[Array, Array] | None = None,
) -> Array:
    """Place i of an order is in bin i * bins // size. `scale` has each column's mean and spread."""
    (n, p), shape = map(len, orders), (bins[0], values.shape[1])
    sums, counts = np.zeros(shape), np.zeros(shape, np.float32)
    missing = np.zeros((0, 0), bool) if missing is None else missing
    _add_rows(
        np.ascontiguousarray(values), missing, orders[0], np.arange(n) * bins[0] // n, sums, counts
    )
    if scale:
        sums -= counts * scale[0]
        sums /= np.where(scale[1] > 0, scale[1], np.inf)
    starts = -(-np.arange(bins[1]) * p // bins[1])
    sums, counts = (totals.take(orders[1], 1) for totals in (sums, counts))
    if bins[1] < p:
        sums, counts = (np.add.reduceat(totals, starts, 1) for totals in (sums, counts))
    return sums / np.where(counts, counts, np.nan)


MOST_CELLS = 4_000_000  # they take 32 MB
TEXT = 10_000_000  # bytes of names and annotations
_DENOISED = 400_000  # clusters times features, up to which the page has the denoised table
_ACROSS = 2000  # columns of the figure by modules
_TICKS = 2000  # names that are worth a second, short form
_FORKS, _LEVELS, _BLOCKS = 1000, 60, 250_000


def _packed(values: Array) -> str:
    return base64.b64encode(np.clip(values, -3e38, 3e38).astype("<f4").tobytes()).decode()


def _halved(scores: Array) -> str:
    """Pack z-scores, for which half the precision is plenty."""
    return base64.b64encode(scores.astype("<f2").tobytes()).decode()


def _axis(arranged: Arrangement, places: Array) -> dict[str, Any]:
    """`places` are those of the tree's order that the page holds."""
    order, splits, forks = arranged.tree.order[places], _splits(arranged), arranged.forks(_FORKS)
    if len(places) < len(arranged.clusters):
        forks[:, :2] = np.interp(forks[:, :2] - 0.5, places, np.arange(len(places))) + 0.5
    return {
        "fitted": int(arranged.clusters.max()) + 1,
        "isLevel": arranged.is_level,
        "order": order.tolist(),
        "names": [arranged.names[i] for i in order],
        "labels": [arranged.labels[i] for i in order]
        if arranged.labels != arranged.names
        else None,
        "ticks": shortened([arranged.labels[i] for i in order], 18)
        if len(order) <= _TICKS
        else None,
        "splits": places.searchsorted(splits + 1).tolist(),
        "heights": arranged.tree.heights[splits].round(4).tolist(),
        "forks": forks.round(4).tolist(),
    }


def _splits(arranged: Arrangement) -> Array:
    return arranged.tree.sequence()[::-1][: max(_LEVELS, int(arranged.clusters.max()) + 1)]


def _column(title: Any, values: pd.Series) -> dict[str, Any]:
    cells = values.astype(object).map(str).where(values.notna(), "").tolist()
    return {"title": str(title), "numeric": as_numbers(values) is not None, "cells": cells}


def _search_terms(table: Table, order: Array) -> list[str] | None:
    """Return all that each feature is called, so that a search finds it by any name or rank."""
    described = table.described(1)
    columns = [described[title] for title in label_titles(described)]
    return ["\t".join(column[j][:200] for column in columns) for j in order] if columns else None


def _overview(content: Content, kept: Array, places: Array, denoisable: bool) -> dict[str, Any]:
    shown, n = content.overview, len(kept)
    bins, everything = (min(n, _ACROSS), len(shown.values)), np.arange(len(shown.values))
    raw = content.table.values.take(shown.features, 1)
    return {
        **{name: getattr(shown, name) for name in ("weak", "named", "title", "subtitle", "unit")},
        "limit": LIMIT,
        "bins": bins[0],
        "edges": [0, *(np.flatnonzero(np.diff(shown.groups[kept])) + 1).tolist(), n],
        "bands": [
            band._replace(features=places[band.features].tolist())._asdict() for band in shown.bands
        ],
        "scaled": _halved(binned(shown.values.T, [kept, everything], bins).T),
        "raw": _packed(binned(raw, [shown.samples[kept], everything], bins).T),
        "denoised": _denoised(content, [shown.samples[kept], shown.features], bins)
        if denoisable
        else None,
    }


def _denoised(content: Content, orders: list[Array], bins: tuple[int, int]) -> dict[str, Any]:
    """Describe the denoised table by its factors, which are far smaller than its cells.

    A raw cell is its cluster's `fixed` part, plus its `by_depth` part times the sample's depth.
    """
    scaled, raw = content.denoised(True), content.denoised(False)
    count = len(raw.by_cluster)

    def by_cluster(values: Array, scale: tuple[Array, Array] | None = None) -> str:
        return _packed(binned(values, [np.arange(count), orders[1]], (count, bins[1]), None, scale))

    with_depth = False if raw.scaled is None else raw.scaled
    depths = np.ones(len(raw.clusters)) if raw.depths is None else raw.depths
    return {
        "scaled": by_cluster(scaled.by_cluster, content.normalised.screen[:2]),
        "fixed": by_cluster(np.where(with_depth, 0.0, raw.by_cluster)),
        "byDepth": by_cluster(np.where(with_depth, raw.by_cluster, 0.0)),
        "depths": _packed(
            binned(depths[:, None], [orders[0], np.zeros(1, np.int64)], (bins[0], 1))
        ),
    }


def _of_samples(
    arranged: Arrangement, metadata: pd.DataFrame, drawn: list[Any], places: Array
) -> dict[str, Any]:
    metadata = metadata.iloc[arranged.tree.order[places]]
    return {
        "axis": _axis(arranged, places),
        "metadata": [_column(title, cells) for title, cells in metadata.items()],
        "strips": [one._asdict() for one in strips([metadata[drawn]])[0]],
    }


def _of_features(arranged: Arrangement, table: Table, places: Array) -> dict[str, Any]:
    return {
        "axis": _axis(arranged, places),
        "terms": _search_terms(table, arranged.tree.order[places]),
    }


def _within(
    room: float, arranged: Arrangement, needed: Array, texts: Callable[[Array], dict[str, Any]]
) -> tuple[Array, dict[str, Any], int]:
    """Return the places whose texts fit in so many bytes, those texts, and their size.

    Too many are thinned evenly. Each cluster keeps its first member, by which it is numbered.
    """
    size, ranks = len(arranged.clusters), np.argsort(arranged.tree.order)
    firsts = np.unique(arranged.clusters, return_index=True)[1]
    needed = np.concatenate([[0], ranks[needed], ranks[firsts], _splits(arranged) + 1])
    count = min(size, int(room / 10))
    while True:
        places = np.union1d(needed, np.arange(count) * size // count)
        taken = len(json.dumps(content := texts(places), separators=(",", ":")))
        if taken <= room or count == 1:
            return places, content, taken
        count = max(int(0.9 * count * room / taken), 1)


def payload(content: Content, findings: Findings, drawn: list[Any]) -> dict[str, Any]:
    """`drawn` names the metadata that go beside the heat map."""
    samples, features = content.axes
    fit = content.solution
    normalised = content.normalised
    markers, values, small = findings.markers, content.table.values, fit.blocks.size <= _BLOCKS
    named = np.append(markers.index.to_numpy(np.int64), content.overview.features)
    columns, across, taken = _within(
        0.8 * TEXT, features, named, partial(_of_features, features, content.table)
    )
    rows, down, _ = _within(
        max(TEXT - taken, 0.2 * TEXT),
        samples,
        named[:0],
        partial(_of_samples, samples, findings.metadata, drawn),
    )
    orders = [samples.tree.order[rows], features.tree.order[columns]]
    bins = bins_for((len(rows), len(columns)), MOST_CELLS if small else MOST_CELLS * 3 // 5)
    denoisable = len(fit.blocks) * bins[1] <= _DENOISED
    places = columns.searchsorted(np.argsort(features.tree.order))
    fields = [markers.cluster, places[markers.index], markers.auc, markers.effect]
    names = module_names(findings.enrichment)
    names |= dict.fromkeys(np.flatnonzero(content.modules.background).tolist(), "background")
    return {
        "axes": [
            side.pop("axis") | {"bins": count}
            for side, count in zip((down, across), bins, strict=True)
        ],
        **down,
        **across,
        "values": _packed(binned(values, orders, bins)),
        "scaled": _halved(
            binned(normalised.values, orders, bins, normalised.missing, normalised.screen[:2])
        ),
        "blocks": _packed(fit.blocks.ravel()) if small else None,
        "estimate": None if small else _packed(binned(fit.expand(), orders, bins)),
        "denoised": _denoised(content, orders, bins) if denoisable else None,
        "overview": _overview(content, rows, places, denoisable),
        "levels": [(one.n_clusters, one.title()) for one in content.outline.levels],
        "moduleNames": names,
        "greys": GREYS,
        "markers": np.nan_to_num(np.column_stack(fields)).round(3).tolist(),
    }
