"""The estimate at several points of a path, in one order and on one colour scale."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base import checks
from .._base.labels import group_means
from .._base.spectrum import leading
from .._base.typing import Array
from .._display.colours import DIVERGING, RISING, Shading
from .._display.content import Path, Snapshot
from .._display.description import RAREST, Choices, features_in
from .._display.strips import Strip, strips
from .._prepare import naming
from .parts import Key, TooSmallError, blank_scene, strip_cells, thinned, warn_of_unnamed
from .scene import MARGIN, PAD, Box, Cells, Scene

_NAMED = 120, 40  # features and samples, up to which the figure grows to name them all
_TALL = 40  # named features, above which a path gets one row of panels
_SIDE = 130.0  # points, the least side of a panel unless the caller sets the size


class Snapshots(NamedTuple):
    """What the figure draws. Each panel's values are (features, samples)."""

    panels: list[Array]
    titles: list[list[str]]
    across: int
    samples: Array  # positions, as drawn
    names: tuple[list[str], list[str]]  # of the samples and the features; empty if too many
    strips: list[Strip]
    key: Key
    choices: Choices


def _spread(count: int, most: int) -> list[int]:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int)).tolist()


def _places(path: Path, tall: bool) -> tuple[list[int], int]:
    """Return the fits to draw, and how many go across. Row gammas rise down a grid."""
    gammas, fused = path.gammas, path.n_clusters.max(axis=1) == 1
    firsts, seconds = (np.unique(column) for column in gammas.T)
    where = {tuple(gamma): index for index, gamma in enumerate(gammas)}
    if len(where) == len(firsts) * len(seconds) and min(len(firsts), len(seconds)) > 1:
        firsts, seconds = (values[_spread(len(values), 6)] for values in (firsts, seconds))
        return [where[a, b] for a in firsts for b in seconds], len(seconds)
    count = len(gammas)
    while count > 12 and fused[count - 2 :].all():  # one panel of a single block is enough
        count -= 1
    shown = _spread(count, 6 if tall else 12)
    return shown, min(len(shown), 6 if tall else 4)


def _order(partitions: list[Array], lines: Array) -> Array:
    """Order by the coarsest clusters, then within them by finer ones, and alike ones together."""
    places = leading(lines - lines.mean(axis=0), 1)[0]
    finest_first = sorted(partitions, key=lambda labels: -len(np.unique(labels)))
    codes = (np.unique(labels, return_inverse=True)[1] for labels in finest_first)
    keys = [key for labels in codes for key in (labels, group_means(places, labels)[labels, 0])]
    return np.lexsort([places[:, 0], *keys])


