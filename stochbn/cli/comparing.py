"""`stochbn compare`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from stochbn import graphs
from stochbn.cli.edges import is_model, read_edges
from stochbn.cli.flags import option
from stochbn.cli.paths import check_outputs
from stochbn.data.cells import quoted
from stochbn.errors import warn_about_data
from stochbn.network import StochasticBayesianNetwork

_GRAPH = "A model file, or a table of edges with columns for parent and child."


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
    models = {p: StochasticBayesianNetwork.load(p) for p in paths if is_model(p)}
    nodes = {str(node): node for model in models.values() for node in model.nodes}
    both: list[Any] = [
        models[path] if path in models else read_edges(path, nodes) for path in paths
    ]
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
