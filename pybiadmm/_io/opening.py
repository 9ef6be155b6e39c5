"""The one way in. A path, a store or an object becomes a table with its samples in rows."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .._base import checks
from .._base.messages import warn
from .._prepare.chunks import Passes, is_dask, is_lazy, is_sparse, loaded
from .._prepare.containers import Given, Reading, as_entries, familiar, is_a, is_anndata, is_zarr
from .._prepare.stored import OnDisk, checked
from .._prepare.table import is_frame

_TURN = {"samples": "features", "features": "samples"}


def _matrix(value: Any) -> Any:
    """Leave on disk what lies there."""
    if is_a(value, "h5py", "Dataset") or is_a(value, "zarr", "Array"):
        return OnDisk.of(value)
    if hasattr(value, "group") and hasattr(value, "to_memory"):
        return OnDisk.of(value.group)
    if is_dask(value) and np.isnan(value.shape).any():
        return value.copy().compute_chunk_sizes()
    value = familiar(value)
    if getattr(value, "format", "") in ("csr", "csc") and value.indices.dtype.kind == "u":
        return checked(value.copy())
    return np.asarray(value) if isinstance(value, np.ndarray) else value


def _of_anndata(cells: Any, options: Any) -> Given:
    """Choose the layer and the type of feature as the reader of its file would."""
    from . import modality
    from .formats import h5ad

    raw = is_a(cells, "anndata", "Raw")
    layers = [] if raw else [name for name in cells.layers if name is not None]
    backed = not raw and cells.isbacked
    has_x = h5ad.holds(cells.file, "X") if backed else cells.X is not None
    place = h5ad.place_of(layers, has_x, not raw and cells.raw is not None, options)
    holder = cells.raw if place == "raw/X" else cells
    matrix = _matrix(cells.layers[place[7:]] if place.startswith("layers/") else holder.X)
    frames = (cells._adata if raw else cells).obs, holder.var
    obs, var = (
        frame.to_memory() if hasattr(frame, "to_memory") else frame.copy() for frame in frames
    )
    if tuple(matrix.shape) != (len(obs), len(var)):
        raise ValueError("its matrix does not match its lists of names.")
    info = {title: as_entries(var[title]) for title in modality.TITLES if title in var}
    if (kept := modality.wanted(modality.types_in("AnnData", info), options)) is not None:
        var = var.iloc[kept]
        matrix = matrix.taking(kept) if isinstance(matrix, OnDisk) else matrix[:, kept]
    return Given(matrix, (obs.index, var.index), (obs, var))


def _of_container(X: Any, reading: Reading) -> Given:
    """Open what has a convention of its own: a file, a store, an AnnData or a MuData."""
    from . import read, source
    from .formats import h5ad

    options = source.Options(layer=reading.layer, samples=reading.samples)
    if isinstance(X, str | os.PathLike):
        if not os.path.lexists(X):
            raise ValueError(f"X is the text {str(X)[:200]!r}, which names no file or folder.")
        given = read.given_of(read.load_sheet(Path(X), options))
    elif is_a(X, "h5py", "Group") or is_a(X, "zarr", "Group"):
        given = read.given_of(read.load_store(X, options))
    else:
        with source.blaming(f"the {type(X).__name__}"):
            if is_a(X, "mudata", "MuData"):
                layers = {name: [*modality.layers] for name, modality in X.mod.items()}
                X = X.mod[h5ad.chosen_modality(layers, options)]
            given = _of_anndata(X, options)
        given = _turned(given) if reading.samples == "columns" else given
    for message in options.warnings:
        warn(message)
    return given._replace(notes=tuple(note for note in options.notes if "set aside" in note))


def _turned(X: Any) -> Any:
    if isinstance(X, Given):
        matrix = loaded(Passes(X.matrix)) if isinstance(X.matrix, OnDisk) else X.matrix
        return X._replace(matrix=matrix.T, names=X.names[::-1], about=X.about[::-1])
    if not is_frame(X):
        return X.T if hasattr(X, "T") else np.array(X, dtype=object).T
    turned = X.T
    turned.attrs = {
        _TURN[word]: annotations for word, annotations in X.attrs.items() if word in _TURN
    }
    return turned


def _doubt_orientation(X: Any) -> None:
    """A table in memory is never turned unasked. One that `read_table` turned is not doubted."""
    matrix = X.matrix if isinstance(X, Given) else X
    if len(shape := getattr(matrix, "shape", ())) != 2 or is_lazy(matrix) or min(shape) < 3:
        return
    if "{} samples x {} features".format(*shape) in str(getattr(X, "attrs", {}).get("description")):
        return
    from .meaning.orientation import doubt

    names = X.names if isinstance(X, Given) else X.axes if is_frame(X) else (None, None)
    rows, columns = (np.arange(0, size, size // 300 + 1) for size in shape)
    if is_sparse(matrix):
        cells = None if matrix.format == "coo" else matrix.tocsr()[rows][:, columns].toarray()
    else:
        cells = X.iloc[rows, columns].to_numpy() if is_frame(X) else matrix[np.ix_(rows, columns)]
    if reason := doubt(names, shape, cells):
        warn(
            f"The rows of X are fitted as samples, but they look like features, {reason}. If they "
            'are, pass samples="columns". If not, samples="rows" ends this warning.'
        )


def opened(X: Any, reading: Reading, doubting: bool = True) -> Any:
    """Return a `Given`, or a plain table as it is, with its samples in rows."""
    if reading.samples is not None:
        checks.choice(reading.samples, "samples", ("rows", "columns"))
    if type(X).__module__.startswith("zarr.storage"):
        X = sys.modules["zarr"].open(X, mode="r")
    elif isinstance(X, str | os.PathLike) and is_zarr(Path(X)):
        from .source import library

        store = library("zarr", "zarr").open(str(X), mode="r")
        X = store if is_a(store, "zarr", "Array") else X
    if is_container(X):
        return _of_container(X, reading)
    if reading.layer is not None:
        raise ValueError(f"layer applies to an AnnData, and X is a {type(X).__name__}.")
    X = X if isinstance(X, Given) else _matrix(X)
    X = Given(X) if is_lazy(X) else X
    if reading.samples is None and doubting:
        _doubt_orientation(X)
    return _turned(X) if reading.samples == "columns" else X


def is_container(X: Any) -> bool:
    stored = is_a(X, "h5py", "Group") or is_a(X, "zarr", "Group")
    return (
        stored or isinstance(X, str | os.PathLike) or is_anndata(X) or is_a(X, "mudata", "MuData")
    )


def reopened(X: Any, reading: Reading, features: Any) -> Any:
    """Open new samples as the fit's were, unless the names of its `features` say otherwise.

    A plain table has no layers, and one sample alone no orientation.
    """
    if is_container(X):
        return opened(X, reading, False)
    X = opened(X, Reading(), False) if hasattr(X, "shape") else X
    if len(X.shape if hasattr(X, "shape") else np.array(X, dtype=object).shape) != 2:
        return X
    names = X.names if isinstance(X, Given) else X.axes if is_frame(X) else (None, None)
    shared = [
        features.isin(index).sum()
        if features is not None and index is not None and index.dtype.kind == "O"
        else 0
        for index in names
    ]
    turned = reading.samples == "columns" and shared[0] >= shared[1]
    return _turned(X) if turned else X
