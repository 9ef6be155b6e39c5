"""The strongest local biclusters, each as a small heat map. Lengths are in inches."""

from __future__ import annotations

from typing import Any

import matplotlib
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from .._display.bicluster_pictures import DEPTH, DRAWN, Picture, headings, pictures
from .._display.content import Content
from .._display.names import short
from .._display.overview import LIMIT
from .._display.strips import Strip
from ._page import BAR, Page, draw_groups, draw_key
from ._style import LITERAL, colours_of, draw_matrix

_ROW, _WIDTH, _NAMES = 0.115, 3.2, 1.35


def _draw(page: Page, left: float, top: float, one: Picture, strips: list[Strip], cmap: Any) -> Any:
    page.text(left, top + 0.1, one.title, 8, weight="bold")
    draw_groups(page.axes(left, top + 0.22, _WIDTH, 0.17), one.clusters, False, _WIDTH, False)
    for k, strip in enumerate(strips):
        axes = page.axes(left, at := top + 0.41 + BAR * k, _WIDTH, BAR - 0.02)
        axes.imshow(colours_of(strip)[None, one.samples], aspect="auto", interpolation="nearest")
        page.text(left + _WIDTH + 0.04, at + BAR / 2, short(strip.title, 24))
    axes = page.axes(left, top + 0.43 + BAR * len(strips), _WIDTH, _ROW * len(one.labels))
    image = draw_matrix(axes, one.values, cmap, Normalize(-LIMIT, LIMIT))
    box = (-0.5, -0.5), one.size, len(one.labels)
    axes.add_patch(Rectangle(*box, fill=False, linewidth=1.2, clip_on=False))
    axes.yaxis.tick_right()
    axes.set_yticks(range(len(one.labels)), one.labels, size=6.5, **LITERAL)
    return image


def strongest(content: Content, strips: list[Strip], cmap: Any) -> Figure:
    shown, (title, subtitle) = pictures(content, DRAWN, DEPTH), headings(content)
    across, depth = min(len(shown), 2) or 1, 0.6 + BAR * len(strips) + _ROW * DEPTH
    key_at = 0.25 + across * (_WIDTH + _NAMES)
    page = Page.with_key(key_at, max(0.65 + depth * -(-len(shown) // across), 3.4), 0.6, strips)
    page.text(0.25, 0.2, title, 9.5, weight="bold")
    page.text(0.25, 0.4, subtitle, 8, color="0.3")
    cmap = matplotlib.colormaps.get_cmap(cmap or "RdBu_r").with_extremes(bad="0.72")
    for k, one in enumerate(shown):
        left, top = 0.25 + k % across * (_WIDTH + _NAMES), 0.6 + k // across * depth
        image = _draw(page, left, top, one, strips, cmap)
    if shown:
        draw_key(page, image, content.overview.unit, strips, key_at, 0.6)
    return page.figure
