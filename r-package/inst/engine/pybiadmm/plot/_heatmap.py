"""The data and the estimate, side by side."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, pyplot
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._prepare.containers import familiar
from .._prepare.naming import is_named
from .._results.fit import Bicluster
from .._typing import Array
from .._warnings import warn
from ._style import LITERAL, MOST_NAMES, cluster_order, colour_scale, draw_matrix, palette, short

_PALETTES = ("Dark2", "Set1", "Accent")


def _aligned(annotations: Any, fit: Bicluster, axis: int) -> pd.DataFrame:
    """Return annotations in the order of the data: by name where both have names."""
    names, word = fit._names(axis), ("row", "column")[axis]
    if annotations is None:
        return pd.DataFrame(index=range(len(names)))
    frame = pd.DataFrame(familiar(annotations))
    labelled = fit._context.table[1 + axis] is not None and is_named(frame.index)
    if labelled and list(frame.index) != names:
        if not frame.index.is_unique or not frame.index.isin(names).any():
            raise ValueError(
                f"The index of {word}_annotations must hold the {word} names, once each."
            )
        if absent := [name for name in names if name not in frame.index]:
            warn(f"{word}_annotations has nothing on {len(absent)} {word}s, such as {absent[0]!r}.")
        return frame.reindex(names)
    if len(frame) != len(names):
        raise ValueError(f"{word}_annotations has {len(frame)} entries for {len(names)} {word}s.")
    return frame


def _annotation_colours(values: pd.Series, index: int) -> tuple[Array, list[tuple[Any, str]]]:
    """Return a colour for each entry, and the legend's entries."""
    numbers = pd.to_numeric(values, errors="coerce").astype(float)
    if numbers.count() == values.count() and numbers.nunique() > 8:
        low, high, ramp = numbers.min(), numbers.max(), colormaps["YlGn"]
        shades = np.asarray(ramp(((numbers - low) / (high - low)).to_numpy()))
        return shades, [(ramp(0.0), f"{low:.4g}"), (ramp(1.0), f"{high:.4g}")]
    codes, levels = pd.factorize(values)
    colours = np.vstack([palette(len(levels), _PALETTES[index % len(_PALETTES)]), [1, 1, 1, 1]])
    entries = [(colours[i], short(level, 24)) for i, level in enumerate(levels[:12])]
    return colours[codes], entries + [(colours[-1], f"and {len(levels) - 12} more")] * (
        len(levels) > 12
    )


def _by_abundance(order: Array, proportions: Array) -> Array:
    """Resample the columns, or thousands of rare taxa would crowd the abundant ones out."""
    widths = np.cumsum(np.nanmean(proportions, axis=0)[order] ** 0.7)
    return order[np.searchsorted(widths, (np.arange(800) + 0.5) / 800 * widths[-1])]


def _draw_bars(axes: Any, axis: int, labels: Array, strips: list[Array], titles: list[str]) -> None:
    """Draw annotation strips and, next to the matrix, the numbered clusters."""
    image = np.stack([*strips, palette(labels.max() + 1)[labels]], axis=1 - axis)
    axes.imshow(image, aspect="auto", interpolation="nearest")
    axes.set(xticks=[], yticks=[], frame_on=False)
    axes.tick_params(length=0)
    ticks = axes.yaxis if axis else axes.xaxis
    ticks.set_ticks(range(len(titles)), titles, size=7, rotation=0 if axis else 90, **LITERAL)
    for label in np.flatnonzero(np.bincount(labels) > len(labels) / 30):
        place = (np.flatnonzero(labels == label).mean(), len(strips))[:: 1 if axis else -1]
        axes.text(*place, label, ha="center", va="center", size=6.5, color="white", weight="bold")


def _legends(figure: Figure, legends: list[tuple[str, list[tuple[Any, str]]]]) -> None:
    texts: list[str] = []
    handles, titles = [], []
    for title, entries in legends:
        titles.append(len(texts))
        for colour, text in (("none", title), *entries):
            handles.append(Patch(facecolor=colour))
            texts.append(text)
    blank = [" "] * len(texts)  # the real texts come after, or a leading underscore would hide them
    legend = figure.legend(
        handles,
        blank,
        loc="outside right upper",
        frameon=False,
        fontsize=7.5,
        ncols=len(texts) // 36 + 1,
    )
    for index, (item, text) in enumerate(zip(legend.get_texts(), texts, strict=True)):
        item.set(text=text, weight="bold" if index in titles else "normal", **LITERAL)


