"""The `do` of a counterfactual, which may differ from row to row, and the table that results."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stochbn.data.cells import quoted
from stochbn.data.dataset import Column
from stochbn.data.frames import column_places
from stochbn.data.levels import distinct_cells, finite_numbers
from stochbn.data.rows import decode_column, encode_value
from stochbn.errors import InputError
from stochbn.queries.answers import Answers
from stochbn.queries.general.frames import real_labels
from stochbn.support import Bools, Floats


class Setting(NamedTuple):
    """A node's n cells as the user gave them, and their (n,) numbers: NaN where it is not set."""

    cells: pd.Series
    numbers: Floats


def read_settings(query: Answers[Any], frame: pd.DataFrame, do: Any) -> dict[int, Setting]:
    """The setting of each node in ``do``, by position."""
    if not isinstance(do, Mapping | pd.Series | pd.DataFrame):
        raise InputError(f"do must map nodes to values, as in {{'a': 1.5}}; got {do!r}.")
    settings, columns = {}, query.columns
    for name, given in do.items():
        column = columns[node := query.labels.position(name, "do")]
        if callable(given):
            if (place := column_places(frame, [column.name]).get(column.name)) is None:
                raise InputError(
                    f"do gives {quoted([name])} a function of its column, which the table lacks."
                )
            given = given(frame.iloc[:, place].copy())
        if isinstance(given, np.ndarray) and given.ndim == 0:
            given = given.item()
        if pd.api.types.is_list_like(given):
            cells = _one_a_row(name, given, frame.index)
            settings[node] = Setting(cells, _numbers(column, cells))
        else:
            numbers = np.full(len(frame), encode_value(column, given, "do"))
            settings[node] = Setting(pd.Series(given, frame.index, object), numbers)
    return settings


def _one_a_row(name: Hashable, given: Any, index: pd.Index) -> pd.Series:
    role = f"do[{quoted([name])}]"
    if isinstance(given, pd.Series):
        if given.index.equals(index):
            return given
        if given.index.is_unique and index.isin(given.index).all():
            return given.reindex(index)
        raise InputError(
            f"{role} is a Series whose index does not name each row of the table once. Reindex it "
            "(a missing value leaves its row alone), or pass an array."
        )
    if isinstance(given, Mapping | set) or np.ndim(given) != 1 or len(given) != len(index):
        raise InputError(
            f"{role} must be one value, one for each of the {len(index):,} rows, or a function of "
            "the column."
        )
    return pd.Series(given, index)


def _numbers(column: Column, cells: pd.Series) -> Floats:
    if not column.is_discrete:
        return finite_numbers(column.name, cells)
    codes, labels = distinct_cells(cells)
    return np.array([*(encode_value(column, label, "do") for label in labels), np.nan])[codes]


def rewritten(
    query: Answers[Any],
    frame: pd.DataFrame,
    old: Floats,
    new: Floats,
    settings: Mapping[int, Setting],
) -> pd.DataFrame:
    """A copy of a table, with the cells in which the (d, n) new numbers differ from the old.

    Every other cell stays as it was written. A node that is set gets a column if it has none.
    """
    result, places = frame.copy(), column_places(frame, query.labels.names)
    for node, column in enumerate(query.columns):
        place = places.get(column.name)
        if place is None and node not in settings:
            continue
        own = pd.Series(np.nan, frame.index, object) if place is None else frame.iloc[:, place]
        changed = (new[node] != old[node]) & ~np.isnan(new[node])
        cells = pd.Series(new[node], frame.index)
        if column.is_discrete:
            labels = np.array(decode_column(column, new[node]), dtype=object)
            labels = real_labels(column, labels, new[node], query.rng)
            if column.pooled and node in settings:  # Rare labels share a number, but are kept.
                rare: Bools = settings[node].numbers == len(column.levels) - 1
                labels[rare], changed = settings[node].cells.to_numpy(object)[rare], changed | rare
            cells = pd.Series(np.where(changed, labels, own.to_numpy(object)), frame.index, object)
        if place is None:
            result.insert(result.shape[1], column.name, cells.infer_objects().array)
        elif changed.any():
            result.isetitem(place, _as_dtype(cells, own.dtype).array)
    return result


def _as_dtype(cells: pd.Series, dtype: Any) -> pd.Series:
    """The cells in their column's former type, if that holds them exactly."""
    known = cells.dropna()
    if isinstance(dtype, pd.CategoricalDtype):
        more = [label for label in known.unique() if label not in dtype.categories]
        dtype = pd.CategoricalDtype([*dtype.categories, *more], dtype.ordered) if more else dtype
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            cast = cells.astype(dtype)
    except (TypeError, ValueError, OverflowError):
        return cells.infer_objects()
    return cast if cast.dropna().tolist() == known.tolist() else cells.infer_objects()
