"""The whole table beside its checkerboard, with the samples down the page, as in the paper."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._base.labels import block_means
from .._base.typing import Array
from .._display.colours import BLANK, Shading
from .._display.description import Description
from .._display.overview import counted
from .parts import (
    GroupBar,
    Key,
    TooSmallError,
    all_or_none,
    draw_headings,
    draw_tree,
    spread,
    stretches,
    strip_cells,
)
from .scene import MARGIN, PAD, Box, Cells, Scene

_FORKS, _NOTABLE, _MOST_NAMES = 300, 24, 80


def _by_abundance(proportions: Array) -> Array:
    """Return the places to draw, or thousands of rare taxa would crowd the abundant ones out."""
    widths = np.cumsum(np.nanmean(proportions, axis=1) ** 0.7)
    return np.searchsorted(widths, (np.arange(800) + 0.5) / 800 * widths[-1])


def _checkerboard(shown: Description, features: Array) -> tuple[str, Array]:
    """Return what the second panel is, and its (features, samples) cells."""
    if shown.choices.denoised:
        return "Denoised", shown.cells(features, True)
    if joint := shown.content.joint:
        return "Convex estimate", joint.cells(features, shown.scale)[shown.samples].T
    rows, columns = (side.clusters for side in shown.content.axes)
    if shown.scale == "raw":
        name, blocks = "Estimate", shown.content.solution.blocks
    else:
        cells = shown.cells(np.arange(len(columns)), False)
        name, blocks = "Block means", block_means(cells.T, rows[shown.samples], columns)
    return name, blocks[np.ix_(rows[shown.samples], columns[features])].T


def _narrower(shown: Description, shading: Shading, estimate: Array) -> Shading | None:
    """Return colours for a joint fit's z-scores, which lack the data's noise and would be pale."""
    choices = shown.choices
    if shown.content.joint is None or shown.scale != "features" or choices.denoised:
        return None
    limit = 1.2 * float(np.quantile(np.abs(estimate), 0.99))
    if not 1e-6 < limit < 0.8 * shading.high or shading.low != -shading.high:
        return None
    return shading._replace(low=-limit, high=limit)


def _notable(shown: Description, count: int) -> Array:
    """Return the features to name when not all fit: the best of each module, and then the next.

    The best taxa are the most abundant, and the best of other features the most central.
    """
    content, features = shown.content, shown.features
    modules, merits = content.modules.labels[features], content.modules.membership[features]
    if compositional := content.outline.compositional:
        merits = np.nanmean(content.table.values[:, features], axis=0)
    turns = pd.Series(-merits).groupby(modules).rank(method="first").to_numpy(copy=True)
    if compositional:
        turns[np.argsort(-merits, kind="stable")[: count // 3 + 1]] = 0
    elif not (background := content.modules.background[modules]).all():
        features, modules, merits, turns = (
            part[~background] for part in (features, modules, merits, turns)
        )
    weights = merits if compositional else np.bincount(modules)[modules]
    return features[np.lexsort((-weights, turns))[:count]]


def _point_out(scene: Scene, box: Box, marks: list[tuple[float, str]]) -> None:
    """Write names below the cells, with a line from each to its share of the width."""
    centres = np.array([box.left + share * box.width for share, _ in marks])
    places = spread(centres, np.full(len(marks), scene.line), box.left, box.right)
    for centre, place, (_, name) in zip(centres, places, marks, strict=True):
        scene.rule([centre, place], [box.bottom, box.bottom + 3 * PAD], width=0.4)
        scene.text(place, box.bottom + 3 * PAD, name, align=1.0, turned=True)


def _titles(shown: Description, second: str, stretched: bool) -> dict[str, str]:
    outline, (n, p) = shown.content.outline, shown.content.table.shape
    counts = counted(outline.partition.counts[0], "cluster")
    counts += f" \xd7 {counted(int((~outline.background).sum()), 'module')}"
    drawn = len(shown.features)
    some = f"{drawn:,} of {p:,}" if drawn < p else f"{p:,}"
    background = outline.background[outline.partition.columns[shown.features]].any()
    return {
        "data": f"Data: {n:,} samples \xd7 {some} features"
        + (", widths by abundance" if stretched else ""),
        "estimate": f"{second}: {counts} and background" if background else f"{second}: {counts}",
    }


def lay_out(scene: Scene, shown: Description) -> None:
    content, (beside, above), choices = shown.content, shown.strips, shown.choices
    (samples, columns), table, n = content.axes, content.table, len(shown.samples)
    data = shown.cells(features := shown.features, False)
    key = Key(shading := shown.shading(data), shown.unit(data), [*beside, *above])
    places, p = np.arange(len(features)), len(features)
    if stretched := content.outline.compositional and shown.scale == "raw" and p > 2 * _MOST_NAMES:
        places = _by_abundance(data)
        data, features = data[places], features[places]
    second, estimate = _checkerboard(shown, features)
    if narrower := _narrower(shown, shading, estimate):
        key = key._replace(
            unit=f"data: {key.unit}", second=(narrower, "estimate, in the same unit")
        )
    count, line = len(choices.panels), scene.line
    names = [
        [side.labels[k] for k in order]
        if table[1 + axis] is not None and size <= _MOST_NAMES
        else []
        for axis, (side, order, size) in enumerate(
            [(samples, shown.samples, n), (columns, features, p)]
        )
    ]
    names[0] = scene.names(names[0], scene.width / 5 or 18 * scene.font)
    tallest = scene.height / 6 or 16 * scene.font
    names[1] = scene.names(names[1], tallest)
    has_trees = (
        choices.dendrograms and not shown.rearranged,
        choices.dendrograms and choices.modules is None and p == table.shape[1],
    )
    tree = min(0.07 * (scene.width or 500), 0.07 * (scene.height or 500), 36)
    if scene.height:
        names[0] = all_or_none(names[0], scene.height - (len(above) + 8) * line - tree, line)
    marked = not names[1] and table.column_names is not None
    if not scene.width:
        scene.width = count * max(260, len(names[1]) * line + 2 * PAD) + 2 * tree
        scene.width += scene.longest(names[0]) + (len(beside) + 4) * line
    if not scene.height:
        scene.height = max(280, len(names[0]) * line) + tree + (len(above) + 12) * line
        scene.height += key.height(scene) + max(scene.longest(names[1]), tallest * marked)

    top = draw_headings(scene, *shown.headings("", ""))
    groups = samples.clusters if shown.split is None else shown.split.cat.codes.to_numpy()
    called = shown.cluster_names if shown.split is None else list(shown.split.cat.categories)
    groups, barred = groups[shown.samples], shown.split is not None or not shown.rearranged
    labelled = GroupBar.of(scene, groups, called, scene.height / 3).depth * barred
    start = MARGIN + tree * has_trees[0] + labelled
    left = start + (line + 3) * barred + line * len(beside)
    width = (scene.width - MARGIN - PAD - scene.longest(names[0]) - left) / count - PAD
    if width < 3 * line:
        raise TooSmallError(scene)
    if names[1] and not all_or_none(names[1], width, line):
        names[1], marked = [], True
    titles = _titles(shown, second, stretched)
    headings = [
        scene.wrapped(titles[one], width, True) * (choices.title is True) for one in choices.panels
    ]
    modules = columns.clusters[features]
    bar = GroupBar.of(scene, modules, shown.module_names, width)
    notable = _notable(shown, min(_NOTABLE, int(width / line))) if marked else np.zeros(0, int)
    notable = notable[np.isin(notable, features)]
    shares = [(np.flatnonzero(features == j).mean() + 0.5) / len(features) for j in notable]
    texts = scene.names([columns.labels[j] for j in notable], tallest)
    marks = sorted(mark for mark in zip(shares, texts, strict=True) if mark[1])
    tree_top = top + line * max(map(len, headings)) + 1
    bar_top = tree_top + tree * has_trees[1] + bar.depth
    cells_top = bar_top + line * (1 + len(above)) + 3
    below = scene.longest([*names[1], *texts]) + 3 * PAD * bool(marks)
    if (height := key.draw(scene) - below - cells_top) < 3 * line:
        raise TooSmallError(scene)

    if has_trees[0] and n > 1:
        draw_tree(scene, Box(MARGIN, cells_top, tree - 1, height), samples.forks(_FORKS), n, True)
    if barred:
        side = GroupBar.of(scene, groups, called, height)
        side = side if side.depth <= labelled + 0.01 else side._replace(outside=[])
        side.draw(scene, Box(start, cells_top, line + 2, height), True, shown.split is not None)
    for k, strip in enumerate(beside):
        box = Box(left - line * (len(beside) - k), cells_top, line - 1, height)
        scene.add(strip_cells(strip, shown.samples, box, True))
    for k, (panel, heading) in enumerate(zip(choices.panels, headings, strict=True)):
        box = Box(left + k * (width + 2 * PAD), cells_top, width, height)
        for row, text in enumerate(heading):
            scene.text(box.left + width / 2, top + (row + 0.5) * line, text, align=0.5, bold=True)
        if has_trees[1] and p > 1:
            forks, edges = columns.forks(_FORKS), np.arange(p + 1)
            forks[:, :2] = np.interp(forks[:, :2], edges, np.searchsorted(places, edges))
            draw_tree(scene, Box(box.left, tree_top, width, tree - 1), forks, len(places))
        bar.draw(scene, Box(box.left, bar_top, width, line + 2))
        for row, strip in enumerate(above):
            at = bar_top + 3 + line * (row + 1)
            scene.add(strip_cells(strip, features, Box(box.left, at, width, line - 1)))
        rows = dict(enumerate(all_or_none(names[0], height, line))) if k == count - 1 else {}
        values, colours = (data, shading) if panel == "data" else (estimate, narrower or shading)
        scene.add(Cells(box, values.T, colours, rows, dict(enumerate(names[1]))))
        for edge, _ in runs[1:] if len(runs := stretches(groups)) < 30 and barred else ():
            scene.rule([box.left, box.right], [box.top + edge / n * height] * 2, BLANK)
        for edge, _ in runs[1:] if len(runs := stretches(modules)) < 30 else ():
            scene.rule([box.left + edge / len(modules) * width] * 2, [box.top, box.bottom], BLANK)
        if marks:
            _point_out(scene, box, marks)
