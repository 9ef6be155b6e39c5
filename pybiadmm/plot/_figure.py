"""Figures whose text stays text when they are saved, in fonts that have its characters."""

from __future__ import annotations

import contextlib
from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager, ft2font, pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text

from .._base.warnings import warn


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
