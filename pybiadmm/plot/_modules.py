"""The features that matter, split by sample cluster and by module. Lengths are in inches."""

from __future__ import annotations

from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from .._base.typing import Array
from .._display.content import Content
from .._display.names import short, shortened
from .._display.overview import LIMIT, Band, counted
from .._display.strips import Strip
from ._page import BAR, LETTER, Page, draw_groups, draw_key, stretches
from ._style import LITERAL, colour_scale, colours_of, draw_matrix

_GAP, _TREE, _LINE = 0.035, 0.45, 0.125
_NAMED_SAMPLES, _FORKS = 60, 120
_CROWDED = 20  # with more bands, each has a caption of one line
_CAPTION = 52  # letters in a line


def _caption(band: Band, names: dict[int, str], named: bool, crowded: bool) -> list[str]:
    """Return a band's heading, and the lines below it."""
    if band.module is None:
        head = "Most informative"
    else:
        head = "Background" if band.background else f"M{band.module}"
        head += "" if named else f" ({counted(band.size, 'feature')})"
    if crowded and not named:
        return [
            short(f"{head}: {names.get(band.module or 0) or ', '.join(band.leaders[:2])}", _CAPTION)
        ]
    lines = [short(names[band.module], _CAPTION)] if band.module in names else []
    leaders, room = band.leaders, 2 - len(lines)
    rows: list[list[str]] = [[]]
    for name in [] if named else leaders:
        if len(", ".join([*rows[-1], name])) > _CAPTION:
            rows.append([])
        rows[-1].append(name)
    return [head, *lines, *(", ".join(row) for row in rows[:room] if row)]


def _draw_cells(axes: Any, values: Array, groups: Array, colouring: tuple[Any, Any]) -> Any:
    image, runs = draw_matrix(axes, values, *colouring), stretches(groups)
    for start, _ in runs[1:] if len(runs) <= 2 * len(set(groups)) else ():
        axes.axvline(start - 0.5, color="white", linewidth=1.8 if groups.max() < 12 else 0.8)
    return image


def by_modules(
    content: Content,
    annotated: list[list[Strip]],
    names: dict[int, str],
    cmap: Any,
    raw: bool,
    tree: bool,
    denoised: bool,
) -> Figure:
    shown, (above, beside), (samples, features) = content.overview, annotated, content.axes
    n, values, unit = len(shown.samples), shown.values, shown.unit
    colouring: tuple[Any, Any] = (
        matplotlib.colormaps.get_cmap(cmap or "RdBu_r").with_extremes(bad="0.72"),
        Normalize(-LIMIT, LIMIT),
    )
    if raw:
        values = content.cells(shown.features, False, denoised)[shown.samples].T
        colouring = colour_scale(values, cmap)
        unit = "denoised " * denoised + ("proportion" if content.outline.compositional else "value")

    captions = [
        _caption(band, names, shown.named, len(shown.bands) > _CROWDED) for band in shown.bands
    ]
    called = shortened(features.labels[j] for j in shown.features) if shown.named else []
    row = 0.14 if shown.named else 5.2 / max(len(values), 130)
    heights = [
        max(row * len(band.features), _LINE * len(caption))
        for band, caption in zip(shown.bands, captions, strict=True)
    ]
    has_names = n <= _NAMED_SAMPLES and content.table.row_names is not None
    ticks = shortened([samples.names[i] for i in shown.samples], 24) if has_names else []
    width, left = float(np.clip(0.11 * n, 2.6, 5.6)), 0.25 + BAR * len(beside)
    captions_at = left + width + 0.08 + LETTER * 1.1 * max(map(len, called), default=-1) + 0.08
    letters = max(
        len(line)
        for line in [
            *(x for caption in captions for x in caption),
            *(short(s.title, 24) for s in above),
        ]
    )
    key_at = captions_at + LETTER * 1.12 * letters + 0.2
    groups_at = 0.62 + _TREE * tree
    top = groups_at + 0.22 + BAR * len(above) + _GAP
    bottom = top + sum(heights) + _GAP * len(heights)
    height = max(bottom + 0.2 + LETTER * 1.1 * max(map(len, ticks), default=0), top + 2.8)
    page = Page.with_key(key_at, height, top, [*above, *beside], 0.5 + 0.08 * len(shown.title))

    page.text(left, 0.2, shown.title, 9.5, weight="bold")
    page.text(left, 0.4, shown.subtitle, 8, color="0.3")
    if tree and n > 1:
        forks, axes = samples.forks(_FORKS), page.axes(left, groups_at - _TREE, width, _TREE - 0.02)
        strokes = np.stack([forks[:, [0, 0, 1, 1]], forks[:, [2, 4, 4, 3]]], axis=2)
        axes.add_collection(LineCollection(list(strokes), colors="0.3", linewidths=0.5))
        axes.set(xlim=(0, n), ylim=(0, 1.03))
    draw_groups(page.axes(left, groups_at, width, 0.21), shown.groups, shown.weak, width)
    for k, strip in enumerate(above):
        axes = page.axes(left, at := groups_at + 0.23 + BAR * k, width, BAR - 0.02)
        axes.imshow(colours_of(strip)[None, shown.samples], aspect="auto", interpolation="nearest")
        page.text(left + width + 0.06, at + BAR / 2, short(strip.title, 24))

    start, at = 0, top
    for band, caption, depth in zip(shown.bands, captions, heights, strict=True):
        rows, axes = slice(start, start + len(band.features)), page.axes(left, at, width, depth)
        image = _draw_cells(axes, values[rows], shown.groups, colouring)
        axes.yaxis.tick_right()
        axes.set_yticks(range(len(called[rows])), called[rows], size=7, **LITERAL)
        for k, strip in enumerate(beside):
            side = page.axes(left - BAR * (k + 1), at, BAR - 0.02, depth)
            side.imshow(
                colours_of(strip)[band.features, None], aspect="auto", interpolation="nearest"
            )
        if shown.named:
            page.axes(captions_at - 0.06, at + 0.01, 0.02, depth - 0.02).axvspan(0, 1, color="0.6")
        for k, line in enumerate(caption):
            place = at + depth / 2 + _LINE * (k - (len(caption) - 1) / 2)
            page.text(captions_at, place, line, weight="normal" if k else "bold")
        start, at = rows.stop, at + depth + _GAP
    axes.set_xticks(range(len(ticks)), ticks, rotation=90, size=6.5, **LITERAL)

    unit += "; grey is not measured" * bool(np.isnan(values).any())
    draw_key(page, image, unit, [*above, *beside], key_at, top)
    return page.figure
