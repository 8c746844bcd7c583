"""Fitting a network whose edges are given: which family of node models it gets, and from what."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.cells import quoted
from stochbn.data.dataset import KINDS, Column, Dataset
from stochbn.data.frames import as_frame, check_column, column_places
from stochbn.data.frequencies import Frequencies, check_not_nodes
from stochbn.data.kinds import read_column
from stochbn.data.levels import as_numbers
from stochbn.data.preparation import prepare
from stochbn.data.rows import encode_dataset
from stochbn.effects.edges import is_learned
from stochbn.effects.refitting import refitted_moments
from stochbn.errors import InputError, warn_about_data
from stochbn.findings import recorded
from stochbn.gaussian.preparation import prepare_linear
from stochbn.graphs.labels import Labels
from stochbn.nodes.linear import Parameters
from stochbn.state import NetworkState
from stochbn.support import check_choice, make_rng

# A column looks like codes if it has no more whole values than this, each in several rows.
_MOST_CODES, _ROWS_A_CODE = 10, 3
_SCREENED_ROWS = 200  # Nearly every measurement shows itself within so many.
_TEXT = ("identifier", "free-text")  # Reasons to leave out a column that a node may still use.

Roles = dict[str, Hashable]


def refit(
    state: NetworkState,
    data: Any,
    transform: str | None,
    missing: str | None,
    kinds: Any,
    counts: Hashable,
    weights: Hashable,
) -> None:
    """Fit a network to a table, with the arguments of `fit`. An error leaves it as it was."""
    named = {"counts": counts, "weights": weights}
    roles = {role: name for role, name in named.items() if name is not None}
    names, earlier = state.labels.names, state.parameters
    learned, changed = is_learned(state), replace(state)
    check_choice("missing", missing, (None, "drop", "raise"))
    check_not_nodes(names, counts, weights)
    columns = None if earlier is None or isinstance(earlier, Parameters) else earlier.columns
    if kinds is None and columns is None and not _has_labels(as_frame(data, names), names):
        dataset, notes = _fit_linear(changed, as_frame(data, names), transform, missing, roles)
    else:
        from stochbn.fitting.networks import fit_nodes

        if transform is not None:
            raise InputError(
                "A network with kinds or labels, such as a discovered one, fits its own curves and "
                "takes no transform."
            )
        frame = as_frame(data, names)
        if kinds is None and columns is not None:
            dataset, notes = _with_known_columns(frame, columns, roles), []
        else:
            dataset, notes = _with_guessed_columns(frame, state.labels, kinds, roles)
        dataset, dropped = _usable_rows(dataset, missing)
        notes += dropped
        changed.parameters = fit_nodes(dataset, state.structures, make_rng(0))
    if learned:
        changed.moments = refitted_moments(changed, data, missing, counts, weights)
    state.parameters, state.moments = changed.parameters, changed.moments
    _record(state.metadata, dataset, notes, roles)


def _fit_linear(
    state: NetworkState,
    frame: pd.DataFrame,
    transform: str | None,
    missing: str | None,
    roles: Roles,
) -> tuple[Dataset, list[str]]:
    names, rule = state.labels.names, missing or "drop"
    table = prepare_linear(frame, missing=rule, transform=transform, columns=names, **roles)
    dataset, notes = table.prepared.dataset, list(table.notes)
    learned = "settings" in state.metadata
    if not learned and transform is None and (coded := _coded_columns(frame, dataset)):
        notes.append(
            f"{quoted(coded)} may hold truth values or codes, which linear equations treat as "
            'measurements. Pass kinds="guess" (--kinds guess), or name their kinds, to fit levels.'
        )
        warn_about_data(notes[-1])
    statistics = replace(table.statistics, rows=None, frequencies=None)
    state.parameters = Parameters(statistics, table.ranks)
    return dataset, notes


def _has_labels(frame: pd.DataFrame, names: Sequence[Hashable]) -> bool:
    """Whether a node's column holds categories. One stray word among numbers is an error."""
    for place in column_places(frame, names).values():
        cells = frame.iloc[:, place]
        if isinstance(cells.dtype, pd.CategoricalDtype):
            return True
        if cells.dtype.kind in "OSU":
            reading = read_column(frame, place)
            if not isinstance(reading, str):
                labels = list(reading.column.levels)
            else:
                labels = cells.dropna().unique().tolist() if reading in _TEXT else []
            if np.isnan(as_numbers(labels)).any():
                return True
    return False