def heatmap(
    fit: Bicluster, *, row_annotations: Any = None, column_annotations: Any = None, cmap: Any = None
) -> Figure:
    """Draw the data and the estimate on one colour scale, ordered by cluster.

    Names are shown on an axis of up to 80 entries. Skewed abundances get a logarithmic scale,
    and missing cells are grey. In a wide compositional table, abundant features are drawn wider.

    Parameters
    ----------
    fit : Bicluster
    row_annotations, column_annotations : DataFrame, Series, dict or sequence, optional
        Drawn as coloured bars. Matched by name if they and X have names, else by position.
    cmap : str or Colormap, optional
    """
    solution, data = fit._solution, fit._context.table.values
    orders = [cluster_order(solution, axis) for axis in (0, 1)]
    stretched = fit.compositional and data.shape[1] > 2 * MOST_NAMES
    if stretched:
        orders[1] = _by_abundance(orders[1], data)
    labels = [solution.labels(axis)[orders[axis]] for axis in (0, 1)]
    strips: list[list[Array]] = [[], []]
    titles: list[list[str]] = [[], []]
    legends: list[tuple[str, list[tuple[Any, str]]]] = []
    for axis, given in enumerate((row_annotations, column_annotations)):
        for name, values in _aligned(given, fit, axis).items():
            colours, entries = _annotation_colours(values, len(legends))
            strips[axis].append(colours[orders[axis]])
            titles[axis].append(short(name or "annotation", 18))
            legends.append((titles[axis][-1], entries))

    named = [fit._context.table[1 + a] is not None and data.shape[a] <= MOST_NAMES for a in (0, 1)]
    texts = [[short(name) for name in fit._names(a)] if named[a] else [] for a in (0, 1)]
    margins = [0.055 * max(map(len, own), default=0) for own in texts]
    height, width = (max(4.2, 0.088 * len(own)) for own in texts)
    bars = [0.17 * (1 + len(own)) for own in strips]
    size = 2 * width + bars[0] + margins[0] + 1.2 + 1.6 * bool(legends), height + margins[1] + 1.1
    figure = pyplot.figure(figsize=size, dpi=150, layout="constrained")
    grid = figure.add_gridspec(
        2, 3, width_ratios=[bars[0], width, width], height_ratios=[bars[1], height]
    )
    _draw_bars(figure.add_subplot(grid[1, 0]), 0, labels[0], strips[0], titles[0])
    scale = colour_scale(data, cmap)
    panels = {
        f"Data: {data.shape[0]:,} samples \xd7 {data.shape[1]:,} features": data[np.ix_(*orders)],
        "Estimate: {} \xd7 {} clusters".format(*fit.n_clusters): solution.blocks[np.ix_(*labels)],
    }
    for column, (title, values) in enumerate(panels.items(), 1):
        top, axes = figure.add_subplot(grid[0, column]), figure.add_subplot(grid[1, column])
        _draw_bars(top, 1, labels[1], strips[1], titles[1] if column == 2 else [])
        top.yaxis.tick_right()
        top.set_title(title, size=10)
        image = draw_matrix(axes, values, *scale)
        for axis, rule in enumerate((axes.axhline, axes.axvline)):
            for edge in np.flatnonzero(np.diff(labels[axis])) if fit.n_clusters[axis] <= 25 else ():
                rule(edge + 0.5, color="white", linewidth=0.5)
        if named[1]:
            axes.set_xticks(
                range(len(texts[1])),
                [texts[1][j] for j in orders[1]],
                rotation=90,
                size=6,
                **LITERAL,
            )
        if stretched:
            axes.set_xlabel("features, in widths that follow their abundance", size=8)
        axes.tick_params(length=0)
    if named[0]:
        axes.yaxis.tick_right()
        axes.set_yticks(range(len(texts[0])), [texts[0][i] for i in orders[0]], size=6, **LITERAL)
    bar = figure.colorbar(image, ax=axes, shrink=0.6, aspect=25, pad=0.02)
    bar.set_label("proportion" if fit.compositional else "value", size=8)
    bar.ax.tick_params(labelsize=7)
    if legends:
        _legends(figure, legends)
    return figure
