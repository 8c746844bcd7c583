"""The one place where a user's table becomes a `Dataset`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.cells import Note, quoted
from stochbn.data.coded import with_coded_categories
from stochbn.data.dataset import KINDS, Column, Dataset, Kind
from stochbn.data.design import intervened_cells, read_groups, time_steps
from stochbn.data.frames import as_frame, check_column
from stochbn.data.frequencies import split_frequencies
from stochbn.data.identifiers import names_a_quantity
from stochbn.data.kinds import Reading, read_column
from stochbn.data.lags import Lag, add_lags, places_in_groups
from stochbn.errors import InputError
from stochbn.support import Floats, check_choice, check_count

# The search keeps a square matrix with a row for each level and a few for each measurement.
MAX_NODES = 1000
MAX_TOTAL_LEVELS = 5000


@dataclass(frozen=True, eq=False)
class Preparation:
    """A table ready to learn from.

    Attributes:
        dataset: Every row, sorted by group and time if a time column was given.
        lags: The lagged nodes, which are the dataset's last columns.
        left_out: The reason for each column that is no node and has no other role.
        roles: The columns that were named as "intervened", "group", "time", "counts" and "weights".
        notes: The warnings that were emitted, less the cells that they quoted.
        frame: The table as it was given, less any counts or weights, with the dataset's rows.
    """

    dataset: Dataset
    lags: tuple[Lag, ...]
    left_out: dict[Hashable, str]
    roles: dict[str, Hashable]
    notes: tuple[str, ...]
    frame: pd.DataFrame


def prepare(
    data: Any,
    kinds: Mapping[Any, str] | None = None,
    intervened: Hashable = None,
    group: Hashable = None,
    time: Hashable = None,
    lags: int = 0,
    counts: Hashable = None,
    weights: Hashable = None,
) -> Preparation:
    """Guess each column's kind and encode its cells. The arguments are those of `discover`."""
    frame, lags = as_frame(data), check_count("lags", lags, minimum=0)
    roles = _roles(
        frame, intervened=intervened, group=group, time=time, counts=counts, weights=weights
    )
    told = _checked_kinds(frame, kinds, roles)
    width = frame.shape[1] - len(roles)
    frame, frequencies = split_frequencies(frame, counts, weights)
    if counts is not None and (time is not None or lags):
        raise InputError(
            f"counts cannot be combined with {'lags' if lags else 'time'}, since the cases that "
            "one row stands for have no order. Leave it out, and keep any period as a column."
        )
    _check_size(len(frame), width, lags)
    readings, left_out = _read_columns(frame, told, roles, frequencies.counts)
    columns = tuple(reading.described(frequencies.values) for reading in readings)
    _check_levels(readings, lags)
    groups, merges = (None, ()) if group is None else read_groups(frame[group])
    if groups is not None and np.bincount(groups, frequencies.counts).max() == 1:
        raise InputError(f"No two rows share a value of the group column {quoted([group])}.")
    names = [column.name for column in columns]
    dataset = Dataset(
        columns,
        np.array([reading.values for reading in readings]).T.copy(),
        None if intervened is None else intervened_cells(frame[intervened], names),
        groups,
    )
    dataset = with_coded_categories(
        frequencies.attach(dataset), _guessed_scales(frame, columns, told)
    )
    steps = places_in_groups(len(frame), groups) if time is None else time_steps(frame[time])
    if time is not None:
        order = np.lexsort((steps,) if groups is None else (steps, groups))
        dataset, steps, frame = dataset.take(order), steps[order], frame.iloc[order]
    dataset, lagged = add_lags(dataset, steps, lags) if lags else (dataset, ())
    notes = [*_notes(readings, left_out), *merges]
    for note in notes:
        note.warn()
    recorded = tuple(note.recorded for note in notes)
    named = {role: name for name, role in roles.items()}
    return Preparation(dataset, lagged, left_out, named, recorded, frame)