def _coded_columns(frame: pd.DataFrame, dataset: Dataset) -> list[Hashable]:
    """The columns of truth values, and those that take a few whole values again and again."""

    def is_coded(values: np.ndarray) -> bool:
        distinct = np.unique(values)
        return len(distinct) <= most and not (distinct % 1).any()

    most = min(_MOST_CODES, dataset.cases // _ROWS_A_CODE)
    places, dtypes = column_places(frame, dataset.names), frame.dtypes.tolist()
    return [
        name
        for name, values in zip(dataset.names, dataset.values.T, strict=True)
        if dtypes[places[name]].kind == "b"
        or (is_coded(values[:_SCREENED_ROWS]) and is_coded(values) and np.ptp(values) > 0)
    ]


def _with_known_columns(frame: pd.DataFrame, columns: Sequence[Column], roles: Roles) -> Dataset:
    """The table in the network's own kinds and levels. A count may have become a measurement."""
    dataset = encode_dataset(frame, columns, **roles)
    columns = tuple(
        replace(column, whole=column.whole and not (cells % 1 > 0).any())
        for column, cells in zip(columns, dataset.values.T, strict=True)
    )
    return replace(dataset, columns=columns)


def _with_guessed_columns(
    frame: pd.DataFrame, labels: Labels, kinds: Any, roles: Roles
) -> tuple[Dataset, list[str]]:
    """The nodes' columns as `discover` reads them, except that none is left out."""
    if not (isinstance(kinds, Mapping | pd.Series | None) or str(kinds) == "guess"):
        raise InputError(
            f"kinds must be 'guess', or map nodes to kinds, as {{'a': 'category'}}; got {kinds!r}."
        )
    told = {} if kinds is None or isinstance(kinds, str) else dict(kinds.items())
    for name, kind in told.items():
        labels.position(name, "kinds")
        check_choice(f"The kind of {quoted([name])}", kind, KINDS)
    for role, name in roles.items():
        check_column(frame, name, role)
    names = [*labels.names, *dict.fromkeys(roles.values())]
    places = column_places(frame, names)
    if absent := [name for name in names if name not in places]:
        raise InputError(f"The table has no column {quoted(absent)}.")
    frame = frame.iloc[:, [places[name] for name in names]].set_axis(Labels(names).index, axis=1)
    for place, name in enumerate(labels.names):
        if isinstance(reason := read_column(frame, place, told.get(name)), str):
            told[name] = _kind_to_keep(frame.iloc[:, place], reason)
    table = prepare(frame, told, counts=roles.get("counts"), weights=roles.get("weights"))
    return table.dataset, list(table.notes)


def _kind_to_keep(cells: pd.Series, reason: str) -> str:
    """The kind of a node whose column `discover` would leave out for this reason."""
    if reason != "empty" and cells.dtype.kind in "iuf":
        return "continuous"
    if reason in _TEXT:
        return "category"
    if reason == "empty":
        raise InputError(f"Column {quoted([cells.name])} has no value to fit.")
    raise InputError(
        f"Column {quoted([cells.name])} holds neither numbers nor labels ({reason}). Convert it, "
        "or give it a kind."
    )


def _usable_rows(dataset: Dataset, missing: str | None) -> tuple[Dataset, list[str]]:
    """The rows that ``missing`` lets in, and a note if some are dropped."""
    notes = []
    if missing is not None and (gaps := ~dataset.observed).any():
        where = quoted(dataset.names[at] for at in np.flatnonzero(gaps.any(axis=0)))
        if missing == "raise":
            raise InputError(f"The table has missing values, in {where}.")
        before, dataset = dataset.cases, dataset.take(np.flatnonzero(~gaps.any(axis=1)))
        notes.append(f"Dropped {before - dataset.cases:,} rows for missing values in {where}.")
        warn_about_data(notes[0])
    if dataset.cases < 2:
        raise InputError(f"At least 2 rows are needed, but there are {dataset.cases} to use.")
    if notes and dataset.weighted:  # The effective sample size is that of the rows that are left.
        dataset = Frequencies(dataset.frequencies, True).attach(replace(dataset, frequencies=None))
    return dataset, notes


def _record(metadata: dict[str, Any], dataset: Dataset, notes: list[str], roles: Roles) -> None:
    """Put what describes this table in the place of what described an earlier one."""
    metadata["warnings"] = notes
    if "rows" in metadata or dataset.frequencies is not None:
        metadata["rows"] = dataset.cases
    if recorded(metadata):
        del metadata["diagnostics"]
    if isinstance(earlier := metadata.get("roles", {}), dict) and (earlier or roles):
        kept = {role: name for role, name in earlier.items() if role not in ("counts", "weights")}
        metadata["roles"] = kept | {role: str(name) for role, name in roles.items()}
