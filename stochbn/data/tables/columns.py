"""Turning columns of cells into numbers, under one reading of the decimal mark."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.cells import Note, quoted
from stochbn.data.tables.job import Cell, Job, flag
from stochbn.data.tables.spelling import (
    are_plain,
    is_ambiguous,
    is_number,
    required_mark,
    respell,
    split_unit,
)
from stochbn.data.tally import tally_versions
from stochbn.errors import InputError

_SAMPLE = 200  # Cells that tell a column's type. Those of a numeric one are all checked later.
_TRUTHS = {"true": True, "false": False}


def convert_columns(
    columns: Mapping[Hashable, Sequence[Cell]], job: Job, separator: str | None, marks: set[str]
) -> dict[Hashable, Any]:
    """Return an array for each column. `marks` are the decimal marks met in columns not given.

    A numeric column with a stray word stays text, its numbers respelled, so that the word is
    reported if the column is used.
    """
    numeric = {name: _numeric_cells(name, cells, job) for name, cells in columns.items()}
    own = {name: column_mark(cells, job) for name, cells in numeric.items() if cells}
    measured_marks = marks | {mark for name, mark in own.items() if mark and job.measured(name)}
    marks = marks | set(filter(None, own.values()))
    converted = {}
    for name, cells in numeric.items():
        if cells is None:
            converted[name] = _text(columns[name], truths=job.measured(name))
            continue
        mark = own.get(name) or _borrowed_mark(name, cells, marks, separator, job)
        if job.measured(name):
            converted[name] = _numbers(cells, mark or ".", job)
        else:
            # Only the table's own commas are respelled, so codes such as 007 and 1,2 are kept.
            respelled = measured_marks == {mark} and any("," in str(cell) for cell in cells)
            converted[name] = _text(_respelled(cells, mark or ".") if respelled else cells)
    return converted


def column_mark(cells: Sequence[Cell], job: Job, enough: int = _SAMPLE) -> str | None:
    """Return the decimal mark that the user set, or that the first telling cells call for."""
    if job.decimal:
        return job.decimal
    votes: Counter[str] = Counter()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell) and (mark := required_mark(cell)):
            votes[mark] += 1
            if votes[mark] == enough:
                break
    return votes.most_common(1)[0][0] if votes else None


def is_plain_text(sample: list[str], job: Job) -> bool:
    """Whether a sample of a column's cells shows that it needs no conversion at all."""
    given = [cell for cell in sample if not job.is_missing(cell)]
    others = sum(is_number(split_unit(cell)[0]) or cell.lower() in _TRUTHS for cell in given)
    return 4 * others < len(given)


def _numeric_cells(name: Hashable, cells: Sequence[Cell], job: Job) -> Sequence[Cell] | None:
    """Return the cells of a column of numbers, less any unit that all share; None for text."""
    given = [cell for cell in cells if not job.is_missing(cell)]
    sample = given[:: 1 + len(given) // _SAMPLE]
    if 2 * sum(map(is_number, sample)) >= len(sample):
        versions = tally_versions(given) if job.measured(name) else None
        if versions is None or not versions.are_versions:
            job.notes += versions.notes(name) if versions else ()
            return cells
        advice = "Their zeros tell some values apart, as in version numbers."
        job.notes.append(Note(f"Kept the numbers in column {quoted([name])} as text", "", advice))
        return None
    unit = split_unit(given[0])[1]
    if not (unit and job.measured(name)):
        return None
    parts = [split_unit(cell) for cell in cells]
    if sum(found == unit for _, found in parts) < len(given):
        return None
    job.notes.append(Note(f"Read column {quoted([name])} as numbers, without the unit {unit!r}"))
    return [number for number, _ in parts]


def _borrowed_mark(
    name: Hashable, cells: Sequence[Cell], marks: set[str], separator: str | None, job: Job
) -> str | None:
    """Settle a column whose every cell, like 1,234, fits both marks, or refuse to guess."""
    if len(marks) == 1:
        return next(iter(marks))
    ambiguous = next(filter(is_ambiguous, cells), None)
    if ambiguous is None:
        return "."
    # Whole numbers beside 1,234 suggest counts. A comma-separated file has no decimal commas
    # unless its cells show them, and a semicolon-separated one may well have thousands points.
    counts = any(str(cell).lstrip("+-").isdigit() for cell in cells)
    if "," in str(ambiguous):
        if separator == "," and counts and not marks:
            return "."
    elif separator == "," or not (separator == ";" or counts or marks):
        return "."
    if not job.measured(name):
        return None
    raise InputError(
        f"In column {quoted([name])}, {ambiguous!r} could be {respell(ambiguous, '.')} or "
        f"{respell(ambiguous, ',')}. Set {flag('decimal')} to the decimal mark, '.' or ','."
    )


def _respelled(cells: Sequence[Cell], mark: str) -> list[Cell]:
    return [cell if (number := respell(cell, mark)) is None else number for cell in cells]


def _numbers(cells: Sequence[Cell], mark: str, job: Job) -> Any:
    gaps = np.fromiter(map(job.is_missing, cells), dtype=bool, count=len(cells))
    given = [cell for cell, gap in zip(cells, gaps.tolist(), strict=True) if not gap]
    if not (mark == "." and are_plain(map(str, given), mark)):
        spelled = [respell(cell, mark) for cell in given]
        if None in spelled:
            return _text(["" if job.is_missing(c) else _shown(c, mark) for c in cells])
        given = [number for number in spelled if number is not None]
    values = np.full(len(cells), np.nan)
    values[~gaps] = list(map(float, given))
    whole = not gaps.any() and all(str(cell).lstrip("+-").isdigit() for cell in given)
    return np.array(list(map(int, given))) if whole and np.abs(values).max() < 2**63 else values


def _shown(cell: Cell, mark: str) -> Cell:
    """Respell a number. One with the wrong mark is labelled, or it would pass as a number later."""
    number = respell(cell, mark)
    if number is not None:
        return number
    return f"{cell} (the decimal mark here is {mark})" if is_number(cell) else cell


def _text(cells: Sequence[Cell], truths: bool = False) -> Any:
    if truths and all(cell == "" or str(cell).lower() in _TRUTHS for cell in cells):
        return pd.Series([_TRUTHS.get(str(cell).lower()) for cell in cells]).array
    return pd.Series([None if cell == "" else str(cell) for cell in cells]).array
