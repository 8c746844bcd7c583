"""The table that is passed to `effect`, read as the network's own table was."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.cells import quoted
from stochbn.data.dataset import Column, Dataset
from stochbn.data.design import group_numbers, intervened_cells, time_steps
from stochbn.data.frames import as_frame, column_places
from stochbn.data.frequencies import split_frequencies
from stochbn.data.history import with_lag_columns
from stochbn.data.kinds import Reading, read_column
from stochbn.data.rows import encode_rows
from stochbn.effects.copies import with_copies_merged
from stochbn.effects.features import FEWEST_CASES
from stochbn.effects.imputation import row_weights
from stochbn.effects.moments import COPIES
from stochbn.errors import InputError, warn_about_data
from stochbn.findings import recorded
from stochbn.inference.observations import Observation
from stochbn.support import Floats


def guessed_columns(frame: pd.DataFrame, names: tuple[Hashable, ...]) -> tuple[Column, ...]:
    """The kinds and levels of the nodes of a network that was never fitted."""
    places, columns = column_places(frame, names), []
    for name in names:
        reading = read_column(frame, places[name]) if name in places else None
        found = reading.column if isinstance(reading, Reading) else Column(name)
        columns.append(replace(found, name=name))
    return tuple(columns)


def read_rows(
    data: Any, columns: tuple[Column, ...], needed: Collection[int], metadata: Mapping[str, Any]
) -> Dataset:
    """The rows, with the counts, weights, groups, order and interventions that the network names.

    The columns at the ``needed`` positions must be there. Any other may be absent.
    """
    names = [column.name for column in columns]
    frame = with_lag_columns(as_frame(data, names), metadata)
    places = column_places(frame, names)
    if absent := [names[node] for node in sorted(needed) if names[node] not in places]:
        raise InputError(f"The table has no column {quoted(absent)}, which this effect needs.")
    roles = _role_columns(frame, metadata)
    frame, frequencies = split_frequencies(frame, roles.get("counts"), roles.get("weights"))
    dataset = Dataset(
        columns,
        encode_rows(frame, columns),
        intervened_cells(frame[roles["intervened"]], names) if "intervened" in roles else None,
        group_numbers(frame[roles["group"]]) if "group" in roles else None,
    )
    dataset = frequencies.attach(dataset)
    if any(finding.check == COPIES for finding in recorded(metadata)):
        dataset, kept = with_copies_merged(dataset)
        frame = frame.iloc[kept]
    keys = [time_steps(frame[roles["time"]])] if "time" in roles else []
    keys += [] if dataset.groups is None else [dataset.groups]
    return dataset.take(np.lexsort(keys)) if keys else dataset


def subgroup(dataset: Dataset, among: Mapping[int, Observation], cause: int) -> Dataset:
    """The rows that meet the conditions, but for any on the cause: the other arm is needed too."""
    others = _likelihoods(dataset, {at: among[at] for at in among if at != cause})
    selected = _likelihoods(dataset, among) > 0
    if among and dataset.take(np.flatnonzero(selected)).cases < FEWEST_CASES:
        names = quoted(dataset.names[node] for node in among)
        raise InputError(
            f"Fewer than {FEWEST_CASES} rows meet the conditions of among on {names}. For a "
            "measurement give a range, such as slice(30, 40)."
        )
    if not np.isin(others, (0, 1)).all():  # Likelihoods weight the rows, as a survey does.
        weighted = dataset.weighted or dataset.counts is None
        dataset = replace(dataset, frequencies=row_weights(dataset) * others, weighted=weighted)
    return dataset.take(np.flatnonzero(others))


def _likelihoods(dataset: Dataset, conditions: Mapping[int, Observation]) -> Floats:
    found = np.ones(len(dataset.values))
    for node, condition in conditions.items():
        found *= condition.likelihood(dataset.values[:, node])
    return found


def _role_columns(frame: pd.DataFrame, metadata: Mapping[str, Any]) -> dict[str, Hashable]:
    """The table's column for each role that the network was learned with."""
    roles, spelled = metadata.get("roles"), {str(name): name for name in frame.columns}
    found = {}
    for role, name in roles.items() if isinstance(roles, dict) else ():
        if str(name) in spelled:
            found[role] = spelled[str(name)]
        elif role != "time":
            warn_about_data(
                f"The network was learned with {role}={name!r}, but the table has no such column. "
                "The effect is estimated without it."
            )
    return found
