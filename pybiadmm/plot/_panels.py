"""The data and the estimate, side by side."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from .._base.labels import block_means
from .._base.typing import Array
from .._display.content import Content
from .._display.names import short, shortened
from .._display.overview import Arrangement, counted
from .._display.strips import GREYS, Strip
from ._style import (
    LITERAL,
    MOST_NAMES,
    add_legend,
    colour_scale,
    colours_of,
    draw_matrix,
    new_figure,
)

_FORKS, _NOTABLE = 300, 24


def _by_abundance(order: Array, proportions: Array) -> Array:
    """Return the places to draw, or thousands of rare taxa would crowd the abundant ones out."""
    widths = np.cumsum(np.nanmean(proportions, axis=0)[order] ** 0.7)
    return np.searchsorted(widths, (np.arange(800) + 0.5) / 800 * widths[-1])


def _draw_tree(axes: Any, axis: int, arranged: Arrangement, drawn: Array) -> None:
    """`drawn` lists the places in the tree's order that the picture shows."""
    forks, edges = arranged.forks(_FORKS), np.arange(len(arranged.clusters) + 1)
    along = np.interp(forks[:, [0, 0, 1, 1]], edges, np.searchsorted(drawn, edges))
    lines = np.stack([along, forks[:, [2, 4, 4, 3]]][:: 1 if axis else -1], axis=2)
    axes.add_collection(LineCollection(list(lines), colors="0.25", linewidths=0.5))
    limits = ((0, len(drawn)), (0, 1.03)) if axis else ((1.03, 0), (len(drawn), 0))
    axes.set(xlim=limits[0], ylim=limits[1])
    axes.set_axis_off()


