"""Paint the command's figures. The second process does so, and needs neither Numba nor pandas."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable
from typing import Any

from .._figures.scene import Box, Cells, Scene


def load_plotting() -> None:
    import matplotlib

    matplotlib.use("Agg")


def files_of(figure: Any, name: str, kinds: Iterable[str]) -> dict[str, Any]:
    from matplotlib import pyplot

    files, dpi = {}, 150 if figure.get_figwidth() > 5 else 300
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the figure has said so already
        for kind in kinds:
            figure.savefig(stream := io.BytesIO(), format=kind, dpi=dpi)
            files[f"{name}.{kind}"] = stream.getvalue()
    pyplot.close(figure)
    return files


def heatmap(scene: Scene, kinds: list[str]) -> dict[str, Any]:
    load_plotting()
    from .._figures.painting import painted

    return files_of(painted(scene), "heatmap", ["png", *kinds])


def warm_up() -> None:
    """Load the library and its fonts, by painting next to nothing."""
    import numpy as np

    (blank := Scene(72, 72, 7)).text(0, 9, "C0")
    blank.add(Cells(Box(0, 0, 9, 9), np.array([["#ffffff"]]), None, {0: "a"}))
    heatmap(blank, [])
