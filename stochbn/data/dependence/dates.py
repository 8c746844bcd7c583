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
_LEAST_DATED = 0.9  # Rows without a date have no place in a series, so few may lack one.


def other_times(frame: pd.DataFrame, names: Iterable[Hashable]) -> dict[Hashable, Floats]:
    """The (n,) times in each of the named columns, and in an index of dates, that is unsorted."""
    columns = {name: frame[name] for name in islice(names, _MOST_DATES)}
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        columns.setdefault(frame.index.name or "index", frame.index.to_series())
    found = {}
    for name, cells in columns.items():
        with suppress(InputError):  # Day and month may be either way round.
            times = read_times(cells)
            steps = np.diff(times[~np.isnan(times)])
            dated = len(steps) + 1 >= _LEAST_DATED * len(cells)
            if dated and (steps < 0).any() and (steps > 0).any():
                found[name] = times
    return found
