"""Figures for R: a scene as a few plain shapes, and the parts of a ComplexHeatmap."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._display.colours import MISSING, SHADES, Ramp
from .._display.description import Choices, Description, description_of
from .._display.heatmap_data import heatmap_data
from .._display.strips import Strip
from .._figures import snapshots
from .._figures.by_modules import caption
from .._figures.figure import scene_of
from .._figures.parts import TooSmallError
from .._figures.scene import (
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
    averaged,
)
from .._prepare.ordered_values import on_a_scale, text_of
from .._results.fit import Bicluster
from .._results.path import BiclusterPath

Plain = dict[str, Any]


def _colours(given: Any) -> Any:
    """R sends colours with the names of their levels, or with the limits of a ramp."""
    if given is None or isinstance(given, str):
        return given
    if "limits" in given:
        return Ramp(given["colours"], tuple(given["limits"]))
    return (
        dict(zip(given["levels"], given["colours"], strict=True))
        if "levels" in given
        else given["colours"]
    )


def description(fit: Bicluster, options: dict[str, Any]) -> Description:
    """Names cross apart from their values, since they can be anything."""
    if "labels" in options:
        options["labels"] = dict(zip(*options["labels"], strict=True))
    if "colors" in options:
        titles, colours = options["colors"]
        options["colors"] = dict(zip(titles, map(_colours, colours), strict=True))
    options["cmap"] = _colours(options.get("cmap"))
    return description_of(fit, **options, first=1)


def snapshot_shapes(path: BiclusterPath, options: dict[str, Any], **page: Any) -> Plain:
    options["cmap"] = _colours(options.get("cmap"))
    shown = snapshots.snapshots_of(path, Choices(**options))
    return shapes(shown, **page, lay_out=snapshots.scene_of)


def _plain(shape: Text | Line | Fill) -> Plain:
    fields = (
        shape.box._asdict() | {"colour": shape.colour}
        if isinstance(shape, Fill)
        else shape._asdict()
    )
    return {"shape": type(shape).__name__.lower(), **fields}


def _cells(cells: Cells, scene: Scene) -> Iterator[Plain]:
    box, (rows, columns) = cells.box, cells.values.shape
    if cells.shading:
        shares, palette = (
            cells.shading.shares(averaged(cells.values)),
            [*cells.shading.colours(), MISSING],
        )
        places = np.nan_to_num(np.minimum(shares * SHADES, SHADES - 1), nan=SHADES).astype(int)
    else:
        codes, places = np.unique(cells.values, return_inverse=True)
        palette, places = codes.tolist(), places.reshape(rows, columns)
    yield {"shape": "cells", **box._asdict(), "places": places + 1, "palette": palette}
    for i, name in cells.row_names.items():
        yield _plain(
            Text(box.right + PAD, box.top + (i + 0.5) / rows * box.height, name, scene.font)
        )
    for j, name in cells.column_names.items():
        x = box.left + (j + 0.5) / columns * box.width
        yield _plain(Text(x, box.bottom + PAD, name, scene.font, 1.0, turned=True))


def _chart(chart: Chart) -> Iterator[Plain]:
    box, (first, last, low, high) = chart.box, chart.limits
    for _, times, means, errors, colour in chart.curves:
        x = box.left + (times - first) / (last - first) * box.width
        y, error = (
            box.bottom - (means - low) / (high - low) * box.height,
            errors / (high - low) * box.height,
        )
        outline = {"x": np.append(x, x[::-1]), "y": np.append(y - error, (y + error)[::-1])}
        yield {"shape": "curve", "x": x, "y": y, "outline": outline, "colour": colour}


def _legend(legend: Legend, scene: Scene) -> Iterator[Plain]:
    left, font = legend.left, scene.font
    for column in legend.columns:
        for row, (text, colour) in enumerate(column):
            y = legend.top + (row + 0.5) * scene.line
            yield _plain(Fill(Box(left, y - 0.35 * font, SWATCH * font, 0.7 * font), colour))
            yield _plain(Text(left + (SWATCH + SWATCH_PAD) * font, y, text, font))
        left += (
            scene.longest([text for text, _ in column]) + (SWATCH + SWATCH_PAD + COLUMN_PAD) * font
        )


def shapes(
    shown: Any, device: list[float], latin: bool, lay_out: Callable[..., Scene] = scene_of
) -> Plain:
    """Without a size, the figure fills the device. One that is too small gets a reduced copy."""
    choices = shown.choices
    for zoom in (1, 1.3, 1.7, 2.2, 3, 5, 10):
        size = choices.size or [min(zoom * side, 60) for side in device]
        try:
            scene = lay_out(shown._replace(choices=choices._replace(size=size)), latin)
            break
        except TooSmallError:
            if choices.size or choices.font_size or zoom == 10:
                raise
    plain: list[Plain] = []
    for shape in scene.shapes:
        match shape:
            case Cells():
                plain += _cells(shape, scene)
            case Chart():
                plain += _chart(shape)
            case Legend():
                plain += _legend(shape, scene)
            case _:
                plain.append(_plain(shape))
    return {"size": np.array([scene.width, scene.height]), "shapes": plain}


def _strip(strip: Strip, values: pd.Series) -> Plain:
    numbers, present = on_a_scale(values), values.astype(object).where(values.notna(), None)
    return {
        "title": strip.title,
        "texts": [text for text, _ in strip.key],
        "colours": strip.ramp.stops if strip.ramp else [colour for _, colour in strip.key],
        "values": [None if one is None else text_of(one) for one in present],
        "numbers": numbers,
        "dated": numbers is not None and pd.to_numeric(present, errors="coerce").isna().all(),
        "ramp": bool(strip.ramp),
        "limits": strip.ramp and np.array(strip.ramp.limits, float),
    }


def tables(shown: Description, latin: bool) -> Plain:
    """Return `heatmap_data`, and what else ComplexHeatmap needs to draw the same figure."""
    data, samples, features = heatmap_data(shown), shown.samples, shown.features
    scene = Scene(0, 0, shown.choices.font_size or 7, latin)
    annotations = [
        [
            _strip(strip, values.iloc[places])
            for strip, (_, values) in zip(side, frame.items(), strict=True)
        ]
        for side, frame, places in zip(
            shown.strips, shown.annotations, (samples, features), strict=True
        )
    ]
    shading, room = shown.shading(data.values.to_numpy()), 16 * scene.font
    return {
        "values": data.values.to_numpy(),
        "samples": samples + 1,
        "features": features + 1,
        **{
            name: list(map(str, getattr(data, name)))
            for name in ("feature_groups", "sample_groups", "feature_labels")
        },
        "split": None if data.split is None else list(data.split),
        "annotations": annotations,
        "unit": data.unit,
        "shading": shading._replace(stops=shading.colours())._asdict(),
        "ticks": shading.ticks(),
        "missing": MISSING,
        "named": shown.named,
        "rearranged": shown.rearranged,
        "title": scene.spelt(shown.headings(shown.content.overview.title, "")[0]),
        "names": scene.names(list(data.feature_labels), room),
        "captions": {
            "groups": list(map(shown.band_name, shown.bands)),
            "texts": [
                "\n".join(map(scene.spelt, caption(scene, shown, band, room, 2)))
                for band in shown.bands
            ],
        },
    }
