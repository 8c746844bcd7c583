"""Finding the header and the first row of data among titles, comments and units."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from stochbn.data.cells import Note, quoted
from stochbn.data.tables.job import Cell, Job, Row, flag
from stochbn.data.tables.profile import Profile, is_comment
from stochbn.data.tables.spelling import is_number, respell
from stochbn.errors import InputError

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


def find_layout(profile: Profile) -> Layout:
    """Decide where the header and the data of a sample of rows are."""
    job = profile.job
    if job.skip_rows is None and job.header is not False:
        profile = _past_preamble(profile)
    header = None if job.header is False else _header(profile)
    if header is None:
        return Layout(None, _headless_start(profile).line, profile.width, profile.numeric)
    below = [row for row in profile.rows if row.line > header.line]
    while len(below) > 1 and _is_subheading(below[0], profile):
        skipped = below.pop(0)
        if not is_comment(skipped):
            job.notes.append(
                Note(f"Skipped line {skipped.line} as units or labels", quoted(skipped.cells))
            )
    if not below:
        raise InputError("The table has a header but no rows.")
    header = profile.uncommented(header)
    row_names = profile.has_row_names(header)
    width = len(header.cells) + row_names
    return Layout(header, below[0].line, width, profile.numeric, row_names)


def _past_preamble(profile: Profile) -> Profile:
    """Skip a small table of settings that an empty line parts from the header of the real one."""
    rows = profile.rows
    for at in range(len(rows) // 2, profile.first_data if profile.numeric else len(rows), -1):
        row = rows[at]
        if row.line == rows[at - 1].line + 1 or is_comment(row) or not profile.fits(row):
            continue
        words = profile.tally(profile.measures(row))[1]
        if words == len(profile.numeric) > 1 and all(row.cells != r.cells for r in rows[:at]):
            profile.job.notes.append(
                Note(
                    f"Skipped the numbers above line {row.line}, where a longer table starts",
                    advice=f"To choose the header, set {flag('skip_rows')}.",
                )
            )
            return Profile(rows[at:], profile.job)
    return profile


def _header(profile: Profile) -> Row | None:
    job, candidates = profile.job, profile.headers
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
    """Whether a row gives units or types. Under group names, which repeat, it is the header."""
    names = [cell for cell in header.cells if cell != ""]
    repeats = len(set(row.cells)) < len(row.cells) == len(names)
    return len(set(names)) == len(names) and (repeats or _reads_as_units(row, job))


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
    at = profile.first_data if profile.numeric and profile.job.skip_rows is None else 0
    texts = set(profile.used).difference(profile.numeric)
    while at and not is_comment(row := profile.rows[at - 1]):
        filled = {place for place, cell in enumerate(row.cells) if cell != ""}
        labelled = len(texts) > 1 and texts <= filled
        measured = profile.tally(profile.measures(row))[0] or profile.fits(row)
        if not (labelled or (measured and 2 * len(row.cells) > profile.width)):
            break
        at -= 1
    return profile.rows[at]


def _numbers_are_names(row: Row, profile: Profile) -> bool:
    """Judge a first row without words: pandas' 0, 1, 2, a row of years, or data."""
    places = [at for at in profile.numeric if at or row.cells[0] != ""]
    values = _values(profile.measures(row))
    if len(values) == len(places) and _rising(values, least=2) and len(profile.rows) > 4:
        columns = [_values(profile.columns[at]) for at in places]
        apart = [_stands_apart(*pair) for pair in zip(values, columns, strict=True)]
        steps = {round(after - before, 9) for before, after in pairwise(values)}
        ordered = all(_rising(_values(profile.measures(other)), 2) for other in profile.later)
        patterned = not ordered and (len(values) > 6 or (len(steps) == 1 and len(values) > 2))
        numbering = patterned and steps == {1} and (any(apart) or len(values) > 4)
        if (all(apart) or numbering) and profile.fits(row):
            profile.job.notes.append(_took_names(row))
            return True
        if patterned:
            raise _unclear(row)
    profile.job.notes.append(
        Note(
            f"Found no header, so the columns are numbered from 0 and line {row.line} is data",
            advice=f"To say which it is, {_SAY_WHICH}.",
        )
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


def _took_names(row: Row) -> Note:
    statement = f"Took line {row.line} as the header, though it holds numbers"
    return Note(statement, quoted(row.cells), f"To say which it is, {_SAY_WHICH}.")


def _unclear(row: Row) -> InputError:
    return InputError(
        f"Line {row.line} ({quoted(row.cells)}) could be a header or data: {_SAY_WHICH}."
    )
