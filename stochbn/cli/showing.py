"""`stochbn show`, `plot`, `report` and `export`: a saved model in other forms."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from stochbn.cli import flags
from stochbn.cli.flags import Texts, option
from stochbn.cli.names import Names
from stochbn.cli.paths import check_outputs
from stochbn.cli.summaries import links_text, shape_table, shapes_text, table_text
from stochbn.cli.tables import destination, write_csv, write_text
from stochbn.errors import InputError
from stochbn.network import StochasticBayesianNetwork
from stochbn.summaries.kinds import kinds_lines
from stochbn.support import plain_text

Kind = Literal["network", "matrix", "strengths", "samples"]

_FIGURE_FLAGS = {
    "network": {"threshold", "focus", "radius"},
    "matrix": {"focus", "radius"},
    "strengths": {"threshold"},
    "samples": {"focus", "radius", "seed"},
}


def show(
    model: flags.Model,
    form: Annotated[
        Literal["table", "csv", "json"],
        Option("--format", help="csv and json list every link unless --threshold is given."),
    ] = "table",
    threshold: flags.Threshold = None,
    equations: Annotated[
        bool, Option("--equations", help="Print each variable's equation instead.")
    ] = False,
    link: Annotated[
        str | None, option("SOURCE:TARGET", "Print this link's whole curve or table instead.")
    ] = None,
) -> None:
    """Print a model's variables and links, strongest first, or its equations."""
    if link is not None and (equations or threshold is not None):
        raise InputError("--link goes with neither --equations nor --threshold.")
    net = StochasticBayesianNetwork.load(model)
    if form == "table" and link is None:
        lines = (
            net.equations(threshold)["equation"]
            if equations
            else [
                *kinds_lines(net._state),
                links_text(net, threshold),
                *shapes_text(net, threshold),
            ]
        )
        notes = (f"Note: {plain_text(note)}" for note in net.metadata.get("warnings", []))
        print(*lines, *notes, sep="\n")
        return
    if link is not None:
        table = shape_table(net, link)
    elif equations:
        table = net.equations(threshold).drop(columns="parents").rename_axis("node").reset_index()
    else:
        table = net.edge_table(threshold or 0)
    if form == "table":
        print(table_text(table))
    elif form == "csv":
        write_csv(table, None)
    else:
        records = table.astype(object).where(table.notna(), None).to_dict("records")
        print(json.dumps(records, indent=2, default=str))


def plot(
    model: flags.Model,
    output: Annotated[Path, option("FILE", "A PNG, SVG or PDF file.", "--output", "-o")],
    kind: Annotated[Kind, Option(help="What to draw.")] = "network",
    threshold: flags.Threshold = None,
    focus: Annotated[Texts, option("NAMES", "Draw only these and their neighbours.")] = None,
    radius: Annotated[
        int | None, option("N", "How many links --focus reaches; 1 by default.")
    ] = None,
    seed: Annotated[int | None, option("N", "Which DAGs --kind samples draws.")] = None,
) -> None:
    """Draw a model's network, probabilities, strengths or DAGs."""
    from stochbn import plots

    check_outputs(figure=output, inputs=[model])
    net = StochasticBayesianNetwork.load(model)
    centres = Names(net.nodes).several(focus, "--focus") or None
    given = {"threshold": threshold, "focus": centres, "radius": radius, "seed": seed}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if unused := sorted(options.keys() - _FIGURE_FLAGS[kind]):
        raise InputError(f"--{unused[0]} has no meaning with --kind {kind}.")
    plots.save_figure(getattr(plots, f"plot_{kind}")(net, **options), output)


def report(
    model: flags.Model,
    output: Annotated[Path, option("FILE.html", "The page to write.", "--output", "-o")],
    title: Annotated[str | None, option("TEXT", "The page's heading.")] = None,
) -> None:
    """Write an interactive HTML report that works offline."""
    from stochbn.plots import write_report

    check_outputs(output, inputs=[model])
    write_report(StochasticBayesianNetwork.load(model), output, title=title)


def export(
    model: flags.Model,
    output: Annotated[
        Path | None, option("FILE", "Write here instead of printing.", "--output", "-o")
    ] = None,
    form: Annotated[
        str | None,
        option(
            "NAME",
            "dot, graphml, dagitty, csv, pgmpy or bif; else by the suffix.",
            "--format",
        ),
    ] = None,
    threshold: flags.Threshold = None,
) -> None:
    """Write a model for Graphviz, Gephi, dagitty, pgmpy, or as BIF or CSV."""
    from stochbn.io.exports import FORMATS

    output = destination(output, model)
    net = StochasticBayesianNetwork.load(model)
    if output is not None:
        net.export(output, form, threshold=threshold)
    elif form in FORMATS:
        write_text([FORMATS[form](net, threshold)], None)
    else:
        raise InputError(f"Give -o FILE, or --format with one of {', '.join(FORMATS)}.")
