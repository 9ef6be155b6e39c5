"""HDF5 files, told apart by their groups. 10x, loom and GCTX are read here."""

from __future__ import annotations

import html
import io
import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ..._base.memory import bands
from .. import modality, source
from ..source import Info, Options, Sheet, option, parsing, some
from . import biom, h5ad, nodes

_LOOM_NAMES = (
    "Gene gene_name var_names Accession gene_id Name".split(),
    "CellID obs_names cell_id cell_name Barcode Name".split(),
)


def matches(head: bytes) -> bool:
    """The signature may follow a block of the writer's own, as it does in MuData."""
    return any(head.startswith(b"\x89HDF", start) for start in (0, 512, 1024, 2048))


def _tenx(group: Any) -> Sheet:
    columns = nodes.texts(group["barcodes"])
    if "features" in group:
        rows = nodes.texts(group["features/id" if "id" in group["features"] else "features/name"])
        info = nodes.info(group["features"], len(rows), "id")
    else:
        rows, info = nodes.texts(group["genes"]), {"name": nodes.texts(group["gene_names"])}
    values = nodes.matrix(group, sparse.csc_matrix, (len(rows), len(columns)))
    source.check_sparse(values)
    return Sheet("10x", values, rows, columns, True, (info, {}))


def _gctx(file: Any) -> Sheet:
    axes = file["0/META/ROW"], file["0/META/COL"]
    rows, columns = (nodes.texts(axis["id"]) for axis in axes)
    info = nodes.info(axes[0], len(rows), "id"), nodes.info(axes[1], len(columns), "id")
    return Sheet("GCTX", nodes.held(file["0/DATA/0/matrix"]).T, rows, columns, True, info)


def _loom_axis(group: Any, size: int, titles: list[str]) -> tuple[list[str] | None, Info]:
    """Loom prescribes no title for the names. Before version 3, it escaped all but ASCII."""
    info = {
        title: [html.unescape(cell) if "&#" in cell else cell for cell in cells]
        for title, cells in nodes.info(group, size).items()
    }
    usual = [own for title in titles for own in info if own.lower() == title.lower()]
    usual += [t for t, own in info.items() if group[t].dtype.kind in "OS" and len(set(own)) == size]
    return info.pop(usual[0]) if usual else None, info


def _loom(file: Any, options: Options) -> Sheet:
    layers = options.layers = list(file.get("layers", ()))
    node = file["matrix"]
    if options.layer in layers:
        node, options.layer = file["layers"][options.layer], None
    if layers:
        options.notes.append(f"{node.name[1:]} is read; {option('layer')} may be {some(layers)}")
    (rows, first), (columns, second) = map(
        _loom_axis, (file["row_attrs"], file.get("col_attrs")), node.shape, _LOOM_NAMES
    )
    if node.size <= source.MAX_CELLS // 10:
        values = nodes.held(node)
    else:  # stored dense, but mostly zeros
        parts = bands(node.shape, 20_000_000)
        values = sparse.vstack([sparse.csr_matrix(node[own].astype(np.float32)) for own in parts])
    return Sheet("loom", values, rows, columns, True, (first, second))


def _sheet(file: Any, place: Any, options: Options) -> Sheet:
    genomes = {k: own for k, own in file.items() if hasattr(own, "keys") and "barcodes" in own}
    if "observation" in file:
        return biom.from_hdf5(file)
    if "mod" in file:
        return h5ad.of_modalities(file, options, isinstance(place, Path))
    if hasattr(file.get("obs"), "shape") and "var" in file:
        return h5ad.of_early_version(file, place, options)
    if "obs" in file and "var" in file:
        return h5ad.sheet(file, options, isinstance(place, Path))
    if "0/DATA" in file:
        return _gctx(file)
    if "matrix" in file and "row_attrs" in file:
        return _loom(file, options)
    if genomes:
        return modality.of_genomes({name: _tenx(own) for name, own in genomes.items()}, options)
    raise ValueError(
        f"it is HDF5 with {some(list(file)) or 'nothing'}, which is not BIOM, AnnData, MuData, "
        "loom, 10x or GCTX. Export its table as one of those, or as CSV."
    )


def _reason(error: OSError) -> str:
    if re.search(r"required filter|plugin|can't open directory", str(error)):
        return "it is compressed by an HDF5 plugin. Save it again with gzip, or with none."
    if re.search(r"unable to lock|already open", str(error)):
        return "it is open for writing elsewhere. Close it there."
    return "its HDF5 data are damaged or cut short. Copy it again."


def read(given: bytes | Path, options: Options) -> Sheet:
    """A file that is given by its path is never held whole."""
    import h5py

    with given.open("rb") if isinstance(given, Path) else io.BytesIO(given) as stream:
        nodes.check_heaps(stream, size := stream.seek(0, io.SEEK_END))
    place = given.absolute() if isinstance(given, Path) else io.BytesIO(given)
    with parsing("HDF5"):
        try:
            with h5py.File(place, "r") as file:
                nodes.check_nodes(file, size)
                return _sheet(file, place, options)
        except OSError as error:
            raise ValueError(_reason(error)) from None
