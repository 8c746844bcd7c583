"""Reading delimited text: with pandas' parser where the rows are regular, else cell by cell."""

from __future__ import annotations

import io
import warnings
from collections.abc import Hashable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stochbn.io.tables.columns import column_mark, convert_columns
from stochbn.io.tables.encoding import to_utf8
from stochbn.io.tables.frames import column_names, finish, frame_from_rows
from stochbn.io.tables.job import WHITESPACE, Job
from stochbn.io.tables.layout import Layout, Profile, find_layout
from stochbn.io.tables.separators import find_separator, split_rows, swallows_rows
from stochbn.io.tables.source import Content
from stochbn.io.tables.spelling import are_plain, is_ambiguous


def read_delimited(content: Content, job: Job) -> pd.DataFrame:
    """Read a text file whose encoding, separator and layout may all be unknown."""
    data = to_utf8(content.data, job)
    separator, skip, profile = find_separator(data, job)
    layout = find_layout(profile)
    path = content.path if data is content.data else None
    columns = _read_regular(data, path, separator, layout, profile)
    if columns is not None:
        return finish(columns, layout, job)
    return frame_from_rows(split_rows(data, separator, skip), layout, job, separator)


def _read_regular(
    data: bytes, path: Path | None, separator: str, layout: Layout, profile: Profile
) -> dict[Hashable, Any] | None:
    """Read the columns at pandas' speed, or return None at any sign that it could misread them."""
    job = profile.job
    rows = [row.cells for row in profile.rows if row.line >= layout.start]
    if any(len(cells) != layout.width for cells in rows):
        return None
    sample = [[str(c) for c in cells if not job.is_missing(c)] for cells in zip(*rows, strict=True)]
    names = column_names(layout, [bool(cells) for cells in sample])
    wanted = [at for at in layout.numeric if at in names and job.measured(names[at])]
    marks = {mark for at in wanted if (mark := column_mark(sample[at], job))}
    mark = "," if marks == {","} and separator != "," else "."
    settled = marks == {mark} or (separator == "," and not marks)
    plain = {
        at
        for at in wanted
        if are_plain(sample[at], mark) and (settled or not any(map(is_ambiguous, sample[at])))
    }
    body = io.BytesIO(data)
    start = sum(map(len, islice(body, layout.start - 1)))
    # Given a path, pandas reads on several threads; its line count is only sure for a bare header.
    direct = path is not None and layout.start <= 2
    parsed = _parse(path if direct else body, direct, separator, mark, plain, layout, job)
    if parsed is None or any(
        parsed[at].dtype.kind not in ("if" if settled else "i") for at in plain
    ):
        return None
    text = {
        at: [cell.strip() for cell in parsed[at].fillna("").tolist()]
        for at in parsed
        if at not in plain
    }
    if any(swallows_rows(cells, separator[0]) for cells in text.values()):
        return None
    if any(any(cells) for at, cells in text.items() if at not in names):
        return None
    if profile.tally(text[at][-1] for at in layout.numeric if at in text)[1]:
        return None
    if not _rows_are_whole(parsed, text, data, start, separator):
        return None
    rest = {names[at]: cells for at, cells in text.items() if at in names}
    converted = convert_columns(rest, job, separator, marks)
    return {name: parsed[at] if at in plain else converted[name] for at, name in names.items()}


def _parse(
    source: Any, skip: bool, separator: str, mark: str, plain: set[int], layout: Layout, job: Job
) -> pd.DataFrame | None:
    cases = (str.lower, str.upper, str.title)
    missing = sorted({"NaN"} | {case(text) for text in job.missing_marks for case in cases})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            return pd.read_csv(
                source,
                sep=r"\s+" if separator == WHITESPACE else separator,
                decimal=mark,
                header=None,
                names=range(layout.width),
                index_col=False,
                skiprows=layout.start - 1 if skip else None,
                skipinitialspace=separator not in (" ", "\t"),
                dtype={at: object for at in range(layout.width) if at not in plain},
                keep_default_na=False,
                na_values=dict.fromkeys(plain, missing),
                compression=None,
            )
    except (ValueError, OverflowError, pd.errors.ParserWarning):
        return None


def _rows_are_whole(
    parsed: pd.DataFrame, text: dict[int, list[str]], data: bytes, start: int, separator: str
) -> bool:
    """Whether no row is empty or short. Either would leave a gap in the last column."""
    gaps = np.arange(len(parsed))
    for at in reversed(parsed.columns):
        empty = (
            np.array(text[at], dtype=object) == "" if at in text else parsed[at].isna().to_numpy()
        )
        gaps = gaps[empty[gaps]]
        if not len(gaps):
            break
    else:
        return False
    if at == parsed.columns[-1]:
        return True
    quoted = sum(cell.count(separator) for cells in text.values() for cell in cells)
    return data.count(separator.encode(), start) - quoted == len(parsed) * (parsed.shape[1] - 1)
