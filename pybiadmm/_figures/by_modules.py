"""The usual heat map: samples across, and a band of leading features for each module."""

from __future__ import annotations

import numpy as np

from .._base.typing import Array
from .._display.colours import BLANK
from .._display.description import Description
from .._display.overview import Band, counted
from .parts import (
    GroupBar,
    Key,
    TooSmallError,
    all_or_none,
    draw_headings,
    draw_tree,
    stretches,
    strip_cells,
    thinned,
    warn_of_unnamed,
)
from .scene import MARGIN, PAD, Box, Cells, Fill, Scene

_NAMED_SAMPLES, _FORKS = 60, 120
_GAP = 2.0  # between bands, and between panels


def caption(scene: Scene, shown: Description, band: Band, room: float, lines: int) -> list[str]:
    """Return a band's name, its gene set, and as many of its leading features as have room."""
    name = shown.band_name(band)
    forms = [f"{name} ({counted(band.size, 'feature')})", f"{name} ({band.size:,})"]
    forms = [] if shown.named or band.module is None else forms
    head = next((form for form in forms if scene.length(form, True) <= room), None)
    rest = [shown.set_names[band.module]] if band.module in shown.set_names else []
    leaders = [] if shown.named else band.leaders
    if lines == 1 and (first := [*rest, *leaders][:1]):
        if said := scene.cut(first[0], room - scene.length(f"{name}: x", True), True):
            return [f"{name}: {said}"]
    rows = [scene.cut(text, room) for text in rest] + [""]
    for leader in dict.fromkeys(filter(None, (scene.cut(one, room) for one in leaders))):
        if scene.length(longer := f"{rows[-1]}, {leader}".removeprefix(", ")) <= room:
            rows[-1] = longer
        else:
            rows.append(leader)
    head = head or scene.cut(name, room, True)
    return [head, *filter(None, rows)][:lines] if head else []


def _heights(scene: Scene, shown: Description, room: float) -> Array:
    """Share the room by the bands' features, but give each the lines of a caption first."""
    counts = np.array([len(band.features) for band in shown.bands], float)
    room -= _GAP * (len(counts) - 1)
    if shown.named and room >= scene.line * counts.sum():
        return room * counts / counts.sum()
    least = min(scene.line * (1 if shown.named else 2), room / len(counts))
    counts -= shown.named * (counts.max() > 1)
    return least + (room - least * len(counts)) * counts / counts.sum()


def _panels(shown: Description, left: float, width: float) -> list[tuple[slice, float, float]]:
    """Return each panel's samples, its left edge and its width."""
    if shown.split is None:
        return [(slice(None), left, width)]
    runs = stretches(shown.split.cat.codes.to_numpy()[shown.samples])
    gap = min(1.5 * _GAP, width / len(runs) / 4)
    each = (width - gap * (len(runs) - 1)) / len(shown.samples)
    return [
        (slice(a, b), left + a * each + k * gap, (b - a) * each) for k, (a, b) in enumerate(runs)
    ]


def _draw_top(scene: Scene, shown: Description, left: float, top: float, width: float) -> float:
    """Draw the dendrogram, the clusters or the panels' names, and the strips."""
    samples, overview, above = shown.content.axes[0], shown.content.overview, shown.strips[0]
    panels, weak = _panels(shown, left, width), overview.weak and not shown.rearranged
    if not shown.rearranged and shown.choices.dendrograms and len(shown.samples) > 1:
        box = Box(left, top, width, min(0.07 * scene.height, 32))
        draw_tree(scene, box, samples.forks(_FORKS), len(shown.samples))
        top = box.bottom + 1
    if shown.split is not None or not shown.rearranged:
        groups, names = overview.groups, ["weak split"] * 2 if weak else shown.cluster_names
        if shown.split is not None:
            groups = shown.split.cat.codes.to_numpy()[shown.samples]
            names = list(shown.split.cat.categories)
        names += names[:1] * (groups.max() + 1 - len(names))
        narrowed = width if shown.split is None else sum(one[2] for one in panels)
        bar = GroupBar.of(scene, groups, names, narrowed, counts=shown.split is None)
        if shown.split is not None:
            bar = bar._replace(spans=[(x - left, x - left + w) for _, x, w in panels])
        bar = bar._replace(outside=[], depth=0.0) if weak else bar
        box = Box(left, top + bar.depth, width, scene.line + 2)
        bar.draw(scene, box, pale=weak or shown.split is not None)
        top = box.bottom + 1
    titles = scene.names(
        [strip.title for strip in above], scene.width - MARGIN - left - width - PAD
    )
    for strip, title in zip(above, titles, strict=True):
        for part, x, w in panels:
            scene.add(strip_cells(strip, shown.samples[part], Box(x, top, w, scene.line - 1)))
        scene.text(left + width + PAD, top + scene.line / 2 - 0.5, title)
        top += scene.line
    return top + 1


