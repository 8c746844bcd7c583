"""The results file: a header line, then one line of JSON for each finished run."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from algorithms.checkpoints.files import locked, naming
from stochbn import InputError

FORMAT = "stochbn-study-results"
VERSION = 1


@dataclass(frozen=True)
class Run:
    """One finished run. docs/formats/study-results.md describes the fields."""

    settings: str
    seed: int
    preset: str
    value: float | None
    optimum: float | None
    evals: int
    seconds: float
    message: str
    x: list[float]
    trace: list[list[float]]
    stochbn: str


class ResultsFile:
    """The runs in a file, by (settings, seed)."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.runs: dict[tuple[str, int], Run] = {}
        self._torn_at: int | None = None
        self._line_is_open = False
        self._load()

    @contextmanager
    def reserved(self) -> Iterator[None]:
        """Refuse the file to other studies for a block, and read what they have added so far."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with locked(self.path, "the results file"):
            self._load()
            yield

    def add(self, run: Run) -> None:
        """Append a run, and return when it is on disk."""
        if not (self.path.exists() and self.path.stat().st_size):
            self._begin()
        line = _line({**vars(run), "settings": json.loads(run.settings)})
        with naming(self.path), self.path.open("ab") as file:
            if self._torn_at is not None:
                file.truncate(self._torn_at)
            file.write(b"\n" + line if self._line_is_open else line)
            file.flush()
            os.fsync(file.fileno())
        self._torn_at, self._line_is_open = None, False
        self.runs[run.settings, run.seed] = run

    def _begin(self) -> None:
        """Write the header into the file that is locked, or else leave that empty."""
        try:
            with naming(self.path):
                self.path.write_bytes(_line({"format": FORMAT, "version": VERSION}))
        except OSError:
            with suppress(OSError):
                os.truncate(self.path, 0)
            raise

    def _load(self) -> None:
        self._torn_at, self._line_is_open = None, False
        if self.path.exists() and (content := self.path.read_bytes()):
            self._read(content)

    def _read(self, content: bytes) -> None:
        lines = content.split(b"\n")
        self._check_header(_parsed(lines[0]))
        self._line_is_open = bool(lines[-1])
        for number, line in enumerate(lines[1:], start=2):
            fields = _parsed(line)
            if _is_run(fields):
                fields["settings"] = json.dumps(fields["settings"], sort_keys=True)
                run = Run(**{name: fields[name] for name in _CHECKS})
                self.runs[run.settings, run.seed] = run
            elif line and number == len(lines):  # cut short by a kill: it has no newline
                self._torn_at, self._line_is_open = len(content) - len(line), False
            elif line.strip():
                raise InputError(
                    f"line {number} of {self.path} is damaged; delete it, and that run is repeated"
                )

    def _check_header(self, header: Any) -> None:
        ours = isinstance(header, dict) and header.get("format") == FORMAT
        if not (ours and _is_count(header.get("version")) and header["version"]):
            raise InputError(f"{self.path} is not a study's results file; choose another folder")
        if header["version"] > VERSION:
            raise InputError(
                f"{self.path} has format version {header['version']}, and this stochbn reads "
                f"up to {VERSION}; upgrade stochbn"
            )


def _line(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode() + b"\n"


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 <= value < 2**63


def _is_number(value: Any) -> bool:
    return (
        math.isfinite(value)
        if type(value) is float
        else type(value) is int and _is_count(abs(value))
    )


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_numbers(value: Any) -> bool:
    return isinstance(value, list) and all(map(_is_number, value))


def _is_trace(value: Any) -> bool:
    return isinstance(value, list) and all(_is_numbers(p) and len(p) == 2 for p in value)


_CHECKS = {
    "settings": lambda value: isinstance(value, dict),
    "seed": _is_count,
    "preset": _is_text,
    "value": lambda value: value is None or _is_number(value),
    "optimum": lambda value: value is None or _is_number(value),
    "evals": _is_count,
    "seconds": _is_number,
    "message": _is_text,
    "x": _is_numbers,
    "trace": _is_trace,
    "stochbn": _is_text,
}


def _is_run(fields: Any) -> bool:
    return isinstance(fields, dict) and all(
        name in fields and check(fields[name]) for name, check in _CHECKS.items()
    )
