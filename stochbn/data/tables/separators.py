"""Cutting text into rows, and finding the separator that does it best."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from statistics import fmean

from stochbn.data.tables.job import WHITESPACE, Job, Row, flag
from stochbn.data.tables.profile import Profile, filled_rows, first_rows
from stochbn.data.tables.source import Content
from stochbn.data.tables.spelling import is_number
from stochbn.errors import InputError

_HEAD = 1 << 18  # Bytes read to find the separator: enough for some rows of the widest table.
_SEPARATORS = ("\t", ";", ",", "|", " ", WHITESPACE)
_UNCUT = re.compile(r"(?=.*\d)(?=.*[,;|\s])[-+\d.,;|\seE]+")
_DECLARATION = re.compile(rb'"?sep=([^\r\n"])"?[,;]*\r?\n', re.I)
_NOT_TABLES = {
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON",
    rb"\s*<(\?xml|!doctype|html|table)": "HTML or XML",
}


def split_rows(content: Content, separator: str, skip: int) -> Iterator[Row]:
    """Yield the rows of UTF-8 text below its first `skip` lines, without empty ones."""
    with io.TextIOWrapper(content.open(), encoding="utf-8-sig", newline="") as text:
        yield from filled_rows(_records(islice(text, skip, None), separator, skip + 1))


def _records(lines: Iterable[str], separator: str, first: int) -> Iterator[Row]:
    if separator == WHITESPACE:
        # R escapes a quote with a backslash; everything else doubles it.
        lines = (text.replace("\t", " ").replace('\\"', '""').strip() + "\n" for text in lines)
    delimiter = " " if separator == WHITESPACE else separator
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=separator != " ")
    line = first
    try:
        for cells in reader:
            if first + reader.line_num > line + 1 and swallows_rows(cells, separator, len(cells)):
                raise csv.Error
            yield Row(line, [cell.strip() for cell in cells])
            line = first + reader.line_num
    except csv.Error:
        raise InputError(
            f"Line {line} opens a quote that is not closed, or holds an enormous cell. "
            f"Mend the line, or set {flag('separator')}."
        ) from None


def swallows_rows(cells: Iterable[str], separator: str, width: int) -> bool:
    """Whether a quoted cell runs over what looks like a row of data, `width` cells long."""
    delimiter = " " if separator == WHITESPACE else separator
    long = (cell for cell in cells if cell.count(delimiter) >= width - 1)
    lines = (line for cell in long for line in cell.splitlines()[1:])
    rows = (line.split(delimiter) for line in lines if delimiter in line)
    return any(3 * sum(is_number(cell.strip()) for cell in row) >= len(row) for row in rows)


def find_separator(content: Content, job: Job) -> tuple[str, int, Profile]:
    """Return the separator, the number of lines to skip, and the profile of the first rows."""
    head = content.read(_HEAD).removeprefix(codecs.BOM_UTF8)
    for start, kind in _NOT_TABLES.items():
        if re.match(start, head, re.I):
            raise InputError(f"This is {kind}, not a table. Save it as CSV.")
    declared = _DECLARATION.match(head)
    skip = job.skip_rows or int(bool(declared))
    given = job.separator or (declared[1].decode() if declared else None)
    profiles, faults = {}, {}
    # A tab stands for every separator that is absent, since all of those give one column.
    present = [s for s in _SEPARATORS if s in ("\t", WHITESPACE) or s.encode() in head]
    for separator in [given] if given else present:
        try:
            if rows := first_rows(split_rows(content, separator, skip)):
                profiles[separator] = Profile(rows, job)
        except InputError as fault:
            faults[separator] = fault
    best = max(profiles, key=lambda choice: _merit(choice, profiles[choice]), default=None)
    if faults and (best is None or not _merit(best, profiles[best])[0]):
        raise faults[max(faults, key=lambda choice: head.count(choice.encode()))]
    if best is None:
        raise InputError("The file is empty: it has no rows.")
    return best, skip, profiles[best]


def _merit(separator: str, profile: Profile) -> tuple[float, ...]:
    """Rank a separator: does it give columns of numbers, under a header, with none left uncut?"""
    split = (row for row in profile.headers if len(row.cells) > 1 or profile.width == 1)
    headed = any(profile.fits(profile.uncommented(row)) for row in split)
    uncut = fmean(
        any(_UNCUT.fullmatch(str(cell)) and not is_number(cell) for cell in row.cells)
        for row in profile.later[:20]
    )
    return (
        bool(profile.numeric) and not (profile.has_units and uncut),
        headed and uncut < 0.5 and profile.regularity > 0.5,
        headed and _is_deliberate(separator, profile),
        -round(uncut, 1),
        profile.width > 1,
        headed,
        profile.regularity,
    )


def _is_deliberate(separator: str, profile: Profile) -> bool:
    """Whether the header bears the separator out. Spaces also part the words of a title."""
    if separator in (" ", WHITESPACE):
        return False
    spaced = any(" " in str(cell) for cell in profile.columns[0])
    return profile.width > 1 or (bool(profile.numeric) and not spaced)
