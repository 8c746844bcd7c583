"""Building the DataFrame from rows whose layout is known."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from itertools import takewhile, zip_longest

import numpy as np
import pandas as pd

from stochbn.data.cells import Note, quoted, unnamed
from stochbn.data.levels import as_numbers, factorize
from stochbn.data.tables.columns import convert_columns
from stochbn.data.tables.job import WHITESPACE, Cell, Job, Row, flag
from stochbn.data.tables.layout import Layout
from stochbn.data.tables.profile import is_comment
from stochbn.data.tables.spelling import is_number, respell
from stochbn.errors import InputError
from stochbn.support import spreadsheet_text

_SUMMARY = re.compile(
    r"((grand )?totals?|sum(me)?|gesamt|mean|average|avg|median|sd|std(ev)?|min|max|count|n)[.:]?",
    re.I,
)
_MOST_SUMMARIES = 8  # As many rows as the `describe` of pandas gives.


def frame_from_rows(
    rows: Iterable[Row], layout: Layout, job: Job, separator: str | None = None
) -> pd.DataFrame:
    """Check and convert the rows of a table, cell by cell."""
    body = [row for row in rows if row.line >= layout.start and not _is_remark(row, layout)]
    _drop_footnotes(body, layout, job)
    if not body:
        raise InputError("The table has no rows.")
    _check_lengths(body, layout, job, separator)
    cells = list(zip_longest(*(row.cells for row in body), fillvalue=""))[: layout.width]
    cells += [("",) * len(body)] * (layout.width - len(cells))
    names = column_names(layout, [any(cell != "" for cell in column) for column in cells])
    columns = {name: cells[at] for at, name in names.items()}
    return finish(pd.DataFrame(convert_columns(columns, job, separator, set())), layout, job)


def column_names(layout: Layout, in_use: Sequence[bool]) -> dict[int, Hashable]:
    """Map places to names. A column with neither a name nor a value has no entry."""
    if layout.header is None:
        return {int(at): name for name, at in enumerate(np.flatnonzero(in_use))}
    given = [""] * layout.row_names + [clean_name(cell) for cell in layout.header.cells]
    places = [at for at, name in enumerate(given) if name or in_use[at]]
    names = pd.Index([given[at] or unnamed(place) for place, at in enumerate(places)])
    if names.has_duplicates:
        raise InputError(
            f"Duplicate column name {quoted(names[names.duplicated()])} on line "
            f"{layout.header.line}: give each column its own."
        )
    return dict(zip(places, names, strict=True))


def finish(frame: pd.DataFrame, layout: Layout | None, job: Job) -> pd.DataFrame:
    """Remove R's row numbers, rows of totals, and numbers that stand for a missing value."""
    if layout and layout.row_names:
        numbers = pd.to_numeric(frame.iloc[:, 0], errors="coerce")
        if np.array_equal(numbers, np.arange(1, len(frame) + 1)):
            frame = frame.iloc[:, 1:]
    if layout and (count := _summary_rows(frame)):
        rows = "row" if count == 1 else f"{count} rows"
        job.notes.append(Note(f"Left out the last {rows}, as totals or statistics of the others"))
        frame = frame.iloc[:-count]
    return _without_declared_marks(frame, job) if job.missing_values else frame


def _without_declared_marks(frame: pd.DataFrame, job: Job) -> pd.DataFrame:
    """Empty the cells that hold one of the user's marks, as a number of any type or as text."""
    marks = {str(mark).strip().lower() for mark in job.missing_values}
    spelled = (respell(mark, job.decimal or ".") for mark in marks)
    codes = [float(code) for code in spelled if code is not None]
    frame = frame.copy(deep=False)
    for at, (name, cells) in enumerate(frame.items()):
        if cells.dtype.kind in "iuf":
            # A float32 holds only the nearest number to -999.9.
            exact = np.dtype(f"f{cells.dtype.itemsize}" if cells.dtype.kind == "f" else "f8")
            with np.errstate(over="ignore"):
                marked = cells.isin(np.array(codes).astype(exact).tolist())
        elif cells.dtype.kind in "OU" and not job.verbatim(name):
            places, labels = factorize(cells)
            written = np.array([str(label).lower() in marks for label in labels], bool)
            found = written | np.isin(as_numbers(labels), codes)
            marked = pd.Series(np.append(found, False)[places], cells.index)
        else:
            continue
        if marked.any():
            frame.isetitem(at, cells.mask(marked))
    return frame


