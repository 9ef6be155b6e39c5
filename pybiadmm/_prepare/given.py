"""The caller's table, opened: its names and annotations at hand, and its matrix not yet touched."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .chunks import OnDisk, is_dask
from .containers import Annotations, as_cells


class Given(NamedTuple):
    matrix: Any  # dense, sparse, on disk, or a Dask array
    names: tuple[Any, Any] = (None, None)  # an Index for each axis
    about: tuple[Any, Any] = (None, None)  # a DataFrame for each axis, in its order

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.matrix.shape)

    def annotations(self) -> tuple[Annotations, Annotations]:
        first, second = (
            Annotations.of(names, {str(title): as_cells(own) for title, own in frame.items()})
            if frame is not None
            else Annotations()
            for names, frame in zip(self.names, self.about, strict=True)
        )
        return first, second

    def part(self, matrix: Any, rows: Any, columns: Any) -> Given:
        """Return these rows and columns, whose cells are `matrix`."""
        names, about = (
            [
                own if own is None else own.take(at)
                for own, at in zip(pair, (rows, columns), strict=True)
            ]
            for pair in (self.names, self.about)
        )
        return Given(matrix, (names[0], names[1]), (about[0], about[1]))


def _is(value: Any, library: str, *kinds: str) -> bool:
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, k, ()) for k in kinds))


def is_anndata(value: Any) -> bool:
    return _is(value, "anndata", "AnnData", "Raw")


def _matrix(value: Any) -> Any:
    """Leave on disk what lies there."""
    if _is(value, "h5py", "Dataset") or _is(value, "zarr", "Array"):
        return OnDisk.of(value)
    if hasattr(value, "group") and hasattr(value, "to_memory"):
        return OnDisk.of(value.group)
    if is_dask(value) and np.isnan(value.shape).any():
        return value.copy().compute_chunk_sizes()
    return np.asarray(value) if isinstance(value, np.ndarray) else value


def _with_frames(matrix: Any, obs: Any, var: Any) -> Given:
    obs, var = (own.to_memory() if hasattr(own, "to_memory") else own for own in (obs, var))
    return Given(matrix, (obs.index.copy(), var.index.copy()), (obs.copy(), var.copy()))


def place_of(layer: str | None, layers: list[str], has_x: bool, has_raw: bool) -> str:
    """Return where an AnnData keeps the matrix that `layer` names."""
    places: dict[str | None, str] = {"raw": "raw/X"} if has_raw else {}
    places |= {None: "X", "X": "X"} if has_x else {}
    places |= {name: f"layers/{name}" for name in layers}
    if not isinstance(layer, str | None) or layer not in places:
        lack = "has no X" if layer is None else f"has no layer {layer!r}"
        known = ", ".join(repr(name) for name in places if name) or "nothing"
        raise ValueError(f"The AnnData {lack}. Its layer (--layer) may be: {known}.")
    return places[layer]


def _of_anndata(cells: Any, layer: str | None) -> Given:
    if _is(cells, "anndata", "Raw"):
        place_of(layer, [], True, False)
        return _with_frames(_matrix(cells.X), cells._adata.obs, cells.var)
    layers = [name for name in cells.layers if name is not None]
    place = place_of(layer, layers, layer in layers or cells.X is not None, cells.raw is not None)
    if place == "raw/X":
        return _with_frames(_matrix(cells.raw.X), cells.obs, cells.raw.var)
    matrix = cells.X if place == "X" else cells.layers[layer]
    return _with_frames(_matrix(matrix), cells.obs, cells.var)


def of_store(root: Any, layer: str | None) -> Given:
    """Open an AnnData in an HDF5 file or a zarr group. Its other layers are never read."""
    from anndata.io import read_elem

    if "obs" not in root or "var" not in root:
        raise ValueError("The store holds no AnnData: it lacks obs or var. Pass one of its arrays.")
    layers = list(root["layers"].keys()) if "layers" in root else []
    place = place_of(layer, layers, "X" in root, "raw/X" in root)
    frames = (read_elem(root[key]) for key in ("obs", "raw/var" if place == "raw/X" else "var"))
    return _with_frames(OnDisk.of(root[place]), *frames)


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def _of_path(path: Path, layer: str | None) -> Given:
    import h5py

    if is_zarr(path):
        import zarr

        return opened(zarr.open(str(path), mode="r"), layer)
    if not h5py.is_hdf5(path):
        raise ValueError(
            f"X is the text {str(path)[:200]!r}, which names no h5ad file or zarr store. For "
            "other files, pass read_table(path)."
        )
    with h5py.File(path, "r") as file:
        return of_store(file, layer)


def opened(X: Any, layer: str | None = None) -> Any:
    """Return a `Given` for an AnnData, and for what lies on disk; anything else as it is."""
    if isinstance(X, str | os.PathLike):
        return _of_path(Path(X), layer)
    if type(X).__module__.startswith("zarr.storage"):
        X = sys.modules["zarr"].open(X, mode="r")
    if is_anndata(X):
        return _of_anndata(X, layer)
    if _is(X, "h5py", "Group") or _is(X, "zarr", "Group"):
        return of_store(X, layer)
    if layer is not None:
        raise ValueError(f"layer applies to an AnnData, and X is a {type(X).__name__}.")
    matrix = _matrix(X)
    return Given(matrix) if isinstance(matrix, OnDisk) or is_dask(matrix) else X
