"""Reading Excel and OpenDocument workbooks."""

from __future__ import annotations

import datetime
import io
from typing import Any

import pandas as pd

from stochbn.data.cells import Note, quoted
from stochbn.data.tables.frames import frame_from_rows
from stochbn.data.tables.job import Cell, Job, Row, flag
from stochbn.data.tables.layout import find_layout
from stochbn.data.tables.profile import Profile, filled_rows, first_rows
from stochbn.errors import InputError
from stochbn.support import require


def read_workbook(data: bytes, job: Job) -> pd.DataFrame:
    """Read the sheet that the user named, or else the first that holds a table of numbers."""
    sheets = _load_sheets(data, job)
    profiles = {name: Profile(first_rows(rows), job) for name, rows in sheets.items() if rows}
    if not profiles:
        raise InputError("The sheet is empty: it has no rows.")
    # A cover sheet may hold a number or two; a table has several columns and rows of them.
    merit = {name: (min(len(p.numeric), 2), len(p.rows) > 3) for name, p in profiles.items()}
    name, *others = [name for name in merit if merit[name] == max(merit.values())]
    if others:
        job.notes.append(
            Note(
                f"Read the sheet {name!r}",
                advice=f"To read {quoted(others)} instead, set {flag('sheet')}.",
            )
        )
    return frame_from_rows(sheets[name], find_layout(profiles[name]), job)


def _load_sheets(data: bytes, job: Job) -> dict[str, list[Row]]:
    calamine = require("python_calamine", "excel")
    try:
        with calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            # As in pandas, a sheet that is a chart or a macro is not counted.
            grids = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
            names = [s.name for s in grids if s.visible == calamine.SheetVisibleEnum.Visible]
            if job.sheet is not None:
                names = [_named([sheet.name for sheet in grids], job.sheet)]
            return {name: _rows(book.get_sheet_by_name(name), job.skip_rows or 0) for name in names}
    except InputError:
        raise
    except (calamine.CalamineError, OSError, ValueError, OverflowError) as error:
        raise InputError(f"The workbook is damaged or has a password ({error}).") from error


def _named(names: list[str], sheet: str | int) -> str:
    """Find a sheet by its name or by its place, counted from 0 as in pandas."""
    if sheet in names:
        return str(sheet)
    if str(sheet).isdecimal() and int(sheet) < len(names):
        return names[int(sheet)]
    raise InputError(f"There is no sheet {sheet!r}; the sheets are {quoted(names, most=20)}.")


def _rows(sheet: Any, skip: int) -> list[Row]:
    first = sheet.start[0] + 1 if sheet.start else 1
    lines = enumerate(sheet.to_python(), first)
    rows = (Row(line, [_cell(value) for value in values]) for line, values in lines if line > skip)
    return list(filled_rows(rows))


def _cell(value: object) -> Cell:
    """Keep numbers as numbers, so that no decimal mark need be guessed; all else becomes text."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return str(value).strip()
