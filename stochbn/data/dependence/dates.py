"""The orders that a table's dates give to its rows, where those differ from the rows' own."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd

from stochbn.data.design import read_times
from stochbn.errors import InputError
from stochbn.support import Floats

_MOST_DATES = 3  # Each costs a parse and a test, and a table has seldom more than one time axis.
_SCREENED_ROWS = 500  # Rows that are in order at so many points have neighbours close in time.
_LEAST_DATED = 0.9  # Rows without a date have no place in a series, so few may lack one.


def other_times(frame: pd.DataFrame, names: Iterable[Hashable]) -> dict[Hashable, Floats]:
    """The (n,) times in each of the named columns, and in an index of dates, that is unsorted."""
    columns = {name: frame[name] for name in islice(names, _MOST_DATES)}
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        columns.setdefault(frame.index.name or "index", frame.index.to_series())
    found = {}
    for name, cells in columns.items():
        with suppress(InputError):  # Day and month may be either way round.
            if not _seems_sorted(cells):
                times = read_times(cells)
                if np.isfinite(times).mean() >= _LEAST_DATED and not _is_sorted(times):
                    found[name] = times
    return found


def _seems_sorted(cells: pd.Series) -> bool:
    """Whether evenly spaced cells of a long column are in order, which spares parsing them all."""
    with suppress(InputError):
        step = len(cells) // _SCREENED_ROWS
        return step > 1 and _is_sorted(read_times(cells.iloc[::step]))
    return False


def _is_sorted(times: Floats) -> bool:
    steps = np.diff(times[~np.isnan(times)])
    return bool((steps >= 0).all() or (steps <= 0).all())
