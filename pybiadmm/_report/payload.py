"""What the page's script needs to know of a fit. The parts share a budget of 50 MB."""

from __future__ import annotations

import base64
import json
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._base.typing import Array
from .._display.bicluster_pictures import pictures
from .._display.colours import BLANK, DIVERGING, GREYS, Shading
from .._display.content import Content, ReportLevel
from .._display.names import short, shortened
from .._display.overview import LIMIT, Arrangement
from .._display.strips import Strip, strips
from .._findings.enrich import module_names
from .._prepare.containers import label_titles
from .._prepare.ordered_values import as_numbers
from .._prepare.table import Table
from .binning import binned, bins_for

BYTES = 46_000_000  # of all that this file makes
MOST_CELLS = 4_000_000  # they take 32 MB
TEXT = 10_000_000  # bytes of names and annotations
LISTED = 60  # local biclusters
_DESCRIBED = 800_000  # clusters times features that have their means and effects, over all levels
_DENOISED = 400_000  # clusters times features of the denoised tables, over all levels
_ACROSS, _PICTURE = 1400, (20, 600)  # columns of the figure by modules; cells of a bicluster's
_TICKS = 2000  # names that are worth a second, short form
_FORKS, _LEVELS, _BLOCKS, _KEY = 1000, 60, 250_000, 60
_ROUNDING = 1e-13
Plain = dict[str, Any]


def _packed(values: Array, half: bool = False) -> Plain:
    """For z-scores, `half` the precision is plenty."""
    data = values.astype("<f2") if half else np.clip(values, -3e38, 3e38).astype("<f4")
    return {"text": base64.b64encode(data.tobytes()).decode(), "half": half}


def without_rounding(values: Array) -> Array:
    """Set to zero what is so small beside the largest that it can only be a rounding error."""
    sizes = np.abs(values)
    return np.where(sizes < _ROUNDING * sizes[np.isfinite(sizes)].max(initial=0.0), 0.0, values)


def _size(part: Any) -> int:
    return len(json.dumps(part, separators=(",", ":")))


def _splits(arranged: Arrangement) -> Array:
    return arranged.tree.sequence()[::-1][: max(_LEVELS, int(arranged.clusters.max()) + 1)]


def _axis(arranged: Arrangement, places: Array) -> Plain:
    """`places` are those of the tree's order that the page holds."""
    order, splits, forks = arranged.tree.order[places], _splits(arranged), arranged.forks(_FORKS)
    if len(places) < len(arranged.clusters):
        forks[:, :2] = np.interp(forks[:, :2] - 0.5, places, np.arange(len(places))) + 0.5
    labels = [arranged.labels[i] for i in order]
    return {
        "order": order.tolist(),
        "names": [arranged.names[i] for i in order],
        "labels": labels if arranged.labels != arranged.names else None,
        "ticks": shortened(labels, 24) if len(order) <= _TICKS else None,
        "splits": places.searchsorted(splits + 1).tolist(),
        "heights": arranged.tree.heights[splits].round(4).tolist(),
        "forks": forks.round(4).tolist(),
    }


def _column(title: Any, values: pd.Series) -> Plain:
    cells = values.astype(object).map(str).where(values.notna(), "").tolist()
    numeric = as_numbers(values) is not None and values.dtype.kind not in "mM"
    return {"title": str(title), "numeric": numeric, "cells": cells}


def _strip(strip: Strip, title: str) -> Plain:
    texts, colours = zip(*strip.key[:_KEY], strict=True) if strip.key else ((), ())
    key = list(zip(shortened(texts), colours, strict=True))
    key += [(f"and {len(strip.key) - _KEY} more", BLANK)] if len(strip.key) > _KEY else []
    return {
        "title": title,
        "cells": strip.cells,
        "key": key,
        "missing": strip.missing_entry(),
        "stops": strip.ramp and strip.ramp.stops,
    }


def _of_samples(
    arranged: Arrangement, metadata: pd.DataFrame, drawn: list[Any], places: Array
) -> Plain:
    metadata = metadata.iloc[arranged.tree.order[places]]
    coloured = strips([metadata[drawn]])[0]
    return {
        "axis": _axis(arranged, places),
        "metadata": [_column(title, cells) for title, cells in metadata.items()],
        "strips": list(map(_strip, coloured, shortened(one.title for one in coloured))),
    }


