"""A matrix that stays in HDF5 or zarr, and the checks that it is whole and still the same."""

from __future__ import annotations

import contextlib
import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import memory
from .._base.typing import Array

_SAMPLED = 1000  # entries from either end, by which a matrix is known again
_PARTS = "data", "indices", "indptr"


def is_sound(matrix: Any) -> bool:
    """SciPy follows a compressed matrix's indices blindly, and its own check may copy them."""
    lines, width = matrix.shape[:: 1 if matrix.format == "csr" else -1]
    starts, places = matrix.indptr, matrix.indices
    if starts.shape != (lines + 1,) or places.shape != matrix.data.shape or places.ndim != 1:
        return False
    ordered = starts[0] == 0 and starts[-1] <= len(places) and not (starts[1:] < starts[:-1]).any()
    whole = starts.dtype.kind == places.dtype.kind == "i"
    return bool(
        ordered and whole and (not len(places) or 0 <= places.min() <= places.max() < width)
    )


def checked(matrix: Any) -> Any:
    """Return a compressed matrix that was just read, with the signed indices that SciPy needs."""
    if "u" in (matrix.indices.dtype.kind, matrix.indptr.dtype.kind):
        matrix.indices = matrix.indices.astype(np.int64)
        matrix.indptr = matrix.indptr.astype(np.int64)
    if not is_sound(matrix):
        raise ValueError("its sparse matrix is damaged. Copy it again.")
    return matrix


def check_chunks(node: Any) -> None:
    """zarr reads an absent chunk as zeros. That is right only where it could hold nothing else."""
    if hasattr(node, "file"):
        return
    if hasattr(node, "shape"):
        if node.size > 1e9 and not node.nchunks_initialized:
            raise ValueError(f"its matrix declares {node.size:,} entries, and holds none of them.")
        return
    for name in ("data", "indices"):
        part = node[name]
        if part.size > node["indptr"].size and part.nchunks_initialized < part.nchunks:
            raise ValueError(f"its sparse matrix lacks a chunk of {name}. Copy it again.")


def _signature(node: Any) -> tuple[Any, ...]:
    signature = []
    for part in [node] if hasattr(node, "shape") else [node[name] for name in _PARTS]:
        rest, size = (slice(_SAMPLED),) * (part.ndim - 1), 2 if part.ndim > 1 else _SAMPLED
        ends = (
            [part[(end, *rest)] for end in (slice(size), slice(-size, None))] if part.size else []
        )
        stored = part.id.get_storage_size() if hasattr(part, "id") else part.nchunks_initialized
        signature.append((part.shape, stored, [zlib.crc32(end.tobytes()) for end in ends]))
    return tuple(signature)


def _place_of(node: Any) -> tuple[str, str] | None:
    """Return the file or folder, by a name that holds in any directory, and the key in it."""
    if hasattr(node, "file"):
        with contextlib.suppress(Exception):  # Linux knows where an open file is
            return os.readlink(f"/proc/self/fd/{node.file.id.get_vfd_handle()}"), node.name
        return os.path.abspath(node.file.filename), node.name
    kind = type(node.store).__name__
    root = getattr(node.store, "root" if kind == "LocalStore" else "path", "")
    return (os.path.abspath(root), node.path) if kind in ("LocalStore", "DirectoryStore") else None


@dataclass(frozen=True, eq=False)
class OnDisk:
    """It is read through its `node` while that is open. Any other process opens its `place`."""

    node: Any
    place: tuple[str, str] | None
    is_hdf5: bool
    signature: tuple[Any, ...]
    shape: tuple[int, int]
    entries: int
    columns: Array | None = None  # those that count, if not all

    @classmethod
    def of(cls, node: Any) -> Any:
        """Return this for rows. A matrix of compressed columns has none to read, and is loaded."""
        check_chunks(node)
        if hasattr(node, "shape"):
            if node.ndim != 2:
                raise ValueError(
                    f"X must be a samples x features matrix, not of shape {node.shape}."
                )
            shape, entries = node.shape, node.size
        else:
            from anndata.io import sparse_dataset

            matrix, entries = sparse_dataset(node), node["data"].shape[0]
            if matrix.format != "csr":
                remedy = (
                    "Save it with compressed rows (X.tocsr()), which are read a part at a time."
                )
                memory.require(24.0 * entries, "A matrix of compressed columns", remedy)
                return checked(matrix.to_memory())
            shape = matrix.shape
        place, is_hdf5 = _place_of(node), hasattr(node, "file")
        kept = node if is_hdf5 or place is None else None  # a zarr node's own path may be relative
        return cls(kept, place, is_hdf5, _signature(node), shape, entries)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"node": None if self.place else self.node}

    def taking(self, columns: Any) -> OnDisk:
        columns = np.asarray(columns) if self.columns is None else self.columns[columns]
        return replace(self, shape=(self.shape[0], len(columns)), columns=columns)

    def _reopened(self, stack: contextlib.ExitStack) -> Any:
        if self.place is None:
            return self.node
        if self.is_hdf5:
            import h5py

            return stack.enter_context(h5py.File(self.place[0], "r"))[self.place[1]]
        import zarr

        return zarr.open(self.place[0], mode="r", path=self.place[1])

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Any]:
        with contextlib.ExitStack() as stack:
            if self.is_hdf5 and self.node is not None and self.node.id.valid:
                yield self.node
                return
            node = None
            with contextlib.suppress(OSError, KeyError, ValueError):
                node = self._reopened(stack)
            if node is None or _signature(node) != self.signature:
                raise ValueError(
                    f"{self.place[0] if self.place else 'The store'} is not the table that was "
                    "opened: it has changed, or a Dask worker cannot see it under that name."
                )
            yield node

    def rows(self, band: slice) -> Any:
        with self._opened() as node:
            if hasattr(node, "shape"):
                block = node[band]
            else:
                from anndata.io import sparse_dataset

                block = checked(sparse_dataset(node)[band])
        return block if self.columns is None else block[:, self.columns]
