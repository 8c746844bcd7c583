"""Finding the header and the first row of data among titles, comments and units."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise, zip_longest
from statistics import median
from typing import NamedTuple

from stochbn.errors import InputError
from stochbn.io.cells import MAX_COLUMNS, quoted
from stochbn.io.tables.job import Cell, Job, Row, flag
from stochbn.io.tables.spelling import is_number, respell, split_unit

_RULE = re.compile(r"[-=+:]{3,}|```\w*")
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[%°/].*|1|[fpnuµμmcdhkMG]?(g|m[23²³]?|s|[lL]|mol|M|Hz|Pa|bar|[VAWJNKC]|Wh)"
    r"|(?i:min|sec|h|hr|hours?|d|days?|yr|years?|ppm|ppb|deg|rpm|psi|kcal|mmHg|dB|bpm|ft|in|lbs?"
    r"|eur|usd|count|units?|a\.?u\.?)|[$€£]"
)
_SAY_WHICH = "pass --header or --no-header (header=True or False in Python)"


class Layout(NamedTuple):
    """The header (None if there is none) and the line on which the data starts.

    `numeric` lists the columns that hold numbers. `row_names` means that the header has no cell
    for the first column, as R writes tables.
    """

    header: Row | None
    start: int
    width: int
    numeric: list[int]
    row_names: bool = False


def filled_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """Leave out rows that are empty or only draw a rule."""
    for row in rows:
        if any(c != "" and not (isinstance(c, str) and _RULE.fullmatch(c)) for c in row.cells):
            yield row


def is_comment(row: Row) -> bool:
    """Whether a row starts with "#" and is not a cell such as #N/A, #12 or "# of cells"."""
    return bool(re.match(r"#(?! of )(?:$|[#\s]|[^\W\d]\w*[:=\s])", str(row.cells[0])))


