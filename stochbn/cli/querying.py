"""`stochbn query`, `simulate` and `predict`."""

from __future__ import annotations

import json
from collections.abc import Hashable, Sequence
from typing import Annotated, Literal

import pandas as pd
from typer import Option

from stochbn.cli import flags
from stochbn.cli.evidence import do_flags, evidence_flags
from stochbn.cli.flags import Texts, option
from stochbn.cli.messages import say
from stochbn.cli.models import fitted_model, read_for
from stochbn.cli.names import Names
from stochbn.cli.tables import csv_destination, write_csv
from stochbn.data.cells import MISSING_MARKS, quoted
from stochbn.data.dataset import Column
from stochbn.data.levels import label_key, plain_label
from stochbn.data.rows import decode_column, encode_rows
from stochbn.data.tables.job import Job
from stochbn.errors import InputError, warn_about_data
from stochbn.queries.marginals import level_text
from stochbn.summaries.shapes import marginal_columns

Do = Annotated[Texts, option("NAME=VALUE", "Set a variable from outside; repeatable.")]
Evidence = Annotated[
    Texts,
    option(
        "NAME=VALUE",
        "Condition on a value, levels (a,b), a range (1..5, 5.., ..5) or likelihoods "
        "(yes:0.8,no:0.1); repeatable.",
    ),
]


def query(
    model: flags.Model,
    evidence: Evidence = None,
    do: Do = None,
    nodes: Annotated[Texts, option("NAMES", "Only these variables.", "--nodes", "--node")] = None,
    form: Annotated[
        Literal["table", "csv", "json"], Option("--format", help="What to print.")
    ] = "table",
    seed: flags.Seed = 0,
) -> None:
    """Print each variable's probabilities, given evidence and interventions."""
    net = fitted_model(model)
    seen, fixed = evidence_flags(net, evidence, "--evidence"), do_flags(net, do)
    found = net.marginals(
        seen, fixed, Names(net.nodes).several(nodes, "--nodes") or None, seed=seed
    )
    if form == "table":
        print(repr(found))
        return
    records = [
        {
            "node": name,
            "level": level_text(level) if isinstance(level, pd.Interval) else level,
            "probability": share,
            "exact": shares.attrs["exact"],
        }
        for name, shares in found.items()
        for level, share in shares.items()
    ]
    if form == "csv":
        write_csv(pd.DataFrame(records, dtype=object), None)
    else:
        print(json.dumps(records, indent=2, default=str))


def simulate(
    model: flags.Model,
    rows: Annotated[int, Option("--rows", "-n", metavar="N", min=0, help="How many rows.")] = 1000,
    do: Do = None,
    evidence: Evidence = None,
    seed: flags.Seed = 0,
    output: flags.CsvOutput = None,
) -> None:
    """Draw rows from a model, with interventions and evidence."""
    output = csv_destination(output, model)
    net = fitted_model(model)
    fixed, seen = do_flags(net, do), evidence_flags(net, evidence, "--evidence")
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
    net = fitted_model(model)
    targets = Names(net.nodes).several(target, "--target")
    job = Job(separator, decimal, encoding, header, skip_rows, sheet, missing_values or ())
    columns = marginal_columns(net._state)
    if probabilities and not any(column.is_discrete for column in columns):
        raise InputError("--probabilities needs a model with levels, from 'stochbn discover'.")
    frame = read_for(net, table, job)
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
