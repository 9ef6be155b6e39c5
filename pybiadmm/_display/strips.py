"""Annotations as strips of colour.

An annotation's colours follow from its own levels, so they are the same in every figure. Only
where two annotations of one figure would share a colour does the later one take others.
"""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.typing import Array
from .._prepare.ordered_values import codes_in, levels_of, natural, on_a_scale, text_of
from .colours import MISSING, PALETTE, RAMPS, Ramp, blended, code_of

_SWATCHES = 10  # up to so many different numbers are listed one by one


class Strip(NamedTuple):
    title: str
    cells: list[str]  # a colour for each entry
    key: list[tuple[str, str]]  # texts and their colours
    ramp: Ramp | None = None  # if the key has only the two ends of this

    def missing_entry(self) -> list[tuple[str, str]]:
        """Return what a legend needs beside the key."""
        return [("missing", MISSING)] if MISSING in self.cells else []


def _hashed(texts: list[str]) -> int:
    return zlib.crc32("\n".join(texts).encode(errors="replace"))


def _categorical(texts: list[str], taken: set[str]) -> dict[str, str]:
    texts = sorted(texts, key=natural)
    first = _hashed(texts) % len(PALETTE)
    turned = sorted(PALETTE[first:] + PALETTE[:first], key=taken.__contains__)
    return {text: turned[k % len(turned)] for k, text in enumerate(texts)}


def _free_ramp(texts: list[str], taken: set[str]) -> Ramp:
    first = _hashed(texts) % len(RAMPS)
    return Ramp(min(RAMPS[first:] + RAMPS[:first], key=lambda stops: stops[0] in taken))


def _continuous(title: str, numbers: Array, ends: list[Any], ramp: Ramp) -> Strip:
    low, high = ramp.limits or (np.nanmin(numbers), np.nanmax(numbers))
    shades = np.array([*blended(ramp.stops, np.linspace(0, 1, 64)), MISSING])
    places = np.rint(63 * np.clip((numbers - low) / (high - low or 1.0), 0, 1))
    texts = [
        f"{end:.4g}" if isinstance(end, float) else text_of(end) for end in ramp.limits or ends
    ]
    key = list(zip(texts, (ramp.stops[0], ramp.stops[-1]), strict=True))
    return Strip(
        title,
        shades[np.nan_to_num(places, nan=64).astype(int)].tolist(),
        key,
        Ramp(ramp.stops, (float(low), float(high))),
    )


def _strip(title: str, values: pd.Series, given: Any, taken: set[str]) -> Strip:
    """`given` has the caller's colours for it, and `taken` those of earlier strips."""
    levels, numbers = levels_of(values), on_a_scale(values)
    texts, by_level = list(map(text_of, levels)), {}
    if isinstance(given, Mapping) and (numbers is None or set(map(text_of, given)) <= set(texts)):
        by_level, given = {text_of(level): code_of(code) for level, code in given.items()}, None
        if by_level and not set(by_level) & set(texts):
            raise ValueError(f"colors names none of the levels of {title!r}, such as {texts[:3]}.")
    if numbers is not None:
        ramp = _free_ramp(texts[:_SWATCHES], taken) if given is None else Ramp.of(given)
        taken.add(ramp.stops[0])
        if ramp.limits or (len(levels) > _SWATCHES and not by_level):
            return _continuous(title, numbers, [levels[0], levels[-1]], ramp)
        colours = dict(zip(texts, blended(ramp.stops, np.linspace(0, 1, len(texts))), strict=True))
    elif given is None:
        colours = _categorical(texts, taken)
    else:
        stops = Ramp.of(given).stops
        if isinstance(given, list | tuple) and len(stops) < len(texts):
            raise ValueError(f"colors has {len(stops)} for the {len(texts)} levels of {title!r}.")
        if not isinstance(given, list | tuple):
            stops = blended(stops, np.linspace(0, 1, len(texts)))
        colours = dict(zip(texts, stops, strict=False))
    key = [(text, by_level.get(text, colours[text])) for text in texts]
    taken.update(colour for _, colour in key)
    cells = np.array([*(colour for _, colour in key), MISSING])[codes_in(values, levels)]
    return Strip(title, cells.tolist(), key)


def title_of(name: Any) -> str:
    return str(name or "annotation")


def _by_title(colors: Any, columns: list[tuple[str, pd.Series]]) -> dict[str, Any]:
    """A level that is named without its annotation has that colour wherever it occurs."""
    if colors is None:
        return {}
    if not isinstance(colors, Mapping):
        raise ValueError("colors must be a dict from annotations to their colours.")
    given = {text_of(name): value for name, value in colors.items()}
    loose = {name: value for name, value in given.items() if isinstance(value, str)}
    for title, values in columns if loose else ():
        if own := {name: loose[name] for name in map(text_of, levels_of(values)) if name in loose}:
            given.setdefault(title, own)
    return given


def strips(frames: list[pd.DataFrame], colors: Any = None) -> list[list[Strip]]:
    """Return the strips of each frame's columns."""
    sides = [[(title_of(name), values) for name, values in frame.items()] for frame in frames]
    given, taken = _by_title(colors, [pair for side in sides for pair in side]), set[str]()
    return [[_strip(*pair, given.get(pair[0]), taken) for pair in side] for side in sides]


def worth_drawing(known: pd.DataFrame) -> list[Any]:
    """Return the titles of up to four annotations that sort the samples into a few groups."""
    levels = known.nunique()
    useful = levels.between(2, 12) | (levels.between(2, len(PALETTE)) & (levels <= len(known) / 3))
    return list(levels.index[useful])[:4]
