"""The lagged columns of a new table, for a network that was learned with lags."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from stochbn.data.design import group_numbers, time_steps
from stochbn.data.frames import with_native_dtypes
from stochbn.data.lags import earlier_rows, places_in_groups


def with_lag_columns(data: Any, metadata: Mapping[str, Any]) -> Any:
    """A DataFrame of a series with the lagged columns that it lacks; any other data unchanged.

    A table is a series if it has the network's time column or, if there was none, every column
    that has lags. Other tables are taken for separate cases, whose past is unknown.
    """
    lags, roles = metadata.get("lags"), metadata.get("roles")
    if not (isinstance(data, pd.DataFrame) and isinstance(roles, dict) and isinstance(lags, dict)):
        return data
    columns: dict[str | None, Hashable] = {str(name): name for name in data.columns}
    absent = {name: lag for name, lag in lags.items() if name not in columns}
    needed = [roles["time"]] if "time" in roles else [lag["base"] for lag in lags.values()]
    if not (absent and len(data) and all(name in columns for name in needed)):
        return data
    data = with_native_dtypes(data)
    group, time = (columns.get(roles.get(role)) for role in ("group", "time"))
    groups = None if group is None else group_numbers(data[group])
    steps = places_in_groups(len(data), groups) if time is None else time_steps(data[time])
    sources = {k: earlier_rows(steps, groups, k) for k in {lag["lag"] for lag in absent.values()}}
    added = {
        name: data[columns[lag["base"]]].reset_index(drop=True).reindex(sources[lag["lag"]]).array
        for name, lag in absent.items()
        if lag["base"] in columns
    }
    return pd.concat([data, pd.DataFrame(added, data.index)], axis=1)
