"""Reading files that may be damaged: every value is checked as it is taken."""

from __future__ import annotations

import base64
import gzip
import json
import os
import re
import zlib
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import numpy as np

from stochbn.errors import InputError
from stochbn.support import Bools, Floats

T = TypeVar("T")

MAX_BYTES = 1 << 30
MAX_DEPTH = 32

_COMMENTS = re.compile(rb"/\*.*?\*/|^\s*(?://|%)[^\n]*", re.DOTALL | re.MULTILINE)
_OPENINGS = {
    "BIF": rb"(network|variable)\b[^{]*\{",
    "NET": rb"(net|(discrete\s+)?node\s+\S+)\s*\{",
    "XDSL": rb"(?=<).*<smile\b",
    "XMLBIF": rb"(?=<).*<BIF\b",
}


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A file's content, unpacked if it is gzip. It is refused if it is past the size limit."""
    with Path(path).open("rb") as file:
        check_size(os.fstat(file.fileno()).st_size)
        source = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
        content = bytearray()
        try:
            while block := source.read(1 << 24):  # A pipe does not tell its size beforehand.
                if not content:  # What is no model at all is refused before it is read whole.
                    recognised_format(block)
                content += block
                check_size(len(content))
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"it is cut short or damaged ({error})") from None
    return bytes(content)


def recognised_format(content: bytes) -> str:
    """Which of JSON, BIF, XMLBIF, XDSL and NET a file holds, judged by how it begins."""
    if content[:4096].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        return "JSON"
    start = _COMMENTS.sub(b" ", content[: 1 << 16].removeprefix(b"\xef\xbb\xbf")).lstrip()
    for name, opening in _OPENINGS.items():
        if re.match(opening, start, re.DOTALL):
            return name
    raise InputError(
        "it is not a JSON object, nor BIF, XMLBIF, XDSL or NET" if content else "it is empty"
    )


def parse_document(content: bytes) -> dict[str, Any]:
    """The JSON object in a file's bytes."""
    try:
        return json.loads(content, parse_constant=_refuse_constant)
    except RecursionError:
        raise InputError(f"it is nested more than {MAX_DEPTH} deep") from None
    except ValueError as error:
        raise InputError(f"it is cut short or damaged ({error})") from None


def check_size(size: int) -> None:
    """Refuse a document of more bytes than the limit."""
    if size > MAX_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BYTES:,} bytes")


def check_depth(value: Any) -> None:
    """Refuse lists and mappings that are nested past the limit, or that contain themselves."""
    level = [value]
    for _ in range(MAX_DEPTH + 1):
        nested = {id(item): item for item in level if isinstance(item, list | tuple | dict)}
        level = [x for v in nested.values() for x in (v.values() if isinstance(v, dict) else v)]
        if not nested:
            return
    raise InputError(f"it is nested more than {MAX_DEPTH} deep")


def field(document: Any, key: str, kind: type[T]) -> T:
    """One member of a JSON object, of exactly the given type."""
    if not isinstance(document, dict) or key not in document:
        raise InputError(f"{key!r} is missing")
    if type(document[key]) is not kind:
        raise InputError(f"{key!r} is not of type {kind.__name__}")
    return document[key]


def numbers(document: Any, key: str, shape: tuple[int | None, ...]) -> Floats:
    """A member that holds finite numbers in nested lists; None in the shape allows any length."""
    return number_array(field(document, key, list), key, shape)


def number_array(values: Any, name: str, shape: tuple[int | None, ...]) -> Floats:
    """Nested lists of finite numbers as an array."""
    try:
        array = np.array(values)
    except ValueError:
        raise InputError(f"{name!r} has rows of unequal length") from None
    if array.shape == (0,) and shape[0] in (0, None):
        array = array.reshape([size or 0 for size in shape])
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError(f"{name!r} holds something other than finite numbers")
    if array.ndim != len(shape) or any(
        size not in (None, actual) for size, actual in zip(shape, array.shape, strict=True)
    ):
        raise InputError(f"{name!r} has the wrong shape, {array.shape}")
    return array.astype(np.float64)


def read_edges(pairs: Any, name: str, dimension: int) -> Bools:
    """A list of [parent, child] positions as a (d, d) graph."""
    ends = number_array(pairs, name, (None, 2))
    if ((ends < 0) | (ends >= dimension) | (ends % 1 != 0)).any():
        raise InputError(f"{name!r} holds an edge that joins no nodes")
    graph = np.zeros((dimension, dimension), dtype=np.bool_)
    graph[tuple(ends.astype(np.int64).T)] = True
    return graph


def pack(array: np.ndarray) -> str:
    """An array's bytes as base64 text."""
    return base64.b64encode(array.tobytes()).decode("ascii")


def unpack(document: Any, key: str, dtype: str, count: int) -> np.ndarray:
    """A member that holds ``count`` packed values."""
    text = field(document, key, str)
    try:
        content = base64.b64decode(text, validate=True)
    except ValueError:
        raise InputError(f"{key!r} is not base64 text") from None
    if len(content) != count * np.dtype(dtype).itemsize:
        raise InputError(f"{key!r} has the wrong length")
    return np.frombuffer(content, dtype=dtype)


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a JSON number")
