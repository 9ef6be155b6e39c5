"""What the figures share: the page's size, headings, the bar of clusters, trees and the key."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.messages import warn
from .._base.typing import Array
from .._display.colours import BLANK, GREYS, Shading
from .._display.description import Choices
from .._display.strips import Strip
from .scene import (
    COLUMN_PAD,
    MARGIN,
    PAD,
    QUIET,
    SWATCH,
    SWATCH_PAD,
    Box,
    Cells,
    Fill,
    Legend,
    Line,
    Scene,
)

_NARROW = 5.0  # inches; a narrower figure has 6-point text by default, and a wider one 7


class TooSmallError(ValueError):
    def __init__(self, scene: Scene) -> None:
        super().__init__(
            f"A figure of {scene.width / 72:.2g} x {scene.height / 72:.2g} inches has no room for "
            f"its cells beside {scene.font:g}-point text. Raise size, or draw fewer annotations."
        )


def blank_scene(choices: Choices, latin: bool) -> Scene:
    """A side that the caller left open is 0, for the figure to set."""
    if choices.size is not None and np.shape(choices.size) != (2,):
        raise ValueError(f"size must be a width and a height in inches, not {choices.size!r}.")
    width, height = (
        0.0 if side is None else checks.number(side, "size", positive=True)
        for side in (choices.size if choices.size is not None else (None, None))
    )
    if max(width, height) > 60:
        raise ValueError(f"size is in inches, so {choices.size!r} is too large. 89 mm is 3.5.")
    usual = 6.0 if 0 < width < _NARROW else 7.0
    font = usual if choices.font_size is None else choices.font_size
    return Scene(72 * width, 72 * height, checks.number(font, "font_size", positive=True), latin)


def draw_headings(scene: Scene, title: str, subtitle: str) -> float:
    """Return the place below them."""
    top, room = MARGIN, scene.width - 2 * MARGIN
    for text, size, bold in ((title, scene.font + 1, True), (subtitle, scene.font, False)):
        for line in scene.wrapped(text, room, bold, size):
            colour = {} if bold else {"colour": QUIET}
            scene.text(MARGIN, top + 0.65 * size, line, size, bold=bold, **colour)
            top += 1.3 * size
    return top + PAD * bool(title)


def stretches(groups: Array) -> list[tuple[int, int]]:
    edges = [0, *(np.flatnonzero(np.diff(groups)) + 1).tolist(), len(groups)]
    return list(pairwise(edges))


def thinned(names: list[str], step: float, line: float) -> dict[int, str]:
    """Keep as many names, by their positions, as have a `line` each when cells are `step` apart."""
    kept, last = {}, -np.inf
    for k, name in enumerate(names):
        inside = len(names) == 1 or min(k + 0.5, len(names) - k - 0.5) * step >= 0.49 * line
        if name and inside and (k - last) * step >= 0.999 * line:
            kept[k], last = name, k
    return kept


def all_or_none(names: list[str], length: float, line: float) -> list[str]:
    """Return the names if each has a `line` of the `length`, since a few stray ones mislead."""
    return names if all(names) and len(names) * line <= length + 0.01 else []


def warn_of_unnamed(unnamed: int, what: str, roomy: Scene) -> None:
    width, height = (math.ceil(side / 7.2 - 1e-6) / 10 for side in (roomy.width, roomy.height))
    warn(
        f"This size has no room for the names of {unnamed:,} {what}. A size of ({width:g}, "
        f"{height:g}) inches would do, with {roomy.font:g}-point text."
    )


def spread(centres: Array, widths: Array, low: float, high: float) -> Array:
    """Move labels as little as possible, so that none overlaps and all lie within the limits."""
    from scipy.optimize import nnls

    packed = np.cumsum(widths) - widths / 2
    steps = nnls(np.tri(len(centres)), centres - packed - low, maxiter=100 * len(centres))[0]
    return packed + np.minimum(low + np.cumsum(steps), high - widths.sum())


class GroupBar(NamedTuple):
    """Grey bars with the groups' names. A name that is too long for its bar stands outside."""

    spans: list[tuple[float, float]]  # along the bar, from its start
    inside: list[str]
    outside: list[tuple[int, float, str]]  # the group, its label's place, and its name
    across: bool  # whether those are turned across the bar
    depth: float  # that they take

    @classmethod
    def of(
        cls, scene: Scene, groups: Array, names: list[str], length: float, counts: bool = False
    ) -> GroupBar:
        runs, each = stretches(groups), length / len(groups)
        spans, inside, left = [(a * each, b * each) for a, b in runs], [], {}
        for k, (start, end) in enumerate(runs):
            name = names[groups[start]]
            forms = [f"{name} (n = {end - start:,})"] * counts + [name]
            room = (end - start) * each
            inside.append(next((one for one in forms if scene.length(one, True) <= room), ""))
            if not inside[-1] and len(runs) <= len(names):
                left[k] = scene.cut(name, 14 * scene.font) or scene.cut(name, length)
        widths = {k: scene.length(name) + PAD for k, name in left.items()}
        if across := sum(widths.values()) > length:
            largest = sorted(left, key=lambda k: runs[k][0] - runs[k][1])
            widths = dict.fromkeys(sorted(largest[: int(length / scene.line)]), scene.line)
        if not widths:
            return cls(spans, inside, [], False, 0.0)
        centres = np.array([np.mean(spans[k]) for k in widths])
        places = spread(centres, np.array(list(widths.values())), 0, length)
        outside = [(k, place, left[k]) for k, place in zip(widths, places, strict=True)]
        depth = scene.longest([left[k] for k in widths]) if across else scene.line
        return cls(spans, inside, outside, across, depth + 2 * PAD)

    def draw(self, scene: Scene, box: Box, down: bool = False, pale: bool = False) -> None:
        """Labels outside go above the bar or, if it runs `down` the page, to its left."""

        def at(along: float, away: float) -> tuple[float, float]:
            return (
                (box.left + away, box.top + along) if down else (box.left + along, box.top + away)
            )

        thick = box.width if down else box.height
        for k, ((start, end), name) in enumerate(zip(self.spans, self.inside, strict=True)):
            sides = (thick, end - start) if down else (end - start, thick)
            colour = ("#e0e0e0", "#c8c8c8")[k % 2] if pale else GREYS[k % 2]
            scene.add(Fill(Box(*at(start, 0), *sides), colour))
            style: dict[str, Any] = {
                "align": 0.5,
                "bold": True,
                "turned": down,
                "colour": QUIET if pale else BLANK,
            }
            scene.text(*at((start + end) / 2, thick / 2), name, **style)
        for k, place, name in self.outside:
            x, y = zip(at(sum(self.spans[k]) / 2, 0), at(place, 0.5 - 2 * PAD), strict=True)
            scene.rule(list(x), list(y), width=0.4)
            away = -2 * PAD - (0 if self.across else scene.line / 2)
            align = float(down) if self.across else 0.5
            scene.text(*at(place, away), name, align=align, turned=self.across != down)


