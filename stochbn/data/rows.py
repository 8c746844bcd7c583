"""New rows and single values, from the data's own labels to a model's numbers and back."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.cells import MISSING_MARKS, loose, quoted
from stochbn.data.dataset import Column, Dataset
from stochbn.data.frames import as_frame, column_places
from stochbn.data.frequencies import check_not_nodes, split_frequencies
from stochbn.data.levels import distinct_cells, finite_numbers, label_key, plain_label, tidy_text
from stochbn.data.tally import merges_text
from stochbn.data.vocabulary import binary_sides, is_known_word
from stochbn.errors import InputError, warn_about_data
from stochbn.support import Floats, spreadsheet_text


class LevelFinder:
    """Finds a column's level for a value: by its spelling, or else the only level like it."""

    def __init__(self, column: Column) -> None:
        self._column = column
        known = [*enumerate(column.levels), *((len(column.levels) - 1, x) for x in column.pooled)]
        self._exact = {_spelling(level): position for position, level in reversed(known)}
        self._similar: dict[str, list[tuple[int, Hashable]]] = {}
        for position, level in known:
            self._similar.setdefault(label_key(level), []).append((position, level))
        own = [label_key(level) for level in column.levels]
        sides = binary_sides(own) if len(own) == 2 else None
        self._synonyms = {
            word: position
            for side in sides or ()
            for position, key in enumerate(own)
            if key in side
            for word in side
        }
        self._guesses: list[tuple[str, str]] = []
        self._met: set[str] = set()

    def position(self, value: Any) -> int | None:
        """The level's position, or None if the value resembles no level, or several alike."""
        label = plain_label(value)
        self._met.add(str(label))
        for form in (value if isinstance(value, str) else label, label):
            if (position := self._exact.get(_spelling(form))) is not None:
                return position
        key = label_key(label)
        if key not in self._similar and key.startswith("'") and spreadsheet_text(key[1:]) == key:
            # The commands write "-ve" as "'-ve", so that a spreadsheet does not run it.
            return self.position(str(label)[1:])
        similar = self._similar.get(key, [])
        # A number has lost its zeros, so 3.1 could have been "3.1" or "3.10".
        is_text = isinstance(label, str)
        alike = [at for at in similar if is_text and tidy_text(at[1]) == tidy_text(label)]
        if len({position for position, _ in alike or similar}) != 1:
            return None if similar else self._synonyms.get(key)
        position, level = (alike or similar)[0]
        sure = alike or key in self._synonyms or is_known_word(key)
        if isinstance(label, str) and isinstance(level, str) and not sure:
            self._guesses.append((label, level))
        return position

    def report_guesses(self) -> None:
        """Warn of values that were taken for a level from which they may be meant to differ.

        Case alone is no such sign, unless the level's own spelling has come up too.
        """
        distinct = [
            (label, level)
            for label, level in self._guesses
            if level in self._met or loose(label) != loose(level)
        ]
        if distinct:
            name = quoted([self._column.name])
            warn_about_data(f"In column {name}, read {merges_text(distinct)}.")


def _spelling(label: Hashable) -> tuple[bool, str]:
    """What tells 1, "1" and True apart, which a dictionary of the labels themselves would not."""
    return isinstance(label, str), str(label)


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
    codes, written = distinct_cells(cells)
    finder = LevelFinder(column)
    positions = [finder.position(cell) for cell in written]
    finder.report_guesses()
    unseen = [
        at
        for at, position in enumerate(positions)
        if position is None and label_key(written[at]) not in MISSING_MARKS
    ]
    if unseen:
        count, labels = np.isin(codes, unseen).sum(), [plain_label(written[at]) for at in unseen]
        warn_about_data(
            f"Column {quoted([column.name])} holds {quoted(labels)}, which "
            f"the model has not seen; {count:,} such cell{' is' if count == 1 else 's are'} "
            "treated as missing."
        )
    return np.array([*positions, None], np.float64)[codes]


def encode_value(column: Column, value: Any, role: str) -> float:
    """The number of one value that `role`, such as "do", gives to a column."""
    if column.is_discrete:
        finder = LevelFinder(column)
        position = finder.position(value)
        finder.report_guesses()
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
