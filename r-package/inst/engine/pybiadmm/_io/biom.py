"""BIOM 1 (JSON), BIOM 2 (HDF5), and the QIIME 2 artifacts that wrap them."""

from __future__ import annotations

import io
import json
import re
import zipfile

import numpy as np
from scipy import sparse

from .source import Sheet, check_cells


def from_json(text: str) -> Sheet:
    try:
        table = json.loads(text)
        rows, columns = ([str(item["id"]) for item in table[key]] for key in ("rows", "columns"))
        shape = len(rows), len(columns)
        data, dense = np.array(table["data"], float), table["matrix_type"] == "dense"
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError("it is JSON, but not a complete BIOM 1 table.") from None
    check_cells(shape[0] * shape[1])
    try:
        if not dense:
            i, j, values = data.reshape(len(data), 3).T
            data = sparse.coo_matrix((values, (i.astype(int), j.astype(int))), shape).toarray()
        return Sheet("BIOM 1", data.reshape(shape), rows, columns, True)
    except ValueError:
        raise ValueError("its BIOM data do not match its lists of rows and columns.") from None


def from_hdf5(data: bytes, kind: str = "BIOM 2") -> Sheet:
    import h5py

    try:
        with h5py.File(io.BytesIO(data)) as file:
            ids = [file[f"{axis}/ids"] for axis in ("observation", "sample")]
            parts = [file[f"observation/matrix/{name}"] for name in ("data", "indices", "indptr")]
            shape = len(ids[0]), len(ids[1])
            check_cells(max(shape[0] * shape[1], *(part.size for part in parts + ids)))
            rows, columns = ([name.decode() for name in names[:]] for names in ids)
            matrix = sparse.csr_matrix(tuple(part[:] for part in parts), shape)
    except (KeyError, OSError, AttributeError):
        raise ValueError("it is HDF5, but not a complete BIOM 2 table.") from None
    matrix.check_format()
    return Sheet(kind, matrix.toarray().astype(float), rows, columns, True)


def from_artifact(opened: zipfile.ZipFile) -> Sheet:
    tables = [name for name in opened.namelist() if re.fullmatch(r"[^/]+/data/[^/]+\.biom", name)]
    if len(tables) != 1:
        raise ValueError("it is a zip archive, but neither a workbook nor a QIIME 2 feature table.")
    return from_hdf5(opened.read(tables[0]), "QIIME 2")
