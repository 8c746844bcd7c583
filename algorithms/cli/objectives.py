"""Objectives named on the command line: a function in a Python file, or an external program."""

from __future__ import annotations

import contextlib
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import types
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from stochbn import InputError
from stochbn.support import Floats, LocalWorkers

_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
_TAIL_BYTES = 1 << 16
# What the last line must hold, with and without residuals and constraints.
_WANTED = {
    (False, False): "one number",
    (False, True): "the value and constraint values",
    (True, False): "the residuals",
    (True, True): "the residuals, a semicolon and the constraint values",
}


class FileFunction:
    """The function that "FILE.py:FUNCTION" names.

    Each worker runs the file's text for itself, so the file may open libraries and handles that
    could not be pickled, and need not exist on a cluster.
    """

    def __init__(self, reference: str, source: bytes | None = None) -> None:
        file, _, function = reference.rpartition(":")
        if not file.endswith(".py") or not function.isidentifier():
            raise InputError(f"{reference!r} must have the form FILE.py:FUNCTION")
        self.path = Path(file).absolute()
        self.name = f"{self.path.name}:{function}"
        self._reference = f"{self.path}:{function}"
        self._source = Path(file).read_bytes() if source is None else source
        found = vars(_run_file(self.path, self._source)).get(function)
        if not callable(found):
            raise InputError(f"{file} defines no function {function!r}")
        self._function: Callable[[Floats], Any] = found

    def __call__(self, x: Floats) -> Any:
        return self._function(x)

    def __reduce__(self) -> tuple[Any, ...]:
        return FileFunction, (self._reference, self._source)


def _run_file(path: Path, source: bytes) -> types.ModuleType:
    """Run a file once a process as a module, which can import its neighbours."""
    name = f"_stochbn_file_{abs(hash((path, source)))}"
    if name not in sys.modules:
        if str(path.parent) not in sys.path:
            sys.path.insert(0, str(path.parent))
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


class Program:
    """Runs a program, with no shell, for each point, and reads the last line that it prints.

    Values replace `{name}` in the arguments or, if none has such a placeholder, follow them. The
    line holds the value, or the `residuals`. If `constrained`, the inequalities follow, and then
    perhaps the equalities, each after a semicolon; a single value needs none after it.
    """

    _residuals = False

    def __init__(
        self,
        words: list[str],
        integer: dict[str, bool],
        timeout: float | None,
        constrained: bool,
        residuals: bool = False,
    ) -> None:
        self.name = shlex.join(words)
        self._integer = integer
        self._timeout = timeout
        self._constrained = constrained
        if residuals:  # otherwise unset, so that earlier checkpoints see the same objective
            self._residuals = True
        placed = {name for word in words for name in _PLACEHOLDER.findall(word)} & set(integer)
        if placed and (absent := [name for name in integer if name not in placed]):
            raise InputError(f"--command has placeholders, but none for {{{absent[0]}}}")
        self._words = words if placed else [*words, *(f"{{{name}}}" for name in integer)]

    def __call__(self, x: Floats) -> Any:
        texts = {
            name: str(int(value)) if whole else repr(value)
            for (name, whole), value in zip(self._integer.items(), x.tolist(), strict=True)
        }
        words = [_PLACEHOLDER.sub(lambda m: texts.get(m[1], m[0]), word) for word in self._words]
        line = self._last_line_of(words)
        try:
            first, *limits = map(_numbers, line.split(";"))
        except ValueError:
            wanted = "numbers" if self._residuals or self._constrained else "a number"
            raise _failure(
                words, f"must print {wanted} as its last line, not {line!r:.80}"
            ) from None
        if not self._residuals and len(first) > 1:
            first, limits = first[:1], [first[1:], *limits]
        if not first or len(limits) not in ((1, 2) if self._constrained else (0,)):
            wanted = _WANTED[self._residuals, self._constrained]
            raise _failure(words, f"must print {wanted} as its last line, not {line!r:.80}")
        value = first if self._residuals else first[0]
        return (value, *limits) if self._constrained else value

    def _last_line_of(self, words: list[str]) -> str:
        # Files, not pipes: a talkative program costs no memory, and its children cannot block us.
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                start_new_session=True,
            )
            try:
                status = process.wait(self._timeout)
            except subprocess.TimeoutExpired:
                raise _failure(words, f"took more than {self._timeout:g} s") from None
            finally:
                if process.returncode is None:
                    _kill_with_children(process)
            if status:
                ending = f"exited with status {status}" if status > 0 else f"got signal {-status}"
                raise _failure(words, f"{ending}: {_last_line(errors):.300}".removesuffix(": "))
            return _last_line(output)


def _numbers(text: str) -> list[float]:
    return [float(word) for word in re.split(r"\s*,\s+|\s+", text.strip()) if word]


def _failure(words: list[str], fault: str) -> InputError:
    return InputError(f"`{shlex.join(words):.300}` {fault}.")


def _kill_with_children(process: subprocess.Popen[bytes]) -> None:
    LocalWorkers.end(process)
    if sys.platform != "win32":  # its group also holds programs whose parents have ended
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)


def _last_line(file: IO[bytes]) -> str:
    size, tail = file.seek(0, os.SEEK_END), _TAIL_BYTES
    while True:  # a line of residuals may be longer than any fixed tail
        file.seek(max(size - tail, 0))
        lines = file.read().decode(errors="replace").strip().splitlines()
        if len(lines) > 1 or tail >= size:
            return lines[-1].strip() if lines else ""
        tail *= 8
