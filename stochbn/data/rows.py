"""New rows and single values, from the data's own labels to a model's numbers and back."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.cells import MISSING_MARKS, quoted
from stochbn.data.dataset import Column, Dataset
from stochbn.data.frames import as_frame, column_places
from stochbn.data.frequencies import check_not_nodes, split_frequencies
from stochbn.data.levels import factorize, finite_numbers, label_key
from stochbn.data.vocabulary import binary_sides
from stochbn.errors import InputError, warn_about_data
from stochbn.support import Floats, spreadsheet_text


def encode_rows(data: Any, columns: Sequence[Column], allow_absent: bool = True) -> Floats:
    """(n, d) values and level positions of a table, with NaN in gaps and absent columns.

    A level that the columns do not know is a gap too, and a warning names it.
    """
    names = [column.name for column in columns]
    frame = as_frame(data, names)
    places = column_places(frame, names)
    if not allow_absent and (absent := [name for name in names if name not in places]):
        raise InputError(f"The table has no column {quoted(absent)}.")
    values = np.full((len(frame), len(columns)), np.nan)
    for at, column in enumerate(columns):
        if column.name in places:
            values[:, at] = encode_column(column, frame.iloc[:, places[column.name]])
    return values


def encode_dataset(
    data: Any, columns: Sequence[Column], counts: Hashable = None, weights: Hashable = None
) -> Dataset:
    """A table to fit known columns to. It must have them all, and may have counts or weights."""
    check_not_nodes([column.name for column in columns], counts, weights)
    data, frequencies = split_frequencies(data, counts, weights)
    values = encode_rows(data, columns, allow_absent=False)
    return frequencies.attach(Dataset(tuple(columns), values))


def encode_column(column: Column, cells: pd.Series) -> Floats:
    """(n,) the numbers of one column of `encode_rows`."""
    if not column.is_discrete:
        return finite_numbers(column.name, cells)
    codes, labels = factorize(cells)
    known, keys = _positions(column), [label_key(label) for label in labels]
    unseen = [at for at, key in enumerate(keys) if key not in known and key not in MISSING_MARKS]
    if unseen:
        count = int(np.isin(codes, unseen).sum())
        warn_about_data(
            f"Column {quoted([column.name])} holds {quoted(labels[at] for at in unseen)}, which "
            f"the model has not seen; {count:,} such cell{' is' if count == 1 else 's are'} "
            "treated as missing."
        )
    return np.array([*(known.get(key, np.nan) for key in keys), np.nan])[codes]


def encode_value(column: Column, value: Any, role: str) -> float:
    """The number of one value that `role`, such as "do", gives to a column."""
    if column.is_discrete:
        position = _positions(column).get(label_key(value))
        if position is None:
            raise InputError(
                f"{role} gives {quoted([column.name])} the value {quoted([value])}, but its levels "
                f"are {quoted(column.levels, 20)}."
            )
        return float(position)
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise InputError(
            f"{role} must give {quoted([column.name])} a finite number, not {quoted([value])}."
        )
    return float(value)


def decode_column(column: Column, values: Floats) -> Any:
    """An array of a column's own labels or numbers. Gaps stay gaps, and counts are not rounded."""
    if not column.is_discrete:
        return values
    gaps = np.isnan(values)
    one_type = len({type(level) for level in column.levels}) == 1
    levels = pd.Series(list(column.levels), dtype=None if one_type else object)
    labels = levels.take(np.where(gaps, 0, values).astype(np.int64)).reset_index(drop=True)
    return (labels.mask(gaps) if gaps.any() else labels).array


def _positions(column: Column) -> dict[str, int]:
    """The position of every spelling that a column knows, by its `label_key`."""
    own = {label_key(level): position for position, level in enumerate(column.levels)}
    pooled = {label_key(level): len(column.levels) - 1 for level in column.pooled}
    sides = binary_sides(own) if len(own) == 2 else None
    synonyms = {
        word: position
        for side in sides or ()
        for key, position in own.items()
        if key in side
        for word in side
    }
    # The commands write "-ve" as "'-ve", so that a spreadsheet does not run it.
    guarded = {spreadsheet_text(key): position for key, position in own.items()}
    return synonyms | guarded | pooled | own