def _notable(content: Content, data: Array) -> Array:
    """Return the features to name when not all fit: dominant taxa, or the modules' leaders."""
    if content.outline.compositional:
        return np.argsort(-np.nanmean(data, axis=0), kind="stable")[:_NOTABLE]
    bands = [band for band in content.overview.bands if band.module is not None]
    return np.array(
        [j for band in bands for j in band.features[: _NOTABLE // len(bands)]], np.int64
    )


def _point_out(axes: Any, features: Array, order: Array, labels: list[str]) -> None:
    """Write some features' names, evenly spaced below the matrix, with a line to each."""
    places = sorted((np.flatnonzero(order == j).mean(), j) for j in features if j in order)
    for k, (place, j) in enumerate(places):
        axes.annotate(
            short(labels[j], 24),
            (place, 0),
            ((k + 0.5) / len(places), -0.06),
            ("data", "axes fraction"),
            "axes fraction",
            {"arrowstyle": "-", "linewidth": 0.4, "relpos": (0.5, 1), "shrinkB": 0, "patchA": None},
            rotation=90,
            ha="center",
            va="top",
            size=6,
            **LITERAL,
        )


def _cells(content: Content, z_scores: bool, denoised: bool) -> tuple[Array, Array, str]:
    """Return the data, the checkerboard beside them, and what that is."""
    blocks, rows, columns = content.solution[:3]
    data = content.cells(everything := np.arange(len(columns)), z_scores, False)
    if denoised:
        return data, content.cells(everything, z_scores, True), "Denoised"
    blocks = block_means(data, rows, columns) if z_scores else blocks
    return data, blocks[np.ix_(rows, columns)], "Block means" if z_scores else "Estimate"


def _draw_bars(axes: Any, axis: int, labels: Array, strips: list[Array], titles: list[str]) -> None:
    """Draw annotation strips and, next to the matrix, the numbered clusters."""
    image = np.stack(
        [
            *strips,
            to_rgba_array(list(GREYS))[np.cumsum(np.diff(labels, prepend=labels[0]) != 0) % 2],
        ],
        axis=1 - axis,
    )
    axes.imshow(image, aspect="auto", interpolation="nearest")
    axes.set(xticks=[], yticks=[], frame_on=False)
    axes.tick_params(length=0)
    ticks = axes.yaxis if axis else axes.xaxis
    ticks.set_ticks(range(len(titles)), titles, size=7, rotation=0 if axis else 90, **LITERAL)
    for run in np.split(np.arange(len(labels)), np.flatnonzero(np.diff(labels)) + 1):
        if len(run) <= len(labels) / 20:
            continue
        label, place = labels[run[0]], (run.mean(), len(strips))[:: 1 if axis else -1]
        axes.text(
            *place,
            f"{'CM'[axis]}{label}",
            rotation=90 * (1 - axis),
            ha="center",
            va="center",
            size=6.5,
            color="white",
            weight="bold",
        )


def panels(
    content: Content,
    annotated: list[list[Strip]],
    cmap: Any,
    scale: str,
    dendrograms: bool,
    denoised: bool,
) -> Figure:
    outline, table, arranged = content.outline, content.table, content.axes
    counts = outline.partition.counts
    data, checkerboard, kind = _cells(content, scale != "raw", denoised)
    drawn = [np.arange(size) for size in data.shape]
    if stretched := outline.compositional and scale == "raw" and data.shape[1] > 2 * MOST_NAMES:
        drawn[1] = _by_abundance(arranged[1].tree.order, data)
    orders = [side.tree.order[places] for side, places in zip(arranged, drawn, strict=True)]
    labels = [side.clusters[order] for side, order in zip(arranged, orders, strict=True)]
    strips = [
        [colours_of(one)[order] for one in side]
        for side, order in zip(annotated, orders, strict=True)
    ]
    titles = [[short(one.title, 18) for one in side] for side in annotated]
    legends = [*annotated[0], *annotated[1]]

    named = [table[1 + a] is not None and data.shape[a] <= MOST_NAMES for a in (0, 1)]
    texts = [
        shortened(arranged[a].labels[i] for i in orders[a]) if named[a] else [] for a in (0, 1)
    ]
    notable: Any = [] if named[1] or table.column_names is None else _notable(content, table.values)
    margins = [0.055 * max(map(len, names), default=0) for names in texts]
    height, width = (max(4.2, 0.088 * len(names)) for names in texts)
    bars, tree = [0.17 * (1 + len(side)) for side in strips], 0.6 if dendrograms else 1e-3
    figure = new_figure(
        2 * width + tree + bars[0] + margins[0] + 1.2 + 1.6 * bool(legends),
        height + tree + margins[1] + 1.1 + 0.9 * bool(len(notable)),
    )
    ratios = {
        "width_ratios": [tree, bars[0], width, width],
        "height_ratios": [tree, bars[1], height],
    }
    grid = figure.add_gridspec(3, 4, wspace=0, hspace=0, **ratios)
    _draw_bars(figure.add_subplot(grid[2, 1]), 0, labels[0], strips[0], titles[0])
    if dendrograms:
        _draw_tree(figure.add_subplot(grid[2, 0]), 0, arranged[0], drawn[0])
    colouring = colour_scale(data, cmap)
    modules = int((~outline.background).sum())
    kind = f"{kind}: {counted(counts[0], 'cluster')} \xd7 {counted(modules, 'module')}"
    kind += " and background" * bool(outline.background.any())
    ruled = [np.count_nonzero(np.diff(side)) < 30 for side in labels]
    panels = {
        f"Data: {data.shape[0]:,} samples \xd7 {data.shape[1]:,} features": data[np.ix_(*orders)],
        kind: checkerboard[np.ix_(*orders)],
    }
    for column, (title, values) in enumerate(panels.items(), 2):
        top, axes = figure.add_subplot(grid[1, column]), figure.add_subplot(grid[2, column])
        _draw_bars(top, 1, labels[1], strips[1], titles[1] if column == 3 else [])
        top.yaxis.tick_right()
        if dendrograms:
            _draw_tree(top := figure.add_subplot(grid[0, column]), 1, arranged[1], drawn[1])
        top.set_title(title + ", widths by abundance" * (stretched and column == 2), size=10)
        image = draw_matrix(axes, values, *colouring)
        for axis, rule in enumerate((axes.axhline, axes.axvline)):
            for edge in np.flatnonzero(np.diff(labels[axis])) if ruled[axis] else ():
                rule(edge + 0.5, color="white", linewidth=0.5)
        axes.set_xticks(range(len(texts[1])), texts[1], rotation=90, size=6, **LITERAL)
        _point_out(axes, np.asarray(notable), orders[1], arranged[1].labels)
        axes.tick_params(length=0)
    axes.yaxis.tick_right()
    axes.set_yticks(range(len(texts[0])), texts[0], size=6, **LITERAL)
    bar = figure.colorbar(image, ax=axes, shrink=0.6, aspect=25, pad=0.02)
    unit = "proportion" if outline.compositional else "value"
    bar.set_label(
        unit if scale == "raw" else content.overview.unit.removeprefix("denoised "), size=8
    )
    bar.ax.tick_params(labelsize=7)
    if legends:
        add_legend(figure, legends, loc="outside right upper")
    return figure
