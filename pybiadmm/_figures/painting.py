"""Paint a scene with matplotlib."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.transforms import Affine2D

from .scene import (
    COLUMN_PAD,
    PAD,
    SWATCH,
    SWATCH_PAD,
    Box,
    Cells,
    Chart,
    Fill,
    Legend,
    Line,
    Scene,
    Text,
)
from .style import LITERAL, colouring, draw_matrix, new_figure, plain_style, with_fonts

_ALIGN = {0.0: "left", 0.5: "center", 1.0: "right"}


def _axes(figure: Figure, scene: Scene, box: Box) -> Any:
    place = np.array([box.left, scene.height - box.bottom, box.width, box.height])
    axes = figure.add_axes(tuple(place / ([scene.width, scene.height] * 2)))
    axes.set(xticks=[], yticks=[], frame_on=False)
    return axes


def _cells(axes: Any, cells: Cells, size: float) -> None:
    if cells.shading:
        draw_matrix(axes, cells.values, *colouring(cells.shading))
    else:
        codes, places = np.unique(cells.values, return_inverse=True)
        pixels = to_rgba_array(list(codes))[places.reshape(cells.values.shape)]
        axes.imshow(pixels, aspect="auto", interpolation="nearest")
    if rows := cells.row_names:
        axes.yaxis.tick_right()
        axes.set_yticks(list(rows), list(rows.values()), size=size, va="center", **LITERAL)
    if columns := cells.column_names:
        axes.set_xticks(list(columns), list(columns.values()), size=size, rotation=90, **LITERAL)
    if rows or columns:
        axes.tick_params(length=0, pad=PAD)


def _chart(axes: Any, chart: Chart) -> None:
    for name, x, y, error, colour in chart.curves:
        axes.fill_between(x, y - error, y + error, color=colour, alpha=0.2, linewidth=0)
        axes.plot(x, y, "o-", color=colour, linewidth=1.1, markersize=1.8, label=name)
    axes.axis(chart.limits)


def _legend(figure: Figure, legend: Legend, size: float, page: Any) -> None:
    entries = [entry for column in legend.columns for entry in column]
    drawn = figure.legend(
        [Patch(facecolor=colour) for _, colour in entries],
        [" "] * len(entries),  # the texts come after, or a leading underscore would hide them
        loc="upper left",
        bbox_to_anchor=(legend.left, legend.top + 0.15 * size),
        bbox_transform=page,
        ncols=len(legend.columns),
        fontsize=size,
        frameon=False,
        borderpad=0,
        borderaxespad=0,
        labelspacing=0.25,
        handlelength=SWATCH,
        handletextpad=SWATCH_PAD,
        columnspacing=COLUMN_PAD,
    )
    for item, (text, _) in zip(drawn.get_texts(), entries, strict=True):
        item.set(text=text, **LITERAL)


@plain_style()
def painted(scene: Scene) -> Figure:
    figure = new_figure(scene.width / 72, scene.height / 72, "none")
    page = Affine2D().scale(1 / scene.width, -1 / scene.height).translate(0, 1) + figure.transFigure
    for shape in scene.shapes:
        match shape:
            case Text(x, y, text, size, align, bold, colour, turned):
                style: dict[str, Any] = {
                    "size": size,
                    "weight": "bold" if bold else "normal",
                    "color": colour,
                }
                style |= {"ha": _ALIGN[align], "va": "center", "rotation": 90 * turned}
                figure.text(x, y, text, transform=page, rotation_mode="anchor", **style | LITERAL)
            case Fill(box, colour):
                figure.add_artist(Rectangle(box[:2], *box[2:], facecolor=colour, transform=page))
            case Line(x, y, colour, width):
                style = {"color": colour, "linewidth": width, "solid_capstyle": "butt"}
                figure.add_artist(Line2D(x, y, transform=page, **style))
            case Cells():
                _cells(_axes(figure, scene, shape.box), shape, scene.font)
            case Chart():
                _chart(_axes(figure, scene, shape.box), shape)
            case Legend():
                _legend(figure, shape, scene.font, page)
    return with_fonts(figure)
