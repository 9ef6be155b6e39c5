"""A page that is laid out in inches, with the bar of sample clusters and the key."""

from __future__ import annotations

import textwrap
from itertools import pairwise
from typing import Any

import numpy as np

from .._base.typing import Array
from .._display.strips import GREYS, Strip
from ._style import LITERAL, add_legend, new_figure

BAR = 0.15  # the height of an annotation
LETTER = 0.056  # about the width of one, at 7 points


def _lines(height: float, top: float) -> int:
    return int((height - top - 1.1) / 0.158)


def stretches(groups: Array) -> list[tuple[int, int]]:
    edges = [0, *(np.flatnonzero(np.diff(groups)) + 1).tolist(), len(groups)]
    return list(pairwise(edges))


class Page:
    """Places axes by their distances from the left and the top."""

    def __init__(self, width: float, height: float) -> None:
        self.figure, self.size = new_figure(width, height, "none"), (width, height)

    @classmethod
    def with_key(
        cls, left: float, height: float, top: float, strips: list[Strip], least: float = 0
    ) -> Page:
        """Return a page that has room for `draw_key` at this place."""
        entries = sum(len(strip.key) + 1 for strip in strips)
        return cls(max(left + 1.85 * max(-(-entries // _lines(height, top)), 1), least), height)

    def axes(self, left: float, top: float, width: float, height: float) -> Any:
        (w, h) = self.size
        axes = self.figure.add_axes((left / w, 1 - (top + height) / h, width / w, height / h))
        axes.set(xticks=[], yticks=[], frame_on=False)
        axes.tick_params(length=0, pad=2)
        return axes

    def text(self, left: float, top: float, text: str, size: float = 7, **options: Any) -> None:
        place = left / self.size[0], 1 - top / self.size[1]
        self.figure.text(*place, text, size=size, **{"va": "center", **LITERAL, **options})


def draw_groups(axes: Any, groups: Array, weak: bool, width: float, counted: bool = True) -> None:
    n, edge = len(groups), len(stretches(groups)) < 100
    axes.set(xlim=(0, n), ylim=(0, 1))
    for k, (start, end) in enumerate(stretches(groups)):
        colour, ink = ("0.88", "0.2") if weak else (GREYS[k % 2], "white")
        axes.fill_between([start, end], 0, 1, facecolor=colour, edgecolor="white", linewidth=edge)
        name = "weak split" if weak else f"C{groups[start]}"
        room = (end - start) / n * width
        name += f" (n = {end - start:,})" * (counted and room > 1.1)
        flat = room > LETTER * 1.2 * len(name)
        if flat or (room > 0.06 and not weak):
            style = {"size": 7 if flat else 5, "rotation": 90 * (not flat), "weight": "bold"}
            axes.text((start + end) / 2, 0.46, name, color=ink, ha="center", va="center", **style)


def draw_key(
    page: Page, image: Any, unit: str, strips: list[Strip], left: float, top: float
) -> None:
    axes, (width, height) = page.axes(left + 0.1, top + 0.42, 1.4, 0.11), page.size
    page.figure.colorbar(image, axes, orientation="horizontal").ax.tick_params(
        labelsize=7, length=2
    )
    page.text(left + 0.1, top + 0.37, textwrap.fill(unit, 28), va="bottom")
    if strips:
        corner = left / width, 1 - (top + 0.85) / height
        add_legend(
            page.figure, strips, _lines(height, top), loc="upper left", bbox_to_anchor=corner
        )