def _of_features(arranged: Arrangement, table: Table, places: Array) -> Plain:
    """The terms are all that each feature is called, so that a search finds it by any name."""
    described = table.described(1)
    columns = [described[title] for title in label_titles(described)]
    order = arranged.tree.order[places] if columns else ()
    terms = ["\t".join(column[j][:200] for column in columns) for j in order]
    return {"axis": _axis(arranged, places), "terms": terms or None}


def _within(
    room: float, arranged: list[Arrangement], needed: Array, texts: Callable[[Array], Plain]
) -> tuple[Array, Plain, int]:
    """Return the places whose texts fit in so many bytes, those texts, and their size.

    Too many are thinned evenly. At every level, each cluster keeps its first member, by which it is
    numbered.
    """
    size, ranks = len(arranged[0].clusters), np.argsort(arranged[0].tree.order)
    firsts = [ranks[np.unique(one.clusters, return_index=True)[1]] for one in arranged]
    needed = np.concatenate([[0], ranks[needed], *firsts, _splits(arranged[0]) + 1])
    count = min(size, int(room / 10))
    while True:
        places = np.union1d(needed, np.arange(count, dtype=np.int64) * size // count)
        if (taken := _size(content := texts(places))) <= room or count == 1:
            return places, content, taken
        count = max(int(0.9 * count * room / taken), 1)


def _denoised(content: Content, orders: list[Array], bins: tuple[int, int]) -> Plain:
    """Describe the denoised table by its factors, which are far smaller than its cells.

    A raw cell is its cluster's `fixed` part, plus its `by_depth` part times the sample's depth.
    """
    scaled, raw = content.denoised(True), content.denoised(False)
    count = len(raw.by_cluster)

    def by_cluster(values: Array, scale: tuple[Array, Array] | None = None) -> Plain:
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


def _overview(content: Content, samples: Array, places: Array) -> Plain:
    shown, n = content.overview, len(samples)
    bins, everything = (min(n, _ACROSS), len(shown.values)), np.arange(len(shown.values))
    raw = content.table.values.take(shown.features, 1)
    bands = [
        band._replace(
            features=places[band.features].tolist(), leaders=list(map(short, band.leaders))
        )
        for band in shown.bands
    ]
    kept = np.argsort(shown.samples)[samples]  # each level has its own order of the clusters
    return {
        **{name: getattr(shown, name) for name in ("weak", "named", "title", "subtitle")},
        "bins": bins[0],
        "edges": [0, *(np.flatnonzero(np.diff(shown.groups[kept])) + 1).tolist(), n],
        "bands": [band._asdict() for band in bands],
        "shading": Shading.suited_to(raw)._asdict(),
        "scaled": _packed(binned(shown.values.T, [kept, everything], bins).T, True),
        "raw": _packed(binned(raw, [samples, everything], bins).T),
    }


def _level(level: ReportLevel, samples: Array, places: Array, described: Array) -> Plain:
    """`described` are the features whose means and effects the page holds."""
    (content, findings), counts = level[:2], level.content.outline.partition.counts
    markers, background = findings.markers, content.modules.background
    numbers = (
        markers[["auc", "effect"]].astype(object).where(markers[["auc", "effect"]].notna(), None)
    )
    names = module_names(findings.enrichment)
    small = content.solution.blocks.size <= _BLOCKS and not content.joint
    return {
        "counts": counts,
        "modules": int((~background).sum()),
        "title": content.outline.levels[0].title(),
        "overview": _overview(content, samples, places),
        "moduleNames": names | dict.fromkeys(np.flatnonzero(background).tolist(), "background"),
        "markers": list(
            zip(
                markers.cluster.tolist(),
                places[markers.index].tolist(),
                numbers.auc,
                numbers.effect,
                strict=True,
            )
        ),
        "statistics": {
            name: _packed(without_rounding(values))
            for name, values in level.statistics(described)._asdict().items()
        }
        if len(described)
        else None,
        "blocks": _packed(without_rounding(content.solution.blocks).ravel()) if small else None,
    }


def _biclusters(content: Content, orders: list[Array], first: int) -> list[Plain]:
    samples, features = (np.full(size, -1) for size in content.table.shape)
    samples[orders[0]], features[orders[1]] = (np.arange(len(order)) for order in orders)
    listed = []
    for one, local in zip(
        pictures(content, LISTED, _PICTURE[0], first), content.local(), strict=False
    ):
        held, count = np.flatnonzero(samples[one.samples] >= 0), len(one.labels)
        cells = binned(one.values.T, [held, np.arange(count)], (min(len(held), _PICTURE[1]), count))
        members = samples[one.samples[: one.size]], features[local.features]
        listed.append(
            {
                "samples": members[0][members[0] >= 0].tolist(),
                "features": members[1][members[1] >= 0].tolist(),
                "labels": shortened(one.labels, 36),
                "values": _packed(cells.T, True),
            }
        )
    return listed


def _described(levels: list[ReportLevel], held: Array, named: Array) -> Array:
    """Return as many of the `held` features as have room: the `named`, and then the informative."""
    room = _DESCRIBED // sum(one.content.outline.partition.counts[0] for one in levels)
    if room >= len(held):
        return held
    ranking = np.concatenate([named, levels[0].content.normalised.screen.ranking])
    return held[np.isin(held, pd.unique(ranking[np.isin(ranking, held)])[:room])]


def bicluster_sets(levels: list[ReportLevel]) -> list[int]:
    """Number the levels' lists of local biclusters. Those with the same modules share one."""
    return pd.factorize(np.array([id(one.content.local()) for one in levels]))[0].tolist()


def payload(levels: list[ReportLevel], drawn: list[Any], first: int = 0) -> Plain:
    """The fit's own level is the first. `drawn` names the metadata that go beside the heat map."""
    (content, findings), sets = levels[0][:2], bicluster_sets(levels)
    (samples, features), normalised, values = content.axes, content.normalised, content.table.values
    sides = [[one.content.axes[axis] for one in levels] for axis in (0, 1)]
    named = np.concatenate(
        [
            np.append(one.findings.markers.index.to_numpy(np.int64), one.content.overview.features)
            for one in levels
        ]
    )
    columns, across, taken = _within(
        0.8 * TEXT, sides[1], named, partial(_of_features, features, content.table)
    )
    about = partial(_of_samples, samples, findings.metadata, drawn)
    rows, down, more = _within(max(TEXT - taken, 0.2 * TEXT), sides[0], named[:0], about)
    orders = [samples.tree.order[rows], features.tree.order[columns]]
    places = columns.searchsorted(np.argsort(features.tree.order))
    described = _described(levels, orders[1], named)
    parts: Plain = {
        "levels": [_level(one, orders[0], places, described) for one in levels],
        "described": places[described].tolist() if len(described) < len(columns) else None,
        "biclusters": [
            _biclusters(levels[sets.index(k)].content, orders, first) for k in range(max(sets) + 1)
        ],
    }
    unfused = sum(one["blocks"] is None for one in parts["levels"])
    room = (BYTES - taken - more - _size(parts) - 16 * _DENOISED) / (8 + 5.4 * unfused)
    bins, spare = (
        bins_for((len(rows), len(columns)), int(np.clip(room, 1e5, MOST_CELLS))),
        _DENOISED,
    )
    for level, plain in zip(levels, parts["levels"], strict=True):
        own, shown = level.content, plain["overview"]
        if plain["blocks"] is None:
            plain["estimate"] = _packed(binned(own.estimate(), orders, bins))
        if (cost := plain["counts"][0] * (bins[1] + len(own.overview.values))) <= spare:
            spare, plain["denoised"] = spare - cost, _denoised(own, orders, bins)
            cells = [orders[0], own.overview.features], (shown["bins"], len(own.overview.values))
            shown["denoised"] = _denoised(own, *cells)
    scaled = binned(normalised.values, orders, bins, normalised.missing, normalised.screen[:2])
    return {
        "axes": [
            side.pop("axis") | {"bins": count}
            for side, count in zip((down, across), bins, strict=True)
        ],
        **down,
        **across,
        **parts,
        "values": _packed(binned(values, orders, bins)),
        "scaled": _packed(scaled, True),
        "shadings": {
            "features": Shading(DIVERGING, -LIMIT, LIMIT)._asdict(),
            "raw": Shading.suited_to(values[:: values.size // 2_000_000 + 1])._asdict(),
        },
        "unit": content.overview.unit,
        "scaleName": normalised.title(),
        "rawUnit": "proportions" if content.outline.compositional else "values as fitted",
        "greys": GREYS,
        "first": first,
    }
