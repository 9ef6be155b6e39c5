"""What every reader shares: options, size limits, the bytes of a file, and the result."""

from __future__ import annotations

import gzip
import io
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from .. import _memory
from .._typing import Array

MAX_BYTES = 1_000_000_000
MAX_CELLS = 100_000_000


@dataclass
class Options:
    """The caller's choices, and the notes that readers leave about what they did."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    row_names: bool | None = None
    skip_rows: int = 0
    sheet: str | None = None
    rank: str | None = None
    label: str | None = None
    notes: list[str] = field(default_factory=list)


class Line(NamedTuple):
    number: int  # in the file, from 1
    cells: list[str]


class Sheet(NamedTuple):
    """A table as it lies in the file."""

    kind: str
    values: Array
    rows: list[str] | None
    columns: list[str] | None
    features_in_rows: bool | None = None  # None if the format does not say
    corner: str = ""


def option(name: str) -> str:
    """Name an option as both Python and the command line spell it."""
    return f"{name} (--{name.replace('_', '-')})"


def some(names: list[str]) -> str:
    shown = ", ".join(repr(name[:40]) for name in names[:5])
    return shown + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"it holds more than the limit of {MAX_BYTES / 1e9:g} GB, uncompressed. "
            "Keep fewer features or samples."
        )


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise ValueError(
            f"it has {count:,} cells, above the limit of {MAX_CELLS:,}. "
            "Keep fewer features or samples."
        )
    _memory.require(100.0 * count, f"Reading {count:,} cells", "Keep fewer features or samples.")


def contents(path: Path) -> bytes:
    """Return a file's bytes, gunzipped if need be."""
    check_bytes(path.stat().st_size)
    data = path.read_bytes()
    if not data.startswith(b"\x1f\x8b"):
        return data
    stated = int.from_bytes(data[-4:], "little")
    if stated <= 1100 * len(data):  # gzip's greatest ratio; more means that the end is cut off
        check_bytes(stated)
    size, pieces = 0, []
    try:
        with gzip.open(io.BytesIO(data)) as stream:  # its stated size wraps at 4 GB, so count
            while piece := stream.read(1 << 24):
                check_bytes(size := size + len(piece))
                pieces.append(piece)
    except (EOFError, OSError, zlib.error):
        raise ValueError("its gzip data are damaged or cut short. Copy it again.") from None
    return b"".join(pieces)


def archive(data: bytes) -> zipfile.ZipFile:
    opened = zipfile.ZipFile(io.BytesIO(data))
    check_bytes(sum(member.file_size for member in opened.infolist()))
    return opened