def _room_for_names(scene: Scene, shown: Description, labels: list[str]) -> tuple[float, float]:
    """Return the widths of the features' names and of the captions."""
    most = 0.4 * scene.width if scene.width else 28 * scene.font
    share = 0.45 if shown.named and labels else 1.0
    lines = [caption(scene, shown, band, share * most, 3) for band in shown.bands]
    captions = max(
        scene.length(text, not k) for one in [*lines, [""]] for k, text in enumerate(one)
    )
    names = scene.longest(scene.names(labels, most - captions)) + 2 * PAD * bool(labels)
    titles = scene.longest(scene.names([strip.title for strip in shown.strips[0]], most))
    return names, max(captions, titles - names) + 0.5


def lay_out(scene: Scene, shown: Description) -> None:
    """Warn, with a size that would do, if a chosen feature or a module is left without its name."""
    widths = [scene.width, 0.0] if scene.width else [0.0]
    unnamed = _drawn(scene, shown)
    for index, what in enumerate(("chosen features", "modules")):
        if unnamed[index]:
            for width in widths:
                if not any(_drawn(roomy := Scene(width, 0, scene.font, scene.latin), shown)):
                    return warn_of_unnamed(unnamed[index], what, roomy)


def _drawn(scene: Scene, shown: Description) -> list[int]:
    """Draw the figure. Return how many chosen features, and how many modules, have no name."""
    content, (above, beside), n = shown.content, shown.strips, len(shown.samples)
    values = shown.cells(features := shown.features, shown.choices.denoised)
    key = Key(shading := shown.shading(values), shown.unit(values), [*above, *beside])
    labels = [content.axes[1].labels[j] for j in features] if shown.named else []
    has_names = n <= _NAMED_SAMPLES and content.table.row_names is not None
    names_room, caption_room = _room_for_names(scene, shown, labels)
    left, right = MARGIN + scene.line * len(beside), names_room + caption_room + PAD + MARGIN
    if not scene.width:
        usual = n * scene.line + 3 * _GAP * len(_panels(shown, 0, 1)) if has_names else 400
        scene.width = left + max(usual, 240) + right
    width = scene.width - left - right
    ticks = [content.axes[0].names[i] for i in shown.samples] if has_names else []
    ticks = scene.names(ticks, scene.height / 6 or 16 * scene.font)
    ticks = all_or_none(ticks, sum(w for *_, w in _panels(shown, left, width)), scene.line)
    if not scene.height:
        body = len(features) * scene.line * 1.1 if shown.named else min(3 * len(features), 380)
        body = max(body + 2 * len(shown.bands), (2.3 - shown.named) * scene.line * len(shown.bands))
        scene.height = (
            body + (14 + len(above)) * scene.line + scene.longest(ticks) + key.height(scene)
        )
    if width < 3 * scene.line:
        raise TooSmallError(scene)
    top = draw_headings(scene, *shown.headings(content.overview.title, shown.subtitle))
    top = _draw_top(scene, shown, left, top, width)
    room = key.draw(scene) - top
    needed = scene.line * max(len(labels), len(shown.bands)) + _GAP * (len(shown.bands) - 1)
    ticks = ticks if room - scene.longest(ticks) >= needed else []  # the features' names come first
    room -= scene.longest(ticks)
    if room < max(2 * scene.line, (_GAP + 0.5) * len(shown.bands)):
        raise TooSmallError(scene)

    labels, start, free = scene.names(labels, names_room - 2 * PAD + 0.01), 0, top - _GAP
    unnamed, chosen = [0, 0], shown.choices.features is not None
    for band, height in zip(shown.bands, _heights(scene, shown, room), strict=True):
        rows = slice(start, start + len(band.features))
        has_room = height + _GAP >= scene.line
        names = thinned(labels[rows], height / len(band.features), scene.line) if has_room else {}
        unnamed[0] += len(band.features) - len(names) if chosen else 0
        for part, x, w in _panels(shown, left, width):
            below = dict(enumerate(ticks[part])) if band is shown.bands[-1] else {}
            beside_it = names if x + w > left + width - 0.01 else {}
            scene.add(Cells(Box(x, top, w, height), values[rows, part], shading, beside_it, below))
        runs = stretches(content.overview.groups)[1:] if not shown.rearranged else []
        for edge, _ in runs:
            x = left + edge / n * width
            scene.rule([x, x], [top, top + height], BLANK, 1.4 if len(runs) < 12 else 0.6)
        for k, strip in enumerate(beside):
            box = Box(left - scene.line * (k + 1), top, scene.line - 1, height)
            scene.add(strip_cells(strip, band.features, box, True))
        x = left + width + PAD + names_room
        if shown.named:
            scene.add(Fill(Box(x - PAD, top, 1, height), "#999999"))
        count = int(np.clip((height + _GAP) / scene.line, 1, 4))
        lines = caption(scene, shown, band, caption_room, count)
        if lines and (y := top + (height - len(lines) * scene.line) / 2) >= free - 0.01:
            for k, line in enumerate(lines):
                scene.text(x, y + (k + 0.5) * scene.line, line, bold=not k)
            free = y + len(lines) * scene.line
        else:
            unnamed[1] += 1
        start, top = rows.stop, top + height + _GAP
    return unnamed
