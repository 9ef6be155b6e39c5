"""Annotations as strips of colour.

Only annotations have categorical colours, and no two share one while the palette lasts. Clusters
are grey, and are told apart by a letter and a number: C for samples, and M for modules.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._findings.compare import as_numbers

# None is a grey, or near the heat map's deep red and blue.
_CODES = """
    1b9e77 e69f00 9467bd 56b4e9 e7298a a6d854 8c564b f0e442 00696b fb9a99 5e3c99 b2852d 66c2a5
    ff6f00 cab2d6 33691e f781bf 17becf 808000 7b1f5c fdbf6f 4daf4a c51bda d2b48c 00e5a0 b35806
    8da0cb 3e2723 ccebc5 ff00a6
"""
PALETTE = [f"#{code}" for code in _CODES.split()]
GREYS = "#3d3d3d", "#858585"
_RAMPS = (
    ("#f0f9e8", "#00592d"),
    ("#f5f0fa", "#4a1486"),
    ("#fff7e0", "#8c4a00"),
    ("#e8fbfb", "#005f66"),
)
BLANK = "#ffffff"


class Strip(NamedTuple):
    title: str
    cells: list[str]  # a colour for each entry
    key: list[tuple[str, str]]  # texts and their colours


def _mixed(ramp: tuple[str, str], share: float) -> str:
    low, high = (np.array(list(bytes.fromhex(code[1:]))) for code in ramp)
    return "#" + bytes(np.rint(low + (high - low) * share).astype(np.uint8)).hex()


def _levels(values: pd.Series) -> list[Any]:
    present = values.dropna().unique()
    if isinstance(present, pd.Categorical) and present.ordered:
        return list(present.sort_values())
    numbers = pd.to_numeric(pd.Series(list(present), dtype=object), errors="coerce")
    keys = numbers if numbers.notna().all() else list(map(str, present))
    return [present[i] for i in np.argsort(np.asarray(keys), kind="stable")]


def _text(level: Any) -> str:
    return f"{level:g}" if isinstance(level, float) else str(level)


def strips(frames: list[pd.DataFrame]) -> list[list[Strip]]:
    """Return the strips of each frame's columns."""
    by_frame: list[list[Strip]] = []
    used = ramps = 0
    for frame in frames:
        by_frame.append([])
        for title, values in frame.items():
            numbers = as_numbers(values)
            if (
                numbers is not None
                and numbers.nunique() > 8
                and np.isfinite(numbers.dropna()).all()
            ):
                ramp, ramps = _RAMPS[ramps % len(_RAMPS)], ramps + 1
                low = numbers.min()
                high = numbers.max()
                shades = [_mixed(ramp, k / 31) for k in range(32)]
                cells = [
                    shades[int(31 * x)] if x == x else BLANK for x in (numbers - low) / (high - low)
                ]
                key = [(f"{low:.4g}", ramp[0]), (f"{high:.4g}", ramp[1])]
            else:
                levels = _levels(values)
                colours = {
                    level: PALETTE[(used + k) % len(PALETTE)] for k, level in enumerate(levels)
                }
                cells, used = [colours.get(cell, BLANK) for cell in values], used + len(levels)
                key = [(_text(level), colours[level]) for level in levels[: len(PALETTE)]]
                key += [(f"and {len(levels) - len(key)} more", BLANK)] * (len(levels) > len(key))
            by_frame[-1].append(Strip(str(title or "annotation"), cells, key))
    return by_frame


def worth_drawing(known: pd.DataFrame) -> list[Any]:
    """Return the titles of up to four annotations that sort the samples into a few groups."""
    levels = known.nunique()
    useful = levels.between(2, 12) | (levels.between(2, len(PALETTE)) & (levels <= len(known) / 3))
    return list(levels.index[useful])[:4]
