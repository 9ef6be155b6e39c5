"""Decode text of any usual encoding, and tell it from what is no text."""

from __future__ import annotations

import codecs
import re

from ..source import Options, option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Bytes that Windows-1252 lacks, a word in another alphabet, or UTF-8 that has been damaged.
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|\xc3[\x80-\xbf]")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_BINARY = "it is a binary file of no known table format. Save it as CSV or xlsx."


def _encoding_of(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:2000]
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4 > 10 * head[1 - start :: 2].count(0):
            return name
    return None


def utf8(data: bytes, options: Options) -> bytes:
    """Return text of any encoding as UTF-8, with line feeds."""
    plain = not options.encoding and data.isascii() and b"\0" not in data
    data = data if plain else _decoded(data, options).encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a")


def _decoded(data: bytes, options: Options) -> str:
    encoding = options.encoding or _encoding_of(data)
    if not encoding and (data[:4] == b"%PDF" or len(_CONTROL.findall(data[:2000])) > 3):
        raise ValueError(_BINARY)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"{encoding!r} is no known {option('encoding')}.") from None
    except UnicodeError:
        if not encoding and b"\0" in data:
            raise ValueError(_BINARY) from None
        if encoding or _NOT_WESTERN.search(data):
            raise ValueError(
                f"it is not {encoding or 'UTF-8 or Windows-1252'} text. If it is a table, "
                f"name its {option('encoding')}."
            ) from None
        text = data.decode("cp1252")
        options.notes.append(
            f"not UTF-8, so read as Windows-1252; if names look wrong, set {option('encoding')}"
        )
    if (place := text.find("\0")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise ValueError(f"line {line} holds a NUL character. Delete it, or save the file again.")
    return text.lstrip("\ufeff")
