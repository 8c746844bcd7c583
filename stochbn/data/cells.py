"""What all readers of tables agree on: limits, missing marks, names and notes."""

from __future__ import annotations

import unicodedata
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import pandas as pd

from stochbn.errors import warn_about_data
from stochbn.support import Bools

MAX_COLUMNS = 10_000  # A (d, d) matrix of float64 then takes 800 MB.

MISSING_MARKS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "\\n"}
    | {"-", "--", "\N{EN DASH}", "\N{EM DASH}", ".", "?", "*"}
)


class Note(NamedTuple):
    """A warning that quotes cells. A cell may identify a person, so only the analyst sees those.

    Attributes:
        statement: What was done, without a full stop.
        cells: The quoted cells, if any.
        advice: Further sentences, if any.
    """

    statement: str
    cells: str = ""
    advice: str = ""

    @property
    def recorded(self) -> str:
        """The text that is kept with a network, and shown in its report."""
        return f"{self.statement}. {self.advice}".rstrip()

    def warn(self) -> None:
        """Emit the whole text as a `DataWarning`."""
        quotation = f": {self.cells}" if self.cells else ""
        warn_about_data(f"{self.statement}{quotation}. {self.advice}".rstrip())


def is_missing(text: pd.Series) -> Bools:
    """Mark the cells of stripped text that stand for a missing value, in either letter case."""
    return (text.isna() | text.str.lower().isin(MISSING_MARKS)).to_numpy(dtype=bool)


def loose(name: Hashable) -> str:
    """Reduce a name to what is left when case, spacing and the form of accents are ignored."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def unnamed(place: int) -> str:
    """Return the name that pandas gives to a column with an empty header."""
    return f"Unnamed: {place}"


def quoted(values: Iterable[Hashable], most: int = 5) -> str:
    """List names or cells for a message: quoted, without control codes, and never very long."""
    shown = [repr(value) for value in dict.fromkeys(values)]
    listed = ", ".join(text if len(text) <= 80 else text[:77] + "..." for text in shown[:most])
    return listed if len(shown) <= most else f"{listed} and {len(shown) - most:,} more"
