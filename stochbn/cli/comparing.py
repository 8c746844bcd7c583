"""`stochbn compare`."""

from __future__ import annotations

import json
from collections.abc import Hashable
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from stochbn import graphs
from stochbn.cli.flags import option
from stochbn.cli.paths import check_outputs
from stochbn.data.cells import quoted
from stochbn.data.tables.frames import clean_name
from stochbn.data.tables.job import Job
from stochbn.data.tables.reading import load_table
from stochbn.errors import InputError, warn_about_data
from stochbn.network import StochasticBayesianNetwork

_GRAPH = "A model (.json), or a table of edges with columns for parent and child."
_HEADERS = [("source", "target"), ("from", "to"), ("parent", "child"), ("cause", "effect")]


def compare(
    estimate: Annotated[Path, Argument(metavar="ESTIMATE", help=_GRAPH)],
    reference: Annotated[Path, Argument(metavar="REFERENCE", help="The graph to judge it by.")],
    arrows: Annotated[
        bool, Option("--arrows", help="Count directions that no data could tell, too.")
    ] = False,
    plot: Annotated[Path | None, option("FILE", "Draw the differences: PNG, SVG or PDF.")] = None,
    form: Annotated[Literal["table", "json"], Option("--format", help="What to print.")] = "table",
) -> None:
    """Count the differences between two graphs."""
    paths = [estimate, reference]
    check_outputs(figure=plot, inputs=paths)
    models = {p: StochasticBayesianNetwork.load(p) for p in paths if p.suffix.lower() == ".json"}
    nodes = {str(node): node for model in models.values() for node in model.nodes}
    both: list[Any] = [models[path] if path in models else _edges(path, nodes) for path in paths]
    if len(models) == 2 and (odd := set(both[0].nodes) ^ set(both[1].nodes)):
        warn_about_data(f"Only one of the models has {quoted(sorted(odd, key=str))}.")
    scores = graphs.compare(*both, equivalence=not arrows)._asdict()
    if plot is not None:
        from stochbn.plots import plot_comparison, save_figure

        save_figure(plot_comparison(*both), plot)
    if form == "json":
        print(json.dumps(scores, indent=2))
    else:
        print("\n".join(f"{name:>11}  {round(value, 3)}" for name, value in scores.items()))


def _edges(path: Path, nodes: dict[str, Hashable]) -> list[tuple[Hashable, ...]]:
    """Read pairs of names. A first pair that names nothing met elsewhere is a header."""
    table = load_table(path, Job(header=False, measured=lambda name: False))
    rows = [[clean_name(cell) for cell in row] for row in table.fillna("").to_numpy()]
    start, places = _known_header(rows)
    pairs = [tuple(row[at] for at in places if at < len(row)) for row in rows[start:]]
    odd = [pair for pair in pairs if len(pair) < 2 or not all(pair)]
    if odd or not pairs:
        found = f"a row with {quoted(odd[0])}" if odd else "none"
        raise InputError(f"{path} needs rows of edges, each a parent and a child, but has {found}.")
    elsewhere = {name for pair in pairs[1:] for name in pair} | nodes.keys()
    if not start and elsewhere.isdisjoint(pairs[0]):
        warn_about_data(f"{path}: took {quoted(pairs.pop(0))} as the header.")
    strangers = [name for pair in pairs for name in pair if name not in nodes]
    if nodes and len(strangers) > 1.5 * len(pairs):
        raise InputError(f"{path} is no table of edges among the model's {quoted(nodes)}.")
    if nodes and strangers:
        warn_about_data(f"{path} names {quoted(strangers)}, which the model lacks.")
    return [tuple(nodes.get(name, name) for name in pair) for pair in pairs]


def _known_header(rows: list[list[str]]) -> tuple[int, list[int]]:
    """Return the first row below a familiar header and its two columns, or else 0 and the first."""
    for start, row in enumerate(rows[:20], 1):
        words = [cell.lower() for cell in row]
        for header in _HEADERS:
            if set(header) <= set(words):
                return start, [words.index(word) for word in header]
    return 0, [0, 1]
