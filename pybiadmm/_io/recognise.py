"""Recognise a file by its contents, and hand it to its reader."""

from __future__ import annotations

import json
import re
from pathlib import Path

from .._prepare.containers import is_zarr
from . import packing, source
from .formats import biom, frames, gct, geo, h5ad, hdf5, market, mothur, mwtab, robjects, workbook
from .meaning import roles
from .source import Options, Sheet
from .text import delimited, layout
from .text.encoding import utf8

_SEPARATORS = {"\t": "tab", ",": "comma", ";": "semicolon", " ": "space"}


def _from_json(data: bytes, options: Options) -> Sheet:
    with source.parsing("JSON"):
        document = json.loads(data)
        if "SUBJECT_SAMPLE_FACTORS" in document:
            return mwtab.from_json(document, options)
        return biom.from_json(document)


def _from_text(data: bytes, path: Path, options: Options) -> Sheet:
    if re.match(rb'\s*\{\s*"', data[:200]):
        return _from_json(data, options)
    if data.startswith(market.MAGIC):
        return market.read(data, packing.files_in(path.parent), path.name, options)
    if data.startswith(b"#Compressed Format"):
        return mothur.read_compressed(delimited.lines_of(data, Options("\t")))
    if fenced := next((reader for reader in (geo, mwtab) if reader.matches(data, options)), None):
        return fenced.read(data, options)
    head = delimited.first_lines(data, options)
    if framed := next((reader for reader in (gct, mothur) if reader.matches(head)), None):
        return framed.read(delimited.lines_of(data, options), options)
    kind = f"{_SEPARATORS.get(options.sep or '', repr(options.sep))}-separated text"
    return roles.sheet_of(delimited.grid_of(data, options), kind, options)


def _from_archive(files: packing.Files, path: Path, options: Options) -> Sheet:
    tables = [name for name in files if re.fullmatch(r"[^/]+/data/[^/]+\.biom", name)]
    if len(tables) == 1:
        return hdf5.read(files[tables[0]](), options)._replace(kind="QIIME 2")
    if any(map(market.is_matrix, files)):
        return market.among(files, options)
    if any(re.match("word/|ppt/", name) for name in files):
        raise ValueError("it is a document, not a workbook. Save its table as CSV or xlsx.")
    names = [name for name in files if not re.search(r"(?i)(^|/)(readme|licen[cs]e)[^/]*$", name)]
    name = source.chosen_part(names or list(files), "files", options)
    options.notes.append(f"the file {name!r} is read")
    return _from_bytes(packing.unpacked(files[name]()), path, options, False)


def _from_bytes(data: bytes, path: Path, options: Options, outer: bool = True) -> Sheet:
    if hdf5.matches(data) and not packing.is_archive(data):
        return hdf5.read(data, options)
    if workbook.matches(data):
        lines = workbook.table_sheet(data, options)
        if framed := next((reader for reader in (gct, mothur) if reader.matches(lines)), None):
            return framed.read(lines, options)
        return roles.sheet_of(layout.grid_of(lines, options), "Excel", options)
    if files := packing.members(data):
        if not outer and not any(map(market.is_matrix, files)):
            raise ValueError("it holds an archive within an archive. Unpack it first.")
        return _from_archive(files, path, options)
    if frames.matches(data):
        return roles.sheet_of(*frames.read(data), options)
    if robjects.matches(data):
        return robjects.read(data, options)
    return _from_text(utf8(data, options), path, options)


def sheet_of(path: Path, options: Options) -> Sheet:
    if is_zarr(path):
        zarr = source.library("zarr", "zarr")
        with source.parsing("zarr"):
            return h5ad.of_store(zarr.open_group(str(path), mode="r"), options)
    if path.is_dir():
        for levels in (1, 2):
            if any(map(market.is_matrix, files := packing.files_in(path, levels))):
                return market.among(files, options)
        raise ValueError("it is a folder with no .mtx file. Name the table's own file.")
    if hdf5.matches(head := source.head_of(path)) and not packing.is_archive(head):
        return hdf5.read(path, options)
    return _from_bytes(packing.contents(path), path, options)
