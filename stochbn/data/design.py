"""The columns that say how the rows came about: their group, their time, and what was set."""

from __future__ import annotations

import re
import warnings
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from stochbn.data.cells import MISSING_MARKS, Note, quoted
from stochbn.data.frames import row_name
from stochbn.data.identifiers import is_coded_date
from stochbn.data.levels import as_numbers, factorize, label_key
from stochbn.data.tally import Tally
from stochbn.data.vocabulary import calendar_ranks
from stochbn.errors import InputError
from stochbn.support import Bools, Floats, Ints

_NOTHING_SET = MISSING_MARKS | {"obs", "observed", "observational", "control"}
_LONGEST_STEP = 1.5  # In typical steps. Months differ by less; a skipped step makes it 2.
_MOST_HOLES = 1 / 3  # With more, the times are irregular and only their order counts.
_SECONDS_A_DAY = 86_400


def group_numbers(cells: pd.Series) -> Ints:
    """(n,) each row's group, counted from 0. A row without one is a group of its own."""
    return read_groups(cells)[0]


def read_groups(cells: pd.Series) -> tuple[Ints, tuple[Note, ...]]:
    """The `group_numbers`, and a note on any spellings that were taken for one group."""
    tally = Tally.of(cells).ordered() if cells.dtype.kind == "O" else None
    codes = (factorize(cells)[0] if tally is None else tally.codes).copy()
    alone = codes < 0
    codes[alone] = codes.max() + 1 + np.arange(alone.sum())
    return codes, () if tally is None else tally.notes(cells.name)


def intervened_cells(cells: pd.Series, nodes: Sequence[Hashable]) -> Bools:
    """(n, d) the cells that were set, from a column that names them: one, several or none a row."""
    exact = {str(node): place for place, node in enumerate(nodes)}
    keys = [label_key(node) for node in nodes]
    similar = {key: place for place, key in enumerate(keys) if keys.count(key) == 1}
    codes, labels = factorize(cells.map(_joined) if cells.dtype == object else cells)
    targets = np.zeros((len(labels) + 1, len(nodes)), bool)
    for at, label in enumerate(labels):
        whole = label_key(label) in keys
        for part in [str(label)] if whole else re.split(r"[,;+|]", str(label)):
            place = exact.get(part.strip(), similar.get(label_key(part)))
            if place is not None:
                targets[at, place] = True
            elif label_key(part) not in _NOTHING_SET:
                raise InputError(
                    f"The intervened column holds {quoted([part.strip()])} in "
                    f"{row_name(cells.index, int((codes == at).argmax()))}, which is not a node. "
                    f"Each cell names the nodes that were set ({quoted(nodes)}) or is empty."
                )
    return targets[codes]


def _joined(cell: object) -> object:
    return ",".join(map(str, cell)) if isinstance(cell, list | set | frozenset) else cell


def time_steps(cells: pd.Series) -> Ints:
    """(n,) each row's step in time. Steps differ by more than 1 across a hole in regular times."""
    times = read_times(cells)
    if np.isnan(times).any():
        first = int(np.isnan(times).argmax())
        raise InputError(
            f"The time column {quoted([cells.name])} holds {quoted([str(cells.iloc[first])])} in "
            f"{row_name(cells.index, first)}. Every row needs a number, or a date such as "
            "2024-01-31."
        )
    distinct, places = np.unique(times, return_inverse=True)
    gaps = np.diff(distinct)
    steps = np.ones(len(gaps), np.int64)
    if len(gaps):
        lengths = gaps / np.median(gaps)
        holes = lengths > _LONGEST_STEP
        if holes.mean() <= _MOST_HOLES and lengths.min() > 1 / _LONGEST_STEP:
            steps[holes] = np.round(np.minimum(lengths[holes], len(times)))
    return np.append(0, steps.cumsum())[places]


def read_times(cells: pd.Series) -> Floats:
    """(n,) numbers in the order of a column's times, with NaN where a cell is no time."""
    if isinstance(cells.dtype, pd.CategoricalDtype) and cells.dtype.ordered:
        return cells.cat.codes.where(cells.notna()).to_numpy(np.float64)
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.to_timestamp()
    if cells.dtype.kind == "m":
        return cells.dt.total_seconds().to_numpy(np.float64)
    if cells.dtype.kind == "M":
        return _clock(pd.DatetimeIndex(cells))
    codes, labels = factorize(cells)
    numbered = np.isfinite(as_numbers(labels[:1])).all()
    times = as_numbers(labels) if numbered else np.full(len(labels), np.nan)
    if numbered and len(np.unique(times)) < len(times) and (tally := Tally.of(cells)).are_versions:
        parts = np.array([[*str(label).split("."), 0][:2] for label in tally.labels], np.float64)
        return tally.spread(parts @ [max(parts[:, 1].max(), 1), 1])  # 2024.9, 2024.10, 2025.1
    if np.isnan(times).any() or (is_coded_date("date", times) and times.min() > 1e7):
        # The first label mostly shows that these are dates, which spares a pass over the rest.
        ranks = _ranks(labels[:1]) and _ranks(labels)
        times = np.array(ranks, np.float64) if ranks else _parsed(cells.name, labels)
    return np.append(times, np.nan)[codes]


def _ranks(labels: list[Hashable]) -> list[float] | None:
    return calendar_ranks([label_key(label) for label in labels]) or _numbered(labels)


def _numbered(labels: list[Hashable]) -> list[float] | None:
    """The numbers of labels that differ in nothing else, as "wave 2", or of quarters and weeks."""
    periods = [re.fullmatch(r"(\d{4})[-/ ]?[qmw](\d\d?)", label_key(label)) for label in labels]
    if all(periods):
        years, within = np.array([period.groups() for period in periods if period], np.int64).T
        return list(years * float(within.max()) + within)
    parts = [re.fullmatch(r"(\D+)(\d+)", label_key(label)) for label in labels]
    found = [part for part in parts if part]
    alike = len(found) == len(labels) and len({part[1] for part in found}) == 1
    return [float(part[2]) for part in found] if alike else None


def _parsed(name: Hashable, labels: list[Hashable]) -> Floats:
    """Read dates. If day and month could be either way round, the order of the rows decides."""
    text = pd.Index([str(label) for label in labels], dtype=object)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # pandas warns of each format that it guesses.
        iso = pd.to_datetime(text, errors="coerce", utc=True, format="ISO8601")
        if not iso.hasnans:
            return _clock(iso)
        guesses = [
            pd.to_datetime(text, errors="coerce", utc=True, dayfirst=dayfirst)
            for dayfirst in (False, True)
        ]
    best = min([iso, *guesses], key=lambda dates: dates.isna().sum())
    if best is iso or any(dates.hasnans for dates in guesses) or guesses[0].equals(guesses[1]):
        return _clock(best)
    in_order = [d for d in guesses if d.is_monotonic_increasing or d.is_monotonic_decreasing]
    if not in_order:
        raise InputError(
            f"In the time column {quoted([name])}, {quoted(labels, 2)} could have the day or the "
            "month first. Write the dates as 2024-01-31."
        )
    return _clock(in_order[0])


def _clock(dates: pd.DatetimeIndex) -> Floats:
    """Seconds, in which weekends take no time if every date is a working day."""
    known = dates.dropna()
    if len(known) == 0:
        return np.full(len(dates), np.nan)
    seconds = (dates - known.min()).total_seconds().to_numpy(np.float64)
    if (known.day_of_week < 5).all() and (known == known.normalize()).all():
        days = np.round(seconds / _SECONDS_A_DAY) + known.min().day_of_week
        return days - 2 * np.floor(days / 7)
    return seconds
