"""Files that one run at a time appends to."""

from __future__ import annotations

import contextlib
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stochbn import InputError


@contextmanager
def locked(path: Path, what: str) -> Iterator[io.FileIO]:
    """Open a file, unbuffered, to read and append, and refuse it to other runs meanwhile.

    The lock is `flock`'s, which belongs to this open file. One from `lockf` would be lost as soon
    as anything in the process closed the same file, as a callback that copies it does.
    """
    if not path.resolve().parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    with io.FileIO(path, "a+") as file, contextlib.ExitStack() as lock:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                lock.callback(fcntl.flock, file, fcntl.LOCK_UN)  # forked children share the lock
            except BlockingIOError:
                raise InputError(f"{what} {path} is in use by another run") from None
            except OSError:
                pass  # some network file systems have no locks; the run is unguarded, not refused
        yield file


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Name `path` in a fault such as a full disk, which the system reports without a file."""
    try:
        yield
    except OSError as error:
        error.filename = error.filename or str(path)
        raise
