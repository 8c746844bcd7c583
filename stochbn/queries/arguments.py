"""The arguments of queries, checked in the same way for every family of node models."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Set
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.cells import loose, quoted
from stochbn.data.frames import column_places
from stochbn.errors import InputError, warn_about_data
from stochbn.graphs.labels import Labels, is_collection
from stochbn.support import check_number

# How alike a name must be to a node's to pass for a slip. Tables often hold other columns.
_ALIKE_KEY, _ALIKE_COLUMN = 0.6, 0.85


def tails(level: float) -> tuple[float, float]:
    """The probabilities below the two ends of a central interval."""
    if not 0 < check_number("level", level, 0, 1) < 1 - 1e-12:
        raise InputError(f"level must lie strictly between 0 and 1, such as 0.9; got {level!r}.")
    return (1 - level) / 2, (1 + level) / 2


def node_pair(labels: Labels, first: Hashable, second: Hashable) -> tuple[int, int]:
    """The positions of two different nodes."""
    pair = labels.position(first, "The query"), labels.position(second, "The query")
    if pair[0] == pair[1]:
        raise InputError(f"The query needs two different nodes, but names {first!r} twice.")
    return pair


def contrast_ends(contrast: Any) -> tuple[Any, Any]:
    """The two values of a contrast."""
    ordered = is_collection(contrast) and not isinstance(contrast, Set | Mapping)
    if len(ends := tuple(contrast) if ordered else ()) != 2:
        raise InputError(f"contrast must be two values of the cause, (from, to); got {contrast!r}.")
    return ends[0], ends[1]


def chosen_nodes(labels: Labels, nodes: Any) -> list[int]:
    """The positions of some names, of one name given bare, or for None of all."""
    if nodes is None:
        return list(range(len(labels)))
    names = nodes if is_collection(nodes) and nodes not in labels else [nodes]
    return list(dict.fromkeys(labels.position(name, "nodes") for name in names))


def as_table(labels: Labels, data: Any) -> Any:
    """A Series or a mapping as a DataFrame: one row if it holds a value for some nodes."""
    alike = _ALIKE_KEY if isinstance(data, Mapping) else _ALIKE_COLUMN
    if isinstance(data, pd.Series):
        is_row = all(name in labels for name in data.index)
        data = data.to_frame().T if is_row else data.to_frame()
    elif isinstance(data, Mapping):
        _refuse_soft_evidence(data)
        try:
            data = pd.DataFrame(data, index=None if any(map(np.ndim, data.values())) else [0])
        except ValueError as error:
            raise InputError(f"The mapping is neither one row nor columns: {error}") from None
    if isinstance(data, pd.DataFrame) and data.shape[1] and not column_places(data, labels.names):
        raise InputError(
            f"None of the table's columns ({quoted(data.columns)}) is a node of the network "
            f"({quoted(labels.names)})."
        )
    if isinstance(data, pd.DataFrame):
        _warn_of_slips(labels, data, alike)
    return data


def _refuse_soft_evidence(row: Mapping[Any, Any]) -> None:
    for name, cell in row.items():
        if isinstance(cell, Mapping | Set | slice):
            raise InputError(
                f"A row has one value a node, but {name!r} is given {cell!r}. For likelihoods, "
                "sets of levels and ranges use marginals(evidence=...); for rows, a DataFrame."
            )


def _warn_of_slips(labels: Labels, table: pd.DataFrame, alike: float) -> None:
    """Warn of each column that is no node, but is spelled nearly like one that is absent."""
    places = column_places(table, labels.names)
    used = set(places.values())
    others = [name for at, name in enumerate(table.columns) if at not in used]
    absent = {loose(name): name for name in labels.names if others and name not in places}
    for name in others if absent else ():
        for close in get_close_matches(loose(name), absent, 1, alike):
            warn_about_data(
                f"{name!r} is not a node, so it is not used. Did you mean {absent[close]!r}?"
            )


def beside_others(labels: Labels, data: Any, frame: pd.DataFrame) -> pd.DataFrame:
    """The nodes' columns, after any of the user's that are not nodes, under the user's index."""
    if not isinstance(data, pd.DataFrame):
        return frame
    used = list(column_places(data, labels.names).values())
    others = data.iloc[:, np.setdiff1d(np.arange(data.shape[1]), used)]
    if others.shape[1]:
        frame = pd.concat([others.reset_index(drop=True), frame], axis=1)
    return frame.set_axis(data.index)
