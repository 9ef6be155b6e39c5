"""The strongest local biclusters, each as a small heat map."""

from __future__ import annotations

from .._display.bicluster_pictures import DEPTH, DRAWN, headings, pictures
from .._display.description import Description
from .parts import GroupBar, Key, TooSmallError, draw_headings, strip_cells, thinned
from .scene import INK, MARGIN, PAD, Box, Cells, Scene


def lay_out(scene: Scene, shown: Description) -> None:
    content, above, line = shown.content, shown.strips[0], scene.line
    drawn = pictures(content, DRAWN, DEPTH, shown.choices.first)
    shading = shown._replace(scale="features").shading(content.overview.values)
    key = Key(shading, content.overview.unit, above)
    scene.width = scene.width or 330 * (1 + (len(drawn) > 1))
    across = 1 + (len(drawn) > 1 and scene.width > 60 * scene.font)
    down, fixed = -(-len(drawn) // across), (4 + len(above)) * line
    scene.height = scene.height or 5 * line + down * (fixed + DEPTH * line * 1.05) + key.height(
        scene
    )
    top = draw_headings(scene, *shown.headings(*headings(content)))
    if not drawn:
        return
    room = key.draw(scene) - top
    if not (down := min(down, int(room / (fixed + 2 * line)))):
        raise TooSmallError(scene)
    width, height = (scene.width - 2 * MARGIN) / across, room / down
    for k, one in enumerate(drawn[: down * across]):
        left, y = MARGIN + k % across * width, top + k // across * height
        cells = 0.7 * width - 2 * PAD
        for text in scene.wrapped(one.title, width - PAD, True)[:2]:
            scene.text(left, y + line / 2, text, bold=True)
            y += line
        bar = GroupBar.of(scene, one.clusters, shown.cluster_names, cells)._replace(outside=[])
        bar.draw(scene, Box(left, y + 1, cells, line))
        y += line + 2
        for strip in above:
            scene.add(strip_cells(strip, one.samples, Box(left, y, cells, line - 1)))
            scene.text(left + cells + PAD, y + line / 2 - 0.5, scene.cut(strip.title, 0.3 * width))
            y += line
        box = Box(left, y, cells, top + (k // across + 1) * height - y - 2 * PAD)
        names = thinned(scene.names(one.labels, 0.3 * width), box.height / len(one.labels), line)
        scene.add(Cells(box, one.values, shading, names))
        edge = left + one.size / len(one.samples) * cells
        scene.rule([left, edge, edge, left, left], [y, y, box.bottom, box.bottom, y], INK, 1.1)
