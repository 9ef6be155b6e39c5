"""Check the nodes of an HDF5 file before its library follows them, and read them."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from ..._base import memory
from ..source import MAX_BYTES, Info
from ..text.grid import as_text

_MOST_COMPRESSION = 2000  # gzip cannot do better, so more is space that was only declared
_PIECE = 1 << 24
_DAMAGED = "its HDF5 data are damaged. Copy it again."


def _check_type(kind: Any) -> None:
    """A type of varying length is a sequence or text. At any other, the HDF5 library crashes."""
    code = kind.encode()
    if code[2] & 15 == 9 and code[3] & 15 > 1:
        raise ValueError(_DAMAGED)


def check_nodes(file: Any, size: int) -> None:
    import h5py

    def check(name: str, node: Any) -> None:
        for key in node.attrs:
            _check_type(node.attrs.get_id(key).get_type())
        if isinstance(node, h5py.Dataset):
            _check_type(node.id.get_type())
            if node.external or node.is_virtual:
                raise ValueError(f"its dataset {name!r} lies in other files, which are not read.")
            if (
                declared := (node.size or 0) * node.dtype.itemsize
            ) > _MOST_COMPRESSION * size + 1e6:
                raise ValueError(
                    f"its dataset {name!r} declares {declared / 1e6:,.0f} MB, far more than the "
                    "file holds. It is damaged, or was never filled."
                )

    file.visititems(check)


def _heaps(stream: BinaryIO) -> Iterator[int]:
    start = stream.seek(0)
    while len(piece := stream.read(_PIECE + 4)) > 4:
        yield from [start + heap.start() for heap in re.finditer(rb"GCOL\x01", piece)]
        start = stream.seek(start + _PIECE)


def check_heaps(stream: BinaryIO, size: int) -> None:
    """Walk the heaps that hold text. At a damaged size, the HDF5 library would loop for ever."""
    for start in _heaps(stream):
        stream.seek(start + 8)
        if not 32 <= (end := int.from_bytes(stream.read(8), "little") - 16) + 16 <= size - start:
            continue
        heap, place = stream.read(min(end, MAX_BYTES)), 0
        while place + 16 <= len(heap):
            index, length = struct.unpack_from("<H6xQ", heap, place)
            step = 16 + -(-length // 8) * 8 if index else length
            if step < 16 or place + step > end:
                raise ValueError(_DAMAGED)
            place += step


def held(dataset: Any) -> Any:
    """Read a dataset whole. Only what is read counts against the memory."""
    if not memory.fits(3.0 * dataset.size * dataset.dtype.itemsize):
        raise ValueError(f"its dataset {dataset.name!r} needs more memory than is free.")
    return dataset[()]


def texts(dataset: Any) -> list[str]:
    """Return a dataset's entries as text; a row of several, such as a lineage, is joined."""
    return [
        "; ".join(filter(None, map(as_text, cell))) if np.ndim(cell) else as_text(cell)
        for cell in np.atleast_1d(held(dataset))
    ]


def info(group: Any, size: int, skipped: str = "") -> Info:
    """Return the datasets that have a word, a number or a lineage for each of `size` entries."""
    return {
        name: texts(own)
        for name, own in (group or {}).items()
        if name != skipped
        and (getattr(own, "shape", None) or ())[:1] == (size,)
        and own.dtype.kind in ("OSU" if own.ndim > 1 else "OSUbiuf")
    }


def matrix(group: Any, form: Any, shape: tuple[int, int]) -> Any:
    return form(tuple(held(group[name]) for name in ("data", "indices", "indptr")), shape)
