"""Reading delimited text: with pandas' parser where the rows are regular, else cell by cell."""

from __future__ import annotations

import re
import warnings
from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stochbn.data.dataset import MAX_LEVELS
from stochbn.data.tables.columns import column_mark, convert_columns, is_plain_text
from stochbn.data.tables.encoding import to_utf8
from stochbn.data.tables.frames import column_names, finish, frame_from_rows
from stochbn.data.tables.job import WHITESPACE, Job
from stochbn.data.tables.layout import Layout, find_layout
from stochbn.data.tables.profile import Profile
from stochbn.data.tables.separators import find_separator, split_rows, swallows_rows
from stochbn.data.tables.source import Content
from stochbn.data.tables.spelling import are_plain, is_ambiguous
from stochbn.data.tally import tally_versions

# Before 3.1, pandas' quick parser errs in the last place, and loses the digits of tiny numbers.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


class _Plan(NamedTuple):
    """What the first rows suggest. Pandas infers the types of `plain` and `wordy` columns.

    `whole` are the plain columns of whole numbers. `marks` are the decimal marks that the cells
    call for; unless they have `settled` on `mark`, pandas is trusted with whole numbers only.
    """

    separator: str
    layout: Layout
    names: dict[int, Hashable]
    plain: set[int]
    whole: set[int]
    wordy: set[int]
    marks: set[str]
    mark: str
    settled: bool


def read_delimited(content: Content, job: Job) -> pd.DataFrame:
    """Read a text file whose encoding, separator and layout may all be unknown."""
    content = to_utf8(content, job)
    separator, skip, profile = find_separator(content, job)
    layout = find_layout(profile)
    plan = _plan(separator, layout, profile)
    if (
        plan
        and (parsed := _parse(content, plan, job)) is not None
        and (rows := _whole_rows(parsed, content, plan)) is not None
        and _has_expected_cells(rows, plan, profile)
        and not _hides_versions(rows, content, plan, profile)
    ):
        return finish(_converted(rows, plan, job), layout, job)
    return frame_from_rows(split_rows(content, separator, skip), layout, job, separator)


def _plan(separator: str, layout: Layout, profile: Profile) -> _Plan | None:
    job = profile.job
    rows = [row.cells for row in profile.rows if row.line >= layout.start]
    if not rows or any(len(cells) != layout.width for cells in rows) or not separator.isascii():
        return None
    sample = [[str(c) for c in cells if not job.is_missing(c)] for cells in zip(*rows, strict=True)]
    names = column_names(layout, [bool(cells) for cells in sample])
    wanted = [at for at in layout.numeric if at in names and job.measured(names[at])]
    marks = {mark for at in wanted if (mark := column_mark(sample[at], job, enough=1))}
    mark = "," if marks == {","} and separator != "," else "."
    settled = marks == {mark} or (separator == "," and not marks)
    plain = {
        at
        for at in wanted
        if are_plain(sample[at], mark) and (settled or not any(map(is_ambiguous, sample[at])))
    }
    if any(profile.tally(sample[at])[1] for at in set(wanted) - plain):
        return None
    wordy = {at for at in names if at not in plain and is_plain_text(sample[at], job)}
    whole = {
        at for at in plain if settled and all(cell.lstrip("+-").isdigit() for cell in sample[at])
    }
    return _Plan(separator, layout, names, plain, whole, wordy, marks, mark, settled)


def _parse(content: Content, plan: _Plan, job: Job) -> pd.DataFrame | None:
    """Return the plain columns as numbers and the others as stripped text; None if pandas balks."""
    others = set(range(plan.layout.width)) - plan.plain
    parsed = _read_csv(content, plan, job, dict.fromkeys(others - plan.wordy, str))
    if parsed is None or any(pd.api.types.infer_dtype(parsed[at]) != "string" for at in plan.wordy):
        return None
    for at in others:
        text = parsed[at].str.strip()
        parsed[at] = text.mask(empty) if (empty := text == "").any() else text
    return parsed


def _read_csv(
    content: Content, plan: _Plan, job: Job, dtypes: dict[int, Any], only: list[int] | None = None
) -> pd.DataFrame | None:
    """Run pandas' parser on the rows below the header; None if it fails."""
    above, places = plan.layout.start - 1, range(plan.layout.width)
    cases = (str.lower, str.upper, str.title)
    missing = sorted({"NaN"} | {case(text) for text in job.missing_marks for case in cases})
    # Skipping spaces slows pandas down by a third, so it is asked to only where cells are padded.
    padded = not plan.separator.isspace() and f"{plan.separator} ".encode() in next(
        content.blocks(above), b""
    )
    # Given a path, pandas reads on several threads; its line count is only sure for a bare header.
    by_path = isinstance(content.store, Path) and above <= 1
    with content.open() as body, warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        for _ in range(above):
            body.readline()
        try:
            return pd.read_csv(
                content.store if by_path else body,
                sep=r"\s+" if plan.separator == WHITESPACE else plan.separator,
                decimal=plan.mark,
                header=None,
                names=places,
                index_col=False,
                skiprows=above if by_path else None,
                skipinitialspace=padded,
                dtype=dtypes or None,
                usecols=only,
                keep_default_na=False,
                na_values={at: missing if at in plan.plain else [""] for at in places},
                compression=None,
                **_EXACT_FLOATS,
            )
        except (ValueError, OverflowError, pd.errors.ParserWarning):
            return None


