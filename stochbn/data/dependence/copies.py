"""Rows that were entered more than once, as opposed to rows that agree by chance."""

from __future__ import annotations

import numpy as np
import pandas as pd

from stochbn.data.dataset import Dataset
from stochbn.support import Bools, Floats

FEW_COPIES = 0.05  # A smaller share of copies changes no conclusion.
_TELLS_APART = 0.9  # The share of the distinct rows that half of the columns must keep distinct.
_MANY_PATTERNS = 20  # So many counts have a common divisor by chance once in a million tables.
_SCREENED_COLUMNS = 3  # One measurement without repeats rules copies out, and is quick to check.


def copied_rows(dataset: Dataset) -> Bools:
    """(n,) the rows that repeat an earlier one, if chance cannot explain so many repeats.

    A table of a few discrete columns repeats its rows by nature. Repeats count as copies only if
    half of the columns already tell the distinct rows apart, so that the other half would not
    agree by chance, or if every row comes a multiple of the same number of times.
    """
    values, count = dataset.values, len(dataset.values)
    none = np.zeros(count, bool)
    if dataset.counts is not None:  # Counts declare that the repeats are separate cases.
        return none
    measured = np.array([not column.is_discrete for column in dataset.columns])
    for place in np.flatnonzero(measured)[:_SCREENED_COLUMNS]:
        if len(pd.unique(values[:, place])) > (1 - FEW_COPIES) * count:
            return none
    keyed = values if dataset.groups is None else np.column_stack([values, dataset.groups])
    hashes = _hashes(keyed)
    _, first, patterns, repeats = np.unique(
        hashes, return_index=True, return_inverse=True, return_counts=True
    )
    copies = ~none
    copies[first] = False
    if len(first) < _MANY_PATTERNS or not copies.any():
        return none
    if (times := np.gcd.reduce(repeats)) > 1:  # The table was entered so many times; keep it once.
        earlier = pd.Series(patterns).groupby(patterns).cumcount().to_numpy()
        return earlier >= repeats[patterns] // times
    # Rows with nothing measured, such as days without a sale, are alike without being copies.
    copies &= np.nan_to_num(values[:, measured]).any(axis=1)
    if copies.mean() < FEW_COPIES:
        return none
    distinct = values[first]
    variety = [len(pd.unique(column)) for column in distinct.T]
    half = np.argsort(variety)[(len(variety) + 1) // 2 :]
    told_apart = len(half) and len(np.unique(_hashes(distinct[:, half])))
    return copies if told_apart >= _TELLS_APART * len(distinct) else none


def _hashes(values: Floats) -> np.ndarray:
    return pd.util.hash_pandas_object(pd.DataFrame(values), index=False).to_numpy()