def _key(first: Snapshot, scale: str, panels: list[Array], data: Array) -> tuple[Shading, str]:
    if scale == "features":  # a penalty shrinks, so most panels are paler than z-scores of data
        limit = float(np.quantile(np.abs(panels[len(panels) // 2]), 0.98))
        limit = float(np.clip(limit, 1.0, 2.5))
        return Shading(DIVERGING, -limit, limit), "estimate, as each feature's z-score"
    if first.compositional:
        usual = Shading(RISING, RAREST, 1.0, True) if scale == "abundance" else None
        return usual or Shading.suited_to(data), "estimated proportion"
    if scale == "abundance":
        return Shading.suited_to(np.concatenate(panels)), "estimate, on the normalised scale"
    return Shading.suited_to(data), "estimated value"


def snapshots_of(path: Path, choices: Choices) -> Snapshots:
    table, first = path._table(), path._snapshot(0)
    scale = choices.scale or ("features" if first.by_pattern else "raw")
    checks.choice(scale, "scale", ("raw", "features", "abundance"))
    features = first.features
    if choices.features is not None:
        features = features_in(table, choices.features, None)
    named = table.column_names is not None or choices.features is not None
    shown, across = _places(path, named and _TALL < len(features) <= _NAMED[0])
    fits = [path._snapshot(index) for index in shown]
    panels = [fit.cells(features, scale) for fit in fits]
    middle = panels[(len(panels) - 1) // 2]
    samples = _order([fit.partition.rows for fit in fits], middle)
    order = _order([fit.partition.columns[features] for fit in fits], middle.T)
    about = naming.chosen(choices.row_annotations, table, 0, "row_annotations")
    (above,) = strips([about], choices.colors)
    shading, unit = _key(first, scale, panels, table.values[:, features])
    sample_labels, feature_labels = table.labels(0), table.labels(1)
    few = table.row_names is not None and len(samples) <= _NAMED[1]
    return Snapshots(
        [panel[np.ix_(samples, order)].T for panel in panels],
        [
            [
                "gamma {:.3g}, {:.3g}".format(*fit.partition.gamma),
                "{:,} \xd7 {:,} clusters".format(*fit.partition.counts),
            ]
            for fit in fits
        ],
        across,
        samples,
        (
            [sample_labels[i] for i in samples] if few else [],
            [feature_labels[j] for j in features[order]] if named else [],
        ),
        above,
        Key(shading.in_colours(choices.cmap), unit, above),
        choices,
    )


def scene_of(shown: Snapshots, latin: bool = False) -> Scene:
    unnamed = _drawn(scene := blank_scene(shown.choices, latin), shown)
    if unnamed and shown.choices.features is not None:
        if not _drawn(roomy := Scene(0, 0, scene.font, latin), shown):
            warn_of_unnamed(unnamed, "chosen features", roomy)
    return scene


def _drawn(scene: Scene, shown: Snapshots) -> int:
    """Draw the features down each panel, and return how many have no room for their names."""
    across = shown.across
    down, line, (p, n) = -(-len(shown.panels) // across), scene.line, shown.panels[0].shape
    below = scene.names(shown.names[0], scene.height / 6 or 14 * scene.font)
    beside = scene.names(shown.names[1], scene.width / 5 or 22 * scene.font)
    right, foot = scene.longest(beside) + PAD, scene.longest(below) + PAD
    head = line * (2 + len(shown.strips)) + 2 * PAD
    if not scene.width:
        scene.width = across * (max(_SIDE, len(below) * line) + 2 * PAD) + right + 2 * MARGIN
    if not scene.height:
        named = len(beside) <= _NAMED[0] or shown.choices.features is not None
        tall = max(_SIDE, len(beside) * line if named else 1.5 * _SIDE)
        scene.height = down * (head + tall + 1) + foot + shown.key.height(scene) + 3 * MARGIN
    width = (scene.width - 2 * MARGIN - right) / across - 2 * PAD
    room = shown.key.draw(scene) - MARGIN
    if (room - foot) / down - head < len(beside) * line or width < len(below) * line:
        below, foot = [], PAD  # samples are named all or none, and the features come first
    height = (room - foot) / down - head
    if min(width, height) < 3 * line:
        raise TooSmallError(scene)
    for index, (values, title) in enumerate(zip(shown.panels, shown.titles, strict=True)):
        row, column = divmod(index, across)
        top = MARGIN + row * (head + height)
        box = Box(MARGIN + column * (width + 2 * PAD), top + head, width, height)
        for k, text in enumerate(title):
            place = box.left + width / 2, top + PAD + (k + 0.5) * line
            scene.text(*place, scene.cut(text, width + PAD), align=0.5)
        for k, strip in enumerate(shown.strips):
            at = box.top - line * (len(shown.strips) - k)
            scene.add(strip_cells(strip, shown.samples, Box(box.left, at, width, line - 1)))
        last = column == across - 1 or index == len(shown.panels) - 1
        rows = thinned(beside, height / p, line) if last else {}
        columns = thinned(below, width / n, line) if row == down - 1 else {}
        scene.add(Cells(box, values, shown.key.shading, rows, columns))
    return p - len(rows)
