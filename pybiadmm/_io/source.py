"""What every reader shares: options, size limits, the bytes of a file, and the result."""

from __future__ import annotations

import importlib
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from .._base import memory
from .._prepare.chunks import Passes, loaded
from .._prepare.stored import OnDisk, checked

MAX_BYTES = 1_000_000_000
MAX_CELLS = 100_000_000
MAX_LINE = 1 << 25
Info = dict[str, list[Any]]  # annotations of one axis, by title


@dataclass
class Options:
    """The caller's choices, and what readers have to say about what they did."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    row_names: bool | None = None
    skip_rows: int = 0
    sheet: str | None = None
    rank: str | None = None
    label: str | None = None
    layer: str | None = None
    samples: str | None = None
    keep: list[Any] = field(default_factory=list)  # the patterns that have matched nothing yet
    drop: list[Any] = field(default_factory=list)
    na_values: list[str] = field(default_factory=list)
    layers: list[str] = field(default_factory=list)  # those that the file has
    dropped: set[str] = field(default_factory=set)  # the names that `drop` has matched
    kept: set[str] = field(default_factory=set)  # the names that `keep` has matched
    sums_later: bool = False  # whether a rank that the file does not stack is left to the fit
    known_samples: set[str] = field(default_factory=set)  # names that the metadata hold
    known_features: set[str] = field(default_factory=set)  # those of a fit to predict from
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Line(NamedTuple):
    number: int  # in the file, from 1
    cells: list[str]


class Sheet(NamedTuple):
    """A table as it lies in the file."""

    kind: str
    values: Any  # an array, or a sparse matrix
    rows: list[str] | None
    columns: list[str] | None
    features_in_rows: bool
    info: tuple[Info, Info] = ({}, {})  # of the rows, and of the columns
    reason: str = "as the format has it"
    guessed: bool = False
    turned_at_first: bool | None = None  # by version 1.0, if that may differ

    def taking(self, axis: int, kept: Any, values: Any = None) -> Sheet:
        """Return the sheet with only these positions on one axis, whose `values` may be known."""
        names, info = [self.rows, self.columns], list(self.info)
        info[axis] = {title: [cells[i] for i in kept] for title, cells in info[axis].items()}
        names[axis] = (axis_names := names[axis]) and [axis_names[i] for i in kept]
        if values is None and axis and isinstance(self.values, OnDisk):
            values = self.values.taking(kept)
        elif values is None:
            values = loaded(Passes(self.values))
            values = values[:, kept] if axis else values[kept]
        return self._replace(
            values=values, rows=names[0], columns=names[1], info=(info[0], info[1])
        )


def option(name: str) -> str:
    """Name an option as both Python and the command line spell it."""
    return f"{name} (--{name.replace('_', '-')})"


def some(names: Sequence[Any]) -> str:
    shown = ", ".join(repr(str(name)[:40]) for name in names[:5])
    return shown + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def library(name: str, extra: str) -> Any:
    """Import an optional library, or say how to get it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ValueError(
            f"this format needs the extra {extra!r}. In biADMM's folder, run "
            f"pip install '.[{extra}]', or else pip install {name.partition('.')[0]}."
        ) from None


@contextmanager
def blaming(path: Path | str) -> Iterator[None]:
    """Put the file's name before whatever a reader objects to."""
    try:
        yield
    except MemoryError:
        raise ValueError(f"Cannot read {path}: it needs more memory than is free.") from None
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {' '.join(str(error).splitlines())}") from None


@contextmanager
def parsing(kind: str, checked: bool = False) -> Iterator[None]:
    """Turn whatever a library raises into one refusal. Our own pass through.

    Only a failure to get at the bytes proves damage, or any failure in a format that is `checked`.
    """
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in compiled code is no Exception
        if isinstance(error, ValueError) and re.match(
            r"(its?|this|line|cell|several) ", str(error)
        ):
            raise
        broken = isinstance(error, EOFError | SyntaxError | zlib.error | zipfile.BadZipFile)
        broken |= isinstance(error, KeyError) and "in the archive" in str(error)
        if broken or (checked and not isinstance(error, NotImplementedError)):
            raise ValueError(f"its {kind} data are damaged or cut short. Copy it again.") from None
        said = "".join(filter(str.isprintable, str(error)[:120])) or type(error).__name__
        raise ValueError(
            f"its {kind} data were not understood ({said}). If another program opens it, export "
            "the table from there as CSV."
        ) from None


def chosen_part(names: list[str], what: str, options: Options) -> str:
    """Return the one table of a container, or that which `sheet` names."""
    if len(names) == 1:
        return names[0]
    wanted, options.sheet = options.sheet, None
    matches = [n for n in names if wanted in (None, n)]
    matches = matches or [n for n in names if f"/{wanted}/" in f"/{n}/"]
    if len(matches) != 1:
        listed = ", ".join(map(repr, names[:20])) + (" and more" if len(names) > 20 else "")
        start = (
            f"it has no one {wanted!r} among its {what}" if wanted else f"it holds several {what}"
        )
        raise ValueError(f"{start}: {listed}. Choose one with {option('sheet')}.")
    return matches[0]


def check_bytes(size: float) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"it holds more than the limit of {MAX_BYTES / 1e9:g} GB, uncompressed. {memory.FEWER}"
        )


def check_cells(count: int, each: float = 100.0, remedy: str = memory.FEWER) -> None:
    """Refuse so many cells, at `each` bytes, as are beyond the limit or this machine."""
    if count > MAX_CELLS:
        raise ValueError(f"it has {count:,} cells, above the limit of {MAX_CELLS:,}. {remedy}")
    if not memory.fits(each * count):
        raise ValueError(f"its {count:,} cells need more memory than is free. {remedy}")


def check_sides(n: int, p: int) -> None:
    """Even an empty sparse matrix takes memory for each row."""
    if max(n, p) > MAX_CELLS // 10:
        raise ValueError(f"it declares {n:,} x {p:,} cells, too many to hold.")


def check_sparse(matrix: Any) -> None:
    with parsing("sparse", True):
        checked(matrix)


def check_lines(data: bytes) -> None:
    for start in range(0, len(data) - MAX_LINE + 1, MAX_LINE):
        if all(data.find(end, start, start + MAX_LINE) < 0 for end in (b"\n", b"\r")):
            raise ValueError(f"it has a line of over {MAX_LINE >> 20} MB, so it is no table.")


def head_of(path: Path) -> bytes:
    """A pipe can be read only once, so it is not looked into."""
    if not path.is_file():
        return b""
    with path.open("rb") as stream:
        return stream.read(4096)
