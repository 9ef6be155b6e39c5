"""What the figures share: fonts, the order of rows, colour scales, and labels that stay text."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from functools import cache
from typing import Any

import matplotlib
from matplotlib import colors, font_manager, ft2font, pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text

from .._base.messages import warn
from .._base.typing import Array
from .._display.colours import MISSING, Shading
from .scene import averaged

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
MOST_NAMES = 80


def colouring(shading: Shading) -> tuple[colors.Colormap, colors.Normalize]:
    cmap = colors.ListedColormap(shading.colours()).with_extremes(bad=MISSING)
    if shading.log:
        return cmap, colors.LogNorm(shading.low, shading.high, clip=True)
    return cmap, colors.Normalize(shading.low, shading.high)


def draw_matrix(axes: Any, values: Array, cmap: Any, norm: Any) -> Any:
    extent = -0.5, values.shape[1] - 0.5, values.shape[0] - 0.5, -0.5
    axes.set(xticks=[], yticks=[])
    return axes.imshow(
        averaged(values),
        cmap=cmap,
        norm=norm,
        aspect="auto",
        interpolation="nearest",
        extent=extent,
    )


class _TextFigure(Figure):
    def savefig(self, fname: Any, *args: Any, **options: Any) -> None:
        settings: dict[Any, Any] = {"svg.fonttype": "none", "savefig.facecolor": "auto"}
        # PdfPages embeds its fonts when it closes, which is after these settings have ended.
        if not hasattr(fname, "infodict"):
            kind = 42 if self._has_only_truetype() else 3
            settings |= {"pdf.fonttype": kind, "ps.fonttype": kind}
        with matplotlib.rc_context(settings):
            super().savefig(fname, *args, **options)

    def _has_only_truetype(self) -> bool:
        """Type 42, whose text can be edited, cannot hold an OpenType font's outlines."""
        fonts = {text.get_fontproperties() for text in self.findobj(Text) if text.get_text()}
        return all(_is_truetype(font, family) for font in fonts for family in font.get_family())


def _is_truetype(font: font_manager.FontProperties, family: str) -> bool:
    (one := font.copy()).set_family(family)
    with open(font_manager.findfont(one), "rb") as file:
        return file.read(4) in (b"\0\1\0\0", b"true")


@contextlib.contextmanager
def plain_style() -> Iterator[None]:
    """Draw on white, without a grid, whatever the style. Only the caller's fonts are kept."""
    drawing = "axes figure text grid xtick ytick legend patch lines image".split()
    defaults = matplotlib.rcParamsDefault.items()
    with matplotlib.rc_context({k: v for k, v in defaults if k.partition(".")[0] in drawing}):
        yield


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
