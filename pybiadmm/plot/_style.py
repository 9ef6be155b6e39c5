"""What the figures share: fonts, the order of rows, colour scales, and labels that stay text."""

from __future__ import annotations

import contextlib
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib import colors, font_manager, ft2font, pyplot
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.text import Text

from .._base.messages import warn
from .._base.typing import Array
from .._display.names import short
from .._display.strips import Strip
from .._solvers.problem import Solution

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
MOST_NAMES = 80


def cluster_order(solution: Solution, axis: int) -> Array:
    """Order one axis by cluster, with similar clusters side by side."""
    blocks = solution.blocks.T if axis else solution.blocks
    centred = blocks - blocks.mean(axis=0)
    scores = centred @ centred[np.abs(centred).sum(axis=1).argmax()]
    for _ in range(20):  # power iteration, to the first principal component
        scores = centred @ (centred.T @ (scores / (np.abs(scores).max() or 1.0)))
    return np.argsort(
        np.argsort(np.argsort(-scores, kind="stable"))[solution.labels(axis)], kind="stable"
    )


def colour_scale(values: Array, cmap: Any = None) -> tuple[Any, colors.Normalize]:
    """Choose a scale that outliers do not wash out: diverging, linear, or logarithmic if skewed."""
    seen = values[~np.isnan(values)]
    low, middle, high = np.quantile(seen, [0.005, 0.5, 0.995])
    if low == high:
        low, high = seen.min(), seen.max()
    positive = seen[seen > 0]
    name, norm = "viridis", colors.Normalize(low, high)
    if low < 0 < high and min(-low, high) > max(-low, high) / 10:
        name, norm = "RdBu_r", colors.Normalize(-max(-low, high), max(-low, high))
    elif low >= 0 and high > 0 and middle - low < (high - low) / 12:
        floor = 10 ** np.floor(np.log10(max(np.quantile(positive, 0.1), positive.max() * 1e-6)))
        norm = colors.SymLogNorm(floor, 0.5, vmin=0, vmax=positive.max())
    return matplotlib.colormaps.get_cmap(cmap or name).with_extremes(bad="0.6"), norm


def colours_of(strip: Strip) -> Array:
    codes, places = np.unique(strip.cells, return_inverse=True)
    return colors.to_rgba_array(list(codes))[places]


def add_legend(figure: Any, strips: list[Strip], lines: int = 36, **options: Any) -> Any:
    """List each strip's title and key, in columns of up to `lines`."""
    entries = [entry for one in strips for entry in ((one.title, "none"), *one.key)]
    blank = [" "] * len(entries)  # the texts come after, or a leading underscore would hide them
    handles = [Patch(facecolor=colour) for _, colour in entries]
    columns = -(-len(entries) // lines)
    legend = figure.legend(
        handles, blank, frameon=False, fontsize=7.5, ncols=columns, handlelength=1, **options
    )
    for item, (text, colour) in zip(legend.get_texts(), entries, strict=True):
        item.set(text=short(text, 24), weight="bold" if colour == "none" else "normal", **LITERAL)
    return legend


def draw_matrix(axes: Any, values: Array, cmap: Any, norm: Any) -> Any:
    """Draw cells sharply, or averaged where there are more of them than pixels."""
    shape = values.shape
    for axis, size in enumerate(shape):
        if size > 800:
            starts, seen = np.arange(600) * size // 600, ~np.isnan(values)
            counts = np.add.reduceat(seen, starts, axis, dtype=float)
            values = np.add.reduceat(np.nan_to_num(values), starts, axis) / np.where(
                counts, counts, np.nan
            )
    extent = -0.5, shape[1] - 0.5, shape[0] - 0.5, -0.5
    axes.set(xticks=[], yticks=[])
    return axes.imshow(
        values, cmap=cmap, norm=norm, aspect="auto", interpolation="nearest", extent=extent
    )


class _TextFigure(Figure):
    def savefig(self, *args: Any, **options: Any) -> None:
        with matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*args, **options)


def new_figure(width: float, height: float, layout: str = "constrained") -> Figure:
    size = width, height
    return pyplot.figure(figsize=size, dpi=150, layout=layout, FigureClass=_TextFigure)


@cache
def _characters(path: str) -> frozenset[str]:
    with contextlib.suppress(OSError, RuntimeError):
        return frozenset(map(chr, ft2font.FT2Font(path).get_charmap()))
    return frozenset()


def with_fonts(figure: Figure) -> Figure:
    """Add installed fonts for the characters that the usual one lacks, or warn."""
    texts = figure.findobj(Text)
    usual = _characters(font_manager.findfont(font_manager.FontProperties()))
    lacking, families = {c for text in texts for c in text.get_text()} - usual - {"\n"}, []
    for font in font_manager.fontManager.ttflist:
        regular = font.style == "normal" and font.weight in (400, "normal", "regular")
        if lacking and regular and "Last" not in font.name and lacking & _characters(font.fname):
            lacking -= _characters(font.fname)
            families.append(font.name)
    for text in texts if families else ():
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if lacking:
        warn(
            f"No installed font has the characters {''.join(sorted(lacking))[:10]!r}, so figures "
            "show boxes for them. Install one, such as Noto, and delete matplotlib's font cache."
        )
    return figure