def _has_expected_cells(parsed: pd.DataFrame, plan: _Plan, profile: Profile) -> bool:
    """Whether the rest of the file bears out what its first rows suggested."""
    for at, dtype in parsed.dtypes.items():
        if at in plan.plain:
            sound = dtype.kind in ("if" if plan.settled else "i")
        elif at not in plan.names:
            sound = parsed[at].isna().all()
        else:
            cells = parsed[at]
            footnote = at in plan.layout.numeric and profile.tally(cells.iloc[-1:].dropna())[1]
            broken = cells[cells.str.contains("\n", regex=False, na=False)]
            sound = not footnote and not swallows_rows(broken, plan.separator, plan.layout.width)
        if not sound:
            return False
    return True


def _hides_versions(parsed: pd.DataFrame, content: Content, plan: _Plan, profile: Profile) -> bool:
    """Whether pandas has made one number of two labels, such as 3.1 and 3.10, or 01 and 1.

    Only columns with few values are read again as text: fractions, and whole numbers that have a
    leading zero in the first rows.
    """
    body = [row.cells for row in profile.rows if row.line >= plan.layout.start]
    suspects = []
    for at, cells in parsed.items():
        values = cells.to_numpy()
        if at in plan.plain and len(pd.unique(values[: 2 * MAX_LEVELS])) <= MAX_LEVELS:
            padded = any(re.match(r"0\d", str(row[at])) for row in body)
            if padded or (values.dtype.kind == "f" and (np.floor(values) < values).any()):
                suspects.append(at)
    if not suspects:
        return False
    text = _read_csv(content, plan, profile.job, dict.fromkeys(suspects, str), suspects)
    return text is None or any(
        text[at].nunique() > parsed[at].nunique() and tally_versions(text[at].dropna())
        for at in suspects
    )


def _whole_rows(parsed: pd.DataFrame, content: Content, plan: _Plan) -> pd.DataFrame | None:
    """Drop rows of bare separators; None if a row is short. Both leave the last column a gap."""
    gappy = parsed[parsed.iloc[:, -1].isna()]
    if len(gappy) == 0:
        return parsed
    if plan.separator == WHITESPACE or _lacks_separators(parsed, content, plan):
        return None
    empty = gappy.index[gappy.isna().all(axis=1)]
    if len(empty) == 0:
        return parsed
    # A row of NA looks the same once parsed, but is kept.
    bare = re.escape("\n" + plan.separator * (plan.layout.width - 1)).encode() + rb"(?![^\r\n])"
    body = b"".join([b"\n", *content.blocks(plan.layout.start - 1)])
    if plan.layout.width == 1 or len(re.findall(bare, body)) != len(empty):
        return None
    rows = parsed.drop(index=empty).reset_index(drop=True)
    whole = (
        at for at in plan.whole if (rows[at].abs() < 2**53).all() and (rows[at] % 1 == 0).all()
    )
    return rows.astype(dict.fromkeys(whole, np.int64))


def _lacks_separators(parsed: pd.DataFrame, content: Content, plan: _Plan) -> bool:
    spare, quotes = len(parsed) - parsed.size, False
    for block in content.blocks(plan.layout.start - 1):
        spare += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(plan.separator)))
        quotes = quotes or b'"' in block
    text = (cells.dropna() for at, cells in parsed.items() if quotes and at not in plan.plain)
    return spare != sum("".join(cells).count(plan.separator) for cells in text)


def _converted(parsed: pd.DataFrame, plan: _Plan, job: Job) -> pd.DataFrame:
    frame = parsed[list(plan.names)].set_axis(list(plan.names.values()), axis=1)
    rest = {
        name: parsed[at].fillna("").tolist()
        for at, name in plan.names.items()
        if at not in plan.plain and not is_plain_text(_spread(parsed[at]), job)
    }
    for name, values in convert_columns(rest, job, plan.separator, plan.marks).items():
        frame[name] = values
    return frame


def _spread(cells: pd.Series) -> list[str]:
    return cells.iloc[:: 1 + len(cells) // 200].dropna().tolist()
