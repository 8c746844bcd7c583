"""Fetching a file's bytes, unpacking them, and telling the format from the content."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

from stochbn.errors import InputError

Source = str | os.PathLike[str] | IO[Any]

_UNPACKERS = {
    rb"\x1f\x8b": gzip.decompress,
    rb"BZh\d1AY": bz2.decompress,
    rb"\xfd7zXZ": lzma.decompress,
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.error)


class Content(NamedTuple):
    """A file's bytes. `path` is a regular file that holds just these bytes, if there is one."""

    data: bytes
    kind: Literal["text", "workbook", "parquet"]
    path: Path | None = None


def source_name(source: Source) -> str:
    """Return what messages call a source."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if _is_standard_input(source) else os.fspath(source)
    return str(getattr(source, "name", "the table"))


def fetch(source: Source) -> Content:
    """Read a path, "-" or an open file to its end. A file's suffix is never consulted."""
    data, path = _read(source)
    try:
        unpacked = _unpack(data)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"The compressed file or workbook is damaged ({error}).") from error
    if unpacked.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return Content(unpacked, "workbook")
    if unpacked.startswith(b"PAR1") and (unpacked.endswith(b"PAR1") or b"\0" in unpacked[:64]):
        return Content(unpacked, "parquet")
    return Content(unpacked, "text", path if unpacked is data else None)


def _is_standard_input(source: str | os.PathLike[str]) -> bool:
    return os.fspath(source) == "-"


def _read(source: Source) -> tuple[bytes, Path | None]:
    if hasattr(source, "read"):
        data = source.read()
        return data.encode(errors="replace") if isinstance(data, str) else data, None
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a path or an open file, not a {type(source).__name__}.")
    if _is_standard_input(source):
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped in. Pipe a table in, or give a file's name.")
        return _read(getattr(sys.stdin, "buffer", sys.stdin))
    if re.match(r"(https?|ftp|s3):/", os.fspath(source)):
        raise InputError("Only local files are read; download the table first.")
    path = Path(source).expanduser()
    return path.read_bytes(), path.absolute() if path.is_file() else None


def _unpack(data: bytes) -> bytes:
    for signature, unpack in _UNPACKERS.items():
        if re.match(signature, data):
            return unpack(data)
    if not data.startswith(b"PK\x03\x04"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if not re.search(r"^__MACOSX/|/$", name)]
        if _WORKBOOK_PARTS.intersection(names):
            return data
        if len(names) != 1:
            raise InputError(f"The archive holds {len(names)} files; unpack the table first.")
        return archive.read(names[0])
