"""Files that hold a typed table: Parquet, and R's .rds."""

from __future__ import annotations

import io
import warnings
from typing import Any

import numpy as np
import pandas as pd

from .grid import Grid
from .source import check_cells, check_sparse, library, parsing


def matches(data: bytes) -> bool:
    return data.startswith((b"PAR1", b"X\n\x00\x00\x00", b"RDX"))


def _parquet(data: bytes) -> pd.DataFrame:
    parquet = library("pyarrow.parquet", "parquet")
    with parsing("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(data))
        check_cells(file.metadata.num_rows * file.metadata.num_columns, 32)
        return file.read(use_threads=False).to_pandas(use_threads=False)


def _rds(data: bytes) -> pd.DataFrame:
    if data.startswith(b"RDX"):
        raise ValueError("it is an R workspace. Save the table alone, with saveRDS().")
    rdata = library("rdata", "rds")
    with parsing("R"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes that it has no Python form for
        found: Any = rdata.read_rds(io.BytesIO(data))
        if hasattr(found, "Dimnames") and hasattr(found, "p"):  # a dgCMatrix
            from scipy import sparse

            check_cells(int(found.Dim[0]) * int(found.Dim[1]), 32)
            matrix = sparse.csc_matrix((found.x, found.i, found.p), tuple(found.Dim))
            check_sparse(matrix)
            return pd.DataFrame(matrix.toarray(), *found.Dimnames)
        if getattr(found, "ndim", 0) != 2:
            raise ValueError(
                "it holds an R object that is no matrix or data frame. Save one of those, or call "
                "biADMM::bicluster() on it in R."
            )
        if isinstance(found, np.ndarray):
            return pd.DataFrame(found)
        return found if isinstance(found, pd.DataFrame) else found.to_pandas().rename_axis(None)


def read(data: bytes) -> tuple[Grid, str]:
    """Return the table, with its row names as a first column if it has any, and its kind."""
    frame, kind = (_parquet(data), "Parquet") if data.startswith(b"PAR1") else (_rds(data), "rds")
    with parsing(kind):
        index, numbered = frame.index, isinstance(frame.columns, pd.RangeIndex)
        counting = any(index.equals(pd.RangeIndex(s, s + len(index))) for s in (0, 1))
        if not counting or index.name:
            frame = frame.rename_axis([name or "" for name in index.names])
            frame = frame.reset_index(allow_duplicates=True)
        grid = Grid.of_frame(frame)
    if numbered:
        grid.names = None
    return grid, kind
