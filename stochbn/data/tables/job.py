"""The settings of one reading, and the rows that it passes along."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from stochbn.data.cells import MISSING_MARKS, Note
from stochbn.errors import InputError
from stochbn.support import check_choice, check_count

WHITESPACE = "whitespace"
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "\\s+": WHITESPACE}

Cell = str | float


class Row(NamedTuple):
    """The stripped cells that start on one line of a file. Only workbooks hold floats."""

    line: int
    cells: list[Cell]


@dataclass
class Job:
    """What the user said about a file (None: detect it), and the notes made while reading it.

    `measured` tells from its name whether a column is wanted as numbers; the others stay text.
    `verbatim` tells whether a column is only passed on, so that it keeps marks for a missing value.
    """

    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    sheet: str | int | None = None
    missing_values: Sequence[str | float] = ()
    measured: Callable[[Hashable], bool] = lambda name: True
    verbatim: Callable[[Hashable], bool] = lambda name: False
    notes: list[Note] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_choice("decimal", self.decimal, (None, ".", ","))
        check_choice("header", self.header, (None, True, False))
        if self.skip_rows is not None:
            self.skip_rows = check_count("skip_rows", self.skip_rows, minimum=0)
        if isinstance(self.missing_values, str | int | float):
            self.missing_values = [self.missing_values]
        if self.separator is not None:
            self.separator = _SEPARATOR_NAMES.get(self.separator, str(self.separator))
            if self.separator != WHITESPACE and (
                len(self.separator) != 1 or self.separator in '"\r\n'
            ):
                raise InputError(
                    "separator must be one character, 'tab', 'space' or 'whitespace', "
                    f"not {self.separator!r}"
                )

    @cached_property
    def missing_marks(self) -> frozenset[str]:
        """The lower-case spellings of a missing value."""
        return MISSING_MARKS | {str(mark).strip().lower() for mark in self.missing_values}

    def is_missing(self, cell: Cell) -> bool:
        """Whether a cell is empty or holds a mark for a missing value."""
        return isinstance(cell, str) and cell.lower() in self.missing_marks


def flag(name: str) -> str:
    """Name an option so that users of the command line and of Python can both find it."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"
