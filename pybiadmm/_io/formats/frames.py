"""Files that hold one typed table: Parquet and Feather."""

from __future__ import annotations

import io

from ..source import check_cells, library, parsing
from ..text.grid import Grid


def matches(data: bytes) -> bool:
    return data.startswith((b"PAR1", b"ARROW1\0"))


def read(data: bytes) -> tuple[Grid, str]:
    """Return the table and its kind."""
    kind = "Parquet" if data.startswith(b"PAR1") else "Feather"
    reader = library(f"pyarrow.{kind.lower()}", "parquet")
    with parsing(kind, not data.endswith((b"PAR1", b"ARROW1"))):
        if kind == "Parquet":
            file = reader.ParquetFile(io.BytesIO(data))
            check_cells(file.metadata.num_rows * file.metadata.num_columns, 32)
            table = file.read(use_threads=False)
        else:
            table = reader.read_table(io.BytesIO(data), use_threads=False)
        table.validate(full=True)
        return Grid.of_indexed(table.to_pandas(use_threads=False)), kind
