"""A table of measurements as checked float64 rows, for the linear Gaussian model."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from stochbn.data.cells import is_missing, quoted
from stochbn.data.dataset import Column, Dataset
from stochbn.data.frames import as_frame, column_places, row_name
from stochbn.data.frequencies import check_not_nodes, split_frequencies
from stochbn.data.identifiers import are_case_numbers, are_codes, is_coded_date, is_saved_index
from stochbn.data.tally import tally_versions
from stochbn.errors import InputError, warn_about_data
from stochbn.support import Bools, Floats, check_choice

Missing = Literal["drop", "raise", "keep"]
Numbers = np.ndarray[Any, Any]

_FEW_ROWS = 10  # With fewer complete rows, dropping most of a table leaves nothing to learn from.
_CHUNK_ROWS = 2048  # So many rows of a typical table stay in the cache.
_MANY_DROPPED = 0.05  # If this share of the rows is dropped, the warning suggests `discover`.
_TRY_DISCOVER = "For tables with categories, gaps or curves, use discover."


class NumericTable(NamedTuple):
    """Column labels, their (n, d) C-contiguous float64 rows, and the warnings that were emitted."""

    nodes: tuple[Hashable, ...]
    rows: Floats
    warnings: tuple[str, ...]


class NumericPreparation(NamedTuple):
    """A table ready for the linear model; the fields are as in `Preparation`."""

    dataset: Dataset
    roles: dict[str, Hashable]
    notes: tuple[str, ...]
    frame: pd.DataFrame


def prepare_numeric(
    data: Any,
    *,
    missing: Missing = "drop",
    columns: Sequence[Hashable] | None = None,
    counts: Hashable = None,
    weights: Hashable = None,
) -> NumericPreparation:
    """The complete rows of `numeric_table` as a dataset, with their counts or weights."""
    check_choice("missing", missing, ("drop", "raise"))
    check_not_nodes(columns or (), counts, weights)
    data, frequencies = split_frequencies(data, counts, weights)
    frame = as_frame(data, columns)
    table, kept = _read(frame, missing, columns, True, frequencies.counts)
    dataset = frequencies.take(kept).attach(Dataset(tuple(map(Column, table.nodes)), table.rows))
    named = {"counts": counts, "weights": weights}
    roles = {role: name for role, name in named.items() if name is not None}
    return NumericPreparation(dataset, roles, table.warnings, frame if kept.all() else frame[kept])


def numeric_table(
    data: Any,
    *,
    missing: Missing = "drop",
    columns: Sequence[Hashable] | None = None,
    fitting: bool = True,
) -> NumericTable:
    """Check a DataFrame, a mapping of columns or a 2-D array, and copy its numbers once.

    `missing` drops incomplete rows, refuses them, or keeps NaN in empty cells and absent columns.
    `columns` picks and orders a network's nodes; without it every numeric column is taken.
    `fitting=False` is for rows that are only scored: one row will do, and a column may be constant.
    """
    check_choice("missing", missing, ("drop", "raise", "keep"))
    return _read(as_frame(data, columns), missing, columns, fitting)[0]


def _read(
    frame: pd.DataFrame,
    missing: Missing,
    columns: Sequence[Hashable] | None,
    fitting: bool,
    counts: Floats | None = None,
) -> tuple[NumericTable, Bools]:
    """The table, and which of the frame's rows it holds."""
    if columns is None:
        found, notes = _numeric_columns(frame, skip_empty=missing == "drop")
    else:
        found, notes = _chosen_columns(frame, columns, allow_absent=missing == "keep"), []
    fitting = fitting and missing != "keep"
    kept, dropped = _usable_rows(found, frame.index, missing, 2 if fitting else 1, counts)
    rows = _stack(list(found.values()), kept)
    notes += dropped + (_constant_notes(list(found), rows) if fitting else [])
    for note in notes:
        warn_about_data(note)
    return NumericTable(tuple(found), rows, tuple(notes)), kept


def _numeric_columns(
    frame: pd.DataFrame, skip_empty: bool
) -> tuple[dict[Hashable, Numbers], list[str]]:
    """Return the columns that hold measurements, and a note for each kind that was left out."""
    found: dict[Hashable, Numbers] = {}
    left_out: dict[str, list[Hashable]] = {}
    for place, (name, cells) in enumerate(frame.items()):
        values = _numbers(name, cells, required=False)
        if values is None:
            left_out.setdefault("non-numeric", []).append(name)
        elif skip_empty and np.isnan(values).all():
            left_out.setdefault("empty", []).append(name)
        elif is_saved_index(name, values, place):
            left_out.setdefault("index", []).append(name)
        elif is_coded_date(name, values):
            left_out.setdefault("date", []).append(name)
        elif are_case_numbers(name, values, frame):
            left_out.setdefault("identifier", []).append(name)
        else:
            found[name] = values
    notes = [
        f"Left out the {kind} column{'s' * (len(names) > 1)} {quoted(names, most=20)}."
        for kind, names in left_out.items()
    ]
    if notes:
        notes[0] += f" {_TRY_DISCOVER}"
    if not found:
        raise InputError(" ".join(["The table has no numeric column.", *notes]))
    return found, notes