class Profile:
    """What the later half of a sample of rows, safely below any title, shows the data to be."""

    def __init__(self, rows: list[Row], job: Job) -> None:
        self.rows, self.job = rows, job
        plain = [row for row in rows if not is_comment(row)] or rows
        later = plain[len(plain) // 2 :]
        lengths = Counter(len(row.cells) for row in later)
        self.width = max(lengths, key=lambda length: (lengths[length], length))
        if self.width > MAX_COLUMNS + 1:
            raise InputError(f"The table has {self.width:,} columns; the limit is {MAX_COLUMNS:,}.")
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
        counts = ((at, *self.tally(self.columns[at])) for at in self.used)
        return [at for at, numbers, words in counts if numbers >= max(words, 1)]

    def tally(self, cells: Iterable[Cell]) -> tuple[int, int]:
        """Count the numbers and the words among cells."""
        given = [cell for cell in cells if not self.job.is_missing(cell)]
        numbers = sum(is_number(split_unit(c)[0] if self.has_units else c) for c in given)
        return numbers, len(given) - numbers

    def measures(self, row: Row) -> list[Cell]:
        """Return a row's cells in the numeric columns."""
        return [row.cells[at] for at in self.numeric if at < len(row.cells)]

    def first_data(self) -> int:
        """Return the place of the first row that is surely data: many numbers and no word."""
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

    def headers(self) -> list[Row]:
        """Return the rows above the data that could name the columns."""
        if not self.numeric:
            return [row for row in self.rows if self.fits(row)][:1] or self.rows[:1]
        return [
            row
            for row in self.rows[: self.first_data()]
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


def find_layout(profile: Profile) -> Layout:
    """Decide where the header and the data of a sample of rows are."""
    rows, job = profile.rows, profile.job
    header = None if job.header is False else _header(profile)
    if header is None:
        return Layout(None, _headless_start(profile).line, profile.width, profile.numeric)
    below = [row for row in rows if row.line > header.line]
    while len(below) > 1 and _is_subheading(below[0], profile):
        skipped = below.pop(0)
        if not is_comment(skipped):
            job.notes.append(
                f"Skipped line {skipped.line} as units or labels: {quoted(skipped.cells)}."
            )
    if not below:
        raise InputError("The table has a header but no rows.")
    header = profile.uncommented(header)
    row_names = profile.has_row_names(header)
    width = len(header.cells) + row_names
    return Layout(header, below[0].line, width, profile.numeric, row_names)


def _header(profile: Profile) -> Row | None:
    job, candidates = profile.job, profile.headers()
    if job.skip_rows is not None and (job.header or candidates):
        return profile.rows[0]
    if not candidates:
        first = _headless_start(profile)
        return first if job.header or _numbers_are_names(first, profile) else None
    header = _best_header(candidates, profile)
    numbers, words = profile.tally(profile.measures(header))
    if job.header is None and numbers >= max(words, 1):
        values = _values(profile.measures(header))
        if not all(value.is_integer() for value in values) and not _rising(values, least=3):
            raise _unclear(header)
        job.notes.append(_took_names(header))
    return header


def _best_header(candidates: list[Row], profile: Profile) -> Row:
    """Take the lowest of the wordiest rows that name every column, unless it gives units."""
    above = {row.line + 1: row for row in candidates if profile.fits(row)}

    def rank(row: Row) -> tuple[bool, bool, bool, float]:
        numbers, words = profile.tally(profile.measures(row))
        units = row.line in above and _gives_units(row, above[row.line], profile.job)
        remark = is_comment(row) or str(row.cells[0]).endswith((":", "="))
        return not units, profile.fits(row), not remark, words / max(numbers + words, 1)

    header = max(reversed(candidates), key=rank)
    rival = above.get(header.line)
    if rival and rank(rival) == rank(header) and len(set(rival.cells)) == len(header.cells):
        raise InputError(
            f"Line {rival.line} ({quoted(rival.cells)}) or line {header.line} "
            f"({quoted(header.cells)}) could be the header. Set {flag('skip_rows')} to the "
            f"number of lines above it: {rival.line - 1} or {header.line - 1}."
        )
    return header


def _gives_units(row: Row, header: Row, job: Job) -> bool:
    """Whether a row reads as units. Under group names, which repeat, it names columns instead."""
    names = [cell for cell in header.cells if cell != ""]
    return len(set(names)) == len(names) and _reads_as_units(row, job)


def _reads_as_units(row: Row, job: Job) -> bool:
    units = sum(job.is_missing(cell) or bool(_UNIT.fullmatch(str(cell))) for cell in row.cells)
    return 2 * units > len(row.cells) and not any(is_number(c) and c != "1" for c in row.cells)


def _is_subheading(row: Row, profile: Profile) -> bool:
    cells = profile.measures(row)
    numbers, words = profile.tally(cells)
    if is_comment(row):
        return not numbers
    if any(_UNIT.fullmatch(str(cell)) for cell in cells if profile.tally([cell])[1]):
        return _reads_as_units(row, profile.job) or not numbers
    return 2 * words > len(cells) > 1 and not numbers


def _headless_start(profile: Profile) -> Row:
    """Return the first row of data, which may hold gaps or a stray word."""
    at = profile.first_data() if profile.numeric and profile.job.skip_rows is None else 0
    while at and not is_comment(row := profile.rows[at - 1]):
        if not (profile.tally(profile.measures(row))[0] or profile.fits(row)):
            break
        if 2 * len(row.cells) <= profile.width:
            break
        at -= 1
    return profile.rows[at]


def _numbers_are_names(row: Row, profile: Profile) -> bool:
    """Judge a first row without words: pandas' 0, 1, 2, a row of years, or data."""
    values = _values(profile.measures(row))
    counting = len(values) == len(profile.numeric) and _rising(values, least=2)
    if counting and len(profile.rows) > 4:
        columns = [_values(profile.columns[at]) for at in profile.numeric]
        apart = [_stands_apart(*pair) for pair in zip(values, columns, strict=True)]
        if all(apart) and profile.fits(row):
            profile.job.notes.append(_took_names(row))
            return True
        steps = {round(after - before, 9) for before, after in pairwise(values)}
        ordered = all(_rising(_values(profile.measures(other)), 2) for other in profile.later)
        if not ordered and (len(values) > 6 or (len(steps) == 1 and len(values) > 2)):
            raise _unclear(row)
    profile.job.notes.append(
        f"Found no header, so the columns are numbered from 0 and line {row.line} is data. "
        f"To say which it is, {_SAY_WHICH}."
    )
    return False


def _stands_apart(value: float, column: list[float]) -> bool:
    """Whether a value is whole above fractions, or lies far outside its column."""
    fractions = sum(not other.is_integer() for other in column)
    if value.is_integer() and 2 * fractions > len(column):
        return True
    low, high = min(column, default=value), max(column, default=value)
    return len(column) > 4 and not low - 3 * (high - low) <= value <= high + 3 * (high - low)


def _values(cells: Iterable[Cell]) -> list[float]:
    spelled = (respell(cell, "," if "," in str(cell) else ".") for cell in cells)
    return [float(number) for number in spelled if number is not None]


def _rising(values: list[float], least: int) -> bool:
    return len(values) >= least and all(before < after for before, after in pairwise(values))


def _took_names(row: Row) -> str:
    return (
        f"Took line {row.line} ({quoted(row.cells)}) as the header, though it holds numbers. "
        f"To say which it is, {_SAY_WHICH}."
    )


def _unclear(row: Row) -> InputError:
    return InputError(
        f"Line {row.line} ({quoted(row.cells)}) could be a header or data: {_SAY_WHICH}."
    )
