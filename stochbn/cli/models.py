"""A saved model, and a table that is read for it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable
from pathlib import Path

import pandas as pd

from stochbn.cli.tables import read_rows
from stochbn.data.cells import loose, quoted
from stochbn.data.frames import column_places
from stochbn.data.history import with_lag_columns
from stochbn.data.tables.job import Job
from stochbn.errors import InputError, warn_about_data
from stochbn.network import StochasticBayesianNetwork
from stochbn.summaries.shapes import marginal_columns


def fitted_model(model: Path) -> StochasticBayesianNetwork:
    """Load a model that can answer questions."""
    net = StochasticBayesianNetwork.load(model)
    if not net.is_fitted:
        raise InputError(f"{model} has links but no equations; fit it with 'stochbn fit'.")
    return net


def read_for(
    net: StochasticBayesianNetwork, table: Path, job: Job, numeric: Iterable[Hashable] = ()
) -> pd.DataFrame:
    """Read a table for a model: its columns under the model's names, with any lagged ones.

    Other columns stay the text that they are, unless they are named in ``numeric``.
    """
    columns = marginal_columns(net._state)
    numbers = {loose(c.name) for c in columns if not any(isinstance(x, str) for x in c.levels)}
    numbers |= set(map(loose, numeric))
    known = numbers | set(map(loose, net.nodes))
    job.measured = lambda name: isinstance(name, int) or loose(name) in numbers
    job.verbatim = lambda name: not isinstance(name, int) and loose(name) not in known
    return with_lag_columns(with_node_names(read_rows(table, job), net.nodes), net.metadata)


def with_node_names(frame: pd.DataFrame, nodes: list[Hashable]) -> pd.DataFrame:
    """Give the model's names to its columns, so that none is taken for absent by its spelling."""
    places = column_places(frame, nodes)
    free = {at: name for at, name in enumerate(frame.columns) if at not in places.values()}
    wanted = {loose(node): node for node in nodes if node not in places}
    counts = Counter(map(loose, [*nodes, *frame.columns]))
    near = {
        wanted[loose(name)]: at
        for at, name in free.items()
        if loose(name) in wanted and counts[loose(name)] == 2
    }
    if near:
        warn_about_data(
            f"Matched the columns {quoted(free[at] for at in near.values())} to {quoted(near)}."
        )
    places = (places | near) or _places_in_order(frame, nodes)
    renamed = {at: node for node, at in places.items()}
    names = [renamed.get(at, name) for at, name in enumerate(frame.columns)]
    return frame.set_axis(pd.Index(names, dtype=object, tupleize_cols=False), axis=1)


def _places_in_order(frame: pd.DataFrame, nodes: list[Hashable]) -> dict[Hashable, int]:
    """Match a table without a header by position, if it has just the model's columns."""
    if not all(isinstance(name, int) for name in frame.columns):
        raise InputError(
            f"None of the table's columns ({quoted(frame.columns)}) is a variable of the model "
            f"({quoted(nodes)})."
        )
    numeric = [at for at, dtype in enumerate(frame.dtypes) if dtype.kind in "biuf"]
    if len(numeric) != len(nodes):
        raise InputError(
            f"The table has no header, and {len(numeric)} numeric columns for the model's "
            f"{len(nodes)} variables. Add a row of names; if they are numbers, pass --header."
        )
    warn_about_data(f"Took the numeric columns to be the model's, in order: {quoted(nodes)}.")
    return dict(zip(nodes, numeric, strict=True))