def clean_name(cell: Cell) -> str:
    """Compose accents, and remove the apostrophe that keeps a name from being a formula."""
    name = unicodedata.normalize("NFC", str(cell))
    return name[1:] if name.startswith("'") and spreadsheet_text(name[1:]) == name else name


def _is_remark(row: Row, layout: Layout) -> bool:
    """Whether a row repeats the header or is a comment, and not data whose label starts with #."""
    if layout.header and layout.numeric and row.cells == layout.header.cells:
        return not all(is_number(row.cells[at]) for at in layout.numeric if at < len(row.cells))
    return is_comment(row) and (0 in layout.numeric or len(row.cells) != layout.width)


def _drop_footnotes(body: list[Row], layout: Layout, job: Job) -> None:
    """Remove lines of prose or totals below the table."""
    notes: list[Row] = []
    while len(body) > 1 and _is_footnote(body[-1], body[-2], layout, job):
        notes.insert(0, body.pop())
    if notes:
        shown = quoted(" ".join(str(cell) for cell in row.cells if cell != "") for row in notes)
        job.notes.append(
            Note(f"Skipped the notes below the table, from line {notes[0].line}", shown)
        )


def _is_footnote(row: Row, above: Row, layout: Layout, job: Job) -> bool:
    first, *rest = [cell for cell in row.cells if cell != ""]
    if is_number(first) or job.is_missing(first) or not layout.numeric:
        return False
    in_numbers = row.cells.index(first) in layout.numeric
    if _SUMMARY.fullmatch(str(first)):
        return in_numbers
    if len(row.cells) < layout.width or row.line > above.line + 1:
        return not any(map(is_number, rest)) or str(first).endswith(":")
    return in_numbers and not rest and " " in str(first) and layout.width > 1


def _check_lengths(body: list[Row], layout: Layout, job: Job, separator: str | None) -> None:
    """Refuse rows whose cells may have slipped into other columns."""
    short = [row for row in body if len(row.cells) < layout.width]
    long = (row for row in body if any(cell != "" for cell in row.cells[layout.width :]))
    wrong = next(long, None) or (short[0] if short and separator in (" ", WHITESPACE) else None)
    if wrong:
        raise InputError(
            f"Line {wrong.line} has {len(wrong.cells)} cells, but the table has {layout.width} "
            f"columns: {quoted(wrong.cells)}. Quote any cell that holds the separator, or set "
            f"{flag('separator')} or {flag('skip_rows')}."
        )
    named = len(layout.header.cells) if layout.header else layout.width
    while layout.header and named > 1 and layout.header.cells[named - 1] == "":
        named -= 1
    short = [row for row in short if len(row.cells) < named + layout.row_names]
    if short:
        job.notes.append(
            Note(
                f"Line {short[0].line} has only {len(short[0].cells)} of {named} cells "
                f"(short lines in all: {len(short):,})",
                advice="The last columns were taken to be the missing ones.",
            )
        )


def _summary_rows(frame: pd.DataFrame) -> int:
    """Count the last rows if they summarise the others: the arithmetic must show it."""
    ends = frame.select_dtypes(exclude="number").tail(_MOST_SUMMARIES).to_numpy()[::-1]
    labelled = sum(
        1 for _ in takewhile(lambda row: any(_SUMMARY.fullmatch(str(c)) for c in row), ends)
    )
    for count in range(max(labelled, 1), 0, -1):
        if len(frame) - count > 2 and _summarises(frame, len(frame) - count, bool(labelled)):
            return count
    return 0


def _summarises(frame: pd.DataFrame, row: int, labelled: bool) -> bool:
    """Whether a row holds the sums of those above it, or under a label their means."""
    matches = 0
    for _, column in frame.items():
        if column.dtype.kind not in "if" or pd.isna(stated := column.iloc[row]):
            continue
        above = column.iloc[:row].dropna().to_numpy(np.float64)
        with np.errstate(all="ignore"):
            figures = above.sum() / np.array([1, len(above) if labelled else 1])
            if np.isclose(figures, stated, rtol=1e-2 if labelled else 1e-3, atol=0).any():
                matches += bool(np.count_nonzero(above) > 2 and stated not in above)
            elif not labelled:
                return False
    return matches > 1 or (labelled and matches == 1 and row + 1 == len(frame))
