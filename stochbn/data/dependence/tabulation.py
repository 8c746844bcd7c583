"""Noticing a frequency table that was passed without its counts."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from stochbn.data.cells import quoted
from stochbn.data.identifiers import are_whole, is_saved_index, words
from stochbn.data.levels import distinct_cells
from stochbn.findings import Finding
from stochbn.support import Floats, Ints

_COUNT_NAME = re.compile(
    r"(.* )?(freq|frequency|frequencies|counts?|cnt|n|cases|size|total|num|number)"
    r"|(n|num|number|count|freq) .*"
)
_MOST_COLUMNS = 30  # The combinations of more columns are too many to list.
# Where chance would repeat this many pairs of rows, it repeats none in under 1% of tables.
_EXPECTED_REPEATS = 5.0
# The cells of a contingency table differ by such a factor; the yields of an experiment seldom do.
_COUNT_RATIO = 5.0
_PROPORTIONAL = 0.999  # The correlation of counts with their rounded percentages.


def unnamed_counts(frame: pd.DataFrame) -> list[Finding]:
    """A finding if one column seems to count the combinations that the others list once each.

    The column must hold whole numbers, and be named like a count or vary as counts do.
    """
    if not 2 <= frame.shape[1] <= _MOST_COLUMNS:
        return []
    numbers = {
        name: cells.to_numpy(np.float64, na_value=np.nan)
        for name, cells in frame.items()
        if cells.dtype.kind in "iuf"
    }
    names = [
        name
        for place, name in enumerate(frame.columns)
        if name not in numbers or not is_saved_index(name, numbers[name], place)
    ]
    for name in sorted(filter(numbers.__contains__, names), key=lambda n: not _names_a_count(n)):
        values = numbers[name]
        if not (
            np.isfinite(values).all() and are_whole(values) and 0 <= values.min() < values.max()
        ):
            continue
        named = _names_a_count(name)
        if not named and values.max() < _COUNT_RATIO * max(values.min(), len(values) ** 0.5):
            continue
        keys = [
            other
            for other in names
            if other != name and not (other in numbers and _is_share(numbers[other], values))
        ]
        if _lists_combinations(frame, keys, named):
            return [_finding(name, keys, values)]
    return []


def counts_as_weights(frame: pd.DataFrame, name: Hashable) -> list[Finding]:
    """A finding if the rows to which the column `name` gave weights list each combination once."""
    keys = list(frame.columns)
    if len(keys) > _MOST_COLUMNS or not _lists_combinations(frame, keys, named=True):
        return []
    finding = (
        f"Each combination of {quoted(keys)} has one row. With {quoted([name])} as weights, the "
        f"table says no more than {len(frame):,} cases would."
    )
    return [Finding("frequency table", [name], finding, _remedy(name))]


def _names_a_count(name: Hashable) -> bool:
    return bool(_COUNT_NAME.fullmatch(words(name)))


def _is_share(values: Floats, counts: Floats) -> bool:
    """Whether a column is the counts again, as shares or percentages."""
    if not np.isfinite(values).all() or are_whole(values) or np.ptp(values) == 0:
        return False
    return bool(
        np.corrcoef(values / np.abs(values).max(), counts / counts.max())[0, 1] > _PROPORTIONAL
    )


def _lists_combinations(frame: pd.DataFrame, keys: list[Hashable], named: bool) -> bool:
    """Whether no two rows agree in the keys, though their few levels should make some agree.

    Unless the counts are `named` as such, every combination must be there.
    """
    count = len(frame)
    codes: list[Ints] = []
    for name in keys:
        codes.append(distinct_cells(frame[name])[0] + 1)
        if 2 * codes[-1].max() > count:
            return False
    sizes = [np.unique(column, return_counts=True)[1] for column in codes]
    if len(keys) < 2 or pd.DataFrame(np.transpose(codes)).duplicated().any():
        return False
    if np.prod([float(len(size)) for size in sizes]) == count:
        return True
    agreement = np.prod([np.square(size / count).sum() for size in sizes])
    return named and bool(count * (count - 1) / 2 * agreement >= _EXPECTED_REPEATS)


def _finding(name: Hashable, keys: list[Hashable], values: Floats) -> Finding:
    return Finding(
        "frequency table",
        [name],
        f"Each combination of {quoted(keys)} has one row, and {quoted([name])} looks like its "
        f"count. The {len(values):,} rows were taken as one case each, so links and shares are "
        f"wrong if they stand for {values.sum():,.0f} cases.",
        _remedy(name),
    )


def _remedy(name: Hashable) -> str:
    return f"If the column counts cases, pass counts={quoted([name])} (--counts)."