def _chosen_columns(
    frame: pd.DataFrame, nodes: Sequence[Hashable], allow_absent: bool
) -> dict[Hashable, Numbers]:
    places = column_places(frame, nodes)
    absent = [node for node in nodes if node not in places]
    if absent and not allow_absent:
        raise InputError(f"The table has no column {quoted(absent)}.")
    nothing = np.broadcast_to(np.nan, len(frame))
    chosen = {node: _numbers(node, frame.iloc[:, at], required=True) for node, at in places.items()}
    return {node: nothing if (values := chosen.get(node)) is None else values for node in nodes}


def _numbers(name: Hashable, cells: pd.Series, required: bool) -> Numbers | None:
    """Return a column's values, or None if it is not numeric. Text among numbers is an error."""
    kind = cells.dtype.kind
    if kind in "biuf":
        native = isinstance(cells.dtype, np.dtype)
        return cells.to_numpy() if native else cells.to_numpy(np.float64, na_value=np.nan)
    content = pd.api.types.infer_dtype(cells)
    if kind in "cmM" or content in ("categorical", "bytes"):
        if required:
            raise InputError(f"Column {quoted([name])} must hold real numbers, not {cells.dtype}.")
        return None
    text = cells.astype(str).str.strip()
    if content == "boolean":
        text = text.replace({"True": "1", "False": "0"})
    filled = ~is_missing(text)
    stray = filled & pd.to_numeric(text, errors="coerce").isna().to_numpy()
    if not stray.any():
        if not required and (versions := tally_versions(text[filled])):
            if versions.are_versions:
                return None
            versions.notes(name)[0].warn()
        return text.where(filled).to_numpy(object, na_value=np.nan).astype(np.float64)
    # One word repeated, such as "<LOD", marks a numeric column however often it stands there.
    numbers = text[filled & ~stray]
    mostly_words = 2 * len(numbers) < filled.sum()
    if not required and mostly_words and numbers.nunique() <= max(text[stray].nunique(), 2):
        return None
    if not required and are_codes(name, text[filled], stray[filled]):
        return None
    first = int(stray.argmax())
    raise InputError(
        f"Column {quoted([name])} holds {quoted([text.iloc[first]])} in "
        f"{row_name(cells.index, first)}, where a number belongs. "
        "Correct the cell, mark it as missing (--missing-values) or leave the column out."
    )


def _usable_rows(
    found: dict[Hashable, Numbers],
    index: pd.Index,
    missing: Missing,
    least: int,
    counts: Floats | None,
) -> tuple[Bools, list[str]]:
    """Return a mask of the rows to use, and a note if some are dropped."""
    kept = np.ones(len(index), dtype=bool)
    gaps: dict[Hashable, int] = {}

    def cases(rows: Bools) -> int:
        return int(rows.sum() if counts is None else counts[rows].sum())

    for name, values in found.items():
        if np.isfinite(values).all():
            continue
        refused = ~np.isfinite(values) if missing == "raise" else np.isinf(values)
        if refused.any():
            first = int(refused.argmax())
            fault = "has a missing value" if np.isnan(values[first]) else f"holds {values[first]}"
            raise InputError(
                f"Column {quoted([name])} {fault} in {row_name(index, first)}, "
                "where a finite number belongs."
            )
        if missing == "drop":
            gaps[name] = cases(np.isnan(values))
            kept &= ~np.isnan(values)
    if len(index) < least:
        raise InputError("The table has only one row; at least 2 rows are needed.")
    total = len(index) if counts is None else int(counts.sum())
    return kept, [_gap_note(gaps, cases(kept), total, least)] if gaps else []


def _gap_note(gaps: dict[Hashable, int], complete: int, total: int, least: int) -> str:
    worst = sorted(gaps, key=lambda name: -gaps[name])[:5]
    where = ", ".join(f"{quoted([name])} ({gaps[name]:,})" for name in worst)
    if complete < least or (least > 1 and complete < min(_FEW_ROWS, total / 2)):
        raise InputError(
            f"Too few complete rows: {complete} of {total:,}. Most values are missing in {where}; "
            "fill those columns in, leave them out, or use discover, which needs no complete row."
        )
    advice = " To use every row, learn with discover."
    many = least > 1 and total - complete >= _MANY_DROPPED * total
    return (
        f"Dropped {total - complete:,} of {total:,} rows for missing values, most of them in "
        f"{where}.{advice if many else ''}"
    )


def _stack(columns: list[Numbers], kept: Bools) -> Floats:
    """Copy the kept rows a chunk at a time, so that the strided writes stay in the cache."""
    rows = np.empty((int(kept.sum()), len(columns)))
    filled = 0
    for start in range(0, len(kept), _CHUNK_ROWS):
        chunk = slice(start, start + _CHUNK_ROWS)
        block = np.array([values[chunk] for values in columns], dtype=np.float64).T[kept[chunk]]
        rows[filled : filled + len(block)] = block
        filled += len(block)
    return rows


def _constant_notes(nodes: list[Hashable], rows: Floats) -> list[str]:
    suspects = np.flatnonzero((rows[:_FEW_ROWS] == rows[0]).all(axis=0))
    names = [nodes[column] for column in suspects if (rows[:, column] == rows[0, column]).all()]
    if not names:
        return []
    plural = "s" * (len(names) > 1)
    return [f"No edge can be learned for the constant column{plural} {quoted(names, most=20)}."]
