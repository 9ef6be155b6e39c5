"""The caller's table, opened: its names and annotations at hand, and its matrix not yet touched."""

from __future__ import annotations

import contextlib
import sys
from pathlib import Path
from typing import Any, NamedTuple

from .containers import Annotations, as_cells


class Reading(NamedTuple):
    """The caller's choices of what in X is the table. New samples are read in the same way."""

    layer: str | None = None
    samples: str | None = None


class Given(NamedTuple):
    matrix: Any  # dense, sparse, on disk, or a Dask array
    names: tuple[Any, Any] = (None, None)  # an Index for each axis
    about: tuple[Any, Any] = (None, None)  # a DataFrame for each axis, in its order
    notes: tuple[str, ...] = ()  # on what was set aside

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


def is_a(value: Any, library: str, *kinds: str) -> bool:
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, k, ()) for k in kinds))


def is_anndata(value: Any) -> bool:
    return is_a(value, "anndata", "AnnData", "Raw")


def is_zarr(path: Path) -> bool:
    with contextlib.suppress(OSError):  # text that is too long for a name
        return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))
    return False
