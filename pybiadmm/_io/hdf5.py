"""HDF5 files, told apart by their groups: BIOM 2, AnnData, 10x and GCTX."""

from __future__ import annotations

import io
import re
import struct
import warnings
from typing import Any

import numpy as np
from scipy import sparse

from .._prepare.containers import anndata_axes
from .grid import as_text
from .source import Info, Options, Sheet, check_bytes, library, option, parsing, some

_MOST_COMPRESSION = 2000  # gzip cannot do better, so more is space that was only declared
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
            check_bytes(declared / 4)

    file.visititems(check)


def _check_heaps(data: bytes) -> None:
    """Walk the heaps that hold text. At a damaged size, the HDF5 library would loop for ever."""
    for heap in re.finditer(rb"GCOL\x01", data):
        place = heap.start() + 16
        end = heap.start() + int.from_bytes(data[place - 8 : place], "little")
        while place + 16 <= end <= len(data):
            index, size = struct.unpack_from("<H6xQ", data, place)
            step = 16 + -(-size // 8) * 8 if index else size
            if step < 16 or place + step > end:
                raise ValueError(_DAMAGED)
            place += step


def _texts(dataset: Any) -> list[str]:
    """Return a dataset's entries as text; a row of several, such as a lineage, is joined."""
    return [
        "; ".join(filter(None, map(as_text, cell))) if np.ndim(cell) else as_text(cell)
        for cell in dataset[:]
    ]


def _info(group: Any, size: int, skipped: str = "") -> Info:
    found = ((name, own) for name, own in (group or {}).items() if name != skipped)
    return {name: _texts(own) for name, own in found if getattr(own, "shape", ())[:1] == (size,)}


def _matrix(group: Any, form: Any, shape: tuple[int, int]) -> Any:
    return form(tuple(group[name][:] for name in ("data", "indices", "indptr")), shape)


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
    return Sheet("GCTX", file["0/DATA/0/matrix"][:].T, rows, columns, True, info)


def _anndata(data: bytes, options: Options) -> Sheet:
    import h5py

    anndata = library("anndata", "h5ad")
    with warnings.catch_warnings(), h5py.File(io.BytesIO(data)) as file:
        warnings.simplefilter("ignore")  # about old versions of the format
        layers, layer = list(file.get("layers", ())) + ["raw"] * ("raw/X" in file), options.layer
        if layer not in (*layers, None if "X" in file else ""):
            raise ValueError(f"its layers are {some(layers) or 'none'}; see {option('layer')}.")
        raw = layer == "raw" and "layers/raw" not in file
        places = (
            "raw/X" if raw else f"layers/{layer}" if layer else "X",
            "obs",
            "raw/var" if raw else "var",
        )
        values, *axes = (anndata.io.read_elem(file[place]) for place in places)
    if layers:
        options.notes.append(f"{places[0]} is read; {option('layer')} may be {some(layers)}")
    rows, columns, info = anndata_axes(*axes)
    return Sheet("AnnData", values, rows, columns, False, info)


def read(data: bytes, options: Options) -> Sheet:
    import h5py

    _check_heaps(data)
    with parsing("HDF5"), h5py.File(io.BytesIO(data)) as file:
        _check_nodes(file, len(data))
        cells = [
            group
            for group in file.values()
            if isinstance(group, h5py.Group) and "barcodes" in group
        ]
        if "observation" in file:
            return _biom(file)
        if "obs" in file and "var" in file:
            return _anndata(data, options)
        if "0/DATA" in file:
            return _gctx(file)
        if len(cells) == 1:
            return _tenx(cells[0])
        raise ValueError("it is HDF5, but not one table of BIOM 2, AnnData, 10x or GCTX.")
