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
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, BinaryIO, Literal, NamedTuple

from stochbn.errors import InputError

Source = str | os.PathLike[str] | IO[Any]

_UNPACKERS = {
    rb"\x1f\x8b": gzip.decompress,
    rb"BZh\d1AY": bz2.decompress,
    rb"\xfd7zXZ": lzma.decompress,
}
_ZIP = b"PK\x03\x04"
_BLOCK = 1 << 16  # Bytes read at a time; a block stays in the cache.
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.error)


class Content(NamedTuple):
    """A table's bytes: in memory, or left in a regular file so that they need not be held."""

    store: bytes | Path

    def open(self) -> BinaryIO:
        """Return a new stream of the bytes."""
        return io.BytesIO(self.store) if isinstance(self.store, bytes) else self.store.open("rb")

    def read(self, size: int = -1) -> bytes:
        """Return the first `size` bytes, or all."""
        with self.open() as stream:
            return stream.read(size)

    def blocks(self, skip: int = 0) -> Iterator[bytes]:
        """Yield the bytes below the first `skip` lines, in pieces that fit the cache."""
        with self.open() as stream:
            for _ in range(skip):
                stream.readline()
            while block := stream.read(_BLOCK):
                yield block

    @property
    def kind(self) -> Literal["text", "workbook", "parquet"]:
        """The format, going by the first bytes. A file's suffix is never consulted."""
        head = self.read(64)
        if head.startswith((_ZIP, b"\xd0\xcf\x11\xe0")):
            return "workbook"
        return "parquet" if re.match(rb"PAR1.*[\x00\x15]", head, re.S) else "text"


def source_name(source: Source) -> str:
    """Return what messages call a source, or "" if it has no name."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if _is_standard_input(source) else os.fspath(source)
    return str(getattr(source, "name", ""))


def fetch(source: Source) -> Content:
    """Find the bytes of a path, "-" or an open file, and unpack them if they are compressed."""
    content = Content(_locate(source))
    try:
        return _unpack(content)
    except InputError:
        raise
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.filename:
            raise
        raise InputError(f"The compressed file or workbook is damaged ({error}).") from error


def _is_standard_input(source: str | os.PathLike[str]) -> bool:
    return os.fspath(source) == "-"


def _locate(source: Source) -> bytes | Path:
    if hasattr(source, "read"):
        try:
            data = source.read()
        except UnicodeError as error:
            raise InputError(f"Open the file in binary mode, or give its path ({error}).") from None
        return data.encode(errors="replace") if isinstance(data, str) else data
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a path or an open file, not a {type(source).__name__}.")
    if _is_standard_input(source):
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped in. Pipe a table in, or give a file's name.")
        return _locate(getattr(sys.stdin, "buffer", sys.stdin))
    if re.match(r"(https?|ftp|s3):/", os.fspath(source)):
        raise InputError("Only local files are read; download the table first.")
    path = Path(source).expanduser()
    return path.resolve() if path.is_file() and path.resolve().is_file() else path.read_bytes()


def _unpack(content: Content) -> Content:
    head = content.read(16)
    for signature, unpack in _UNPACKERS.items():
        if re.match(signature, head):
            return Content(unpack(content.read()))
    if not head.startswith(_ZIP):
        return content
    with content.open() as stream, zipfile.ZipFile(stream) as archive:
        names = [name for name in archive.namelist() if not re.search(r"^__MACOSX/|/$", name)]
        if _WORKBOOK_PARTS.intersection(names):
            return content
        if len(names) != 1:
            raise InputError(f"The archive holds {len(names)} files; unpack the table first.")
        return Content(archive.read(names[0]))