def draw_tree(scene: Scene, box: Box, forks: Array, count: int, down: bool = False) -> None:
    """The leaves are at the bottom of the box or, if they run `down` the page, at its right."""
    gaps = np.full((len(forks), 1), np.nan)
    along = np.hstack([forks[:, [0, 0, 1, 1]] / count, gaps]).ravel()
    away = 1 - np.hstack([forks[:, [2, 4, 4, 3]], gaps]).ravel()
    x, y = (away, along) if down else (along, away)
    scene.add(Line(box.left + x * box.width, box.top + y * box.height))


def strip_cells(strip: Strip, places: Array, box: Box, down: bool = False) -> Cells:
    colours = np.array(strip.cells)[places[:: len(places) // 4000 + 1]]
    return Cells(box, colours[:, None] if down else colours[None])


def _columns(scene: Scene, key: list[tuple[str, str]], room: float, most: int) -> list[list[Any]]:
    """Arrange a key in as few rows as fit, and in `most` at most."""
    names = scene.names([text for text, _ in key], room - (SWATCH + SWATCH_PAD) * scene.font)
    entries = [(name, colour) for name, (_, colour) in zip(names, key, strict=True) if name]
    fixed = (SWATCH + SWATCH_PAD + COLUMN_PAD) * scene.font
    for shown in range(min(len(entries), 120), -1, -1):
        listed = entries[:shown] + (
            [(f"and {len(key) - shown} more", BLANK)] if shown < len(key) else []
        )
        lengths = np.array([scene.length(text) + fixed for text, _ in listed])
        for rows in range(1, min(most, len(listed)) + 1):
            parts = np.array_split(np.arange(len(listed)), -(-len(listed) // rows))
            if sum(lengths[part].max() for part in parts) <= room + COLUMN_PAD * scene.font:
                return [[listed[k] for k in part] for part in parts]
    return []


def _draw_ramp(
    scene: Scene, left: float, top: float, shading: Shading, ticks: list[tuple[float, str]]
) -> float:
    """Draw a colour bar with texts below it, at shares of its width. Return its right end."""
    longest = scene.longest([text for _, text in ticks])
    width = min(max(11 * scene.font, 1.4 * len(ticks) * longest), scene.width / 2)
    bar = Box(left, top + 1, width, scene.line - 2)
    scene.add(Cells(bar, np.array([shading.colours()])))
    reached = left - PAD
    for share, text in ticks:
        length = scene.length(text)
        start = float(
            np.clip(left + share * width - length / 2, left, max(bar.right - length, left))
        )
        if start >= reached + 1:
            scene.rule([left + share * width] * 2, [bar.bottom, bar.bottom + 1.5])
            scene.text(start + length / 2, top + 1.55 * scene.line, text, align=0.5)
            reached = start + length
    return bar.right


class Key(NamedTuple):
    """The colour bar and the annotations' legends, for the foot of the page."""

    shading: Shading | None
    unit: str
    strips: list[Strip]
    second: tuple[Shading, str] | None = None  # of a panel that has a colour scale of its own

    def _draw(self, scene: Scene, top: float, most: int) -> float:
        right = scene.width - MARGIN
        for shading, unit in filter(None, [self[:2], self.second]):
            left = MARGIN
            if shading:
                shares = shading.shares(values := shading.ticks())
                percent = shading.log and "proportion" in unit
                texts = [f"{100 * x:g}%" if percent else f"{x:g}" for x in values]
                ticks = list(zip(shares.tolist(), texts, strict=True))
                left = _draw_ramp(scene, MARGIN, top, shading, ticks) + 2 * PAD
            lines = scene.wrapped(unit, right - left)
            for k, line in enumerate(lines):
                scene.text(left, top + (k + 0.5) * scene.line, line)
            top += max(len(lines), 2.1 * bool(shading)) * scene.line + PAD * bool(shading or unit)
        titles = scene.names([strip.title for strip in self.strips], scene.width / 3, True)
        left = MARGIN + scene.longest(titles, True) + PAD
        for title, strip in zip(titles, self.strips, strict=True):
            scene.text(MARGIN, top + scene.line / 2, title, bold=True)
            if strip.ramp:
                ends = [(0.0, strip.key[0][0]), (1.0, strip.key[1][0])]
                end = _draw_ramp(scene, left, top, Shading(strip.ramp.stops, 0, 1), ends) + 2 * PAD
                if missing := strip.missing_entry():
                    scene.add(
                        Legend(end, top, _columns(scene, missing, right - end, 1) or [missing])
                    )
                top += 2.1 * scene.line + PAD
                continue
            columns = _columns(scene, strip.key + strip.missing_entry(), right - left, most)
            scene.add(*([Legend(left, top, columns)] if columns else []))
            top += max(map(len, columns), default=1) * scene.line + PAD
        return top

    def height(self, scene: Scene, most: int = 12) -> float:
        return self._draw(Scene(scene.width, 0, scene.font, scene.latin), 0, most) + MARGIN

    def draw(self, scene: Scene) -> float:
        """Take up to a third of the page, and return the place above the key."""
        most = next((k for k in (12, 8, 5, 3, 2) if self.height(scene, k) < scene.height / 3), 1)
        self._draw(scene, top := scene.height - self.height(scene, most), most)
        return top - 2 * PAD
