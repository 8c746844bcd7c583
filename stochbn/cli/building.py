"""`stochbn fit` and `stochbn edit`: networks whose edges the user gives."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from typer import Argument, Option

from stochbn.cli import flags
from stochbn.cli.edges import edge_rows, is_model, read_edges
from stochbn.cli.flags import Texts, option
from stochbn.cli.kinds import apply_kinds
from stochbn.cli.messages import say
from stochbn.cli.models import with_node_names
from stochbn.cli.names import Names
from stochbn.cli.paths import check_outputs
from stochbn.cli.prior import read_prior
from stochbn.cli.summaries import links_text
from stochbn.cli.tables import read_rows
from stochbn.data.cells import loose
from stochbn.data.identifiers import names_a_code
from stochbn.data.tables.job import Job
from stochbn.errors import InputError
from stochbn.graphs.labels import Labels
from stochbn.graphs.structures import EdgeDraws
from stochbn.graphs.walks import is_acyclic
from stochbn.network import StochasticBayesianNetwork
from stochbn.state import edge_draws
from stochbn.summaries.kinds import kinds_lines
from stochbn.summaries.shapes import marginal_columns

_SHOWN_LINKS = 15
_PROBABILITIES = {"probability", "strength"}  # The names of columns that put edges in doubt.
_GRAPH = "A model file, or a table of edges with columns for parent and child."
_KINDS = "'guess' gives the node models of discover; NAME=KIND also overrides a guess. Repeatable."


def fit(
    graph: Annotated[Path, Argument(metavar="GRAPH", help=_GRAPH)],
    table: flags.Table,
    output: flags.SavedModel = None,
    kind: Annotated[Texts, option("NAME=KIND", _KINDS, "--kind", "--kinds")] = None,
    counts: flags.Counts = None,
    weights: flags.Weights = None,
    missing: Annotated[
        Literal["drop", "raise"] | None, Option(help="Leave incomplete rows out, or refuse them.")
    ] = None,
    transform: Annotated[
        Literal["rank"] | None, option("rank", "Fit linear equations to normal scores.")
    ] = None,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    header: flags.Header = None,
    skip_rows: flags.SkipRows = None,
    sheet: flags.Sheet = None,
    missing_values: flags.MissingValues = None,
) -> None:
    """Fit given edges to a table. The edges do not change."""
    check_outputs(output, inputs=[graph, table])
    net = StochasticBayesianNetwork.load(graph) if is_model(graph) else _from_edges(graph)
    job = Job(separator, decimal, encoding, header, skip_rows, sheet, missing_values or ())
    roles = {"counts": counts, "weights": weights}
    frame = _read(net, table, job, [name for name in roles.values() if name is not None])
    named: dict[str, Any] = {
        role: Names(frame.columns).one(text, f"--{role}") for role, text in roles.items() if text
    }
    frame, kinds = apply_kinds(frame, [text for text in kind or () if text != "guess"])
    net.fit(frame, transform=transform, missing=missing, kinds=kinds if kind else None, **named)
    _deliver(net, output)


def edit(
    model: flags.Model,
    output: flags.SavedModel = None,
    add: Annotated[Texts, option("PARENT:CHILD", "Make this edge sure; repeatable.")] = None,
    remove: Annotated[Texts, option("PARENT:CHILD", "Drop this link; repeatable.")] = None,
    reverse: Annotated[Texts, option("PARENT:CHILD", "Turn this edge round; repeatable.")] = None,
    probability: Annotated[
        Texts, option("PARENT:CHILD=P", "Doubt an edge of an imported or given DAG; repeatable.")
    ] = None,
) -> None:
    """Add, remove or reverse edges of a model. Without a flag it only converts the file."""
    check_outputs(output, inputs=[model])
    net = StochasticBayesianNetwork.load(model)
    names, given = Names(net.nodes), {"add": add, "remove": remove, "reverse": reverse}
    net = net.edit(**{role: names.edges(texts, f"--{role}") for role, texts in given.items()})
    _deliver(_with_doubts(net, probability) if probability else net, output)


def _from_edges(path: Path) -> StochasticBayesianNetwork:
    """A network on the nodes that a table's edges name. Without probabilities they are sure."""
    rows, start, ends = edge_rows(path)
    cells = (row[at] for row in rows[start:] for at in ends if at < len(row))
    nodes: dict[str, Hashable] = {name: name for name in cells}
    edges = read_edges(path, nodes)
    if start and not _PROBABILITIES.isdisjoint(map(str.lower, rows[start - 1])):
        return StochasticBayesianNetwork(nodes, read_prior(path, Names(nodes)), "exclusive")
    if not is_acyclic(Labels(nodes).edge_matrix(edges, str(path))):
        raise InputError(f"The edges in {path} form a cycle.")
    return StochasticBayesianNetwork.from_dags(nodes, [set(edges)], equivalence=False)


def _read(net: StochasticBayesianNetwork, table: Path, job: Job, roles: list[str]) -> pd.DataFrame:
    """Read the table as `discover` does, except that a model's own labels stay text."""
    columns = marginal_columns(net._state)
    used = {loose(c.name) for c in columns if not any(isinstance(x, str) for x in c.levels)}
    used |= set(map(loose, roles))
    job.measured = lambda name: (
        isinstance(name, int) or (loose(name) in used and not names_a_code(name))
    )
    return with_node_names(read_rows(table, job), net.nodes)


def _with_doubts(net: StochasticBayesianNetwork, texts: list[str]) -> StochasticBayesianNetwork:
    """The network with the probabilities of items such as "a:b=0.7"."""
    state, flag = net._state, "--probability"
    if not isinstance(old := state.structures, EdgeDraws):
        raise InputError(
            f"{flag} is for a network that was imported or built by hand. To weigh beliefs "
            "against data, use 'stochbn discover --prior'."
        )
    chances = old.probabilities.copy()
    for text in texts:
        edge, chance = _doubt(Names(net.nodes), text, flag)
        cell = tuple(state.labels.position(name, flag) for name in edge)
        if not old.probabilities[cell]:
            raise InputError(
                f"{flag} names {edge[0]!r} -> {edge[1]!r}, which is no edge; --add it."
            )
        if old.constraints is not None and old.constraints.required[cell]:
            raise InputError(f"{flag} names {edge[0]!r} -> {edge[1]!r}, which is required.")
        chances[cell] = chance
    structures = edge_draws(state.labels, chances, old.coupling, old.back_edges, old.constraints)
    return net._from_state(replace(state, structures=structures))


def _doubt(names: Names, text: str, flag: str) -> tuple[tuple[Hashable, Hashable], float]:
    words, _, number = text.rpartition("=")
    try:
        (edge,), chance = names.edges([words], flag) if words else [], float(number)
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{flag} takes PARENT:CHILD=P, as in a:b=0.7, not {text!r}.") from None
    return edge, chance


def _deliver(net: StochasticBayesianNetwork, output: Path | None) -> None:
    if output is not None:
        net.save(output)
    print(*kinds_lines(net._state), links_text(net, None, _SHOWN_LINKS), sep="\n", flush=True)
    say(f"Wrote {output}." if output else "Nothing was saved; -o MODEL.json keeps the model.")
