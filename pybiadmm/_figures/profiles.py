"""Each module's score along a time course, with a line for each group."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._base.typing import Array
from .._display.colours import GREYS, round_numbers
from .._display.description import Description, steps_of
from .._display.overview import Band
from .._display.strips import Strip, strips
from .._prepare.ordered_values import on_a_scale, text_of
from .by_modules import caption
from .parts import Key, TooSmallError, draw_headings
from .scene import MARGIN, PAD, Box, Chart, Curve, Scene

_TICKS = 30  # with more different times than this, only some have a tick


def _times(order: pd.DataFrame) -> tuple[Array, list[tuple[float, str]]]:
    """Return each sample's place on the axis, and the ticks."""
    numbers = on_a_scale(order.iloc[:, 0]) if order.shape[1] == 1 else None
    places = steps_of(order).astype(float) if numbers is None else numbers
    places = np.where(order.isna().any(axis=1), np.nan, places)
    if np.isnan(places).all():
        raise ValueError("order has no values to draw the profiles along.")
    steps, firsts = np.unique(places[known := ~np.isnan(places)], return_index=True)
    texts = [
        " ".join(map(text_of, row)) for row in order[known].iloc[firsts].astype(object).to_numpy()
    ]
    ticks = list(zip(steps.tolist(), texts, strict=True))
    if len(steps) > _TICKS and order.dtypes.iloc[0].kind in "iuf" and numbers is not None:
        ticks = [(x, f"{x:g}") for x in round_numbers(steps[0], steps[-1], 6)]
    return places, ticks


def _scores(shown: Description, band: Band) -> Array:
    content = shown.content
    if shown.scale == "features":
        return content.modules.scores[:, band.module or 0]
    members = np.flatnonzero(content.modules.labels == band.module)
    cells = shown._replace(samples=np.arange(len(shown.samples))).cells(members, False)
    return np.nansum(cells, axis=0) if content.outline.compositional else np.nanmean(cells, axis=0)


def _groups(shown: Description) -> Strip | None:
    if shown.split is None:
        return None
    own = (strip for strip in shown.strips[0] if strip.title == shown.split.name and not strip.ramp)
    return next(own, None) or strips([shown.split.to_frame()], shown.choices.colors)[0][0]


def _curves(shown: Description, scores: Array, times: Array, groups: Strip | None) -> list[Curve]:
    names = [""] * len(scores) if shown.split is None else shown.split.to_numpy()
    table = pd.Series(scores).groupby([names, times]).agg(["mean", "sem"]).fillna({"sem": 0.0})
    return [
        Curve(
            name, own.index.to_numpy(float), own["mean"].to_numpy(), own["sem"].to_numpy(), colour
        )
        for name, colour in (groups.key if groups else [("", GREYS[0])])
        if name in table.index
        for own in [table.loc[name]]
    ]


def _draw_chart(
    scene: Scene, cell: Box, curves: list[Curve], ticks: list[tuple[float, str]]
) -> None:
    low = min(np.nanmin(one.y - one.error) for one in curves)
    high = max(np.nanmax(one.y + one.error) for one in curves)
    first, last = min(one.x[0] for one in curves), max(one.x[-1] for one in curves)
    dx, dy = 0.04 * (last - first) or 0.5, 0.06 * (high - low) or 0.5
    first, last, low, high = first - dx, last + dx, low - dy, high + dy
    height = cell.height - scene.line - 3 * PAD
    levels = round_numbers(low, high, int(np.clip(height / scene.line / 2, 2, 5)))
    indent = max(scene.longest([f"{y:g}" for y in levels]), scene.length("-0.5")) + PAD
    box = Box(cell.left + indent, cell.top + PAD, cell.width - indent - 2 * PAD, height)
    scene.add(Chart(box, (first, last, low, high), curves))
    scene.rule([box.left, box.left, box.right], [box.top, box.bottom, box.bottom])
    reached = np.inf
    for level in levels:
        y = box.bottom - (level - low) / (high - low) * height
        if box.top + scene.line / 2 - PAD <= y <= reached - scene.line:
            scene.rule([box.left - 1.5, box.left], [y, y])
            scene.text(box.left - PAD, reached := y, f"{level:g}", align=1.0)
    reached = box.left - PAD
    for time, text in ticks:
        x, half = box.left + (time - first) / (last - first) * box.width, scene.length(text) / 2
        if box.left <= x <= box.right and len(ticks) <= _TICKS:
            scene.rule([x, x], [box.bottom, box.bottom + 1.5])
        middle = float(np.clip(x, box.left + half - PAD, cell.right - half))
        if box.left <= x <= box.right and middle - half >= reached - 0.01:
            scene.text(middle, box.bottom + PAD + scene.line / 2, text, align=0.5)
            reached = middle + half + PAD


def lay_out(scene: Scene, shown: Description) -> None:
    if shown.order is None:
        raise ValueError('kind="profiles" needs order, such as the time of each sample.')
    picked = shown.choices.modules is not None
    bands = [
        band for band in shown.bands if band.module is not None and (picked or not band.background)
    ]
    if not picked:  # a single feature's course is no module's
        bands = [band for band in bands if band.size > 1] or bands
    if not bands:
        raise ValueError("This fit has no modules, so there are no profiles to draw.")
    (times, ticks), groups, line = _times(shown.order), _groups(shown), scene.line
    what = "score (mean z-score)" if shown.scale == "features" else f"mean {shown.unit(times[:0])}"
    what = "share of the sample" if "proportion" in what else what
    along = " and ".join(shown.order)
    key = Key(None, "The mean and standard error at each value.", [groups] if groups else [])
    scene.width = scene.width or 165 * min(len(bands), 4 - (len(bands) < 10)) + 60
    across = int(np.clip(scene.width / (19 * scene.font), 1, len(bands)))
    down = -(-len(bands) // across)
    across = -(-len(bands) // down)
    scene.height = scene.height or 14 * line * down + 4 * line + key.height(scene)
    top = draw_headings(scene, *shown.headings(f"Modules along {along}", ""))
    start, bottom = MARGIN + line + PAD, key.draw(scene) - line
    width, height = (scene.width - MARGIN - start) / across, (bottom - top) / down
    upward = scene.cut(f"Module {what}", bottom - top) or scene.cut(what, bottom - top)
    scene.text(MARGIN + line / 2, (top + bottom) / 2, upward, align=0.5, turned=True)
    title = scene.cut(along, scene.width - MARGIN - start)
    scene.text((start + scene.width - MARGIN) / 2, bottom + line / 2, title, align=0.5)
    lines = 2 if height > 8 * line else 1
    if height < (lines + 3) * line:
        raise TooSmallError(scene)
    for k, band in enumerate(bands):
        left, y = start + k % across * width, top + k // across * height
        for row, text in enumerate(caption(scene, shown, band, width - 2 * PAD, lines)):
            scene.text(left, y + (row + 0.5) * line, text, bold=not row)
        cell = Box(left, y + lines * line, width, height - lines * line)
        _draw_chart(scene, cell, _curves(shown, _scores(shown, band), times, groups), ticks)
