"""HDF5 files, told apart by their groups: BIOM 2, AnnData, 10x and GCTX."""

from __future__ import annotations

import io
import re
import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from scipy import sparse

from .._base import memory
from .._prepare.chunks import OnDisk
from .._prepare.containers import anndata_axes
from .._prepare.given import place_of
from .grid import as_text
from .source import MAX_BYTES, Info, Options, Sheet, library, option, parsing, some

_MOST_COMPRESSION = 2000  # gzip cannot do better, so more is space that was only declared
MAGIC, _PIECE = b"\x89HDF", 1 << 24
_DAMAGED = "its HDF5 data are damaged. Copy it again."


def _check_type(kind: Any) -> None:
    """A type of varying length is a sequence or text. At any other, the HDF5 library crashes."""
    code = kind.encode()
    if code[2] & 15 == 9 and code[3] & 15 > 1:
        raise ValueError(_DAMAGED)


def _check_nodes(file: Any, size: int) -> None:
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
                    "file can hold. It is damaged."
                )

    file.visititems(check)


def _heaps(stream: BinaryIO) -> Iterator[int]:
    start = stream.seek(0)
    while len(piece := stream.read(_PIECE + 4)) > 4:
        yield from [start + heap.start() for heap in re.finditer(rb"GCOL\x01", piece)]
        start = stream.seek(start + _PIECE)


def _check_heaps(stream: BinaryIO, size: int) -> None:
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


def _held(dataset: Any) -> Any:
    """Read a dataset whole. Only what is read counts against the memory."""
    if not memory.fits(3.0 * dataset.size * dataset.dtype.itemsize):
        raise ValueError(f"its dataset {dataset.name!r} needs more memory than is free.")
    return dataset[:]


def _texts(dataset: Any) -> list[str]:
    """Return a dataset's entries as text; a row of several, such as a lineage, is joined."""
    return [
        "; ".join(filter(None, map(as_text, cell))) if np.ndim(cell) else as_text(cell)
        for cell in _held(dataset)
    ]


def _info(group: Any, size: int, skipped: str = "") -> Info:
    found = ((name, own) for name, own in (group or {}).items() if name != skipped)
    return {name: _texts(own) for name, own in found if getattr(own, "shape", ())[:1] == (size,)}


def _matrix(group: Any, form: Any, shape: tuple[int, int]) -> Any:
    return form(tuple(_held(group[name]) for name in ("data", "indices", "indptr")), shape)


def _biom(file: Any) -> Sheet:
    axes = file["observation"], file["sample"]
    rows, columns = (_texts(axis["ids"]) for axis in axes)
    info = _info(axes[0].get("metadata"), len(rows)), _info(axes[1].get("metadata"), len(columns))
    values = _matrix(axes[0]["matrix"], sparse.csr_matrix, (len(rows), len(columns)))
    return Sheet("BIOM 2", values, rows, columns, True, info)


def _tenx(group: Any) -> Sheet:
    columns = _texts(group["barcodes"])
    if "features" in group:
        rows = _texts(group["features/id"])
        info = _info(group["features"], len(rows), "id")
    else:
        rows, info = _texts(group["genes"]), {"name": _texts(group["gene_names"])}
    values = _matrix(group, sparse.csc_matrix, (len(rows), len(columns)))
    return Sheet("10x", values, rows, columns, True, (info, {}))


def _gctx(file: Any) -> Sheet:
    axes = file["0/META/ROW"], file["0/META/COL"]
    rows, columns = (_texts(axis["id"]) for axis in axes)
    info = _info(axes[0], len(rows), "id"), _info(axes[1], len(columns), "id")
    return Sheet("GCTX", _held(file["0/DATA/0/matrix"]).T, rows, columns, True, info)


def anndata_sheet(root: Any, options: Options, may_stay: bool) -> Sheet:
    """Read one matrix of an HDF5 file or zarr group. If it `may_stay`, a large one is not held."""
    anndata = library("anndata", "h5ad")
    layers = list(root["layers"].keys()) if "layers" in root else []
    layers, layer = layers + ["raw"] * ("raw/X" in root and "raw" not in layers), options.layer
    if layer not in (*layers, *(None, "X") * ("X" in root)):
        raise ValueError(f"its layers are {some(layers) or 'none'}; see {option('layer')}.")
    place = place_of(layer, layers[: len(root.get("layers", ()))], "X" in root, "raw/X" in root)
    node = root[place]
    cells = node if hasattr(node, "shape") else node["data"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about old versions of the format
        axes = (
            anndata.io.read_elem(root[key])
            for key in ("obs", "raw/var" if place == "raw/X" else "var")
        )
        rows, columns, info = anndata_axes(*axes)
        if may_stay and 8 * cells.size > MAX_BYTES:
            values = OnDisk.of(node)
        elif memory.fits(24.0 * cells.size):
            values = anndata.io.read_elem(node)
        else:
            raise ValueError(f"its {place} needs more memory than is free. Unpack the file first.")
    if layers:
        options.notes.append(f"{place} is read; {option('layer')} may be {some(layers)}")
    return Sheet("AnnData", values, rows, columns, False, info)


def read(source: bytes | Path, options: Options) -> Sheet:
    """A file that is given by its path is never held whole."""
    import h5py

    with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as stream:
        _check_heaps(stream, size := stream.seek(0, io.SEEK_END))
    place = source.absolute() if isinstance(source, Path) else io.BytesIO(source)
    with parsing("HDF5"), h5py.File(place, "r") as file:
        _check_nodes(file, size)
        cells = [
            group
            for group in file.values()
            if isinstance(group, h5py.Group) and "barcodes" in group
        ]
        if "observation" in file:
            return _biom(file)
        if "obs" in file and "var" in file:
            return anndata_sheet(file, options, isinstance(source, Path))
        if "0/DATA" in file:
            return _gctx(file)
        if len(cells) == 1:
            return _tenx(cells[0])
        raise ValueError("it is HDF5, but not one table of BIOM 2, AnnData, 10x or GCTX.")
