"""`stochbn simulate` and `predict`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from typer import Option

from stochbn.cli import flags
from stochbn.cli.flags import Texts, option
from stochbn.cli.messages import say
from stochbn.cli.names import Names
from stochbn.cli.tables import csv_destination, read_rows, write_csv
from stochbn.data.cells import MISSING_MARKS, loose, quoted
from stochbn.data.dataset import Column
from stochbn.data.frames import column_places
from stochbn.data.history import with_lag_columns
from stochbn.data.levels import label_key, plain_label
from stochbn.data.rows import decode_column, encode_rows, encode_value
from stochbn.data.tables.job import Job
from stochbn.errors import InputError, warn_about_data
from stochbn.network import StochasticBayesianNetwork
from stochbn.summaries.shapes import marginal_columns


def simulate(
    model: flags.Model,
    rows: Annotated[int, Option("--rows", "-n", metavar="N", min=0, help="How many rows.")] = 1000,
    do: Annotated[Texts, option("NAME=VALUE", "Set a variable from outside; repeatable.")] = None,
    evidence: Annotated[Texts, option("NAME=VALUE", "Condition on a value; repeatable.")] = None,
    seed: flags.Seed = 0,
    output: flags.CsvOutput = None,
) -> None:
    """Draw rows from a model, with interventions and evidence."""
    output = csv_destination(output, model)
    net = _fitted(model)
    fixed, seen = _settings(net, do, "--do"), _settings(net, evidence, "--evidence")
    write_csv(net.simulate(rows, fixed, seen, seed), output)


def predict(
    model: flags.Model,
    table: flags.Table,
    output: flags.CsvOutput = None,
    target: Annotated[
        Texts, option("NAMES", "Ignore these columns' values, and add NAME_predicted.")
    ] = None,
    interval: Annotated[
        float | None, option("LEVEL", "Add NAME_lower and NAME_upper, such as for 0.9.")
    ] = None,
    probabilities: Annotated[
        bool, Option("--probabilities", help="Add P(NAME=LEVEL) for each predicted level.")
    ] = False,
    seed: flags.Seed = 0,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    header: flags.Header = None,
    skip_rows: flags.SkipRows = None,
    sheet: flags.Sheet = None,
    missing_values: flags.MissingValues = None,
) -> None:
    """Fill a table's empty cells and absent columns; all else is kept."""
    output = csv_destination(output, model, table)
    net = _fitted(model)
    targets = Names(net.nodes).several(target, "--target")
    job = Job(separator, decimal, encoding, header, skip_rows, sheet, missing_values or ())
    columns = marginal_columns(net._state)
    if probabilities and not any(column.is_discrete for column in columns):
        raise InputError("--probabilities needs a model with levels, from 'stochbn discover'.")
    numeric = {loose(c.name) for c in columns if not any(isinstance(x, str) for x in c.levels)}
    job.measured = lambda name: isinstance(name, int) or loose(name) in numeric
    known = set(map(loose, net.nodes))
    job.verbatim = lambda name: not isinstance(name, int) and loose(name) not in known
    frame = _with_node_names(read_rows(table, job), net.nodes)
    frame = with_lag_columns(frame, net.metadata)
    data = _given(frame, columns, targets)
    gaps = {node: int(count) for node, count in data.isna().sum().items() if count}
    if not gaps:
        warn_about_data("No cell is empty; --target NAME predicts a column that has values.")
    ends = () if interval is None else net.predict_interval(data, interval, seed=seed)
    best, added = net.predict(data, seed=seed), {}
    for column in (column for column in columns if column.name in gaps):
        node = column.name
        if node in targets and node in frame:
            added[f"{node}_predicted"] = best[node]
        else:
            frame[node] = _filled(frame, column, best[node])
        for side, end in zip(("lower", "upper"), ends, strict=False):
            if node in end and end[node].notna().any():
                added[f"{node}_{side}"] = end[node]
        if probabilities and column.is_discrete:
            shares = net.predict_proba(data, node, seed=seed)
            added |= {f"P({node}={level})": share for level, share in shares.items()}
    if taken := [name for name in added if name in frame]:
        raise InputError(f"The table already has a column {quoted(taken)}; rename or remove it.")
    write_csv(pd.concat([frame, pd.DataFrame(added, frame.index)], axis=1), output)
    if gaps:
        say(f"Predicted {quoted(gaps)}: {sum(gaps.values()):,} cells in {len(frame):,} rows.")


def _given(frame: pd.DataFrame, columns: Sequence[Column], hidden: list[Hashable]) -> pd.DataFrame:
    """The model's variables in their own labels, empty where they are absent, unseen or hidden."""
    values = encode_rows(frame.drop(columns=[name for name in hidden if name in frame]), columns)
    cells = {at: decode_column(column, values[:, at]) for at, column in enumerate(columns)}
    names = pd.Index([column.name for column in columns], tupleize_cols=False)
    return pd.DataFrame(cells, frame.index).set_axis(names, axis=1)


def _filled(frame: pd.DataFrame, column: Column, best: pd.Series) -> pd.Series:
    """A column with predictions in its gaps. A label stays as written, even if rare or unseen."""
    if column.name not in frame or not column.is_discrete:
        return best
    labels = frame[column.name].astype(object).map(plain_label, na_action="ignore")
    marks = MISSING_MARKS - {label_key(level) for level in (*column.levels, *column.pooled)}
    empty = labels.isna() | labels.map(label_key).isin(marks)
    cells = zip(empty, best.tolist(), labels.tolist(), strict=True)
    filled = [plain_label(guess if gap else label) for gap, guess, label in cells]
    return pd.Series(filled, frame.index, dtype=object)


def _settings(net: StochasticBayesianNetwork, texts: Texts, flag: str) -> dict[Hashable, Any]:
    """The values of items such as "dose=1.5" and "sex=male"."""
    columns = {column.name: column for column in marginal_columns(net._state)}
    values: dict[Hashable, Any] = {}
    for name, text in Names(net.nodes).settings(texts, flag, "dose=1.5 or sex=male").items():
        column = columns[name]
        if column.is_discrete:
            values[name] = column.levels[int(encode_value(column, text, flag))]
        elif re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
            values[name] = float(text)
        else:
            raise InputError(
                f"{flag} takes NAME=NUMBER for {name!r}, as in dose=1.5, not {text!r}."
            )
    return values


def _fitted(model: Path) -> StochasticBayesianNetwork:
    net = StochasticBayesianNetwork.load(model)
    if not net.is_fitted:
        raise InputError(
            f"{model} has links but no equations; use a model from 'stochbn discover'."
        )
    return net


def _with_node_names(frame: pd.DataFrame, nodes: list[Hashable]) -> pd.DataFrame:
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
