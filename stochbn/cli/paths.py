"""Checks on output paths, made before any long work starts."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from stochbn.errors import InputError

_DASH = Path("-")


def check_outputs(
    *outputs: Path | None, figure: Path | None = None, inputs: Iterable[Path | None] = ()
) -> None:
    """Refuse an output that cannot be written, or that would replace an input or another output.

    `figure` is one more output, whose suffix must name a format that figures are saved in.
    """
    if figure is not None:
        from stochbn.plots import figure_format

        figure_format(figure)
    read = (Path("/dev/stdin") if path == _DASH else path for path in inputs if path is not None)
    taken = [(path, "is also an input") for path in read]
    for path in filter(None, [*outputs, figure]):
        if path.is_char_device() or path.is_fifo():
            continue
        fault = _obstacle(path) or next((why for other, why in taken if _same(path, other)), None)
        if fault:
            raise InputError(f"Cannot write {path}: it {fault}. Choose another path.")
        taken.append((path, "is named for two outputs"))


def _obstacle(path: Path) -> str | None:
    folder = path.resolve().parent
    if path == _DASH:
        return "must be a file"
    if path.is_dir():
        return "is a folder"
    if not folder.is_dir():
        return "is in a folder that does not exist"
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        return "is not writable"
    return None


def _same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return first.resolve() == second.resolve()
