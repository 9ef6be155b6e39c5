"""A page of shapes. Lengths are in points, from the top left, and text is never shrunk."""

from __future__ import annotations

import unicodedata
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base.typing import Array
from .._display.colours import Shading
from .._display.names import cut_to, distinct_within

INK, QUIET = "#000000", "#4d4d4d"
MARGIN, PAD = 4.0, 2.5
_HINTED = 1.09  # letters that are fitted to whole pixels can be this much wider


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height


class Text(NamedTuple):
    x: float
    y: float
    text: str
    size: float
    align: float = 0.0  # the share of the text that lies before its place
    bold: bool = False
    colour: str = INK
    turned: bool = False  # it then reads upwards


class Fill(NamedTuple):
    box: Box
    colour: str


class Line(NamedTuple):
    x: Array  # with NaN between its parts
    y: Array
    colour: str = QUIET
    width: float = 0.5


class Cells(NamedTuple):
    box: Box
    values: Array  # numbers, or colour codes if there is no `shading`
    shading: Shading | None = None
    row_names: dict[int, str] = {}  # noqa: RUF012 (they are only read)
    column_names: dict[int, str] = {}  # noqa: RUF012


class Curve(NamedTuple):
    name: str
    x: Array
    y: Array
    error: Array
    colour: str


class Chart(NamedTuple):
    box: Box
    limits: tuple[float, float, float, float]  # left, right, bottom and top, in the data's units
    curves: list[Curve]


class Legend(NamedTuple):
    """Swatches with their texts, which fill one column after another."""

    left: float
    top: float
    columns: list[list[tuple[str, str]]]


Shape = Text | Fill | Line | Cells | Chart | Legend
SWATCH, SWATCH_PAD, COLUMN_PAD = 1.0, 0.4, 1.0  # of a legend, in font sizes


@cache
def _font(bold: bool) -> Any:
    """It is matplotlib's own, which is wider than the Helvetica and Arial of R's devices."""
    from PIL import ImageFont

    name = Path("fonts", "ttf", "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf")
    spec = find_spec("matplotlib")  # importing it would take longer than a small fit
    file = Path((spec and spec.origin) or "").with_name("mpl-data") / name
    if not file.exists():  # some systems keep its data elsewhere
        import matplotlib

        file = Path(matplotlib.get_data_path()) / name
    return ImageFont.truetype(str(file), 200)


@cache
def _advance(letter: str, bold: bool) -> float:
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return _font(bold).getlength("_" if letter == "-" else letter) / 200  # pdf() sets a minus sign


def _in_latin(letter: str) -> str:
    if ord(letter) < 256:
        return letter
    words = unicodedata.name(letter, "").split()
    if words[:1] == ["GREEK"] and "LETTER" in words[:-1]:
        return words[words.index("LETTER") + 1].lower()
    plain = unicodedata.normalize("NFKD", letter).encode("latin-1", "ignore").decode("latin-1")
    if unicodedata.category(letter) == "Pd" or letter == "\u2212":
        return "-"
    return plain or f"<U+{ord(letter):04X}>"


class Scene:
    """With `latin`, letters outside Latin-1 are spelt out, for devices that lack them."""

    def __init__(self, width: float, height: float, font: float, latin: bool = False) -> None:
        self.width, self.height, self.font, self.latin = width, height, font, latin
        self.line = 1.3 * font
        self.shapes: list[Shape] = []

    def spelt(self, text: str) -> str:
        text = " ".join(
            "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in text).split()
        )
        return "".join(map(_in_latin, unicodedata.normalize("NFC", text))) if self.latin else text

    def length(self, text: str, bold: bool = False, size: float | None = None) -> float:
        letters = sum(_advance(letter, bold) for letter in self.spelt(text))
        return letters * _HINTED * (size or self.font) + 1

    def longest(self, texts: list[str], bold: bool = False) -> float:
        return max((self.length(text, bold) for text in texts), default=0.0)

    def cut(self, text: str, room: float, bold: bool = False) -> str:
        """Return as much of a text as fits, by whole words, or nothing."""
        part = cut_to(text, lambda part: self.length(part, bold) <= room)
        return part if self.length(part, bold) <= room else ""

    def names(self, names: list[str], room: float, bold: bool = False) -> list[str]:
        """Shorten names and keep them different. One that cannot be made to fit is left out."""
        parts = distinct_within(names, lambda part: self.length(part, bold) <= room)
        return [self.spelt(part) if self.length(part, bold) <= room else "" for part in parts]

    def wrapped(
        self, text: str, room: float, bold: bool = False, size: float | None = None
    ) -> list[str]:
        lines = [""]
        for word in text.split():
            if self.length(longer := f"{lines[-1]} {word}", bold, size) <= room:
                lines[-1] = longer.strip()
            else:
                lines.append(self.cut(word, room * self.font / (size or self.font), bold))
        return list(filter(None, lines))

    def text(self, x: float, y: float, text: str, size: float | None = None, **style: Any) -> None:
        if text:
            self.shapes.append(Text(x, y, self.spelt(text), size or self.font, **style))

    def add(self, *shapes: Shape) -> None:
        self.shapes += shapes

    def rule(self, x: list[float], y: list[float], colour: str = QUIET, width: float = 0.5) -> None:
        self.add(Line(np.array(x), np.array(y), colour, width))


def averaged(values: Array) -> Array:
    """Average the cells where there are more of them than pixels, or they would show as speckle."""
    for axis, size in enumerate(values.shape):
        if size > 800:
            starts, seen = np.arange(600, dtype=np.int64) * size // 600, ~np.isnan(values)
            counts = np.add.reduceat(seen, starts, axis, dtype=float)
            sums = np.add.reduceat(np.nan_to_num(values), starts, axis)
            values = sums / np.where(counts, counts, np.nan)
    return values
