"""`read_table`: one function for every format."""

from __future__ import annotations

import io
from collections.abc import Sequence

import pandas as pd

from stochbn.data.frames import with_native_dtypes
from stochbn.data.tables.delimited import read_delimited
from stochbn.data.tables.frames import finish
from stochbn.data.tables.job import Job
from stochbn.data.tables.source import Source, fetch, source_name
from stochbn.data.tables.workbook import read_workbook
from stochbn.errors import InputError
from stochbn.support import require


def read_table(
    source: Source,
    *,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: int | None = None,
    sheet: str | int | None = None,
    missing_values: Sequence[str | float] = (),
) -> pd.DataFrame:
    """Read delimited text, a workbook or a Parquet file, working out how it was saved.

    `source` is a path, "-" for standard input, or an open file. Each option is detected unless it
    is given. A guess that could be wrong emits a `DataWarning`; a file that can be read in two
    ways raises an `InputError` that names the option to set.

    Args:
        separator: One character, "tab", "space" or "whitespace" (any run of spaces and tabs).
        decimal: "." or ","; the other may then separate thousands.
        encoding: A Python codec, such as "cp1250".
        header: Whether the table has a row of names; without one the columns are 0, 1, 2...
        skip_rows: The number of lines above the header.
        sheet: A sheet's name, or its place counted from 0.
        missing_values: Further marks for a missing value, such as -999.

    >>> import io
    >>> from stochbn import read_table
    >>> read_table(io.BytesIO(b"site;cost\\nnorth;1.200,50\\nsouth;980\\n")).to_dict("list")
    {'site': ['north', 'south'], 'cost': [1200.5, 980.0]}
    """
    job = Job(separator, decimal, encoding, header, skip_rows, sheet, missing_values)
    return load_table(source, job)


def load_table(source: Source, job: Job) -> pd.DataFrame:
    """Carry out a reading; emit its notes as warnings, and name the source in any error."""
    try:
        content = fetch(source)
        if content.kind == "text":
            frame = read_delimited(content, job)
        elif content.kind == "workbook":
            frame = read_workbook(content.read(), job)
        else:
            frame = _read_parquet(content.read(), job)
    except InputError as error:
        if name := source_name(source):
            error.args = (f"{name}: {error}",)
        raise
    for note in job.notes:
        note.warn()
    return frame


def _read_parquet(data: bytes, job: Job) -> pd.DataFrame:
    arrow = require("pyarrow", "parquet")
    try:
        frame = pd.read_parquet(io.BytesIO(data))
    except (arrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"The Parquet file is damaged ({error}).") from error
    frame = with_native_dtypes(frame)
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = (frame.reset_index(named) if named else frame).reset_index(drop=True)
    return finish(frame, None, job)
