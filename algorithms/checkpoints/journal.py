"""The checkpoint file: JSON lines that are only ever appended, each sealed by a checksum."""

from __future__ import annotations

import contextlib
import json
import os
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from algorithms.checkpoints.files import locked, naming
from stochbn import InputError

FORMAT = "stochbn-checkpoint"
VERSION = 3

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
        self._held = contextlib.ExitStack()
        self._file = self._held.enter_context(locked(self.path, "the checkpoint"))
        self._header = {"format": FORMAT, "version": VERSION, **header}
        self._checksum = 0
        self._torn_at: int | None = None
        self._fault: OSError | None = None
        self._synced = time.monotonic()

    def records(self) -> Iterator[dict[str, Any]]:
        """The header, then each record."""
        if not self._file.seek(0, os.SEEK_END):
            self._begin()
            yield self._header
            return
        with open(self._file.fileno(), "rb", closefd=False) as lines:
            lines.seek(0)
            self._check_format(lines)
            for number, line in enumerate(lines, start=1):
                if number > 1 and not line.endswith(b"\n"):
                    self._torn_at = lines.tell() - len(line)
                    return
                self._checksum = zlib.crc32(line[:-_SEAL_LENGTH], self._checksum)
                if line[-_SEAL_LENGTH:] != _SEAL % self._checksum:
                    raise self.damaged(f"line {number} does not match its checksum", number)
                yield json.loads(line)

    def _begin(self) -> None:
        """Write the header, or else leave the file empty."""
        try:
            self.append(self._header)
            self.sync()
        except BaseException:
            self._file.truncate(0)
            raise

    def append(self, record: dict[str, Any]) -> None:
        """Write a record. It outlives the process at once, and the machine at the next sync.

        After a failed write no other is tried, since it would follow a gap.
        """
        if self._fault is not None:
            raise self._fault
        line, self._checksum = _sealed(record, self._checksum)
        try:
            with naming(self.path):
                if self._torn_at is not None:
                    self._file.truncate(self._file.seek(self._torn_at))
                    self._torn_at = None
                while line:
                    line = line[self._file.write(line) :]
                if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                    self.sync()
        except OSError as error:
            self._fault = error
            raise

    def sync(self) -> None:
        """Return when all records are on the disk."""
        with naming(self.path):
            os.fsync(self._file.fileno())
        self._synced = time.monotonic()

    def close(self) -> None:
        """Give up the file. A fault now would hide the run's result or its own error."""
        with contextlib.suppress(OSError), self._held:
            self.sync()

    def damaged(self, fault: str, line: int = 1) -> InputError:
        """The error for a fault on some line."""
        remedy = f"keep only its first {line - 1} lines to resume from there, or " * (line > 1)
        return InputError(
            f"the checkpoint {self.path} is damaged ({fault}): {remedy}delete it to start again"
        )

    def _check_format(self, lines: BinaryIO) -> None:
        if lines.read(len(_OPENING)) != _OPENING:
            raise InputError(f"{self.path} is not a stochbn checkpoint; it was left as it is")
        lines.seek(0)
        version = json.loads(lines.readline())["version"]
        if version > VERSION:
            raise InputError(
                f"the checkpoint {self.path} has format version {version}, and this stochbn reads "
                f"up to {VERSION}: upgrade stochbn"
            )
        lines.seek(0)


def _sealed(record: dict[str, Any], previous: int) -> tuple[bytes, int]:
    """A record's line and its checksum, which covers all earlier lines too."""
    body = _encode(record)[:-1].encode()
    checksum = zlib.crc32(body, previous)
    return body + _SEAL % checksum, checksum