def _roles(frame: pd.DataFrame, **named: Hashable) -> dict[Hashable, str]:
    """The role of each column that an argument names."""
    roles: dict[Hashable, str] = {}
    for role, name in named.items():
        if name is None:
            continue
        check_column(frame, name, role)
        if name in roles:
            raise InputError(f"Column {quoted([name])} cannot be both {roles[name]} and {role}.")
        roles[name] = role
    return roles


def _checked_kinds(
    frame: pd.DataFrame, kinds: Any, roles: dict[Hashable, str]
) -> dict[Hashable, Kind]:
    if kinds is None:
        return {}
    if not isinstance(kinds, Mapping | pd.Series):
        raise InputError(f"kinds must map columns to kinds, as {{'a': 'category'}}; got {kinds!r}.")
    for name, kind in kinds.items():
        check_column(frame, name, "kinds")
        check_choice(f"The kind of {quoted([name])}", kind, KINDS)
        if name in roles:
            raise InputError(f"{quoted([name])} is the {roles[name]} column, so it has no kind.")
    return dict(kinds.items())


def _check_size(rows: int, columns: int, lags: int) -> None:
    if rows < 2:
        raise InputError("The table has only one row; at least 2 rows are needed.")
    if columns * (lags + 1) > MAX_NODES:
        raise InputError(
            f"The table has {columns * (lags + 1):,} columns{' with their lags' * (lags > 0)}; "
            f"the limit of discover is {MAX_NODES:,}. Choose fewer, or use learn, which takes more "
            "numeric columns."
        )


def _check_levels(readings: list[Reading], lags: int) -> None:
    sizes = {reading.column.name: len(reading.column.levels) for reading in readings}
    if (total := sum(sizes.values()) * (lags + 1)) > MAX_TOTAL_LEVELS:
        raise InputError(
            f"The columns have {total:,} levels in all; the limit is {MAX_TOTAL_LEVELS:,}. Merge "
            f"levels or leave columns out; {quoted(sorted(sizes, key=lambda n: -sizes[n])[:5])} "
            "have the most."
        )


def _read_columns(
    frame: pd.DataFrame,
    told: dict[Hashable, Kind],
    roles: dict[Hashable, str],
    counts: Floats | None,
) -> tuple[list[Reading], dict[Hashable, str]]:
    readings: list[Reading] = []
    left_out: dict[Hashable, str] = {}
    for place, name in enumerate(frame.columns):
        if name not in roles:
            reading = read_column(frame, place, told.get(name), counts)
            if isinstance(reading, Reading):
                readings.append(reading)
            else:
                left_out[name] = reading
    if not readings:
        reasons = (note.recorded for note in _notes([], left_out))
        hint = ["If its variables are in the index, call reset_index()."] * (
            frame.index.nlevels > 1
        )
        raise InputError(" ".join(["The table has no usable column.", *reasons, *hint]))
    return readings, left_out


def _guessed_scales(
    frame: pd.DataFrame, columns: tuple[Column, ...], told: dict[Hashable, Kind]
) -> list[int]:
    """The numbered scales whose order neither the user, a dtype nor a name vouches for."""
    return [
        place
        for place, column in enumerate(columns)
        if column.kind == "ordinal"
        and not (column.name in told or names_a_quantity(column.name))
        and not isinstance(frame[column.name].dtype, pd.CategoricalDtype)
        and all(isinstance(level, int) for level in column.levels)
    ]


def _notes(readings: list[Reading], left_out: dict[Hashable, str]) -> list[Note]:
    remedies = {
        "identifier": "To keep such a column, give it a kind.",
        "date": "To order the rows by it, pass it as time.",
    }
    notes = []
    for reason in dict.fromkeys(left_out.values()):
        names = [name for name in left_out if left_out[name] == reason]
        notes.append(
            Note(f"Left out the {reason} {_listed(names)}", advice=remedies.get(reason, ""))
        )
    constant = [r.column.name for r in readings if np.nanmin(r.values) == np.nanmax(r.values)]
    if constant:
        notes.append(Note(f"No edge can be learned for the constant {_listed(constant)}"))
    return notes + [note for reading in readings for note in reading.notes]


def _listed(names: list[Hashable]) -> str:
    return f"column{'s' * (len(names) > 1)} {quoted(names, most=20)}"
