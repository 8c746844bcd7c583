"""The checkpoint file: JSON lines that are only ever appended, each sealed by a checksum."""

from __future__ import annotations

import contextlib
import json
import os
import sys
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from stochbn import InputError
from stochbn.support import atomic_write

FORMAT = "stochbn-checkpoint"
VERSION = 1

_OPENING = f'{{"format":"{FORMAT}"'.encode()
_SEAL = b',"crc":"%08x"}\n'
_SEAL_LENGTH = len(_SEAL % 0)
_SECONDS_BETWEEN_SYNCS = 1.0
_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


class Journal:
    """An open checkpoint file; one that is absent or empty is begun with `header`.

    A line counts only if it is whole, so every append is atomic: a line torn by a crash is
    dropped when the next is written. Read `records` to the end before the first `append`.
    """

    def __init__(self, path: str | os.PathLike[str], header: dict[str, Any]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be the path of a file, not {path!r}")
        self.path = Path(path)
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"the checkpoint {self.path} must be a file")
        if not self.path.exists() or not self.path.stat().st_size:
            with atomic_write(self.path) as file:
                file.write(_sealed({"format": FORMAT, "version": VERSION, **header}, 0)[0])
        self._file = self.path.open("r+b")
        self._checksum = 0
        self._torn_at: int | None = None
        self._synced = time.monotonic()

    def records(self) -> Iterator[dict[str, Any]]:
        """The header, then each record."""
        self._lock()
        self._check_format()
        for number, line in enumerate(self._file, start=1):
            if number > 1 and not line.endswith(b"\n"):
                self._torn_at = self._file.tell() - len(line)
                return
            self._checksum = zlib.crc32(line[:-_SEAL_LENGTH], self._checksum)
            if line[-_SEAL_LENGTH:] != _SEAL % self._checksum:
                raise self.damaged(f"line {number} does not match its checksum", number)
            yield json.loads(line)

    def append(self, record: dict[str, Any]) -> None:
        """Write a record. It outlives the process at once, and the machine at the next sync."""
        if self._torn_at is not None:
            self._file.truncate(self._file.seek(self._torn_at))
            self._torn_at = None
        line, self._checksum = _sealed(record, self._checksum)
        self._file.write(line)
        self._file.flush()
        if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        """Sync the file and give up the lock."""
        with self._file:
            os.fsync(self._file.fileno())

    def damaged(self, fault: str, line: int = 1) -> InputError:
        """The error for a fault on some line."""
        remedy = f"keep only its first {line - 1} lines to resume from there, or " * (line > 1)
        return InputError(
            f"the checkpoint {self.path} is damaged ({fault}): {remedy}delete it to start again"
        )

    def _lock(self) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        # Some network file systems have no locks; the run is then unguarded, not refused.
        with contextlib.suppress(OSError):
            try:
                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise InputError(f"the checkpoint {self.path} is in use by another run") from None

    def _check_format(self) -> None:
        if self._file.read(len(_OPENING)) != _OPENING:
            raise InputError(f"{self.path} is not a stochbn checkpoint; it was left as it is")
        self._file.seek(0)
        version = json.loads(self._file.readline())["version"]
        if version > VERSION:
            raise InputError(
                f"the checkpoint {self.path} has format version {version}, and this stochbn reads "
                f"up to {VERSION}: upgrade stochbn"
            )
        self._file.seek(0)


def _sealed(record: dict[str, Any], previous: int) -> tuple[bytes, int]:
    """A record's line and its checksum, which covers all earlier lines too."""
    body = _encode(record)[:-1].encode()
    checksum = zlib.crc32(body, previous)
    return body + _SEAL % checksum, checksum
