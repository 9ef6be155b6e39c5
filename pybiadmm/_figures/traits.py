"""Modules against traits: a heat map of the effects, with each one's adjusted p-value."""

from __future__ import annotations

import numpy as np

from .._display.colours import BLANK, DIVERGING, Shading
from .._display.description import Description
from .._findings.traits import RISING, UNSIGNED
from .parts import Key, TooSmallError, draw_headings, stretches, thinned
from .scene import INK, MARGIN, PAD, Box, Cells, Scene

_RATIOS = Shading(["#f7f7f7", "#5aae61", "#00441b"], 0, 1)


def lay_out(scene: Scene, shown: Description) -> None:
    table, line = shown.choices.traits, scene.line
    modules, traits = (list(dict.fromkeys(table[name])) for name in ("module", "trait"))
    if shown.choices.modules is not None:
        modules = [band.module for band in shown.bands if band.module in modules]
    if not modules:
        raise ValueError("There is no module, or no trait that can be tested, to draw.")
    effects, p_values = (
        table.pivot(index="module", columns="trait", values=name).loc[modules, traits].to_numpy()
        for name in ("effect", "p_adjusted")
    )
    shading = Shading(DIVERGING, -1, 1).in_colours(shown.choices.cmap)
    rows = [
        ": ".join(filter(None, [shown.module_names[k], shown.set_names.get(k)])) for k in modules
    ]
    rows = scene.names(rows, 0.35 * scene.width or 26 * scene.font)
    contrasts = dict(zip(table.trait, table.contrast, strict=True))
    unsigned = np.array([contrasts[trait] == UNSIGNED for trait in traits])
    columns = [
        str(trait) if contrasts[trait] in (UNSIGNED, RISING) else f"{trait}: {contrasts[trait]}"
        for trait in traits
    ]
    columns = scene.names(columns, scene.height / 3 or 28 * scene.font)
    needed, beside = scene.length("(1e-100)") + PAD, scene.longest(rows) + PAD + 2 * MARGIN
    scene.width = scene.width or max(len(traits) * 1.3 * needed + beside, 260)
    width = (scene.width - beside) / len(traits)
    flat = scene.longest(columns) <= width
    below = line + PAD if flat else scene.longest(columns) + PAD
    key = Key(shading, "correlation. In brackets or as *: adjusted p, where under 0.05", [])
    if unsigned.any():
        key = key._replace(second=(_RATIOS, "correlation ratio among groups, which has no sign"))
    scene.height = scene.height or (2.3 * len(modules) + 3) * line + below + key.height(scene)
    top = draw_headings(scene, *shown.headings("Modules and traits", ""))
    if (height := (key.draw(scene) - below - top) / len(modules)) < 0.5 or width < 1:
        raise TooSmallError(scene)
    box = Box(MARGIN, top, width * len(traits), height * len(modules))
    turned = {} if flat else thinned(columns, width, line)
    for start, end in stretches(unsigned):
        part = Box(MARGIN + start * width, top, (end - start) * width, box.height)
        names = {j - start: name for j, name in turned.items() if start <= j < end}
        beside_it = thinned(rows, height, line) if end == len(traits) else {}
        colours = _RATIOS if unsigned[start] else shading
        scene.add(Cells(part, effects[:, start:end], colours, beside_it, names))
    for j, name in enumerate(columns * flat):
        scene.text(MARGIN + (j + 0.5) * width, box.bottom + PAD + line / 2, name, align=0.5)
    for (i, j), effect in np.ndenumerate(effects):
        sure, p_value = p_values[i, j] < 0.05, f"({max(p_values[i, j], 1e-300):.1g})"
        forms = [
            [f"{effect:.2f}", p_value] if sure else [f"{effect:.2f}"],
            [f"{effect:.2f}*" if sure else f"{effect:.2f}"],
            ["*"] if sure else [],
        ]
        roomy = width >= needed and height >= 2 * line
        fitting = (
            one for one in forms[not roomy :] if scene.longest(one) <= width and height >= line
        )
        for row, text in enumerate(texts := next(fitting, [])):
            y = top + (i + 0.5) * height + (row - (len(texts) - 1) / 2) * line
            colour = BLANK if abs(effect) > 0.6 and shown.choices.cmap is None else INK
            scene.text(MARGIN + (j + 0.5) * width, y, text, align=0.5, colour=colour)
