"""Colours, as codes such as "#1b9e77" that Python, R and a browser all read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.typing import Array

# None is a grey, or near the heat map's deep red and blue. Neighbours differ clearly.
_CODES = """
    1b9e77 e69f00 9467bd 56b4e9 e7298a 86b834 8c564b e0c412 00696b fb8a89 5e3c99 b2852d 66c2a5
    ff6f00 b492c6 33691e f781bf 17becf 808000 7b1f5c fdaf4f 4daf4a c51bda c2a47c 00c590 b35806
    8da0cb 3e2723 9ccb95 ff00a6
"""
PALETTE = [f"#{code}" for code in _CODES.split()]
RAMPS = (
    ["#c2e699", "#41ab5d", "#003f20"],
    ["#d4c9ea", "#8c6bb1", "#3f007d"],
    ["#fedf91", "#e08214", "#5f2f04"],
    ["#b2e8e4", "#35979f", "#00343c"],
    ["#fcc5d8", "#dd3497", "#590042"],
)
DIVERGING = "#053061 #2166ac #4393c3 #92c5de #d1e5f0 #f7f7f7".split()
DIVERGING += "#fddbc7 #f4a582 #d6604d #b2182b #67001f".split()
RISING = "#440154 #472d7b #3b528b #2c728e #21918c #28ae80 #5ec962 #addc30 #fde725".split()
GREYS = "#3d3d3d", "#858585"
BLANK, MISSING = "#ffffff", "#b8b8b8"
SHADES = 255


def code_of(colour: Any) -> str:
    from matplotlib import colors

    if not colors.is_color_like(colour):
        raise ValueError(f"{colour!r} is not a colour. Give a name such as 'red', or '#ff0000'.")
    return colors.to_hex(colour)


def blended(stops: list[str], shares: Array) -> list[str]:
    """Return the colours at these shares of the way along evenly spaced ones."""
    channels = np.array([list(bytes.fromhex(code[1:])) for code in stops]).T
    mixed = [np.interp(shares, np.linspace(0, 1, len(stops)), channel) for channel in channels]
    return ["#" + bytes(pixel).hex() for pixel in np.rint(mixed).astype(np.uint8).T]


class Ramp(NamedTuple):
    """Evenly spaced colours, and the values at their ends if the caller set those."""

    stops: list[str]
    limits: tuple[float, float] | None = None

    @classmethod
    def of(cls, given: Any) -> Ramp:
        """Take a colour map or its name, a list of colours, or a mapping from values to colours."""
        from matplotlib import colormaps, colors

        if isinstance(given, Ramp):
            return given
        if isinstance(given, Mapping):
            values, codes = zip(
                *sorted((float(k), code_of(v)) for k, v in given.items()), strict=True
            )
            even = np.linspace(values[0], values[-1], SHADES)
            shares = np.interp(even, values, np.linspace(0, 1, len(values)))
            return cls(blended(list(codes), shares), (values[0], values[-1]))
        if isinstance(given, str) and given not in colormaps:
            return cls([BLANK, code_of(given)])
        if isinstance(given, str | colors.Colormap):
            given = colormaps.get_cmap(given)(np.linspace(0, 1, SHADES))
        return cls(list(map(code_of, given)))


class Shading(NamedTuple):
    """How the cells of a heat map are coloured."""

    stops: list[str]
    low: float
    high: float
    log: bool = False

    @classmethod
    def suited_to(cls, values: Array) -> Shading:
        """Choose a scale that outliers do not wash out: diverging, linear, or log if skewed."""
        seen = values[~np.isnan(values)]
        seen = seen[:: 2 * (len(seen) // 1_000_000) + 1] if len(seen) else np.zeros(1)
        low, middle, high = map(float, np.quantile(seen, [0.005, 0.5, 0.995]))
        if low == high:
            low, high = float(seen.min()), float(seen.max())
        if min(-low, high) > (reach := max(-low, high)) / 10:
            return cls(DIVERGING, -reach, reach)
        if low >= 0 and middle - low < (high - low) / 12:
            top = float(seen.max())
            # Zeros take the colour of the lower end, so that must lie well below the least amount.
            least = np.clip(np.quantile(seen[seen > 0], 0.01) / 3, top * 1e-6, top / 10)
            return cls(RISING, float(10 ** np.floor(np.log10(least))), top, True)
        return cls(RISING, low, high if high > low else low + 1)

    def in_colours(self, given: Any) -> Shading:
        if given is None:
            return self
        stops, limits = Ramp.of(given)
        return Shading(stops, *limits) if limits else self._replace(stops=stops)

    def colours(self) -> list[str]:
        return blended(self.stops, np.linspace(0, 1, SHADES))

    def shares(self, values: Array) -> Array:
        """Return each value's place on the scale, from 0 to 1."""
        values, ends = np.clip(values, self.low, self.high), np.array([self.low, self.high])
        values, ends = (np.log(values), np.log(ends)) if self.log else (values, ends)
        return (values - ends[0]) / (ends[1] - ends[0])

    def ticks(self) -> Array:
        if not self.log:
            return round_numbers(self.low, self.high)
        powers = np.arange(np.ceil(np.log10(self.low) - 1e-9), np.log10(self.high) + 1e-9)
        return 10.0 ** powers[:: -(-len(powers) // 3) or 1]


def round_numbers(low: float, high: float, most: int = 4) -> Array:
    """Return up to so many round numbers in a range."""
    unit = 10.0 ** np.floor(np.log10((high - low) / most or 1.0))
    for step in unit * np.array([1, 2, 5, 10, 20]):
        if len(numbers := np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step) <= most:
            break
    return numbers + 0.0
