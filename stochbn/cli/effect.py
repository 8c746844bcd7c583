"""`stochbn effect`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from stochbn.cli import flags
from stochbn.cli.evidence import evidence_flags, one_value
from stochbn.cli.flags import Texts, option
from stochbn.cli.models import fitted_model, read_for
from stochbn.cli.names import Names, json_array
from stochbn.data.dataset import Column
from stochbn.data.tables.job import Job
from stochbn.effects.explanation import with_interval
from stochbn.errors import InputError
from stochbn.queries.results import Effect
from stochbn.summaries.shapes import marginal_columns
from stochbn.support import plain_text


def effect(
    model: flags.Model,
    cause: Annotated[str, Argument(metavar="CAUSE", help="The variable that is set.")],
    outcome: Annotated[str, Argument(metavar="OUTCOME", help="The variable whose mean changes.")],
    contrast: Annotated[
        str | None, option("FROM,TO", "Two values of the cause; the default is a rise of one unit.")
    ] = None,
    data: Annotated[Path | None, option("TABLE", "The rows, for a doubly robust estimate.")] = None,
    among: Annotated[
        Texts, option("NAME=VALUE", "Select the rows in question, as evidence does; repeatable.")
    ] = None,
    level: Annotated[float, Option(metavar="P", help="The interval's probability.")] = 0.9,
    form: Annotated[Literal["text", "json"], Option("--format", help="What to print.")] = "text",
    seed: flags.Seed = 0,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    header: flags.Header = None,
    skip_rows: flags.SkipRows = None,
    sheet: flags.Sheet = None,
    missing_values: flags.MissingValues = None,
) -> None:
    """Estimate how an outcome would change if a cause were set, and say what that rests on."""
    net, frame = fitted_model(model), None
    pair = Names(net.nodes).one(cause, "CAUSE"), Names(net.nodes).one(outcome, "OUTCOME")
    column = marginal_columns(net._state)[net.nodes.index(pair[0])]
    ends = None if contrast is None else _ends(column, contrast)
    selected = evidence_flags(net, among, "--among")
    reading = separator, decimal, encoding, header, skip_rows, sheet
    if data is not None:
        roles = net.metadata.get("roles")
        roles = roles if isinstance(roles, dict) else {}
        numeric = [roles[role] for role in ("counts", "weights", "time") if role in roles]
        frame = read_for(net, data, Job(*reading, missing_values or ()), numeric)
    elif missing_values or any(flag is not None for flag in reading):
        raise InputError("The flags that describe a table need one: give it as --data TABLE.")
    found = net.effect(*pair, ends, data=frame, among=selected, level=level, seed=seed)
    if form == "json":
        print(json.dumps({"cause": cause, "outcome": outcome, "level": level} | _record(found)))
    elif found.notes:
        print(found)
    else:
        title = plain_text(f"Effect of {pair[0]!r} on {pair[1]!r}")
        print(f"{title}: {with_interval(found.mean, found.interval, level)}")
        print(f"It follows the network's edges. {found.probability:.0%} of the graphs have a path.")


def _ends(column: Column, text: str) -> tuple[Any, Any]:
    """The two values of "0,1", "low:high" or a JSON array."""
    items = json_array(text) or text.split("," if "," in text else ":")
    if len(items) != 2:
        raise InputError(
            f"--contrast takes two values of the cause, as in 0,1, not {text!r}. If a level holds "
            'a comma, write them as ["a, b", "c"].'
        )
    first, second = (one_value(column, item.strip(), "--contrast") for item in items)
    return first, second


def _record(found: Effect) -> dict[str, Any]:
    adjusted, directed = found.adjusted_for, found.if_directed
    return {
        **found._asdict(),
        "adjusted_for": adjusted and {str(name): share for name, share in adjusted.items()},
        "if_directed": directed and {"mean": directed.mean, "interval": directed.interval},
        "overlap": found.overlap,
        "robustness_value": found.robustness_value,
        "notes": found.notes,
    }
