"""What a sample of rows shows: the width, the numeric columns and the possible headers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import filterfalse, islice, zip_longest
from statistics import median

from stochbn.data.cells import MAX_COLUMNS
from stochbn.data.tables.job import Cell, Job, Row
from stochbn.data.tables.spelling import is_number, split_unit
from stochbn.errors import InputError

_SAMPLE_ROWS = 200  # Enough to reach past a long preamble and see the types below it.
_SAMPLE_LETTERS = 40_000  # A wide table is sampled less deeply, to bound the time.
_TELLING_CELLS = 15  # Enough for a majority of numbers to outvote a header and a row of units.
_RULE = re.compile(r"[-=+:]{3,}|```\w*")


def filled_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """Leave out rows that are empty or only draw a rule."""
    for row in rows:
        if any(c != "" and not (isinstance(c, str) and _RULE.fullmatch(c)) for c in row.cells):
            yield row


def is_comment(row: Row) -> bool:
    """Whether a row starts with "#" and is not a cell such as #N/A, #12 or "# of cells"."""
    return bool(re.match(r"#(?! of )(?:$|[#\s]|[^\W\d]\w*[:=\s])", str(row.cells[0])))


def first_rows(rows: Iterable[Row]) -> list[Row]:
    """Take enough rows to see past any title, and fewer of a very wide table."""
    taken, count, letters = [], 0, 0
    for row in rows:
        taken.append(row)
        if not is_comment(row):
            count, letters = count + 1, letters + sum(len(str(cell)) for cell in row.cells)
        if len(row.cells) > MAX_COLUMNS + 1:
            raise InputError(
                f"Line {row.line} has {len(row.cells):,} columns; the limit is {MAX_COLUMNS:,}."
            )
        if count == _SAMPLE_ROWS or (count >= 24 and letters > _SAMPLE_LETTERS):
            break
    return taken


class Profile:
    """What the later half of a sample of rows, safely below any title, shows the data to be."""

    def __init__(self, rows: list[Row], job: Job) -> None:
        self.rows, self.job = rows, job
        plain = [row for row in rows if not is_comment(row)] or rows
        later = plain[len(plain) // 2 :]
        lengths = Counter(len(row.cells) for row in later)
        self.width = max(lengths, key=lambda length: (lengths[length], length))
        self.regularity = lengths[self.width] / len(later)
        self.later = [row for row in later if len(row.cells) <= self.width]
        self.columns = list(zip_longest(*(row.cells for row in self.later), fillvalue=""))
        self.used = [at for at, cells in enumerate(self.columns) if any(c != "" for c in cells)]
        self.has_units = False
        self.numeric = self._numeric_columns()
        if not self.numeric:
            self.has_units = True
            self.numeric = self._numeric_columns()

    def _numeric_columns(self) -> list[int]:
        given = ((at, filterfalse(self.job.is_missing, self.columns[at])) for at in self.used)
        counts = ((at, *self.tally(islice(cells, _TELLING_CELLS))) for at, cells in given)
        return [at for at, numbers, words in counts if numbers >= max(words, 1)]

    def tally(self, cells: Iterable[Cell]) -> tuple[int, int]:
        """Count the numbers and the words among cells."""
        given = [cell for cell in cells if not self.job.is_missing(cell)]
        numbers = sum(is_number(split_unit(c)[0] if self.has_units else c) for c in given)
        return numbers, len(given) - numbers

    def measures(self, row: Row) -> list[Cell]:
        """Return a row's cells in the numeric columns."""
        return [row.cells[at] for at in self.numeric if at < len(row.cells)]

    @cached_property
    def first_data(self) -> int:
        """The place of the first row that is surely data: many numbers and no word."""
        usual = median(self.tally(self.measures(row))[0] for row in self.later[:5])
        for at, row in enumerate(self.rows):
            numbers, words = self.tally(self.measures(row))
            if 2 * numbers > usual and not words and not is_comment(row):
                return at
        return self.rows.index(self.later[0])

    def has_row_names(self, header: Row) -> bool:
        """Whether a header is one cell short, above a first column of distinct labels."""
        first = self.columns[0]
        return (
            len(header.cells) == self.width - 1 == self.used[-1]
            and len(set(first)) == len(first)
            and all(str(cell).isdigit() or not is_number(cell) for cell in first)
        )

    def fits(self, row: Row) -> bool:
        """Whether a row has a name for every column in use, but perhaps the first."""
        named = {at for at, cell in enumerate(row.cells) if cell != ""}
        complete = named.issuperset(self.used[1:] or self.used) and max(named) < self.width
        return complete or self.has_row_names(row)

    @cached_property
    def headers(self) -> list[Row]:
        """The rows above the data that could name the columns."""
        if not self.numeric:
            rows = (row for row in self.rows if len(row.cells) > 1 or not is_comment(row))
            return [row for row in rows if self.fits(row)][:1] or self.rows[:1]
        return [
            row
            for row in self.rows[: self.first_data]
            if self.tally(self.measures(self._aligned(row)))[1]
            and (self.fits(bare := self.uncommented(row)) or self._names_most(bare))
        ]

    def _aligned(self, row: Row) -> Row:
        return Row(row.line, ["", *row.cells]) if self.has_row_names(row) else row

    def _names_most(self, row: Row) -> bool:
        named = sum(cell != "" for cell in row.cells)
        touching = any(other.line == row.line + 1 for other in self.rows)
        return 2 * named + (touching and named > 1) > len(self.used) and not is_comment(row)

    def uncommented(self, row: Row) -> Row:
        """Remove the "#" that numpy puts before a header, but keep a column named "#"."""
        first, *rest = row.cells
        if first == "#" and len(rest) == self.width:
            return Row(row.line, rest)
        bare = Row(row.line, [str(first).lstrip("# "), *rest])
        return bare if is_comment(row) and bare.cells[0] and self.fits(bare) else row
