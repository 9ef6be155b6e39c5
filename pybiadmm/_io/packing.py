"""Get at a file's bytes, through compression, and at the files of an archive or a folder."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

from .._base import memory
from .source import MAX_LINE, check_bytes, check_lines, parsing

Files = dict[str, Callable[[], bytes]]  # by their paths within, with "/" between folders
_CLUTTER = re.compile(r"/$|__MACOSX/|(^|/)(\._|\.DS_Store$)").search  # of operating systems
_COMPRESSIONS: dict[str, tuple[bytes, Any]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}


def _drained(stream: IO[bytes]) -> bytes:
    """Read to the end, counting, since a stated size can be false."""
    out = io.BytesIO()
    while piece := stream.read(MAX_LINE):
        if not out.tell() and piece[:1000].isascii() and not re.search(rb"[{\0]", piece[:200]):
            check_lines(piece)
        out.write(piece)
        check_bytes(out.tell())
        if not memory.fits(2.0 * out.tell()):
            raise MemoryError
    return out.getvalue()


def _member(kind: str, opener: Callable[[Any], Any], name: Any) -> bytes:
    with parsing(kind, True):
        return _drained(opener(name))


def _zipped(data: bytes) -> Files:
    with parsing("zip", True):
        opened = zipfile.ZipFile(io.BytesIO(data))
    check_bytes(sum(member.file_size for member in opened.infolist()))
    if any(member.flag_bits & 1 for member in opened.infolist()):
        raise ValueError("it is an archive with a password. Unpack it first.")
    return {name: partial(_member, "zip", opened.open, name) for name in opened.namelist()}


def _tarred(data: bytes) -> Files:
    with parsing("tar", True):
        opened = tarfile.TarFile(fileobj=io.BytesIO(data))
        return {
            member.name.removeprefix("./"): partial(_member, "tar", opened.extractfile, member)
            for member in opened.getmembers()
            if member.isfile()
        }


def is_archive(head: bytes) -> bool:
    tarred = head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]
    return tarred or head.startswith(b"PK\x03\x04")


def members(data: bytes) -> Files:
    """Return the files in a zip or tar archive; none for anything else."""
    entries = (_zipped if data.startswith(b"PK\x03") else _tarred)(data) if is_archive(data) else {}
    return {name: read for name, read in entries.items() if not _CLUTTER(name)}


def _bytes_of(path: Path) -> bytes:
    check_bytes(path.stat().st_size)
    return path.read_bytes()


def files_in(folder: Path, levels: int = 1) -> Files:
    paths = (path for level in range(levels) for path in sorted(folder.glob("*/" * level + "*")))
    files = {path.relative_to(folder).as_posix(): path for path in paths if path.is_file()}
    return {name: partial(_bytes_of, path) for name, path in files.items() if not _CLUTTER(name)}


def unpacked(data: bytes) -> bytes:
    """Return bytes out of any compression, or out of an archive that holds only them."""
    for _ in range(4):
        if kind := next(
            (k for k, compression in _COMPRESSIONS.items() if re.match(compression[0], data)), None
        ):
            data = _member(kind, _COMPRESSIONS[kind][1], io.BytesIO(data))
        elif len(inner := list(members(data).values())) == 1:
            data = inner[0]()
        else:
            break
    return data


def contents(path: Path) -> bytes:
    return unpacked(_bytes_of(path))
